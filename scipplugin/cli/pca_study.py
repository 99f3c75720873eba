"""Solve sparse PCA instances beside plain SCIP, and show what the cuts and the test each give."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from scipplugin._checks import Floats
from scipplugin.cli import options
from scipplugin.cli.display.progress import progress_bar
from scipplugin.cli.display.tables import percent, print_json, print_table
from scipplugin.cli.table_options import add_covariance_options, covariance_from
from scipplugin.experiments.pca import instance
from scipplugin.experiments.pca_study import METHODS, RELAXATIONS, Comparison, Task, compare
from scipplugin.experiments.sweep import sweep
from scipplugin.pca.arguments import checked_problem

DEFAULT_INSTANCES = ("spiked-10", "spiked-50", "noise-10", "noise-50")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", type=Path, nargs="*", metavar="FILE", help="matrices or tables of observations"
    )
    parser.add_argument(
        "--generate",
        action="append",
        default=[],
        metavar="NAME",
        help="spiked-N or noise-N; may be repeated "
        f"(default without files: {', '.join(DEFAULT_INSTANCES)})",
    )
    parser.add_argument(
        "-k",
        type=options.positive_integer,
        action="append",
        help="the most variables in the component; may be repeated (default: 5)",
    )
    parser.add_argument(
        "--no-baselines", action="store_true", help="solve with sparse_pca and nothing else"
    )
    options.add_seeds(parser, 1)
    options.add_limits(parser, time_limit=5)
    options.add_executor(parser)
    options.add_json(parser)
    add_covariance_options(parser)


def run(arguments: argparse.Namespace) -> int:
    methods, ks = METHODS[:1] if arguments.no_baselines else METHODS, arguments.k or [5]
    tasks = []
    for name, matrix, names in _matrices(arguments):
        try:
            problem = checked_problem(matrix, max(ks), names=names)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        # Every method gets the matrix without its constant variables.
        kept = problem.restricted(problem.candidates).matrix
        limits = arguments.time_limit, arguments.gap
        tasks += [Task(name, kept, min(k, len(kept)), methods, *limits) for k in ks]
    with (
        options.executor_from(arguments) as executor,
        progress_bar(len(tasks), "instances") as advance,
    ):
        comparisons = sweep(compare, tasks, executor, advance)
    if arguments.json:
        print_json({"instances": [asdict(comparison) for comparison in comparisons]})
    else:
        _print_tables(comparisons)
    return 0


def _matrices(arguments: argparse.Namespace) -> Iterator[tuple[str, Floats, list[str] | None]]:
    for path in arguments.files:
        covariance = covariance_from(argparse.Namespace(**vars(arguments), file=path))
        yield path.name, covariance.matrix, covariance.names
    for name in arguments.generate or (() if arguments.files else DEFAULT_INSTANCES):
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
            yield f"{name} #{seed}", instance(name, seed), None


def _print_tables(comparisons: Sequence[Comparison]) -> None:
    print_table(
        ["instance", "n", "k", "method", "status", "value", "bound", "nodes", "seconds"],
        [
            [
                c.name,
                c.n,
                c.k,
                r.method,
                r.status,
                _finite(r.value),
                _finite(r.bound),
                r.nodes,
                f"{r.seconds:.2f}",
            ]
            for c in comparisons
            for r in c.runs
        ],
    )
    print("\nRoot gap over the value of sparse_pca. Each column adds to those before it.\n")
    print_table(
        ["instance", "k", *RELAXATIONS],
        [
            [c.name, c.k, *(_gap(bound, c.runs[0].value) for bound in c.root_bounds.values())]
            for c in comparisons
        ],
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _gap(bound: float, value: float) -> str | None:
    return percent(max(bound / value - 1, 0.0), 1) if value > 0 else None
