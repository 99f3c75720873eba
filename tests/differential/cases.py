"""A case is one spelling of one problem, and is judged on the solution that comes back."""

import functools
import math
import warnings
from dataclasses import dataclass, field

import numpy as np

from scipplugin.handler.transformed.units import UnitsWarning
from tests.differential.entries import Answer, solve
from tests.differential.oracles import TOLERANCE, enumerated_optimum, violations
from tests.differential.problems import draw
from tests.differential.spellings import spell

# Consecutive cases share a problem, and so its enumeration.
SPELLINGS = 16
RESCALED_TOLERANCE = 1e-4


@dataclass
class Outcome:
    faults: list[str] = field(default_factory=list)
    warning: str = ""
    is_left_to_scip: bool = False

    @property
    def kind(self):
        if self.is_left_to_scip and self.faults:
            return "reported as skipped, and wrong by SCIP alone"
        if self.warning:
            return "warned and wrong" if self.faults else "warned but right"
        return "wrong" if self.faults else "right"


@functools.lru_cache(maxsize=4)
def solved_problem(seed):
    """Return the problem, its least cost and a bound on its best x."""
    problem = draw(seed)
    try:
        cost, x = enumerated_optimum(problem)
    except ArithmeticError:
        # It is on the edge of feasibility, or unbounded.
        return solved_problem(seed + 10**9)
    return problem, cost, 2 * np.abs(x).max() + 3


def case(number):
    problem = solved_problem(number // SPELLINGS)[0]
    return problem, spell(problem, number)


def check(number, **changes):
    """Solve a case, with `changes` to its spelling."""
    problem, expected, reach = solved_problem(number // SPELLINGS)
    spelling = spell(problem, number)
    vars(spelling).update(changes)
    # Without the search, these forms get no default cuts: SCIP would be tested, not the package.
    is_unaided = any(quadratic.radius for quadratic in problem.quadratics) or spelling.shifts.any()
    spelling.search |= is_unaided or spelling.links in ("long and short", "cardinality")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answer = solve(problem, spelling, reach)
        except Exception as error:
            answer = Answer(repr(error))
    advice = [str(each.message) for each in caught if each.category is UnitsWarning]
    tolerance = TOLERANCE if spelling.kind_of_units == "one" else RESCALED_TOLERANCE
    return Outcome(
        faults(problem, answer, expected, tolerance),
        "".join([answer.warning, *advice]),
        answer.is_left_to_scip,
    )


def faults(problem, answer, expected, tolerance):
    """Describe how an answer differs from the `expected` cost, or is infeasible."""
    if answer.status not in ("optimal", "infeasible"):
        return [f"it ended with {answer.status}"]
    costs = {"reported": answer.cost}
    found = []
    if answer.x is not None:
        costs["solution's"] = problem.x_cost @ answer.x + problem.z_cost @ answer.z
        found = violations(problem, answer.x, answer.z)
    # Where terms of order one cancel in the cost, it has no relative tolerance.
    is_a_variance = not problem.z_cost.any() and np.count_nonzero(problem.x_cost) == 1
    least = 1e-7 if is_a_variance else TOLERANCE
    for name, cost in costs.items():
        if not math.isclose(cost, expected, rel_tol=tolerance, abs_tol=least):
            return [f"the {name} cost is {cost:.9g}, not {expected:.9g}", *found]
    return found
