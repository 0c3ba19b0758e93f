"""From cells as people write them to numbers and dates."""
