"""Each form in which people save a table gives the numbers of the table."""

import codecs

import pandas as pd
import pytest

import cvaropt as co


def written(table, form, **options):
    return table.map(form).to_csv(**options)


def european(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def with_line(text, place, line):
    lines = text.splitlines()
    lines.insert(place, line)
    return "\n".join(lines)


FORMS = {
    "clean": lambda t: t.to_csv(),
    "utf-8 with a mark": lambda t: t.to_csv().encode("utf-8-sig"),
    "utf-16": lambda t: t.to_csv(sep="\t").encode("utf-16"),
    "utf-16 big-endian": lambda t: codecs.BOM_UTF16_BE + t.to_csv().encode("utf-16-be"),
    "utf-16 without a mark": lambda t: t.to_csv().encode("utf-16-le"),
    "utf-32": lambda t: t.to_csv().encode("utf-32"),
    "windows line ends": lambda t: t.to_csv(lineterminator="\r\n"),
    "doubled line ends": lambda t: t.to_csv(lineterminator="\r\r\n"),
    "mac line ends": lambda t: t.to_csv(lineterminator="\r"),
    "semicolons": lambda t: t.to_csv(sep=";"),
    "tabs": lambda t: t.to_csv(sep="\t"),
    "bars": lambda t: t.to_csv(sep="|"),
    "aligned with spaces": lambda t: t.reset_index().to_string(index=False),
    "excel's sep line": lambda t: "sep=;\n" + t.to_csv(sep=";"),
    "all quoted": lambda t: t.to_csv(quoting=1),
    "spaces round cells": lambda t: t.to_csv().replace(",", " , "),
    "decimal commas": lambda t: t.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda t: t.to_csv(decimal=","),
    "thousands commas": lambda t: written(t, "{:,}".format),
    "thousands dots": lambda t: written(t, european, sep=";"),
    "thousands spaces": lambda t: written(t, lambda x: european(x).replace(".", "\u202f"), sep=";"),
    "thousands apostrophes": lambda t: written(t, lambda x: f"{x:,}".replace(",", "’"), sep=";"),
    "dollars and brackets": lambda t: written(t, lambda x: f"${x:,}" if x > 0 else f"(${-x:,})"),
    "euros": lambda t: written(t, lambda x: european(x) + "\xa0€", sep=";"),
    "currency codes": lambda t: written(t, "CHF {}".format),
    "percents": lambda t: written(t, lambda x: f"{100 * x:.4f}%"),
    "percents with commas": lambda t: written(t, lambda x: f"{100 * x:+.4f} %".replace(".", ","), sep="\t"),
    "typographic minus": lambda t: written(t, lambda x: str(x).replace("-", "−")),
    "trailing minus": lambda t: written(t, lambda x: f"{x}" if x > 0 else f"{-x}-"),
    "exponents": lambda t: written(t, "{:.8E}".format),
    "title": lambda t: "Closing prices; daily, in 2024\n\n" + t.to_csv(),
    "title of two lines in quotes": lambda t: '"Closing\nprices"\n' + t.to_csv(),
    "title with a stray quotation mark": lambda t: 'From the 5" disk\n' + t.to_csv(),
    "quoted after a space": lambda t: t.to_csv(quoting=1).replace(",", ", "),
    "no last line end": lambda t: t.to_csv().rstrip(),
    "dos end of file": lambda t: t.to_csv() + "\x1a",
    "padded title": lambda t: "Report,,,\n,,,\n" + t.to_csv(),
    "notes with numbers": lambda t: "Start Date,2024-01-02\nRows,24\nRate,0.05\n\n" + t.to_csv(),
    "a date as the title": lambda t: "2024-03-01\n" + t.to_csv(),
    "groups over the names": lambda t: "Details,Values,,\n" + t.to_csv(),
    "code fence": lambda t: f"```csv\n{t.to_csv()}```\n",
    "empty rows": lambda t: with_line(with_line(t.to_csv(), 4, ",,,"), 9, "  ") + "\n,,,\n\n",
    "trailing empty columns": lambda t: "".join(f"{line},,\n" for line in t.to_csv().splitlines()),
    "leading empty column": lambda t: "".join(f",{line}\n" for line in t.to_csv().splitlines()),
    "date last": lambda t: t.assign(DATE=t.index).to_csv(index=False),
    "unnamed date column": lambda t: t.rename_axis(None).to_csv(),
    "row numbers and dates": lambda t: t.reset_index().to_csv(),
    "row numbers saved twice": lambda t: t.reset_index().rename_axis("Unnamed: 0").reset_index().to_csv(),
    "newest first": lambda t: t[::-1].to_csv(),
    "long": lambda t: t.stack().rename_axis(["date", "ticker"]).rename("value").to_csv(),
    "long by asset": lambda t: t.unstack().rename_axis(["x", "y"]).rename("z").to_csv(sep=";", decimal=","),
    "long without a header": lambda t: t.stack().to_csv(header=False),
}
DATE_FORMATS = [
    *("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%y", "%Y%m%d", "%d%m%Y"),
    *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%d%b%Y", "%a, %d %b %Y", "%Y年%m月%d日", "%Y-%m-%d 00:00:00"),
    *("%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 12:00:00 AM"),
]


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize("form", FORMS)
def test_form(form, kind, request, read, check):
    table = request.getfixturevalue(kind)
    check(read(FORMS[form](table), kind), table, kind)


@pytest.mark.parametrize("form", DATE_FORMATS)
def test_date_format(form, prices, read, check):
    check(read(prices[::-1].to_csv(date_format=form)), prices)


@pytest.mark.parametrize(("origin", "unit"), [("1899-12-30", "D"), ("1970", "s"), ("1970", "ms")])
def test_counted_dates(origin, unit, prices, read, check):
    counts = (prices.index - pd.Timestamp(origin)) // pd.Timedelta(1, unit)
    check(read(prices.set_axis(counts).to_csv()), prices)
    check(read(prices.set_axis(counts).rename_axis("x").to_csv(), warns="column 'x' for dates"), prices)


@pytest.mark.parametrize("form", ["%Y-%m", "%Y%m", "%b-%y", "%B %Y", "%m/%Y"])
def test_months(form, prices, read, check):
    monthly = prices.set_axis(pd.date_range("1998-07", periods=24, freq="MS", name="Month"))
    check(read(monthly[::-1].to_csv(date_format=form)), monthly)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("step", ["MS", "QS"])
def test_first_days_of_months(form, step, prices, read, check):
    table = prices.set_axis(pd.date_range("1998-07", periods=24, freq=step, name="Date"))
    check(read(table.to_csv(date_format=form)), table)
    with pytest.raises(co.InputError, match="date_order"):
        read(table[:2].to_csv(date_format=form))


def test_serial_dates_with_a_time_of_day(prices, read, check):
    table = prices.set_axis(prices.index + pd.Timedelta(16, "h"))
    serials = (table.index - pd.Timestamp("1899-12-30")) / pd.Timedelta(1, "D")
    check(read(table.set_axis(serials).rename_axis("x").to_csv(), warns="column 'x' for dates"), table)


def test_months_in_other_languages(read):
    result = read("Date;A\n3 déc. 2023;0,3\n2. März 2023;0,2\n1 de enero de 2023;0,1", "returns")
    assert result.index.strftime("%F").tolist() == ["2023-01-01", "2023-03-02", "2023-12-03"]


def test_two_digit_years_stay_in_order(read):
    result = read("date,A\n12/31/62,0.1\n12/31/99,0.2\n12/31/24,0.3", "returns")
    assert result.index.year.tolist() == [1962, 1999, 2024]


def test_date_in_several_columns(prices, read, check):
    days = prices.index
    check(read(prices.assign(Year=days.year, Month=days.month, Day=days.day).to_csv(index=False)), prices)
    result = read("Date,Time,A\n2024-01-02,16:00,0.2\n2024-01-02,9:30,0.1", "returns")
    assert result["A"].to_dict() == {
        pd.Timestamp("2024-01-02 09:30"): 0.1,
        pd.Timestamp("2024-01-02 16:00"): 0.2,
    }


def test_hour_that_repeats_when_the_clocks_go_back(read):
    result = read("time,A\n2024-11-03 01:30-04:00,0.1\n2024-11-03 01:30-05:00,0.2", "returns")
    assert result.index.hour.tolist() == [5, 6]


def test_code_pages(prices, read, check):
    check(read(prices.to_csv().encode("cp1252"), warns="Windows-1252.*Nestlé.*encoding"), prices)
    russian = prices.set_axis(["Газпром", "Лукойл", "Сбер"], axis=1)
    check(read(russian.to_csv().encode("cp1251"), encoding="cp1251"), russian)


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("width", [1, 3])
def test_no_dates(kind, header, numbered, width, request, read, check):
    table = request.getfixturevalue(kind).reset_index(drop=True).iloc[:, :width]
    result = read(table.to_csv(header=header, index=numbered), kind, newest_first=False)
    check(result, table if header else table.set_axis(range(width), axis=1), kind)


@pytest.mark.parametrize("header", [True, False])
def test_one_column_with_decimal_commas(header, returns, read, check):
    text = returns[["XOM"]].to_csv(sep=";", decimal=",", index=False, header=header)
    check(read(text, "returns"), returns[["XOM"]], "returns", labels=False)


@pytest.mark.parametrize("name", ["scenario", "#", "No.", "t", "Index"])
def test_row_numbers_are_no_asset(name, returns, read, check):
    table = returns.set_axis(pd.RangeIndex(1, 24, name=name))
    check(read(table.to_csv(), "returns"), table, "returns")


def test_row_numbers_under_another_name(returns, read, check):
    table = returns.set_axis(pd.RangeIndex(1, 24, name="draw"))
    check(read(table.to_csv(), "returns", warns="column 'draw'.*date_column=.none"), table, "returns")
    assert read(table.to_csv(), "returns", date_column="none", warns="look like prices").shape == (23, 4)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    "names", [["T", "LOW", "OPEN"], ["Index", "DAY", "NA"], ["Stock", "Fund", "N"], ["=A1", "a,b", "<b>"]]
)
def test_tickers_that_are_also_words(names, dated, prices, read, check):
    table = (prices if dated else prices.reset_index(drop=True)).set_axis(names, axis=1)
    check(read(table.to_csv(index=dated), newest_first=False), table)


def test_numbers_as_names(returns, read, check):
    tokyo = returns.set_axis(["7203", "6758", "0005"], axis=1)
    check(read(tokyo.to_csv(), "returns"), tokyo, "returns")
    check(read(tokyo.stack().rename_axis(["date", "code"]).to_csv(), "returns"), tokyo, "returns")
    check(read(tokyo.stack().rename_axis(["date", "id"]).to_csv(), "returns"), tokyo, "returns")
    unnamed = returns.reset_index(drop=True).set_axis(["0", "1", "2"], axis=1)
    for index in (True, False):
        check(read(unnamed.to_csv(index=index), "returns"), unnamed, "returns")


def test_first_row_of_whole_prices_is_data(read):
    assert read("100,200\n125.0,150.0\n", newest_first=False).to_numpy().tolist() == [[0.25, -0.25]]


def test_numpy_and_r_headers(read):
    assert read("# A B\n1.0e-02 2.0e-02\n", "returns").to_dict("list") == {"A": [0.01], "B": [0.02]}
    result = read('"A" "B"\n"2024-01-02" 0.01 0.02\n', "returns", warns="one name short")
    assert result.to_dict("list") == {"A": [0.01], "B": [0.02]}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda t: t.to_csv() + "Total,1.5,2.5,3.5\n", "line 26: the table ends before 'Total"),
        (lambda t: t.to_csv() + "\nSource: a vendor\nNo warranty\n", "line 27: the table ends"),
        (lambda t: with_line(t.to_csv(), 1, ",USD,CHF,USD"), "line 2: skipped 'USD CHF USD'"),
        (lambda t: t.assign(Remarks="checked").to_csv(), "left out the text in column 'Remarks'"),
        (lambda t: t.sample(frac=1, random_state=0).to_csv(), "out of order"),
    ],
)
def test_what_is_skipped_or_moved_is_said(change, said, prices, read, check):
    check(read(change(prices), warns=said), prices)


def quotes(prices):
    fields = {"Open": prices + 3, "High": prices + 5, "Low": prices - 2, "Close": prices + 1}
    fields |= {"Adj Close": prices, "Volume": (prices * 1000).round()}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"])


@pytest.mark.parametrize(
    "layout",
    [
        lambda q: q,
        lambda q: q.swaplevel(axis=1).sort_index(axis=1),
        lambda q: q.rename_axis([None, None], axis=1),
        lambda q: q.stack(future_stack=True),
        lambda q: q.set_axis([f"{ticker}.{field}" for field, ticker in q.columns], axis=1),
    ],
)
def test_quotes_of_several_stocks(layout, prices, read, check):
    check(read(layout(quotes(prices)).to_csv(), warns="used 'Adj Close'"), prices)


def test_quotes_of_one_stock(prices, read, check):
    check(read(quotes(prices[["XOM"]]).to_csv(), warns="used 'Adj Close'"), prices[["XOM"]])
    table = quotes(prices).xs("XOM", axis=1, level=1)
    check(read(table.to_csv(), warns="used 'Adj Close'"), table[["Adj Close"]])
    check(read(table.drop(columns="Adj Close").to_csv(), warns="no adjusted close"), table[["Close"]])
    check(read(table.to_csv(), value_column="open"), table[["Open"]])
    check(read(table.to_csv(), columns=["High", "Low"]), table[["High", "Low"]])


def test_bloomberg_export(prices, read, check):
    top = "Start Date,1/2/2024\nEnd Date,2/2/2024\n\n,AAPL,Nestlé,XOM\n,Last Price,Last Price,Last Price\n"
    check(read(top + "Dates,PX_LAST,PX_LAST,PX_LAST\n" + prices.to_csv(header=False)), prices)


def test_losses_are_negated(returns, read, check):
    check(read((-returns).to_csv(), "losses"), returns, "returns")


def test_selection(prices, read, check):
    result = read(prices[::-1].to_csv(), columns=["xom ", "AAPL"], start="2024-01-10", end="2024-01")
    check(result, prices.loc["2024-01-10":"2024-01-31", ["XOM", "AAPL"]])


def test_forms_that_first_appear_far_down(read):
    lines = [f"{row};{row % 7 + 1}" for row in range(1, 400)]
    result = read("\n".join(["row;A", *lines, "400;1.234;;", "401;2,5"]), "returns")
    assert result["A"].tolist()[-2:] == [1234.0, 2.5]


def test_every_bit_of_a_float_is_read(read, check):
    table = co.simulate_market(500, 4, rng=0)
    check(read(table.to_csv(index=False), "returns"), table, "returns")
