import contextlib
import io

import pytest

import cvaropt as co
from cvaropt.results import printable


def stream(encoding):
    return contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding))


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_result_prints_where_its_signs_are_lacking(encoding):
    returns = co.simulate_market(100, 2, rng=0).set_axis(["トヨタ", "Nestlé"], axis=1)
    portfolio = co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.5)])
    with stream(encoding) as output:
        print(portfolio, [portfolio], co.estimate(returns), flush=True, file=output)
    assert b"<= 0.5" in output.buffer.getvalue()
    assert any("≤ 0.5" in name for name in portfolio.constraints.index)


def test_only_what_is_lacking_is_replaced_and_columns_stay_in_line():
    table = "Nestlé ≤ 1    0.5\nbudget        1.0"
    with stream("cp1252"):
        assert printable(table) == "Nestlé <= 1   0.5\nbudget        1.0"
    with stream("utf-8"):
        assert printable(table) == table
