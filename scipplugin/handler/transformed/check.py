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
        self._z = [z for form in forms for z in form.z]
        self._is_switched = np.array([z is not None for z in self._z])
        self._off_value = [float(i in f.complemented) for f in forms for i in range(len(f.y))]
        self._sizes = np.concatenate([form.sizes for form in forms])
        self._starts = np.cumsum([0] + [len(form.y) for form in forms])
        self._variances = np.concatenate([diagonal_of(form.matrix) for form in forms])
        self._limits = np.array([form.limit for form in forms])
        # What the handler only assists, SCIP judges by its own tolerance.
        self._units = np.array([a.norm * a.strictness if a.leads else np.inf for a in attachments])
        self._not_balls = [k for k, f in enumerate(forms) if f.matrix.ndim == 2 or f.linear]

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
        if np.any(usage - self._limits > tolerance * self._units):
            return False
        nonzero = self._is_switched & (np.abs(y) > off_tolerance(self._sizes, tolerance))
        return all(
            abs(value(self._z[i]) - self._off_value[i]) > 0.5
            for i in np.flatnonzero(nonzero).tolist()
        )
