"""What returns must be, to be compounded."""

import numpy as np

from cvaropt.errors import InputError
from cvaropt.inputs.tables import Table
from cvaropt.results import label_text


def check_fractions(table: Table, name: str, user: str) -> None:
    """Refuse a loss of more than everything, which shows that the data are in percent or are P&L."""
    if (table.values < -1).any():
        row, column = np.argwhere(table.values < -1)[0]
        place = "" if table.single else f", column {table.columns.tolist()[column]!r}"
        raise InputError(
            f"{name} has {table.values[row, column]:g} at row {label_text(table.index[row])}{place}: a loss "
            f"of more than everything. {user} compounds, so it needs simple returns as fractions, not "
            "percent or P&L.",
            option=name,
        )
