"""The benchmark: its suites, its isolated runs, their record and their summary."""
