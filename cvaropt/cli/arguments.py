"""What argparse lacks: no abbreviations, no silent repeats, percentages, and errors that suggest a flag."""

import argparse
import csv
import math
import re
from typing import Any, NoReturn

from cvaropt.cli.typed_numbers import read_number
from cvaropt.errors import InputError, suggestion


class StrictParser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**settings, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter)
        # argparse would take -1e-4 and -0.5% for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        self.register("action", None, _StoreOnce)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, unknown = super().parse_known_args(args, namespace)
        if unknown and unknown[0].startswith("--"):
            flag = unknown[0].partition("=")[0]
            known = [name for name in self._option_string_actions if name.startswith("--")]
            self.error(f"Unknown flag {flag}. {suggestion(flag, known)}")
        return options, unknown

    def flags(self) -> dict[str, str]:
        """Each flag, by the name under which its value is stored."""
        return {action.dest: action.option_strings[0] for action in self._actions if action.option_strings}

    def error(self, message: str) -> NoReturn:
        message = message.removeprefix("argument ")
        raise InputError(f"{message}{'' if message[-1] in '.?' else '.'} See {self.prog} --help.")


class _StoreOnce(argparse.Action):
    """Stores a value, where argparse would let a second one replace it unsaid."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        given = vars(namespace).setdefault("given", {})
        if self.dest in given and getattr(namespace, self.dest) != values:
            both = (
                f"{option_string} is given twice, with"
                if given[self.dest] == option_string
                else f"{given[self.dest]} and {option_string} have"
            )
            parser.error(f"{both} different values")
        given[self.dest] = option_string
        setattr(namespace, self.dest, values)


class SwitchWithValue(_StoreOnce):
    """Turns ``switch`` on, and stores the value if one follows."""

    def __init__(self, switch: str, **settings: Any) -> None:
        super().__init__(nargs="?", **settings)
        self.switch = switch

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        setattr(namespace, self.switch, True)
        if values is not None:
            super().__call__(parser, namespace, values, option_string)


class GatherNames(argparse.Action):
    """Gathers names that are separated by spaces or commas, over any number of uses of the flag."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        lines = [values] if isinstance(values, str) else values
        names = [name.strip() for row in csv.reader(lines, skipinitialspace=True) for name in row]
        if not any(names):
            parser.error(f"{option_string} needs a name")
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or ()), *filter(None, names)])


def whole_number(text: str) -> int:
    try:
        number = int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text[:30]!r} is not a whole number") from None
    if abs(number) >= 2**63:
        raise argparse.ArgumentTypeError(f"{text[:30]} is too large")
    return number


def amount(text: str) -> float:
    value = read_number(text)
    if value is None or not 0 < value < math.inf or "%" in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not an amount above 0, such as 2500000 or 2.5e6")
    return value


def finite_number(text: str) -> float:
    value = read_number(text)
    if value is None or not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.028 or 2.8%")
    return value
