"""Tightening a CVaR limit by as much as the promises made under it have been overrun."""

import numpy as np

from cvaropt.errors import spell, warn
from cvaropt.inputs.labels import align
from cvaropt.portfolio.constraints.risk import CVaRLimit
from cvaropt.portfolio.mandate import Mandate
from cvaropt.results import FloatArray
from cvaropt.risk import var_cvar
from cvaropt.validation.walking.windows import Windows

# A year of days. With fewer, a handful of losses would decide the ratio.
ENOUGH_PERIODS = 250
# A book that promises less than this share of its limit is nearly cash. Its loss over its promise, which may
# be near 0, says nothing of the limit.
_LEAST_PROMISE = 0.1


class Calibration:
    """The record of one limit: the latest window's realised losses, each over the CVaR promised for it."""

    def __init__(self, name: str, limit: CVaRLimit, windows: Windows, start: int) -> None:
        self.stated, self.alpha, self.length = float(limit.limit), limit.alpha, windows.length
        self.needed = min(ENOUGH_PERIODS, windows.length)
        self.ratios: FloatArray = np.empty(0)
        self.limits: list[float] = []
        self.has_started = False
        self.benchmark = np.zeros(len(windows.index))
        if limit.benchmark is not None:
            weights = align(limit.benchmark, windows.assets, f"the benchmark of {name!r}", default=0.0)
            self.benchmark += windows.values @ weights
        if limit.benchmark_returns is not None:
            self.benchmark += windows.along(
                limit.benchmark_returns, start, f"the benchmark returns of {name!r}"
            )

    def next_limit(self) -> float:
        """The stated limit over the CVaR of the record, if that is above 1."""
        self.has_started = len(self.ratios) >= self.needed
        overrun = var_cvar(self.ratios, self.alpha)[1] if self.has_started else 1.0
        self.limits.append(self.stated / max(overrun, 1.0))
        return self.limits[-1]

    def add(self, row: int, returns: FloatArray, promised: float) -> None:
        """Add the portfolio's returns from this row on."""
        if promised >= _LEAST_PROMISE * self.limits[-1]:
            losses = self.benchmark[row : row + len(returns)] - returns
            self.ratios = np.concatenate([self.ratios, losses / promised])[-self.length :]


def calibrations(mandate: Mandate, windows: Windows, start: int) -> dict[str, Calibration]:
    """One for each CVaR limit above 0. A stress table is no promise about the periods that follow."""
    found = {
        name: Calibration(name, one, windows, start)
        for name, one in mandate.items()
        if isinstance(one, CVaRLimit) and one.scenarios is None and one.limit > 0
    }
    if not found:
        warn(
            f"{spell('calibrate', True)} changes nothing, as the mandate has no CVaR limit for it to tighten."
        )
    return found


def warn_of_short_records(records: dict[str, Calibration]) -> None:
    for name, one in records.items():
        if not one.has_started:
            warn(
                f"{spell('calibrate', True)} left {name!r} as it is: that takes {one.needed} periods out of "
                "sample in which the portfolio's risk is near the limit."
            )
