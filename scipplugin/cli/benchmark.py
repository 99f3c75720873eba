"""Time the handler beside SCIP alone, Gurobi and CPLEX, and check that the optima agree."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from scipplugin.cli import options
from scipplugin.cli.display.benchmark import print_report, report_json
from scipplugin.cli.display.plots.benchmark import plot_profiles
from scipplugin.cli.display.plots.figure import check_plot_target
from scipplugin.cli.display.progress import progress_bar
from scipplugin.cli.display.tables import print_json, print_table
from scipplugin.experiments.benchmark.methods import METHODS
from scipplugin.experiments.benchmark.plan import LARGEST_DENSE, Run, Selection, perform, plan
from scipplugin.experiments.benchmark.results import Key, Record, append_record, read_records
from scipplugin.experiments.benchmark.suites import SUITES, Sources
from scipplugin.experiments.benchmark.summary import sections
from scipplugin.experiments.cases.base import Limits
from scipplugin.experiments.sweep import sweep

TIME_LIMIT = 30.0
QUICK_TIME_LIMIT = 5.0
SEEDS = 3


def configure(parser: argparse.ArgumentParser) -> None:
    _add_selection(parser)
    parser.add_argument(
        "--results",
        type=Path,
        default=Path("benchmark.jsonl"),
        metavar="FILE",
        help="append each run here, and skip the runs that it holds (default: %(default)s)",
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--redo", action="store_true", help="run the selection again all the same")
    mode.add_argument("--report", action="store_true", help="run nothing; report from the file")
    mode.add_argument("--list", action="store_true", help="run nothing; list the runs to be made")
    options.add_limits(parser, TIME_LIMIT)
    parser.set_defaults(time_limit=None)  # Its default depends on --quick.
    options.add_executor(parser)
    options.add_plot(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    check_plot_target(arguments.plot)
    selection = Selection(arguments.suite, arguments.instances, arguments.methods, arguments.quick)
    path = arguments.results
    records = read_records(path) if arguments.report or path.exists() else {}
    if arguments.report:
        shown = [
            record for key, record in records.items() if _is_asked_for(key, selection, arguments)
        ]
        if not shown:
            raise ValueError(f"{path} holds no run of this selection")
        return _report(shown, arguments)

    runs = _planned(selection, arguments)
    due = [run for run in runs if arguments.redo or run.key not in records]
    if len(due) < len(runs):
        held = f"{path} holds {len(runs) - len(due)} of the {len(runs)} runs"
        print(f"{held}; --redo makes them again", file=sys.stderr)
    if arguments.list:
        _list([run.key for run in due], arguments.json)
        return 0
    records |= {record.key: record for record in _perform_all(due, arguments)}
    # Other methods' earlier runs belong in the report, or redoing one would compare nothing.
    instances = dict.fromkeys(run.key for run in runs)
    keys = dict.fromkeys(key._replace(method=method) for key in instances for method in METHODS)
    return _report([records[key] for key in keys if key in records], arguments)


def _add_selection(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to run")
    for flag, metavar, choices, meaning in (
        ("--suite", "NAME", SUITES, f"out of {', '.join(SUITES)} (default: all)"),
        ("--instances", "PATTERN", None, "names such as sites-40, 'port*' or '*/k5'"),
        ("--methods", "NAME", METHODS, f"out of {', '.join(METHODS)}"),
    ):
        group.add_argument(
            flag,
            nargs="+",
            action="extend",
            default=[],
            choices=choices,
            metavar=metavar,
            help=meaning,
        )
    group.add_argument(
        "--ablation", action="store_true", help="also run the handler without each of its parts"
    )
    group.add_argument(
        "--quick",
        action="store_true",
        help=f"a few instances of each suite, one seed and a limit of {QUICK_TIME_LIMIT:g} s",
    )
    group.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("SCIPPLUGIN_DATA") or None,
        metavar="FOLDER",
        help="add the public instances in this folder (default: $SCIPPLUGIN_DATA)",
    )
    options.add_seeds(group, SEEDS)
    parser.set_defaults(seeds=None)
    group.add_argument(
        "--scip-seeds",
        type=options.positive_integer,
        default=1,
        metavar="N",
        help="solve each public model file with N of SCIP's random seeds (default: %(default)s)",
    )
    group.add_argument(
        "--largest-dense",
        type=options.non_negative_integer,
        default=LARGEST_DENSE,
        metavar="N",
        help="skip plain on a dense quadratic of more variables, and the peers if it is not convex "
        "(default: %(default)s)",
    )


def _is_asked_for(key: Key, selection: Selection, arguments: argparse.Namespace) -> bool:
    factor = SUITES[key.suite].time_factor if key.suite in SUITES else 1
    return (
        selection.has_instance(key.suite, key.instance)
        and (not selection.methods or key.method in selection.methods)
        and (arguments.time_limit is None or key.time_limit == arguments.time_limit * factor)
    )


def _planned(selection: Selection, arguments: argparse.Namespace) -> list[Run]:
    seconds = arguments.time_limit
    if seconds is None:
        seconds = QUICK_TIME_LIMIT if arguments.quick else TIME_LIMIT
    if seconds == 0:
        raise ValueError("--time-limit must be above 0")
    if arguments.data is not None and not arguments.data.is_dir():
        raise ValueError(f"the data folder {arguments.data} does not exist")
    first, count = arguments.first_seed, arguments.seeds or (1 if arguments.quick else SEEDS)
    sources = Sources(range(first, first + count), arguments.data, arguments.scip_seeds)
    limits = Limits(seconds, arguments.gap)
    runs = plan(selection, sources, limits, arguments.ablation, arguments.largest_dense)
    if not runs:
        raise ValueError("no run fits this selection; --list alone shows them all")
    return runs


def _list(keys: list[Key], as_json: bool) -> None:
    if as_json:
        print_json({"runs": [key._asdict() for key in keys]})
    else:
        print_table(["suite", "instance", "method", "time limit", "gap"], keys)


def _perform_all(runs: list[Run], arguments: argparse.Namespace) -> list[Record]:
    if not runs:
        return []
    with options.executor_from(arguments) as executor, progress_bar(len(runs), "runs") as advance:
        arguments.results.open("a").close()  # Fail now if it cannot be written.

        def keep(record: Record) -> None:
            append_record(arguments.results, record)
            advance()

        return sweep(perform, runs, executor, keep)


def _report(records: list[Record], arguments: argparse.Namespace) -> int:
    parts = sections(records)
    if arguments.json:
        print_json(report_json(records, parts))
    else:
        print_report(records, parts)
    if arguments.plot is not None:
        plot_profiles(arguments.plot, parts)
    return int(any(part.disagreements() or part.failures() for part in parts))
