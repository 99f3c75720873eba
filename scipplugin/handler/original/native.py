"""The native constraints that keep a model complete when it is written or copied."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyscipopt import SCIP_STAGE, Constraint, Expr, Model, Variable
from pyscipopt.scip import ExprCons, Term

from scipplugin.handler.original.arguments import is_zero_one
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.relaxation.quadratic import diagonal_of

# A quiet constraint is still checked and enforced, which is what makes a copy correct.
_QUIET: dict[str, Any] = {"separate": False, "propagate": False}
# Beyond this a big-M row is no longer safe in floating point.
_LARGEST_BIG_M = 1e7


@dataclass
class NativeConstraints:
    """The constraints added for one form, and the bounds that their big-M values came from."""

    name: str
    form: QuadraticForm
    unit: float
    quadratic: Constraint | None = None
    links: list[Constraint] = field(default_factory=list)
    used_bounds: list[tuple[Variable, float, float]] = field(default_factory=list)

    @property
    def constraints(self) -> list[Constraint]:
        return self.links if self.quadratic is None else [self.quadratic, *self.links]

    def is_intact(self, model: Model) -> bool:
        """Whether no part was deleted or changed. Raises if a big-M has become too small."""
        for variable, side, big_m in self.used_bounds:
            if _reach(variable, side) > big_m and any(link.ptr() for link in self.links):
                raise ValueError(
                    f"the bounds of '{variable.name}' were widened after '{self.name}' took its "
                    "big-M from them: call remove() on that constraint and add it again"
                )
        if not all(map(Constraint.ptr, self.constraints)):
            return False
        has_same_sides = self.quadratic is None or (
            model.isEQ(model.getRhs(self.quadratic), self.form.limit / self.unit)
            and model.isInfinity(-model.getLhs(self.quadratic))
        )
        return has_same_sides and all(z is None or is_zero_one(z) for z in self.form.z)


def add_native(
    model: Model, form: QuadraticForm, name: str, quiet: bool, links_only: bool
) -> NativeConstraints:
    """Add the form as native constraints. Quiet ones leave the LP to the handler."""
    twin = NativeConstraints(name, form, _unit(form))
    if (form.matrix.any() or form.linear) and not links_only:
        twin.quadratic = quadratic_constraint(model, form, twin.unit, name, quiet)
    flags = {"initial": False, **_QUIET} if quiet else {}
    for i, (y, z, radius) in enumerate(zip(form.y, form.z, form.radii.tolist(), strict=True)):
        for label, link in _links(twin, y, z, radius):
            nonlinear = link.expr.degree() == 2
            twin.links.append(
                model.addCons(link, name=f"{name}_{label}_{i}", **({} if nonlinear else flags))
            )
    return twin


def quadratic_constraint(
    model: Model, form: QuadraticForm, unit: float, name: str, quiet: bool, enforce: bool = True
) -> Constraint:
    """Add the form without its links, divided by `unit`."""
    bounded = ExprCons(_expression(form, unit), rhs=form.limit / unit)
    if model.getStage() != SCIP_STAGE.PROBLEM:
        # PySCIPOpt builds a quadratic term by term, which SCIP now forbids, but a cubic at once.
        bounded.expr.terms[Term(*[form.y[0]] * 3)] = 0.0
    return model.addCons(bounded, name=name, enforce=enforce, **(_QUIET if quiet else {}))


def _unit(form: QuadraticForm) -> float:
    """Return the divisor that turns SCIP's absolute tolerance into a relative one."""
    if form.is_ball:
        return form.limit
    variances = diagonal_of(form.matrix)
    if not variances.any():
        return 1.0
    # The size of y'Qy where y is spread evenly and sums to one.
    return min(1.0, float(variances.mean()) / len(variances))


def _expression(form: QuadraticForm, unit: float) -> Expr:
    if form.matrix.ndim == 1:
        rows = columns = np.flatnonzero(form.matrix)
        values = form.matrix[rows]
    else:
        rows, columns = np.nonzero(np.triu(form.matrix))
        values = form.matrix[rows, columns] * np.where(rows == columns, 1, 2)
    terms = {Term(variable): coefficient / unit for variable, coefficient in form.linear}
    for variable, coefficient in form.radius.terms if form.radius else ():
        terms[Term(variable, variable)] = -(coefficient**2) / unit
    for i, j, value in zip(rows.tolist(), columns.tolist(), (values / unit).tolist(), strict=True):
        term = Term(form.y[i], form.y[j])
        terms[term] = terms.get(term, 0.0) + value
    return Expr(terms)


def _links(
    twin: NativeConstraints, y: Variable, z: Variable | None, radius: float
) -> list[tuple[str, ExprCons]]:
    """Return labelled constraints that say y = 0 where z = 0."""
    if radius == 0:
        # SCIP's tolerance on y² ≤ 0 alone would let y reach 1e-3.
        return [("zero", ExprCons(Expr({Term(y): 1.0}), lhs=0.0, rhs=0.0))]
    if z is None or z.ptr() == y.ptr():
        return []
    big_ms = dict.fromkeys((1.0, -1.0), radius)
    if radius > _LARGEST_BIG_M:
        big_ms = {side: _reach(y, side) for side in big_ms}
        if max(big_ms.values()) > _LARGEST_BIG_M:
            return [("off", ExprCons(Expr({Term(y): 1.0, Term(y, z): -1.0}), lhs=0.0, rhs=0.0))]
        twin.used_bounds += [(y, side, big_m) for side, big_m in big_ms.items()]
    links = []
    for side, big_m in big_ms.items():
        divisor = min(big_m, 1.0) or 1.0
        row = Expr({Term(y): side / divisor, Term(z): -big_m / divisor})
        links.append(("upper" if side > 0 else "lower", ExprCons(row, rhs=0.0)))
    return links


def _reach(variable: Variable, side: float) -> float:
    return max(0.0, variable.getUbOriginal() if side > 0 else -variable.getLbOriginal())
