"""Flags that several commands share."""

from __future__ import annotations

import argparse
import math
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from pathlib import Path

from scipplugin.cuts.families import DEFAULT_CUTS, FAMILIES
from scipplugin.experiments.sweep import open_executor


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add ``--json``."""
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def add_limits(parser: argparse.ArgumentParser, time_limit: float | None = None) -> None:
    """Add ``--time-limit`` (`time_limit` by default) and ``--gap``."""
    default = "no limit" if time_limit is None else f"{time_limit:g}"
    parser.add_argument(
        "--time-limit",
        type=non_negative_number,
        default=time_limit,
        metavar="SECONDS",
        help=f"stop a solve after this long, with the best solution so far (default: {default})",
    )
    parser.add_argument(
        "--gap",
        type=non_negative_number,
        default=1e-4,
        help="relative gap at which a solution counts as optimal (default: %(default)g)",
    )


def add_plot(parser: argparse.ArgumentParser) -> None:
    """Add ``--plot``, a Path or None."""
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the result to a .png, .svg or .pdf file"
    )


def add_cuts(parser: argparse.ArgumentParser) -> None:
    """Add ``--cuts``, a tuple of families."""
    parser.add_argument(
        "--cuts",
        type=_families,
        default=DEFAULT_CUTS,
        metavar="LIST",
        help=f"families of cuts, with commas between, out of {', '.join(FAMILIES)}; "
        f"or none (default: {','.join(DEFAULT_CUTS)})",
    )


def add_seeds(parser: argparse._ActionsContainer, seeds: int) -> None:
    """Add ``--seeds`` (`seeds` by default) and ``--first-seed``."""
    parser.add_argument(
        "--seeds",
        type=positive_integer,
        default=seeds,
        metavar="N",
        help=f"draw each generated instance with N seeds in a row (default: {seeds})",
    )
    parser.add_argument(
        "--first-seed",
        type=non_negative_integer,
        default=0,
        metavar="SEED",
        help="the first of those seeds (default: 0)",
    )


def add_executor(parser: argparse.ArgumentParser) -> None:
    """Add ``--jobs`` and ``--scheduler``, for `executor_from`."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs",
        type=positive_integer,
        default=1,
        metavar="N",
        help="run N solves at a time on this machine (default: 1)",
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the solves on the Dask cluster at this address"
    )


def executor_from(arguments: argparse.Namespace) -> AbstractContextManager[Executor | None]:
    """Open the executor that the flags ask for; it is None for one job."""
    return open_executor(arguments.jobs, arguments.scheduler)


def non_negative_number(text: str) -> float:
    """An argparse type."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"must be a finite number of at least 0, not {text!r}")
    return value


def positive_integer(text: str) -> int:
    """An argparse type."""
    return _integer(text, least=1)


def non_negative_integer(text: str) -> int:
    """An argparse type."""
    return _integer(text, least=0)


def _integer(text: str, least: int) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"must be an integer of at least {least}, not {text!r}")
    return int(text)


def _families(text: str) -> tuple[str, ...]:
    names = text.replace(",", " ").split()
    if names == ["none"]:
        return ()
    for name in names:
        if name not in FAMILIES:
            raise argparse.ArgumentTypeError(
                f"{name!r} is not one of {', '.join(FAMILIES)}; 'none' stands alone"
            )
    return tuple(dict.fromkeys(names))
