"""Find the best portfolio with few holdings, from prices, returns or a benchmark file."""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

from scipplugin.cli import options
from scipplugin.cli.display import portfolio as report
from scipplugin.cli.display.plots.figure import check_plot_target
from scipplugin.cli.display.plots.portfolio import plot_portfolios
from scipplugin.cli.display.progress import progress_bar, solve_progress
from scipplugin.cli.display.tables import plain_text, print_json
from scipplugin.cli.main import INTERRUPTED
from scipplugin.cli.table_options import add_asset_options, assets_from
from scipplugin.files.assets import Assets
from scipplugin.files.atomic import check_destinations
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.frontier import (
    PortfolioFrontier,
    portfolio_frontier,
    unlimited_frontier,
)
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult
from scipplugin.portfolio.sparse import sparse_portfolio


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a table of prices or returns with a column for each asset, "
        "an OR-Library file, or any file of a Frangioni-Gentile instance",
    )
    parser.add_argument(
        "-k", type=options.non_negative_integer, help="the most assets to hold (default: no limit)"
    )
    aim = parser.add_argument_group(
        "the aim", "In the period of one row. With none of these, the least variance."
    ).add_mutually_exclusive_group()
    number = options.non_negative_number
    aim.add_argument("--max-variance", type=number, metavar="V", help="most return under this cap")
    aim.add_argument("--max-volatility", type=number, metavar="S", help="the same, with V = S * S")
    aim.add_argument("--min-return", type=float, metavar="R", help="least variance for this return")
    aim.add_argument(
        "--frontier",
        type=options.positive_integer,
        metavar="N",
        help="N portfolios, from least variance to most return",
    )
    parser.add_argument(
        "--min-weight",
        type=number,
        metavar="W",
        help="buy-in: the least weight of an asset that is held (default: the file's, or 0)",
    )
    parser.add_argument(
        "--max-weight",
        type=number,
        metavar="W",
        help="the most weight of one asset (default: the file's, or 1)",
    )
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
    problem, notes = _stated_problem(assets, arguments)
    for note in notes:
        print(f"note: {plain_text(note)}", file=sys.stderr)
    if not arguments.json:
        print(report.request(problem, arguments.frontier), flush=True)
    frontier = _trace(problem, arguments) if arguments.frontier else None
    results = frontier.points if frontier else [_solve(problem, arguments)]

    # The result comes first, so that a failure to write does not lose it.
    if arguments.json:
        about = {"file": arguments.file, "notes": notes} | report.problem_json(problem)
        found = (
            report.frontier_json(frontier, assets.names)
            if frontier
            else report.result_json(results[0], assets.names)
        )
        print_json(about | found)
    elif frontier and results[0].weights is not None:
        report.print_frontier(frontier, assets.names)
    else:
        report.print_result(results[0], problem, assets.names)
    _write_files(arguments, problem, assets.names, results, frontier)
    return INTERRUPTED if results[-1].status == "interrupted" else 0


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.frontier == 1:
        raise ValueError("--frontier needs at least 2 points")
    if not arguments.frontier and (arguments.jobs > 1 or arguments.scheduler is not None):
        raise ValueError(
            "--jobs and --scheduler share out the points of --frontier, so they need it"
        )
    check_plot_target(arguments.plot)
    outputs = {"--csv": arguments.csv, "--plot": arguments.plot}
    check_destinations({"the input": arguments.file}, outputs)


def _stated_problem(
    assets: Assets, arguments: argparse.Namespace
) -> tuple[PortfolioProblem, list[str]]:
    """The problem that the flags state and the file completes, and all notes on the file."""
    notes = list(assets.notes)

    def chosen(flag: Any, in_file: Any, default: Any, what: str) -> Any:
        if flag is None and in_file is not None:
            notes.append(f"The file gives {what}.")
            return in_file
        return default if flag is None else flag

    cap, floor = arguments.max_variance, None
    if arguments.max_volatility is not None:
        cap = arguments.max_volatility * arguments.max_volatility
    if cap is None and not arguments.frontier:
        floor = chosen(arguments.min_return, assets.min_return, None, "the required return")
    least = chosen(arguments.min_weight, assets.min_weight, 0.0, "each asset's least weight")
    most = chosen(arguments.max_weight, assets.max_weight, 1.0, "each asset's most weight")
    problem = checked_problem(assets.mean, assets.covariance, arguments.k, cap, floor, least, most)
    return problem, notes


def _shared(problem: PortfolioProblem, arguments: argparse.Namespace) -> dict[str, Any]:
    data = {
        name: getattr(problem, name)
        for name in ("mean", "covariance", "k", "min_weight", "max_weight")
    }
    return data | {name: getattr(arguments, name) for name in ("time_limit", "gap", "cuts")}


def _solve(problem: PortfolioProblem, arguments: argparse.Namespace) -> PortfolioResult:
    with solve_progress(arguments.file.name) as progress:
        return sparse_portfolio(
            **_shared(problem, arguments),
            max_variance=problem.max_variance,
            min_return=problem.min_return,
            progress=progress,
        )


def _trace(problem: PortfolioProblem, arguments: argparse.Namespace) -> PortfolioFrontier:
    with (
        options.executor_from(arguments) as executor,
        progress_bar(arguments.frontier, arguments.file.name) as advance,
    ):
        return portfolio_frontier(
            **_shared(problem, arguments),
            points=arguments.frontier,
            executor=executor,
            on_point=advance,
        )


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
