"""The native constraints that keep a model complete when it is written or copied."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyscipopt import Constraint, Expr, Model, Variable
from pyscipopt.scip import ExprCons, Term

from scipplugin.handler import library
from scipplugin.handler.addresses import Scip, Terms, addresses_of
from scipplugin.handler.original.arguments import is_zero_one
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.relaxation.quadratic import diagonal_of

# A dormant row is still checked and enforced, which is what makes a copy correct.
_DORMANT: dict[str, Any] = {"initial": False, "separate": False, "propagate": False}
# Beyond this a big-M row is no longer safe in floating point.
_LARGEST_BIG_M = 1e7
# SCIP takes coefficients below 1e-9 for zero, and a product's is often far below a square's.
_LEAST_SQUARE = 1e-6
# The share of SCIP's tolerance, relative to the budget, that cuts in an LP can still reach.
FINEST_STRICTNESS = 1e-3
# Finding the wrapper of a constraint that was built in C takes a pass over all constraints.
_CONSTRAINTS_FOR_A_TERM = 40


@dataclass
class NativeConstraints:
    """The constraints added for one form, and the bounds that their big-M values came from."""

    name: str
    form: QuadraticForm
    unit: float
    quadratic: Constraint | None = None
    rows: list[Constraint] = field(default_factory=list)
    equations: list[Constraint] = field(default_factory=list)
    used_bounds: list[tuple[Variable, float, float]] = field(default_factory=list)
    as_added: object = None

    @property
    def constraints(self) -> list[Constraint]:
        return ([] if self.quadratic is None else [self.quadratic]) + self.rows + self.equations

    def is_intact(self, model: Model, memo: object = None) -> bool:
        """Whether no part was deleted or changed. Raises if a big-M has become too small."""
        form, constraints = self.form, self.constraints
        if not all(map(Variable.ptr, form.variables)):
            return False
        for variable, side, big_m in self.used_bounds:
            if _reach(variable, side) > big_m and any(map(Constraint.ptr, constraints)):
                raise ValueError(
                    f"the bounds of '{variable.name}' were widened after '{self.name}' took its "
                    "big-M from them: call remove() on that constraint and add it again"
                )
        return (
            all(map(Constraint.ptr, constraints))
            and all(map(Constraint.isChecked, constraints))
            and self.contents(model) == self.as_added
            and all(z is None or is_zero_one(z) for z in form.z)
        )

    def contents(self, model: Model) -> object:
        """Return a value that any edit of the constraints changes."""
        constraints = self.constraints
        others = [c for c in (self.quadratic, *self.equations) if c is not None]
        linear = self.rows + [c for c in others if c.isLinear()]
        nonlinear = [c for c in others if c.isNonlinear() and library.is_available()]
        return (
            [*map(model.getLhs, constraints), *map(model.getRhs, constraints)],
            [*map(model.getConsVals, linear), *map(library.expression_stamp, nonlinear)],
        )

    def add_quadratic(self, model: Model) -> None:
        form, limit = self.form, self.form.limit / self.unit
        size = form.matrix.size // form.matrix.ndim
        if library.is_available() and model.getNConss() < _CONSTRAINTS_FOR_A_TERM * size:
            scip = Scip(model)
            scip.add(created := scip.create_quadratic(self.name, terms_of(form, self.unit), limit))
            scip.release(created)
            self.quadratic = model.getConss()[-1]
        else:
            bounded = ExprCons(_expression(form, self.unit), rhs=limit)
            self.quadratic = model.addCons(bounded, name=self.name)

    def add_links(self, model: Model, dormant: bool) -> None:
        """Say that y = 0 where z = 0. Dormant rows leave the LP to the handler."""
        form, flags = self.form, _DORMANT if dormant else {}
        for i, (y, z, radius) in enumerate(zip(form.y, form.z, form.radii.tolist(), strict=True)):
            if radius == 0:
                # SCIP's tolerance on y² ≤ 0 alone would let y reach 1e-3.
                self._add_equation(model, {Term(y): 1.0}, f"zero_{i}")
            elif z is None or z.ptr() == y.ptr():
                continue
            elif (big_ms := self._big_ms(y, radius)) is None:
                self._add_equation(model, {Term(y): 1.0, Term(y, z): -1.0}, f"off_{i}")
            else:
                on_y, on_z = Term(y), Term(z)
                for side, big_m in big_ms:
                    divisor, label = min(big_m, 1.0), "upper" if side > 0 else "lower"
                    row = ExprCons(Expr({on_y: side / divisor, on_z: -big_m / divisor}), rhs=0.0)
                    self.rows.append(model.addCons(row, f"{self.name}_{label}_{i}", **flags))

    def _add_equation(self, model: Model, terms: dict[Term, float], label: str) -> None:
        equation = ExprCons(Expr(terms), lhs=0.0, rhs=0.0)
        self.equations.append(model.addCons(equation, name=f"{self.name}_{label}"))

    def _big_ms(self, y: Variable, radius: float) -> list[tuple[float, float]] | None:
        """Return each side of y that needs a row, with its big-M, or None if there is no big-M."""
        if radius <= _LARGEST_BIG_M:
            return [(1.0, radius), (-1.0, radius)]
        reaches = [(side, _reach(y, side)) for side in (1.0, -1.0)]
        if max(reach for _, reach in reaches) > _LARGEST_BIG_M:
            return None
        self.used_bounds += [(y, side, reach) for side, reach in reaches]
        return [(side, reach) for side, reach in reaches if reach > 0]


def add_native(
    model: Model, form: QuadraticForm, name: str, dormant: bool, quadratic: bool, links: bool
) -> NativeConstraints:
    """Add the form's quadratic, its links, or both."""
    natives = NativeConstraints(name, form, native_unit(form))
    if quadratic and (form.matrix.any() or form.linear):
        natives.add_quadratic(model)
    if links:
        natives.add_links(model, dormant)
    natives.as_added = natives.contents(model)
    return natives


def native_unit(form: QuadraticForm) -> float:
    """Return a divisor that makes SCIP's absolute tolerance relative, and no coefficient tiny."""
    variances = diagonal_of(form.matrix)
    if not variances.any():
        return form.limit if form.is_ball else 1.0
    if form.is_ball:
        largest = float(variances[variances > 0].min()) / _LEAST_SQUARE
        return min(form.limit, max(largest, FINEST_STRICTNESS * form.limit))
    # The size of y'Qy where y is spread evenly and sums to one.
    return min(1.0, float(variances.mean()) / len(variances))


def terms_of(form: QuadraticForm, unit: float, of: Any = addresses_of) -> Terms:
    """Return the form's left side divided by `unit`. `of` turns variables into an array."""
    if form.matrix.ndim == 1:
        rows = columns = np.flatnonzero(form.matrix)
        weights = form.matrix[rows]
    else:
        rows, columns = np.nonzero(np.triu(form.matrix))
        weights = form.matrix[rows, columns] * np.where(rows == columns, 1, 2)
    variables = list(form.y)
    for variable, coefficient in form.radius.terms if form.radius else ():
        rows, columns = np.append(rows, len(variables)), np.append(columns, len(variables))
        weights = np.append(weights, -(coefficient**2))
        variables.append(variable)
    squared, linear = of(variables), of([variable for variable, _ in form.linear])
    coefficients = np.array([coefficient for _, coefficient in form.linear], float)
    return Terms(squared[rows], squared[columns], weights / unit, linear, coefficients / unit)


def _expression(form: QuadraticForm, unit: float) -> Expr:
    terms = terms_of(form, unit, lambda variables: np.fromiter(variables, object))
    keys = [*map(Term, terms.first, terms.second), *map(Term, terms.linear)]
    total: dict[Term, float] = {}
    for key, value in zip(keys, [*terms.weights, *terms.coefficients], strict=True):
        total[key] = total.get(key, 0.0) + float(value)
    return Expr(total)


def _reach(variable: Variable, side: float) -> float:
    return max(0.0, variable.getUbOriginal() if side > 0 else -variable.getLbOriginal())
