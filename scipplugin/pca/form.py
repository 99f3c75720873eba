"""The variables of a sparse PCA model, and their values at a support."""

import math
from dataclasses import dataclass, field

import numpy as np
from pyscipopt import Variable

from scipplugin._checks import Floats, Ints
from scipplugin.pca.support import leading

# Side constraints can rule out the variables that set the scale, and SCIP cannot tell objectives
# apart below 1e-9. So under this variance the objective continues as a logarithm.
_KNEE = 0.01
LEAST_VARIANCE = 1e-100


def objective_of(variance: float) -> float:
    """Return the objective for a scaled variance. It rises with it, and is never above it."""
    if variance >= _KNEE:
        return variance
    return _KNEE * (1 + math.log(max(variance, LEAST_VARIANCE) / _KNEE))


def variance_of(objective: float) -> float:
    """Invert `objective_of`."""
    return objective if objective >= _KNEE else _KNEE * math.exp(objective / _KNEE - 1)


@dataclass(frozen=True, eq=False)
class SupportForm:
    """objective ≤ objective_of(largest eigenvalue of `matrix` where z = 1), with 1 ≤ Σz ≤ k.

    Attributes
    ----------
    matrix : scaled so that its largest entry is 1, unless it is zero.
    ceiling : a bound on the variance of every support.
    sizes : the variables |x| of the ball.
    images, image_map : any further variables, which equal `image_map @ x`.
    """

    matrix: Floats
    k: int
    ceiling: float
    objective: Variable
    z: list[Variable]
    sizes: list[Variable]
    images: list[Variable]
    image_map: Floats
    _latest: dict[bytes, tuple[float, Floats]] = field(default_factory=dict, repr=False)

    @property
    def variables(self) -> list[Variable]:
        return [self.objective, *self.z, *self.sizes, *self.images]

    def leading(self, support: Ints) -> tuple[float, Floats]:
        """Remember the latest eigenproblem, because SCIP checks each solution several times."""
        key = support.tobytes()
        if key not in self._latest:
            self._latest.clear()
            self._latest[key] = leading(self.matrix, support)
        return self._latest[key]

    def values_at(self, support: Ints) -> Floats:
        """Return the best values of `variables` on a support."""
        support = np.sort(support)
        variance, vector = self.leading(support)
        z, sizes = np.zeros((2, len(self.z)))
        z[support], sizes[support] = 1.0, np.abs(vector)
        images = self.image_map[:, support] @ vector
        return np.concatenate([[objective_of(variance)], z, sizes, images])
