"""Excel's .xlsx workbooks, through openpyxl."""

import io
import warnings
import zipfile
from typing import Any

from scipplugin._checks import require_extra
from scipplugin.files.errors import FileError, listed, quoted
from scipplugin.files.limits import require_bytes_within_limit, require_cells_within_limit
from scipplugin.files.tables.grid import Grid, Row, checked_row

MAGIC = b"PK\x03\x04"
# Other formats that are zip archives, by how the name of a member ends.
_OTHER_ARCHIVES = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "content.xml": "an OpenDocument file (.ods)",
    "word/document.xml": "a Word document",
    ".iwa": "an Apple Numbers file",
    ".npy": "a NumPy .npz archive",
}


def read_workbook(data: bytes, sheet: str | None, skip_rows: int) -> Grid:
    """The cells of a sheet of an .xlsx file. The only sheet that has any needs no name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise FileError("the workbook or zip archive is truncated or damaged") from None
    names = [member.filename for member in members]
    for ending, kind in _OTHER_ARCHIVES.items():
        if any(name.endswith(ending) for name in names):
            raise FileError(f"this is {kind}, which cannot be read; save it as .xlsx or .csv")
    if not any(name.startswith("xl/") for name in names):
        raise FileError("this zip archive is not an .xlsx workbook; unpack it")
    require_bytes_within_limit(sum(member.file_size for member in members))
    require_extra("openpyxl", "excel", "an .xlsx workbook")
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            rows = _rows(_chosen_sheet(book.worksheets, sheet))
    except FileError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise FileError("the workbook is truncated or damaged") from None
    return Grid([row for row in rows if row.line > skip_rows])


def _chosen_sheet(sheets: list[Any], name: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Many programs write a wrong size.
    if name is None:
        chosen = [s for s in sheets if any(v is not None for row in s.values for v in row)]
        if len(chosen) > 1:
            raise FileError(
                f"choose one of the sheets {listed([s.title for s in chosen])} with --sheet"
            )
        return (chosen or sheets)[0]
    for sheet in sheets:
        if sheet.title.casefold() == name.casefold():
            return sheet
    raise FileError(f"--sheet {quoted(name)} is not one of {listed([s.title for s in sheets])}")


def _rows(sheet: Any) -> list[Row]:
    every_row = (
        checked_row(i, list(map(_text, row))) for i, row in enumerate(sheet.iter_rows(), 1)
    )
    rows = [row for row in every_row if row.length]
    width = max((row.length for row in rows), default=0)
    require_cells_within_limit(width * len(rows))
    return [Row(row.line, (row.cells + [""] * width)[:width]) for row in rows]


def _text(cell: Any) -> str:
    if isinstance(cell.value, float):
        if cell.value.is_integer() and abs(cell.value) < 1e15:
            return str(int(cell.value))
        # With an exponent, 1.234 cannot be mistaken for a thousand and more.
        return repr(cell.value) + ("" if "e" in repr(cell.value) else "e0")
    return "" if cell.value is None else str(cell.value).replace("\0", "")
