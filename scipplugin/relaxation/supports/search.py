"""Runs the compiled tree over z, improves its solutions, and gives them their x."""

import math
from typing import TYPE_CHECKING

import numpy as np

from scipplugin._checks import Floats
from scipplugin._compiled import kernel
from scipplugin.relaxation.presolve.scaled import Scaled
from scipplugin.relaxation.problem import Incumbent
from scipplugin.relaxation.supports.local_search import SupportProblem, improved_support
from scipplugin.relaxation.tree import SLICE

if TYPE_CHECKING:
    from scipplugin.relaxation.supports._tree import Tree

KERNEL = "relaxation.supports._tree"
_MOST_ROWS, _LARGEST_DENSE = 100, 20_000_000
_MOST_REFUSALS = 10
# For each x, about the work that SCIP's root takes, and that each of its further nodes does.
_WORK_OF_A_ROOT, _WORK_OF_A_NODE = 1e6, 6e4


def suits(scaled: Scaled) -> bool:
    """Whether all beside the balls' x is binary, and under few enough rows."""
    problem, balls = scaled.problem, scaled.reduction.balls
    if balls is None or not len(balls.members):
        return False
    is_binary = problem.is_integer & (problem.lower >= 0) & (problem.upper <= 1)
    count = np.count_nonzero(is_binary & (problem.switch < 0))
    is_small = len(problem.rows) <= _MOST_ROWS and count * balls.owners[-1] <= _LARGEST_DENSE
    return bool(is_small and 0 < count == problem.size - len(balls.members))


class SupportSearch:
    """A `Search`. Without `lifts` its tangents are those of the perspective relaxation."""

    def __init__(self, scaled: Scaled, lifts: bool) -> None:
        problem, balls, compiled = scaled.problem, scaled.reduction.balls, kernel(KERNEL)
        assert balls is not None and compiled is not None
        self.lifts, self.node_limit = lifts, math.inf
        self._problem, self._members, self._owners = problem, balls.members, balls.owners
        self._extremes = balls.extremes / scaled.units.variables[balls.members]
        self._gains = -problem.objective.linear[balls.members] * self._extremes
        self._binaries = np.flatnonzero(problem.is_integer)
        self._support = self._support_problem()
        lower, upper = problem.lower[self._binaries], problem.upper[self._binaries]
        self._free = np.flatnonzero(lower < upper)
        self._tree: Tree = compiled.Tree(self._support, lower, upper, lifts)
        self._refusals = self._taken_rounds = 0

    def _support_problem(self) -> SupportProblem:
        problem, binaries, rows = self._problem, self._binaries, self._problem.rows
        # The last column is for the x that are always on.
        place = np.full(problem.size + 1, len(binaries))
        place[binaries] = np.arange(len(binaries))
        weights = np.zeros((self._owners[-1] + 1, len(binaries) + 1))
        np.add.at(weights, (self._owners, place[problem.switch[self._members]]), self._gains**2)
        matrix = rows.dense(problem.size)[:, binaries]
        matrix, sides = np.vstack([matrix, -matrix]), np.append(rows.upper, -rows.lower)
        matrix, sides = matrix[np.isfinite(sides)], sides[np.isfinite(sides)]
        sizes = np.where(matrix.any(axis=1), np.abs(matrix).max(axis=1), 1.0)
        costs = problem.objective.linear[binaries]
        return SupportProblem(
            weights[:, :-1], weights[:, -1].copy(), costs, matrix / sizes[:, None], sides / sizes
        )

    @property
    def nodes(self) -> int:
        return self._tree.nodes

    @property
    def bound(self) -> float:
        return self._problem.objective.constant - self._tree.bound

    @property
    def is_finished(self) -> bool:
        return not self._tree.waiting or self._refusals > _MOST_REFUSALS

    def take_rounds(self) -> int:
        """Return how often each ball got a tangent since the last call."""
        taken, self._taken_rounds = self._taken_rounds, self._tree.rounds
        return self._tree.rounds - taken

    def has_had_its_turn(self, rival_nodes: int) -> bool:
        """Whether it has worked as long as branch-and-cut needs for its root and so many nodes."""
        share = _WORK_OF_A_ROOT + _WORK_OF_A_NODE * rival_nodes
        return self._tree.work > share * len(self._members)

    def advance(self, incumbent: Incumbent) -> None:
        tree = self._tree
        end = tree.work + min(SLICE, _WORK_OF_A_NODE * len(self._members))
        while tree.work < end and tree.nodes < self.node_limit and not self.is_finished:
            cutoff, is_root = self._problem.objective.constant - incumbent.cutoff, not tree.nodes
            if tree.advance(cutoff, end, 1 if is_root else self.node_limit):
                is_kept = self._improve(tree.best, incumbent) or self._offer(tree.best, incumbent)
                self._refusals += not is_kept
            elif is_root and tree.waiting:
                self._improve(np.round(tree.point), incumbent)

    def _improve(self, start: Floats, incumbent: Incumbent) -> bool:
        z = improved_support(self._support, start, self._free)
        return z is not None and self._offer(z, incumbent)

    def _offer(self, z: Floats, incumbent: Incumbent) -> bool:
        point = np.ones(self._problem.size + 1)
        point[self._binaries] = z
        gains = self._gains * point[self._problem.switch[self._members]]
        lengths = np.sqrt(np.bincount(self._owners, gains**2))[self._owners]
        # In large units, rounding alone would take x outside SCIP's absolute tolerance.
        shares = (1 - 1e-12) * gains / np.where(lengths > 0, lengths, 1.0)
        point[self._members] = shares * self._extremes
        return incumbent.offer(point[:-1])
