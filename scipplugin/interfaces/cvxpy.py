"""A CVXPY solver: ``problem.solve(solver=Solver())``.

CVXPY's own SCIP interface compiles the problem to min c·x with b − Ax in a product of cones, and
maps the result back. Only the step between is replaced. Importing this module also makes the name
"SCIPPLUGIN" known to CVXPY.
"""

import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Expr, Model, Variable
from pyscipopt.scip import ExprCons, Term

from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.detect.report import Report
from scipplugin.interfaces.solving import set_parameters, solve_strengthened

try:
    from cvxpy import SolverError, settings
    from cvxpy.reductions.solvers import defines
    from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP
except ImportError as error:
    raise ImportError(
        'scipplugin.interfaces.cvxpy needs CVXPY: pip install "scipplugin[cvxpy]"'
    ) from error

__all__ = ["Solver"]

# Any other status is a limit.
_STATUSES = {
    "optimal": settings.OPTIMAL,
    "gaplimit": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "inforunbd": settings.INFEASIBLE_OR_UNBOUNDED,
}


class Solver(SCIP):
    """SCIP with `strengthen`. It takes the options of ``solver="SCIP"``.

    ``problem.solver_stats.extra_stats`` has the keys "report", "statistics" (one for each
    strengthened constraint), "scip_status", "nodes", "gap" and "model".

    Parameters
    ----------
    cuts : collection of str
        The families of cuts, as for `add_indicator_ball`.
    """

    def __init__(self, cuts: Iterable[str] = DEFAULT_CUTS) -> None:
        super().__init__()
        self.cuts = checked_cuts(cuts)

    def name(self) -> str:
        return "SCIPPLUGIN"

    def __eq__(self, other: object) -> bool:
        """skfolio looks for its solver in lists of names."""
        return self.cuts == other.cuts if isinstance(other, Solver) else other == self.name()

    def __hash__(self) -> int:
        return hash(self.name())

    def __repr__(self) -> str:
        return self.name()

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> Any:
        options = dict(solver_opts)
        if not (data[settings.BOOL_IDX] or data[settings.INT_IDX]):
            # There is nothing to strengthen, and CVXPY's interface also gives the duals.
            solution: Any = super().solve_via_data(data, warm_start, verbose, options, solver_cache)
            return solution | {"report": Report([], []), "statistics": []}
        model = Model()
        model.redirectOutput()
        model.hideOutput(not verbose)
        own = options.pop("scip_params", {})
        set_parameters(model, {**options, **own})
        variables = _add_variables(model, data)
        _add_constraints(model, variables, data)
        outcome = solve_strengthened(model, self.cuts, verbose)
        solution = {
            "status": _STATUSES.get(outcome.status, settings.OPTIMAL_INACCURATE),
            settings.SOLVE_TIME: outcome.seconds,
            "scip_status": outcome.status,
            "report": outcome.report,
            "statistics": [entry.constraint.statistics for entry in outcome.report.strengthened],
            "nodes": outcome.nodes,
            "gap": outcome.gap,
            "model": model,
        }
        solution[settings.NUM_ITERS] = outcome.nodes
        if solution["status"] in settings.SOLUTION_PRESENT:
            if outcome.best is None:
                raise SolverError(
                    f"SCIP stopped with the status '{outcome.status}' before it found a solution: "
                    "raise that limit"
                )
            solution |= {"primal": np.array(outcome.values_of(variables)), "value": outcome.best}
        return solution

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        inverted = super().invert(solution, inverse_data)
        # CVXPY 1.7 passes neither on.
        inverted.attr[settings.SOLVE_TIME] = solution[settings.SOLVE_TIME]
        inverted.attr[settings.EXTRA_STATS] = solution
        return inverted


def _register(solver: Solver) -> None:
    """List the solver last, so that it can be asked for by name but is never CVXPY's default."""
    defines.SOLVER_MAP_CONIC[solver.name()] = solver
    kinds = "CONIC", "MI", "MI_SOCP", "INSTALLED", "INSTALLED_CONIC", "INSTALLED_MI"
    lists = [getattr(defines, f"{kind}_SOLVERS", []) for kind in kinds]
    # skfolio copies the list when it is imported.
    lists.append(
        getattr(sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", [])
    )
    for names in lists:
        if solver.name() not in names:
            names.append(solver.name())


_register(Solver())


class _Entry(NamedTuple):
    """An entry of b − Ax."""

    terms: dict[Term, float]
    side: float


def _add_variables(model: Model, data: Mapping[str, Any]) -> list[Variable]:
    costs = data[settings.C].tolist()
    lower, upper = (
        [missing] * len(costs) if (bounds := data.get(key)) is None else bounds.tolist()
        for key, missing in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    variables = []
    for j, (cost, low, high) in enumerate(zip(costs, lower, upper, strict=True)):
        kind = "I" if j in data[settings.INT_IDX] else "C"
        if j in data[settings.BOOL_IDX]:
            kind, low, high = "B", max(low, 0), min(high, 1)
        variables.append(model.addVar(f"x_{j}", kind, low, high, cost))
    return variables


def _add_constraints(model: Model, variables: list[Variable], data: Mapping[str, Any]) -> None:
    dims, entries = data[SCIP.DIMS], _entries(variables, data)
    for terms, side in islice(entries, dims.zero):
        model.addCons(ExprCons(Expr(terms), lhs=side, rhs=side))
    for terms, side in islice(entries, dims.nonneg):
        model.addCons(ExprCons(Expr(terms), rhs=side))
    for number, size in enumerate(dims.soc):
        _add_cone(model, list(islice(entries, size)), f"cone{number}")


def _entries(variables: list[Variable], data: Mapping[str, Any]) -> Iterator[_Entry]:
    matrix, terms = data[settings.A].tocsr(copy=True), list(map(Term, variables))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    pairs = zip(map(terms.__getitem__, matrix.indices.tolist()), matrix.data.tolist(), strict=True)
    for length, side in zip(
        np.diff(matrix.indptr).tolist(), data[settings.B].tolist(), strict=True
    ):
        yield _Entry(dict(islice(pairs, length)), side)


def _add_cone(model: Model, entries: list[_Entry], name: str) -> None:
    """Require the first entry to be at least the norm of the others."""

    def defined(i: int, lower: float | None) -> Variable:
        variable, (terms, side) = model.addVar(f"{name}_{i}", lb=lower), entries[i]
        model.addCons(ExprCons(Expr({**terms, Term(variable): 1.0}), lhs=side, rhs=side))
        return variable

    if len(entries) > 2 and (difference := _difference_of_squares(*entries[:2])):
        terms, side, first = dict(difference.terms), difference.side, 2
    else:
        radius = defined(0, 0.0)
        terms, side, first = {Term(radius, radius): -1.0}, 0.0, 1
    for i in range(first, len(entries)):
        member = defined(i, None)
        terms[Term(member, member)] = 1.0
    model.addCons(ExprCons(Expr(terms), rhs=side), name=name)


def _difference_of_squares(t: _Entry, u: _Entry) -> _Entry | None:
    """Return t² − u² if that is linear, and implies t ≥ 0 wherever it is not negative.

    CVXPY states |w|² ≤ 4s with t = 1 + s and u = ±(1 − s). As a cone, rounding would lose a small
    s beside the 1, and a large one beside its square.
    """
    for sign in (1, -1):
        total = t.side + sign * u.side
        if total > 0 and t.terms == {term: -sign * value for term, value in u.terms.items()}:
            terms = {term: 2 * total * value for term, value in t.terms.items()}
            return _Entry(terms, total * (t.side - sign * u.side))
    return None
