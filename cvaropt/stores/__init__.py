"""Scenario matrices for the engine: in an array, mapped from a file, or in Dask blocks."""
