"""Chooses a unit for each variable, row and quadratic, so that tolerances become relative.

Units are powers of two, which makes the change exact.
"""

from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.problem import Problem, Quadratic, Rows
from scipplugin.relaxation.quadratic import diagonal_of, times


@dataclass(frozen=True, eq=False)
class Units:
    """`quadratics` begins with the objective's."""

    variables: Floats
    rows: Floats
    quadratics: Floats

    def applied(self, problem: Problem) -> Problem:
        unit, rows = self.variables, problem.rows

        def scaled(each: Quadratic, size: float) -> Quadratic:
            own = unit[each.members]
            factors = own * own / size if each.matrix.ndim == 1 else np.outer(own / size, own)
            linear, constant = each.linear * unit / size, each.constant / size
            diagonal = None if each.diagonal is None else each.diagonal * own * own / size
            matrix = each.matrix * factors
            return Quadratic(each.members, matrix, linear, constant, each.radius, diagonal)

        objective, *caps = map(scaled, problem.quadratics, self.quadratics.tolist())
        values = rows.value * unit[rows.column] / self.rows[rows.row]
        return replace(
            problem,
            objective=objective,
            caps=tuple(caps),
            rows=Rows(
                rows.row, rows.column, values, rows.lower / self.rows, rows.upper / self.rows
            ),
            lower=problem.lower / unit,
            upper=problem.upper / unit,
        )


def choose_units(
    problem: Problem, reach: Floats, point: Floats | None = None, least: Floats | float = 0.0
) -> Units:
    """Return units from the data, or from a `point` that is like a solution if there is one.

    The point does not speak for a quadratic whose terms are below `least` there.
    """
    rows, quadratics = problem.rows, problem.quadratics
    budgets = np.array([_usual_value(each, problem, reach) for each in quadratics])
    if point is not None:
        reached = np.array([_value_at(each, point) for each in quadratics])
        is_constant = np.array(
            [k > 0 and _has_constant_budget(q) for k, q in enumerate(quadratics)]
        )
        budgets = np.where((reached > least) & ~is_constant, reached, budgets)

    sizes = np.full(problem.size, np.inf)
    for each, budget in zip(quadratics, budgets.tolist(), strict=True):
        with np.errstate(divide="ignore"):
            own = np.sqrt(budget / diagonal_of(each.matrix)) if budget else np.inf
        sizes[each.members] = np.minimum(sizes[each.members], own)
        if each.radius >= 0 and budget:
            sizes[each.radius] = np.sqrt(budget)
    is_known = np.isfinite(sizes) | (problem.is_integer & (reach <= 1))
    sizes = np.where(is_known, np.minimum(sizes, reach), 0.0)
    sides = _smaller_sides(rows)
    for _ in range(5):
        if is_known.all():
            break
        # Any other variable is as large as it must be to matter in a row or a cap.
        found = np.zeros(problem.size)
        needs = _row_sizes(rows, sizes, sides)[rows.row] / np.abs(rows.value)
        np.maximum.at(found, rows.column, needs)
        for cap, budget in zip(problem.caps, budgets[1:].tolist(), strict=True):
            slopes = np.where(cap.linear != 0, np.abs(cap.linear), np.inf)
            found = np.maximum(found, budget / slopes)
        if not found[~is_known].any():
            found = np.where(np.isfinite(reach), reach, 0.0)
        sizes = np.where(is_known, sizes, np.minimum(found, reach))
        is_known |= found > 0
    sizes = np.where(sizes > 0, sizes, np.where((reach > 0) & np.isfinite(reach), reach, 1.0))
    if point is not None:
        sizes = np.where(np.abs(point) > 1e3 * sizes, np.abs(point), sizes)
    sizes[problem.is_integer] = np.maximum(sizes[problem.is_integer], 1.0)

    for k, each in enumerate(quadratics):
        if not budgets[k]:
            own = diagonal_of(each.matrix) * sizes[each.members] ** 2
            budgets[k] = max(np.abs(each.linear * sizes).max(initial=0), own.max(initial=0))
    variables, roots = _power_of_two(sizes), _power_of_two(np.sqrt(budgets))
    variables[problem.is_integer] = 1.0
    for each, root in zip(quadratics, roots.tolist(), strict=True):
        if each.radius >= 0:
            variables[each.radius] = root
    return Units(variables, _power_of_two(_row_sizes(rows, sizes, 0 * sides)), roots**2)


def _usual_value(each: Quadratic, problem: Problem, reach: Floats) -> float:
    """Guess the size of a quadratic's terms in a solution. Zero means that nothing tells."""
    if not len(each.members):
        return 0.0
    variances, slopes = diagonal_of(each.matrix), np.abs(each.linear[each.members])
    inverse = np.zeros(problem.size)
    inverse[each.members] = np.divide(1, variances, out=0 * variances, where=variances > 0)
    pull = slopes
    if each is not problem.objective and not _has_constant_budget(each):
        # The objective pulls on the members too, at the price that it puts on the budget.
        outside = (each.linear * problem.objective.linear < 0) & (inverse == 0)
        prices = -problem.objective.linear[outside] / each.linear[outside]
        pull = slopes + np.abs(problem.objective.linear[each.members]) / prices.min(initial=np.inf)
    best = np.minimum(pull * inverse[each.members] / 2, reach[each.members])
    gained = float((pull * best).max())
    if each is not problem.objective and _has_constant_budget(each):
        return max(gained, abs(each.constant))
    rows = problem.rows
    demands = np.maximum(np.maximum(rows.lower, -rows.upper), 0.0)
    supplies = rows.sums(rows.value**2 * inverse[rows.column])
    forced = float((demands[supplies > 0] ** 2 / supplies[supplies > 0]).sum())
    fees = np.abs(each.linear[problem.is_switch])
    usual = max(gained, forced, float(np.median(fees)) if fees.any() else 0.0)
    # Terms that are only the residue of a cancellation must not set the unit.
    is_bounded = np.isfinite(reach[each.members]) & (variances > 0)
    extents = variances[is_bounded] * reach[each.members][is_bounded] ** 2
    if len(extents) and usual <= 1e-16 * extents.min():
        usual = 0.0
    if each is problem.objective:
        return usual
    # A budget is no larger than its variables' bounds allow.
    beside = (each.linear != 0) & (inverse == 0)
    most = abs(each.constant) + float(np.abs(each.linear[beside]) @ reach[beside])
    most += reach[each.radius] ** 2 if each.radius >= 0 else 0.0
    if len(extents) == len(variances):
        most = min(most, float(extents.sum()))
    return usual or (most if np.isfinite(most) else 0.0)


def _has_constant_budget(cap: Quadratic) -> bool:
    inside = np.count_nonzero(cap.linear[cap.members])
    return cap.radius < 0 and np.count_nonzero(cap.linear) == inside


def _value_at(each: Quadratic, point: Floats) -> float:
    y = point[each.members]
    return max(float(y @ times(each.matrix, y)), float(np.abs(each.linear * point).sum()))


def _smaller_sides(rows: Rows) -> Floats:
    sides = np.minimum(np.abs(rows.lower), np.abs(rows.upper))
    return np.where(np.isfinite(sides), sides, 0.0)


def _row_sizes(rows: Rows, sizes: Floats, least: Floats) -> Floats:
    largest = least.copy()
    np.maximum.at(largest, rows.row, np.abs(rows.value) * sizes[rows.column])
    return largest


def _power_of_two(sizes: Floats) -> Floats:
    return np.exp2(np.round(np.log2(np.where(sizes > 0, sizes, 1.0))))
