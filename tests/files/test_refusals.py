"""Ambiguous or faulty files get a message with the place and the way out."""

import io
import re

import pandas as pd
import pytest

import cvaropt as co

TOP = "date,A,B\n2024-01-02,10.5,20.5\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOP + "\n2024-01-03,11,about 21", "line 4, column 'B': 'about 21' is not a number"),
        ("date,A,B\n2024-01-02,x,y\n2024-01-03,1.5,2\n2024-01-04,1.5,2", "line 2, column 'A': 'x'"),
        ("A,B\nx,1.5\n1.5,2\n1.5,2\n1.5,2", "line 2, column 'A': 'x'"),
        ("A\n1.5\n1.6\noops", "line 4, column 'A': 'oops'"),
        ("date,A,B\n2024-01-02,1.5,2K\n2024-01-03,1.6,3K", "line 2, column 'B': '2K'"),
        (TOP + "2024-01-03,11,TRUE", "'TRUE' is not a number"),
        (TOP + '2024-01-03,11,"1,2,3"', "'1,2,3' is not a number"),
        (TOP + "2024-01-03,11,(-3)", r"'\(-3\)' is not a number"),
        (TOP + '2024-01-03,11.5,"21,5"', "line 3, column 'B'.*decimal"),
        (TOP + "2024-01-03,11,1,021.5", "line 3, column 4: '21.5' has no name"),
        (TOP + '2024-01-03,"11,21\n2024-01-04,1,2', "line 3: a quotation mark"),
        (TOP + "2024-01-03,11,21\n2024-01-02,12,22", "line 4: '2024-01-02' is a duplicate.* line 2"),
        ("date,A,A\n2024-01-02,1,2\n2024-01-03,1,2", "'A' is a duplicate, over columns 2, 3"),
        (
            "date,ticker,p\n2024-01-02,A,1\n2024-01-02,B,2\n2024-01-02,A,3",
            "line 4: 'A at 2024-01-02'.* line 2",
        ),
        (TOP + "2024-01-03,0,21", "line 3 .*column 'A': a price must be above 0, not 0"),
        (TOP + "2024-01-03,-0.01,21", "not -0.01.*kind=.returns"),
        (TOP + "2024-01-03,inf,21", "line 3 .*column 'A': the value is infinite"),
        (TOP + "2024-02-30,11,21", "line 3, column 'date': '2024-02-30' is not a date"),
        ("date,A\n20240228,1.5\n20240230,1.6", "line 3, column 'date'.* is not a date"),
        (TOP + ",11,21\n2024-01-04,1,2", "line 3, column 'date': the date is missing"),
        ("date,A\nsoon,1.5\n2024-01-03,1.6\n2024-01-04,1.7", "line 2, column 'date': 'soon' is not a date"),
        ("date,A\n13/01/2024,1\n01/14/2024,2\n15/01/2024,3", "line 3.* is not a date in the order dmy"),
        ("date,A\n2024-11-01,1\n2024-12-01,2\n13/01/2024,3", "line 4.*swapped day and month"),
        ("date,A,date,B\n2024-01-02,1,2024-01-02,1\n2024-01-03,2,2024-01-04,2", "line 3.*date_column"),
        ("ticker,2024-01-02,2024-01-03\nA,1.5,1.6\nB,2.5,2.6", "dates across the top"),
        ("date,ticker,x,y\n2024-01-02,A,1,2\n2024-01-02,B,1,2", "'x', 'y'.*value_column"),
        (TOP + "2024-01-03,11\0,21", "line 3 holds a zero byte"),
        ("date;A;B\n2024-01-02;1,5;2.5\n2024-01-03;1,6;2.6", "line 2, column 'B'.*one mark throughout"),
        (TOP + TOP, "line 3, column 'date': 'date' is not a date"),
        ("# 0.5 0.5\n0.1 0.2\n0.3 0.4", "line 1"),
        (TOP, "one row of prices"),
        ("date,A,B\n", "no rows of numbers"),
        ("\n \n", "is empty"),
        ("<!DOCTYPE html><p>Too many requests", "HTML"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "cannot be read as a workbook"),
        (b"A\n1\n\x81\x8d", "line 3.*encoding"),
    ],
)
def test_refusal(text, message, read):
    with pytest.raises(co.InputError, match=message):
        read(text, newest_first=False)


@pytest.mark.parametrize(
    ("text", "name", "readings"),
    [
        ("d,A\n01/02/2024,0.1\n02/01/2024,0.2", "date_order", {"mdy": [0.1, 0.2], "dmy": [0.2, 0.1]}),
        ("A;B\n1.234;-5\n-987;6", "decimal", {".": [1.234, -987], ",": [1234, -987]}),
        ("A\tB\n1,234\t-5\n-987\t6", "decimal", {".": [1234, -987], ",": [1.234, -987]}),
        ("7203,6758\n-0.1,0.2", "header_line", {1: [-0.1], 0: [7203, -0.1]}),
        ("-5,25\n7,5", "delimiter", {";": [-5.25, 7.5], ",": [-5, 7]}),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(text, name, readings, read):
    with pytest.raises(co.InputError, match=f"{name}=") as error:
        read(text, "returns")
    assert error.value.option == name
    for value, expected in readings.items():
        assert read(text, "returns", percent=False, **{name: value}).iloc[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "price"}, "Did you mean 'prices'"),
        ({"missing": "fill"}, "Unknown missing"),
        ({"columns": ["APPL"]}, "Did you mean 'AAPL'"),
        ({"columns": ["XOM", "xom"]}, "twice"),
        ({"columns": []}, "columns is empty"),
        ({"start": "01/02/2024"}, "such as 2024-01-31"),
        ({"end": "2024-13"}, "not a date"),
        ({"start": "2025"}, "runs from 2024-01-02 to 2024-02-02"),
        ({"sheet": "Prices"}, "not a workbook"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"delimiter": "ab"}, "delimiter must be"),
        ({"header_line": 99}, "no names on line 99"),
        ({"date_column": "Dat"}, "Did you mean 'Date'"),
    ],
)
def test_bad_option(options, message, prices, read):
    with pytest.raises(co.InputError, match=message):
        read(prices.to_csv(), **options)


def test_data_of_another_kind(prices, returns, read, check):
    check(read(prices.to_csv(), "returns", warns="look like prices.*kind=.prices"), prices, "returns")
    gross = 1 + co.simulate_market(200, 2, rng=0)
    check(read(gross.to_csv(), newest_first=False, warns="unrelated to the one before.*kind=.returns"), gross)
    read("A\n10.5\n10.6\n1060.0", newest_first=False, warns="line 4, column 'A': the price leaps")
    read("A (%)\n1.5\n-0.6", "returns", warns="seems to be in percent")
    read("A\n1.5%\n-0.6%\n0.7", "returns", warns="line 4, column 'A': '0.7' has no percent sign")


def test_unusual_numbers_are_read_as_the_kind_stated(read):
    assert read("A\n0.01\n1.5\n-0.2", "returns")["A"].tolist() == [0.01, 1.5, -0.2]
    assert read("A\n0.85\n0.86\n0.84", newest_first=False)["A"].tolist() == pytest.approx([1 / 85, -2 / 86])
    assert read("cash\n" + "0.0001\n0.00011\n" * 20, "returns").shape == (40, 1)


@pytest.mark.parametrize(
    "mark", ["", "#N/A", "null", ".", "-", " NaN ", "n/a", "#DIV/0!", "#N/A N/A", "None"]
)
@pytest.mark.parametrize("dated", [True, False])
def test_no_return_spans_a_missing_price(mark, dated, prices, read):
    prices.iloc[5, 0] = None
    text = prices.to_csv(na_rep=mark, index=dated)
    with pytest.raises(co.InputError, match=r"line 7.*column 'AAPL': the value is missing.*keep 21 of 23"):
        read(text, newest_first=False)
    result = read(text, missing="drop", newest_first=False, warns="dropped 2 rows")
    assert result.to_numpy().tolist() == (prices / prices.shift() - 1).dropna().to_numpy().tolist()
    assert len(read(text, columns="XOM", newest_first=False)) == 23


def test_row_of_missing_values_is_not_an_empty_line(read):
    with pytest.raises(co.InputError, match="line 3, column 'A': the value is missing"):
        read("A,B\n1.5,2.5\nNA,NA\n1.6,2.6", newest_first=False)
    read("A\n1.5\n\n1.6", newest_first=False, warns="line 3: skipped an empty line")


def test_absent_line_of_a_long_file_is_a_gap(prices, read):
    text = prices.stack().drop((prices.index[3], "XOM")).to_csv()
    with pytest.raises(co.InputError, match=r"no line \(2024-01-05\), column 'XOM'"):
        read(text)


def test_choice_of_assets_hides_no_gap_of_a_long_file(prices, read, check):
    text = prices.stack().drop((prices.index[3], "XOM")).to_csv()
    with pytest.raises(co.InputError, match=r"no line \(2024-01-05\), column 'XOM'"):
        read(text, columns="XOM")
    check(read(text, columns="AAPL"), prices[["AAPL"]])


def test_assets_that_follow_one_another_are_not_spliced(read):
    text = "date,ticker,price\n2024-01-02,A,8\n2024-01-03,A,10\n2024-01-04,B,50\n2024-01-05,B,60"
    with pytest.raises(co.InputError, match="Dropping rows would keep none"):
        read(text)
    assert read(text, columns="A", warns="Skipped the rows")["A"].tolist() == [0.25]


def test_drop_takes_the_return_across_an_empty_line(read):
    result = read(
        "A\n8\n10\n\n20\n30", missing="drop", newest_first=False, warns="line 4.*Dropped the returns across"
    )
    assert result["A"].tolist() == [0.25, 0.5]


@pytest.mark.parametrize(
    ("text", "said", "shape"),
    [
        ("probability,A\n0.75,0.01\n0.25,-0.02", "left out column 'probability'", (2, 1)),
        ("date,A,Volume\n2024-01-02,0.01,900\n2024-01-03,0.02,70", "left out column 'Volume'", (2, 1)),
        ("A,B,Total\n-1.5,2,0.5\n1,-4.5,-3.5", "'Total' is the sum of the others", (2, 3)),
        ("case,A\ncrash,-0.2\nboom,0.1\nAverage,-0.05", "line 4: 'Average' is read as data", (3, 1)),
        ("A,B\n1.5,-2.5\n-0.5,-99.99\n0.5,1.5", "line 3, column 'B': -99.99 is read as a number", (3, 2)),
        ("A,B\n0.1,-0.2\n-0.5,9999\n0.5,0.1", r"missing_values=\[9999", (3, 2)),
        ("10100,0.1\n10200,0.2\n10300,-0.3\n10400,0.4", "took column 1 for dates", (4, 1)),
    ],
)
def test_numbers_that_may_be_something_else(text, said, shape, read):
    assert read(text, "returns", warns=said).shape == shape


def test_numbers_that_only_resemble_something_else(read):
    assert read("BP,Total\n-1.5,2\n1,-4.5", "returns").shape == (2, 2)
    assert read("A\n-99\n-87\n120", "returns").shape == (3, 1)
    assert read("T,A\n1,-2\n-7,3\n0,5", "returns").shape == (3, 2)


def test_long_row_where_pandas_starts_a_chunk(read):
    header, row = ",".join(f"S{column}" for column in range(512)), "\n" + ",".join([".5"] * 512)
    with pytest.raises(co.InputError, match=r"line 1026, column 513: '0.5' has no name"):
        read(header + row * 1025 + ",.5" + row, "returns")


def test_return_that_overflows():
    with pytest.raises(co.InputError, match=r"line 4, column 'A'.*too far"):
        co.read_returns(io.StringIO("A\nNA\n1e-320\n5"), kind="prices")


def test_absent_weeks(prices, read):
    text = prices.drop(prices.index[4:16]).to_csv()
    assert len(read(text, warns="jump from 2024-01-05 to 2024-01-24")) == 11
    assert pd.Timestamp("2024-01-24") not in read(text, missing="drop", warns="were dropped").index


def test_empty_first_row_of_pct_change(prices, read, check):
    check(read((prices / prices.shift() - 1).to_csv(), "returns", warns="Skipped the rows.*1 in all"), prices)


def test_late_listings(market_data, check):
    path = market_data / "late_listings.csv.gz"
    with pytest.raises(
        co.InputError, match=r"'BABA'.*'FB'.*missing=.drop.* 895 of.* 896 of.*columns"
    ) as error:
        co.read_returns(path, kind="prices")
    start = re.search(r'start="(\S+)"', str(error.value))[1]
    complete = pd.read_csv(path, index_col=0, parse_dates=True).dropna()
    check(co.read_returns(path, kind="prices", start=start), complete)
    with pytest.warns(co.CvaroptWarning, match="dropped 6,230 rows"):
        check(co.read_returns(path, kind="prices", missing="drop"), complete)
