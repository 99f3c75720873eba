"""Depth-first search of one subtree of supports, until it is closed or its work is spent.

A node removes variables until the eigenvalue test passes on the rest. Any better support must
then hold a removed variable, so there is one child for each, in which the earlier ones are off.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.pca.packing import Packing
from scipplugin.pca.rows import SideRows
from scipplugin.pca.schur import CHILDREN_WORK, RowSums, headroom, peel, screen, to_coupling
from scipplugin.pca.start import additions

# Work is counted in matrix entries. A node also has a fixed cost.
_NODE_WORK = 20_000
_BISECTIONS = 7


@dataclass(frozen=True)
class Subtree:
    """The supports that hold all of `chosen` and otherwise lie in `free`.

    `weights`, one for each free variable, start the eigenvalue test.
    """

    chosen: Ints
    free: Ints
    weights: Floats | None = None

    def split(self, position: int) -> list["Subtree"]:
        """Return the parts without and with the free variable at `position`."""
        rest, extended = np.delete(self.free, position), np.append(self.chosen, self.free[position])
        return [Subtree(self.chosen, rest), Subtree(extended, rest)]


class Incumbent(Protocol):
    """The best support so far. Whoever keeps it decides which supports are feasible."""

    threshold: float
    """The variance that a support must exceed to be of interest."""

    def improve(self, subtree: Subtree) -> bool:
        """Try `chosen`, or a support that holds it. Return whether the threshold rose."""


# A subtree that waits, and the one that covers it together with its later siblings.
_Waiting = tuple[Subtree, Subtree]


class Search:
    """Searches subtrees of one problem, and counts the nodes."""

    def __init__(self, matrix: Floats, k: int, rows: SideRows, incumbent: Incumbent) -> None:
        self.matrix, self.k, self.rows, self.incumbent = matrix, k, rows, incumbent
        self.nodes = 0
        self._packing = Packing(rows)
        self._work = 0
        # Once it has freed a block this large, glibc stops returning the test's temporaries to
        # the system after each use, which costs a tenth of the time.
        np.empty(2**20)

    def run(self, node: Subtree, work: int) -> list[Subtree]:
        """Return subtrees that hold every feasible support of `node` above the threshold.

        The last is the most promising. Each is smaller than `node`, if that has a free variable.
        """
        self._work = work
        stack: list[list[_Waiting]] = []
        while True:
            if children := self._children(node):
                stack.append(children)
            if not stack:
                return []
            node = stack[-1].pop()[0]
            if not stack[-1]:
                stack.pop()
            if self._work <= 0:
                return [*(siblings[-1][1] for siblings in stack), node]

    def bounds(self, node: Subtree, high: float) -> Iterator[float]:
        """Yield ever better bounds on a node's variance, by bisection down from `high`."""
        low, passes = max(self.incumbent.threshold, 0.0), self._tester(node)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (low, middle) if passes(middle) else (middle, high)
            yield high

    def _tester(self, node: Subtree) -> Callable[[float], bool]:
        """Return the node's test as a function of the threshold. Each call warms up the next."""
        node, room = self._propagated(node)
        weights = np.ones(len(node.free))

        def passes(threshold: float) -> bool:
            nonlocal weights
            left = headroom(self.matrix, node.chosen, node.free, threshold)
            passed = left is not None and bool((left.diagonal() > 0).all())
            if left is not None and passed and room > 1:
                coupling, row_sums = self._test_of(node, left)
                _, passed, weights = peel(coupling, room, weights, 0, row_sums)
            return passed

        return passes

    def _test_of(self, node: Subtree, left: Floats) -> tuple[Floats, RowSums]:
        coupling = to_coupling(left)
        self._packing.drop_conflicts(coupling, node.free)
        return coupling, self._packing.row_sums(node.chosen, node.free)

    def _children(self, node: Subtree) -> list[_Waiting]:
        """Return what is left of a node, last first."""
        self._work -= _NODE_WORK + 4 * len(node.free) ** 2
        node, room = self._propagated(node)
        if not room and not (len(node.chosen) and self.rows.allow(node.chosen)):
            return []
        left = headroom(self.matrix, node.chosen, node.free, self.incumbent.threshold)
        while left is None:
            if not self.incumbent.improve(node):
                return self._given_up(node)
            left = headroom(self.matrix, node.chosen, node.free, self.incumbent.threshold)
        if not room:
            return []
        if left.diagonal().min() <= 0:
            return self._split(node, int(left.diagonal().argmin()))
        return self._peeled(node, left, room) if room > 1 else []

    def _propagated(self, node: Subtree) -> tuple[Subtree, int]:
        """Drop what the side rows forbid, and return how many more variables can be chosen."""
        room = min(self.k - len(node.chosen), len(node.free))
        if room and self.rows:
            kept = self.rows.addable(node.chosen, node.free, room)
            weights = None if node.weights is None else node.weights[kept]
            node = Subtree(node.chosen, node.free[kept], weights)
            room = self.rows.room(node.chosen, node.free, room)
        return (node, room) if room else (Subtree(node.chosen, node.free[:0]), 0)

    def _given_up(self, node: Subtree) -> list[_Waiting]:
        """Stop, because a constraint that only the caller knows keeps a good support out."""
        self._work = 0
        if not len(node.free):
            return [(node, node)]
        return self._split(node, int(additions(self.matrix, node.chosen, node.free).argmax()))

    def _split(self, node: Subtree, position: int) -> list[_Waiting]:
        self.nodes += 2
        without, with_it = node.split(position)
        return [(without, without), (with_it, node)]

    def _peeled(self, node: Subtree, left: Floats, room: int) -> list[_Waiting]:
        n, chosen = len(left), node.chosen
        coupling, row_sums = self._test_of(node, left)
        weights = np.ones(n) if node.weights is None else node.weights
        removed, is_closed, weights = peel(
            coupling, room, weights, 1 + CHILDREN_WORK // n**2, row_sums
        )
        if not removed:
            return []
        count = len(removed)
        self.nodes += count
        self._work -= count * n**2
        order = np.concatenate([removed, np.delete(np.arange(n), removed)])
        free, weights = node.free[order], weights[order]
        failed = screen(coupling.take(order, axis=0).take(order, axis=1), room, weights, count)
        children = [
            (Subtree(np.append(chosen, free[i]), free[i + 1 :], start), Subtree(chosen, free[i:]))
            for i, start in failed.items()
        ]
        if not is_closed:
            rest = Subtree(chosen, free[count:], weights[count:])
            children.append((rest, rest))
        return children[::-1]
