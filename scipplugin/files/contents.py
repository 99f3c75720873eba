"""A file's bytes, unpacked, and their text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from scipplugin.files.errors import FileError, quoted
from scipplugin.files.limits import require_bytes_within_limit

_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    """The contents of a file, unpacked if they are compressed with gzip."""
    try:
        require_bytes_within_limit(path.stat().st_size)
        with path.open("rb") as file:
            data = _read_within_limit(file)
    except OSError as error:
        raise FileError((error.strerror or "cannot be read").lower()) from None
    if data.startswith(_GZIP_MAGIC):
        try:
            data = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
        except (OSError, EOFError, zlib.error):
            raise FileError("the gzip file is truncated or damaged") from None
    if not data:
        raise FileError("the file is empty")
    return data


def _read_within_limit(stream: io.BufferedIOBase) -> bytes:
    blocks, size = [], 0
    while block := stream.read(2**22):
        size += len(block)
        require_bytes_within_limit(size)
        blocks.append(block)
    return b"".join(blocks)


def lines_of(text: str) -> list[str]:
    """Split at any line end, but not at the other characters where `str.splitlines` does."""
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def has_wide_characters(data: bytes) -> bool:
    """Whether text is in UTF-16 or UTF-32."""
    marks = tuple(mark for mark, name in _BYTE_ORDER_MARKS if name != "utf-8")
    return data.startswith(marks) or _unmarked_utf16(data) is not None


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text by the byte-order mark, else by `encoding`, else as UTF-8, else as Windows-1252."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError:
        if known:
            raise FileError(f"the text is truncated or is not {known}; see --encoding") from None
        # Digits are the same in all code pages, so only names depend on this choice.
        text = data.decode("cp1252", errors="replace")
        notes.append(
            "The file is not UTF-8 and was read as Windows-1252; "
            "if names look wrong, give --encoding."
        )
    except (LookupError, ValueError):
        raise FileError(f"--encoding {quoted(str(encoding))} is not a text encoding") from None
    if "\0" in text:
        raise FileError(
            "it holds NUL characters, so it is not a text table, nor in a binary format that is "
            "known; save it as .csv"
        )
    # Old Windows programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators in UTF-16 have a zero in every other byte."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
