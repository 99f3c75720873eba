"""One step for every shape of table: find each value's asset and date, and arrange by those."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.files.errors import FileError, quoted
from scipplugin.files.exclusions import Exclusions
from scipplugin.files.limits import require_cells_within_limit, require_variables_within_limit
from scipplugin.files.series import fields
from scipplugin.files.series.keys import asset_column, date_columns, row_dates
from scipplugin.files.tables.dates import lacks_full_year, readings, refuse_ambiguous
from scipplugin.files.tables.grid import Grid, Row
from scipplugin.files.tables.layout import Layout, find_layout
from scipplugin.files.tables.numerals import is_count, is_missing
from scipplugin.files.tables.options import TableOptions
from scipplugin.files.tables.table import Table, distinct, table_from, table_of, without_excluded

# CRSP says by a letter why there is no return.
_REASON = re.compile(r"[A-E]")


def wide_table(
    source: Grid | Floats, options: TableOptions, notes: list[str], exclusions: Exclusions
) -> Table:
    """A table with a row for each date and a column for each asset."""
    if not isinstance(source, Grid) or options.transpose:
        return table_from(source, options, notes, exclusions)
    layout = without_excluded(find_layout(source, options, notes), exclusions)
    layout, wanted = _rows_of_one_field(layout, options.field, notes)
    options = replace(options, field=wanted)
    layout, dates = row_dates(layout)
    if dates and (column := asset_column(layout, dates)) is not None:
        return _from_long(layout, dates, column, source, options, notes, exclusions)
    layout = _columns_of_one_field(layout, wanted, notes, exclusions)
    dated = date_columns(layout)
    # Dates stand before their values, unless the table begins with values and ends with dates.
    shift = (
        bool(dated) and dated[0] > layout.value_columns[0] and dated[-1] > layout.value_columns[-1]
    )
    owners = [dated[max(bisect(dated, j) - 1 + shift, 0)] for j in layout.value_columns if dated]
    if len(set(owners)) > 1:
        return _from_own_dates(layout, owners, source, options, notes)
    table = table_of(layout, source, options, notes)
    return replace(table, row_names=dates[: len(table.values)]) if dates else table


def _rows_of_one_field(
    layout: Layout, wanted: str | None, notes: list[str]
) -> tuple[Layout, str | None]:
    """Choose rows if a column says "Open" or "Close" in each. Return the field still wanted."""
    top = [row.cells + [""] * max(layout.label_columns, default=0) for row in layout.rows[:20]]
    for column in layout.label_columns[1:]:
        if all(fields.rank(cells[column]) is None for cells in top):
            continue
        cells = layout.cells(column)
        names = list(dict.fromkeys(cells))
        known = sum(fields.rank(name) is not None for name in names[:20])
        if len(names) < 20 and known > 1 and 2 * known > len(names):
            field = fields.chosen_field(names, wanted)
            fields.note_field([field], [name for name in names if name != field], notes)
            rows = [row for row, cell in zip(layout.rows, cells, strict=True) if cell == field]
            labels = [j for j in layout.label_columns if j != column]
            return replace(layout, rows=rows, label_columns=labels), None
    return layout, wanted


def _columns_of_one_field(
    layout: Layout, wanted: str | None, notes: list[str], exclusions: Exclusions
) -> Layout:
    titles = list(map(layout.title, layout.value_columns))
    series = fields.columns_by_asset(layout, wanted)
    if series is None and wanted is not None:
        column = layout.value_columns[titles.index(fields.chosen_field(titles, wanted))]
        return replace(layout, value_columns=[column])
    if series is None or layout.titles is None:
        return layout
    series = [series[i] for i in exclusions.kept([each.asset for each in series])] or series
    chosen = fields.one_for_each_asset(series, wanted, notes)
    names = {each.column: each.asset for each in chosen}
    titles = [names.get(j, title) for j, title in enumerate(layout.titles)]
    return replace(layout, titles=titles, value_columns=list(names))


def _from_long(
    layout: Layout,
    dates: list[str],
    column: int,
    grid: Grid,
    options: TableOptions,
    notes: list[str],
    exclusions: Exclusions,
) -> Table:
    """Each row holds one asset on one date."""
    # A column of numbers in which letters prevail was taken for labels.
    offered = {
        layout.title(j): j
        for j in sorted(layout.value_columns + layout.label_columns)
        if j != column and (j in layout.value_columns or fields.is_return(layout.title(j)))
    }
    if not offered:
        raise FileError(f"found no column of values beside {quoted(layout.title(column))}")
    field = fields.chosen_field(list(offered), options.field)
    assets = [normalize("NFKC", cell).removesuffix(".0") for cell in layout.cells(column)]
    kept = exclusions.kept(assets) or range(len(assets))
    cells = layout.cells(offered[field])
    if fields.is_return(field):
        cells = ["" if _REASON.fullmatch(cell) else cell for cell in cells]
    rows = [Row(layout.rows[i].line, [cells[i]]) for i in kept]
    table = table_of(Layout([field], rows, [], [0], []), grid, options, notes)
    names, positions = _coded([assets[i] for i in kept])
    if "" in names:
        line = rows[int(np.argmax(positions == names.index("")))].line
        raise FileError(f"line {line} names no asset in column {quoted(layout.title(column))}")
    notes.append(
        f"Read as a long table: {quoted(layout.title(column))} names the asset of each row."
    )
    if len(offered) > 1:
        fields.note_field([field], [title for title in offered if title != field], notes)
    table = replace(table, column_names=names)
    return _pivoted(table, table.values[:, 0], positions, [dates[i] for i in kept], options)


def _from_own_dates(
    layout: Layout, owners: list[int], grid: Grid, options: TableOptions, notes: list[str]
) -> Table:
    """Each column of values goes with the column of dates that `owners` gives."""
    table = table_of(replace(layout, label_columns=[]), grid, options, [])
    names = table.names("asset")
    if layout.titles:
        titles = list(map(layout.title, layout.value_columns))
        # The name may stand above the dates, and nothing or the field above the values.
        if len(set(owners)) == len(owners) and (
            len(set(titles)) == 1 or not any(layout.titles[j] for j in layout.value_columns)
        ):
            titles = list(map(layout.title, owners))
        names = distinct(titles, notes)
    cells = [row.cells for row in layout.rows]
    rows, assets = np.nonzero(~np.isnan(table.values.T))[::-1]
    dates = [cells[i][owners[j]] for i, j in zip(rows.tolist(), assets.tolist(), strict=True)]
    if blanks := [dates.index(date) for date in set(dates) if is_missing(date)]:
        line, name = layout.rows[rows[min(blanks)]].line, names[assets[min(blanks)]]
        raise FileError(f"line {line}: the value of {quoted(name)} has no date")
    notes.append(f"Matched the rows by their dates, which are in {len(set(owners))} columns.")
    table = replace(table, column_names=names, notes=notes)
    return _pivoted(table, table.values[rows, assets], assets, dates, options)


def _pivoted(
    table: Table, values: Floats, assets: Ints, dates: list[str], options: TableOptions
) -> Table:
    """Put each value in the row of its date, oldest first, and the column of its asset."""
    names = table.names("asset")
    if not dates:
        raise FileError("every value is missing")
    labels, codes = _coded(dates)
    ranks = _ranks(labels, options.day_first)
    rows = ranks[codes]
    if lacks_full_year(labels[0]):
        _require_sorted_series(rows, assets, labels[0])
    require_variables_within_limit(len(names))
    require_cells_within_limit((ranks.max() + 1) * len(names))
    wide = np.full((ranks.max() + 1, len(names)), np.nan)
    given = ~np.isnan(values)
    wide[rows[given], assets[given]] = values[given]
    if len(clashes := np.flatnonzero(given & (wide[rows, assets] != values))):
        asset, date = names[assets[clashes[0]]], dates[clashes[0]]
        raise FileError(
            f"{quoted(asset)} has different values for {quoted(date)}; keep one row for each "
            f"asset and date"
        )
    row_names = [labels[i] for i in np.unique(ranks, return_index=True)[1]]
    return replace(table, values=wide, row_names=row_names, labels={}, is_oldest_first=True)


def _coded(cells: Sequence[str]) -> tuple[list[str], Ints]:
    """The different cells in their order of appearance, and each cell's position among them."""
    positions = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
    return list(positions), np.array([positions[cell] for cell in cells])


def _ranks(labels: list[str], day_first: bool | None) -> Ints:
    """Each date's place in time. Two spellings of one date share it."""
    if all(map(is_count, labels)):
        return np.unique([float(label) for label in labels], return_inverse=True)[1]
    both = readings(labels, day_first)
    ranks = [np.unique(np.array(d, "datetime64[ms]"), return_inverse=True)[1] for d in both]
    if not np.array_equal(ranks[0], ranks[-1]):
        refuse_ambiguous(labels, both, "the order of the rows")
    return ranks[0]


def _require_sorted_series(rows: Ints, assets: Ints, example: str) -> None:
    order = np.argsort(assets, kind="stable")
    steps = np.diff(rows[order])[np.diff(assets[order]) == 0]
    if (steps < 0).any() and (steps > 0).any():
        raise FileError(
            f"dates like {quoted(example)} have no full year and seem out of order; "
            "save them with four digits for the year"
        )
