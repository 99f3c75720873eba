"""The columns that say when a row's values were taken, and whose they are."""

import re
from dataclasses import replace

from scipplugin.files.tables.dates import is_compact_date, is_date
from scipplugin.files.tables.layout import TITLE_OF_LABELS, Layout
from scipplugin.files.tables.numerals import is_count, is_missing, is_number

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?", re.IGNORECASE)
_TITLE_OF_PERIODS = re.compile(r"t|time(stamp)?|period|day|week|month|year", re.IGNORECASE)
_TITLE_OF_DATES = re.compile(r"dates?|datum", re.IGNORECASE)
_TITLE_OF_ASSETS = re.compile(
    r"ticker|symbol|tic|permno|asset|stock|security|isin|ric|code|.*id", re.IGNORECASE
)
_SAMPLE_ROWS = 50


def date_columns(layout: Layout) -> list[int]:
    """The columns of labels that hold dates, from left to right."""
    found = []
    for column in sorted(layout.label_columns):
        cells = (row.cell(column) for row in layout.rows)
        first = next((cell for cell in cells if not is_missing(cell)), "")
        is_titled = any(_TITLE_OF_DATES.match(row.cell(column)) for row in layout.above[-3:])
        if (is_titled or not is_number(first) or is_compact_date(first)) and is_date(first):
            found.append(column)
    return found


def row_dates(layout: Layout) -> tuple[Layout, list[str] | None]:
    """Each row's date or period, and the layout without values that were only part of it."""
    every = layout.label_columns + layout.value_columns
    periods = {
        title: j
        for j in every
        if _TITLE_OF_PERIODS.fullmatch(title := layout.title(j).lower())
        and all(is_count(row.cell(j)) for row in layout.rows)
    }
    if dated := date_columns(layout):
        dates = layout.cells(dated[0])
        for column in layout.label_columns:
            if _CLOCK.fullmatch(layout.rows[0].cell(column)):
                dates = list(map(" ".join, zip(dates, layout.cells(column), strict=True)))
        return layout, dates
    if "year" in periods and "month" in periods:
        parts = [periods[title] for title in ("year", "month", "day") if title in periods]
        dates = list(map("-".join, zip(*map(layout.cells, parts), strict=True)))
    elif periods:
        parts = [min(periods.values())]
        dates = layout.cells(parts[0])
        if parts[0] in layout.value_columns and 4 * len(set(dates)) > 3 * len(dates):
            return layout, None
    else:
        return layout, None
    values = [j for j in layout.value_columns if j not in parts]
    return (replace(layout, value_columns=values), dates) if values else (layout, None)


def asset_column(layout: Layout, dates: list[str]) -> int | None:
    """In a long table, the column that tells apart the rows of one date."""
    count, periods = len(dates), len(set(dates))
    if 4 * periods > 3 * count or len(date_columns(layout)) > 2:
        return None
    sample = [row.cells for row in layout.rows[:_SAMPLE_ROWS]]
    merits = {}
    for column in layout.label_columns + layout.value_columns:
        title = layout.title(column)
        is_label = column in layout.label_columns
        is_titled = bool(_TITLE_OF_ASSETS.fullmatch(title))
        if _TITLE_OF_PERIODS.fullmatch(title) or not (
            is_label or all(is_count(cells[column].removesuffix(".0")) for cells in sample)
        ):
            continue
        cells = layout.cells(column)
        names, pairs = len(set(cells)), len(set(zip(dates, cells, strict=True)))
        if 2 * names <= count and pairs > periods and 10 * pairs >= 9 * count:
            is_known = is_titled or bool(TITLE_OF_LABELS.fullmatch(title))
            # A ticker may change or be reused, so the column with fewest names is the surest.
            merits[column] = (is_label or is_known, pairs, -names, is_titled, -column)
    return max(merits, key=merits.__getitem__, default=None)
