"""The flags that settle how a file is read, shared by every command that reads a table."""

import argparse
from pathlib import Path

from scipplugin.files.asset_data import Assets
from scipplugin.files.assets import ASSET_KINDS, read_assets
from scipplugin.files.covariance import COVARIANCE_KINDS, Covariance, read_covariance
from scipplugin.files.readers import CHOICES, FLAGS, options_from
from scipplugin.files.tables.options import TableOptions


def add_table_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the flags for a table's dialect, and return their group."""
    group = parser.add_argument_group("reading the file", "Needed only where a file is ambiguous.")
    group.add_argument("--delimiter", help="comma, semicolon, tab, space, or any one character")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    group.add_argument("--encoding", help="the text encoding, such as cp1251 or shift_jis")
    group.add_argument(
        "--skip-rows", type=int, default=0, metavar="N", help="pass over the first N lines"
    )
    yes_or_no = argparse.BooleanOptionalAction
    group.add_argument("--header", action=yes_or_no, help="the first row holds names")
    group.add_argument("--row-names", action=yes_or_no, help="the first column holds names")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of an .xlsx workbook")
    group.add_argument(
        "--table", metavar="N", help="one of several tables or matrices, by number or title"
    )
    group.add_argument(
        "--transpose", action="store_true", help="the variables are in the rows, not the columns"
    )
    group.add_argument(
        "--missing",
        action="append",
        metavar="CODE",
        help="a cell that stands for no value; may be repeated; 'none' keeps -999 as a number",
    )
    return group


def table_options_from(arguments: argparse.Namespace) -> TableOptions:
    """The options that the flags of this module give."""
    return options_from({name: getattr(arguments, name, None) for name in FLAGS})


def _add_sample_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the table flags and those for a table with a row for each observation."""
    parser.add_argument(
        "--exclude",
        action="append",
        default=[],
        metavar="NAME",
        help="a column or asset to leave out before anything else; may be repeated",
    )
    group = add_table_options(parser)
    group.add_argument(
        "--field", metavar="NAME", help="which of each asset's fields to use, such as Open"
    )
    group.add_argument("--dates", choices=CHOICES["dates"][1], help="how to read 01/02/2024")
    group.add_argument(
        "--gaps",
        choices=CHOICES["gaps"][1],
        help="drop rows with a missing value, or use each pair's own rows",
    )
    return group


def add_covariance_options(parser: argparse.ArgumentParser) -> None:
    """Add the table flags and those for a matrix or observations; not the file itself."""
    parser.add_argument(
        "--standardise",
        "--standardize",
        action="store_true",
        help="scale each variable to variance 1",
    )
    _add_sample_options(parser).add_argument(
        "--input", choices=COVARIANCE_KINDS, help="what the table holds"
    )


def covariance_from(arguments: argparse.Namespace) -> Covariance:
    """Read `arguments.file` as the flags of `add_covariance_options` say."""
    options = table_options_from(arguments)
    return read_covariance(arguments.file, options, arguments.input, arguments.standardise)


def add_asset_options(parser: argparse.ArgumentParser) -> None:
    """Add the table flags and those for prices or returns; not the file itself."""
    for flag, end in (("--start", "first"), ("--end", "last")):
        parser.add_argument(
            flag, metavar="DATE", help=f"the {end} date to use, as 2020, 2020-03 or 2020-03-31"
        )
    group = _add_sample_options(parser)
    group.add_argument("--input", choices=ASSET_KINDS, help="what the table holds")
    group.add_argument(
        "--row-order",
        choices=CHOICES["row_order"][1],
        help="the order of prices, instead of their dates",
    )


def assets_from(path: str | Path, arguments: argparse.Namespace) -> Assets:
    """Read `path` as the flags of `add_asset_options` say."""
    return read_assets(path, table_options_from(arguments), arguments.input)
