"""The submodular inequalities (17) of Nemhauser, Wolsey and Fisher, for g(S) = √(base + a(S)).

With ρ_i(S) = g(S ∪ i) − g(S), and S given as the mask `inside`, the slopes are

    (17a)  ρ_i(S − i) in S, and ρ_i(∅) outside;
    (17b)  ρ_i(N − i) in S, and ρ_i(S) outside.
"""

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.cuts.balls import Balls
from scipplugin.cuts.majorant import Majorant, root_gain, sums_of_others, tight_at


def majorants(balls: Balls) -> list[Majorant]:
    return [submodular_a(*balls.with_sets), submodular_b(*balls.with_sets)]


def submodular_a(weights: Floats, base: Floats, inside: Bools) -> Majorant:
    """Return (17a)."""
    own = weights * inside
    starts = base[:, None] + np.where(inside, sums_of_others(own), 0.0)
    return tight_at(base + own.sum(axis=1), root_gain(starts, weights), inside)


def submodular_b(weights: Floats, base: Floats, inside: Bools) -> Majorant:
    """Return (17b)."""
    total = base + (weights * inside).sum(axis=1)
    starts = np.where(inside, base[:, None] + sums_of_others(weights), total[:, None])
    return tight_at(total, root_gain(starts, weights), inside)
