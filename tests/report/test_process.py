"""Writing a page leaves the process as it found it, and does not depend on it."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

import cvaropt as co
from cvaropt.report.document import Chart, Display
from cvaropt.report.svg import drawn
from cvaropt.report.writing import document_of

RETURNS = co.sample_returns().iloc[-300:].rename(columns={"WTI": "原油"})
USERS_STYLE = {
    "font.size": 30,
    "font.family": "serif",
    "text.usetex": True,
    "text.color": "white",
    "axes.facecolor": "black",
    "axes.formatter.use_mathtext": True,
    "svg.fonttype": "path",
    "svg.image_inline": False,
    "timezone": "Pacific/Auckland",
}


@pytest.fixture(scope="module")
def results():
    wide = co.simulate_market(60, 40, rng=0)
    return [
        co.optimize(RETURNS),
        co.forecast(RETURNS["NASDAQ"], 0.9, "riskmetrics", window=200),
        co.frontier(wide, [co.Bounds(0, 0.04)], points=2),
    ]


def test_pages_are_the_same_from_threads_and_under_the_users_style(results, tmp_path):
    def write(number):
        return co.write_report(results[number], tmp_path / f"{number}.html").read_bytes()

    alone = [*map(write, range(len(results)))]
    with matplotlib.rc_context(USERS_STYLE), ThreadPoolExecutor(len(results)) as pool:
        before = matplotlib.rcParams.copy(), list(warnings.filters)
        assert list(pool.map(write, range(len(results)))) == alone
        assert (matplotlib.rcParams.copy(), warnings.filters) == before


def test_drawing_sets_no_global_even_for_a_moment(results, monkeypatch):
    """Setting one and putting it back is what goes wrong between threads."""
    sections = [section for result in results for section in document_of(result, Display()).sections]
    charts = [block for section in sections for block in section.blocks if isinstance(block, Chart)]
    assert len(charts) >= 6

    callers = set()

    def watched(function):
        def call(*arguments, **options):
            callers.add(sys._getframe(1).f_globals["__name__"].partition(".")[0])
            return function(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        patch.setattr(warnings, "catch_warnings", watched(warnings.catch_warnings))
        patch.setattr(warnings, "filterwarnings", watched(warnings.filterwarnings))
        patch.setattr(matplotlib.RcParams, "__setitem__", watched(matplotlib.RcParams.__setitem__))
        assert all(map(drawn, charts))
    assert not callers & {"cvaropt", "matplotlib"}
