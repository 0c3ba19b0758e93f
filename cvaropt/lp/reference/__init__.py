"""The textbook LP in CVXPY, which is the oracle for the fast engine."""
