"""Laws that SciPy does not name, as frozen SciPy distributions."""

from typing import Any

import numpy as np

from cvaropt.errors import InputError, warn
from cvaropt.inputs.arguments import check_number, check_positive
from cvaropt.inputs.labels import as_floats


def skew_t(df: float, a: float, loc: float = 0.0, scale: float = 1.0) -> Any:
    """Azzalini's skew-t, as a frozen SciPy distribution. (SciPy's ``jf_skew_t`` is another law.)

    At location 0 and scale 1 the density is 2·t_ν(x)·T_{ν+1}(a·x·√((ν + 1)/(ν + x²))).

    Parameters
    ----------
    df : float
        The degrees of freedom ν.
    a : float
        The slant; 0 gives Student's t, and above 0 the right tail is the heavier.
    loc, scale : float
        Location and scale, which are not the mean and the standard deviation.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.closed_form(co.skew_t(4, 0.0, 0.5, 5.0), 0.99, kind="losses")
    Estimate(closed_form, 99%: var=19.2347, cvar=26.6029)
    """
    from cvaropt.distributions.families import SKEW_T

    shapes = check_positive(df, "df"), check_number(a, "a")
    return SKEW_T(*shapes, loc=check_number(loc, "loc"), scale=check_positive(scale, "scale"))


def skew_normal_mixture(weights: Any, a: Any, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    """A mixture of skew-normal laws (Bernardi 2013), as a frozen SciPy distribution.

    Parameters
    ----------
    weights : array
        The probability of each component. They need not sum to 1.
    a, loc, scale : array or float
        The parameters of ``scipy.stats.skewnorm`` for each component, or one for all.

    Examples
    --------
    >>> import cvaropt as co
    >>> calm_or_crisis = co.skew_normal_mixture([0.9, 0.1], a=[0, -2], loc=0.001, scale=[0.01, 0.04])
    >>> round(float(calm_or_crisis.mean()), 5)
    -0.00185
    """
    from cvaropt.distributions.families import SkewNormalMixture

    shares = as_floats(weights, "weights")
    if shares.ndim != 1 or not np.isfinite(shares).all() or (shares < 0).any() or not shares.any():
        raise InputError(
            f"weights must be a list of numbers, none negative and not all 0, not {weights!r}.",
            option="weights",
        )
    columns = [shares / shares.sum()]
    for name, given in {"a": a, "loc": loc, "scale": scale}.items():
        values = as_floats(given, name)
        if values.shape not in ((), shares.shape) or not np.isfinite(values).all():
            raise InputError(f"{name} must be one finite number or {len(shares)}, as weights; not {given!r}.")
        columns.append(np.broadcast_to(values, shares.shape))
    check_positive(float(columns[-1].min()), "scale")
    return SkewNormalMixture([tuple(row) for row in np.transpose(columns).tolist() if row[0] > 0])()


def cir(drift: float, speed: float, volatility: float) -> Any:
    """The stationary law of the Cox–Ingersoll–Ross model dr = (drift − speed·r)dt + volatility·√r dW.

    It is the gamma law with shape 2·drift/volatility² and scale volatility²/(2·speed), returned as a frozen
    SciPy distribution.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.closed_form(co.cir(0.02491, 0.00285, 0.0275), 0.99, kind="losses")
    Estimate(closed_form, 99%: var=11.4387, cvar=11.8847)
    """
    from scipy import stats

    drift, speed = check_positive(drift, "drift"), check_positive(speed, "speed")
    variance = check_positive(volatility, "volatility") ** 2
    if variance > 2 * drift:
        warn(f"volatility² = {variance:g} exceeds 2·drift = {2 * drift:g}, so the rate keeps touching zero.")
    return stats.gamma(2 * drift / variance, scale=variance / (2 * speed))
