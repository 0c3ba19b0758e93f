"""What ``optimize``, ``frontier`` and ``check`` share: one request on one set of scenarios."""

from argparse import Namespace
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from cvaropt.cli.data_file import assets_of, display_of, rows_of
from cvaropt.cli.holdings import Holdings
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.outputs import CommandResult
from cvaropt.cli.request import Request, read_request
from cvaropt.cli.scenarios import describe_recipe, generate_in_place, recipe_of
from cvaropt.cli.side_files import flagged_vector, for_rows
from cvaropt.errors import InputError
from cvaropt.report.document import Display
from cvaropt.report.scenarios import with_views
from cvaropt.scenarios.pooling import Posterior, entropy_pooling


@dataclass(frozen=True)
class Case:
    """``arguments`` are the keyword arguments that `optimize`, `frontier` and `evaluate` have in common."""

    request: Request
    returns: Any
    arguments: dict[str, Any]
    holdings: Holdings
    display: Display
    recipe: dict[str, Any] | None
    posterior: Posterior | None

    def check_holdings(self) -> None:
        trades = self.arguments["costs"] is not None or any(
            one._needs_holdings for one in self.request.stated
        )
        if trades and self.holdings.weights is None:
            raise InputError(
                "A turnover limit and costs need what is held now. Give --holdings FILE, --shares FILE, or "
                "holdings in the mandate; holdings = {} starts from cash.",
                option="holdings",
            )

    def completed(self, result: CommandResult) -> CommandResult:
        """The result, with how its scenarios were made and weighted."""
        result = replace(result, display=self.display)
        if self.recipe is not None:
            result = result.extended({"scenarios": self.recipe})
        if (posterior := self.posterior) is None:
            return result
        figures = {
            key: getattr(posterior, key) for key in ("relative_entropy", "effective_scenarios", "table")
        }
        return result.extended(
            {"views": figures},
            {"views": posterior.table.rename_axis("name")},
            lambda document, display: with_views(document, posterior, display),
        )


def read_case(options: Namespace, inputs: Inputs, history: Any, last_prices: pd.Series | None) -> Case:
    request, assets, returns = read_request(options, inputs, history), assets_of(history), history
    holdings = Holdings(request, inputs, assets, last_prices)
    means = request.either("expected_returns", flagged_vector(options, inputs, "expected_returns", assets))
    flagged = for_rows(flagged_vector(options, inputs, "probabilities", rows_of(history)), history)
    probabilities = request.either("probabilities", flagged)
    if (recipe := recipe_of(request)) is not None:
        if probabilities is not None:
            raise InputError("The probabilities are for the history's rows, not for generated scenarios.")
        request, returns = generate_in_place(request, history, recipe)
        inputs.facts.append(describe_recipe(recipe, len(returns)))
        recipe = recipe | {"count": len(returns)}
    posterior = None
    if request.file.views:
        posterior = entropy_pooling(returns, request.file.views, probabilities=probabilities)
        probabilities = posterior.probabilities.to_numpy()
    arguments = {
        "probabilities": probabilities,
        "expected_returns": means,
        "holdings": holdings.weights,
        "costs": request.file.costs,
    }
    display = display_of(options, history, recipe["horizon"] if recipe else 1)
    return Case(request, returns, arguments, holdings, display, recipe, posterior)
