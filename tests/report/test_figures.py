"""Units, periods, numbers and names."""

import datetime
import io
import math
import sys

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.cli import terminal
from cvaropt.dynamic.catalog import MODELS
from cvaropt.report.document import Display
from cvaropt.report.names import in_words
from cvaropt.report.units import Units
from cvaropt.report.wording import listed, number, numbers, signed, trimmed, visible
from cvaropt.report.writing import document_of

# The mean is 1%, and the worst of the 20 periods loses 4%.
SERIES = np.array([-0.04, 0.06, *[0.01] * 18])


def book(scale=1.0, weight=1.0, index=None):
    return co.evaluate(pd.DataFrame({"A": scale * SERIES}, index), {"A": weight})


@pytest.mark.parametrize(
    ("index", "note", "loss"),
    [
        (pd.bdate_range("2024-01-01", periods=20), "daily; 252.0% annualised", "daily loss"),
        (pd.date_range("2020-01-31", periods=20, freq="ME"), "monthly; 12.0% annualised", "monthly loss"),
        (None, "per period", "loss"),
    ],
)
def test_the_return_is_annualised_where_dates_allow_and_risk_never(screen, index, note, loss):
    words = screen(book(index=index))
    assert f"Expected return 1.00% {note} VaR" in words
    assert f"CVaR 95% 4.00% average {loss} in" in words


@pytest.mark.parametrize("options", [{"scale": 1e8}, {"weight": 1e8}])
def test_pnl_is_in_amounts_with_separators(screen, options):
    words = screen(book(**options))
    assert "Expected P&L 1,000,000 per period" in words
    assert "CVaR 95% 4,000,000" in words


def test_pnl_that_is_hedged_is_still_in_amounts(screen):
    hedged = co.evaluate(pd.DataFrame({"A": 1e6 * SERIES, "B": -1e6 * SERIES}), [0.5, 0.5])
    assert "Expected P&L" in screen(hedged)


def test_a_typed_limit_keeps_its_digits_and_a_computed_one_is_rounded():
    assert [*map(Units(returns=True).limit, (0.012345, 0.07, 0.02081941234))] == ["1.2345%", "7%", "2.08%"]


def test_the_caller_can_state_the_units_and_the_title(page):
    words, _ = page(co.estimate(SERIES), units="amounts", title="In <millions>")
    assert words.startswith("In <millions> Result VaR and CVaR 95% Run ")
    assert f"{datetime.date.today()}, by cvaropt {co.__version__}" in words
    assert "CVaR 95% 0.04000" in words
    assert "CVaR 95% 80.00%" in page(co.estimate(20 * SERIES), units="returns")[0]
    with pytest.raises(co.InputError, match="units"):
        page(co.estimate(SERIES), units="percent")


def test_a_terminal_in_a_windows_code_page_gets_every_word(monkeypatch):
    found = co.evaluate(pd.DataFrame({"Nestlé 株": SERIES}), [1.0], [co.CVaRLimit(0.03)])
    monkeypatch.setattr(
        sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252", write_through=True)
    )
    terminal.show(document_of(found, Display(page=False)), [])
    assert "CVaR 95% <= 3%" in written.getvalue().decode("cp1252")
    assert "Nestlé \\u682a" in written.getvalue().decode("cp1252")


def test_every_built_in_model_has_a_name_in_words():
    assert [name for name in MODELS if in_words(name) == name] == []
    assert in_words("arma-garch+pot (2)") == "ARMA-GARCH + Peaks over threshold (2)"
    assert in_words("desk_model v2") == "desk_model v2"


def test_numbers_for_people():
    values = (0.028, 1234567.8, 0.099999, -0.0, 3e-9, math.nan, math.inf)
    assert [*map(number, values)] == ["0.02800", "1,234,568", "0.1000", "0", "3.000e-09", "–", "∞"]
    assert numbers([0.5, 0.25, -1e-17]) == ["0.5000", "0.2500", "0.0000"]
    assert [*map(trimmed, (1000.0, 0.25, 1e-10, np.int64(20)))] == ["1,000", "0.25", "1e-10", "20"]
    assert [*map(signed, ("0.10%", "0.00%", "-2", "–"))] == ["+0.10%", "0.00%", "-2", "–"]
    assert [listed(names) for names in ("A", "AB", "ABCDE")] == ["A", "A and B", "A, B, C and 2 more"]
    assert visible("a\tb\x1b[0m é") == "a\\tb\\x1b[0m é"
