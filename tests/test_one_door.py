"""Every public function that takes data gives one result for pandas, Polars and Arrow, in any order."""

import functools
import inspect

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cvaropt as co
from cvaropt.results import jsonable
from cvaropt.sklearn import CVaROptimizer, QuantileRegressor

DAYS = pd.bdate_range("2020-01-01", periods=300, name="Date")
RETURNS = co.simulate_market(300, 3, rng=0).set_axis(DAYS) + 0.001
SERIES, INDEX = RETURNS["A1"], RETURNS.mean(axis=1).rename("index") + 0.002 * np.sin(np.arange(300))
PROBABILITIES = pd.Series(np.linspace(1, 2, 300), DAYS, name="p")
COVARIANCE = RETURNS.cov().rename_axis("asset")
STRESS = pd.DataFrame({"A1": [-0.3, 0.1], "A2": [-0.05, 0.0], "A3": [0.0, -0.2]})
MEANS = RETURNS.expanding().mean()


def by_asset(*values):
    return pd.Series(values, pd.Index(["A1", "A2", "A3"], name="asset"), float, "value")


BOOK, CAPS = by_asset(0.5, 0.3, 0.2), by_asset(0.3, 0.5, 0.6)


class Form:
    """Gives a pandas table or series in another form. The reference leaves them as they are."""

    def __init__(self, convert=None):
        self.convert = convert

    def table(self, table):
        """The columns in another order. The rows stay in theirs, which is that of time."""
        table = pd.DataFrame(table)
        return table if self.convert is None else self.convert(table.iloc[:, ::-1])

    def labelled(self, values):
        """The labels in another order."""
        return values if self.convert is None else self.convert(values.iloc[::-1])


def in_columns(data):
    """As a library with no index has it: the labels in a column, here the last, and days as dates."""
    table = pd.DataFrame(data)
    columns = {name: column.to_numpy() for name, column in table.items()}
    if table.index.name is not None:
        columns[table.index.name] = list(getattr(table.index, "date", table.index))
    return columns


FORMS = {
    "pandas": Form(lambda data: data),
    "polars": Form(lambda data: pl.DataFrame(in_columns(data))),
    "lazy": Form(lambda data: pl.LazyFrame(in_columns(data))),
    "arrow": Form(lambda data: pa.table(in_columns(data))),
}


def book(form, weighted=False):
    shares = {"probabilities": form.labelled(PROBABILITIES)} if weighted else {}
    return {"data": form.table(RETURNS), "positions": form.labelled(BOOK), **shares}


def market(form):
    return {
        "probabilities": form.labelled(PROBABILITIES),
        "expected_returns": form.labelled(by_asset(0.003, 0.002, 0.001)),
        "holdings": form.labelled(BOOK),
    }


def under(form, *constraints):
    return co.optimize(form.table(RETURNS), co.MaxReturn(), constraints, **market(form))


def measured(form, *constraints):
    return co.evaluate(form.table(RETURNS), form.labelled(BOOK), constraints, **market(form))


def external(form):
    var = 0.02 + INDEX.abs()
    return co.Forecast(form.table(-SERIES), form.labelled(var), form.labelled(1.3 * var))


def regression(form):
    fit = co.quantile_regression(
        form.table(SERIES), form.labelled(RETURNS[["A2", "A3"]]), weights=form.labelled(PROBABILITIES)
    )
    return fit, fit.predict(form.table(RETURNS[["A2", "A3"]]))


def walk(form):
    limits = [co.CVaRLimit(0.02, benchmark_returns=form.labelled(INDEX)), co.Bounds(0, form.labelled(CAPS))]
    return co.walk_forward(
        form.table(RETURNS),
        co.MaxReturn(),
        limits,
        window=250,
        rebalance="monthly",
        holdings=form.labelled(BOOK),
        expected_returns=form.table(MEANS),
        benchmark_returns=form.labelled(INDEX),
        scenarios=form.table,
    )


def lognormal(form):
    # The draws go to the factors in the covariance's order, so that is kept.
    covariance = form.table(COVARIANCE if form.convert is None else COVARIANCE.iloc[:, ::-1])
    model = co.lognormal_portfolio(form.labelled(BOOK), covariance, mean=form.labelled(CAPS / 100))
    return co.monte_carlo(model, draws=200, rng=0)


def optimizer(form):
    fitted = CVaROptimizer(constraints=[co.Bounds(0, form.labelled(by_asset(0.2, 0.9, 0.95)))]).fit(
        form.table(RETURNS)
    )
    return (
        fitted.portfolio_,
        np.asarray(fitted.predict(form.table(RETURNS))),
        fitted.score(form.table(RETURNS)),
    )


def regressor(form):
    regressors = form.table(RETURNS[["A2", "A3"]])
    return np.asarray(QuantileRegressor(0.9).fit(regressors, SERIES.to_numpy()).predict(regressors))


CASES = {
    "estimate": lambda form: (
        co.estimate(form.table(RETURNS), method="stressed"),
        co.estimate(**book(form, weighted=True)),
    ),
    "f_alpha": lambda form: co.f_alpha(threshold=0.01, **book(form, weighted=True)),
    "interval": lambda form: co.interval(resamples=50, rng=0, **book(form, weighted=True)),
    "validate": lambda form: co.validate(methods=["delta_normal"], rng=0, **book(form)),
    "tail_diagnostics": lambda form: co.tail_diagnostics(
        form.table(RETURNS), positions=form.labelled(by_asset(0, 2, 0))
    ),
    "select_estimator": lambda form: co.select_estimator(**book(form)),
    "diagnose": lambda form: co.diagnose(**book(form)),
    "select_model": lambda form: co.select_model(tails=["normal"], window=250, refit=50, rng=0, **book(form)),
    "forecast": lambda form: co.forecast(
        model="quantile_regression", window=290, regressors=form.labelled(RETURNS[["A2", "A3"]]), **book(form)
    ),
    "Forecast": external,
    "backtest": lambda form: co.backtest(external(form)),
    "delta_normal": lambda form: co.delta_normal(
        form.labelled(BOOK), form.table(COVARIANCE), mean=form.labelled(CAPS / 100)
    ),
    "lognormal_portfolio": lognormal,
    "quantile_regression": regression,
    "cvar_expression": lambda form: cvar_of_constant(form),
    "optimize": lambda form: co.optimize(form.table(RETURNS), warm_start=form.labelled(BOOK), **market(form)),
    "Problem": lambda form: co.Problem(form.table(RETURNS), co.MeanCVaR(1)).solve(form.labelled(CAPS / 100)),
    "frontier": lambda form: co.frontier(form.table(RETURNS), points=3, **market(form)).weights,
    "evaluate": lambda form: (found := measured(form), found.worst),
    "cross_validate": lambda form: co.cross_validate(form.table(RETURNS), folds=2, **market(form)),
    "walk_forward": walk,
    "orders": lambda form: co.orders(
        form.labelled(BOOK),
        form.labelled(by_asset(13, 27, 41)),
        10_000,
        shares=form.labelled(by_asset(5, 0, 9)),
        lots=form.labelled(by_asset(10, 1, 5)),
    ),
    "generate_scenarios": lambda form: co.generate_scenarios(form.table(RETURNS), 20, horizon=2, rng=0),
    "entropy_pooling": lambda form: co.entropy_pooling(
        form.table(RETURNS), [co.View("mean", "A1", equal=0)], probabilities=form.labelled(PROBABILITIES)
    ),
    "View": lambda form: (
        co.entropy_pooling(RETURNS, [co.View("mean", form.labelled(BOOK), equal=0)]).probabilities
    ),
    "Bounds": lambda form: under(form, co.Bounds(form.labelled(BOOK / 2), form.labelled(BOOK + 0.1))),
    "Budget": lambda form: under(form, co.Budget(values=form.labelled(CAPS))),
    "Group": lambda form: under(form, co.Group(members(form), upper=0.5)),
    "Linear": lambda form: under(form, co.Linear(form.labelled(BOOK), upper=0.3)),
    "CVaRLimit": lambda form: under(
        form,
        co.CVaRLimit(0.1, scenarios=form.table(STRESS)),
        co.CVaRLimit(0.03, benchmark=form.labelled(BOOK)),
        co.CVaRLimit(0.03, benchmark_returns=form.labelled(INDEX)),
    ),
    "VolatilityLimit": lambda form: measured(
        form,
        co.VolatilityLimit(0.01, benchmark=form.labelled(CAPS), covariance=form.table(COVARIANCE)),
        co.VolatilityLimit(0.01, benchmark_returns=form.labelled(INDEX)),
    ),
    "MinCVaR": lambda form: [
        co.optimize(form.table(RETURNS), objective)
        for objective in (
            co.MinCVaR(benchmark=form.labelled(CAPS)),
            co.MinCVaR(benchmark_returns=form.labelled(INDEX)),
        )
    ],
    "RiskParity": lambda form: (
        co.optimize(form.table(RETURNS), co.RiskParity(budgets=form.labelled(BOOK))).weights
    ),
    "TradingCosts": lambda form: co.optimize(
        form.table(RETURNS),
        costs=co.TradingCosts(*[form.labelled(CAPS / 1000)] * 2, borrow=form.labelled(BOOK / 1000)),
        **market(form),
    ),
    "CVaROptimizer": optimizer,
    "QuantileRegressor": regressor,
}
# These take numbers, laws, functions, files or other results.
TAKE_NO_TABLE = {
    *("cir", "closed_form", "mean_reverting", "skew_normal_mixture", "skew_t", "monte_carlo", "richardson"),
    *(
        "read_returns",
        "read_vector",
        "sample_returns",
        "simulate_market",
        "write_report",
        "cornish_fisher",
        "Window",
        "Resampling",
    ),
    *("CDaRLimit", "Cardinality", "Custom", "Leverage", "MinReturn", "Turnover"),
    *("MaxRatio", "MaxReturn", "MeanCVaR", "MinCDaR", "MixedCVaR"),
}


def members(form):
    names = ["A1", "A2"]
    return {FORMS["polars"]: pl.Series(names), FORMS["arrow"]: pa.array(names)}.get(form, names)


def cvar_of_constant(form):
    """A CVXPY expression has no labels, so its probabilities are a series in order."""
    import cvxpy as cp

    shares = PROBABILITIES.to_numpy()
    shares = {FORMS["polars"]: pl.Series(shares), FORMS["arrow"]: pa.array(shares)}.get(form, shares)
    return cp.Problem(cp.Minimize(co.cvar_expression(cp.Constant(SERIES.to_numpy()), 0.9, shares))).solve()


def leaves(value, path=()):
    """Each figure by its path of labels, without what describes the solver's own route."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    parts = [leaves(item, (*path, key)) for key, item in items if key not in ("stats", "gap")]
    return {key: leaf for part in parts for key, leaf in part.items()}


@functools.cache
def expected(name):
    return leaves(jsonable(CASES[name](Form())))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", CASES)
def test_the_result_is_the_same(name, form):
    found = leaves(jsonable(CASES[name](FORMS[form])))
    assert any(isinstance(leaf, float) for leaf in found.values())
    assert found == {
        path: pytest.approx(leaf, rel=1e-6, abs=1e-10) if isinstance(leaf, float) else leaf
        for path, leaf in expected(name).items()
    }


def test_every_public_name_is_covered_or_takes_no_table():
    kinds = Exception, co.results.Result, co.Method, co.Model
    public = {name: getattr(co, name) for name in co.__all__}
    others = {name for name, one in public.items() if inspect.isclass(one) and issubclass(one, kinds)}
    assert set(public) - others - set(CASES) == TAKE_NO_TABLE
