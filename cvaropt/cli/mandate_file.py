"""Reading a mandate file into the library's objects."""

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cvaropt.cli.inputs import Inputs
from cvaropt.cli.mandate_syntax import decode_mandate, parse_toml
from cvaropt.cli.mandate_tables import CONSTRAINTS, COSTS, OBJECTIVES, TOP_KEYS, VECTORS, Form
from cvaropt.cli.mandate_values import ValueReader, check_keys
from cvaropt.cli.spelling import as_key
from cvaropt.errors import InputError, spelled_by
from cvaropt.files.formats.source import load, local_path
from cvaropt.inputs.arguments import check_alpha, check_choice
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.objectives import Objective

VERSION = 1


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
    text = decode_mandate(content, name)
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
                    form = Form(kind, {**readers, "name": ValueReader.text})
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


def _build(form: Form, table: Any, values: ValueReader, alpha: float | None) -> Any:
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
    advice = " If it is meant for the whole mandate, move it above the first [table]."
    return advice if key in TOP_KEYS else ""
