"""A long-short mandate under two CVaR limits: the answer, what binds, and why a tighter one fails."""

import cvaropt as co

returns = co.simulate_market(10_000, 30, rng=0)
assets = list(returns)
trading = {"holdings": dict.fromkeys(assets, 1 / 30), "costs": co.TradingCosts(0.0005, periods=63)}
rules = [
    co.CVaRLimit(0.034, alpha=0.99),
    co.Bounds(-0.05, 0.15),
    co.Leverage(1.4),
    co.Turnover(1.2),
    co.Group(assets[:10], upper=0.25, name="technology"),
]

portfolio = co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.021), *rules], **trading)
print(portfolio, end="\n\n")

print("Daily return gained by raising a binding limit by 0.001, in basis points")
binding = portfolio.constraints.query("shadow_price != 0")
print((10 * binding["shadow_price"]).round(4).to_string(), end="\n\n")

print(co.frontier(returns, rules, points=5, **trading), end="\n\n")

try:
    co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.015), *rules], **trading)
except co.InfeasibleError as error:
    print(error)
