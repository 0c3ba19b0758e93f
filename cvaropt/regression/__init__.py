"""Quantile regression on the working-set engine."""
