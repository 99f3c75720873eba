"""Linear side constraints A z ≤ b on a support, as the search and the heuristic use them."""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.pca.support import top_sums


@dataclass(frozen=True)
class SideRows:
    """Rows that every feasible support obeys. Other constraints may exist beside them."""

    coefficients: Floats
    limits: Floats

    def __len__(self) -> int:
        return len(self.limits)

    def slack(self, support: Ints) -> Floats:
        return self.limits - self.coefficients[:, support].sum(axis=1)

    def allow(self, support: Ints) -> bool:
        return bool((self.slack(support) >= 0).all())

    def addable(self, chosen: Ints, free: Ints, room: int) -> Bools:
        """Mark the free variables that no single row keeps out of `room` more choices."""
        columns = self.coefficients[:, free]
        relief = top_sums(np.maximum(-columns, 0.0), room - 1)
        return np.asarray((columns <= (self.slack(chosen) + relief)[:, None]).all(axis=0))

    def room(self, chosen: Ints, free: Ints, room: int) -> int:
        """Return how many of the free variables, at most `room`, fit into every row."""
        lightest = np.sort(self.coefficients[:, free], axis=1)[:, :room].cumsum(axis=1)
        fitting = np.flatnonzero((lightest <= self.slack(chosen)[:, None]).all(axis=0))
        return int(fitting[-1]) + 1 if len(fitting) else 0


def no_rows(n: int) -> SideRows:
    return SideRows(np.zeros((0, n)), np.zeros(0))
