"""Sizes beyond which a file is refused before memory is spent on it."""

from scipplugin.files.errors import FileError

MAX_VARIABLES = 10_000
MAX_CELLS = MAX_VARIABLES**2
MAX_BYTES = 2**30


def require_variables_within_limit(count: int) -> None:
    """Refuse a file that has, or says that it has, too many variables or assets."""
    if count > MAX_VARIABLES:
        raise FileError(f"{count:,} variables are more than the limit of {MAX_VARIABLES:,}")


def require_cells_within_limit(count: int) -> None:
    """Refuse a table that has too many cells."""
    if count > MAX_CELLS:
        raise FileError(f"{count:,} cells are more than the limit of {MAX_CELLS:,}")


def require_bytes_within_limit(count: int) -> None:
    """Refuse a file that is too large once unpacked."""
    if count > MAX_BYTES:
        raise FileError(f"the contents are larger than the limit of {MAX_BYTES:,} bytes")
