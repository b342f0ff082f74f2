"""The five contracts, each with its result, default split and metrics."""
