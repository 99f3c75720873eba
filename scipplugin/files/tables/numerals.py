"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable

from scipplugin.files.errors import FileError, quoted

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "missing", "#n/a", "#nv"}
    | {"nat", "n.a", "nd", "n/d", "n.d.", "#n/a n/a", "\\n", "..", "...", ":"}
    | {"-", "--", ".", "?", "\N{EN DASH}", "\N{EM DASH}"}
)
# Looking a cell up as it stands is quicker than lowering it first.
_AS_NAN = {
    spelling: "nan" for cell in _MISSING for spelling in (cell, cell.upper(), cell.capitalize())
}
_PLAIN_SIGNS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{THIN SPACE}": " ",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    }
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | dict.fromkeys("$€£¥₹", "")
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are Indian lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+,\d{{3}}"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?:[eEdD](?P<power>[+-]?\d{{1,4}}))?(?P<percent> ?%)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    """Whether a cell is blank or says that there is no value."""
    # Bloomberg gives the reason, as in "#N/A Invalid Security".
    return cell.lower() in _MISSING or cell.startswith("#N/A ")


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor missing."""
    return not is_missing(cell) and not is_number(cell)


def is_count(cell: str) -> bool:
    """Whether a cell is a whole number in plain digits."""
    return cell.isascii() and cell.isdigit() and len(cell) < 100


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of a cell, or None. 5% is 0.05, and both (0.5) and 0.5- are -0.5."""
    text = cell.translate(_PLAIN_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-") and ("." in text or "," in text):
        text = "-" + text[:-1]
    match = _PATTERNS[decimal].fullmatch(text)
    if match is None:
        return None
    whole = "".join(filter(str.isdigit, match["whole"]))
    power = int(match["power"] or 0) - (2 if match["percent"] else 0)
    return float(f"{match['sign']}0{whole}.{match['fraction'] or 0}e{power}")


def parse_cells(cells: list[str], decimal: str, line: int) -> list[float]:
    """The values of a line's cells: finite numbers, and NaN for those that are missing."""
    # float() is far quicker than the patterns, but also takes "1_000" and "inf".
    text = "\0".join(map(_AS_NAN.get, cells, cells)).replace("_", "?").replace("%", "e-2")
    if decimal == ",":
        text = text.replace(".", "?").replace(",", ".")
    plain = text.split("\0")
    try:
        values = list(map(float, plain))
    except ValueError:
        values = list(map(_float_or_infinity, plain))
    if math.inf in values or -math.inf in values:
        pairs = zip(cells, values, strict=True)
        return [_parse_cell(cell, decimal, line) if math.isinf(v) else v for cell, v in pairs]
    return values


def _float_or_infinity(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.inf


def _parse_cell(cell: str, decimal: str, line: int) -> float:
    if is_missing(cell):
        return math.nan
    value = parse_number(cell, decimal)
    if value is not None and math.isfinite(value):
        return value
    if value is None and is_number(cell):
        raise FileError(
            f"line {line}: {quoted(cell)} does not fit the decimal mark {decimal!r} "
            "of the other numbers; see --decimal"
        )
    is_code = len(cell) <= 12 and not any(map(str.isdigit, cell))
    advice = f"; if it stands for no value, give --missing {quoted(cell)}" if is_code else ""
    raise FileError(f"line {line}: {quoted(cell)} is not a finite number{advice}")


def decimal_mark(cells: Iterable[tuple[int, str]], semicolons: bool) -> str:
    """The decimal mark of the first of the (line, cell) pairs that can be read in one way only.

    1,234 alone is ambiguous. So is 1.234 between semicolons, which go with decimal commas.
    """
    doubtful = None
    for line, cell in cells:
        if "." not in cell and "," not in cell:
            continue
        with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
        if (with_point is None) != (with_comma is None):
            return "." if with_comma is None else ","
        if doubtful is None and with_point != with_comma and (semicolons or "," in cell):
            doubtful = (
                f"line {line}: {quoted(cell)} may be {with_point:g} or {with_comma:g}; "
                "give --decimal point or --decimal comma"
            )
    if doubtful:
        raise FileError(doubtful)
    return "."
