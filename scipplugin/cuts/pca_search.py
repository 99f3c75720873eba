"""Depth-first search of one subtree of supports, until it is closed or its work is spent."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.cuts.pca_rows import SideRows
from scipplugin.cuts.pca_schur import examine, headroom
from scipplugin.cuts.pca_start import additions

# The fixed cost of a node, in matrix entries.
_NODE_WORK = 5000


@dataclass(frozen=True)
class Subtree:
    """The supports that hold all of `chosen` and otherwise lie in `free`."""

    chosen: Ints
    free: Ints

    def split(self, position: int) -> list["Subtree"]:
        """Return the parts without and with the free variable at `position`."""
        rest = np.delete(self.free, position)
        return [
            Subtree(self.chosen, rest),
            Subtree(np.append(self.chosen, self.free[position]), rest),
        ]


class Incumbent(Protocol):
    @property
    def threshold(self) -> float:
        """The variance that a support must exceed to be of interest."""

    def improve(self, subtree: Subtree) -> bool:
        """Try `chosen`, or a support that holds it. Return whether the threshold rose."""


class Search:
    def __init__(self, matrix: Floats, k: int, rows: SideRows, incumbent: Incumbent) -> None:
        self.matrix, self.k, self.rows, self.incumbent = matrix, k, rows, incumbent
        self.nodes = 0

    def run(self, subtree: Subtree, work: int) -> list[Subtree]:
        stack = [subtree]
        while stack and work >= 0:
            node = stack.pop()
            self.nodes += 1
            work -= _NODE_WORK + len(node.free) ** 2
            room = self.k - len(node.chosen)
            if room <= 0:
                node = Subtree(node.chosen, node.free[:0])
            left = headroom(self.matrix, node.chosen, node.free, self.incumbent.threshold)
            if left is None:
                if self.incumbent.improve(node):
                    stack.append(node)
                    continue
                if not len(node.free):
                    return [*stack, node]
                return stack + node.split(
                    int(additions(self.matrix, node.chosen, node.free).argmax())
                )
            if not len(node.free):
                continue
            if left.diagonal().min() <= 0:
                stack += node.split(int(left.diagonal().argmin()))
                continue
            verdict = examine(left, room)
            if verdict.alive.any():
                stack += node.split(int(verdict.weights.argmax()))
        return stack
