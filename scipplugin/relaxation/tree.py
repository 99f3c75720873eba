"""Branch-and-bound on the perspective relaxation.

It dives from the open node of least bound, switching on first. A cone's r² is replaced by its chord
over the range of r, and that range is branched on like an integer's.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.leaves import Leaves
from scipplugin.relaxation.node import NodeSolver, node_solver
from scipplugin.relaxation.node.data import Status, parts, root_state
from scipplugin.relaxation.problem import Incumbent, Problem

# Work is counted in units that take about a third of a nanosecond.
SLICE = 5e7
_WORK_OF_A_NODE, _COSTLY = 3e4, 5e6
_MOST_SLICES_FOR_A_NODE, _MOST_RADIUS_NODES = 400, 500
# Beyond this many stored numbers the search goes depth first, which needs no more.
_MEMORY = 8_000_000
_LONGEST_DIVE = 300
ACCURACY = 3e-8
# A node that will be branched on needs its bound only to a share of its gap.
_ROUGH, _FINE = (0.05, 3e-3), (0.0, 1e-8)
# A radius is branched on before the integers if its chord hides this share of the gap.
_SHARE_OF_CHORD = 0.15
_NARROWEST_RANGE = 1e-7
# Below this radius a cone's square drowns in the solver's tolerance, and more so in SCIP's.
_APEX, _GAP_AT_AN_APEX = 1e-4, 1e-5
# A relaxation that has run off so far is unbounded.
_UNBOUNDED, _MODERATE_RADIUS = 1e9, 1e3


def is_as_good_as_pruned(bound: float, cutoff: float) -> bool:
    """Whether only the node solver's own tolerances keep a bound below the cutoff."""
    return _is_within(3e-6, bound, cutoff)


def _is_within(gap: float, bound: float, cutoff: float) -> bool:
    return bound >= cutoff or (cutoff - bound) <= gap * max(abs(bound), 1e-2) < math.inf


class Node(NamedTuple):
    bound: float
    number: int
    state: Floats


class Tree:
    """A `Search`.

    Attributes
    ----------
    exact : solves a relaxation that equals the problem where the integers are integral.
    strong : solves one that need not, and goes first if there is one.
    failures : the nodes that were neither solved nor pruned, or whose solution was refused.
    """

    def __init__(self, problem: Problem, start: Floats | None = None) -> None:
        self.problem, self.exact = problem, node_solver(problem)
        self.strong: NodeSolver | None = None
        self.root = root_state(problem) if start is None else start
        self.nodes = 0
        self.work = self.failures = self._next_guess = 0.0
        self._leaves = Leaves(problem)
        self._cones = [(k, q.radius) for k, q in enumerate(problem.quadratics) if q.radius >= 0]
        self._numbers = itertools.count()
        self._pauses = 0
        self._queue: list[Node] = []
        self._dive: list[Node] = []
        self.restart(-math.inf)

    def restart(self, bound: float) -> None:
        self._queue, self._dive = [], [Node(bound, 0, self.root.copy())]
        self._discarded = math.inf

    @property
    def bound(self) -> float:
        return min([self._discarded, *(node.bound for node in self._queue[:1] + self._dive)])

    @property
    def is_finished(self) -> bool:
        return not (self._queue or self._dive) or self.failures > 30 + self.nodes / 10

    def advance(self, incumbent: Incumbent, work: float = SLICE, nodes: float = math.inf) -> None:
        end, room = self.work + work, _MEMORY / len(self.root)
        while self.work < end and self.nodes < nodes and not self.is_finished:
            # Until there is a solution, a dive that fails backs up and does not start afresh.
            backs_up = incumbent.cutoff == math.inf and self.nodes % _LONGEST_DIVE > 0
            while len(self._dive) > 1 and not backs_up and len(self._queue) < room:
                heapq.heappush(self._queue, self._dive.pop(0))
            bound, _, state = self._dive.pop() if self._dive else heapq.heappop(self._queue)
            if bound >= incumbent.cutoff:
                self._discarded = min(self._discarded, bound)
            else:
                self.nodes += not self._pauses
                self._process(bound, state, incumbent)

    def solve_root(self) -> tuple[float, Floats]:
        """Return the bound and the state of the relaxation, branching on nothing but radii."""
        for _ in range(_MOST_RADIUS_NODES):
            while self._dive:
                heapq.heappush(self._queue, self._dive.pop())
            bound, _, state = heapq.heappop(self._queue)
            self.exact.solve(state, math.inf, ACCURACY, *_FINE, 20 * SLICE)
            bound = max(bound, self.exact.bound)
            if self._queue and bound > self._queue[0].bound:
                self._dive.append(Node(bound, -next(self._numbers), state))
            elif not (math.isfinite(bound) and self._split_radius(bound, state, 1e-6)):
                break
        return min(bound, self.bound), state

    def _process(self, bound: float, state: Floats, incumbent: Incumbent) -> None:
        cutoff, exact = incumbent.cutoff, self.exact
        self.work += _WORK_OF_A_NODE
        if not exact.propagate(state):
            return
        for solver, goal in ((self.strong, _ROUGH), (exact, _ROUGH), (exact, _FINE)):
            if solver is None:
                continue
            before = solver.work
            status = solver.solve(state, cutoff, ACCURACY, *goal, SLICE)
            self.work += solver.work - before
            bound = max(bound, solver.bound)
            if (
                cutoff == math.inf
                and solver.work - before > _COSTLY
                and self.work > self._next_guess
            ):
                # A dive through such nodes would take long to reach its first solution.
                self._next_guess = 2 * self.work
                self._leaves.round(exact, state, incumbent)
                self._dive.append(Node(bound, -next(self._numbers), state))
                self._pauses += 1
                return
            if status == Status.PAUSED and bound == -math.inf and solver.value < -_UNBOUNDED:
                status = Status.FAILED
            if status == Status.PAUSED and self._pauses < _MOST_SLICES_FOR_A_NODE:
                # Once a proof is out of reach, slow nodes only keep SCIP waiting.
                self.failures += self._discarded == -math.inf
                self._pauses += 1
                self._dive.append(Node(bound, -next(self._numbers), state))
                return
            self._pauses = 0
            if status == Status.FAILED and not abs(solver.value) < _UNBOUNDED:
                self._leave_unbounded(bound, state)
                return
            if bound >= cutoff:
                self._discarded = min(self._discarded, bound)
                return
            self._discarded = min(self._discarded, solver.fix(state, cutoff))
            if (choice := solver.choose(state)) >= 0:
                self.failures += status != Status.SOLVED
                gap = min(cutoff - bound, 0.1 * max(abs(bound), 0.1))
                if not (self._cones and self._split_radius(bound, state, _SHARE_OF_CHORD * gap)):
                    self._branch(bound, state, choice)
                return
        before = exact.work
        is_refused = not self._leaves.offer(exact, state, incumbent)
        self.work += exact.work - before + 10 * _WORK_OF_A_NODE
        if is_as_good_as_pruned(bound, incumbent.cutoff):
            self._discarded = min(self._discarded, bound)
        elif self._is_at_an_apex(state) and _is_within(_GAP_AT_AN_APEX, bound, incumbent.cutoff):
            return
        elif self._split_radius(bound, state, 1e-10):
            self.failures += status != Status.SOLVED
        else:
            self._branch_anywhere(bound, state, is_refused or status != Status.SOLVED)

    def _is_at_an_apex(self, state: Floats) -> bool:
        upper = parts(state, self.problem.size)[1]
        return any(upper[r] < _APEX for _, r in self._cones)

    def _leave_unbounded(self, bound: float, state: Floats) -> None:
        """There will be no proof, but moderate radii may still give SCIP its best solution."""
        self._discarded = min(self._discarded, bound)
        lower, upper, point, prices = parts(state, self.problem.size)
        if endless := [r for _, r in self._cones if upper[r] == math.inf]:
            upper[endless] = lower[endless] + _MODERATE_RADIUS
            point[:] = prices[:] = 0.0
            self._dive.append(Node(bound, -next(self._numbers), state))
        else:
            self.failures = math.inf

    def _split_radius(self, bound: float, state: Floats, harmless: float) -> bool:
        """Branch on the radius whose chord hides most, if that is more than `harmless`."""
        lower, upper, point, prices = parts(state, self.problem.size)
        worst, chosen, middle, is_above = harmless, -1, 0.0, False
        for k, r in self._cones:
            low, high, radius = lower[r], upper[r], point[r]
            if prices[k] > 0:
                weight, square = prices[k] * (low + high), (low + high) * radius - low * high
            else:
                weight, square = 0.1, self.problem.quadratics[k].at(point) + radius**2
            norm = math.sqrt(max(square, 0.0))
            if (hidden := weight * (norm - radius)) > worst and high - low > _NARROWEST_RANGE:
                worst, chosen = hidden, r
                middle = min(max(norm, low + 0.1 * (high - low)), (low + 2 * high) / 3)
                middle = middle if high < math.inf else max(4 * norm, 4 * low, 1.0)
                is_above = norm > middle
        if chosen < 0:
            return False
        above = state.copy()
        upper[chosen] = above[chosen] = middle
        self._push(bound, *((above, state) if is_above else (state, above)))
        return True

    def _branch(self, bound: float, state: Floats, j: int) -> None:
        size, up = self.problem.size, state.copy()
        below = min(max(math.floor(state[2 * size + j]), state[j]), state[size + j] - 1)
        state[size + j], up[j] = below, below + 1
        if self.problem.is_switch[j] or state[2 * size + j] - below >= 0.5:
            self._push(bound, up, state)
        else:
            self._push(bound, state, up)

    def _branch_anywhere(self, bound: float, state: Floats, has_failed: bool) -> None:
        """The point is integral, but gave no solution that is as good as the bound."""
        lower, upper, point, _ = parts(state, self.problem.size)
        switch = self.problem.switch
        is_open = self.problem.is_integer & (lower < upper) & ((switch < 0) | (lower[switch] >= 1))
        self.failures += 1 if has_failed or not is_open.any() else 0.1
        if is_open.any():
            scores = np.abs(point - np.round(point)) + 1e-12 * (point > lower)
            self._branch(bound, state, int(np.argmax(np.where(is_open, scores, -1.0))))
        else:
            self._discarded = min(self._discarded, bound)

    def _push(self, bound: float, first: Floats, second: Floats) -> None:
        self._dive += [Node(bound, -next(self._numbers), state) for state in (second, first)]
