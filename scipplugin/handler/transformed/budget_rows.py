"""Limits on budgets that are so small that SCIP's absolute tolerance lets a solution pass them."""

from collections.abc import Callable, Sequence

import numpy as np
from pyscipopt import Model, Variable

from scipplugin._checks import Ints
from scipplugin.handler import library
from scipplugin.handler.addresses import addresses_of
from scipplugin.handler.arrays import OriginalArrays, positions
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.relaxation.problem import Rows

# From this size on, SCIP's own tolerance is a relative one for all purposes.
SMALL = 0.1
# Terms below this are the LP's noise.
_NOISE = 1e-9
_NEGLIGIBLE = 1e-3
_INTEGRAL = ("BINARY", "INTEGER")


class BudgetRows:
    """The bounds of the variables in budgets and radii, and the linear rows that hold them."""

    def __init__(self, model: Model, forms: Sequence[QuadraticForm]) -> None:
        terms = [term for form in forms for term in form.beside_y]
        terms += [term for form in forms if form.radius for term in form.radius.terms]
        self._variables: list[Variable] = []
        if not terms:
            return
        variables = model.getVars(transformed=False)
        addresses = addresses_of(variables)
        continuous = (variable for variable, _ in terms if variable.vtype() not in _INTEGRAL)
        budgets = np.unique(positions(addresses, addresses_of(continuous)))
        budgets = budgets[budgets >= 0]
        rows = _linear_rows(model, addresses)
        rows = rows.where(rows.sums(np.isin(rows.column, budgets)) > 0)
        used, column = np.unique(np.append(rows.column, budgets), return_inverse=True)
        self._rows = Rows(
            np.append(rows.row, len(rows) + np.arange(len(budgets))),
            column,
            np.append(rows.value, np.ones(len(budgets))),
            np.append(rows.lower, [variables[j].getLbOriginal() for j in budgets]),
            np.append(rows.upper, [variables[j].getUbOriginal() for j in budgets]),
        )
        self._is_budget = np.isin(used, budgets)[column]
        self._variables = [variables[j] for j in used.tolist()]

    def misfit(
        self, value: Callable[[Variable], float], tolerance: float
    ) -> tuple[Variable, float] | None:
        """Return a budget whose limit is passed, measured against its terms, and their size."""
        if not self._variables:
            return None
        rows, point = self._rows, np.fromiter(map(value, self._variables), float)
        activity = rows.times(point)
        nearest = activity.clip(rows.lower, rows.upper)
        sizes = np.maximum(rows.sums(np.abs(rows.value * point[rows.column])), np.abs(nearest))
        is_passed = np.abs(activity - nearest) > 10 * tolerance * sizes
        is_passed &= (sizes > _NOISE) & (sizes < SMALL)
        # Of many epigraph variables, some are next to nothing and matter as little.
        least = _NEGLIGIBLE * np.abs(point[rows.column[self._is_budget]]).max(initial=0)
        for entry in np.flatnonzero(is_passed[rows.row] & self._is_budget).tolist():
            row = rows.row[entry]
            if (size := float(sizes[row] / abs(rows.value[entry]))) > least or nearest[row]:
                return self._variables[rows.column[entry]], size
        return None


def _linear_rows(model: Model, variables: Ints) -> Rows:
    if library.is_available():
        return OriginalArrays(model).rows()[0]
    # PySCIPOpt alone is slower, but a limit must hold without SCIP's library too.
    linear = [c for c in model.getConss(transformed=False) if c.isLinear() and c.isChecked()]
    members = [model.getConsVars(c) or [] for c in linear]
    rows = Rows(
        np.arange(len(linear)).repeat([len(own) for own in members]),
        positions(variables, addresses_of(x for own in members for x in own)),
        np.array([a for c in linear for a in model.getConsVals(c) or []], float),
        np.array([model.getLhs(c) for c in linear], float),
        np.array([model.getRhs(c) for c in linear], float),
    )
    return rows.where(rows.sums(rows.column < 0) == 0)
