"""SCIP's best solution, as the search sees it."""

import math

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Floats
from scipplugin.handler.search import scip_calls
from scipplugin.handler.search.reader import Reading
from scipplugin.relaxation.presolve.scaled import Scaled

# A gain below this share of the objective is not sought. The floor is in the problem's own units.
_TOLERANCE, _LEAST_SIZE = 4e-7, 1e-2
# SCIP meets t = q(y) to an absolute tolerance, which from t ≈ 1e9 on is finer than its rounding.
# Then y is moved in its last digits until the errors cancel, within these limits.
_MOST_RETRIES, _MOST_TERMS_CHECKED = 4000, 20_000_000


class ScipIncumbent:
    """An `Incumbent`. Values are in the units of the scaled problem.

    Attributes
    ----------
    is_trusting : whether offers are accepted at once, and only the best is checked by `settle`.
    point : the latest that SCIP has stored.
    """

    def __init__(self, model: Model, reading: Reading, scaled: Scaled) -> None:
        self._model, self._reading, self._scaled = model, reading, scaled
        self.is_trusting = reading.is_complete
        self.solutions = 0
        self.point: Floats | None = None
        self._pending: Floats | None = None
        objective = scaled.reduction.problem.objective
        costs = objective.linear[objective.linear != 0]
        is_integral = not len(objective.members) and np.array_equal(costs, np.round(costs))
        is_integral &= scaled.problem.is_integer[objective.linear != 0].all()
        terms = reading.equation_terms * reading.is_complete
        self._retries = terms and min(_MOST_RETRIES, _MOST_TERMS_CHECKED // terms)
        self._step = float(is_integral) / scaled.objective_unit
        self.refresh()

    @property
    def cutoff(self) -> float:
        return self._cutoff

    def refresh(self) -> None:
        """Take the value of SCIP's best solution, whoever found it, or its objective limit."""
        model, reading = self._model, self._reading
        best = reading.sense * model.getObjlimit()
        found = reading.sense * model.getSolObjVal(model.getBestSol()) if model.getNSols() else best
        self._set_best(self._from_user(min(best, found)), is_attained=found < best)

    def in_model(self, value: float) -> float:
        return self._reading.sense * value * self._scaled.objective_unit

    def offer(self, point: Floats) -> bool:
        value = self._scaled.problem.objective.at(point)
        if value >= self.best:
            return True
        if not self.is_trusting:
            return self._submit(point)
        self._pending = point.copy()
        self._set_best(value, is_attained=True)
        return True

    def settle(self) -> bool:
        """Pass on what was accepted on trust. Return False if that trust was misplaced."""
        if self._pending is None:
            return True
        point, promised, self._pending = self._pending, self.best, None
        self._submit(point)
        self.is_trusting = self.best <= promised + _tolerance(promised) / 4
        return self.is_trusting

    def _submit(self, point: Floats) -> bool:
        is_stored = self._try(point) or self._try_neighbours(point)
        if is_stored:
            self.solutions, self.point = self.solutions + 1, point.copy()
        self.refresh()
        return is_stored

    def _try_neighbours(self, point: Floats) -> bool:
        if not self._retries:
            return False
        random, steps = np.random.default_rng(0), np.spacing(point) * (point != 0)
        steps[self._scaled.problem.is_integer] = 0.0
        for _ in range(self._retries):
            if self._try(point + steps * random.integers(-8, 9, len(point))):
                return True
            if scip_calls.is_stopped(self._model):
                return False
        self._retries = 0
        return False

    def _try(self, point: Floats) -> bool:
        model, reading = self._model, self._reading
        values = self._scaled.restored(point)[: len(reading.variables)] + reading.shift
        # In the original space, no reduction of SCIP's can clash with these values.
        solution = model.createOrigSol()
        for j in np.flatnonzero(values).tolist():
            model.setSolVal(solution, reading.variables[j], values[j])
        return bool(model.trySol(solution, printreason=False))

    def _from_user(self, value: float) -> float:
        return math.inf if self._model.isInfinity(value) else value / self._scaled.objective_unit

    def _set_best(self, best: float, is_attained: bool) -> None:
        self.best = self._cutoff = best
        if math.isfinite(best):
            self._cutoff -= max(_tolerance(best), 0.99 * self._step * is_attained)


def _tolerance(value: float) -> float:
    return _TOLERANCE * max(abs(value), _LEAST_SIZE)
