"""Tables and JSON on standard output."""

from __future__ import annotations

import io
import json
import math
import os
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from typing import Any

import numpy as np

FORMAT_VERSION = 1

_held_json: ContextVar[io.StringIO | None] = ContextVar("held_json", default=None)


def plain_text(name: object) -> str:
    """Escape whatever a terminal would obey or hide, so that a name from a file stays text."""
    return "".join(
        character if _is_inert(character) else character.encode("unicode_escape").decode()
        for character in str(name)
    )


def percent(share: float | None, decimals: int = 2) -> str | None:
    """Write a share as a table's cell. None stays None."""
    if share is None:
        return None
    return f"{share:.{decimals}%}" if share < 100 else ">9999%"


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns: figures to the right, words to the left.

    Floats get six significant digits and None is a dash. Other cells are printed as plain text.
    """
    body = [[_cell(value) for value in row] for row in rows]
    columns = [
        _aligned(plain_text(header), [row[index] for row in body])
        for index, header in enumerate(headers)
    ]
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def print_json(payload: Mapping[str, Any]) -> None:
    """Print one strict JSON object, led by "format_version". Non-finite numbers become null."""
    document = _json_value({"format_version": FORMAT_VERSION, **payload})
    print(json.dumps(document, indent=2, allow_nan=False), file=_held_json.get() or sys.stdout)


@contextmanager
def json_only_stdout() -> Iterator[None]:
    """Send all output but `print_json`'s to standard error, that of SCIP's C code included."""
    held = io.StringIO()
    token = _held_json.set(held)
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)
        _held_json.reset(token)
        sys.stdout.write(held.getvalue())


def _is_inert(character: str) -> bool:
    return character.isprintable() or unicodedata.category(character) == "Zs"


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.6g}" if isinstance(value, float | np.floating) else plain_text(value)


def _aligned(header: str, cells: list[str]) -> list[str]:
    width = max(map(_width, [header, *cells]))
    figures = sum(cell.lstrip("<>≤≥~+-. ")[:1].isdigit() for cell in cells)
    words = sum(cell[:1].isalpha() for cell in cells)
    column = []
    for cell in [header, "-" * width, *cells]:
        padding = " " * (width - _width(cell))
        column.append(padding + cell if figures > words else cell + padding)
    return column


def _width(text: str) -> int:
    """The terminal columns that `text` takes: two for a wide character, none for an accent."""
    return sum(
        1 + (unicodedata.east_asian_width(character) in "WF")
        for character in text
        if not unicodedata.combining(character)
    )


def _json_value(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
