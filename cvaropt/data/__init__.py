"""Checking and aligning inputs, reading files, scenario stores and sample data."""
