"""Quantile regression on the working-set engine."""

from cvaropt.regression.fit import fit_quantile

__all__ = ["fit_quantile"]
