"""Writing tables in which names stay text: CSV, or a workbook if the file's name says so."""

import csv
import gzip
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from scipplugin._checks import require_extra
from scipplugin.files.atomic import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")
_OTHER_FORMATS = frozenset(
    {".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".parquet", ".feather", ".arrow", ".mat"}
    | {".npy", ".npz", ".h5", ".pkl", ".rds", ".dta", ".json", ".pdf", ".zip", ".bz2", ".xz"}
)


def check_table_target(path: str | Path | None) -> None:
    """Refuse, before a long solve, a name that promises a format which cannot be written."""
    suffix = Path(path or "").suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise ValueError(f"{path}: {suffix} files cannot be written; end the name in .csv or .xlsx")
    if suffix == ".xlsx":
        require_extra("openpyxl", "excel", "an .xlsx workbook")


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table as UTF-8. Text that a spreadsheet would run gets a leading apostrophe."""
    check_table_target(path)
    suffix = Path(path).suffix.lower()
    lines = (list(map(_inert, row)) for row in chain([header], rows))
    with replacing(path) as temporary:
        if suffix == ".xlsx":
            _write_workbook(temporary, lines)
            return
        opener = gzip.open if suffix == ".gz" else open
        with opener(temporary, "wt", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(lines)


def _write_workbook(path: Path, rows: Iterable[list[object]]) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in cell)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
