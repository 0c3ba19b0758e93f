"""A limit on how many assets are held, and on how little of each."""

import math
from dataclasses import KW_ONLY

import numpy as np

from cvaropt.errors import InputError, spell
from cvaropt.inputs.arguments import check_count, check_positive
from cvaropt.lp.program import BranchingHint
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.constraints.base import Firmness, Line, RangeConstraint, Slopes, Stage
from cvaropt.portfolio.rules import Figure, Rule, Unit, Words, listed
from cvaropt.portfolio.specification import specification
from cvaropt.results import FloatArray, IntArray, label_text

# The search for a conflict takes bounds away. A position then counts as possible up to this many times the
# largest number left in the mandate.
_FAR = 1e3


@specification
class Cardinality(RangeConstraint):
    """Hold at most ``max_assets`` assets, each with |weight| ≥ ``min_weight``.

    This makes a mixed-integer program, which has no shadow prices. A good portfolio is found soon, but
    proving it the best can take for ever: set a ``time_limit``. Every weight must be bounded, by `Bounds`,
    `Leverage`, or the budget of a long-only book.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> co.optimize(returns, co.MinCVaR(0.75), [co.Cardinality(1)]).weights.to_dict()
    {'A': 1.0, 'B': 0.0}
    """

    max_assets: int | None = None
    _: KW_ONLY
    min_weight: float | None = None
    _stage = Stage.INTEGERS
    _firmness = Firmness.COUNT

    def _check(self) -> None:
        if self.max_assets is None and self.min_weight is None:
            raise InputError("A Cardinality needs max_assets or min_weight.")
        if self.max_assets is not None:
            object.__setattr__(self, "max_assets", check_count(self.max_assets, "max_assets"))
        if self.min_weight is not None:
            check_positive(self.min_weight, "min_weight")

    def _rule(self) -> Rule:
        parts: list[Words] = []
        if self.max_assets is not None:
            parts.append((f"at most {self.max_assets} asset{'s' if self.max_assets > 1 else ''}",))
        if self.min_weight is not None:
            parts.append(("positions ≥ ", Figure(self.min_weight, Unit.WEIGHT)))
        words = listed(parts, len(parts), ", ")
        if self.max_assets is None:
            return Rule("smallest position", Unit.WEIGHT, words, words)
        return Rule("assets held", Unit.COUNT, words, words)

    def _value(self, book: Book, name: str) -> float:
        return int(np.count_nonzero(book.weights))

    def _lines(self, book: Book, name: str) -> list[Line]:
        sizes, lines = np.abs(book.weights[book.weights != 0]), []
        if self.max_assets is not None:
            lines.append(Line(len(sizes), self.max_assets, self.max_assets - len(sizes)))
        if self.min_weight is not None:
            least, suffix = float(sizes.min()) if len(sizes) else math.nan, " (size)" if lines else ""
            lines.append(Line(least, self.min_weight, least - self.min_weight, suffix, unit=Unit.WEIGHT))
        return lines

    def _limits(self) -> tuple[float, float]:
        return -math.inf, self.max_assets or math.inf

    def _term(self, builder: Builder, name: str) -> Term:
        """The number of assets held: a binary for each side on which each asset can be held."""
        floor, ceiling = _finite_bounds(builder, name)
        least, count = self.min_weight or 0.0, builder.assets
        longs = builder.add_variables(count, 1.0, lambda weights: np.where(weights > 0, 1.0, 0.0))
        sides = [(longs, np.full(count, least), np.maximum(ceiling, 0.0))]
        if (floor < 0).any():
            shorts = builder.add_variables(count, 1.0, lambda weights: np.where(weights < 0, 1.0, 0.0))
            sides.append((shorts, np.minimum(floor, 0.0), np.full(count, -least)))
            builder.add_rows(np.column_stack([longs, shorts]), 1.0, -np.inf, 1.0)
        binaries, lows, highs = zip(*sides, strict=True)
        places = np.column_stack([np.arange(count), *binaries])
        builder.add_rows(places, np.column_stack([-np.ones(count), *lows]), -np.inf, 0.0)
        builder.add_rows(places, np.column_stack([-np.ones(count), *highs]), 0.0, np.inf)
        builder.binary += places[:, 1:].ravel().tolist()
        builder.hinters.append(lambda weights: self._hint(weights, len(sides)))
        coefficients = np.zeros(len(builder.lower))
        coefficients[places[:, 1:]] = 1.0
        return Term(coefficients)

    def _apply(self, builder: Builder, name: str) -> Slopes:
        builder.limit(self._term(builder, name), -math.inf, self.max_assets or builder.assets)
        return lambda solution: [
            math.nan for limit in (self.max_assets, self.min_weight) if limit is not None
        ]

    def _hint(self, weights: FloatArray, sides: int) -> BranchingHint:
        """Try the largest positions, and decide first on the largest of those that break the rule."""
        sizes, least = np.abs(weights), self.min_weight or 0.0
        sizes[sizes <= 1e-11 * sizes.max()] = 0.0
        kept = np.argsort(-sizes)[: self.max_assets]
        rounded = np.zeros(len(weights))
        rounded[kept] = weights[kept] * (sizes[kept] > least / 2)
        if np.count_nonzero(sizes) <= (self.max_assets or len(sizes)):
            sizes[sizes >= least * (1 - 1e-11)] = 0.0
        by_side = np.column_stack([sizes * (weights > 0), sizes * (weights < 0)])
        return BranchingHint(rounded, by_side[:, :sides].ravel())


def _finite_bounds(builder: Builder, name: str) -> tuple[FloatArray, FloatArray]:
    """Limits on each weight, from the bounds and from each row that holds weights alone."""
    floor, ceiling = builder.floor.copy(), builder.ceiling.copy()
    program = builder.program()
    for _ in range(2):
        for row in range(len(program.row_lower)):
            entries = slice(*program.matrix.indptr[row : row + 2])
            places, values = program.matrix.indices[entries], program.matrix.data[entries]
            if len(places) and places.max() < builder.assets:
                _tighten(floor, ceiling, places, values, program.row_upper[row])
                _tighten(floor, ceiling, places, -values, -program.row_lower[row])
    if (endless := np.isinf(floor) | np.isinf(ceiling)).any():
        if not builder.tentative:
            asset = label_text(builder.market.assets[int(np.argmax(endless))])
            raise InputError(
                f"The constraint {name!r} needs a finite range for every weight, and {asset!r} has none. "
                f"Add {spell('Bounds')} or {spell('Leverage')}."
            )
        numbers = np.abs(np.concatenate([floor, ceiling, program.row_lower, program.row_upper]))
        far = _FAR * (numbers[np.isfinite(numbers)].max(initial=0.0) or 1.0)
        floor, ceiling = np.maximum(floor, -far), np.minimum(ceiling, far)
    return floor, ceiling


def _tighten(
    floor: FloatArray, ceiling: FloatArray, places: IntArray, values: FloatArray, most: float
) -> None:
    """Apply Σ values·w ≤ most: each term is at most what the others leave when they are least."""
    least = values * np.where(values > 0, floor[places], ceiling[places])
    endless = np.isinf(least)
    if most == math.inf or endless.sum() > 1:
        return
    others = least[~endless].sum() - np.where(endless, 0.0, least)
    ends, known = (most - others) / values, endless if endless.any() else ~endless
    up, down = known & (values > 0), known & (values < 0)
    ceiling[places[up]] = np.minimum(ceiling[places[up]], ends[up])
    floor[places[down]] = np.maximum(floor[places[down]], ends[down])
