"""What the user can say about a table, where the file alone leaves doubt."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TableOptions:
    """What settles an ambiguous file, and which part of it to use. Whatever is None is detected.

    Attributes
    ----------
    delimiter
        One character; " " stands for any run of spaces and tabs.
    decimal
        "." or ",".
    encoding
        The name of a Python codec. A byte-order mark overrides it.
    skip_rows
        Lines to pass over at the top of the file.
    header, row_names
        Whether the first row, and the first column, hold names.
    sheet
        The name of a workbook's sheet.
    day_first
        Whether 01/02/2024 is in February.
    newest_first
        The order of the rows. If it is given, dates are not read to find it.
    table
        One of several tables in a file: its number from 1, or a part of its title.
    transpose
        Whether the variables are in the rows.
    exclude
        Names of variables to leave out.
    missing
        Further cells that stand for no value. "none" keeps codes such as -999 as numbers.
    pairwise
        Whether each covariance uses the rows that its pair has, or only complete rows.
    field
        Which of an asset's several columns to use, such as "Open".
    start, end
        The first and the last year, month or day to use.
    """

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    header: bool | None = None
    row_names: bool | None = None
    sheet: str | None = None
    day_first: bool | None = None
    newest_first: bool | None = None
    table: str | None = None
    transpose: bool = False
    exclude: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    pairwise: bool | None = None
    field: str | None = None
    start: str | None = None
    end: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise ValueError(f"delimiter must be one character, not {self.delimiter!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.skip_rows < 0:
            raise ValueError(f"skip_rows must not be negative, but is {self.skip_rows}")


DETECT_EVERYTHING = TableOptions()
