"""Assets from a table of prices or returns, or from a format of operations research."""

from pathlib import Path

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.asset_data import Assets
from scipplugin.files.dates import chronological_order
from scipplugin.files.errors import FileError, counted, naming, quoted
from scipplugin.files.matrices import is_matrix
from scipplugin.files.observations import complete_rows, sample_moments, without_empty_columns
from scipplugin.files.or_formats import is_or_format, read_or_format
from scipplugin.files.tables import (
    DETECT_EVERYTHING,
    Table,
    TableOptions,
    load,
    note_unused_labels,
    table_from,
)

__all__ = ["ASSET_KINDS", "Assets", "read_assets"]

ASSET_KINDS = ("prices", "returns", "percent-returns")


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
    note_unused_labels(table)
    values, names = without_empty_columns(table.values, table.names("asset"), notes)
    reason = ""
    if kind is None:
        kind, evidence = _evident_kind(table, values)
        reason = f", because {evidence} (--input overrides this)"
    notes.append(f"Read as {kind.replace('-', ' ')} of {counted(len(names), 'asset')}{reason}.")
    if kind == "prices":
        _require_positive(values, names, table.row_names)
        values = _simple_returns(_oldest_first(values, table.row_names, options, notes), notes)
    elif kind == "percent-returns" and not table.has_percent_signs:
        values = values / 100
    mean, covariance = sample_moments(complete_rows(values, names, "returns", notes))
    notes.append("Returns and variances are for the period of one row; nothing is annualised.")
    return Assets(mean, covariance, names, None, None, None, notes)


def _evident_kind(table: Table, values: Floats) -> tuple[str, str]:
    """What the table holds and how that shows, unless it could be something else."""
    if len(values) > 1 and is_matrix(table):
        raise FileError(
            "this looks like a covariance matrix, which gives no mean returns; "
            "if it is a table of prices or returns, give --input"
        )
    if table.has_percent_signs:
        return "returns", "values have percent signs"
    known = values[~np.isnan(values)]
    if known.min() > 0 and _moves_like_prices(values, known):
        return "prices", "all values are positive and close to those of the row before"
    if np.mean(known < 0) >= 0.1:
        # Daily returns in percent can stay above -1, but are then rarely this small.
        if known.min() >= -1 and np.median(np.abs(known)) < 0.15:
            return "returns", "values are small and of both signs"
        raise FileError(
            f"values from {known.min():g} to {known.max():g} are large for returns; give "
            "--input percent-returns if 1 means 1%, or --input returns if it means 100%"
        )
    raise FileError(
        f"values from {known.min():g} to {known.max():g} may be prices or returns; "
        "give --input prices, --input returns or --input percent-returns"
    )


def _moves_like_prices(values: Floats, known: Floats) -> bool:
    logarithms = np.log(values)
    steps = np.abs(np.diff(logarithms, axis=0))
    if np.isnan(steps).all() or np.nanmedian(steps) > 0.25:
        return False
    if known.max() > 2:
        return True
    # Near 1 they may be gross returns, which unlike prices do not wander from their mean.
    spread = np.nanmedian(np.abs(logarithms - np.nanmean(logarithms, axis=0)))
    return bool(len(values) >= 30 and known.max() > 0.5 and np.nanmedian(steps) < spread / 2)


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
