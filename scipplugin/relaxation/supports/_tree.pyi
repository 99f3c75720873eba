from scipplugin._checks import Floats
from scipplugin.relaxation.supports.local_search import SupportProblem

class Tree:
    best: Floats
    nodes: int
    waiting: int
    rounds: int
    work: float

    def __init__(
        self, problem: SupportProblem, lower: Floats, upper: Floats, lifts: bool
    ) -> None: ...
    @property
    def bound(self) -> float: ...
    @property
    def point(self) -> Floats: ...
    def advance(self, cutoff: float, work: float, nodes: float) -> bool: ...
