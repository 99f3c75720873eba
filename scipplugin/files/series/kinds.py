"""Whether a table holds prices or returns, or is something that only looks like either."""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError, listed, quoted
from scipplugin.files.tables.dates import is_date
from scipplugin.files.tables.matrices import is_matrix, resembles_matrix
from scipplugin.files.tables.numerals import is_number
from scipplugin.files.tables.table import Table

_QUOTE_FIELDS = frozenset({"open", "high", "low", "close", "adj close", "volume"})
_NEEDED = "the table needs a row for each date and a column for each asset"


def evident_kind(table: Table, values: Floats, names: list[str]) -> tuple[str, str]:
    """What the table holds and how that shows, unless it could be something else.

    `values` and `names` are those of its columns that are not empty.
    """
    _refuse_other_shapes(table, names)
    if table.has_percent_signs:
        return "returns", "values have percent signs"
    known = values[~np.isnan(values)]
    # A few zeros, where prices are missing, get a better message later.
    if known.min() >= 0 and np.mean(known == 0) < 0.5 and _moves_like_prices(values, known):
        return "prices", "all values are positive and close to those of the row before"
    if np.mean(known < 0) < 0.1:
        raise FileError(
            f"values from {known.min():g} to {known.max():g} may be prices or returns; "
            "give --input prices, --input returns or --input percent-returns"
        )
    # Daily returns in percent can stay above -1, but are then rarely this small.
    if known.min() < -1 or np.median(np.abs(known)) >= 0.15:
        raise FileError(
            f"values from {known.min():g} to {known.max():g} are large for returns; give "
            "--input percent-returns if 1 means 1%, or --input returns if it means 100%"
        )
    if (large := np.nanmedian(np.abs(values), axis=0) > 0.5).any():
        raise FileError(
            f"{quoted(names[large.argmax()])} does not look like the returns beside it; "
            "remove that column, or give --input returns"
        )
    return "returns", "values are small and of both signs"


def require_one_row_a_date(table: Table) -> None:
    """Refuse the long form, in which a second column of text says whose value a row holds."""
    dates = table.row_names
    if dates and len(table.labels) > 1 and is_date(dates[0]) and 2 * len(set(dates)) <= len(dates):
        raise FileError(f"dates have more than one row; {_NEEDED}")


def _refuse_other_shapes(table: Table, names: list[str]) -> None:
    override = "if it has that, give --input"
    rows, columns = table.values.shape
    if rows > 1 and (is_matrix(table) if rows == columns else resembles_matrix(table)):
        raise FileError(f"this looks like a covariance matrix, but {_NEEDED}; {override}")
    # LOW and OPEN are also tickers.
    if len(fields := [name for name in names if name.lower() in _QUOTE_FIELDS]) > 2:
        raise FileError(f"{listed(fields)} look like one asset's quotes, but {_NEEDED}; {override}")
    if all(is_date(name) and not is_number(name) for name in names[-3:]):
        raise FileError(f"the columns are named by dates, but {_NEEDED}; {override}")


def _moves_like_prices(values: Floats, known: Floats) -> bool:
    logarithms = np.log(np.where(values > 0, values, np.nan))
    steps = np.abs(np.diff(logarithms, axis=0))
    if np.isnan(steps).all() or np.nanmedian(steps) > 0.25:
        return False
    if known.max() > 2:
        return True
    # Near 1 they may be gross returns, which unlike prices do not wander from their mean.
    spread = np.nanmedian(np.abs(logarithms - np.ma.masked_invalid(logarithms).mean(axis=0).data))
    return bool(len(values) >= 30 and known.max() > 0.5 and np.nanmedian(steps) < spread / 2)
