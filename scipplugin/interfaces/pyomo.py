"""A Pyomo solver. Importing this module registers it: ``SolverFactory("scipplugin")``."""

import importlib.metadata
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pyscipopt import Model

from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.detect.report import Report
from scipplugin.interfaces.solving import Outcome, set_parameters, solve_strengthened

try:
    import pyomo.environ as pyo
    from pyomo.common.collections import Bunch
    from pyomo.common.errors import InfeasibleConstraintException
    from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
    from pyomo.opt import TerminationCondition as Condition
    from pyomo.repn.plugins.nl_writer import NLWriter
except ImportError as error:
    raise ImportError(
        'scipplugin.interfaces.pyomo needs Pyomo: pip install "scipplugin[pyomo]"'
    ) from error

__all__ = ["Solver"]

_CONDITIONS = {
    "optimal": Condition.optimal,
    "gaplimit": Condition.optimal,
    "infeasible": Condition.infeasible,
    "unbounded": Condition.unbounded,
    "inforunbd": Condition.infeasibleOrUnbounded,
    "timelimit": Condition.maxTimeLimit,
    "userinterrupt": Condition.userInterrupt,
    "terminate": Condition.userInterrupt,
    "memlimit": Condition.resourceInterrupt,
    "nodelimit": Condition.maxEvaluations,
    "totalnodelimit": Condition.maxEvaluations,
    "stallnodelimit": Condition.maxEvaluations,
}


@pyo.SolverFactory.register("scipplugin", doc="SCIP, strengthened for quadratics with indicators")
class Solver:
    """SCIP with `strengthen`, in this process.

    Attributes
    ----------
    options : SCIP's parameters by name, such as "limits/gap".
    cuts : the families of cuts, as for `add_indicator_ball`.
    report : what `strengthen` found in the latest solve, with the statistics.
    """

    name = "scipplugin"

    def __init__(
        self, options: Mapping[str, Any] | None = None, cuts: Iterable[str] = DEFAULT_CUTS
    ) -> None:
        self.options = Bunch(**(options or {}))
        self.cuts = checked_cuts(cuts)
        self.report: Report | None = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        parts = importlib.metadata.version("scipplugin").split(".")
        return tuple(int(part) for part in parts if part.isdigit())

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to release."""

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool = True,
        symbolic_solver_labels: bool = True,
    ) -> Any:
        """Solve a model, and load its best solution if there is one. Labels are always symbolic."""
        if not isinstance(model, pyo.Block) or not model.is_constructed():
            raise TypeError("model must be a ConcreteModel, or an instance from create_instance")
        self.report = None
        scip = Model()
        scip.redirectOutput()
        scip.hideOutput(not tee)
        limit = {} if timelimit is None else {"limits/time": timelimit}
        set_parameters(scip, {**self.options, **(options or {}), **limit})
        try:
            variables = _transfer(model, scip)
        except InfeasibleConstraintException as error:
            return _results(model, Condition.infeasible, str(error))
        outcome = solve_strengthened(scip, self.cuts, tee)
        self.report = outcome.report
        results = _results(model, _CONDITIONS.get(outcome.status, Condition.other), outcome.status)
        _describe(results, outcome)
        if outcome.best is not None and outcome.status != "unbounded":
            own = {variable.name: variable for variable in scip.getVars()}
            values = outcome.values_of(own[label] for label in variables)
            if load_solutions:
                for variable, value in zip(variables.values(), values, strict=True):
                    variable.set_value(value, skip_validation=True)
            else:
                _store(results, variables, values)
        return results


def _transfer(model: Any, scip: Model) -> dict[str, Any]:
    """Pass the model on in Pyomo's most general format. Return its variables by SCIP's names."""
    if len(list(model.component_data_objects(pyo.Objective, active=True))) > 1:
        raise ValueError("model has several active objectives: deactivate all but one")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.nl")
        with path.open("w", encoding="utf-8", newline="") as stream:
            info = NLWriter().write(
                model,
                stream,
                linear_presolve=False,
                scale_model=False,
                export_defined_variables=False,
            )
        if not info.variables:
            raise ValueError("model has no variable that is free to change")
        # Numbers keep these names apart from those of the variables that SCIP adds.
        variables = {f"{each.name}#{j}": each for j, each in enumerate(info.variables)}
        names = {".col": variables, ".row": [c.name for c in (*info.constraints, *info.objectives)]}
        for suffix, labels in names.items():
            path.with_suffix(suffix).write_text("".join(f"{x}\n" for x in labels), encoding="utf-8")
        scip.readProblem(str(path))
    return variables


def _results(model: Any, condition: Any, message: str) -> Any:
    results = SolverResults()
    results.problem.name = model.name
    results.solver.name = Solver.name
    results.solver.termination_condition = condition
    results.solver.termination_message = message
    status = Condition.to_solver_status(condition)
    # Pyomo only loads a solution from a solve that is "ok", "warning" or "aborted".
    results.solver.status = SolverStatus.aborted if status == SolverStatus.error else status
    return results


def _describe(results: Any, outcome: Outcome) -> None:
    minimises = outcome.model.getObjectiveSense() == "minimize"
    best = outcome.best
    if best is None:
        best = float("inf") if minimises else -float("inf")
    problem = results.problem
    problem.sense = pyo.minimize if minimises else pyo.maximize
    problem.lower_bound, problem.upper_bound = (
        (outcome.bound, best) if minimises else (best, outcome.bound)
    )
    results.solver.wallclock_time = outcome.seconds
    results.solver.statistics.branch_and_bound.number_of_created_subproblems = outcome.nodes


def _store(results: Any, variables: dict[str, Any], values: list[float]) -> None:
    """Leave the solution where ``model.solutions.load_from(results)`` looks for it."""
    solution, symbols = Solution(), pyo.SymbolMap()
    is_optimal = results.solver.termination_condition == Condition.optimal
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    for (label, variable), value in zip(variables.items(), values, strict=True):
        symbols.addSymbol(variable, label)
        solution.variable[label] = {"Value": value}
    results.solution.insert(solution)
    results._smap = symbols
