"""Measuring the regression gate by mutating the source. Run it with `nox -s mutation`."""
