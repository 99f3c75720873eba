"""Assets from prices, returns, a covariance matrix, or a format of operations research."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.asset_data import Assets
from scipplugin.files.asset_matrix import assets_of_matrix, holds_covariance, require_complete
from scipplugin.files.errors import FileError, counted, naming, quoted
from scipplugin.files.exclusions import Exclusions
from scipplugin.files.or_formats import is_or_format, read_or_format
from scipplugin.files.series.kinds import evident_kind, refuse_other_shapes
from scipplugin.files.series.panel import wide_table
from scipplugin.files.tables.dates import chronological_order, rows_within
from scipplugin.files.tables.missing import without_codes
from scipplugin.files.tables.observations import sample_moments, without_empty_columns
from scipplugin.files.tables.options import DETECT_EVERYTHING, TableOptions
from scipplugin.files.tables.source import load
from scipplugin.files.tables.table import Table, note_unused_labels

__all__ = ["ASSET_KINDS", "Assets", "read_assets"]

ASSET_KINDS = ("prices", "returns", "percent-returns", "covariance")
_CODES_OF_CRSP = (-44.0, -55.0, -66.0, -77.0, -88.0)


def read_assets(
    path: str | Path, options: TableOptions = DETECT_EVERYTHING, kind: str | None = None
) -> Assets:
    """Read an OR-Library file, a Frangioni-Gentile instance, or a table.

    Parameters
    ----------
    kind
        What a table holds: "prices", "returns" (0.01 or 1%), "percent-returns" (1 for 1%) or
        "covariance". None decides if the values leave no doubt, and notes it.
    """
    if kind is not None and kind not in ASSET_KINDS:
        raise ValueError(f"kind must be one of {ASSET_KINDS} or None, not {kind!r}")
    notes: list[str] = []
    exclusions = Exclusions(options.exclude)
    with naming(path):
        source = load(Path(path), options, notes)
        if is_or_format(Path(path), source):
            assets = read_or_format(Path(path), source, options, notes)
        else:
            table = wide_table(source, options, notes, exclusions)
            note_unused_labels(table)
            if kind != "covariance" and (kind or not holds_covariance(table)):
                return _from_series(_chosen_part(table, options, exclusions), options, kind)
            assets = assets_of_matrix(table, is_declared=kind is not None)
        if options.start or options.end:
            raise FileError("--start and --end need prices or returns, but this holds a covariance")
        assets = _only(assets, exclusions.finally_kept(assets.names, notes))
        require_complete(assets)
        return assets


def _only(assets: Assets, kept: list[int]) -> Assets:
    if len(kept) == len(assets.names):
        return assets
    mean, least, most = (
        None if vector is None else vector[kept]
        for vector in (assets.mean, assets.min_weight, assets.max_weight)
    )
    covariance, names = assets.covariance[np.ix_(kept, kept)], [assets.names[i] for i in kept]
    return Assets(mean, covariance, names, assets.min_return, least, most, assets.notes)


def _chosen_part(table: Table, options: TableOptions, exclusions: Exclusions) -> Table:
    """The assets and dates that the user wants, so that no others bear on what follows."""
    names = table.names("asset")
    kept = exclusions.finally_kept(names, table.notes)
    table = replace(table, values=table.values[:, kept], column_names=[names[j] for j in kept])
    refuse_other_shapes(table, table.names("asset"))
    if not (options.start or options.end):
        return table
    rows = rows_within(table.row_names, options.start, options.end, options.day_first)
    table.notes.append(f"{len(rows):,} of {len(table.values):,} rows are in the range of dates.")
    return replace(table, values=table.values[rows], row_names=_picked(table.row_names, rows))


def _from_series(table: Table, options: TableOptions, kind: str | None) -> Assets:
    notes, dates = table.notes, table.row_names
    if table.mixes_percent_signs and kind != "returns":
        raise FileError(
            "only some values have a percent sign; if the others are returns with 0.01 for 1%, "
            "give --input returns"
        )
    # As percentages, these codes are losses that do occur.
    is_fraction = kind != "percent-returns" and not (np.abs(table.values + 20) < 18).any()
    values = without_codes(table.values, options.missing, notes, _CODES_OF_CRSP * is_fraction)
    values, names = without_empty_columns(values, table.names("asset"), notes)
    reason = ""
    if kind is None:
        kind, evidence = evident_kind(table, values, names)
        reason = f", because {evidence} (--input overrides this)"
    notes.append(f"Read as {kind.replace('-', ' ')} of {counted(len(names), 'asset')}{reason}.")
    if kind == "prices":
        _require_positive(values, names, dates)
        rows = _rows_with_prices(values, _oldest_first(table, options), notes)
        with np.errstate(over="ignore"):
            values, dates = values[rows[1:]] / values[rows[:-1]] - 1, _picked(dates, rows[1:])
    elif kind == "percent-returns" and not table.has_percent_signs:
        values = values / 100
    sample = sample_moments(values, names, "returns", options.pairwise, notes)
    used = values[sample.rows], _picked(dates, sample.rows.tolist())
    return Assets(sample.mean, sample.covariance, names, None, None, None, notes, *used)


def _picked(labels: list[str] | None, rows: list[int]) -> list[str] | None:
    return labels and [labels[i] for i in rows]


def _require_positive(prices: Floats, names: list[str], row_names: list[str] | None) -> None:
    if (prices <= 0).any():
        row, column = np.argwhere(prices <= 0)[0]
        price = prices[row, column]
        raise FileError(
            f"the price of {quoted(names[column])} in row "
            f"{quoted(row_names[row]) if row_names else row + 1} is {price:g}; prices must be "
            "positive" + "; if 0 stands for no price, give --missing 0" * bool(price == 0)
        )


def _oldest_first(table: Table, options: TableOptions) -> list[int]:
    as_given = list(range(len(table.values)))
    if table.is_oldest_first:
        return as_given
    if options.newest_first is not None:
        return as_given[::-1] if options.newest_first else as_given
    order = chronological_order(table.row_names, options.day_first) if table.row_names else None
    if order is None:
        table.notes.append(
            "There are no dates, so the first row was taken as the oldest; see --row-order."
        )
    elif order != as_given:
        table.notes.append("The rows were sorted by date, oldest first.")
    return order or as_given


def _rows_with_prices(prices: Floats, order: list[int], notes: list[str]) -> list[int]:
    holidays = set(np.flatnonzero(np.isnan(prices).all(axis=1)).tolist())
    if holidays:
        notes.append(f"Skipped {counted(len(holidays), 'row')} with no price at all.")
    return [row for row in order if row not in holidays]
