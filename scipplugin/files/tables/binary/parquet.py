"""Parquet files, through pyarrow."""

import re
from typing import Any

from scipplugin._checks import require_extra
from scipplugin.files.errors import FileError, quoted
from scipplugin.files.limits import require_cells_within_limit
from scipplugin.files.tables.grid import Grid, checked_row

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
_MIDNIGHT = r" 00:00:00(\.0+)?(Z|[+-]\d{4})?$"
_CELLS_AT_ONCE = 10**6


def is_parquet(data: bytes) -> bool:
    """Whether a file is one. A table of text may begin with a gene called PAR1."""
    return data.startswith(b"PAR1") and b"\0" in data[:4096]


def read_parquet(data: bytes) -> Grid:
    """The columns as cells below their names. The index that pandas saved comes first."""
    arrow = require_extra("pyarrow", "parquet", "a Parquet file")
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(arrow.BufferReader(data))
        names = file.schema_arrow.names
        require_cells_within_limit(file.metadata.num_rows * len(names))
        saved = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(len(names)), key=lambda j: names[j] not in saved)
        titles = ["" if _UNNAMED_INDEX.fullmatch(names[j]) else names[j] for j in order]
        rows = [checked_row(1, [title.replace("\0", "") for title in titles])]
        for batch in file.iter_batches(max(1, _CELLS_AT_ONCE // max(1, len(names)))):
            columns = [_cells(batch.column(j), names[j]) for j in order]
            lines = enumerate(zip(*columns, strict=True), len(rows) + 1)
            rows += [checked_row(line, list(cells)) for line, cells in lines]
    except FileError:
        raise
    except (arrow.ArrowException, OSError, ValueError):
        raise FileError("the Parquet file is truncated or damaged") from None
    has_index = any(name in saved for name in names)
    return Grid([row for row in rows if row.length], header=True, row_names=has_index or None)


def _cells(column: Any, name: str) -> list[str]:
    from pyarrow import compute, types

    if hasattr(column, "storage"):  # A type of pandas' own, such as a period.
        column = column.storage
    if types.is_nested(column.type):
        raise FileError(f"column {quoted(name)} holds lists or records; save it without")
    text = column.cast("string").fill_null("")
    unwanted = _MIDNIGHT if types.is_timestamp(column.type) else r"\x00"
    return compute.replace_substring_regex(text, unwanted, "").to_pylist()
