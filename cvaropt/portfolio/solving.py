"""Any objective under a mandate, with infeasibility explained in the mandate's own names."""

from cvaropt.errors import InfeasibleError
from cvaropt.lp.engine import Start
from cvaropt.portfolio.conflict import explain
from cvaropt.portfolio.mandate import Mandate, Run, Solved
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.objectives import LinearObjective, MaxRatio, Objective
from cvaropt.portfolio.ratio import NoExcessReturnError, maximise_ratio


def solve_mandate(market: Market, objective: Objective, mandate: Mandate, run: Run, start: Start) -> Solved:
    try:
        if isinstance(objective, MaxRatio):
            return maximise_ratio(market, objective, mandate, run, start)
        assert isinstance(objective, LinearObjective)
        return run.solve(market, objective, mandate, start)
    except NoExcessReturnError as error:
        raise InfeasibleError(str(error)) from None
    except InfeasibleError:
        raise explain(market, mandate, run) from None
