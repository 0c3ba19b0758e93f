"""Quantiles and tail means of the standard families (after Andreev, Kanto and Malo 2005).

Each function takes a tail probability p and SciPy's shape parameters, at location 0 and scale 1. It returns
the quantile q that cuts off that tail, and the mean of X within it. Importing this loads ``scipy.special``.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from cvaropt.distributions.extremes import box_cox
from cvaropt.distributions.numerics import falling_root, half_line, mean_quantile
from cvaropt.distributions.skewed import mixture_tail, normal_density, skew_t_tail, student_log_density

Pair = tuple[Any, Any]
Tail = Callable[..., Pair]

# Nearer to 0 than this, the GEV formula loses its digits to cancellation.
_SMALL_SHAPE = 1e-3


def normal(p: float) -> Pair:
    q = -special.ndtri(p)
    return q, normal_density(q) / p


def student(p: float, df: float) -> Pair:
    if df > 1e15:
        return normal(p)
    # The square of a Student variable is F(1, ν).
    q = math.copysign(math.sqrt(_f_quantile(2 * min(p, 1 - p), 1, df)), 0.5 - p)
    return q, (df + q * q) / (df - 1) * np.exp(student_log_density(q, df)) / p if df > 1 else math.inf


def cauchy(p: float) -> Pair:
    return 1 / math.tan(math.pi * p), math.inf


def skew_normal(p: float, a: float) -> Pair:
    return mixture_tail(p, [(1.0, a, 0.0, 1.0)])


def laplace(p: float, kappa: float) -> Pair:
    q = -(math.log(p) + math.log1p(kappa**2)) / kappa
    if q >= 0:
        return q, q + 1 / kappa
    q = kappa * (math.log1p(-p) + math.log1p(kappa**-2))
    return q, (1 / kappa - kappa * p - (1 - p) * q) / p


def logistic(p: float) -> Pair:
    return math.log1p(-p) - math.log(p), -(1 - p) * math.log1p(-p) / p - math.log(p)


def gumbel_upper(p: float) -> Pair:
    t = -math.log1p(-p)
    if t > 1:
        excess = np.euler_gamma + math.log(t) + special.exp1(t)
    else:
        excess = -math.fsum((-t) ** k / (k * math.factorial(k)) for k in range(1, 21))
    return -math.log(t), -math.log(t) + excess / p


def gumbel_lower(p: float) -> Pair:
    t = -math.log(p)
    return -math.log(t), -math.log(t) - special.exp1(t) / p


def gev_upper(p: float, c: float) -> Pair:
    def quantile(u: Any) -> Any:
        return box_cox(-c, -np.log(-np.log1p(-u)))

    if c <= -1:
        return quantile(p), math.inf
    if abs(c) < _SMALL_SHAPE:
        return quantile(p), mean_quantile(quantile, p)
    return quantile(p), (1 - special.gamma(1 + c) * special.gammainc(1 + c, -math.log1p(-p)) / p) / c


def gev_lower(p: float, c: float) -> Pair:
    def quantile(u: Any) -> Any:
        return box_cox(-c, -np.log(-np.log(u)))

    if c <= -1 or abs(c) < _SMALL_SHAPE:
        return quantile(p), mean_quantile(quantile, p)
    return quantile(p), (1 - special.gamma(1 + c) * special.gammaincc(1 + c, -math.log(p)) / p) / c


def gpd_upper(p: float, c: float) -> Pair:
    q = box_cox(c, -math.log(p))
    return q, (q + 1) / (1 - c) if c < 1 else math.inf


def gpd_lower(p: float, c: float) -> Pair:
    return _by_integral(lambda u: box_cox(c, -np.log1p(-u)), p)


def gamma_upper(p: float, a: Any) -> Pair:
    q = special.gammainccinv(a, p)
    return q, a * special.gammaincc(a + 1, q) / p


def gamma_lower(p: float, a: float) -> Pair:
    q = special.gammaincinv(a, p)
    return q, a * special.gammainc(a + 1, q) / p


def inverse_gamma_upper(p: float, a: float) -> Pair:
    y = special.gammaincinv(a, p)
    return 1 / y, special.gammainc(a - 1, y) / ((a - 1) * p) if a > 1 else math.inf


def inverse_gamma_lower(p: float, a: float) -> Pair:
    if a <= 1:
        return _by_integral(lambda u: 1 / special.gammainccinv(a, u), p)
    y = special.gammainccinv(a, p)
    return 1 / y, special.gammaincc(a - 1, y) / ((a - 1) * p)


def _inverse_gaussian_terms(q: Any, mu: float) -> tuple[Any, Any, Any]:
    """Φ(A), Φ(−A) and E. The cdf is Φ(A) + E; erfcx keeps exp(2/μ) in E from overflowing."""
    a, b = (q / mu - 1) / np.sqrt(q), (q / mu + 1) / np.sqrt(q)
    return special.ndtr(a), special.ndtr(-a), np.exp(-a * a / 2) * special.erfcx(b / math.sqrt(2)) / 2


def inverse_gaussian_upper(p: float, mu: float) -> Pair:
    def surplus(log_ratio: float) -> float:
        _, above, extra = _inverse_gaussian_terms(mu * np.exp(log_ratio), mu)
        return above - extra - p

    q = mu * np.exp(falling_root(surplus, 0.0, min(math.sqrt(mu), 1.0)))
    _, above, extra = _inverse_gaussian_terms(q, mu)
    return q, mu * (above + extra) / p


def inverse_gaussian_lower(p: float, mu: float) -> Pair:
    def cdf(x: Any) -> Any:
        below, _, extra = _inverse_gaussian_terms(x, mu)
        return below + extra

    q = mu * np.exp(falling_root(lambda y: p - cdf(mu * np.exp(y)), 0.0, min(math.sqrt(mu), 1.0)))
    if q < 1e-3 * mu:
        # Far below the mean, Φ(A) − E cancels.
        return q, q * (1 - half_line(lambda s: cdf(q * np.exp(-s)) * np.exp(-s)) / p)
    below, _, extra = _inverse_gaussian_terms(q, mu)
    return q, mu * (below - extra) / p


def _f_quantile(p: Any, dfn: float, dfd: float) -> Any:
    """The upper quantile of F. A beta variable and its complement are found apart, as either may be tiny."""
    return dfd / dfn * special.betainccinv(dfn / 2, dfd / 2, p) / special.betaincinv(dfd / 2, dfn / 2, p)


def f_upper(p: float, dfn: float, dfd: float) -> Pair:
    q = _f_quantile(p, dfn, dfd)
    if dfd <= 2:
        return q, math.inf
    return q, dfd / (dfd - 2) * special.betainc(dfd / 2 - 1, dfn / 2 + 1, dfd / (dfd + dfn * q)) / p


def f_lower(p: float, dfn: float, dfd: float) -> Pair:
    if dfd <= 2:
        return _by_integral(lambda u: 1 / _f_quantile(u, dfd, dfn), p)
    q = 1 / _f_quantile(p, dfd, dfn)
    return q, dfd / (dfd - 2) * special.betainc(dfn / 2 + 1, dfd / 2 - 1, dfn * q / (dfd + dfn * q)) / p


def lognormal_upper(p: float, s: float) -> Pair:
    """With s negated, this is the lower tail."""
    z = -special.ndtri(p)
    return np.exp(s * z), np.exp(s * s / 2 + special.log_ndtr(s - z)) / p


def weibull_upper(p: float, c: float) -> Pair:
    t = -np.log(p)
    return t ** (1 / c), special.gamma(1 + 1 / c) * special.gammaincc(1 + 1 / c, t) / p


def weibull_lower(p: float, c: float) -> Pair:
    t = -np.log1p(-p)
    return t ** (1 / c), special.gamma(1 + 1 / c) * special.gammainc(1 + 1 / c, t) / p


def _by_integral(quantile: Callable[[Any], Any], p: float) -> Pair:
    return quantile(p), mean_quantile(quantile, p)


def _times(factor: float, pair: Pair) -> Pair:
    return factor * pair[0], factor * pair[1]


class Tails(NamedTuple):
    """The formulas of one family."""

    upper: Tail
    lower: Tail


def _symmetric(upper: Tail) -> Tails:
    return Tails(upper, lambda p, *shapes: _times(-1, upper(p, *shapes)))


FORMULAS: dict[str, Tails] = {
    "norm": _symmetric(normal),
    "t": _symmetric(student),
    "cauchy": _symmetric(cauchy),
    "logistic": _symmetric(logistic),
    "laplace": _symmetric(lambda p: laplace(p, 1.0)),
    "laplace_asymmetric": Tails(laplace, lambda p, kappa: _times(-1, laplace(p, 1 / kappa))),
    "skewnorm": Tails(skew_normal, lambda p, a: _times(-1, skew_normal(p, -a))),
    "skew_t": Tails(skew_t_tail, lambda p, df, a: _times(-1, skew_t_tail(p, df, -a))),
    "gumbel_r": Tails(gumbel_upper, gumbel_lower),
    "genextreme": Tails(gev_upper, gev_lower),
    "genpareto": Tails(gpd_upper, gpd_lower),
    "lomax": Tails(
        lambda p, c: _times(1 / c, gpd_upper(p, 1 / c)), lambda p, c: _times(1 / c, gpd_lower(p, 1 / c))
    ),
    "expon": Tails(lambda p: gpd_upper(p, 0.0), lambda p: gamma_lower(p, 1.0)),
    "gamma": Tails(gamma_upper, gamma_lower),
    "chi2": Tails(
        lambda p, df: _times(2, gamma_upper(p, df / 2)), lambda p, df: _times(2, gamma_lower(p, df / 2))
    ),
    "invgamma": Tails(inverse_gamma_upper, inverse_gamma_lower),
    "invgauss": Tails(inverse_gaussian_upper, inverse_gaussian_lower),
    "f": Tails(f_upper, f_lower),
    "lognorm": Tails(lognormal_upper, lambda p, s: lognormal_upper(p, -s)),
    "weibull_min": Tails(weibull_upper, weibull_lower),
}
