"""Limits on budgets that are so small that SCIP's absolute tolerance lets a solution pass them."""

from collections.abc import Callable, Sequence

import numpy as np
from pyscipopt import Model, Variable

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


class BudgetRows:
    """The bounds of the variables in budgets and radii, and the linear rows that hold them."""

    def __init__(self, model: Model, forms: Sequence[QuadraticForm]) -> None:
        terms = [term for form in forms for term in form.beside_y]
        terms += [term for form in forms if form.radius for term in form.radius.terms]
        self._variables: list[Variable] = []
        if not (terms and library.is_available()):
            return
        arrays = OriginalArrays(model)
        addresses = addresses_of(variable for variable, _ in terms).astype(np.intp)
        budgets = np.unique(positions(arrays.variables, addresses))
        budgets = budgets[(budgets >= 0) & ~arrays.is_integer()[budgets]]
        rows, (lower, upper) = arrays.rows()[0], arrays.bounds()
        rows = rows.where(rows.sums(np.isin(rows.column, budgets)) > 0)
        used, column = np.unique(np.append(rows.column, budgets), return_inverse=True)
        self._rows = Rows(
            np.append(rows.row, len(rows) + np.arange(len(budgets))),
            column,
            np.append(rows.value, np.ones(len(budgets))),
            np.append(rows.lower, lower[budgets]),
            np.append(rows.upper, upper[budgets]),
        )
        self._is_budget = np.isin(used, budgets)[column]
        variables = model.getVars(transformed=False)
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
