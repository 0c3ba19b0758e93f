import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.inputs.dates import as_dates, check_oldest_first, frequency
from cvaropt.inputs.labels import align, match_rows

DAYS = pd.bdate_range("2020-01-01", periods=300)
LONDON = DAYS.tz_localize("Europe/London")
LAYOUTS = [
    *("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%Y", "%B %d, %Y"),
    *("%d%b%Y", "%a, %d %b %Y", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M EST"),
]
FORMS = {
    **{layout: DAYS.strftime(layout) for layout in LAYOUTS},
    "timestamps": DAYS,
    "dates": pd.Index(DAYS.date),
    "periods": DAYS.to_period("D"),
    "zone": LONDON,
    "offsets in text": pd.Index([day.isoformat() for day in LONDON]),
    "offsets": pd.Index([pd.Timestamp(day.isoformat()) for day in LONDON], dtype=object),
    "integers": DAYS.strftime("%Y%m%d").astype(int),
    "floats": DAYS.strftime("%Y%m%d").astype(float),
    "milliseconds": pd.Index(DAYS.as_unit("ms").asi8),
    "spreadsheet": pd.Index((DAYS - pd.Timestamp("1899-12-30")).days, name="Date"),
    "mixed": pd.Index([str(day.date()) if day.day > 12 else day for day in DAYS]),
    "categories": pd.CategoricalIndex(DAYS.strftime("%m/%d/%Y")),
    "arrow": pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    "levels": pd.MultiIndex.from_product([["fund"], DAYS]),
}


@pytest.mark.parametrize("index", FORMS.values(), ids=FORMS)
def test_dates_are_known_in_any_form(index):
    assert as_dates(index).tolist() == DAYS.tolist()
    assert frequency(index) == ("daily", 252)
    check_oldest_first(index, "data")
    with pytest.raises(co.InputError, match="oldest first"):
        check_oldest_first(index[::-1], "data")
    newest_first = pd.Series(np.arange(300.0), index)[::-1]
    assert match_rows(newest_first, DAYS[10:20], "index").tolist() == list(range(10, 20))
    assert align(newest_first, DAYS, "weights").tolist() == list(range(300))


@pytest.mark.parametrize(
    "labels", [range(5000, 0, -1), [2003, 2001, 2002], ["z9", "s1000", "a"], ["7203", "6758"], [0.5, 0.1]]
)
def test_other_labels_say_nothing_of_time(labels):
    assert as_dates(pd.Index(labels)) is None
    check_oldest_first(pd.Index(labels), "data")


def test_newest_first_in_text_is_refused_and_in_order_is_right():
    returns = pd.Series(np.r_[np.tile([0.002, -0.002], 140), np.tile([0.04, -0.04], 10)], FORMS["%m/%d/%Y"])
    with pytest.raises(co.InputError, match="02/22/2021 follows 02/23/2021"):
        co.forecast(returns[::-1], 0.95, "riskmetrics", window=250)
    assert co.forecast(returns, 0.95, "riskmetrics", window=250).next.var == pytest.approx(0.0555, abs=5e-5)


def test_order_is_by_the_moment_not_the_clock():
    clocks_go_back = pd.Index(["2020-10-25 01:30+01:00", "2020-10-25 01:10+00:00"])
    check_oldest_first(clocks_go_back, "data")
    with pytest.raises(co.InputError, match="oldest first"):
        check_oldest_first(clocks_go_back[::-1], "data")


def test_a_stray_or_missing_label_does_not_hide_the_order():
    with pytest.raises(co.InputError, match="oldest first"):
        check_oldest_first(FORMS["%d/%m/%Y"][::-1].insert(0, "Total"), "data")
    with pytest.raises(co.InputError, match="no date on row 3"):
        check_oldest_first(DAYS.insert(2, pd.NaT), "data")


@pytest.mark.parametrize(
    ("step", "layout", "expected"),
    [
        ("D", "%Y-%m-%d", ("daily", 365)),
        ("W-FRI", "%d/%m/%Y", ("weekly", 52)),
        ("MS", "%d/%m/%Y", ("monthly", 12)),
        ("MS", "%m/%d/%Y", ("monthly", 12)),
        ("ME", "%Y%m", ("monthly", 12)),
        ("ME", "%b-%y", ("monthly", 12)),
        ("BQE", "%Y-%m-%d", ("quarterly", 4)),
        ("YE", "%Y-%m", ("yearly", 1)),
        ("h", "%Y-%m-%d %H:%M", None),
        ("3D", "%Y-%m-%d", None),
        ("2W", "%Y-%m-%d", None),
    ],
)
def test_frequency(step, layout, expected):
    assert frequency(pd.date_range("2001", periods=30, freq=step).strftime(layout)) == expected


def test_a_series_is_matched_to_the_rows_of_a_table():
    months = pd.Series([np.nan, 1.0, 2.0], pd.period_range("2020-01", periods=3, freq="M"))
    ends = pd.date_range("2020-01-31", periods=4, freq="ME")
    assert match_rows(months, ends[[2, 1, 1]], "index").tolist() == [2, 1, 1]
    with pytest.raises(co.InputError, match="index has no value for row 2020-04-30"):
        match_rows(months, ends[1:], "index")
    with pytest.raises(co.InputError, match="index is nan at '2020-01-31'"):
        match_rows(months, ends[:3], "index")
    with pytest.raises(co.InputError, match="pass an array"):
        match_rows(pd.Series([1.0, 2, 3, 4]), ends, "index")
