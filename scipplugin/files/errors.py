"""The error that every reader raises, and the wording that its messages share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


class FileError(ValueError):
    """A file cannot be read. The message is one line: the cause and, if there is one, the fix."""


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Put the file's name in front of any `FileError` raised inside."""
    try:
        yield
    except FileError as error:
        name = str(path)
        raise FileError(f"{name if name.isprintable() else ascii(name)}: {error}") from None


def quoted(text: str) -> str:
    """Text from a file as it may stand in a message: short, and with no control character."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    """The first few names, quoted."""
    shown = ", ".join(map(quoted, names[:5]))
    return shown if len(names) <= 5 else f"{shown} and {len(names) - 5} more"


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
