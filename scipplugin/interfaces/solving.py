"""Strengthens and solves a model that a modelling language has built."""

import difflib
import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pyscipopt import Model, Variable

from scipplugin.detect.report import Report
from scipplugin.detect.strengthen import strengthen
from scipplugin.handler.guard import optimize
from scipplugin.handler.solving import total_nodes


@dataclass(frozen=True)
class Outcome:
    """`status` is SCIP's. `best` is None without a solution, and `bound` may be infinite."""

    model: Model
    report: Report
    status: str
    best: float | None
    bound: float
    gap: float
    nodes: int
    seconds: float

    def values_of(self, variables: Iterable[Variable]) -> list[float]:
        solution: Any = self.model.getBestSol()
        return [solution[variable] for variable in variables]


def set_parameters(model: Model, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        try:
            model.getParam(name)
        except KeyError:
            near = difflib.get_close_matches(name, model.getParams(), 1)
            advice = f"did you mean {near[0]!r}?" if near else "their names are like 'limits/time'"
            raise KeyError(f"{name!r} is not one of SCIP's parameters: {advice}") from None
        try:
            model.setParam(name, value)
        except (TypeError, ValueError) as error:
            raise ValueError(f"SCIP's parameter {name!r} cannot be {value!r}") from error


def solve_strengthened(model: Model, cuts: tuple[str, ...], verbose: bool) -> Outcome:
    start = time.perf_counter()
    report = strengthen(model, cuts)
    if verbose:
        print(report)
    optimize(model)
    bound, gap = (
        math.copysign(math.inf, value) if model.isInfinity(abs(value)) else value
        for value in (model.getDualbound(), model.getGap())
    )
    return Outcome(
        model,
        report,
        model.getStatus(),
        model.getSolObjVal(model.getBestSol()) if model.getNSols() else None,
        bound,
        gap,
        total_nodes(model),
        time.perf_counter() - start,
    )
