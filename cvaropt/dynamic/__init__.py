"""Forecasts of VaR and CVaR through time."""
