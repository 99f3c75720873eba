"""A file as cells or as an array. Its contents decide the format, not its name."""

import re
from dataclasses import replace
from pathlib import Path

from scipplugin._checks import Floats
from scipplugin.files.contents import decode, lines_of, read_bytes
from scipplugin.files.errors import FileError
from scipplugin.files.tables.binary import matlab, npy, parquet, workbook
from scipplugin.files.tables.grid import Grid, Row, split_lines
from scipplugin.files.tables.numerals import is_number
from scipplugin.files.tables.options import TableOptions

# By the bytes that they begin with.
_UNREAD_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"ARROW1|FEA1|\xff\xff\xff\xff": "an Arrow or Feather file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"RD[XAB][23]\n|[XB]\n\0\0": "an R data file",
    rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\0": "a Stata file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"\$FL[23]": "an SPSS file",
    rb"SQLite format 3\0": "an SQLite database",
    rb".{8}DUCK[\x00-\x7f]\0": "a DuckDB database",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG\r\n": "a PNG picture",
    rb"\xff\xd8\xff": "a JPEG picture",
    rb"GIF8[79]a": "a GIF picture",
}
_UNREAD_ARCHIVES = {
    rb"BZh\d1AY": "bzip2",
    rb"\xfd7zXZ": "xz",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"7z\xbc\xaf": "7-Zip",
    rb"Rar!\x1a": "RAR",
    rb".{257}ustar[ \0]+0*\0": "tar",
}


def load(path: Path, options: TableOptions, notes: list[str]) -> Grid | Floats:
    """The cells of a file, or its array."""
    data = read_bytes(path)
    source: Grid | Floats
    if data.startswith(npy.MAGIC):
        source = npy.read_array(data)
    elif matlab.is_matlab(data, path):
        source = matlab.read_matlab(data, options.table, notes)
    elif parquet.is_parquet(data):
        source = parquet.read_parquet(data)
    elif data.startswith(workbook.MAGIC):
        source = workbook.read_workbook(data, options.sheet, options.skip_rows)
    else:
        _refuse_other_formats(data)
        text = decode(data, options.encoding, notes)
        del data  # Each copy of a large file goes as soon as the next is made.
        lines = lines_of(text)
        del text
        source = split_lines(lines, options.delimiter, options.skip_rows, notes)
    if isinstance(source, Grid):
        source = _with_blanks_for(source, {c for c in options.missing if not is_number(c)})
        if not source.rows:
            raise FileError("the file holds no data")
    return source


def _refuse_other_formats(data: bytes) -> None:
    for start, name in _UNREAD_FORMATS.items():
        if re.match(start, data, re.DOTALL):
            raise FileError(f"this is {name}, which cannot be read; save it as .xlsx or .csv")
    for start, name in _UNREAD_ARCHIVES.items():
        if re.match(start, data, re.DOTALL):
            raise FileError(f"this is a {name} archive; unpack it, or pack the table with gzip")


def _with_blanks_for(grid: Grid, codes: set[str]) -> Grid:
    """The first row with a number is where data begin: above it, "C" may be a column's name."""
    if not codes:
        return grid
    first = next((i for i, row in enumerate(grid.rows) if row.has_number()), 0)
    rows = (
        Row(row.line, ["" if c in codes else c for c in row.cells]) for row in grid.rows[first:]
    )
    return replace(grid, rows=grid.rows[:first] + [row for row in rows if row.length])
