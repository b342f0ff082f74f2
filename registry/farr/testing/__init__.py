"""The contracts, made executable, for the authors of plugins.

One line in a test module runs every check that applies to a method:

    test_conformance = farr.testing.suite("steady")

`farr.testing.strategies` draws simulated data of each kind for Hypothesis.
"""

from farr.testing.running import check, conformance, suite

__all__ = ["check", "conformance", "suite"]
