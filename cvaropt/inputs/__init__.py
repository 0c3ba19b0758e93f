"""The one door for data in memory: arguments, tables, labels, dates and gaps."""
