"""VaR and CVaR of one series."""

# Importing the catalog fills the table of method names.
from cvaropt.estimators import catalog as catalog
