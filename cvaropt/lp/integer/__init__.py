"""The search over binary variables."""
