"""Validated, immutable containers."""
