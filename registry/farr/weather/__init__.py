"""Rainfall indexes, their interpolation, and the basis risk of a contract on them (Guo 2025, 5.4.2)."""

from farr.weather.indexes import cdd, mfp
from farr.weather.interpolation import basis_risk, compare_approaches, fit_index

__all__ = ["basis_risk", "cdd", "compare_approaches", "fit_index", "mfp"]
