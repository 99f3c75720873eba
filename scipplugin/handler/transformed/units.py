"""How large a constraint's numbers will be, and whether SCIP's LP can cope with that."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from pyscipopt import Variable

from scipplugin._checks import Floats
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.relaxation.quadratic import diagonal_of, times

# Beyond these, SCIP's absolute tolerances begin to decide answers of the differential test.
_SAFE_VARIABLES = (5e-6, 2e5)
_SAFE_BUDGETS = (1e-4, 1e6)


class UnitsWarning(UserWarning):
    """SCIP's absolute tolerances may decide the answer."""


@dataclass(frozen=True)
class Demand:
    """A row Σ coefficients · y[positions] that must be at least `level` in size."""

    positions: list[int]
    coefficients: list[float]
    level: float


def typical_square(form: QuadraticForm, reach: Floats, demands: Sequence[Demand]) -> float | None:
    """Estimate y'Qy in a good solution, from what moves y off zero. Bounds may be far too wide."""
    if form.is_ball:
        return form.limit
    variances = diagonal_of(form.matrix)
    softness = np.divide(1.0, variances, out=np.zeros(len(variances)), where=variances > 0)
    rows = (
        (row.level**2, softness[row.positions] @ np.square(row.coefficients)) for row in demands
    )
    if forced := [level / give for level, give in rows if give > 0]:
        return float(max(forced))
    pull = np.abs(form.on_y) / 2
    for variable, coefficient in form.beside_y:
        if variable.getObj():
            costs = np.array([*map(Variable.getObj, form.y)])
            pull = pull + np.abs(costs * coefficient / variable.getObj()) / 2
    sizes = np.minimum(pull * softness, reach)
    return float((variances * sizes**2).max()) or None


def square_at(form: QuadraticForm, value: Callable[[Variable], float]) -> float | None:
    """Return y'Qy in a solution, unless its y are no more than the LP's noise."""
    y = np.array([*map(value, form.y)])
    return float(y @ times(form.matrix, y)) or None if np.abs(y).max() > 1e-7 else None


def advice(attachment: Attachment, reach: Floats, square: float | None) -> str | None:
    """Name what is in the worst units, if they are bad enough to matter."""
    form, name = attachment.form, attachment.name
    if square is None:
        return None
    variances = diagonal_of(form.matrix)
    counted = np.flatnonzero((variances > 0) & (reach > 0))
    # Tight bounds make a large size harmless.
    sizes = np.minimum(np.sqrt(square / variances[counted]), np.maximum(reach[counted], 1.0))
    found = []
    for size, i in zip(sizes.tolist(), counted.tolist(), strict=True):
        if not _SAFE_VARIABLES[0] <= size <= _SAFE_VARIABLES[1]:
            found.append(_rescale(f"'{form.y[i].name}' in '{name}'", size))
            break
    budgets = [(v, square / abs(c), _SAFE_BUDGETS) for v, c in form.beside_y if v.getObj()]
    for variable, coefficient in form.radius.terms if form.radius else ():
        budgets.append((variable, math.sqrt(square) / abs(coefficient), _SAFE_VARIABLES))
    for variable, size, (least, most) in budgets[:1]:
        if not least <= size <= most and not variable.isNonImpliedIntegral():
            found.append(_rescale(f"the budget '{variable.name}' of '{name}'", size))
    return _with_cause(found) if found else None


def advice_on_costs(costs: Floats) -> str | None:
    """SCIP has dropped those below 1e-9 already, so the others must tell of them."""
    sizes = np.sort(np.abs(costs[costs != 0]))
    if not len(sizes) or sizes[0] > 5e-7 or (middle := sizes[(len(sizes) - 1) // 2]) > 1e-4:
        return None
    return "SCIP drops objective coefficients below 1e-9, and " + _rescale("a typical one", middle)


def advice_on_solution(
    attachment: Attachment, value: Callable[[Variable], float], objective: float
) -> str | None:
    """Name a budget that is the objective, and has turned out too small."""
    for variable, _ in attachment.form.beside_y:
        size = abs(value(variable))
        if 1e-9 < size < _SAFE_BUDGETS[0] and 2 * size * abs(variable.getObj()) > abs(objective):
            return _with_cause(
                [_rescale(f"the budget '{variable.name}' of '{attachment.name}'", size)]
            )
    return None


def advice_on_violation(attachment: Attachment, excess: float, budget: float) -> str:
    share = f"could meet '{attachment.name}' only to a relative {excess / budget:.0e}"
    return f"SCIP's LP {share}, as " + _rescale("its budget", budget)


def advice_on_limit(budget: Variable, size: float) -> str:
    return _with_cause([_rescale(f"the budget '{budget.name}'", size)])


def _rescale(what: str, size: float) -> str:
    factor = 10.0 ** round(math.log10(size))
    return f"{what} is about {size:.0e}: measure it in other units, of {factor:.0e} each"


def _with_cause(found: list[str]) -> str:
    return "SCIP's absolute tolerances can give a wrong answer here, as " + "; and ".join(found)
