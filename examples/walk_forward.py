"""How much an optimized CVaR flatters: promised in sample, and realised out of sample."""

import pandas as pd

import cvaropt as co

# The law never changes, so all of the difference comes from fitting the window's tail.
returns = co.simulate_market(4000, 40, rng=0)
rows = {}
for window in (125, 250, 500, 2000):
    walk = co.walk_forward(returns[2000 - window :], co.MinCVaR(), window=window, rebalance=100)
    rows[window] = {
        "promised": walk.promised_cvar,
        "realised": walk.realised_cvar,
        "VaR exceeded": co.backtest(walk.forecast).exceedances / len(walk.returns),
    }
print("Minimum CVaR 95% on 40 simulated stocks, by the length of the window")
print(pd.DataFrame(rows).T.round(4))
