"""Assets from a table of prices or returns, or from a format of operations research."""

from pathlib import Path

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.asset_data import Assets
from scipplugin.files.asset_kinds import evident_kind, require_one_row_a_date
from scipplugin.files.errors import FileError, counted, naming, quoted
from scipplugin.files.or_formats import is_or_format, read_or_format
from scipplugin.files.tables.dates import chronological_order
from scipplugin.files.tables.observations import (
    complete_rows,
    sample_moments,
    without_empty_columns,
)
from scipplugin.files.tables.table import (
    DETECT_EVERYTHING,
    Table,
    TableOptions,
    load,
    note_unused_labels,
    table_from,
)

__all__ = ["ASSET_KINDS", "Assets", "read_assets"]

ASSET_KINDS = ("prices", "returns", "percent-returns")
# What data libraries write where there is no return.
_MISSING_RETURNS = (-99.99, -999.0)


def read_assets(
    path: str | Path, options: TableOptions = DETECT_EVERYTHING, kind: str | None = None
) -> Assets:
    """Read an OR-Library file, a Frangioni-Gentile instance, or a table with a column per asset.

    Parameters
    ----------
    kind
        What a table holds: "prices", "returns" (0.01 or 1%) or "percent-returns" (1 for 1%).
        None decides if the values leave no doubt, and notes it.
    """
    if kind is not None and kind not in ASSET_KINDS:
        raise ValueError(f"kind must be one of {ASSET_KINDS} or None, not {kind!r}")
    notes: list[str] = []
    with naming(path):
        source = load(Path(path), options, notes)
        if is_or_format(Path(path), source):
            return read_or_format(Path(path), source, options, notes)
        return _from_table(table_from(source, options, notes), options, kind)


def _from_table(table: Table, options: TableOptions, kind: str | None) -> Assets:
    notes = table.notes
    require_one_row_a_date(table)
    if table.mixes_percent_signs and kind != "returns":
        raise FileError(
            "only some values have a percent sign; if the others are returns with 0.01 for 1%, "
            "give --input returns"
        )
    note_unused_labels(table)
    values, names = without_empty_columns(table.values, table.names("asset"), notes)
    reason = ""
    if kind is None:
        kind, evidence = evident_kind(table, values, names)
        reason = f", because {evidence} (--input overrides this)"
    notes.append(f"Read as {kind.replace('-', ' ')} of {counted(len(names), 'asset')}{reason}.")
    if kind == "prices":
        _require_positive(values, names, table.row_names)
        values = _simple_returns(_oldest_first(values, table.row_names, options, notes), notes)
    else:
        values = _without_missing_codes(values, notes)
        if kind == "percent-returns" and not table.has_percent_signs:
            values = values / 100
    mean, covariance = sample_moments(complete_rows(values, names, "returns", notes))
    notes.append("Returns and variances are for the period of one row; nothing is annualised.")
    return Assets(mean, covariance, names, None, None, None, notes)


def _without_missing_codes(returns: Floats, notes: list[str]) -> Floats:
    coded = np.isin(returns, _MISSING_RETURNS)
    if coded.any():
        codes = " or ".join(f"{code:g}" for code in np.unique(returns[coded]))
        notes.append(f"Took {counted(int(coded.sum()), 'return')} of {codes} to be missing.")
    return np.where(coded, np.nan, returns)


def _require_positive(prices: Floats, names: list[str], row_names: list[str] | None) -> None:
    if (prices <= 0).any():
        row, column = np.argwhere(prices <= 0)[0]
        raise FileError(
            f"the price of {quoted(names[column])} in row "
            f"{quoted(row_names[row]) if row_names else row + 1} is {prices[row, column]:g}; "
            "prices must be positive, and blank where there is none"
        )


def _oldest_first(
    prices: Floats, labels: list[str] | None, options: TableOptions, notes: list[str]
) -> Floats:
    if options.newest_first is not None:
        return prices[::-1] if options.newest_first else prices
    order = chronological_order(labels, options.day_first) if labels else None
    if order is None:
        notes.append(
            "There are no dates, so the first row was taken as the oldest; see --row-order."
        )
        return prices
    if order != sorted(order):
        notes.append("The rows were sorted by date, oldest first.")
    return prices[order]


def _simple_returns(prices: Floats, notes: list[str]) -> Floats:
    """Returns from each row to the next, NaN where either price is missing."""
    closed = np.isnan(prices).all(axis=1)
    if closed.any():
        notes.append(f"Skipped {counted(int(closed.sum()), 'row')} with no price at all.")
    prices = prices[~closed]
    with np.errstate(over="ignore"):
        return prices[1:] / prices[:-1] - 1
