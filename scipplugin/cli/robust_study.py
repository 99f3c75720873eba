"""Repeat the robust portfolio study of Gómez and Xie (their Figure 1)."""

from __future__ import annotations

import argparse
from dataclasses import asdict

from scipplugin.cli import options
from scipplugin.cli.display.plots.figure import check_plot_target
from scipplugin.cli.display.plots.robust import plot_study
from scipplugin.cli.display.progress import progress_bar
from scipplugin.cli.display.tables import print_json, print_table
from scipplugin.experiments.robust_study import Outcome, Summary, run_trial, summarise, trials
from scipplugin.experiments.sweep import sweep

_HEADERS = ("k", "b", "method", "nominal", "worst case", "best nominal", "best worst case")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-n", "--n", type=options.positive_integer, default=200, help="assets (default: 200)"
    )
    parser.add_argument(
        "-k",
        "--k",
        type=options.non_negative_integer,
        nargs="+",
        default=[5, 10, 20],
        help="cardinality limits (default: 5 10 20)",
    )
    parser.add_argument(
        "-b",
        "--budget",
        type=options.non_negative_number,
        nargs="+",
        default=[5.0, 10.0, 20.0],
        help="budgets (default: 5 10 20)",
    )
    options.add_seeds(parser, 10)
    options.add_plot(parser)
    options.add_json(parser)
    options.add_executor(parser)


def run(arguments: argparse.Namespace) -> int:
    check_plot_target(arguments.plot)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    tasks = trials(arguments.n, arguments.k, arguments.budget, seeds)
    with options.executor_from(arguments) as executor, progress_bar(len(tasks), "study") as advance:
        results = sweep(run_trial, tasks, executor, advance)
    outcomes, summaries = [own for rivals in results for own in rivals], summarise(results)
    if arguments.json:
        print_json({"summary": list(map(asdict, summaries)), "runs": list(map(asdict, outcomes))})
    else:
        _print_report(summaries, outcomes)
    if arguments.plot:
        plot_study(arguments.plot, outcomes)
    return 0


def _print_report(summaries: list[Summary], outcomes: list[Outcome]) -> None:
    print_table(_HEADERS, map(_row, summaries))
    ours = [summary for summary in summaries if summary.method == "perspective"]
    difference = max(abs(own.bound - own.by_sorting) for own in outcomes)
    print(
        f"\nOf {sum(summary.instances for summary in ours)} instances, the perspective method has "
        f"the best worst case on {sum(summary.best_worst_case for summary in ours)} and the best "
        f"nominal cost on {sum(summary.best_nominal for summary in ours)}.\n"
        f"SCIP's bounds on the worst cases are within {difference:.1e} of the sorting formula.\n"
        f"The slowest portfolio took {max(own.seconds for own in outcomes):.3f} s, and the slowest "
        f"worst case {max(own.worst_case_seconds for own in outcomes):.2f} s."
    )


def _row(summary: Summary) -> tuple[object, ...]:
    means = (f"{summary.nominal:.3f}", f"{summary.worst_case:.3f}")
    wins = (summary.best_nominal, summary.best_worst_case)
    return summary.k, summary.budget, summary.method, *means, *wins
