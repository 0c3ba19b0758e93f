"""Log returns, percents, codes for missing values, the order of rows, gaps and one file for each asset."""

import gzip
import io
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.errors import collected_warnings
from cvaropt.files.formats import delimited
from cvaropt.files.read import open_on_disk, read_history


def same(result, expected):
    pd.testing.assert_frame_equal(
        result, expected, rtol=1e-12, check_freq=False, check_index_type=False, check_column_type=False
    )


def test_log_returns(prices, read):
    logs = np.log(prices).diff()[1:]
    same(read(logs.to_csv(), "log_returns"), prices.pct_change()[1:])
    same(read((100 * logs).to_csv(), "log_returns", percent=True), prices.pct_change()[1:])
    read(logs.add_suffix(" log return").to_csv(), "returns", warns='kind="log_returns"')
    with pytest.raises(co.InputError, match="line 3, column 'A': 800 is no log return"):
        read("A\n-1\n800", "log_returns")


def test_percent_divides_once(read):
    assert read("A\n1.5\n-2%\n4", "returns", percent=True)["A"].tolist() == [0.015, -0.02, 0.04]
    assert read("A\n1.5\n-2", "losses", percent=True)["A"].tolist() == [-0.015, 0.02]
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["A", "B", "C"])
    book.active.append([0.015, 1.5, 1.5])
    book.active["A2"].number_format, book.active["B2"].number_format = "0.0%", '0.0"%"'
    book.save(file)
    assert read(file.getvalue(), "returns", percent=True).iloc[0].tolist() == pytest.approx([0.015] * 3)


def test_percents_are_noticed(returns, read):
    for table in (100 * returns, 100 * returns.reset_index(drop=True), (20 * returns).clip(-0.9)):
        read(table.to_csv(), "returns", warns="percent=True")
        read(table.to_csv(), "returns", percent=False)
    read((1e5 * returns).to_csv(), "returns")
    read((20 * returns).clip(-1).to_csv(index=False), "returns")


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("A,C\n0.1,0.2\n0.3,-99.990\n0.5,0.6", -99.99),
        ("A;C\n0,1;0,2\n0,3;-99,99\n0,5;0,6", ["-99.99"]),
        ("A;C\n0,1;0,2\n0,3;-99,990\n0,5;0,6", ["-99,99"]),
        ("A,C\n10%,20%\n30%,-99.99%\n50%,60%", [-99.99]),
        ("A,C\n0.1,0.2\n B ,C\n0.5,0.6", ["B", "C"]),
        ("A,C\n0.1,0.2\n0.3,0\n0.5,0.6", [0]),
        (pd.DataFrame({"A": [0.1, 0.3, 0.5], "C": [0.2, -99.99, 0.6]}, dtype="f4").to_parquet(), [-99.99]),
    ],
    ids=range(7),
)
def test_missing_values(text, codes, read):
    result = read(text, "returns", missing_values=codes, missing="drop", warns="dropped 1")
    np.testing.assert_allclose(result[["A", "C"]], [[0.1, 0.2], [0.5, 0.6]], rtol=1e-7)


def test_code_is_no_ticker_and_may_open_a_column(read):
    days = pd.bdate_range("2024-01-02", periods=62)
    lines = [f"{day:%F},C,20,{'C' if row < 60 else 0.25}" for row, day in enumerate(days)]
    with collected_warnings():
        text = io.StringIO("\n".join(["date,ticker,PRC,RET", *lines]))
        assert co.read_returns(text, kind="returns", missing_values="C").to_dict("list") == {
            "C": [0.25, 0.25]
        }


def test_newest_first(prices, read, check):
    backwards = prices[::-1].reset_index(drop=True)
    check(read(backwards.to_csv(index=False), newest_first=True), prices.reset_index(drop=True))
    for labelled in (backwards, backwards.rename(index="close {}".format)):
        check(read(labelled.to_csv(), newest_first=True), prices, labels=False)
        check(read(labelled.to_csv(), warns="top row counts as the oldest"), backwards, labels=False)
    check(read(prices[::-1].to_csv(), newest_first=True), prices)
    check(read(prices.to_csv(), newest_first=True, warns="dates run oldest first"), prices)
    result = read("A\n30\n20\n\n10\n8", newest_first=True, missing="drop", warns="line 4: skipped an empty")
    assert result["A"].tolist() == [0.25, 0.5]


@pytest.fixture
def weekend():
    """A stock that falls from 100 on Friday to 80 on Monday, beside a coin that is priced every day."""
    days = pd.date_range("2024-03-07", periods=6, name="date")
    return pd.DataFrame({"stock": [100, 100, None, None, 80, 84], "coin": [8, 10, 11, 12, 15, 18]}, days)


def test_calendars_that_differ(weekend, read):
    said = r"""every Monday.*-20.0% in 'stock', from 2024-03-08 to 2024-03-11.*missing="align\""""
    assert read(weekend.to_csv(), missing="drop", warns=said)["stock"].tolist() == pytest.approx([0, 0.05])
    result = read(weekend.to_csv(), missing="align", warns="dropped 2 of 6 rows")
    np.testing.assert_allclose(result, [[0, 0.25], [-0.2, 0.5], [0.05, 0.2]])
    assert result.index.day.tolist() == [8, 11, 12]


def test_history_applies_gaps_to_the_chosen_columns(weekend):
    history = read_history(io.StringIO(weekend[:-2].to_csv()), kind="prices")
    assert (history.last_prices().name.day, history.last_prices().tolist()) == (8, [100, 10])
    history = read_history(io.StringIO(weekend.to_csv()), kind="prices")
    same(history.returns(columns=["coin"]), weekend[["coin"]].pct_change()[1:])
    dropped, aligned = history.returns_by_column("drop"), history.returns_by_column("align")
    assert dropped.count().tolist() == [2, 5]
    assert aligned["stock"].dropna().tolist() == pytest.approx([0, -0.2, 0.05])
    assert history.last_prices().tolist() == [84, 18]
    with pytest.raises(co.InputError, match="line 4"):
        history.returns_by_column()
    with pytest.raises(co.InputError, match="no last prices"):
        read_history(io.StringIO("A\n0.1"), kind="returns").last_prices()


def test_ragged(prices, read):
    prices.iloc[:4, 0] = prices.iloc[-6:, 1] = np.nan
    expected = (prices / prices.shift() - 1)[1:]
    with pytest.raises(co.InputError, match="ragged=True"):
        read(prices.to_csv())
    same(read(prices.to_csv(), ragged=True), expected)
    same(read(expected.to_csv(), "returns", ragged=True), expected)
    assert read(prices.to_csv(), ragged=True, end="2024-01-08", warns="left out 'AAPL'").shape == (4, 2)
    prices.iloc[9, 2] = np.nan
    with pytest.raises(co.InputError, match=r"line 11 .*column 'XOM'"):
        read(prices.to_csv(), ragged=True)
    same(
        read(prices.to_csv(), ragged=True, missing="drop", warns="dropped 2"),
        expected.drop(prices.index[9:11]),
    )
    rest = prices.drop(prices.index[9])
    same(
        read(prices.to_csv(), ragged=True, missing="align", warns="dropped 1"), (rest / rest.shift() - 1)[1:]
    )


def test_ragged_columns_between_spaces_do_not_shift(read):
    with pytest.raises(co.InputError, match="line 2 has fewer than 3 fields"):
        read("date A B\n2024-01-02     9.5\n2024-01-03 1.5 9.6\n2024-01-04 1.6 9.7", ragged=True)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("returns", {"missing": "align"}),
        ("prices", {"percent": True}),
        ("returns", {"percent": "yes"}),
        ("returns", {"missing_values": [None]}),
    ],
)
def test_options_that_do_not_fit(kind, options, prices, read):
    with pytest.raises(co.InputError) as error:
        read(prices.to_csv(), kind, **options)
    assert [error.value.option] == list(options)


@pytest.fixture
def files(prices, tmp_path):
    """One asset in each file, each written in another way."""
    folder = tmp_path / "private folder"
    folder.mkdir()
    paths = [folder / name for name in ("AAPL.csv.gz", "Nestlé.xlsx", "XOM.txt")]
    paths[0].write_bytes(gzip.compress(prices["AAPL"].rename("Close").to_csv().encode()))
    prices["Nestlé"].rename("Kurs").to_excel(paths[1])
    prices["XOM"][::-1].to_csv(paths[2], sep=";", decimal=",", date_format="%d.%m.%Y", header=False)
    return paths


def test_one_file_for_each_asset(files, prices, check):
    folder = files[0].parent
    check(co.read_returns(files[::-1], kind="prices"), prices.iloc[:, ::-1])
    check(co.read_returns(folder.glob("*"), kind="prices"), prices)
    (folder / "README.md").touch()
    with pytest.warns(co.CvaroptWarning, match="^private folder: left out 'README.md'"):
        check(co.read_returns(folder, kind="prices"), prices)
    (folder / "BRK.B.csv").write_text("damaged")
    check(
        co.read_returns(folder, kind="prices", columns="xom", start="2024-02"),
        prices.loc["2024-02":, ["XOM"]],
    )
    with pytest.raises(co.InputError, match=r"BRK\.B\.csv has no rows of numbers"):
        co.read_returns(folder, kind="prices")


def test_files_with_other_dates(files, prices, check):
    prices["XOM"].drop(prices.index[3]).to_csv(files[2])
    with pytest.raises(co.InputError, match=r"XOM.txt, no line \(2024-01-05\)"):
        co.read_returns(files, kind="prices")
    check(co.read_returns(files, kind="prices", missing="align"), prices.drop(prices.index[3]))


def test_files_that_cannot_be_lined_up(files, prices):
    for table, message in [
        (prices, "must hold one asset"),
        (prices[["XOM"]].reset_index(drop=True), "no dates"),
    ]:
        table.to_csv(files[2])
        with pytest.raises(co.InputError, match=f"XOM.txt.*{message}"):
            co.read_returns(files, kind="prices")
    with pytest.raises(co.InputError, match="would both be the asset 'AAPL'"):
        co.read_returns([files[0], files[0].with_name("AAPL.csv")], kind="prices")


def test_store_is_loaded_to_be_converted(returns, tmp_path):
    np.save(path := tmp_path / "scenarios.npy", 100 * returns.to_numpy())
    assert open_on_disk(path, kind="returns", percent=True) is None
    np.testing.assert_allclose(co.read_returns(path, kind="returns", percent=True), returns)


@pytest.mark.parametrize("name", ["=1+1", "-5", "@x", "+A"])
def test_name_that_was_kept_from_being_a_formula(name, read):
    assert read(f"asset,weight\n'{name},0.25\n''{name},0.5\n'B,0.25", "vector").index.tolist() == [
        name,
        f"'{name}",
        "'B",
    ]
    assert read(f"'{name},B\n0.1,0.2", "returns").columns.tolist() == [name, "B"]


def test_untidy_workbook_gives_no_warning_of_a_library(read):
    book, file, untidy = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["A", "B"], [0.1, 0.2], [0.3], [0.5, 0.6, " "]):
        book.active.append(row)
    book.save(file)
    changes = {
        rb"<cellStyles.*</cellStyles>": b"",
        b"</worksheet>": b'<extLst><ext uri="x"/></extLst></worksheet>',
    }
    with zipfile.ZipFile(file) as source, zipfile.ZipFile(untidy, "w") as target:
        for member in source.namelist():
            content = source.read(member)
            for old, new in changes.items():
                content = re.sub(old, new, content)
            target.writestr(member, content)
    result = read(untidy.getvalue(), "returns", missing="drop", warns="dropped 1")
    assert result.to_numpy().tolist() == [[0.1, 0.2], [0.5, 0.6]]


@pytest.mark.parametrize("late", ["7", "7.5", "$7"])
def test_column_that_changes_far_down_a_large_file(late, read, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK_CELLS", 300)
    stamps = 1_700_000_000_000_000_000 + 1000 * np.arange(501)
    lines = [f"{stamp},{row % 5 - 2 if row < 500 else late}" for row, stamp in enumerate(stamps)]
    result = read("\n".join(["timestamp,A", *lines]), "returns", percent=False)
    assert result["A"].tolist() == [row % 5 - 2 for row in range(500)] + [float(late.lstrip("$"))]
    assert (result.index == pd.to_datetime(stamps)).all()


@pytest.mark.parametrize("mark", ["", ".", "-", "NA"])
def test_gap_in_a_later_chunk_gives_no_warning_of_pandas(mark, tmp_path):
    header, row = ",".join(f"S{column}" for column in range(512)), "\n" + ",".join(["0"] * 512)
    (tmp_path / "wide.csv").write_text(header + row * 2100 + f"\n{mark}" + row[2:])
    assert len(co.read_returns(tmp_path / "wide.csv", kind="returns", missing="drop")) == 2100


def test_reader_leaves_the_warning_filters_alone():
    sources = (path.read_text(encoding="utf-8") for path in Path(delimited.__file__).parents[1].rglob("*.py"))
    assert not any(warnings.catch_warnings.__name__ in source for source in sources)
