"""Find the portfolio whose cost is least when a few of the costs can move against it."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from scipplugin.cli import options
from scipplugin.cli.display.progress import solve_progress
from scipplugin.cli.display.tables import percent, plain_text, print_json, print_table
from scipplugin.cli.main import INTERRUPTED
from scipplugin.cli.table_options import add_table_options, table_options_from
from scipplugin.files.errors import listed, quoted
from scipplugin.files.robust import RobustTable, read_robust_table
from scipplugin.robust.arguments import METHODS
from scipplugin.robust.exact import exact_robust_portfolio
from scipplugin.robust.results import ExactRobustPortfolio, RobustPortfolio
from scipplugin.robust.solve import robust_portfolio

_LABELS = {"bound": "lower bound", "objective": "counterpart's value"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a table with a row for each asset and the columns cost and scale; "
        "optionally names, event_cost and group",
    )
    parser.add_argument(
        "-b",
        "--budget",
        type=options.non_negative_number,
        required=True,
        help="the moves x of the costs satisfy sum((scale * x)^2) <= BUDGET",
    )
    parser.add_argument(
        "-k",
        "--k",
        type=options.non_negative_integer,
        help="the most costs that move (default: all)",
    )
    parser.add_argument(
        "--method",
        choices=(*METHODS, "exact"),
        help="default: exact with --event-budget or --group-limit, otherwise perspective",
    )
    parser.add_argument(
        "--event-budget",
        type=options.non_negative_number,
        metavar="TOTAL",
        help="the most that the column event_cost sums to, over the costs that move",
    )
    parser.add_argument(
        "--group-limit",
        type=_group_limit,
        action="append",
        default=[],
        metavar="[GROUP=]N",
        help="the most costs that move in one group, or in each; may be repeated",
    )
    options.add_limits(parser)
    options.add_json(parser)
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    table = read_robust_table(arguments.file, table_options_from(arguments))
    notes = list(table.notes)
    rules = _event_rules(table, arguments, notes)
    method = arguments.method or ("exact" if rules else "perspective")
    if rules and method != "exact":
        raise ValueError(f"--event-budget and --group-limit need --method exact, not {method}")
    for note in notes:
        print(f"note: {plain_text(note)}", file=sys.stderr)
    data = (table.cost, table.scale, arguments.budget, arguments.k)
    result: RobustPortfolio | ExactRobustPortfolio
    if method == "exact":
        rules.update(time_limit=arguments.time_limit, gap=arguments.gap)
        with solve_progress("robust", "scenario") as progress:
            result = exact_robust_portfolio(*data, **rules, progress=progress)
    else:
        result = robust_portfolio(*data, method)
    summary, holdings = {"method": method, **_summary(result)}, _holdings(table, result)
    if arguments.json:
        print_json({**summary, "holdings": holdings, "weights": result.weights, "notes": notes})
    else:
        print_table(("asset", "weight", "cost", "worst cost"), (list(h.values()) for h in holdings))
        print()
        for key, value in summary.items():
            if isinstance(value, float):
                value = percent(value) if key == "conservatism" else f"{value:.6g}"
            print(f"{_LABELS.get(key, key.replace('_', ' ')):<24}{value}")
    return INTERRUPTED if summary["status"] == "interrupted" else 0


def _group_limit(text: str) -> tuple[str | None, int]:
    group, separator, limit = text.rpartition("=")
    return group.strip() if separator else None, options.non_negative_integer(limit.strip())


def _event_rules(
    table: RobustTable, arguments: argparse.Namespace, notes: list[str]
) -> dict[str, Any]:
    """The arguments of `exact_robust_portfolio` that the flags and the columns give together."""
    rules: dict[str, Any] = {}
    if arguments.event_budget is not None:
        if table.event_costs is None:
            raise ValueError(f"--event-budget needs a column 'event_cost' in {arguments.file}")
        rules.update(event_costs=table.event_costs, event_budget=arguments.event_budget)
    elif table.event_costs is not None:
        notes.append("The event costs have no effect without --event-budget.")
    if limits := dict(arguments.group_limit):
        known = list(dict.fromkeys(filter(None, table.groups or ())))
        if not known:
            raise ValueError(f"--group-limit needs a column 'group' in {arguments.file}")
        if None in limits:
            limits = dict.fromkeys(known, limits.pop(None)) | limits
        if unknown := [group for group in limits if group not in known]:
            raise ValueError(f"there is no group {quoted(unknown[0])}, only {listed(known)}")
        rules.update(groups=table.groups, group_limits=limits)
    elif table.groups is not None:
        notes.append("The groups have no effect without --group-limit.")
    return rules


def _summary(result: RobustPortfolio | ExactRobustPortfolio) -> dict[str, Any]:
    values = {"nominal": result.nominal, "worst_case": result.worst_case}
    if isinstance(result, RobustPortfolio):
        return {"status": "optimal", **values, "objective": result.objective}
    return {
        "status": result.status,
        **values,
        "bound": result.bound,
        "perspective_objective": result.perspective_objective,
        "perspective_worst_case": result.perspective_worst_case,
        "conservatism": result.conservatism,
        "scenarios": result.scenarios,
    }


def _holdings(
    table: RobustTable, result: RobustPortfolio | ExactRobustPortfolio
) -> list[dict[str, Any]]:
    # Rounding must not shuffle equal weights.
    order = np.argsort(-result.weights.round(12), kind="stable")
    return [
        {
            "name": table.names[i],
            "weight": result.weights[i],
            "cost": table.cost[i],
            "worst_cost": table.cost[i] + result.scenario.shift[i],
        }
        for i in order[result.weights[order] > 0]
    ]
