"""The age-period-cohort engine."""
