"""Reads a model's original problem, and its attached forms, as a `Statement`.

What cannot be read is left out, so the statement is a relaxation in any case.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from pyscipopt import Constraint, Model, Variable

from scipplugin._checks import Floats
from scipplugin.handler import library
from scipplugin.handler.arrays import OriginalArrays, positions
from scipplugin.handler.expansion import Expansion, Unreadable
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.relaxation.presolve.builder import Builder
from scipplugin.relaxation.presolve.statement import Statement


@dataclass(frozen=True, eq=False)
class Reading:
    """The statement minimises. Its variables begin with `variables`, less their `shift`.

    Attributes
    ----------
    sense : 1 or -1, the factor from the statement's objective to the model's.
    is_complete : whether no constraint was left out.
    equation_terms : the number of quadratic terms in equations, which it relaxes to inequalities.
    """

    statement: Statement
    variables: list[Variable]
    shift: Floats
    sense: float
    is_complete: bool
    equation_terms: int


def read(model: Model, attachments: Sequence[Attachment]) -> Reading:
    arrays = OriginalArrays(model)
    rows, linear = arrays.rows()
    builder = Builder(*arrays.bounds(), arrays.is_integer(), rows)
    reader = _Reader(model, builder, {x: j for j, x in enumerate(arrays.variables.tolist())})
    terms = 0
    for attachment in attachments:
        native = attachment.native
        is_equation = native is not None and model.getLhs(native) == model.getRhs(native)
        terms += is_equation * attachment.form.matrix.size
        reader.add_form(attachment.form, is_equation)
    natives = [c.ptr() for each in attachments for c in each.constraints if c.isNonlinear()]
    is_left = (
        positions(np.unique(np.append(linear, np.array(natives, np.intp))), arrays.constraints) < 0
    )
    is_complete = True
    if len(left := np.flatnonzero(is_left & arrays.are_marked("Checked"))):
        constraints = model.getConss(transformed=False)
        added = [arrays.is_binding[i] and reader.add(constraints[i]) for i in left.tolist()]
        is_complete = all(added)
    sense = 1.0 if model.getObjectiveSense() == "minimize" else -1.0
    statement, shift = builder.statement(arrays.cost(), sense * model.getObjoffset())
    variables = model.getVars(transformed=False)
    return Reading(statement, variables, shift[: len(variables)], sense, is_complete, terms)


@dataclass(frozen=True)
class _Reader:
    model: Model
    builder: Builder
    index: dict[int, int]

    def add_form(self, form: QuadraticForm, is_equation: bool) -> None:
        builder, members = self.builder, self._places(form.y)
        for i, y in enumerate(members):
            if switches := form.switches(i):
                binaries = [self._place(z, is_negated=bool(off)) for z, off in switches]
                builder.link(y, binaries, form.off_values.get(i, 0.0))
        radius = -1
        if form.radius is not None:
            radius = builder.add_variable(0.0, np.inf)
            terms = form.radius.terms
            columns, values = self._places(v for v, _ in terms), [-c for _, c in terms]
            builder.add_row([radius, *columns], [1.0, *values], -np.inf, form.radius.constant)
        columns, values = self._places(v for v, _ in form.linear), [c for _, c in form.linear]
        row = builder.add_row(columns, values, -np.inf, form.limit)
        builder.add_square(row, members, form.matrix, radius, is_equation)

    def add(self, constraint: Constraint) -> bool:
        """Return whether the constraint is of a kind that a statement can hold."""
        model, builder, kind = self.model, self.builder, constraint.getConshdlrName()
        if kind == "indicator":
            on = (model.getConsVars(constraint) or [])[0]
            slack = self._place(model.getSlackVarIndicator(constraint))
            builder.link(slack, [self._place(on, is_negated=True)])
        elif kind == "SOS1":
            builder.limit_support(self._places(model.getConsVars(constraint) or ()), 1)
        elif kind == "cardinality":
            addresses, most = library.cardinality(model, constraint)
            if not self.index.keys() >= set(addresses):
                return False
            builder.limit_support([self.index[address] for address in addresses], most)
        elif kind == "bounddisjunction":
            return self._add_semicontinuous(library.bound_disjunction(model, constraint))
        elif kind == "nonlinear":
            return self._add_complementarity(constraint)
        else:
            return False
        return True

    def _add_complementarity(self, constraint: Constraint) -> bool:
        """Read x(1 − z) = 0 or x·z = 0, in any multiple."""
        root, parts = library.expression_stamp(constraint)
        if parts > 2 or self.model.getLhs(constraint) or self.model.getRhs(constraint):
            return False
        try:
            terms = Expansion().of(root)
        except Unreadable:
            return False
        pair = max(terms, key=len, default=())
        if len(set(pair)) != 2 or not self.index.keys() >= set(pair):
            return False
        for x, z in (pair, pair[::-1]):
            is_off_at_zero = terms == {pair: terms[pair], (x,): -terms[pair]}
            if self.builder.is_binary(switch := self.index[z]) and (
                is_off_at_zero or len(terms) == 1
            ):
                on = switch if is_off_at_zero else self.builder.complement(switch)
                self.builder.link(self.index[x], [on])
                return True
        return False

    def _add_semicontinuous(self, literals: list[tuple[int, int, float]]) -> bool:
        addresses = {address for address, _, _ in literals}
        if len(literals) != 2 or len(addresses) != 1 or not addresses <= self.index.keys():
            return False
        x = self.index[addresses.pop()]
        for (_, sign, limit), (_, other_sign, other_limit) in (literals, literals[::-1]):
            if limit == 0 and sign != other_sign and self.builder.has_sign(x, sign):
                z = self.builder.indicator_of(x)
                self.builder.add_row([x, z], [other_sign, -other_limit], -np.inf, 0.0)
                return True
        return False

    def _places(self, variables: Iterable[Variable]) -> list[int]:
        return list(map(self._place, variables))

    def _place(self, variable: Variable, is_negated: bool = False) -> int:
        """Return the position of a variable, or that of 1 less a binary."""
        address, constant = variable.ptr(), 1.0
        if address not in self.index:
            (address, constant), is_negated = library.negation(variable), not is_negated
        x = self.index[address]
        return self.builder.complement(x, constant) if is_negated else x
