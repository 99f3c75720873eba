"""Find the best portfolio with few holdings, from prices, returns or a benchmark file."""

from __future__ import annotations

import argparse
import math
import sys
import time
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from scipplugin.cli import options
from scipplugin.cli.display import portfolio as report
from scipplugin.cli.display.plots.figure import check_plot_target
from scipplugin.cli.display.plots.portfolio import plot_portfolios
from scipplugin.cli.display.progress import progress_bar, solve_progress
from scipplugin.cli.display.tables import plain_text, print_json
from scipplugin.cli.main import INTERRUPTED
from scipplugin.cli.portfolio_input import add_problem_options, index_file, stated_problem
from scipplugin.cli.table_options import add_asset_options, assets_from
from scipplugin.files.atomic import check_destinations
from scipplugin.files.csv_output import check_table_target
from scipplugin.portfolio.frontier import PortfolioFrontier, trace_frontier, unlimited_frontier
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.sparse import best_portfolio


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a table of prices or returns, a covariance matrix, "
        "an OR-Library file, or any file of a Frangioni-Gentile instance",
    )
    add_problem_options(parser)
    options.add_limits(parser)
    options.add_cuts(parser)
    options.add_executor(parser)
    options.add_plot(parser)
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the weights to a CSV file")
    options.add_json(parser)
    add_asset_options(parser)


def run(arguments: argparse.Namespace) -> int:
    _check_flags(arguments)
    assets = assets_from(arguments.file, arguments)
    problem, notes = stated_problem(assets, arguments)
    _print_notes(notes)
    if not arguments.json:
        print(report.request(problem, arguments.frontier, arguments.periods_per_year), flush=True)
    frontier = _trace(problem, arguments) if arguments.frontier else None
    results = frontier.points if frontier else [_solve(problem, arguments)]
    afterwards = list(results[0].notes)
    is_per_row = assets.returns is not None and not arguments.periods_per_year
    if is_per_row and (afterwards or results[0].attainable is not None):
        afterwards.append("If the figure that you gave is annual, add --periods-per-year.")

    # The result comes first, so that a failure to write does not lose it.
    if arguments.json:
        about = {"file": arguments.file, "notes": notes + afterwards}
        about |= report.problem_json(problem) | {"periods_per_year": arguments.periods_per_year}
        found = (
            report.frontier_json(frontier, assets.names)
            if frontier
            else report.result_json(results[0], assets.names)
        )
        print_json(about | found)
    elif frontier and results[0].weights is not None:
        report.print_frontier(frontier, problem, assets.names)
    else:
        report.print_result(results[0], problem, assets.names)
    sys.stdout.flush()
    _print_notes(afterwards)
    _write_files(arguments, problem, assets.names, results, frontier)
    is_interrupted = frontier.interrupted if frontier else results[0].status == "interrupted"
    return INTERRUPTED if is_interrupted else 0


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {plain_text(note)}", file=sys.stderr)


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.frontier == 1:
        raise ValueError("--frontier needs at least 2 points")
    if not arguments.frontier and (arguments.jobs > 1 or arguments.scheduler is not None):
        raise ValueError(
            "--jobs and --scheduler share out the points of --frontier, so they need it"
        )
    check_plot_target(arguments.plot)
    check_table_target(arguments.csv)
    outputs = {"--csv": arguments.csv, "--plot": arguments.plot}
    inputs = {
        "the input": arguments.file,
        "the file of --mean": arguments.mean,
        "the file of --track": index_file(arguments.track),
    }
    check_destinations(inputs, outputs)


def _seconds(arguments: argparse.Namespace) -> float:
    return math.inf if arguments.time_limit is None else float(arguments.time_limit)


def _solve(problem: PortfolioProblem, arguments: argparse.Namespace) -> PortfolioResult:
    deadline = time.perf_counter() + _seconds(arguments)
    with solve_progress(arguments.file.name) as progress:
        return best_portfolio(problem, deadline, arguments.gap, arguments.cuts, progress)


def _trace(problem: PortfolioProblem, arguments: argparse.Namespace) -> PortfolioFrontier:
    effort = _seconds(arguments), arguments.gap, arguments.cuts
    frontier = None
    with (
        suppress(KeyboardInterrupt),
        options.executor_from(arguments) as executor,
        progress_bar(arguments.frontier, arguments.file.name) as advance,
    ):
        frontier = trace_frontier(problem, arguments.frontier, *effort, executor, advance)
        if frontier.interrupted:
            # Only an exception makes the pool stop its workers instead of waiting for them.
            raise KeyboardInterrupt
    if frontier is None:
        raise KeyboardInterrupt
    return frontier


def _write_files(
    arguments: argparse.Namespace,
    problem: PortfolioProblem,
    names: list[str],
    results: list[PortfolioResult],
    frontier: PortfolioFrontier | None,
) -> None:
    if results[0].weights is None:
        for path in filter(None, (arguments.csv, arguments.plot)):
            warnings.warn(f"there is no portfolio to write to {path}", stacklevel=1)
        return
    if arguments.csv:
        report.write_weights(arguments.csv, results, names)
    if arguments.plot:
        unlimited = (
            (frontier.unlimited_returns, frontier.unlimited_variances)
            if frontier
            else unlimited_frontier(problem)
        )
        plot_portfolios(arguments.plot, problem, names, results, unlimited)
