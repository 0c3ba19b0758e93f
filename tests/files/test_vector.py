import pandas as pd
import pytest

import cvaropt as co


@pytest.mark.parametrize(
    "text",
    [
        "ticker,weight\nAAPL,0.6\nNA,-0.4",
        "AAPL,0.6\nNA,-0.4",
        ",0\nAAPL,0.6\nNA,-0.4",
        "AAPL 0.6\nNA -0.4",
        "AAPL;0,6\nNA;-0,4",
        "weight\tasset\n60%\tAAPL\n(40%)\t NA ",
        "AAPL,NA\n0.6,-0.4",
        ",AAPL,NA\n0,0.6,-0.4",
        "date,AAPL,NA\n2024-01-02,0.6,-0.4",
        "Book of 31 January\nFund size,1000000\n\nSymbol,Weight\nAAPL,0.6\n\nNA,-0.4\n",
        "Name,Ticker,Sector,Weight\nApple Inc.,AAPL,Tech,0.6\nNational Bank,NA,Banks,-0.4",
        "ticker,side,weight\nAAPL,long,0.6\nNA,short,-0.4",
        ",ticker,weight\n0,AAPL,0.6\n1,NA,-0.4",
        "AAPL,0.6\r\nNA,-0.4\r\n".encode("utf-16"),
        pd.DataFrame({"weight": {"AAPL": 0.6, "NA": -0.4}}).to_parquet(),
    ],
    ids=lambda text: text if isinstance(text, str) else "bytes",
)
def test_named_numbers(text, read):
    assert read(text, "vector").to_dict() == {"AAPL": 0.6, "NA": -0.4}


@pytest.mark.parametrize("text", ["0.25\n0.75", "p\n0.25\n0.75", "0.25,0.75", "0,25\n0,75", "25%\n75%"])
def test_bare_numbers(text, read):
    result = read(text, "vector")
    assert result.tolist() == [0.25, 0.75]
    assert isinstance(result.index, pd.RangeIndex)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("AAPL,5", {"AAPL": 5}),
        ("ticker,shares\nAAPL,5", {"AAPL": 5}),
        ("AAPL\n5", {"AAPL": 5}),
        ("€\n5", {"€": 5}),
        ("€,$\n0.5,1.5", {"€": 0.5, "$": 1.5}),
        ("A,B\n100,200", {"A": 100, "B": 200}),
        ('A,"$1,500"\nB,"(250)"', {"A": 1500, "B": -250}),
        ("code,shares\n0005,100\n7203,200", {"0005": 100, "7203": 200}),
        ("scenario,p\n1,0.25\n2,0.75", {1: 0.25, 2: 0.75}),
        ("date,p\n31/01/2024,1", {pd.Timestamp("2024-01-31"): 1}),
        ("20240131,0.5\n20240201,0.5", {pd.Timestamp("2024-01-31"): 0.5, pd.Timestamp("2024-02-01"): 0.5}),
        ("285A,1\n7203,2\n6758,3", {"285A": 1, "7203": 2, "6758": 3}),
        ("S&P 500,5\nDAX 40,6", {"S&P 500": 5, "DAX 40": 6}),
        ("BP,0.7\nTotal,0.3", {"BP": 0.7, "Total": 0.3}),
    ],
)
def test_labels(text, expected, read):
    assert read(text, "vector").to_dict() == expected


def test_total_is_skipped(read):
    assert read("A,0.7\nB,0.3\nTotal,1", "vector", warns="line 3: skipped the total").to_dict() == {
        "A": 0.7,
        "B": 0.3,
    }


def test_labels_take_the_spelling_of_the_data(read):
    result = read("aapl,1\n0,2\nother,3", "vector", labels=["AAPL", 0])
    assert result.to_dict() == {"AAPL": 1, 0: 2, "other": 3}


def test_choice_of_column(read):
    text = "ticker,shares,value\nA,10,1500.5\nB,20,300"
    with pytest.raises(co.InputError, match=r"'shares', column 'value'.*value_column"):
        read(text, "vector")
    assert read(text, "vector", value_column="value").tolist() == [1500.5, 300]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,w\nA,half\nB,0.5", "line 2, column 'w': 'half'"),
        ("x,y\nA,half\nB,0.5", "line 2, column 'y': 'half'"),
        ("ticker,w\nA,\nB,0.5", "line 2, column 'w': the value is missing"),
        ("A,n/a\nB,0.5", "line 1, column 2: the value is missing"),
        ("A,0.5\nB,half", "line 2, column 2: 'half'"),
        ("A,B,C\n0.5,half,0.2", "line 2, column 'B': 'half'"),
        ("A,0.5\nB,0.2\nA,0.3", "line 3: 'A' is a duplicate"),
        ("A,A\n0.5,0.5", "'A' is a duplicate"),
        ("ticker,w,side\nA,0.6,Long\nB,0.4,Short", "line 3, column 'side'.*negative numbers"),
        ("A;1.500\nB;2.000", "decimal"),
    ],
)
def test_refusal(text, message, read):
    with pytest.raises(co.InputError, match=message):
        read(text, "vector")
