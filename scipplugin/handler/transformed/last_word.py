"""Deals with an LP solution that every other handler accepts, but the handler's check does not.

SCIP stores such a solution without checking it. Usually it has used up an absolute tolerance that
is large in the model's units.
"""

from collections.abc import Sequence

import numpy as np
from pyscipopt import SCIP_RESULT, Model, Variable

from scipplugin._checks import Floats
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.handler.transformed.check import Values, Verdict, values_in
from scipplugin.relaxation.quadratic import times

_MOST_CUTS_AT_A_NODE = 2000
# SCIP drops coefficients below 1e-9 without a word.
_SMALLEST, _LARGEST = 1e-8, 1e12


class LastWord:
    def __init__(self, model: Model, attachments: Sequence[Attachment]) -> None:
        self._model, self._attachments = model, attachments
        self._node, self._cuts, self._excess = 0, 0, np.zeros(0)

    def enforce(self, verdict: Verdict) -> int | None:
        """Branch, fix or cut, and return SCIP's result. None means that nothing helps."""
        for form, i in verdict.leaks:
            if result := self._close_leak(form, i):
                return result
        node = self._model.getNTotalNodes()
        self._cuts = self._cuts + 1 if node == self._node else 0
        is_stuck = self._cuts > 0 and np.array_equal(verdict.excess, self._excess)
        self._node, self._excess = node, verdict.excess
        if is_stuck or self._cuts > _MOST_CUTS_AT_A_NODE:
            return None
        violated = np.flatnonzero(verdict.excess > verdict.allowed).tolist()
        results = {self._cut(self._attachments[k], verdict.allowed[k]) for k in violated}
        return next((r for r in (SCIP_RESULT.CUTOFF, SCIP_RESULT.SEPARATED) if r in results), None)

    def _close_leak(self, form: QuadraticForm, i: int) -> int | None:
        model = self._model
        for z, _ in form.switches(i):
            switch = model.getTransformedVar(z)
            if switch.getUbLocal() - switch.getLbLocal() > 0.5:
                model.branchVar(switch)
                return SCIP_RESULT.BRANCHED
        y, level = model.getTransformedVar(form.y[i]), form.off_values.get(i, 0.0)
        outcomes = model.tightenVarLb(y, level, True), model.tightenVarUb(y, level, True)
        if any(infeasible for infeasible, _ in outcomes):
            return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.REDUCEDDOM if any(changed for _, changed in outcomes) else None

    def _cut(self, attachment: Attachment, allowed: float) -> int | None:
        model = self._model
        tangent = _tangent(attachment.form, values_in(model, None))
        if tangent is None:
            return None
        variables, coefficients, limit = tangent
        sizes = np.abs(coefficients[coefficients != 0])
        factor = max(20 * model.feastol() / allowed, _SMALLEST / sizes.min(initial=np.inf))
        if factor * sizes.max(initial=abs(limit)) > _LARGEST:
            return None
        row = model.createEmptyRowUnspec("indicator_tangent", None, limit * factor, False)
        for variable, coefficient in zip(variables, (coefficients * factor).tolist(), strict=True):
            model.addVarToRow(row, model.getTransformedVar(variable), coefficient)
        is_infeasible = model.addCut(row, forcecut=True)
        model.releaseRow(row)
        attachment.statistics.cuts["gradient"] += 1
        return SCIP_RESULT.CUTOFF if is_infeasible else SCIP_RESULT.SEPARATED


def _tangent(form: QuadraticForm, value: Values) -> tuple[list[Variable], Floats, float] | None:
    """Return a valid row that the point violates as much as it does the form, if there is one."""
    y = np.array([*map(value, form.y)])
    # Any point gives a valid tangent, and the LP's noise would give tiny coefficients.
    y[np.abs(y) < 1e-9 * np.abs(y).max()] = 0.0
    image = times(form.matrix, y)
    slopes, limit = 2 * image + form.on_y, float(y @ image) + form.limit
    others = list(form.beside_y)
    if form.radius:
        # √(y'Qy + on_y·y − limit) is convex only if what is under the root is never negative.
        inside = float(y @ image + form.on_y @ y) - form.limit
        if others or not form.is_a_square or inside <= 0:
            return None
        others = [(v, -2 * np.sqrt(inside) * c) for v, c in form.radius.terms]
        limit += 2 * np.sqrt(inside) * form.radius.constant - inside
    variables = [*form.y, *(variable for variable, _ in others)]
    return variables, np.append(slopes, [coefficient for _, coefficient in others]), limit
