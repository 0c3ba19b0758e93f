"""Portfolios: objectives and constraints in the user's terms, and answers that explain themselves."""
