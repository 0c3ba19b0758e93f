"""The parts of a walk-forward: what is known at a date, the decision, and the record of what followed."""
