from scipplugin._checks import Floats, Ints
from scipplugin.pca.packing import Packing
from scipplugin.pca.rows import SideRows

class Tree:
    """The depth-first search below one node. A subtree is its chosen and its free variables."""

    @property
    def nodes(self) -> int: ...
    def __init__(self, matrix: Floats, k: int, rows: SideRows, packing: Packing) -> None: ...
    def start(self, chosen: Ints, free: Ints) -> None:
        """Make this the current node, with nothing waiting and no work spent."""

    def passes(self, threshold: float) -> bool:
        """Whether the test alone shows that no support of the current node is above it."""

    def advance(self, threshold: float, work: int) -> bool:
        """Search on, one node at least, until the tree is closed or `work` is spent in all.

        Returns True if it stopped because the current node's chosen reach the threshold.
        """

    def current(self) -> tuple[Ints, Ints] | None:
        """Return the node that is next, or None if the tree is closed."""

    def waiting(self) -> list[tuple[Ints, Ints]]:
        """Return subtrees that cover what is open beside the current node, the deepest last."""
