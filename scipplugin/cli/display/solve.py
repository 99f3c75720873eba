"""What ``scipplugin solve`` prints about a report and a solve."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass, fields
from typing import Any

from pyscipopt import Model

from scipplugin.cli.display.tables import print_table
from scipplugin.detect.report import Report, Strengthened
from scipplugin.files.errors import counted
from scipplugin.handler.solving import total_nodes

_LONGEST_LISTING = 20
# SCIP's own zero, 1e-9, would hide a daily variance.
_ROUNDING = 1e-14
# The rest keep SCIP's word. A settings file can set any of its limits, such as "node_limit".
_RENAMED_STATUSES = {
    "gaplimit": "optimal",
    "userinterrupt": "interrupted",
    "inforunbd": "infeasible_or_unbounded",
}


@dataclass(frozen=True)
class Result:
    """`solution` has the best solution's values that are not zero, by name."""

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    nodes: int
    seconds: float
    solution: dict[str, float] | None


def result_of(model: Model) -> Result:
    def finite(value: float) -> float | None:
        return None if model.isInfinity(abs(value)) else value

    word = model.getStatus()
    status = _RENAMED_STATUSES.get(word) or word.replace("limit", "_limit")
    objective = solution = None
    if status != "unbounded" and model.getNSols() and (best := model.getBestSol()):
        objective = model.getSolObjVal(best)
        values = ((variable.name, best[variable]) for variable in model.getVars())
        solution = {name: value for name, value in values if abs(value) > _ROUNDING}
    bound = finite(model.getDualbound())
    gap = None if objective is None or bound is None else finite(model.getGap())
    # The clock may run out between the last bound and SCIP's own look at the gap.
    if status.endswith("_limit") and gap is not None and gap <= float(model.getParam("limits/gap")):
        status = "optimal"
    nodes, seconds = total_nodes(model), model.getSolvingTime()
    return Result(status, objective, bound, gap, nodes, seconds, solution)


def print_result(result: Result, report: Report) -> None:
    print(f"\nStatus:    {result.status.replace('_', ' ')}")
    if result.objective is not None:
        print(f"Objective: {result.objective:.9g}")
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.2%})"
        print(f"Bound:     {result.bound:.9g}{gap}")
    print(f"Search:    {counted(result.nodes, 'node')} in {result.seconds:.2f} s")
    cuts: Counter[str] = Counter()
    for entry in report.strengthened:
        cuts.update(entry.constraint.statistics.cuts)
    if used := [f"{count:,} {family}" for family, count in cuts.items() if count]:
        print(f"Cuts:      {', '.join(used)}")
    if result.solution:
        print()
        print_table(["variable", "value"], list(result.solution.items())[:_LONGEST_LISTING])
        if (hidden := len(result.solution) - _LONGEST_LISTING) > 0:
            print(f"and {hidden:,} more that are not zero; --write-solution and --json give all")


def result_json(result: Result | None) -> dict[str, Any]:
    """Without a solve the keys are the same, and every value is null."""
    return asdict(result) if result else dict.fromkeys(field.name for field in fields(Result))


def report_json(report: Report) -> dict[str, Any]:
    return {
        "strengthened": list(map(_strengthened_json, report.strengthened)),
        "skipped": list(map(asdict, report.skipped)),
    }


def _strengthened_json(entry: Strengthened) -> dict[str, Any]:
    described = {field.name: getattr(entry, field.name) for field in fields(entry) if field.repr}
    return described | {"cuts": entry.constraint.statistics.cuts}
