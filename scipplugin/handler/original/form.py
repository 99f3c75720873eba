"""The statement of one quadratic constraint with indicators, in a model's own variables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from pyscipopt import Variable

from scipplugin._checks import Floats
from scipplugin.relaxation.quadratic import diagonal_of, unit_radii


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
