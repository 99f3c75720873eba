"""The variables and linear rows of the original problem, read in bulk. It works in any stage."""

from functools import cached_property

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.handler import library
from scipplugin.handler.library import each, joined
from scipplugin.relaxation.problem import Rows

LINEAR_KINDS = ("linear", "varbound", "setppc", "logicor", "knapsack")


class OriginalArrays:
    """A view that is valid until the model changes. Every array that it returns is a copy.

    Attributes
    ----------
    variables, constraints : addresses, in the order of `getVars()` and `getConss(False)`.
    """

    def __init__(self, model: Model) -> None:
        self.scip = library.address_of(model)
        self._infinity = model.infinity()
        self.variables, self.constraints = self._originals("Vars"), self._originals("Conss")
        self._handlers = each("SCIPconsGetHdlr", self.constraints)

    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = (each(f"SCIPvarGet{side}Original", self.variables) for side in ("Lb", "Ub"))
        return self.extended(lower), self.extended(upper)

    def is_integer(self) -> Bools:
        """SCIP does not enforce integrality that is only declared to be implied."""
        return each("SCIPvarIsNonimpliedIntegral", self.variables) != 0

    def cost(self) -> Floats:
        """Return the objective without its constant, to be minimised."""
        return each("SCIPvarGetObj", self.variables) * library.call("SCIPgetObjsense", self.scip)

    def are(self, *kinds: str) -> Bools:
        """Return which constraints belong to the handlers of these names."""
        found = np.zeros(len(self.constraints), bool)
        for kind in kinds:
            found |= self._handlers == library.call("SCIPfindConshdlr", self.scip, kind.encode())
        return found

    def are_marked(self, flag: str) -> Bools:
        return each(f"SCIPconsIs{flag}", self.constraints) != 0

    @cached_property
    def is_binding(self) -> Bools:
        """Whether every solution must satisfy each constraint as it stands."""
        checked, enforced, modifiable, local = map(
            self.are_marked, ("Checked", "Enforced", "Modifiable", "Local")
        )
        return checked & enforced & ~modifiable & ~local

    def binding(self, *kinds: str) -> Ints:
        return self.constraints[self.are(*kinds) & self.is_binding]

    def extended(self, values: Floats) -> Floats:
        """Return numbers of SCIP's, with its stand-in for infinity replaced."""
        return np.where(np.abs(values) < self._infinity, values, np.copysign(np.inf, values))

    def resolved(self, addresses: Ints) -> tuple[Ints, Floats, Floats]:
        """Return x, a and c with each variable as a · x + c. Deleted ones have x = −1."""
        x = positions(self.variables, addresses)
        slope, shift = np.ones(len(x)), np.zeros(len(x))
        if len(unknown := np.flatnonzero(x < 0)):
            negated = unknown[each("SCIPvarIsNegated", addresses[unknown]) != 0]
            own = addresses[negated]
            x[negated] = positions(self.variables, each("SCIPvarGetNegationVar", own))
            slope[negated], shift[negated] = -1, each("SCIPvarGetNegationConstant", own)
        return x, slope, shift

    def rows(self) -> tuple[Rows, Ints]:
        """Return the binding linear rows, and their addresses. A row may hold a variable twice."""
        scip, plain = self.scip, self.binding(LINEAR_KINDS[0])
        lengths = each("SCIPgetNVarsLinear", plain, scip)
        members = joined(each("SCIPgetVarsLinear", plain, scip), lengths, np.intp)
        values = joined(each("SCIPgetValsLinear", plain, scip), lengths, np.float64)
        lower, upper = each("SCIPgetLhsLinear", plain, scip), each("SCIPgetRhsLinear", plain, scip)
        special = self.binding(*LINEAR_KINDS[1:])
        if more := [library.linear_row(scip, address) for address in special.tolist()]:
            lengths = np.append(lengths, [len(row[0]) for row in more])
            members = np.append(members, np.array([x for row in more for x in row[0]], np.intp))
            values = np.append(values, [a for row in more for a in row[1]])
            lower = np.append(lower, [row[2] for row in more])
            upper = np.append(upper, [row[3] for row in more])
        row = np.arange(len(lengths)).repeat(lengths)
        column, slope, shift = self.resolved(members)
        constants = np.bincount(row, values * shift, len(lengths))
        lower, upper = self.extended(lower) - constants, self.extended(upper) - constants
        rows = Rows(row, column, values * slope, lower, upper)
        is_whole = rows.sums(column < 0) == 0
        return rows.where(is_whole), np.append(plain, special)[is_whole]

    def _originals(self, kind: str) -> Ints:
        own = np.array([self.scip])
        return joined(each(f"SCIPgetOrig{kind}", own), each(f"SCIPgetNOrig{kind}", own), np.intp)


def positions(among: Ints, wanted: Ints) -> Ints:
    """Return the position of each wanted value among some distinct ones, or −1."""
    if not len(among):
        return np.full(len(wanted), -1)
    order = np.argsort(among, kind="stable")
    found = order[np.searchsorted(among[order], wanted).clip(max=len(among) - 1)]
    return np.where(among[found] == wanted, found, -1)
