"""The engine for linear programs with CVaR terms. It knows nothing of portfolios."""
