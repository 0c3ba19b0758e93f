"""Choose a risk model for the S&P 500 on 1999 to 2008, then test it and its rivals on 2009 to 2018."""

import pandas as pd

import cvaropt as co

ALPHA, WINDOW, REFIT = 0.975, 1000, 500
RIVALS = ["historical", "random_walk", "riskmetrics", "garch", "garch_evt", "caviar_asymmetric"]

returns = co.sample_returns()["S&P 500"]
seen = returns[:"2008"]
choice = co.select_model(seen, ALPHA, window=WINDOW, refit=REFIT)
print(choice, end="\n\n")

# The first window ends where the selection's data does, so every forecast is for a day that it never saw.
held_back = returns.iloc[len(seen) - WINDOW :]
rows = {}
for model in [choice.model, *RIVALS]:
    result = co.backtest(co.forecast(held_back, ALPHA, model, window=WINDOW, refit=REFIT))
    rows[result.model] = {
        "exceedances": result.exceedances,
        **result.tests["pvalue"].round(3),
        "V (%)": round(100 * result.v_test[2], 3),
    }
print(f"2009 to 2018: {result.observations} days, {result.expected:.1f} exceedances expected")
print(pd.DataFrame.from_dict(rows, orient="index").to_string())
