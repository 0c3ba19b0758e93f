"""Any objective under a mandate, with infeasibility explained in the mandate's own names."""

from cvaropt.errors import InfeasibleError
from cvaropt.lp.engine import Start
from cvaropt.portfolio.conflict import NoOptimumError, explain
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.objectives import ConvexObjective, MaxRatio, Objective, RiskParity
from cvaropt.portfolio.parity import equalise_risk
from cvaropt.portfolio.ratio import maximise_ratio
from cvaropt.portfolio.solver import Solved, Solver


def solve_mandate(
    market: Market, objective: Objective, mandate: Mandate, solver: Solver, start: Start
) -> Solved:
    try:
        if isinstance(objective, MaxRatio):
            return maximise_ratio(market, objective, mandate, solver, start)
        if isinstance(objective, RiskParity):
            return equalise_risk(market, objective, mandate, solver)
        assert isinstance(objective, ConvexObjective)
        return solver.solve(market, objective, mandate, start)
    except NoOptimumError as error:
        raise InfeasibleError(str(error)) from None
    except InfeasibleError:
        raise explain(market, mandate, solver) from None
