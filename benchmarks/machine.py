"""The hardware and the versions that a run's figures belong to."""

import os
import platform
from importlib import metadata
from pathlib import Path

import psutil

import cvaropt as co

_PACKAGES = (
    *("numpy", "scipy", "pandas", "highspy", "cvxpy", "clarabel", "arch", "dask", "skfolio"),
    *("PyPortfolioOpt", "Riskfolio-Lib", "cvqp", "fortitudo.tech", "scikit-learn", "pyqreg2"),
)


def describe() -> str:
    threads = [f"{name}={value}" for name, value in os.environ.items() if name.endswith("_NUM_THREADS")]
    versions = ", ".join(map(_version, _PACKAGES))
    return (
        f"{_processor()}, {os.cpu_count()} logical cores, {psutil.virtual_memory().total / 1e9:.0f} GB, "
        f"{platform.system()}, {', '.join(threads) or 'default thread counts'}.\n"
        f"Python {platform.python_version()}, cvaropt {co.__version__}, {versions}."
    )


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.is_file() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} not installed"
