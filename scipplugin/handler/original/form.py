"""The statement of one quadratic constraint with indicators, in a model's own variables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np
from pyscipopt import Variable

from scipplugin._checks import Floats
from scipplugin.relaxation.quadratic import diagonal_of, times, unit_radii


@dataclass(frozen=True, eq=False)
class Radius:
    """Σ coefficient · variable + constant."""

    terms: Sequence[tuple[Variable, float]]
    constant: float = 0.0

    def at(self, value: Callable[[Variable], float]) -> float:
        return self.constant + sum(coefficient * value(v) for v, coefficient in self.terms)


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """y'Qy + Σ coefficient · variable ≤ limit, and y[i] = 0 where its indicator is off.

    Attributes
    ----------
    y : the variables of the quadratic part.
    z : for each y, a variable that only takes the values 0 and 1, or None if y is always on.
    matrix : Q, positive semidefinite. One-dimensional if Q is diagonal.
    limit : the right-hand side.
    linear : pairs of a variable and its coefficient. They may include members of y and z.
    complemented : the positions i at which y[i] = 0 where z[i] = 1, instead of 0.
    radius : in a cone, an expression that is at least 0, whose square is added to `limit`.
    off_values : for some positions i, the value in place of 0 that y[i] takes while it is off.
    either : for some positions i without a z, binaries that force y[i] to 0 when all are 0.
    """

    y: Sequence[Variable]
    z: Sequence[Variable | None]
    matrix: Floats
    limit: float
    linear: Sequence[tuple[Variable, float]] = ()
    complemented: frozenset[int] = frozenset()
    radius: Radius | None = None
    off_values: Mapping[int, float] = field(default_factory=dict)
    either: Mapping[int, Sequence[Variable]] = field(default_factory=dict)

    @property
    def suits_lp(self) -> bool:
        """Whether the cuts in the LP apply. If not, only the search uses the form."""
        has_only_pairs = bool(self.either) and all(z is None for z in self.z)
        return self.radius is None and not self.off_values and not has_only_pairs

    def switches(self, i: int) -> list[tuple[Variable, int]]:
        """Return the binaries that together switch y[i] off, each with the value that does so."""
        z = self.z[i]
        if z is None:
            return [(binary, 0) for binary in self.either.get(i, ())]
        return [(z, int(i in self.complemented))]

    def is_off(self, i: int, value: Callable[[Variable], float]) -> bool:
        switches = self.switches(i)
        return bool(switches) and all(abs(value(z) - off) <= 0.5 for z, off in switches)

    @property
    def is_ball(self) -> bool:
        """Whether the budget is a positive constant, so that the set scales into X."""
        return not self.linear and self.radius is None and self.limit > 0

    @property
    def variables(self) -> list[Variable]:
        """All that the form names, some perhaps twice."""
        terms = [*self.linear, *(self.radius.terms if self.radius else ())]
        switches = [z for z in chain(self.z, *self.either.values()) if z is not None]
        return [*self.y, *switches, *(variable for variable, _ in terms)]

    @cached_property
    def on_y(self) -> Floats:
        """The linear terms in the y, as a vector."""
        coefficients = np.zeros(len(self.y))
        for variable, coefficient in self.linear:
            if variable.ptr() in self._positions:
                coefficients[self._positions[variable.ptr()]] += coefficient
        return coefficients

    @cached_property
    def beside_y(self) -> list[tuple[Variable, float]]:
        """The other linear terms."""
        return [term for term in self.linear if term[0].ptr() not in self._positions]

    @property
    def completion(self) -> float:
        """The constant that makes y'Qy + on_y·y a square, as far as one can."""
        return -float(self.on_y @ self._centre) / 2

    @cached_property
    def is_a_square(self) -> bool:
        """Whether y'Qy + on_y·y − limit is never negative."""
        residual = 2 * times(self.matrix, self._centre) + self.on_y
        is_in_range = np.abs(residual).max() <= 1e-7 * np.abs(self.on_y).max()
        return bool(is_in_range and self.completion + self.limit <= 1e-9 * self.completion)

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {y.ptr(): i for i, y in enumerate(self.y)}

    @cached_property
    def _centre(self) -> Floats:
        """Where y'Qy + on_y·y is least, among the y that Q gives a weight."""
        variances = diagonal_of(self.matrix)
        scale = np.divide(1, np.sqrt(variances), out=np.zeros(len(self.y)), where=variances > 0)
        centre = -scale * self.on_y / 2
        if self.matrix.ndim == 2 and centre.any():
            correlation = self.matrix * np.outer(scale, scale) + 1e-10 * np.eye(len(scale))
            centre = np.linalg.solve(correlation, centre)
        return scale * centre

    @cached_property
    def radii(self) -> Floats:
        """The largest |y| that the budget allows; infinite where it sets no limit."""
        is_variable = self.linear or self.radius is not None
        radii = np.full(len(self.y), np.inf) if is_variable else unit_radii(self.matrix)
        radii[np.isfinite(radii)] *= np.sqrt(max(self.limit, 0.0))
        return radii

    @cached_property
    def sizes(self) -> Floats:
        """The |y| that would use up a constant budget alone, or else 1. Tolerances refer to it."""
        variances = diagonal_of(self.matrix)
        sized = (variances > 0) & self.is_ball
        return np.sqrt(np.divide(self.limit, variances, out=np.ones(len(self.y)), where=sized))
