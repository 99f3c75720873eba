"""One number for each asset, such as expected returns or the weights of an index."""

from pathlib import Path

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError, counted, naming, quoted
from scipplugin.files.tables.table import read_table


def read_vector(path: str | Path) -> tuple[list[str] | None, Floats]:
    """The names, if there are any, and the numbers of a table with one column or one row."""
    table = read_table(path)
    rows, columns = table.values.shape
    names = table.row_names if columns == 1 else table.column_names
    values = table.values.ravel()
    if names == [str(number) for number in range(len(values))]:
        names = None  # What pandas writes where there are none.
    with naming(path):
        if min(rows, columns) > 1:
            raise FileError(
                f"expected one number for each asset, but found {counted(rows, 'row')} "
                f"of {columns}; keep only the names and one column of numbers"
            )
        if (missing := np.isnan(values)).any():
            first = int(missing.argmax())
            raise FileError(
                f"the number of {quoted(names[first]) if names else first + 1} is missing"
            )
    return names, values
