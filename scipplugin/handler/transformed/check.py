"""The handler's own test of a solution, in the original variables."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from pyscipopt import Model, Variable
from pyscipopt.scip import Solution

from scipplugin._checks import Floats
from scipplugin.handler.original.constraint import Attachment
from scipplugin.relaxation.quadratic import diagonal_of


def off_tolerance(sizes: Floats, tolerance: float) -> Floats:
    """Return how far from zero a y may be while it is switched off."""
    return np.maximum(3 * tolerance * sizes, 1e-9)


class Checker:
    """Tests all attachments at once."""

    def __init__(self, attachments: Sequence[Attachment]) -> None:
        self._attachments = attachments
        forms = [attachment.form for attachment in attachments]
        self._y: list[Variable] = [y for form in forms for y in form.y]
        self._places = [(form, i) for form in forms for i in range(len(form.y))]
        self._off_values = np.array([form.off_values.get(i, 0.0) for form, i in self._places])
        self._sizes = np.concatenate([form.sizes for form in forms])
        self._starts = np.cumsum([0] + [len(form.y) for form in forms])
        self._variances = np.concatenate([diagonal_of(form.matrix) for form in forms])
        self._limits = np.array([form.limit for form in forms])
        self._not_balls = [k for k, f in enumerate(forms) if f.matrix.ndim == 2 or not f.is_ball]

    def accepts(self, model: Model, solution: Solution | None) -> bool:
        """Whether the solution is feasible. None is the current LP or pseudo solution."""
        value = partial(model.getSolVal, None) if solution is None else solution.__getitem__
        tolerance = model.feastol()
        y = np.fromiter(map(value, self._y), float, len(self._y))
        usage = np.add.reduceat(self._variances * y * y, self._starts[:-1])
        for k in self._not_balls:
            form, own = self._attachments[k].form, y[self._starts[k] : self._starts[k + 1]]
            if form.matrix.ndim == 2:
                usage[k] = own @ form.matrix @ own
            usage[k] += sum(coefficient * value(v) for v, coefficient in form.linear)
            if form.radius:
                usage[k] -= form.radius.at(value) ** 2
        # What the handler only assists, SCIP judges by its own tolerance.
        units = np.array([a.norm * a.strictness if a.leads else np.inf for a in self._attachments])
        if np.any(usage - self._limits > tolerance * units):
            return False
        moved = np.abs(y - self._off_values) > off_tolerance(self._sizes, tolerance)
        places = (self._places[place] for place in np.flatnonzero(moved).tolist())
        return not any(form.is_off(i, value) for form, i in places)
