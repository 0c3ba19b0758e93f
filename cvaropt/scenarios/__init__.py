"""Where scenarios come from: sample prices, simulated markets, filtered histories and views."""
