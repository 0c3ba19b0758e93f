"""Sources, compression, workbooks, Parquet, .npy and the limits on size."""

import bz2
import gzip
import io
import lzma
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.files.formats import limits
from cvaropt.files.formats.encoding import decode_text
from cvaropt.files.read import open_on_disk


def open_scenarios(source, **options):
    """As the command line does: on disk where possible, and else in memory."""
    stored = open_on_disk(source, **options)
    return co.read_returns(source, **options) if stored is None else stored


def zipped(*contents, names=("a.csv", "b.csv")):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in zip(names, contents, strict=False):
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def rows_of(table):
    return [["Date", *table.columns], *map(list, table.itertuples())]


def saved(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression(pack, prices, read, check):
    packed = pack(prices.to_csv().encode())
    check(read(packed), prices)
    with pytest.raises(co.InputError, match="cannot be read as a compressed file"):
        read(packed[:-30])


def test_sources(prices, tmp_path, monkeypatch, check):
    path = tmp_path / "prices (1).XLS"
    prices.to_csv(path)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(path.read_bytes()))))
    with path.open(encoding="utf-8") as text, path.open("rb") as binary:
        for source in (path, str(path), text, binary, "-"):
            check(co.read_returns(source, kind="prices"), prices)


def test_bad_sources(tmp_path):
    (tmp_path / "prices.csv").touch()
    (tmp_path / "empty").mkdir()
    for source, message in [
        (tmp_path / "price.csv", "Did you mean .*prices.csv"),
        (tmp_path / "empty", "folder without CSV"),
        ((tmp_path / "prices.csv").as_uri(), "is a URL"),
        ("A\n1\n2", "io.StringIO"),
        ([1, 2], "must be a path"),
        ([], "list of files is empty"),
        (io.BytesIO(zipped("1", "2")), "holds 2 files"),
    ]:
        with pytest.raises(co.InputError, match=message):
            co.read_returns(source, kind="prices")


def test_decode_text():
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        assert decode_text('name = "é"'.encode(encoding), "mandate") == 'name = "é"'


SHEETS = {
    "clean": rows_of,
    "title and offset": lambda t: [["Report"], [], *([None, *row, None] for row in rows_of(t))],
    "newest first": lambda t: rows_of(t[::-1]),
    "empty row": lambda t: [*rows_of(t)[:5], [" "], *rows_of(t)[5:]],
    "numbers as text": lambda t: rows_of(t.map(lambda x: str(x).replace(".", ","))),
    "dates as text": lambda t: rows_of(t.set_axis(t.index.strftime("%d/%m/%Y"))),
    "compact dates": lambda t: rows_of(t.set_axis(t.index.strftime("%Y%m%d").astype(int))),
    "serial dates": lambda t: rows_of(t.set_axis((t.index - pd.Timestamp("1899-12-30")).days)),
    "long": lambda t: [["date", "ticker", "value"], *([*key, value] for key, value in t.stack().items())],
}


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize("form", SHEETS)
def test_workbook(form, kind, request, read, check):
    table = request.getfixturevalue(kind)
    check(read(workbook(Notes=[["Read me"]], Data=SHEETS[form](table)), kind), table, kind)


def test_choice_of_sheet(prices, read, check):
    content = workbook(Old=rows_of(prices + 1), New=rows_of(prices))
    with pytest.raises(co.InputError, match=r"'Old', 'New'.*sheet"):
        read(content)
    for sheet in ("New", "new", 2, "2"):
        check(read(content, sheet=sheet), prices)


@pytest.mark.parametrize(
    ("cell", "fault"), [(True, "not a number"), ("#REF!", "missing"), ("=B2", "missing")]
)
def test_workbook_fault_names_its_cell(cell, fault, prices, read):
    rows = rows_of(prices)
    rows[4][3] = cell
    with pytest.raises(co.InputError, match=f"row 5.*column 'XOM'.*{fault}"):
        read(workbook(Data=rows))


def test_merged_header_of_two_levels(prices, read, check):
    buffer = io.BytesIO()
    pd.concat({"Close": prices + 1, "Adj Close": prices}, axis=1, names=["Price", "Ticker"]).to_excel(buffer)
    check(read(buffer.getvalue(), warns="used 'Adj Close'"), prices)


@pytest.mark.parametrize(
    "layout",
    [
        lambda t: t,
        lambda t: t.reset_index().convert_dtypes(),
        lambda t: t.tz_localize("Asia/Tokyo")[::-1],
        lambda t: t.set_axis(t.index.date),
        lambda t: t.stack().rename_axis(["date", "ticker"]).to_frame("price"),
        lambda t: pd.concat({"Close": t}, axis=1),
    ],
)
def test_parquet(layout, prices, read, check):
    check(read(layout(prices).to_parquet()), prices)


def test_parquet_without_pyarrow(prices, read, monkeypatch):
    content = prices.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(co.InputError, match="pip install pyarrow"):
        read(content)


@pytest.fixture
def folder(returns, tmp_path):
    table = returns.reset_index().assign(scenario=range(23))
    folder = tmp_path / "run [1]"
    folder.mkdir()
    for part in range(12):
        table[2 * part : 2 * part + 2].to_parquet(folder / f"part.{part}.parquet", index=False)
    return folder


def test_folder(folder, returns, check):
    check(co.read_returns(folder, kind="returns"), returns, "returns")
    lazy = open_scenarios(folder, kind="returns")
    assert lazy.columns.tolist() == returns.columns.tolist()
    check(lazy.compute(scheduler="sync"), returns, "returns", labels=False)
    chosen = open_scenarios(folder, kind="returns", columns=["xom"]).compute(scheduler="sync")
    check(chosen, returns[["XOM"]], "returns", labels=False)


def test_folder_of_losses_stays_on_disk(folder, returns, check):
    check(open_scenarios(folder, kind="losses").compute(scheduler="sync"), -returns, "returns", labels=False)


@pytest.mark.parametrize("path", ["{}.parquet", "ticker={}/part.0.parquet"])
def test_files_of_one_asset_each_are_not_stacked(path, returns, tmp_path, check):
    for name, column in returns.items():
        (tmp_path / path.format(name)).parent.mkdir(exist_ok=True)
        column.to_frame("return").to_parquet(tmp_path / path.format(name))
    for door in (co.read_returns, open_scenarios):
        check(door(tmp_path, kind="returns"), returns, "returns")


def test_asset_that_lists_late_is_not_stacked(tmp_path):
    series = pd.DataFrame({"return": 0.01}, pd.bdate_range("2020", periods=900, name="date"))
    series.to_parquet(tmp_path / "OLD.parquet")
    series[800:].to_parquet(tmp_path / "NEW.parquet")
    with pytest.raises(co.InputError, match="'NEW' \\(800\\)"):
        open_scenarios(tmp_path, kind="returns")


def test_other_files_beside_a_parquet_table(returns, tmp_path, check):
    returns.to_parquet(tmp_path / "part.0.parquet")
    (tmp_path / "notes.txt").touch()
    with pytest.warns(co.CvaroptWarning, match=r"left out 'notes\.txt'"):
        check(co.read_returns(tmp_path, kind="returns"), returns, "returns")


def test_files_of_several_assets_on_the_same_dates(returns, tmp_path):
    for name in "ab":
        returns.to_parquet(tmp_path / f"{name}.parquet")
    with pytest.raises(co.InputError, match=r'must hold one asset.*date_column="none"'):
        open_scenarios(tmp_path, kind="returns")


def test_csv_needs_no_pyarrow():
    code = (
        "import io, sys; sys.modules['pyarrow'] = None; import cvaropt as co;"
        "print(co.read_returns(io.StringIO('d,A\\n2024-01-02,8\\n2024-01-03,10'), kind='prices').iat[0, 0])"
    )
    root = Path(co.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == "0.25"


def test_folder_refusals(folder, returns, monkeypatch):
    with pytest.raises(co.InputError, match=r"start.*cannot be applied"):
        open_scenarios(folder, kind="returns", start="2024")
    monkeypatch.setitem(sys.modules, "dask.dataframe", None)
    with pytest.raises(co.InputError, match="needs Dask"):
        open_scenarios(folder, kind="returns")
    returns.assign(scenario=1, GOLD=0.0).to_parquet(folder / "part.12.parquet")
    with pytest.raises(co.InputError, match="differ in the column 'GOLD'"):
        open_scenarios(folder, kind="returns")


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_npy(dtype, order, returns, tmp_path, monkeypatch):
    array, path = np.array(returns, dtype=dtype, order=order), tmp_path / "scenarios.npy"
    np.save(path, array)
    np.testing.assert_array_equal(open_scenarios(path, kind="losses"), -array)
    np.testing.assert_array_equal(open_scenarios(path, kind="returns", columns=["2"]), array[:, [2]])
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    mapped = open_scenarios(path, kind="returns")
    assert isinstance(mapped, np.memmap)
    assert not mapped.flags.writeable
    np.testing.assert_array_equal(mapped, array, strict=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.array([{}], dtype=object)), "never unpickled"),
        (pickle.dumps([1.0]), "a pickle"),
        (saved(np.zeros((2, 2, 2))), "not shape"),
        (saved(np.zeros(2)).replace(b"shape", b"sh\\pe"), "damaged"),
        (saved(np.zeros((9, 2)))[:-8], "cannot be read as a .npy file"),
    ],
    ids=["objects", "pickle", "cube", "stray escape", "cut short"],
)
def test_bad_npy(content, message, tmp_path):
    (tmp_path / "a.npy").write_bytes(content)
    for door in (co.read_returns, open_scenarios):
        with pytest.raises(co.InputError, match=message):
            door(tmp_path / "a.npy", kind="returns")


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: gzip.compress(gzip.compress(data)),
        zipped,
        lambda data: zipped("", data, names=("[Content_Types].xml", "xl/sharedStrings.xml")),
        lambda data: pd.DataFrame({"A": np.zeros(len(data))}).to_parquet(),
    ],
)
def test_file_that_expands_hugely(pack, read, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**16)
    with pytest.raises(co.InputError, match="expands to more than 200 times"):
        read(pack(b"0\n" * 2**20))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_size_limits(limit, prices, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    for content in (prices.to_csv().encode(), prices.to_parquet(), saved(prices.to_numpy())):
        (tmp_path / "prices").write_bytes(content)
        with pytest.raises(co.InputError, match=r"over the (size )?limit"):
            co.read_returns(tmp_path / "prices", kind="prices")
