"""The heuristic, relaxator and branching rule through which SCIP calls the rest of a run."""

from typing import TYPE_CHECKING, Any

from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, Branchrule, Heur, Model
from pyscipopt.scip import Relax

from scipplugin.handler.guard import guarded, hold_weakly

if TYPE_CHECKING:
    from scipplugin.handler.conshdlr import Handler

_NOT_RUN = {"result": SCIP_RESULT.DIDNOTRUN}


class _Heuristic(Heur):
    def __init__(self, handler: "Handler") -> None:
        self._handler = handler

    @guarded
    def heurexec(self, timing: int, is_infeasible: bool) -> dict[str, Any]:
        run = self._handler.run
        return {"result": run.find_solution()} if run and not is_infeasible else _NOT_RUN


class _Relaxator(Relax):
    def __init__(self, handler: "Handler") -> None:
        self._handler = handler

    def relaxinitsol(self) -> None:
        # This is the first callback after all constraint handlers have been set up.
        if solve := self._handler.solve:
            solve.restore_parameters()

    @guarded
    def relaxexec(self) -> dict[str, Any]:
        run = self._handler.run
        return {"result": run.bound()} if run and not self._handler.scip.inProbing() else _NOT_RUN


class _Brancher(Branchrule):
    def __init__(self, handler: "Handler") -> None:
        self._handler = handler

    @guarded
    def branchexeclp(self, may_add_constraints: bool) -> dict[str, Any]:
        run = self._handler.run
        return {"result": SCIP_RESULT.BRANCHED} if run and run.branch() else _NOT_RUN

    def branchexecext(self, may_add_constraints: bool) -> dict[str, Any]:
        return _NOT_RUN

    def branchexecps(self, may_add_constraints: bool) -> dict[str, Any]:
        return _NOT_RUN


def include_companions(model: Model, handler: "Handler") -> Heur:
    """Include all three under the handler's name, and return the heuristic."""
    name, timing = handler.name, SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
    heuristic, relaxator, brancher = _Heuristic(handler), _Relaxator(handler), _Brancher(handler)
    model.includeHeur(heuristic, name, "rounds z and completes x", "b", 100_000, timingmask=timing)
    model.includeRelax(relaxator, name, "perspective relaxation of a node")
    # Just above SCIP's default rule, so that one of the user's comes first.
    model.includeBranchrule(brancher, name, "branches on that relaxation", 10_001, -1, 1.0)
    for plugin in (heuristic, relaxator, brancher):
        hold_weakly(plugin, model)
    return heuristic
