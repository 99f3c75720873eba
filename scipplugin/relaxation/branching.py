"""What a solved relaxation suggests: where to branch, how to round, and where to start nearby."""

from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.relaxation.convex_problem import ConvexProblem
from scipplugin.relaxation.working_set import Relaxed

FRACTIONAL = 1e-3
_CLEARLY_FRACTIONAL = 0.05


@dataclass(frozen=True, eq=False)
class Hint:
    """The nonzero part of a relaxation's point, and the switches to work with."""

    members: Ints
    values: Floats
    working: Ints


def hint_from(problem: ConvexProblem, relaxed: Relaxed, upper: Floats) -> Hint:
    """Work with the switches in use, and with some of those that are nearest to being worth it."""
    switches = np.flatnonzero(problem.is_switch & (upper > 0))
    reduced = relaxed.reduced[switches]
    in_use = relaxed.point[switches] > np.maximum(reduced, FRACTIONAL)
    ranking = np.argsort(np.where(in_use, -np.inf, reduced), kind="stable")
    members = np.flatnonzero(relaxed.point)
    return Hint(members, relaxed.point[members], switches[ranking[: int(1.3 * in_use.sum()) + 6]])


def branching_choice(problem: ConvexProblem, relaxed: Relaxed, candidates: Bools) -> int | None:
    """Return the fractional candidate that hides the most of the quadratics, if there is one."""
    point = relaxed.point
    fraction = np.abs(point - np.round(point)) * candidates
    if fraction.max() <= FRACTIONAL:
        return None
    y, z = point[: len(problem.switch)], point[problem.switch]
    hidden = relaxed.prices.quadratics @ problem.variances * y * y * (1 - z) / np.sqrt(z + 1e-9)
    scores = np.bincount(problem.switch, hidden, len(point)) + 1e-6 * fraction
    return int(np.argmax(np.where(fraction > FRACTIONAL, scores, -1.0)))


def rounded(problem: ConvexProblem, point: Floats) -> Floats:
    """Round every entry, and a switch upwards if its y is in use."""
    return np.where(_is_needed(problem, point), 1.0, np.round(point))


def is_settled(problem: ConvexProblem, point: Floats, candidates: Bools) -> bool:
    """Whether rounding is likely to cost next to nothing. An idle switch may have any value."""
    matters = candidates & (_is_needed(problem, point) | ~problem.is_switch)
    return not np.any(np.abs(point - np.round(point))[matters] > _CLEARLY_FRACTIONAL)


def _is_needed(problem: ConvexProblem, point: Floats) -> Bools:
    y, z = point[: len(problem.switch)], point[problem.switch]
    in_use = (np.abs(y) > FRACTIONAL) & (z > _CLEARLY_FRACTIONAL)
    return np.bincount(problem.switch, in_use, len(point)) > 0
