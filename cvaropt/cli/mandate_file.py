"""The mandate file, version 1. What it accepts now, every later release must accept and read alike."""

import dataclasses
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from cvaropt.cli.inputs import Inputs, reworded
from cvaropt.cli.mandate_values import Values, check_keys
from cvaropt.errors import InputError
from cvaropt.files.formats.encoding import decode_text
from cvaropt.files.formats.source import load, local_path
from cvaropt.inputs.arguments import check_alpha, check_choice
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.cardinality import Cardinality
from cvaropt.portfolio.constraints.gross import Leverage, Turnover
from cvaropt.portfolio.constraints.linear import Budget, Group, Linear
from cvaropt.portfolio.constraints.risk import CVaRLimit, MinReturn
from cvaropt.portfolio.costs import TradingCosts
from cvaropt.portfolio.objectives import MaxRatio, MaxReturn, MeanCVaR, MinCVaR, Objective

VERSION = 1
_NAME_THE_ENCODING = re.compile("(If that looks wrong, name the code page|Name its encoding) with .*")
# What to say of a line that is not TOML, by the first pattern that it or the parser's complaint holds.
_ADVICE = {
    "twice|overwrite": "To have several of a kind, head each with double brackets, as in [[group]].",
    "[“”‘’„]": "Quotes must be straight.",
    r"\\": "In a path, write / for \\.",
    "%": 'A percentage takes quotes, as in "25%".',
    r"\d,\d": "Decimals take a point.",
    "": 'Each line is a [table] or key = value, with text in "quotes".',
}

# For each table: the class that it builds, and how to read each key, which is an argument of that class.
_Form: TypeAlias = tuple[type, Mapping[str, Callable[[Values, Any], Any]]]
_LEVEL, _RANGE = {"alpha": Values.number}, {"lower": Values.number, "upper": Values.number}
OBJECTIVES: Mapping[str, _Form] = {
    "min_cvar": (MinCVaR, _LEVEL),
    "max_return": (MaxReturn, {}),
    "mean_cvar": (MeanCVaR, {"risk_aversion": Values.number, **_LEVEL}),
    "max_ratio": (MaxRatio, {"risk_free": Values.number, **_LEVEL}),
}
CONSTRAINTS: Mapping[str, _Form] = {
    "cvar_limit": (
        CVaRLimit,
        {"limit": Values.number, **_LEVEL, "benchmark": Values.by_asset, "scenarios": Values.stress_table},
    ),
    "min_return": (MinReturn, {"target": Values.number}),
    "bounds": (Bounds, {"lower": Values.number_or_by_asset, "upper": Values.number_or_by_asset}),
    "budget": (Budget, {"total": Values.number_or_pair, "values": Values.by_asset}),
    "group": (Group, {"assets": Values.names, **_RANGE}),
    "linear": (Linear, {"coefficients": Values.by_asset, **_RANGE}),
    "leverage": (Leverage, {"limit": Values.number}),
    "turnover": (Turnover, {"limit": Values.number}),
    "cardinality": (Cardinality, {"max_assets": Values.count, "min_weight": Values.number}),
}
COSTS: _Form = (
    TradingCosts,
    {"buy": Values.number_or_by_asset, "sell": Values.number_or_by_asset, "periods": Values.number},
)
VECTORS = {"holdings": Values.by_asset, "expected_returns": Values.by_asset, "probabilities": Values.by_row}
TOP_KEYS = ("version", "alpha", "objective", *CONSTRAINTS, "costs", *VECTORS)


@dataclass(frozen=True)
class MandateFile:
    """What a file states. ``settings`` holds the keyword arguments of `optimize` that it gives."""

    alpha: float | None = None
    objective: Objective | None = None
    constraints: list[Constraint] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)


def read_mandate(source: str, inputs: Inputs, returns: Any, alpha: float | None) -> MandateFile:
    """Read a mandate for these returns. ``alpha``, from the flag, is for what states no level of its own."""
    content, name, _ = load(inputs.claim(source))
    path = local_path(source)
    with reworded(lambda words: _NAME_THE_ENCODING.sub("Save it as UTF-8.", words)):
        text = decode_text(content, name)
    with _place(name):
        top = _parsed(text)
        _check_version(top)
        check_keys(top, TOP_KEYS)
    values = Values(Path() if path is None else path.parent, inputs, returns)
    if "alpha" in top:
        with _place(f"{name}, alpha"):
            alpha = check_alpha(values.number(top["alpha"]))
    mandate = MandateFile(alpha)
    for key, value in top.items():
        if key in CONSTRAINTS:
            kind, readers = CONSTRAINTS[key]
            for place, table in _tables(value, key, name):
                with _place(place):
                    form = kind, {**readers, "name": Values.text}
                    mandate.constraints.append(_build(form, table, values, alpha))
        elif key in VECTORS:
            with _place(f"{name}, {key}"):
                mandate.settings[key] = VECTORS[key](values, value)
        elif key == "costs":
            with _place(f"{name}, [costs]"):
                mandate.settings[key] = _build(COSTS, value, values, alpha)
    if "objective" not in top:
        return mandate
    with _place(f"{name}, [objective]"):
        return dataclasses.replace(mandate, objective=_objective(top["objective"], values, alpha))


@contextmanager
def _place(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


def _parsed(text: str) -> dict[str, Any]:
    # Text copied from a web page or a word processor has no-break spaces.
    lines = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").split("\n")
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = lines[int(place[1]) - 1].strip()[:80] if place else ""
        advice = next(words for pattern, words in _ADVICE.items() if re.search(pattern, f"{error} {line}"))
        shown = f", in `{line}`" if line else ""
        raise InputError(f"This is not valid TOML: {error}{shown}. {advice}") from error


def _check_version(top: Mapping[str, Any]) -> None:
    if "version" not in top:
        check_keys(top, TOP_KEYS)
        raise InputError(f"It must start with the line version = {VERSION}, above the first [table].")
    if str(top["version"]) not in ("1", "1.0"):
        raise InputError(f"It is of version {top['version']!r}, and this cvaropt reads version {VERSION}.")


def _tables(value: Any, key: str, name: str) -> list[tuple[str, Any]]:
    """[key] or each [[key]], with its place."""
    if not isinstance(value, list):
        return [(f"{name}, [{key}]", value)]
    return [(f"{name}, [[{key}]] number {number}", table) for number, table in enumerate(value, 1)]


def _objective(value: Any, values: Values, alpha: float | None) -> Objective:
    table = {"type": value} if isinstance(value, str) else value
    if not isinstance(table, dict):
        raise InputError('It must be one table, with a type such as "max_return".')
    if "type" not in table:
        check_keys(table, ("type", *(key for _, readers in OBJECTIVES.values() for key in readers)))
        raise InputError(f"It needs a type: {', '.join(OBJECTIVES)}.")
    kind = check_choice(table["type"], "type", OBJECTIVES)
    if unused := [key for key in table if key != "type" and kind == "max_return"]:
        raise InputError(f"max_return takes no {unused[0]!r}.{_misplaced(unused[0])}")
    return _build(OBJECTIVES[kind], {key: table[key] for key in table if key != "type"}, values, alpha)


def _build(form: _Form, table: Any, values: Values, alpha: float | None) -> Any:
    kind, readers = form
    if not isinstance(table, dict):
        raise InputError(f"It must be a table with the keys {', '.join(readers)}, not {table!r}.")
    for key in table:
        if key not in readers and key in TOP_KEYS:
            raise InputError(f"Unknown key {key!r}.{_misplaced(key)}")
    check_keys(table, readers)
    for argument in dataclasses.fields(kind):
        if argument.default is dataclasses.MISSING and argument.name not in table:
            raise InputError(f"It needs the key {argument.name!r}.")
    arguments = {"alpha": alpha} if "alpha" in readers and alpha is not None else {}
    for key, value in table.items():
        with _place(key):
            arguments[key] = readers[key](values, value)
    return kind(**arguments)


def _misplaced(key: str) -> str:
    return " If it is meant for the whole mandate, move it above the first [table]." * (key in TOP_KEYS)
