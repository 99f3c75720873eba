"""Compare root gaps: each family of cuts alone, then default SCIP without and with the handler."""

from __future__ import annotations

import argparse
import sys
from dataclasses import asdict
from typing import Any

from scipplugin.cli import options
from scipplugin.cli.display.plots.figure import check_plot_target
from scipplugin.cli.display.plots.gaps import plot_gaps
from scipplugin.cli.display.progress import progress_bar
from scipplugin.cli.display.tables import percent, plain_text, print_json, print_table
from scipplugin.cli.gaps_input import add_instance_options, cases_from
from scipplugin.experiments.cases.base import Limits, Outcome, relative_gap
from scipplugin.experiments.gaps import (
    DEFAULT_SCIP,
    ISOLATED,
    LABELS,
    STEPS_AN_INSTANCE,
    GapComparison,
    compare_gaps,
)

TIME_LIMIT = 30.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance_options(parser)
    options.add_cuts(parser)
    options.add_limits(parser, TIME_LIMIT)
    options.add_executor(parser)
    options.add_plot(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    check_plot_target(arguments.plot)
    cases = cases_from(arguments)
    limits = Limits(arguments.time_limit, arguments.gap)
    with (
        options.executor_from(arguments) as executor,
        progress_bar(len(cases) * STEPS_AN_INSTANCE, "root gaps") as advance,
    ):
        comparisons = compare_gaps(cases, limits, arguments.cuts, executor, advance)
    if arguments.json:
        settings = {"time_limit": limits.seconds, "gap": limits.gap, "cuts": arguments.cuts}
        print_json({**settings, "instances": [_as_json(each) for each in comparisons]})
    else:
        _print_tables(comparisons)
    if arguments.plot is not None:
        plot_gaps(arguments.plot, comparisons)
    faults = [f"{each.name}: {fault}" for each in comparisons for fault in each.disagreements()]
    for fault in faults:
        print(f"the solves disagree on {plain_text(fault)}", file=sys.stderr)
    return int(bool(faults))


def _print_tables(comparisons: list[GapComparison]) -> None:
    print("Root gap of the families of cuts, isolated; each is added to those before it\n")
    print_table(
        ["instance", "optimum", *(LABELS[family] for family in ISOLATED)],
        [
            [each.name, _optimum(each), *(_root_gap(each, family) for family in ISOLATED)]
            for each in comparisons
        ],
    )
    print("\nDefault SCIP without and with the handler\n")
    print_table(
        ["instance", "solver", "root gap", "cuts", "nodes", "seconds", "status"],
        [_solve_row(each, form) for each in comparisons for form in DEFAULT_SCIP],
    )
    if any(each.best is not None and not each.proved for each in comparisons):
        print("\n* The best value found, not proved optimal. The true gaps may be smaller.")
    if any(not root.finished for each in comparisons for root in each.roots.values()):
        print("\n< The time limit ended this root's rounds. More of them may close more.")


def _optimum(comparison: GapComparison) -> str:
    if comparison.best is None:
        return "infeasible" if comparison.proved else "unknown"
    return f"{comparison.best:.6g}{'' if comparison.proved else '*'}"


def _root_gap(comparison: GapComparison, stage: str) -> str | None:
    root = comparison.roots[stage]
    cell = percent(comparison.gap(root.bound))
    return cell if cell is None or root.finished else f"<{cell}"


def _solve_row(comparison: GapComparison, form: str) -> list[object]:
    outcome = comparison.solves[form]
    return [
        comparison.name if form == DEFAULT_SCIP[0] else "",
        LABELS[form],
        _root_gap(comparison, form),
        outcome.cuts,
        outcome.nodes,
        f"{outcome.seconds:.2f}",
        _status(outcome),
    ]


def _status(outcome: Outcome) -> str:
    left = None if outcome.solved else percent(relative_gap(outcome.bound, outcome.value))
    return outcome.status.replace("_", " ") + (f", gap {left}" if left else "")


def _as_json(comparison: GapComparison) -> dict[str, Any]:
    def root(stage: str) -> dict[str, Any]:
        found = comparison.roots[stage]
        return {"bound": found.bound, "gap": comparison.gap(found.bound), **asdict(found)}

    def solved(form: str) -> dict[str, Any]:
        figures = ("status", "value", "bound", "cuts", "nodes", "seconds")
        outcome = comparison.solves[form]
        return {"root": root(form), **{name: getattr(outcome, name) for name in figures}}

    return {
        "name": comparison.name,
        "optimum": comparison.best,
        "proved": comparison.proved,
        "isolated": {family: root(family) for family in ISOLATED},
        **{form: solved(form) for form in DEFAULT_SCIP},
    }
