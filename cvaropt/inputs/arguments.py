"""Checks of scalar arguments."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from cvaropt.errors import InputError, spell, suggestion, warn
from cvaropt.results import Seed


def _spelled(name: str) -> str:
    """An option as its reader would type it. A phrase, such as "The limit of Leverage", stays as it is."""
    return spell(name) if name.isidentifier() else name


def _refusal(name: str, rule: str) -> InputError:
    return InputError(f"{_spelled(name)} must be {rule}", option=name if name.isidentifier() else None)


def check_number(value: Any, name: str, *, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number in [low, high], as a float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise _refusal(name, f"a finite number, not {value!r}.")
    # A float32 stands for the decimal that it prints as: widened, 0.99 would pass a rank and move VaR.
    number = float(str(value)) if isinstance(value, np.float32 | np.float16) else float(value)
    if number < low:
        raise _refusal(name, f"at least {low:g}, not {number:g}.")
    if number > high:
        raise _refusal(name, f"at most {high:g}, not {number:g}.")
    return number


def check_positive(value: Any, name: str) -> float:
    """A finite number above zero, as a float."""
    number = check_number(value, name)
    if number <= 0:
        raise _refusal(name, f"above 0, not {number:g}.")
    return number


def check_count(value: Any, name: str, *, low: int = 1) -> int:
    """A whole number of at least ``low``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise _refusal(name, f"a whole number of at least {low}, not {value!r}.")
    return int(value)


def check_fraction(value: Any, name: str) -> float:
    """A number strictly between 0 and 1."""
    number = check_number(value, name)
    if not 0 < number < 1:
        hint = f" For {number:g}%, pass {number / 100:g}." if 1 < number < 100 else ""
        raise _refusal(name, f"between 0 and 1 (exclusive), not {number:g}.{hint}")
    return number


def check_decay(decay: Any) -> float:
    """The weight of a period as a share of the next one's: above 0, and at most 1."""
    return check_number(check_positive(decay, "decay"), "decay", high=1.0)


def check_alpha(alpha: Any) -> float:
    """A confidence level; warns where it looks like a tail probability."""
    level = check_fraction(alpha, "alpha")
    if level < 0.5:
        warn(
            f"{spell('alpha', level)} looks like a tail probability. alpha is the confidence level: "
            f"for the worst {100 * level:g}%, pass {1 - level:g}."
        )
    return level


def check_threshold(threshold: Any) -> float:
    """The level above which losses are tail; warns where it looks like a loss or a tail probability."""
    level = check_fraction(threshold, "threshold")
    if level < 0.5:
        warn(
            f"{spell('threshold', level)} takes {1 - level:.0%} of the losses as tail. "
            "It is a level, not a loss: for the worst 10%, pass 0.9."
        )
    return level


def check_flag(value: Any, name: str) -> None:
    """Refuse an option that should be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise _refusal(name, f"True or False, not {value!r}.")


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """One of the given words."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. {suggestion(value, choices)}", option=name)
    return value


def check_rng(rng: Seed) -> np.random.Generator:
    """A Generator from a seed, a Generator or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise _refusal("rng", f"a non-negative seed or a NumPy Generator, not {rng!r}.") from error
