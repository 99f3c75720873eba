"""Reads a model's original problem, and its attached forms, as a `Statement`.

What cannot be read is left out, so the statement is a relaxation in any case.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from pyscipopt import Constraint, Model, Variable

from scipplugin._checks import Floats
from scipplugin.handler import library
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.relaxation.presolve.builder import Builder
from scipplugin.relaxation.presolve.statement import Statement

_LINEAR_KINDS = frozenset({"linear", "varbound", "setppc", "logicor", "knapsack"})


@dataclass(frozen=True, eq=False)
class Reading:
    """The statement minimises. Its variables begin with `variables`, less their `shift`.

    Attributes
    ----------
    sense : 1 or -1, the factor from the statement's objective to the model's.
    cost : that of `variables`, as the statement had it before presolve.
    unread : the constraints that were left out.
    """

    statement: Statement
    variables: list[Variable]
    shift: Floats
    sense: float
    cost: Floats
    offset: float
    unread: list[Constraint]


def read(model: Model, attachments: Sequence[Attachment]) -> Reading:
    return _Reader(model).read(attachments)


class _Reader:
    def __init__(self, model: Model) -> None:
        self._model, self._variables = model, model.getVars(transformed=False)
        self._index = {variable.ptr(): j for j, variable in enumerate(self._variables)}
        self._builder = Builder(
            self._all(Variable.getLbOriginal),
            self._all(Variable.getUbOriginal),
            self._all(Variable.isNonImpliedIntegral) > 0,
            model.infinity(),
        )

    def read(self, attachments: Sequence[Attachment]) -> Reading:
        model, builder = self._model, self._builder
        for attachment in attachments:
            self._add_form(attachment.form)
        stated = {c.ptr() for each in attachments for c in each.constraints if c.isNonlinear()}
        unread = [
            constraint
            for constraint in model.getConss(transformed=False)
            if constraint.isChecked() and constraint.ptr() not in stated
            if constraint.isModifiable() or not self._add(constraint)
        ]
        sense = 1.0 if model.getObjectiveSense() == "minimize" else -1.0
        cost, offset = sense * self._all(Variable.getObj), sense * model.getObjoffset()
        statement, shift = builder.statement(cost, offset)
        return Reading(statement, self._variables, shift[: len(cost)], sense, cost, offset, unread)

    def _all(self, getter: Callable[[Variable], float]) -> Floats:
        return np.fromiter(map(getter, self._variables), float, len(self._variables))

    def _places(self, variables: Iterable[Variable]) -> list[int]:
        index = self._index
        return [
            index[pointer] if (pointer := v.ptr()) in index else self._negated(v) for v in variables
        ]

    def _negated(self, variable: Variable) -> int:
        address, constant = library.negation(variable)
        return self._builder.complement(self._index[address], constant)

    def _add_form(self, form: QuadraticForm) -> None:
        builder, members = self._builder, self._places(form.y)
        for i, y in enumerate(members):
            if switches := form.switches(i):
                binaries = self._places(z for z, _ in switches)
                if switches[0][1]:
                    binaries = [builder.complement(binaries[0])]
                builder.link(y, binaries, form.off_values.get(i, 0.0))
        radius = -1
        if form.radius is not None:
            radius = builder.add_variable(0.0, np.inf)
            terms = form.radius.terms
            columns, values = self._places(v for v, _ in terms), [-c for _, c in terms]
            builder.add_row([radius, *columns], [1.0, *values], -np.inf, form.radius.constant)
        columns, values = self._places(v for v, _ in form.linear), [c for _, c in form.linear]
        row = builder.add_row(columns, values, -np.inf, form.limit)
        builder.add_square(row, members, form.matrix, radius)

    def _add(self, constraint: Constraint) -> bool:
        """Return whether the constraint is of a kind that a statement can hold."""
        model, builder, kind = self._model, self._builder, constraint.getConshdlrName()
        if kind in _LINEAR_KINDS:
            columns = self._places(model.getConsVars(constraint) or ())
            values = model.getConsVals(constraint) or []
            builder.add_row(columns, values, model.getLhs(constraint), model.getRhs(constraint))
        elif kind == "indicator":
            on = (model.getConsVars(constraint) or [])[0]
            (slack,) = self._places([model.getSlackVarIndicator(constraint)])
            if on.ptr() in self._index:
                builder.link(slack, [builder.complement(self._index[on.ptr()])])
            else:
                builder.link(slack, [self._index[library.negation(on)[0]]])
        elif kind == "SOS1":
            builder.limit_support(self._places(model.getConsVars(constraint) or ()), 1)
        elif kind == "cardinality":
            addresses, most = library.cardinality(model, constraint)
            builder.limit_support([self._index[address] for address in addresses], most)
        elif kind == "bounddisjunction":
            return self._add_semicontinuous(library.bound_disjunction(model, constraint))
        else:
            return False
        return True

    def _add_semicontinuous(self, literals: list[tuple[int, int, float]]) -> bool:
        if len(literals) != 2 or literals[0][0] != literals[1][0]:
            return False
        x = self._index[literals[0][0]]
        for (_, sign, limit), (_, other_sign, other_limit) in (literals, literals[::-1]):
            if limit == 0 and sign != other_sign and self._builder.has_sign(x, sign):
                z = self._builder.indicator_of(x)
                self._builder.add_row([x, z], [other_sign, -other_limit], -np.inf, 0.0)
                return True
        return False
