"""Points near the optimum. They affect the speed of a solve, never its answer."""
