"""Bounds that are so small that SCIP's absolute tolerance would let a solution ignore them."""

from collections.abc import Callable, Sequence

from pyscipopt import Model, Variable

from scipplugin.handler.original.form import QuadraticForm

# From this size on, SCIP's own tolerance is a relative one for all purposes.
SMALL = 0.1


class SmallBounds:
    """Those of the budget variables, whether stated as bounds or as rows of one variable."""

    def __init__(self, model: Model, forms: Sequence[QuadraticForm]) -> None:
        terms = [term for form in forms for term in form.beside_y]
        terms += [term for form in forms if form.radius for term in form.radius.terms]
        budgets = {variable.ptr(): variable for variable, _ in terms}
        # Each is a variable, and the ends of a range for it.
        ranges = [(v, v.getLbOriginal(), v.getUbOriginal()) for v in budgets.values()]
        for row in model.getConss(transformed=False) if budgets else ():
            if row.isLinear() and model.getConsNVars(row) == 1 and row.isChecked():
                (variable,), (weight,) = model.getConsVars(row) or [], model.getConsVals(row) or []
                if variable.ptr() in budgets and weight:
                    lower, upper = sorted([model.getLhs(row) / weight, model.getRhs(row) / weight])
                    ranges.append((variable, lower, upper))
        self._limits = [
            (variable, sign, end)
            for variable, *ends in ranges
            for sign, end in zip((-1, 1), ends, strict=True)
            if 0 < abs(end) < SMALL
        ]

    def hold(self, value: Callable[[Variable], float], tolerance: float) -> bool:
        return all(
            sign * (value(variable) - end) <= 10 * tolerance * abs(end)
            for variable, sign, end in self._limits
        )
