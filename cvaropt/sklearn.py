"""The optimizer and the quantile regression as scikit-learn estimators, for its pipelines and searches."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, suggestion
from cvaropt.inputs.arguments import check_alpha, check_fraction
from cvaropt.inputs.frames import as_labelled, as_pandas, has_row_labels
from cvaropt.inputs.labels import align_probabilities, locate, match_rows
from cvaropt.inputs.tables import as_table
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.costs import TradingCosts
from cvaropt.portfolio.objectives import MinCVaR, Objective
from cvaropt.portfolio.problem import optimize
from cvaropt.regression.quantile import quantile_regression
from cvaropt.results import FloatArray
from cvaropt.risk import var_cvar

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.metrics import d2_pinball_score
    from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data
except ImportError as error:
    raise ImportError(
        'cvaropt.sklearn needs scikit-learn 1.6 or later. Install it with: pip install "cvaropt[sklearn]"'
    ) from error

__all__ = ["CVaROptimizer", "QuantileRegressor"]


class CVaROptimizer(BaseEstimator):
    """`cvaropt.optimize` as an estimator: ``fit`` chooses the weights, and ``predict`` gives their returns.

    The fields of the mandate are parameters too, such as ``objective__alpha``, ``costs__buy`` or, for the
    first constraint, ``constraints__0__limit``.

    Parameters
    ----------
    objective : objective, optional
        The default is ``MinCVaR()``.
    constraints, expected_returns, holdings, costs, engine, time_limit
        As in `cvaropt.optimize`.
    score_alpha : float, optional
        The confidence level of ``score``. The default is the portfolio's own. Set it in a search over that
        level, or the lowest will always win.

    Attributes
    ----------
    weights_ : pandas.Series
        By asset.
    portfolio_ : Portfolio
        The whole result.

    Examples
    --------
    >>> import cvaropt as co
    >>> from cvaropt.sklearn import CVaROptimizer
    >>> returns = [[-0.01, 0.03], [0.02, -0.04], [0.01, 0.05], [0.02, 0.04]]
    >>> model = CVaROptimizer(co.MinCVaR(0.75)).fit(returns)
    >>> model.weights_.round(6).tolist(), round(model.score(returns), 6)
    ([0.7, 0.3], 0.002)
    """

    def __init__(
        self,
        objective: Objective | None = None,
        constraints: Sequence[Constraint] = (),
        *,
        expected_returns: Any = None,
        holdings: Any = None,
        costs: TradingCosts | None = None,
        engine: str = "auto",
        time_limit: float | None = None,
        score_alpha: float | None = None,
    ) -> None:
        self.objective = objective
        self.constraints = constraints
        self.expected_returns = expected_returns
        self.holdings = holdings
        self.costs = costs
        self.engine = engine
        self.time_limit = time_limit
        self.score_alpha = score_alpha

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Optimize on the returns X, scenarios × assets, with those probabilities. ``y`` is not used."""
        returns = _Rows.fitted(self, X)
        if self.score_alpha is not None:
            check_fraction(self.score_alpha, "score_alpha")
        self.portfolio_ = optimize(
            returns.frame,
            self._objective(),
            self.constraints,
            probabilities=returns.shares(sample_weight),
            expected_returns=self.expected_returns,
            holdings=self.holdings,
            costs=self.costs,
            engine=self.engine,
            time_limit=self.time_limit,
        )
        self.weights_ = self.portfolio_.weights
        return self

    def predict(self, X: Any) -> FloatArray:
        """The portfolio's return in each row of X, before costs."""
        check_is_fitted(self, "weights_")
        return _Rows.later(self, X).times(self.weights_.to_numpy())

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the CVaR of those returns, so that higher is better."""
        check_is_fitted(self, "weights_")
        returns = _Rows.later(self, X)
        alpha = self.portfolio_.alpha if self.score_alpha is None else check_alpha(self.score_alpha)
        return -var_cvar(-returns.times(self.weights_.to_numpy()), alpha, returns.shares(sample_weight))[1]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if ``deep``, with the fields of the objective, the costs and each constraint."""
        params: dict[str, Any] = super().get_params(deep=False)
        if deep:
            for path, part in self._parts().items():
                params.setdefault(path, part)
                params |= {f"{path}__{name}": getattr(part, name) for name in _field_names(part)}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A part of the mandate whose field is set is replaced by a changed copy."""
        super().set_params(**{name: value for name, value in params.items() if "__" not in name})
        known, changes = self.get_params(), dict[str, dict[str, Any]]()
        for name in sorted(name for name in params if "__" in name):
            if name in self._parts():
                self._set_part(name, params[name])
                known = self.get_params()
            elif name in known:
                path, _, field = name.rpartition("__")
                changes.setdefault(path, {})[field] = params[name]
            else:
                raise InputError(f"CVaROptimizer has no parameter {name!r}. {suggestion(name, known)}")
        # A part's fields change together, since a lower and an upper limit must suit each other.
        for path, fields in changes.items():
            self._set_part(path, dataclasses.replace(self._parts()[path], **fields))
        return self

    def _objective(self) -> Objective:
        # scikit-learn allows only plain values as defaults.
        return MinCVaR() if self.objective is None else self.objective

    def _parts(self) -> dict[str, Any]:
        """The frozen pieces of the mandate, by the start of their parameters' names."""
        parts: dict[str, Any] = {"objective": self._objective(), "costs": self.costs}
        if isinstance(self.constraints, list | tuple):
            return parts | {f"constraints__{place}": one for place, one in enumerate(self.constraints)}
        return parts | {"constraints": self.constraints}

    def _set_part(self, path: str, part: Any) -> None:
        name, _, place = path.partition("__")
        if place:
            part = [part if str(number) == place else one for number, one in enumerate(self.constraints)]
        setattr(self, name, part)


def _field_names(part: Any) -> list[str]:
    if not dataclasses.is_dataclass(part) or isinstance(part, type):
        return []
    return [field.name for field in dataclasses.fields(part) if field.init]


class QuantileRegressor(RegressorMixin, BaseEstimator):
    """`cvaropt.quantile_regression` as a regressor: the exact fit, with no penalty.

    Parameters
    ----------
    quantile : float
        Of y as it is given. For VaR, pass losses and a quantile such as 0.95.
    fit_intercept : bool
    decay, engine
        As in `cvaropt.quantile_regression`.

    Attributes
    ----------
    coef_ : array
        By feature.
    intercept_ : float
    regression_ : QuantileRegression
        The whole result, whose ``cvar`` gives the mean of y above the quantile.

    Examples
    --------
    >>> from cvaropt.sklearn import QuantileRegressor
    >>> model = QuantileRegressor(0.5).fit([[0], [1], [2], [3], [4]], [1, 3, 5, 7, 40])
    >>> model.predict([[10]]).round(6).tolist()
    [21.0]
    """

    def __init__(
        self,
        quantile: float = 0.5,
        *,
        fit_intercept: bool = True,
        decay: float | None = None,
        engine: str = "auto",
    ) -> None:
        self.quantile = quantile
        self.fit_intercept = fit_intercept
        self.decay = decay
        self.engine = engine

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Minimise the weighted mean check loss (Koenker and Bassett 1978)."""
        rows = _Rows.fitted(self, X)
        named = hasattr(self, "feature_names_in_")
        self.regression_ = quantile_regression(
            pd.Series(rows.target(y), rows.frame.index),
            rows.frame if named else rows.frame.to_numpy(),
            check_fraction(self.quantile, "quantile"),
            weights=rows.shares(sample_weight),
            decay=self.decay,
            intercept=self.fit_intercept,
            engine=self.engine,
        )
        coefficients = self.regression_.coef.to_numpy(copy=True)
        self.intercept_ = float(coefficients[0]) if self.fit_intercept else 0.0
        self.coef_ = coefficients[int(self.fit_intercept) :]
        return self

    def predict(self, X: Any) -> FloatArray:
        """The quantile of y at each row of X."""
        check_is_fitted(self, "coef_")
        return self.intercept_ + _Rows.later(self, X).times(self.coef_)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """D², the share of the best constant's check loss that the fit removes. R² would reward the mean."""
        check_is_fitted(self, "coef_")
        rows = _Rows.later(self, X)
        predicted, shares = self.intercept_ + rows.times(self.coef_), rows.shares(sample_weight)
        return float(d2_pinball_score(rows.target(y), predicted, sample_weight=shares, alpha=self.quantile))


@dataclasses.dataclass(frozen=True)
class _Rows:
    """X once scikit-learn has checked it, with the labels that it would drop."""

    frame: pd.DataFrame
    labelled: bool

    @classmethod
    def fitted(cls, estimator: BaseEstimator, X: Any) -> "_Rows":
        """The data of a fit, whose columns the estimator remembers."""
        table = as_pandas(X, "X")
        rows = cls._checked(estimator, X, table, reset=True)
        estimator._columns = table.columns if isinstance(table, pd.DataFrame) else None
        return rows

    @classmethod
    def later(cls, estimator: BaseEstimator, X: Any) -> "_Rows":
        """Data for a fitted estimator. The same columns in another order are matched by name."""
        table, columns = as_pandas(X, "X"), estimator._columns
        if columns is not None and isinstance(table, pd.DataFrame) and table.shape[1] == len(columns):
            table = table.iloc[:, locate(columns, table.columns, "the columns of the fit, matched to X")]
        return cls._checked(estimator, X, table, reset=False)

    @classmethod
    def _checked(cls, estimator: BaseEstimator, X: Any, table: Any, *, reset: bool) -> "_Rows":
        # A gap is left for the package's own error, which names its place.
        values = validate_data(
            estimator, table, reset=reset, dtype=[np.float64, np.float32], ensure_all_finite=False
        )
        labels = table.axes if isinstance(table, pd.DataFrame) else ()
        return cls(pd.DataFrame(values, *labels, copy=False), has_row_labels(X, table))

    def times(self, vector: FloatArray) -> FloatArray:
        return as_table(self.frame, "X").values @ vector

    def _in_order(self, values: Any, name: str) -> Any:
        """Values for the rows: matched by label if both have labels, else as they come."""
        values = as_labelled(values, name)
        if self.labelled and isinstance(values, pd.Series):
            return match_rows(values, self.frame.index, name)
        return np.asarray(values)

    def shares(self, sample_weight: Any) -> FloatArray | None:
        if sample_weight is None:
            return None
        return align_probabilities(
            self._in_order(sample_weight, "sample_weight"), self.frame.index, "sample_weight"
        )

    def target(self, y: Any) -> FloatArray:
        if y is None:
            raise InputError(
                "QuantileRegressor requires y to be passed, but the target y is None.", option="y"
            )
        return match_rows(column_or_1d(self._in_order(y, "y"), warn=True), self.frame.index, "y")
