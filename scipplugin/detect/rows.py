"""The variables and linear rows of an original problem, read once.

A variable is known by its address throughout, because names may repeat.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pyscipopt import Constraint, Model, Variable

from scipplugin.detect.facts import SameRow, is_binding
from scipplugin.handler import library

LINEAR_KINDS = frozenset({"linear", "varbound", "setppc", "logicor", "knapsack"})
# SCIP's usual tolerance. A row hardly restrains a variable whose coefficient is below it.
SMALLEST_COEFFICIENT = 1e-6
SIGNS = (1, -1)


@dataclass(eq=False, slots=True)
class Row:
    """lhs ≤ Σ terms[x] · x ≤ rhs."""

    terms: dict[int, float]
    lhs: float
    rhs: float
    fact: SameRow

    def limit(self, side: int) -> float:
        """Return c in side · Σ terms[x] · x ≤ c."""
        return self.rhs if side > 0 else -self.lhs

    def side_limiting(self, x: int, sign: int) -> int | None:
        """Return the side that keeps sign · x from growing, if there is one."""
        coefficient = self.terms[x]
        side = sign if coefficient > 0 else -sign
        usable = abs(coefficient) >= SMALLEST_COEFFICIENT and self.limit(side) < math.inf
        return side if usable else None


class LinearPart:
    """The rows that every solution satisfies, listed by variable."""

    def __init__(self, model: Model, constraints: Iterable[Constraint]) -> None:
        self.variables: dict[int, Variable] = {v.ptr(): v for v in model.getVars()}
        self._infinity = model.infinity()
        self._rows: dict[int, list[Row]] = defaultdict(list)
        for constraint in filter(is_binding, constraints):
            if row := self.read(model, constraint):
                for x in row.terms:
                    self._rows[x].append(row)

    def rows_of(self, x: int) -> list[Row]:
        return self._rows.get(x, [])

    def name(self, x: int) -> str:
        return self.variables[x].name

    def extended(self, value: float) -> float:
        """Return a number of SCIP's, with its stand-in for infinity replaced."""
        return value if abs(value) < self._infinity else math.copysign(math.inf, value)

    def resolve(self, variable: Variable) -> tuple[int, float, float] | None:
        """Return x, a and c with variable = a · x + c; None if it is not in the model."""
        if variable.ptr() in self.variables:
            return variable.ptr(), 1.0, 0.0
        if variable.getStatus() == "NEGATED":
            x, constant = library.negation(variable)
            if x in self.variables:
                return x, -1.0, constant
        return None

    def read(self, model: Model, constraint: Constraint) -> Row | None:
        """Return a linear constraint with each variable once, and none of them negated."""
        members, values = model.getConsVars(constraint), model.getConsVals(constraint)
        if members is None or values is None:
            return None
        addresses = list(map(Variable.ptr, members))
        lhs, rhs = model.getLhs(constraint), model.getRhs(constraint)
        terms, constant = dict(zip(addresses, values, strict=True)), 0.0
        if len(terms) < len(values) or 0 in values or not terms.keys() <= self.variables.keys():
            terms = defaultdict(float)
            for member, value in zip(members, values, strict=True):
                if (resolved := self.resolve(member)) is None:
                    return None
                terms[resolved[0]] += value * resolved[1]
                constant += value * resolved[2]
            terms = {x: value for x, value in terms.items() if value}
        fact = SameRow(constraint, addresses, values, lhs, rhs)
        return Row(terms, self.extended(lhs) - constant, self.extended(rhs) - constant, fact)
