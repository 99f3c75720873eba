"""Find sparse principal components, proved optimal, of a matrix or a table of observations."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from scipplugin.cli import options
from scipplugin.cli.display import pca as report
from scipplugin.cli.display.plots.figure import check_plot_target
from scipplugin.cli.display.plots.pca import plot_components, plot_path
from scipplugin.cli.display.progress import progress_bar, solve_progress
from scipplugin.cli.display.tables import plain_text, print_json
from scipplugin.cli.main import INTERRUPTED
from scipplugin.cli.table_options import add_covariance_options, covariance_from
from scipplugin.files.atomic import check_destinations
from scipplugin.files.covariance import Covariance
from scipplugin.files.csv_output import check_table_target
from scipplugin.files.errors import listed
from scipplugin.files.limits import MAX_VARIABLES
from scipplugin.pca.result import SparsePCAResult
from scipplugin.pca.series import sparse_pca_components, sparse_pca_path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a covariance or correlation matrix, or a table with a row for each observation",
    )
    parser.add_argument(
        "-k",
        type=_sizes,
        required=True,
        help="the most variables in a component; a list such as 5,3 gives one for each component",
    )
    series = parser.add_mutually_exclusive_group()
    series.add_argument(
        "--components",
        type=options.positive_integer,
        metavar="N",
        help="find N components, each of which adds the most variance to those before it",
    )
    series.add_argument(
        "--path",
        action="store_true",
        help="find the first component for each k from 1 to K, or for a list such as 2-6,10",
    )
    parser.add_argument(
        "--force",
        action="append",
        default=[],
        metavar="NAME",
        help="a variable that must be chosen; may be repeated",
    )
    options.add_limits(parser)
    options.add_cuts(parser)
    options.add_executor(parser)
    options.add_plot(parser)
    for flag, what in (("--csv", "the loadings"), ("--scores", "each observation's scores")):
        parser.add_argument(
            flag, type=Path, metavar="FILE", help=f"write {what} to a .csv or .xlsx file"
        )
    options.add_json(parser)
    add_covariance_options(parser)


def run(arguments: argparse.Namespace) -> int:
    _check_flags(arguments)
    covariance = covariance_from(arguments)
    for note in covariance.notes:
        print(f"note: {plain_text(note)}", file=sys.stderr)
    if arguments.scores and covariance.observations is None:
        raise ValueError(f"--scores needs observations, but {arguments.file} holds a matrix")
    names = covariance.names
    if arguments.path:
        results, is_complete = _path(covariance, arguments)
        headings = [f"k = {result.k}" for result in results]
    else:
        results, is_complete = _components(covariance, arguments), True
        headings = [f"component {number}" for number in range(1, len(results) + 1)]

    # The result comes first, so that a failure to write does not lose it.
    if arguments.json:
        about = {"file": arguments.file, "notes": covariance.notes, "names": names}
        entries = [report.result_json(result, names) for result in results]
        is_series = arguments.path or arguments.components or len(arguments.k) > 1
        series = {"path" if arguments.path else "components": entries}
        print_json(about | (series if is_series else entries[0]))
    elif arguments.path:
        report.print_path(results, names)
    else:
        report.print_components(results, names, headings)
    if arguments.csv:
        report.write_loadings(arguments.csv, results, names, headings)
    if arguments.scores:
        report.write_scores(arguments.scores, results, covariance, headings)
    if arguments.plot:
        (plot_path if arguments.path else plot_components)(arguments.plot, results, names)
    return 0 if is_complete and results[-1].status != "interrupted" else INTERRUPTED


def _check_flags(arguments: argparse.Namespace) -> None:
    if not arguments.path and (arguments.jobs > 1 or arguments.scheduler is not None):
        raise ValueError("--jobs and --scheduler share out the solves of --path, so they need it")
    check_plot_target(arguments.plot)
    if both := [name for name in arguments.force if name in arguments.exclude]:
        raise ValueError(f"--force and --exclude both name {listed(both)}")
    check_table_target(arguments.csv)
    check_table_target(arguments.scores)
    outputs = {"--csv": arguments.csv, "--scores": arguments.scores, "--plot": arguments.plot}
    check_destinations({"the input": arguments.file}, outputs)


def _shared(covariance: Covariance, arguments: argparse.Namespace) -> dict[str, Any]:
    limits = {name: getattr(arguments, name) for name in ("time_limit", "gap", "cuts")}
    return {
        "matrix": covariance.matrix,
        "names": covariance.names,
        "forced": arguments.force,
    } | limits


def _components(covariance: Covariance, arguments: argparse.Namespace) -> list[SparsePCAResult]:
    with solve_progress(arguments.file.name) as progress:
        return sparse_pca_components(
            k=arguments.k,
            components=arguments.components,
            progress=progress,
            **_shared(covariance, arguments),
        ).components


def _path(
    covariance: Covariance, arguments: argparse.Namespace
) -> tuple[list[SparsePCAResult], bool]:
    """Return the results, and whether every k was reached."""
    ks = arguments.k
    if len(ks) == 1:
        ks = range(min(ks[0], len(set(arguments.force))) or 1, ks[0] + 1)
    results: list[SparsePCAResult] = []
    try:
        with (
            options.executor_from(arguments) as executor,
            progress_bar(len(ks), arguments.file.name) as advance,
        ):
            shared = _shared(covariance, arguments)
            results = sparse_pca_path(ks=ks, executor=executor, on_result=advance, **shared)
            if len(results) < len(ks):
                raise KeyboardInterrupt  # Ends the workers, instead of waiting for them.
    except KeyboardInterrupt:
        if not results:
            raise
    return results, len(results) == len(ks)


def _sizes(text: str) -> list[int]:
    """An argparse type for "5", "5,3" and "2-6,10"."""
    sizes: list[int] = []
    for part in text.split(","):
        first, dash, last = part.strip().partition("-")
        last = last if dash else first
        if not (
            first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= MAX_VARIABLES
        ):
            raise argparse.ArgumentTypeError(
                f"must be a whole number from 1 to {MAX_VARIABLES}, or a list such as 5,3 or 2-6, "
                f"not {text!r}"
            )
        sizes += range(int(first), int(last) + 1)
    return sizes
