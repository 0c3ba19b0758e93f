"""Today's public names and signatures, so that none becomes public unseen.

After adding to the API, rewrite the list with ``python -m tests.test_public_api`` and read its diff.
"""

import dataclasses
import functools
import inspect
import re
from pathlib import Path

import cvaropt as co

LISTING = Path(__file__).with_name("public_api.txt")


def signature(function):
    full = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in full.parameters.values() if one.name != "self"]
    return str(inspect.Signature(bare))


def describe_class(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    bases = [base.__name__ for base in kind.__mro__[1:] if base.__name__ in [*co.__all__, "ValueError"]]
    # Users do not build the results that have private fields.
    built = inspect.isfunction(kind.__init__) and not any(field.startswith("_") for field in fields)
    yield f"class {name}{signature(kind) if built else ''}{' is ' + ', '.join(bases) if bases else ''}"
    yield from (f"    .{field}" for field in fields if not built and not field.startswith("_"))
    for attribute, member in inspect.getmembers(kind):
        owner = next(base for base in (*kind.__mro__, type) if attribute in vars(base))
        if attribute.startswith("_") or attribute in fields or not owner.__module__.startswith("cvaropt"):
            continue
        if isinstance(member, property | functools.cached_property):
            yield f"    .{attribute}"
        elif not any(hasattr(getattr(co, base, None), attribute) for base in bases):
            yield f"    .{attribute}{signature(member) if callable(member) else ''}"
        elif attribute == "name":
            yield f"    .name = {member!r}"


def describe():
    for name in sorted(co.__all__):
        member = getattr(co, name)
        yield from describe_class(name, member) if inspect.isclass(member) else [name + signature(member)]


def test_names_and_signatures_are_those_listed():
    assert list(describe()) == LISTING.read_text(encoding="utf-8").splitlines()


def test_nothing_is_public_by_accident():
    exposed = {
        name for name, one in vars(co).items() if not name.startswith("_") and not inspect.ismodule(one)
    }
    assert exposed == set(co.__all__)


def test_every_name_is_documented():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(co.__all__) - set(re.findall(r"`(\w+)", page)) == set()
    assert [name for name in co.__all__ if not getattr(co, name).__doc__] == []


if __name__ == "__main__":
    LISTING.write_text("\n".join(describe()) + "\n", encoding="utf-8")
