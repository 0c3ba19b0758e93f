"""From a table of cells to one column of returns for each asset."""
