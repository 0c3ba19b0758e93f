"""A fitted quantile regression."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.frames import as_pandas, has_row_labels
from cvaropt.inputs.labels import as_floats, locate
from cvaropt.inputs.tables import as_table
from cvaropt.results import Result


@dataclass(frozen=True, eq=False, repr=False)
class QuantileRegression(Result):
    """A linear model of a quantile of y. With several quantiles, each field has a column or entry for each.

    Attributes
    ----------
    quantile : float or tuple
    coef : pandas.Series or DataFrame
        By regressor, with ``"intercept"`` first.
    loss : float or pandas.Series
        The weighted mean check loss, Σ w_t ρ(y_t − prediction_t).
    standard_errors : like ``coef``, or None
        The coefficients' standard deviations over bootstrap resamples of the rows, if any were asked for.
    """

    quantile: Any
    coef: Any
    loss: Any
    standard_errors: Any
    _intercept: bool
    _shortfall: Any

    def predict(self, X: Any = None) -> Any:
        """The quantile of y at these regressors: a table of rows, or one row. Labels are matched."""
        return self._evaluate(X, 0.0)

    def cvar(self, X: Any = None) -> Any:
        """The mean of y above its quantile: the prediction + Σ w_t (residual_t)⁺ / (1 − quantile).

        Taylor (2008) prints a formula with another divisor and no mean, which is blind to the regressors.
        This one has the same sample average as his formula does once corrected.
        """
        return self._evaluate(X, self._shortfall)

    def __repr__(self) -> str:
        if isinstance(self.coef, pd.DataFrame):
            return f"QuantileRegression({len(self.quantile)} quantiles)\n{self.coef}"
        table = pd.DataFrame({"coef": self.coef})
        if self.standard_errors is not None:
            table["standard_error"] = self.standard_errors
        return f"QuantileRegression(quantile {self.quantile:g}, loss {self.loss:.6g})\n{table}"

    def _evaluate(self, X: Any, shift: Any) -> Any:
        coefficients, first = self.coef.to_numpy(), int(self._intercept)
        rows, index = _regressors(X, self.coef.index[first:])
        values = rows @ coefficients[first:] + (coefficients[0] if first else 0.0) + shift
        if coefficients.ndim == 1:
            return float(values[0]) if index is None else pd.Series(values, index)
        quantiles = self.coef.columns
        return pd.Series(values[0], quantiles) if index is None else pd.DataFrame(values, index, quantiles)


def _regressors(X: Any, names: pd.Index) -> tuple[Any, pd.Index | None]:
    """Rows of regressors in the fitted order, and their labels; None for a single row."""
    if X is None:
        if len(names):
            raise InputError(f"X is needed: the regression has {len(names)} regressors.")
        return np.empty((1, 0)), None
    given, X, one_row = X, as_pandas(X, "X"), False
    if isinstance(X, pd.Series) and len(names) > 1 and not has_row_labels(given, X):
        X = X.to_numpy()
    if isinstance(X, dict) and all(map(np.isscalar, X.values())):
        X, one_row = pd.DataFrame([X]), True
    elif isinstance(X, pd.Series) and (len(names) > 1 or X.index.equals(names)):
        X, one_row = X.to_frame().T, True
    elif not isinstance(X, pd.DataFrame | pd.Series | dict):
        X = as_floats(X, "X")
        one_row = X.ndim == 0 or (X.ndim == 1 and len(names) > 1)
        X = X.reshape(1, -1) if one_row else X
    table = as_table(X, "X", dummies=True)
    if len(table.columns) != len(names):
        raise InputError(
            f"X has {len(table.columns)} columns, but the regression has {len(names)} regressors."
        )
    labelled = isinstance(X, pd.DataFrame | dict)
    order = np.argsort(locate(table.columns, names, "the columns of X")) if labelled else slice(None)
    return table.values[:, order], None if one_row else table.index
