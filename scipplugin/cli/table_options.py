"""The flags that settle how a file is read, shared by every command that reads a table."""

import argparse
from pathlib import Path

from scipplugin.files.asset_data import Assets
from scipplugin.files.assets import ASSET_KINDS, read_assets
from scipplugin.files.covariance import COVARIANCE_KINDS, Covariance, read_covariance
from scipplugin.files.tables.table import TableOptions

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_IS_DAY_FIRST = {"day-first": True, "month-first": False}
_IS_NEWEST_FIRST = {"oldest-first": False, "newest-first": True}


def add_table_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the flags for a table's dialect, and return their group."""
    group = parser.add_argument_group("reading the file", "Needed only where a file is ambiguous.")
    group.add_argument("--delimiter", help="comma, semicolon, tab, space, or any one character")
    group.add_argument("--decimal", choices=_DECIMAL_MARKS, help="the decimal mark")
    group.add_argument("--encoding", help="the text encoding, such as cp1251 or shift_jis")
    group.add_argument(
        "--skip-rows", type=int, default=0, metavar="N", help="pass over the first N lines"
    )
    yes_or_no = argparse.BooleanOptionalAction
    group.add_argument("--header", action=yes_or_no, help="the first row holds names")
    group.add_argument("--row-names", action=yes_or_no, help="the first column holds names")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of an .xlsx workbook")
    parser.set_defaults(dates=None, row_order=None)
    return group


def table_options_from(arguments: argparse.Namespace) -> TableOptions:
    """The options that the flags of `add_table_options` give."""
    return TableOptions(
        delimiter=_DELIMITERS.get(arguments.delimiter, arguments.delimiter),
        decimal=_DECIMAL_MARKS.get(arguments.decimal),
        encoding=arguments.encoding,
        skip_rows=arguments.skip_rows,
        header=arguments.header,
        row_names=arguments.row_names,
        sheet=arguments.sheet,
        day_first=_IS_DAY_FIRST.get(arguments.dates),
        newest_first=_IS_NEWEST_FIRST.get(arguments.row_order),
    )


def add_covariance_options(parser: argparse.ArgumentParser) -> None:
    """Add the table flags and those for a matrix or observations; not the file itself."""
    parser.add_argument(
        "--standardise",
        "--standardize",
        action="store_true",
        help="scale each variable to variance 1",
    )
    add_table_options(parser).add_argument(
        "--input", choices=COVARIANCE_KINDS, help="what the table holds"
    )


def covariance_from(arguments: argparse.Namespace) -> Covariance:
    """Read `arguments.file` as the flags of `add_covariance_options` say."""
    options = table_options_from(arguments)
    return read_covariance(arguments.file, options, arguments.input, arguments.standardise)


def add_asset_options(parser: argparse.ArgumentParser) -> None:
    """Add the table flags and those for prices or returns; not the file itself."""
    group = add_table_options(parser)
    group.add_argument("--input", choices=ASSET_KINDS, help="what the table holds")
    group.add_argument("--dates", choices=_IS_DAY_FIRST, help="how to read 01/02/2024")
    group.add_argument(
        "--row-order", choices=_IS_NEWEST_FIRST, help="the order of prices, instead of their dates"
    )


def assets_from(path: str | Path, arguments: argparse.Namespace) -> Assets:
    """Read `path` as the flags of `add_asset_options` say."""
    return read_assets(path, table_options_from(arguments), arguments.input)
