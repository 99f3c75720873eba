"""The part of the ADMM that belongs to one lift: a matrix M that stands for (h, x)(h, x)'.

Nothing here has to be accurate, so it is all in single precision.
"""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.splits.eigenspace import PositivePart, Singles
from scipplugin.relaxation.splits.lift import Lift

HEIGHT = 0.45
OVER_RELAXATION = 1.7
_ENTRIES_IN_CACHE = 40_000


class Products:
    """Alternates between semidefinite M and M with the right signs, at the cost price·`value`.

    Attributes
    ----------
    value : x'Cx + slope·x at the last semidefinite M.
    residual : how far that M was from one with the right signs.
    """

    def __init__(self, lift: Lift, slope: Floats, price: float, penalty: float) -> None:
        self.lift, self.price, self.penalty = lift, price, penalty
        size, end = len(lift) + 1, len(slope) + 1
        self._cost = np.zeros((size, size), np.float32)
        self._cost[1:end, 1:end] = lift.matrix
        self._cost[0, 1:end] = self._cost[1:end, 0] = slope / (2 * HEIGHT)
        start = np.r_[HEIGHT, lift.start]
        normals = np.linalg.qr(np.vstack([-lift.levels / HEIGHT, lift.normals]))[0]
        self._positive = PositivePart(normals, start)
        # The iterate before and after its projection. Their difference is the multiplier.
        self._raw: Singles = np.outer(start, start).astype(np.float32)
        self._projected = self._raw.copy()
        self._raw[1:end, 1:end] -= price / penalty * _first_guess(lift)
        self._scratch = np.empty_like(self._raw)
        self._floor = np.where(np.r_[False, lift.signed], 0, -np.inf).astype(np.float32)
        self._exclusive = tuple(index + 1 for index in lift.exclusive)
        height = max(_ENTRIES_IN_CACHE // size, 1)
        self._bands = [slice(row, row + height) for row in range(0, size, height)]
        self._work = 0.0
        self.value, self.residual = float(start @ self._cost @ start), np.inf

    @property
    def work(self) -> float:
        return self._work + self._positive.work

    def step(self) -> tuple[Floats, Floats]:
        """Find the semidefinite M, and return the x and the squares that want projecting."""
        for band in self._bands:
            target, projected = self._scratch[band], self._projected[band]
            np.multiply(self._cost[band], -self.price / self.penalty, out=target)
            target += projected
            target += projected
            target -= self._raw[band]
        factor = self._positive.factor(self._scratch)
        np.matmul(factor, factor.T.copy(), out=self._scratch)
        self.value = squared = 0.0
        for band in self._bands:
            change, raw, projected = self._scratch[band], self._raw[band], self._projected[band]
            self.value += float(np.vdot(change, self._cost[band]))
            change -= projected
            squared += float(np.vdot(change, change))
            change *= OVER_RELAXATION
            raw += change
            np.maximum(raw, self._floor, out=projected)
        self.residual = squared**0.5
        self._work += self._raw.size * (60.0 + factor.shape[1])
        return self._raw[0, 1:].astype(float) / HEIGHT, self._raw.diagonal()[1:].astype(float)

    def project(self, x: Floats, squares: Floats) -> None:
        """Finish the step with the projections of what `step` returned."""
        projected, free = self._projected, np.isinf(self._floor)
        projected[free] = self._raw[free]
        projected[self._exclusive] = 0
        projected[0, 1:] = projected[1:, 0] = HEIGHT * x
        np.fill_diagonal(projected[1:, 1:], squares)
        projected[0, 0] = HEIGHT**2

    def multipliers(self) -> Floats:
        """Return N + diag(d)."""
        return (self._projected[1:, 1:] - self._raw[1:, 1:]) * np.float64(self.penalty / self.price)


def _first_guess(lift: Lift) -> Floats:
    """Return an N: part of what C has above the matrix of rank one that agrees with it at x.

    From N = 0, all of a singular matrix's null space would enter the iterate and raise its rank.
    """
    count = len(lift.variables)
    x, signed = lift.start[:count], lift.signed[:count]
    pull = lift.matrix @ x
    guess = np.maximum(lift.matrix - np.outer(pull, pull / max(x @ pull, 1e-9)), 0)
    guess *= 0.35 * np.outer(signed, signed)
    np.fill_diagonal(guess, 0)
    return guess
