"""Simulated data of each kind, for trying farr out. None of it is real."""

from farr.data.simulated_mortality import simulated_population
from farr.data.simulated_returns import simulated_returns
from farr.data.simulated_stations import simulated_stations

__all__ = ["simulated_population", "simulated_returns", "simulated_stations"]
