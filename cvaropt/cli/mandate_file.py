"""Reading a mandate file into the library's objects."""

import dataclasses
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cvaropt.cli.inputs import Inputs, short_name
from cvaropt.cli.mandate_syntax import decode_mandate, parse_toml
from cvaropt.cli.mandate_tables import (
    CONSTRAINTS,
    COSTS,
    OBJECTIVES,
    SECTIONS,
    TOP_KEYS,
    VALUES,
    VIEW,
    Keys,
    TableForm,
)
from cvaropt.cli.mandate_values import ValueReader, check_keys
from cvaropt.cli.spelling import as_key
from cvaropt.errors import InputError, spelled_by
from cvaropt.files.formats.source import load, local_path
from cvaropt.inputs.arguments import check_alpha, check_choice
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.costs import TradingCosts
from cvaropt.portfolio.objectives import Objective
from cvaropt.scenarios.views import View

VERSION = 1


@dataclass
class MandateFile:
    """What a file states. ``values`` stand above the first table, and ``sections`` hold flags' values."""

    alpha: float | None = None
    objective: Objective | None = None
    constraints: list[Constraint] = field(default_factory=list)
    costs: TradingCosts | None = None
    views: list[View] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_mandate(source: str, inputs: Inputs, returns: Any, alpha: float | None) -> MandateFile:
    """Read a mandate for these returns. ``alpha``, from the flag, is for what states no level of its own."""
    content, name, _ = load(inputs.claim(source))
    path = local_path(source)
    text = decode_mandate(content, short_name(source))
    with _place(name):
        top = parse_toml(text)
        _check_version(top)
        check_keys(top, TOP_KEYS)
    values = ValueReader(Path() if path is None else path.parent, inputs, returns)
    if "alpha" in top:
        with _place(f"{name}, alpha"):
            alpha = check_alpha(values.number(top["alpha"]))
    mandate = MandateFile(alpha)
    for key, value in top.items():
        if key in CONSTRAINTS:
            kind, readers = CONSTRAINTS[key]
            for place, table in _tables(value, key, name):
                with _place(place):
                    form = TableForm(kind, {**readers, "name": ValueReader.text})
                    mandate.constraints.append(_build(form, table, values, alpha))
        elif key == "view":
            for place, table in _tables(value, key, name):
                with _place(place):
                    mandate.views.append(_build(VIEW, table, values, alpha))
        elif key in VALUES:
            with _place(f"{name}, {key}"):
                mandate.values[key] = VALUES[key](values, value)
        elif key not in ("version", "alpha"):
            with _place(f"{name}, [{key}]"):
                if key == "objective":
                    mandate.objective = _objective(value, values, alpha)
                elif key == "costs":
                    mandate.costs = _build(COSTS, value, values, alpha)
                else:
                    mandate.sections[key] = _read_table(value, SECTIONS[key], values)
    return mandate


@contextmanager
def _place(where: str) -> Iterator[None]:
    try:
        with spelled_by(as_key):
            yield
    except InputError as error:
        raise InputError(f"{where}: {error}", option=error.option) from error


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


def _objective(value: Any, values: ValueReader, alpha: float | None) -> Objective:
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


def _build(form: TableForm, table: Any, values: ValueReader, alpha: float | None) -> Any:
    _check_table(table, form.keys)
    for argument in dataclasses.fields(form.kind):
        if argument.init and argument.default is dataclasses.MISSING and argument.name not in table:
            raise InputError(f"It needs the key {argument.name!r}.")
    level = {"alpha": alpha} if "alpha" in form.keys and alpha is not None else {}
    return form.kind(**level | _read_table(table, form.keys, values))


def _read_table(table: Any, keys: Keys, values: ValueReader) -> dict[str, Any]:
    _check_table(table, keys)
    found = {}
    for key, value in table.items():
        with _place(key):
            found[key] = keys[key](values, value)
    return found


def _check_table(table: Any, keys: Keys) -> None:
    if not isinstance(table, dict):
        raise InputError(f"It must be a table with the keys {', '.join(keys)}, not {reprlib.repr(table)}.")
    for key in table:
        if key not in keys and key in TOP_KEYS:
            raise InputError(f"Unknown key {key!r}.{_misplaced(key)}")
    check_keys(table, keys)


def _misplaced(key: str) -> str:
    advice = " If it is meant for the whole mandate, move it above the first [table]."
    return advice if key in TOP_KEYS else ""
