"""The handler's own test of a solution, in the original variables.

SCIP's tolerances are absolute. These are relative to what the budget is in the solution at hand,
so they mean the same in any units.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pyscipopt import Model, Variable
from pyscipopt.scip import Solution

from scipplugin._checks import Floats
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.handler.original.native import FINEST_STRICTNESS
from scipplugin.relaxation.quadratic import diagonal_of, times

Values = Callable[[Variable], float]

# A budget near zero is measured against the square that it limits, and that against the terms
# which cancel in it.
_LEAST_SHARE_OF_SQUARE = 1e-2


def off_tolerance(sizes: Floats, tolerance: float) -> Floats:
    """Return how far from zero a y may be while it is switched off."""
    return np.maximum(3 * tolerance * sizes, 1e-9)


def values_in(model: Model, solution: Solution | None) -> Values:
    """None is the current LP or pseudo solution."""
    return partial(model.getSolVal, None) if solution is None else solution.__getitem__


@dataclass(frozen=True)
class Verdict:
    """For each attachment: by how much it is violated, may be, and the size of its budget.

    `leaks` are the forms and positions at which y is not what its switch demands.
    """

    excess: Floats
    allowed: Floats
    budgets: Floats
    leaks: list[tuple[QuadraticForm, int]]

    @property
    def is_feasible(self) -> bool:
        return not self.leaks and bool(np.all(self.excess <= self.allowed))


class Checker:
    """Tests all attachments at once."""

    def __init__(self, attachments: Sequence[Attachment]) -> None:
        self._attachments = attachments
        forms = [attachment.form for attachment in attachments]
        self._y: list[Variable] = [y for form in forms for y in form.y]
        lengths = [len(form.y) for form in forms]
        self._starts = np.cumsum([0, *lengths])
        self._owner = np.repeat(np.arange(len(forms)), lengths)
        self._z: list[Any] = [z for form in forms for z in form.z]
        self._is_plain = np.array([z is not None for z in self._z])
        self._off_values = np.zeros(len(self._y))
        for start, form in zip(self._starts.tolist(), forms, strict=False):
            for i in (*form.complemented, *form.either):
                self._is_plain[start + i] = False
            for i, level in form.off_values.items():
                self._off_values[start + i] = level
        self._variances = np.concatenate([diagonal_of(form.matrix) for form in forms])
        lower = np.array([*map(Variable.getLbOriginal, self._y)])
        self._reach = np.maximum(-lower, [*map(Variable.getUbOriginal, self._y)])
        self._coarsest = self._largest(self._variances * np.minimum(self._reach, 1.0) ** 2)
        self._limits = np.array([form.limit for form in forms])
        self._not_balls = [k for k, f in enumerate(forms) if f.matrix.ndim == 2 or not f.is_ball]

    def judge(self, value: Values, tolerance: float) -> Verdict:
        y = np.fromiter(map(value, self._y), float, len(self._y))
        squares = np.add.reduceat(self._variances * y * y, self._starts[:-1])
        excess, budgets = squares - self._limits, self._limits.copy()
        unseen = np.full(len(excess), 1e-9)
        for k in self._not_balls:
            own = y[self._starts[k] : self._starts[k + 1]]
            # A y that is only the LP's noise must not count as a violation of a budget of zero.
            noise = 0.01 * tolerance * self._coarsest[k]
            excess[k], squares[k], budgets[k] = _measure(
                self._attachments[k].form, own, value, noise
            )
            if squares[k] <= tolerance * noise:
                # At a cone's apex there is nothing but noise to measure a leak against.
                unseen[k] = 0.1 * tolerance
        # What has replaced a native constraint should be as strict, where an LP can be.
        natives = np.array([a.unit if a.is_replaced else np.inf for a in self._attachments])
        finest = FINEST_STRICTNESS * np.maximum(budgets, squares)
        allowed = tolerance * np.minimum(np.maximum(natives, finest), budgets)
        return Verdict(excess, allowed, budgets, self._leaks(y, budgets, unseen, value, tolerance))

    def _leaks(
        self, y: Floats, budgets: Floats, unseen: Floats, value: Values, tolerance: float
    ) -> list[tuple[QuadraticForm, int]]:
        """A y is measured against its bounds, the largest y, and what would use up the budget."""
        shift = np.abs(y - self._off_values)
        moved = np.flatnonzero(shift > unseen[self._owner])
        owner, variances = self._owner[moved], self._variances[moved]
        sizes = np.minimum(self._reach[moved], np.maximum(self._largest(np.abs(y)), 1.0)[owner])
        room = np.divide(budgets[owner], variances, out=sizes**2, where=variances > 0)
        moved = moved[shift[moved] > off_tolerance(np.minimum(sizes, np.sqrt(room)), tolerance)]
        leaks = []
        for place, is_plain in zip(moved.tolist(), self._is_plain[moved].tolist(), strict=True):
            if not (is_plain and value(self._z[place]) > 0.5):
                k = self._owner[place]
                form, i = self._attachments[k].form, int(place - self._starts[k])
                if form.is_off(i, value):
                    leaks.append((form, i))
        return leaks

    def _largest(self, entries: Floats) -> Floats:
        return np.maximum.reduceat(entries, self._starts[:-1])


def _measure(form: QuadraticForm, y: Floats, value: Values, noise: float) -> tuple[float, ...]:
    """Return the form's violation, y'Qy, and the size of its budget."""
    quadratic = float(y @ times(form.matrix, y))
    if form.is_ball:
        return quadratic - form.limit, quadratic, form.limit
    centred = quadratic + float(form.on_y @ y)
    outside = sum(coefficient * value(variable) for variable, coefficient in form.beside_y)
    outside -= form.radius.at(value) ** 2 if form.radius else 0.0
    square = centred + form.completion
    has_variable_budget = form.radius or form.beside_y
    budget = max(abs(outside), _LEAST_SHARE_OF_SQUARE * square) if has_variable_budget else square
    size = max(budget, FINEST_STRICTNESS * quadratic, noise, 1e-30)
    return centred + outside - form.limit, quadratic, size
