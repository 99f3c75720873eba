"""Improves the splits of a problem's dense quadratics, a slice of work at a time."""

from dataclasses import replace

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.problem import Problem, Quadratic
from scipplugin.relaxation.splits.admm import Admm
from scipplugin.relaxation.splits.certificate import certify
from scipplugin.relaxation.splits.domain import Domain
from scipplugin.relaxation.splits.lift import Lift, moving_places
from scipplugin.relaxation.splits.linear_model import LinearModel, Owners

_MOST_ENTRIES, _MOST_SET_UP = 3000**2, 1e10
_SLICE = 4e8
_LEAST_STEPS, _MOST_STEPS = 60, 400
_TOLERANCE = 5e-4


class Splitter:
    """Looks for the splits that give `problem` its best root bound.

    Parameters
    ----------
    point, cap_prices : the solution and the multipliers of the root relaxation. They are hints.
    signs : also drop products that are known to be non-negative. The result is then only a lower
        bound at integral points; without `signs` it equals the original there.
    """

    def __init__(self, problem: Problem, point: Floats, cap_prices: Floats, signs: bool) -> None:
        self._problem, self._signs = problem, signs
        self._domain = Domain.of(problem)
        self._point = np.clip(np.nan_to_num(point), self._domain.least, self._domain.most)
        self._prices = np.r_[1.0, np.maximum(np.nan_to_num(cap_prices), 0)]
        self._admm: Admm | None = None
        self._leaders: list[Quadratic] = []
        self._owners: Owners = {}
        rows, entries = len(problem.rows) + len(problem.caps), 0
        for index, quadratic in enumerate(problem.quadratics):
            if quadratic.matrix.ndim == 1:
                continue
            moving = quadratic.members[moving_places(quadratic, self._domain)]
            if len(moving) < 2 or not (self._domain.switch[moving] >= 0).any():
                continue
            ratios = [_ratio(quadratic, leader) for leader in self._leaders]
            if any(ratios):
                self._owners[index] = int(np.argmax(ratios)), max(ratios)
            elif entries + len(moving) ** 2 <= _MOST_ENTRIES:
                entries += len(moving) ** 2
                self._owners[index] = len(self._leaders), 1.0
                self._leaders.append(quadratic)
        self.is_useful = bool(self._leaders) and rows * rows * problem.size <= _MOST_SET_UP
        self.is_converged = not self.is_useful
        self._proof_work = 0.0

    @property
    def work(self) -> float:
        """Roughly how many floating-point operations have been done, at some 25 a nanosecond."""
        return self._proof_work + (self._admm.work if self._admm else 0.0)

    @property
    def steps(self) -> int:
        return self._admm.steps if self._admm else 0

    def advance(self) -> None:
        """Do a counted amount of work, which takes some hundredths of a second."""
        if self.is_converged:
            return
        admm = self._admm = self._admm or self._start()
        end = admm.work + _SLICE
        while admm.work < end and not self.is_converged:
            try:
                with np.errstate(over="raise", invalid="raise"):
                    admm.step()
            except (FloatingPointError, np.linalg.LinAlgError):
                # An infeasible problem has no multipliers. What there is can still be certified.
                self.is_converged = True
                break
            residual = max(products.residual for products in admm.products)
            is_settled = admm.steps >= _LEAST_STEPS and residual < _TOLERANCE
            self.is_converged = is_settled or admm.steps >= _MOST_STEPS

    def relaxation(self) -> Problem:
        """Return the problem with the splits found so far. It is valid at any time."""
        if self._admm is None:
            return self._problem
        quadratics = list(self._problem.quadratics)
        for k, products in enumerate(self._admm.products):
            minorant, work = certify(products.lift, products.multipliers())
            self._proof_work += work
            for index, (leader, ratio) in self._owners.items():
                if leader == k and minorant is not None:
                    quadratics[index] = minorant.replacing(quadratics[index], products.lift, ratio)
        return replace(self._problem, objective=quadratics[0], caps=tuple(quadratics[1:]))

    def _start(self) -> Admm:
        problem, domain, point = self._problem, self._domain, self._point
        lifts = [Lift(q, domain, problem.rows, point, self._signs) for q in self._leaders]
        model = LinearModel(problem, domain, lifts, self._owners, point, self._prices)
        return Admm(model, domain, lifts, point)


def _ratio(quadratic: Quadratic, leader: Quadratic) -> float:
    """Return the factor between two matrices that are proportional to rounding, or zero."""
    if not np.array_equal(quadratic.members, leader.members):
        return 0.0
    ratio = float(quadratic.matrix.trace() / leader.matrix.trace())
    deviation = np.sqrt(np.abs(quadratic.matrix.diagonal()))
    error = np.abs(quadratic.matrix - ratio * leader.matrix)
    return ratio if (error <= 4e-15 * np.outer(deviation, deviation)).all() else 0.0
