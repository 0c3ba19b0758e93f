"""cvaropt beside its peers and baselines. Run ``python -m benchmarks --help``."""
