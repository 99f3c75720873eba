"""The bound that the root's cut loop reaches, and the cuts that hold it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyscipopt import SCIP_STAGE, Model, Variable

from scipplugin.handler.conshdlr import NAME
from scipplugin.handler.guard import optimize
from scipplugin.handler.original.constraint import require_problem_stage
from scipplugin.handler.registry import existing_handler
from scipplugin.handler.run.loop import Run
from scipplugin.handler.run.row_writer import ROW_NAME
from scipplugin.handler.search.root import LinearCut, relaxed_root

_ROOT_ONLY = {
    "limits/totalnodes": 1,
    "limits/gap": 0.0,
    "limits/absgap": 0.0,
    "presolving/maxrestarts": 0,
    "branching/mostinf/priority": 500_000_000,
    # Solutions found on the way would become warm starts of the user's next solve.
    "misc/transsolsorig": False,
}
_ISOLATED = {
    "presolving/maxrounds": 0,
    "propagating/maxrounds": 0,
    "propagating/maxroundsroot": 0,
    "conflict/enable": False,
    "misc/usesymmetry": 0,
    "misc/scaleobj": False,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "nlhdlr/perspective/enabled": False,
    "separating/maxroundsroot": -1,
    "separating/maxstallroundsroot": 100,
    "separating/minefficacyroot": 1e-7,
    f"constraints/{NAME}/sepafreq": 1,
}


def root_bound(model: Model, isolated: bool = False) -> float:
    """Return the dual bound after the root's cut loop, with no restart and no strong branching.

    Parameters
    ----------
    model : pyscipopt.Model
        With or without the handler. It is left as it was, parameters and warm starts included.
    isolated : bool
        Also turn off SCIP's own cuts, perspective handler, heuristics, presolve and propagation,
        and run the loop to convergence. The bound is then that of the chosen families alone.

    Returns
    -------
    float
        It is infinite if the root is infeasible or unbounded. The model's time limit applies.
    """
    return root_trace(model, isolated)[-1]


def root_trace(model: Model, isolated: bool = False) -> list[float]:
    """Return the LP's bound before each of the handler's rounds, and then `root_bound`."""
    trace: list[float] = []
    relaxed = _relaxed_root(model)
    with _root_solved(model, isolated, lambda _: trace.append(model.getSolObjVal(None))):
        bound = model.getDualbound()
        bound *= float("inf") if model.isInfinity(abs(bound)) else 1.0
        weaker, stronger = (min, max) if model.getObjectiveSense() == "minimize" else (max, min)
        bound = stronger(bound, relaxed[0]) if relaxed else bound
        # An LP may pass the incumbent, which then is the bound.
        return [*(weaker(value, bound) for value in trace), bound]


def root_cuts(model: Model) -> list[LinearCut]:
    """Return the handler's binding cuts at the isolated root, which hold for every solution."""
    cuts: list[LinearCut] = []

    def collect(run: Run) -> None:
        originals = {model.getTransformedVar(v).ptr(): v for v in model.getVars()}
        binding = [r for r in model.getLPRowsData() if r.name == ROW_NAME and r.getDualsol()]
        cuts.clear()
        for row in binding:
            variables = [column.getVar() for column in row.getCols()]
            terms = [originals.get(variable.ptr(), variable.name) for variable in variables]
            cuts.append(
                LinearCut(
                    [*zip(terms, row.getVals(), strict=True)], row.getRhs() - row.getConstant()
                )
            )
        shares = {term for cut in cuts for term, _ in cut.terms if isinstance(term, str)}
        cuts.extend(LinearCut([(share, -1.0)], 0.0) for share in sorted(shares))

    relaxed = _relaxed_root(model)
    with _root_solved(model, True, collect):
        return cuts + (relaxed[1] if relaxed else [])


def _relaxed_root(model: Model) -> tuple[float, list[LinearCut]] | None:
    require_problem_stage(model)
    handler = existing_handler(model)
    return relaxed_root(model, handler) if handler else None


@contextmanager
def _root_solved(model: Model, isolated: bool, on_round: Callable[[Run], None]) -> Iterator[None]:
    saved = model.getParams()
    changes = _ROOT_ONLY | (_isolating(saved) if isolated else {})
    changes = {name: value for name, value in changes.items() if name in saved}
    starts = [[(v, start[v]) for v in model.getVars()] for start in model.getSols()]
    handler = existing_handler(model)
    if handler:
        tuning, handler.on_round = handler.tuning, on_round
        handler.tuning = replace(tuning, node_relaxation=False)
        if isolated:
            handler.tuning = replace(handler.tuning, exhaustive=True, heuristic=False)
    try:
        model.setParams(changes)
        optimize(model)
        if model.getStatus() == "userinterrupt":
            raise KeyboardInterrupt
        yield
    finally:
        if model.getStage() != SCIP_STAGE.PROBLEM:
            model.freeTransform()
            _restore_starts(model, starts)
        model.setParams({name: saved[name] for name in changes})
        if handler:
            handler.tuning, handler.on_round = tuning, None


def _isolating(parameters: dict[str, Any]) -> dict[str, Any]:
    frequencies = {
        name: -1
        for name in parameters
        if (name.startswith(("separating/", "heuristics/")) and name.endswith("/freq"))
        or (name.endswith("/sepafreq") and name != "constraints/nonlinear/sepafreq")
    }
    return frequencies | _ISOLATED


def _restore_starts(model: Model, starts: list[list[tuple[Variable, float]]]) -> None:
    """Transforming the problem has used up the user's solutions."""
    for start in starts[model.getNSols() :]:
        solution = model.createSol()
        for variable, value in start:
            model.setSolVal(solution, variable, value)
        model.addSol(solution)
