"""Constraints. Each states its mathematics once, as rows and terms that both engines read."""
