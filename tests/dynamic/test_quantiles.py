import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import cvaropt as co


def textbook_regression(response, design, alpha, weights):
    """Koenker and Bassett's LP, through its dual: the coefficients are the multipliers."""
    bounds = np.column_stack((-(1 - alpha) * weights, alpha * weights)) / weights.mean()
    found = optimize.linprog(-response, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=bounds)
    return -found.eqlin.marginals


@pytest.mark.parametrize(("decay", "horizon"), [(None, 1), (0.99, 1), (None, 3)])
def test_lagged_regressors_give_the_textbook_fit(garch_losses, decay, horizon):
    losses = pd.Series(garch_losses(400 + horizon))
    run = co.forecast(
        losses, 0.9, co.LinearQuantile((1, 5), decay), window=400, horizon=horizon, kind="losses"
    )
    before = losses.abs().shift()
    design = np.column_stack((np.ones(len(losses)), before, before.rolling(5).mean()))
    known = slice(5, 401 - horizon)
    totals = losses.rolling(horizon).sum().shift(1 - horizon).to_numpy()[known]
    weights = (decay or 1.0) ** np.arange(len(totals))[::-1]
    beta = textbook_regression(totals, design[known], 0.9, weights)
    excess = np.average(np.maximum(totals - design[known] @ beta, 0), weights=weights) / 0.1
    assert run.parameters.iloc[0].tolist() == pytest.approx([*beta, excess])
    assert (run.var.item(), run.cvar.item()) == pytest.approx(
        (design[400] @ beta, design[400] @ beta + excess)
    )


def test_an_intercept_alone_is_age_weighted_historical_simulation(returns):
    run = co.forecast(returns[:301], model=co.LinearQuantile(spans=(), decay=0.98), window=300)
    expected = co.estimate(returns[:300], 0.95, "historical", probabilities=0.98 ** np.arange(300)[::-1])
    assert (run.var.item(), run.cvar.item()) == pytest.approx((expected.var, expected.cvar))


@pytest.fixture
def signalled():
    """Returns whose scale is the gauge of the day before."""
    generator, days = np.random.default_rng(0), pd.bdate_range("2000-01-03", periods=420)
    gauge = pd.Series(generator.uniform(0.5, 3, 420), index=days)
    return gauge.shift(fill_value=1.0) * generator.normal(size=420), gauge


def with_regressors(returns, regressors):
    return co.forecast(returns, model="quantile_regression", window=400, refit=10, regressors=regressors)


def test_a_regressor_is_matched_by_label_and_forecasts_the_period_after_its_row(signalled):
    returns, gauge = signalled
    run = with_regressors(returns, gauge[::-1])
    design = np.column_stack((np.ones(420), gauge.shift()))
    beta = textbook_regression(-returns.to_numpy()[1:400], design[1:400], 0.95, np.ones(399))
    np.testing.assert_allclose(run.var[:10], design[400:410] @ beta)
    assert run.var.equals(with_regressors(returns, gauge.to_numpy()).var)
    day = returns.index[410]
    changed = with_regressors(returns, gauge.mask(gauge.index >= day, 9.0))
    assert changed.var[:day].equals(run.var[:day])
    assert changed.var.iloc[11] > 2 * run.var.iloc[11]


def test_repeated_and_constant_regressors_change_nothing(signalled):
    returns, gauge = signalled
    table = pd.DataFrame({"x": gauge, "again": gauge, "flat": 2.0})
    np.testing.assert_allclose(with_regressors(returns, table).var, with_regressors(returns, gauge).var)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda gauge: gauge[1:], "no row for 2000-01-03"),
        (lambda gauge: gauge.shift(), "NaN at row 2000-01-03"),
        (lambda gauge: gauge.to_numpy()[1:], "419 rows, but data has 420"),
    ],
)
def test_bad_regressors_are_named(signalled, spoil, message):
    with pytest.raises(co.InputError, match=message):
        with_regressors(signalled[0], spoil(signalled[1]))


def caviar_path(losses, beta, start):
    quantiles, (constant, persistence, *slopes) = [start], beta
    for loss in losses.tolist():
        quantiles.append(constant + persistence * quantiles[-1] + slopes[0 if loss > 0 else -1] * abs(loss))
    return np.array(quantiles)


def simulate_caviar(periods, beta):
    quantile, losses = 1.0, []
    for shock in np.random.default_rng(1).normal(size=periods) / stats.norm.ppf(0.95):
        losses.append(quantile * shock)
        quantile = caviar_path(np.array(losses[-1:]), beta, quantile)[-1]
    return np.array(losses)


@pytest.mark.parametrize("truth", [(0.1, 0.8, 0.25), (0.1, 0.8, 0.45, 0.05)], ids=["symmetric", "asymmetric"])
def test_caviar_minimises_the_check_loss_and_follows_its_recursion(truth):
    losses = simulate_caviar(3001, truth)
    run = co.forecast(losses, 0.95, co.Caviar(asymmetric=len(truth) == 4), window=3000, kind="losses")
    fitted, past = run.parameters.filter(like="beta").iloc[0].to_numpy(), losses[:3000]
    start = np.sort(losses[:300])[284]

    def check_loss(beta):
        errors = past - caviar_path(past, beta, start)[:-1]
        return np.mean(errors * (0.95 - (errors < 0)))

    direct = optimize.minimize(check_loss, truth, method="Nelder-Mead")
    assert check_loss(fitted) <= direct.fun * (1 + 1e-5)
    assert fitted == pytest.approx(truth, abs=0.12)
    path = caviar_path(past, fitted, start)
    ratio = 1 + np.maximum(past - path[:-1], 0).sum() / (0.05 * path[:-1].sum())
    assert (run.var.item(), run.cvar.item()) == pytest.approx((path[-1], ratio * path[-1]))
    # CVaR over VaR of the normal law is 1.254; the 150 exceedances give it a standard error of 0.02.
    assert ratio == pytest.approx(1.254, abs=0.06)


def test_caviar_refuses_a_var_that_is_a_gain(returns):
    with pytest.raises(co.InputError, match="here it is a gain"):
        co.forecast(returns + 1, model="caviar", window=300)


@pytest.mark.parametrize("model", ["quantile_regression", "caviar"])
def test_a_window_with_too_thin_a_tail_is_refused(returns, model):
    with pytest.raises(co.InputError, match=r"needs at least 5\d\d periods"):
        co.forecast(returns, 0.99, model, window=300)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: co.LinearQuantile(spans=(0, 5)), "spans"),
        (lambda: co.LinearQuantile(decay=1.5), "decay"),
        (lambda: co.Caviar("yes"), "True or False"),
    ],
)
def test_options_are_checked(make, message):
    with pytest.raises(co.InputError, match=message):
        make()
