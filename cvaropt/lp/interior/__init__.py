"""The dense path: an interior-point method on the hinges, for programs in which many assets are free."""
