"""The GARCH(1,1)-t that h-period sums of a daily one follow (Drost and Nijman 1993)."""

import math
from typing import NamedTuple


class GarchT(NamedTuple):
    """σ²_t = omega + a·ε²_{t−1} + b·σ²_{t−1}, with Student-t innovations (normal if ``df`` is infinite)."""

    omega: float
    a: float
    b: float
    df: float


def aggregated(daily: GarchT, h: int) -> GarchT | None:
    """The parameters for sums of h periods; None if the daily law has no finite kurtosis to match."""
    omega, a, b, df = daily
    r = a + b
    if df <= 4:
        return None
    innovation_kurtosis = 3 + 6 / (df - 4)
    divisor = 1 - r**2 - a**2 * (innovation_kurtosis - 1)
    if divisor <= 0:
        return None
    kurtosis = innovation_kurtosis * (1 - r**2) / divisor
    c, g, e = a * (1 - b * r), 1 - b**2 - 2 * a * b, h - 1 - h * r + r**h
    fading = 1 - r ** (2 * h)
    upper = h * (1 - b) ** 2 + (2 * h * (h - 1) * (1 - r) ** 2 * g / (kurtosis - 1) + 4 * e * c) / (1 - r**2)
    lower = c * fading / (1 - r**2)
    ratio = (upper * r**h - lower) / (upper * (2 - fading) - 2 * lower)
    b_h = 2 * ratio / (1 + math.sqrt(max(1 - 4 * ratio**2, 0.0)))
    a_h = r**h - b_h
    kurtosis_h = 3 + (kurtosis - 3) / h + 6 * (kurtosis - 1) * e * c / (h**2 * (1 - r) ** 2 * g)
    k = kurtosis_h * (fading + a_h**2) / (fading + a_h**2 * kurtosis_h)
    return GarchT(h * omega * (1 - r**h) / (1 - r), a_h, b_h, (4 * k - 6) / (k - 3) if k > 3 else math.inf)
