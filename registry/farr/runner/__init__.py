"""Fitting, backtesting and comparing whatever is registered. Nothing here branches on a kind or a method."""
