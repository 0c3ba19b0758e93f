"""`write_report`."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cvaropt.dynamic.result import Forecast
from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_choice
from cvaropt.portfolio.evaluation import Evaluation
from cvaropt.portfolio.frontier import Frontier
from cvaropt.portfolio.orders import Orders
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.backtests import backtest_document, forecast_document
from cvaropt.report.checks import check_document
from cvaropt.report.document import Display, Document
from cvaropt.report.estimates import estimate_document
from cvaropt.report.files import PAGE_SUFFIXES, check_target, write_atomically
from cvaropt.report.frontiers import frontier_document
from cvaropt.report.held_out import cross_validation_document
from cvaropt.report.losses import validation_document
from cvaropt.report.orders import orders_document
from cvaropt.report.page import render_page
from cvaropt.report.portfolios import portfolio_document
from cvaropt.report.scenarios import posterior_document
from cvaropt.report.units import UNITS
from cvaropt.report.walks import walk_document
from cvaropt.results import Result
from cvaropt.risk import Estimate
from cvaropt.scenarios.pooling import Posterior
from cvaropt.validation.backtests import Backtest
from cvaropt.validation.cross_validation_result import CrossValidation
from cvaropt.validation.crosscheck import Validation
from cvaropt.validation.history import WalkForward

_DOCUMENTS: dict[type, Callable[[Any, Display], Document]] = {
    Portfolio: portfolio_document,
    Frontier: frontier_document,
    Estimate: estimate_document,
    Validation: validation_document,
    Forecast: forecast_document,
    Backtest: backtest_document,
    WalkForward: walk_document,
    Posterior: posterior_document,
    Evaluation: check_document,
    Orders: orders_document,
    CrossValidation: cross_validation_document,
}
# Matplotlib shares its caches between threads, and pandas swaps the warning filters for moments of its own.
_ONE_PAGE_AT_A_TIME = threading.Lock()


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    units: str | None = None,
) -> Path:
    """Write a result as one HTML page that needs no network, runs no script and prints well.

    Parameters
    ----------
    result
        A `Portfolio`, `CrossValidation`, `Evaluation`, `Orders`, `Frontier`, `Posterior`, `Estimate`,
        `Validation`, `Forecast`, `Backtest` or `WalkForward`. A `Forecast` is shown with its backtest.
    path : path
        It must end in ``.html`` or ``.htm``. A file that is there is replaced whole, or not at all.
    title : str, optional
        The heading, in place of a description of the result.
    units : {"returns", "amounts"}, optional
        Whether to show returns and losses in percent, or as amounts with separators. By default they are
        amounts if CVaR is 0.5 or more, or if the weights are not shares of a book.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import tempfile
    >>> import cvaropt as co
    >>> portfolio = co.optimize(co.sample_returns())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     co.write_report(portfolio, f"{folder}/fund.html", title="Balanced fund").name
    'fund.html'
    """
    if not isinstance(title, str | None):
        raise InputError(f"title must be text, not {title!r}.")
    if units is not None:
        check_choice(units, "units", UNITS)
    target = check_target(path, PAGE_SUFFIXES, "path")
    with _ONE_PAGE_AT_A_TIME:
        page = render_page(document_of(result, Display(units=units)).titled(title))
    write_atomically(target, page)
    return target


def document_of(result: Any, display: Display) -> Document:
    describe = next((one for kind, one in _DOCUMENTS.items() if isinstance(result, kind)), None)
    if describe is None:
        kinds = ", ".join(kind.__name__ for kind in _DOCUMENTS)
        raise InputError(f"write_report takes one of {kinds}, not a {type(result).__name__}.")
    return describe(result, display)
