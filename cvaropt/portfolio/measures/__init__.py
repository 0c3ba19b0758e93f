"""Measures of risk. Each states its mathematics once, for the objective and the limit that use it."""
