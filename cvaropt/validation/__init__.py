"""Cross-checks, diagnostics, backtests and the choice of a method."""
