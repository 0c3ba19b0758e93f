"""Where scenarios come from: sample prices and simulated markets."""
