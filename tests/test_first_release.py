"""Whatever a program could call in release 0.1.0, it still can.

``first_release_api.txt`` is that release's own list of names. It is never rewritten.
"""

import dataclasses
import inspect
import math
import re
from pathlib import Path

import numpy as np
import pytest

import cvaropt as co
from cvaropt.data.arguments import check_number
from cvaropt.portfolio.constraints.base import RangeConstraint

LINE = re.compile(
    r"(?P<indent> +\.)?(class )?(?P<name>\w+)(\((?P<arguments>.*)\))?( is (?P<bases>.*)| = (?P<value>.*))?"
)
# A comma that is not inside a default value.
COMMA = re.compile(r", (?![^()]*\))")


def promises():
    owner = None
    for line in Path(__file__).with_name("first_release_api.txt").read_text(encoding="utf-8").splitlines():
        found = LINE.fullmatch(line)
        owner = owner if found["indent"] else found["name"]
        yield pytest.param(owner, found, id=f"{owner}.{found['name']}" if found["indent"] else owner)


def broken_calls(released, function):
    """How calls that suited the ``released`` arguments would fail, or mean something else, today."""
    today = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    texts = [str(one.replace(annotation=one.empty)) for one in today]
    by_position = [text for text, one in zip(texts, today, strict=True) if one.kind is not one.KEYWORD_ONLY]
    arguments = COMMA.split(released) if released else []
    positional = arguments[: arguments.index("*")] if "*" in arguments else arguments
    required = [text for text in texts if "=" not in text and not text.startswith("*")]
    return [
        *(f"{text} is gone or has another default" for text in arguments if text not in [*texts, "*"]),
        *(f"{text} has moved" for k, text in enumerate(positional) if by_position[k : k + 1] != [text]),
        *(f"{text} is new and has no default" for text in required if text not in arguments),
    ]


@pytest.mark.parametrize(("owner", "promise"), list(promises()))
def test_a_released_name_is_kept(owner, promise):
    assert owner in co.__all__
    member = getattr(co, owner)
    if promise["indent"]:
        fields = (
            [field.name for field in dataclasses.fields(member)] if dataclasses.is_dataclass(member) else []
        )
        assert promise["name"] in fields or hasattr(member, promise["name"])
        member = getattr(member, promise["name"], None)
    if promise["arguments"] is not None:
        assert broken_calls(promise["arguments"], member) == []
    if promise["bases"]:
        assert set(promise["bases"].split(", ")) <= {base.__name__ for base in member.__mro__}
    if promise["value"]:
        assert repr(member) == promise["value"]


@pytest.mark.parametrize(
    "today",
    [lambda b, a=1: 0, lambda a, *, b=1, c=2: 0, lambda a, b=2, *, c=2: 0, lambda a, b=1, *, c=2, d: 0],
)
def test_a_broken_promise_is_seen(today):
    assert broken_calls("a, b=1, *, c=2", today)
    assert not broken_calls("a, b=1, *, c=2", lambda a, b=1, more=0, *, c=2, d=3: 0)


def test_a_constraint_as_its_manual_wrote_one():
    @dataclasses.dataclass(frozen=True)
    class MaxShort(RangeConstraint):
        limit: float

        def _check(self):
            check_number(self.limit, "The limit of MaxShort", low=0.0)

        def _describe(self):
            return f"shorts ≤ {self.limit:g}"

        def _limits(self):
            return -math.inf, self.limit

        def _term(self, builder, name):
            return builder.distance(np.zeros(builder.assets), above=0.0, below=1.0)

    found = co.optimize(co.sample_returns(), co.MaxReturn(), [MaxShort(0.3), co.Bounds(None)])
    assert found.weights.min() == pytest.approx(-0.3)
    assert found.constraints.loc["shorts ≤ 0.3", "value"] == pytest.approx(0.3)
