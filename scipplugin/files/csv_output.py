"""Writing CSV files in which names stay text."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from scipplugin.files.atomic import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table as UTF-8. Text that a spreadsheet would run gets a leading apostrophe."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in cell)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
