"""VaR and CVaR of one series."""
