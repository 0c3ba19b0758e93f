"""Closed forms and fits of probability laws."""
