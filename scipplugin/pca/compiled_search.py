"""The search on its compiled tree, which returns only with a better support or its work spent."""

from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING

from scipplugin._checks import Floats
from scipplugin._compiled import kernel
from scipplugin.pca.rows import SideRows
from scipplugin.pca.search import Incumbent, Search, Subtree

if TYPE_CHECKING:
    from scipplugin.pca._search import Tree

# The tree's units of work that take about as long as one of NumPy's.
_WORK_RATIO = 12


def new_search(matrix: Floats, k: int, rows: SideRows, incumbent: Incumbent) -> Search:
    """Return the compiled search if it was built, and otherwise that in NumPy."""
    if module := kernel("pca._search"):
        return CompiledSearch(matrix, k, rows, incumbent, module)
    return Search(matrix, k, rows, incumbent)


class CompiledSearch(Search):
    def __init__(
        self, matrix: Floats, k: int, rows: SideRows, incumbent: Incumbent, module: ModuleType
    ) -> None:
        super().__init__(matrix, k, rows, incumbent)
        self._tree: Tree = module.Tree(matrix, k, rows, self._packing)

    def run(self, node: Subtree, work: int) -> list[Subtree]:
        tree, before = self._tree, self._tree.nodes
        tree.start(node.chosen, node.free)
        while True:
            is_reached = tree.advance(self.incumbent.threshold, _WORK_RATIO * work)
            current = tree.current()
            parts = [Subtree(*current)] if current else []
            if not is_reached:
                break
            if not self.incumbent.improve(parts[0]):
                parts = [part for part, _ in self._given_up(parts[0])]
                break
        self.nodes += tree.nodes - before
        return [Subtree(*part) for part in tree.waiting()] + parts

    def _tester(self, node: Subtree) -> Callable[[float], bool]:
        self._tree.start(node.chosen, node.free)
        return self._tree.passes
