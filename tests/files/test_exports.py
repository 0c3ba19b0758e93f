"""Made-up files in the form of real vendors' exports, and others of their kinds."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.errors import collected_warnings

EXPORTS = Path(__file__).parent / "exports"
DROP = {"missing": "drop"}


@pytest.mark.parametrize(
    ("file", "kind", "options", "shape", "ends", "said"),
    [
        ("stooq_polish.csv", "prices", {}, (11, 1), (-0.015356, 0.001359), "Used column 'Zamkniecie'"),
        ("bloomberg_fields.xlsx", "prices", {}, (11, 1), (0.003542, 0.004457), "used 'PX_LAST'"),
        ("bloomberg_yield.xlsx", "prices", {}, (11, 1), (0.003542, 0.004457), "used 'PX_LAST'"),
        (
            "price_volume_no_header.csv",
            "prices",
            {},
            (11, 2),
            (-0.002262, -0.006929),
            "1 looks like a volume",
        ),
        ("refinitiv_newest_first.xlsx", "prices", {}, (11, 1), (-0.004221, 0.005561), "newest_first=True"),
        (
            "refinitiv_newest_first.xlsx",
            "prices",
            {"newest_first": True},
            (11, 1),
            (-0.005531, 0.004239),
            "Close",
        ),
        ("french_two_tables.csv", "returns", {}, (24, 3), (3.31, 7.32), "pass header_line=31"),
        ("french_two_tables.csv", "returns", {"header_line": 31}, (2, 3), (11.1, -4.4), "Copyright"),
        (
            "french_missing_code.csv",
            "returns",
            {"percent": True},
            (24, 3),
            (0.0331, 0.0732),
            "missing_values=[-99.99]",
        ),
        (
            "french_missing_code.csv",
            "returns",
            {"missing_values": [-99.99], **DROP},
            (19, 3),
            (-2.63, 7.32),
            "dropped 5",
        ),
        ("percent_returns.csv", "returns", {}, (24, 3), (3.31, 7.32), "percent=True"),
        ("percent_returns.csv", "returns", {"percent": True}, (24, 3), (0.0331, 0.0732), None),
        (
            "crsp_letter_code.csv",
            "returns",
            {"missing_values": ["C"], **DROP},
            (9, 2),
            (0.007349, -0.003019),
            "dropped 3",
        ),
        ("per_ticker", "prices", {}, (11, 2), (0.014197, 0.009983), "AAA.csv, BBB.csv: used 'Close/Last'"),
        (
            "fred_holiday.csv",
            "prices",
            {"missing": "align"},
            (10, 1),
            (0.000665, -0.015033),
            "dropped 1 of 12",
        ),
        ("legacy.xls", "prices", {}, (11, 1), (0.0, 0.01411), None),
    ],
)
def test_export(file, kind, options, shape, ends, said):
    with collected_warnings() as messages:
        result = co.read_returns(EXPORTS / file, kind=kind, **options)
    assert result.shape == shape
    assert result.iloc[[0, -1], 0].tolist() == pytest.approx(ends, abs=5e-7)
    assert said in " ".join(messages) if said else not messages
    assert EXPORTS.name not in " ".join(messages)


def test_letter_code_names_the_way_out():
    with pytest.raises(co.InputError, match=r"line 14, column 'RET'.*missing_values=\['C'\]") as error:
        co.read_returns(EXPORTS / "crsp_letter_code.csv", kind="returns", missing="drop")
    assert error.value.option == "missing_values"


@pytest.mark.parametrize("options", [{}, {"header_line": 0}, {"header_line": 2}])
@pytest.mark.parametrize(
    "text",
    [
        (EXPORTS / "orlib_indtrack.txt").read_text(),
        "1.5,1.6,1.7\n1.8\n2.5,2.6,2.7\n2.8\n3.5,3.6,3.7\n3.8",
        "2\n.001 .04\n.002 .05\n1 1 1.0\n1 2 .56\n2 2 1.0",
    ],
)
def test_wrapped_numbers_are_not_a_table(text, options, read):
    with pytest.raises(co.InputError, match="this is not a table"):
        read(text, missing="drop", **options)


@pytest.fixture
def bars():
    """Sixty days of quotes, cut from a random walk of 40 steps a day, with a dividend on the way."""
    rng = np.random.default_rng(1)
    steps = rng.normal(0, 0.002, (60, 40))
    steps[:, 0] *= 3
    path = 80 * np.exp(steps.cumsum()).reshape(60, 40)
    close = path[:, -1]
    fields = {
        "o": path[:, 0],
        "h": path.max(axis=1),
        "l": path.min(axis=1),
        "c": close,
        "m": path.mean(axis=1),
    }
    fields |= {"a": close * np.where(np.arange(60) < 45, 0.97, 1), "v": rng.lognormal(12, 0.5, 60).round()}
    return pd.DataFrame(fields, index=pd.bdate_range("2024-01-02", periods=60, name="d")).round(2)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    "order", ["ohlcv", "ohlc", "cohlv", "cvohl", "ochl", "chlo", "lhocv", "ohcl", "hlc", "ohlmcv", "ohlcav"]
)
def test_quotes_are_known_by_their_shape(order, header, bars, read, check):
    table = bars[list(order)].rename(columns=lambda field: f"поле {field}")
    result = read(table[::-1].to_csv(header=header), warns="shape of quotes")
    check(result, bars[["a" if "a" in order else "c"]], labels=False)


def test_quotes_in_other_layouts(bars, read, check):
    bars = bars[list("ohlcv")]
    both = pd.concat(
        {"X": bars, "Y": bars[::-1].set_axis(bars.index)[list("chlov")].set_axis(bars.columns, axis=1)}
    )
    closes = both["c"].unstack(0)
    check(read(both.to_csv(), warns="shape of quotes"), closes)
    wide = pd.concat([both.loc[name].add_prefix(name) for name in "XY"], axis=1)
    check(read(wide.to_csv(), warns="shape of quotes"), closes.add_suffix("c"))
    check(
        read(bars.to_csv(sep=";", decimal=",", index=False), newest_first=False, warns="shape"),
        bars[["c"]],
        labels=False,
    )
    check(read(bars.assign(v="1.2M").to_csv(), warns="shape of quotes"), bars[["c"]])


def test_options_overrule_the_shape(bars, read, check):
    check(read(bars.to_csv(), value_column="o"), bars[["o"]])
    check(read(bars.to_csv(header=False), value_column="3"), bars[["h"]], labels=False)
    check(read(bars.to_csv(), columns=list("ohlc")), bars[list("ohlc")])


def test_doubtful_quotes_are_not_guessed(bars, read):
    with pytest.raises(co.InputError, match=r"open cannot be told from the close.*value_column"):
        read(bars[list("ochlv")].to_csv(index=False))
    stooq = pd.read_csv(EXPORTS / "stooq_polish.csv")
    for table in (stooq.iloc[:, ::-1], bars[list("ohlcv")].assign(c=bars["c"] / 2).reset_index()):
        with pytest.raises(co.InputError, match="open cannot be told"):
            read(table.to_csv(index=False))
    assert read(bars[list("ohlc")][:6].to_csv(), warns="read as assets, but lie as").shape == (5, 4)
    two = bars[["c", "a"]].set_axis(["Close", "Cap"], axis=1)
    assert read(two.to_csv(), warns="'Close' is the name of a field").shape == (59, 2)


@pytest.mark.parametrize("rows", [15, 60])
def test_assets_are_not_taken_for_quotes(rows):
    rng, days = np.random.default_rng(rows), pd.bdate_range("2024-01-02", periods=rows)
    curve = 70 * np.exp(rng.normal(0, 0.02, (rows, 1)).cumsum(axis=0)) + [0, 0.5, 0.9, 1.2]
    stocks = [
        rng.uniform(80, 120, 5) * np.exp(rng.normal(0, 0.01, (rows, 5)).cumsum(axis=0)) for _ in range(15)
    ]
    for prices in (curve, *stocks):
        text = pd.DataFrame(prices, index=days).add_prefix("asset ").to_csv()
        assert co.read_returns(io.StringIO(text), kind="prices").shape == (rows - 1, prices.shape[1])


def test_real_stocks_are_not_taken_for_quotes(market_data):
    prices, rng = pd.read_csv(market_data / "sp500_20_stocks.csv.gz", index_col=0), np.random.default_rng(0)
    for rows in [12, 30] * 15:
        start = rng.integers(len(prices) - rows)
        window = prices.iloc[start : start + rows, rng.choice(20, 8, replace=False)].add_prefix("stock ")
        text = (100 * window / window.iloc[0]).to_csv()
        assert co.read_returns(io.StringIO(text), kind="prices").shape == (rows - 1, 8)


@pytest.mark.parametrize(
    "names", [["PX_LAST", "CUR_MKT_CAP"], ["Last", "Bid", "Ask"], ["Close", "Volume", *"uvwxyz"]]
)
def test_fields_beside_a_named_close(names, bars, read, check):
    table = pd.DataFrame({name: bars["c"] + place * bars["o"] for place, name in enumerate(names)})
    check(read(table.to_csv(), warns=f"used '{names[0]}'"), table[names[:1]])


@pytest.mark.parametrize("between", ["\n", "\nOther funds\n", ",,,\nOther funds,,,\n,,,\n"])
@pytest.mark.parametrize("dated", [True, False])
def test_first_of_several_tables(between, dated, returns, read, check):
    second = (2 * returns[:5]).assign(GOLD=0.001)
    text = between.join(table.to_csv(index=dated) for table in (returns, second, returns[:2]))
    line = 24 + between.count("\n") + 1
    check(
        read(text, "returns", warns=f"several tables.*header_line={line}"), returns, "returns", labels=dated
    )
    check(read(text, "returns", header_line=line, warns="several tables"), second, "returns", labels=dated)


def test_table_of_another_shape_above_is_not_skipped_unsaid(returns, read, check):
    text = returns.describe()[1:].to_csv() + "\n" + returns.to_csv()
    check(read(text, "returns", warns="line 2: skipped 7 lines of numbers"), returns, "returns")


def test_second_table_of_positions_is_not_left_out(read):
    with pytest.raises(co.InputError, match="line 5"):
        read("ticker,weight\nA,0.5\nB,0.2\n\nticker,weight\nC,0.3\nD,0.1", "vector")
