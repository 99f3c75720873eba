"""Branch-and-bound on the integers of a separable problem, with all else priced out."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.problem import Incumbent, Problem, Search
from scipplugin.relaxation.separable.columns import Columns, columns_of
from scipplugin.relaxation.separable.dual import INTEGRAL, DualSolver, Iterate, Relaxed

# With fewer squares for each integer, pricing saves little, and SCIP's cuts on z are missed.
_SQUARES_FOR_AN_INTEGER = 4
# Integers and rows that overlap make a dense system in every Newton step.
_LARGEST_DENSE = 600
# Entries priced in one call of `advance`, and what one evaluation costs beyond its entries.
_WORK, _OVERHEAD = 4_000_000, 4000
# Numbers held by the nodes that wait. Beyond this the search goes depth first.
_MEMORY = 20_000_000


def separable_search(problem: Problem) -> Search | None:
    """Return a search, if the objective is separable and each integer switches many squares."""
    objective, integers = problem.objective, int(problem.is_integer.sum())
    if problem.caps or objective.matrix.ndim != 1 or not len(problem.rows):
        return None
    needed = _SQUARES_FOR_AN_INTEGER * integers
    if not 0 < integers <= _LARGEST_DENSE or np.count_nonzero(objective.matrix) < needed:
        return None
    columns = columns_of(problem)
    if columns is None or integers + columns.height - columns.disjoint > _LARGEST_DENSE:
        return None
    if np.count_nonzero(columns.square[columns.group < integers]) < needed:
        return None
    return SeparableSearch(problem, columns)


@dataclass(order=True)
class _Node:
    """`branch` is the side, the integer and the distance from the parent's point."""

    bound: float
    number: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    start: Iterate = field(compare=False)
    branch: tuple[int, int, float] | None = field(default=None, compare=False)


class SeparableSearch:
    """Best first, once a dive has found a solution. Bounds are held in the columns' unit."""

    def __init__(self, problem: Problem, columns: Columns) -> None:
        self.nodes = 0
        self._problem, self._columns = problem, columns
        self._solver = DualSolver(columns)
        self._numbers = itertools.count()
        start = self._solver.first_iterate()
        self._stack = [_Node(-math.inf, -1, columns.z_lower, columns.z_upper, start)]
        self._heap: list[_Node] = []
        self._pruned = self._unsettled = math.inf
        self._tried: dict[bytes, float] = {}
        self._gains, self._branchings = np.zeros((2, 2, len(columns.z_lower)))

    @property
    def bound(self) -> float:
        waiting = (node.bound for node in self._stack + self._heap[:1])
        least = min(self._pruned, self._unsettled, *waiting)
        return least * self._columns.objective_unit + self._problem.objective.constant

    @property
    def is_finished(self) -> bool:
        return not (self._stack or self._heap)

    def advance(self, incumbent: Incumbent) -> None:
        solver = self._solver
        last = solver.evaluations + _WORK / (len(self._columns.value) + _OVERHEAD)
        while not self.is_finished and solver.evaluations < last:
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            if node.bound >= self._cutoff(incumbent):
                self._pruned = min(self._pruned, node.bound)
            else:
                self._visit(node, incumbent)

    def _cutoff(self, incumbent: Incumbent) -> float:
        """Nothing above a leaf that could not be settled can add to the bound."""
        cutoff = incumbent.cutoff - self._problem.objective.constant
        cutoff /= self._columns.objective_unit
        if math.isfinite(cutoff):  # Converting a bound back must not round it below the cutoff.
            constant = self._problem.objective.constant / self._columns.objective_unit
            cutoff += 1e-15 * (abs(cutoff) + abs(constant))
        return min(cutoff, self._unsettled)

    def _visit(self, node: _Node, incumbent: Incumbent) -> None:
        self.nodes += 1
        if np.array_equal(node.lower, node.upper):
            bound = max(node.bound, self._try(node.lower, node.start, incumbent))
            if bound < self._cutoff(incumbent):
                self._unsettled = bound
            self._pruned = min(self._pruned, bound)
            return
        relaxed = self._solver.solve(node.lower, node.upper, node.start, self._cutoff(incumbent))
        bound = max(node.bound, relaxed.bound)
        if node.branch is not None and math.isfinite(bound):
            side, index, distance = node.branch
            gain = min(bound, self._cutoff(incumbent)) - node.bound
            self._gains[side, index] += gain / distance
            self._branchings[side, index] += 1
        if bound < self._cutoff(incumbent):
            self._round(node, relaxed, incumbent)
        cutoff = self._cutoff(incumbent)
        if bound >= cutoff:
            self._pruned = min(self._pruned, bound)
            return

        # Moving an integer off its best bound costs at least its reduced cost.
        moved = relaxed.bound + np.abs(relaxed.reduced)
        fixed = (moved >= cutoff) & (node.lower < node.upper)
        self._pruned = min(self._pruned, float(moved[fixed].min(initial=math.inf)))
        lower = np.where(fixed & (relaxed.reduced < 0), node.upper, node.lower)
        upper = np.where(fixed & (relaxed.reduced > 0), node.lower, node.upper)
        children = self._children(bound, lower, upper, relaxed.iterate)
        self._stack += children
        if math.isfinite(cutoff) and len(self._heap) * len(relaxed.iterate.w) < _MEMORY:
            while self._stack:
                heapq.heappush(self._heap, self._stack.pop())

    def _children(self, bound: float, lower: Floats, upper: Floats, start: Iterate) -> list[_Node]:
        """Branch by pseudo-costs. The child to visit first is the last."""
        if np.array_equal(lower, upper):
            return [_Node(bound, next(self._numbers), lower, upper, start)]
        z = np.clip(start.z, lower, upper)
        below = np.minimum(np.floor(z), upper - 1)
        distances = np.maximum([z - below, below + 1 - z], INTEGRAL)
        usual = (self._gains.sum(1) + 1e-9) / (self._branchings.sum(1) + 1)
        rates = (self._gains + 0.5 * usual[:, None]) / (self._branchings + 0.5)
        index = int(np.argmax(np.where(lower < upper, np.prod(rates * distances, axis=0), -1)))
        down, up = upper.copy(), lower.copy()
        down[index], up[index] = below[index], below[index] + 1
        moves = np.maximum(distances[:, index], 0.01)
        return [
            _Node(bound, next(self._numbers), low, high, start, (side, index, float(moves[side])))
            for side, (low, high) in enumerate(((lower, down), (up, upper)))
        ]

    def _round(self, node: _Node, relaxed: Relaxed, incumbent: Incumbent) -> None:
        """Try the nearest integers, and those that keep the sum, as capacities need."""
        z = relaxed.iterate.z
        whole = np.floor(z + INTEGRAL)
        order = np.argsort(whole - z, kind="stable")
        fractions = z - whole
        counts = {int(np.sum(fractions > 0.5)), math.ceil(fractions.sum() - 0.01)}
        cheapest = np.where(relaxed.reduced > 0, node.lower, node.upper)
        for count in sorted(counts, reverse=True):
            rounded = whole.copy()
            rounded[order[:count]] += 1
            if relaxed.bound + relaxed.reduced @ (rounded - cheapest) < self._cutoff(incumbent):
                self._try(rounded, relaxed.iterate, incumbent)

    def _try(self, z: Floats, start: Iterate, incumbent: Incumbent) -> float:
        """Offer the best point with these integers, and return a bound on its objective."""
        key = z.astype(np.int64).tobytes()
        if key not in self._tried:
            cutoff = self._cutoff(incumbent)
            relaxed = self._solver.solve(z, z, start, cutoff)
            if len(self._tried) * len(z) > _MEMORY / 10:
                self._tried.clear()
            self._tried[key] = relaxed.bound
            if relaxed.bound < cutoff:
                self._offer(relaxed.iterate, incumbent)
        return self._tried[key]

    def _offer(self, iterate: Iterate, incumbent: Incumbent) -> None:
        problem, columns = self._problem, self._columns
        x = self._solver.feasible_point(iterate)
        if x is not None:
            point = np.empty(len(x))
            point[columns.variable] = x * columns.unit
            point = point[: problem.size]
            on = np.where(problem.switch >= 0, point[problem.switch], 1) > 0
            incumbent.offer(np.where(on, np.clip(point, problem.lower, problem.upper), 0))
