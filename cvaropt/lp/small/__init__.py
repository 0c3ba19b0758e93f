"""The small LP on the doubtful scenarios, and its solvers."""
