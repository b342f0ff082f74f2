"""The real data are those of farr's own tests."""

from tests.conftest import hmd, pytest_runtest_makereport, real_data

__all__ = ["hmd", "pytest_runtest_makereport", "real_data"]
