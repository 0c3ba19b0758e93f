"""VaR and CVaR as the minimiser and the minimum of Rockafellar and Uryasev's function F_α."""

import numpy as np
import pandas as pd

import cvaropt as co

ALPHA = 0.99
returns = co.sample_returns()
positions = {"S&P 500": 600_000, "NASDAQ": 300_000, "WTI": -100_000}

print("Each asset alone", co.estimate(returns, ALPHA), sep="\n", end="\n\n")

book = co.estimate(returns, ALPHA, positions=positions)
print("The book, in money")
print(book)
print(co.estimate(returns, ALPHA, "historical", positions=positions))
print(co.interval(returns, ALPHA, positions=positions, rng=0), end="\n\n")

thresholds = book.var * np.linspace(0.6, 1.4, 9)
curve = pd.Series(co.f_alpha(returns, thresholds, ALPHA, positions=positions), thresholds.round())
print("F_alpha by threshold. It is least at VaR, and its value there is CVaR")
print(curve.round().to_string(), end="\n\n")

recent = 0.995 ** np.arange(len(returns))[::-1]
print("With more weight on recent days")
print(co.estimate(returns, ALPHA, positions=positions, probabilities=recent))
