"""Tables that are not text: NumPy arrays and Excel workbooks."""

import io
import math
import warnings
import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy

from scipplugin._checks import Floats, require_extra
from scipplugin.files.errors import FileError, listed, quoted
from scipplugin.files.limits import (
    require_bytes_within_limit,
    require_cells_within_limit,
    require_variables_within_limit,
)
from scipplugin.files.tables.grid import Grid, Row, checked_row

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = b"PK\x03\x04"
OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"


def read_array(data: bytes) -> Floats:
    """The two-dimensional array in a .npy file. Its header is checked before any data is read."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            is_first_version = npy.read_magic(stream) == (1, 0)
            read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, by_columns, dtype = read(stream)
    except Exception:  # NumPy parses the header as Python, and lets the parser's errors through.
        raise FileError("the .npy header is truncated or damaged") from None
    if dtype.kind not in "fiub" or len(shape) != 2 or min(shape) < 1:
        raise FileError(
            f"expected a table of real numbers, but found {dtype.name} of shape {shape}"
        )
    require_variables_within_limit(shape[1])
    require_cells_within_limit(size := math.prod(shape))
    if len(data) - stream.tell() < size * dtype.itemsize:
        raise FileError(f"the array of shape {shape} is truncated")
    with np.errstate(all="ignore"):
        values = np.frombuffer(data, dtype, size, stream.tell()).astype(float)
    if np.isinf(values).any():
        raise FileError("the array holds an infinite value")
    return values.reshape(shape, order="F" if by_columns else "C")


def read_workbook(data: bytes, sheet: str | None, skip_rows: int) -> Grid:
    """The cells of a sheet of an .xlsx file. The only sheet that has any needs no name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise FileError("the workbook or zip archive is truncated or damaged") from None
    if not any(member.filename.startswith("xl/") for member in members):
        raise FileError("this archive is not an .xlsx workbook; unpack it, or save it as .csv")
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
        # With an exponent, 1.234 cannot be mistaken for a thousand and more.
        return repr(cell.value) + ("" if "e" in repr(cell.value) else "e0")
    return "" if cell.value is None else str(cell.value).replace("\0", "")
