"""Whether a table holds prices or returns, or is something that only looks like either."""

import re

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError, listed, quoted
from scipplugin.files.series.fields import rank
from scipplugin.files.tables.dates import is_date
from scipplugin.files.tables.matrices import resembles_matrix
from scipplugin.files.tables.numerals import is_number
from scipplugin.files.tables.table import Table

_NEEDED = "the table needs a row for each date and a column for each asset"
# The usual step from row to row, in logarithms, beyond which a column is not a price.
_LARGEST_STEP = 0.25


@np.errstate(over="ignore", invalid="ignore")
def evident_kind(table: Table, values: Floats, names: list[str]) -> tuple[str, str]:
    """What the table holds and how that shows, unless it could be something else.

    `values` and `names` are those of its columns that are not empty.
    """
    rows, columns = table.values.shape
    if rows > 1 and rows != columns and resembles_matrix(table):
        raise FileError(
            "this looks like a covariance matrix that is cut off or has a row or column too "
            "many; one that holds the means must be called 'mean'"
        )
    if table.has_percent_signs:
        return "returns", "values have percent signs"
    known = values[~np.isnan(values)]
    # A few zeros, where prices are missing, get a better message later.
    if known.min() >= 0 and np.mean(known == 0) < 0.5 and _moves_like_prices(values, known):
        steps = _usual_steps(values)
        odd = (steps > 2 * _LARGEST_STEP) | (steps > max(_LARGEST_STEP / 2, 10 * np.median(steps)))
        _refuse_odd_column(names, np.flatnonzero(odd).tolist(), "prices")
        return "prices", "all values are positive and close to those of the row before"
    sizes = np.nanmedian(np.abs(values), axis=0)
    has_both_signs = (values < 0).sum(axis=0) >= 0.1 * (~np.isnan(values)).sum(axis=0)
    if has_both_signs.any():
        levels = ~(values < 0).any(axis=0) & (sizes > 10 * sizes[has_both_signs].max())
        _refuse_odd_column(names, np.flatnonzero(levels).tolist(), "returns")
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
    _refuse_odd_column(names, np.flatnonzero(sizes > 0.5).tolist(), "returns")
    return "returns", "values are small and of both signs"


def refuse_other_shapes(table: Table, names: list[str]) -> None:
    """Refuse what no choice of prices or returns could make right."""
    dates = table.row_names
    if dates and is_date(dates[0]) and 2 * len(set(dates)) <= len(dates):
        raise FileError(
            f"dates have more than one row, and no column says whose each row is; {_NEEDED}"
        )
    # LOW and OPEN are also tickers, and Low and High are portfolios.
    bare = [re.sub(r"( \(\d+\)|\.\d+)$", "", name) for name in names]
    fields = [name for name in bare if rank(name) is not None]
    different = list(dict.fromkeys(fields))
    if len(different) > 1 and len(fields) > max(2, len(names) / 2):
        raise FileError(
            f"{listed(different)} look like one asset's quotes, or like fields with no row that "
            f"names their assets, but {_NEEDED}"
        )
    if all(is_date(name) and not is_number(name) for name in names[-3:]) and not (
        dates and is_date(dates[0])
    ):
        raise FileError(f"the columns are named by dates, but {_NEEDED}; give --transpose")


def _refuse_odd_column(names: list[str], odd: list[int], kind: str) -> None:
    if odd:
        raise FileError(
            f"the other columns look like {kind}, but not {listed([names[j] for j in odd])}; "
            f"give --exclude {quoted(names[odd[0]])}"
        )


def _logarithms(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


def _usual_steps(values: Floats) -> Floats:
    """For each column; zero where there are too few rows to tell."""
    steps = np.abs(np.diff(_logarithms(values), axis=0))
    steps[:, (~np.isnan(steps)).sum(axis=0) < 5] = 0.0
    return np.nanmedian(steps, axis=0)


def _moves_like_prices(values: Floats, known: Floats) -> bool:
    logarithms = _logarithms(values)
    steps = np.abs(np.diff(logarithms, axis=0))
    if np.isnan(steps).all() or np.nanmedian(steps) > _LARGEST_STEP:
        return False
    if known.max() > 2:
        return True
    # Near 1 they may be gross returns, which unlike prices do not wander from their mean.
    spread = np.nanmedian(np.abs(logarithms - np.ma.masked_invalid(logarithms).mean(axis=0).data))
    return bool(len(values) >= 30 and known.max() > 0.5 and np.nanmedian(steps) < spread / 2)
