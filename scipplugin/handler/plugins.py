"""The plugins through which SCIP calls the rest of a solve, beside the constraint handler."""

from contextlib import AbstractContextManager
from typing import Any, Protocol

from pyscipopt import (
    SCIP_HEURTIMING,
    SCIP_PRESOLTIMING,
    SCIP_RESULT,
    Conshdlr,
    Heur,
    Model,
)

from scipplugin.handler.guard import guarded, hold_weakly
from scipplugin.handler.run.loop import Run
from scipplugin.handler.transformed.solve import Solve

EVERY_PRESOLVE_STEP = (
    SCIP_PRESOLTIMING.FAST | SCIP_PRESOLTIMING.MEDIUM | SCIP_PRESOLTIMING.EXHAUSTIVE
)
_NOT_RUN = {"result": SCIP_RESULT.DIDNOTRUN}
_FEASIBLE = {"result": SCIP_RESULT.FEASIBLE}


class _Principal(Protocol):
    name: str
    scip: Model
    run: Run | None

    @property
    def solve(self) -> Solve | None: ...

    def postponing_errors(self) -> AbstractContextManager[None]: ...


class _Companion:
    def __init__(self, handler: _Principal) -> None:
        self._handler = handler


class _Heuristic(_Companion, Heur):
    @guarded
    def heurexec(self, timing: int, is_infeasible: bool) -> dict[str, Any]:
        run = self._handler.run
        return {"result": run.find_solution()} if run and not is_infeasible else _NOT_RUN


class _LastHandler(_Companion, Conshdlr):
    """A second constraint handler, as one cannot act both before and after SCIP's own."""

    @guarded
    def conspresol(self, *arguments: Any) -> None:
        if solve := self._handler.solve:
            solve.after_presolve_step()

    def consinitsol(self, constraints: Any) -> None:
        with self._handler.postponing_errors():
            if solve := self._handler.solve:
                solve.after_set_up()

    @guarded
    def consenfolp(self, constraints: Any, useful: int, is_infeasible: bool) -> dict[str, Any]:
        solve = self._handler.solve
        return {"result": solve.have_last_word()} if solve and not is_infeasible else _FEASIBLE

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return _FEASIBLE

    def consenforelax(self, *arguments: Any) -> dict[str, Any]:
        return _FEASIBLE

    @guarded
    def conscheck(self, constraints: Any, solution: Any, *arguments: Any) -> dict[str, Any]:
        solve = self._handler.solve
        is_refused = solve and solve.checks_last and not solve.accepts(solution)
        return {"result": SCIP_RESULT.INFEASIBLE} if is_refused else _FEASIBLE

    def conslock(self, *arguments: Any) -> None:
        pass


def include_companions(model: Model, handler: _Principal) -> tuple[Heur, str]:
    """Include them under the handler's name. Return the heuristic, and the last handler's name."""
    name, timing = handler.name, SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
    heuristic = _Heuristic(handler)
    model.includeHeur(heuristic, name, "rounds z and completes x", "b", 100_000, timingmask=timing)
    last, lowest = _LastHandler(handler), -9_000_000
    model.includeConshdlr(
        last,
        f"{name}_last",
        "relative tolerances",
        enfopriority=lowest,
        chckpriority=lowest,
        needscons=False,
        presoltiming=EVERY_PRESOLVE_STEP,
    )
    for plugin in (heuristic, last):
        hold_weakly(plugin, model)
    return heuristic, last.name
