"""When another round of cuts, or another try of the heuristic, is worth its time."""

import numpy as np
from pyscipopt import Model
from pyscipopt.scip import Node

from scipplugin._checks import Floats

_TREE_ROUNDS = 3
_ROOT_ROUNDS = 100
_ROOT_WINDOW = 4
_MOST_IDLE = 20
# The share of the gap that the latest rounds must have closed for another to follow.
_ROOT_SHARE, _TREE_SHARE, _OTHERS_SHARE = 0.02, 0.1, 0.1
_CHEAP_FAILURES = 4
_EXHAUSTIVE_ROUNDS = 2000


def focus_node(model: Model) -> Node:
    node = model.getCurrentNode()
    assert node is not None
    return node


class Pacing:
    """Counts and never times, so that the same model gives the same search."""

    def __init__(self, model: Model, exhaustive: bool) -> None:
        self._model, self._exhaustive = model, exhaustive
        self._node = -1
        self._objectives: list[float] = []
        self._enforcements = self._repeats = 0
        self._enforced = np.zeros(0)
        self._before_others = -np.inf
        self._failures = self._skips = 0

    @property
    def rounds(self) -> int:
        return len(self._objectives)

    def _enter_node(self) -> None:
        if (node := focus_node(self._model).getNumber()) != self._node:
            self._node, self._objectives, self._enforcements = node, [], 0

    def may_separate(self) -> bool:
        """Count a round, unless the last ones have tailed off."""
        self._enter_node()
        model, history = self._model, self._objectives
        objective = model.getLPObjVal()
        history.append(objective)
        size = max(abs(objective), 1e-9)
        if self._exhaustive:
            window, worthwhile, most = 40, 1e-7 * size, _EXHAUSTIVE_ROUNDS
        else:
            gap = min(model.getCutoffbound() - objective, 0.1 * size)
            if model.getDepth() == 0:
                window, worthwhile, most = (
                    _ROOT_WINDOW,
                    max(_ROOT_SHARE * gap, 1e-6 * size),
                    _ROOT_ROUNDS,
                )
            else:
                window, worthwhile, most = 1, _TREE_SHARE * gap, _TREE_ROUNDS
        is_moving = len(history) <= window or objective - history[-1 - window] > worthwhile
        # A bound on the objective can hold the root's LP still for many useful rounds.
        is_moving |= model.getDepth() == 0 and objective == history[0] and len(history) < _MOST_IDLE
        return is_moving and len(history) <= most

    def may_others_separate(self) -> bool:
        """Whether SCIP's own separators get a round, which they do for as long as it pays."""
        model = self._model
        if model.getDepth() > 0:
            return False
        objective, previous = model.getLPObjVal(), self._before_others
        self._before_others = objective
        return objective - previous > _OTHERS_SHARE * min(
            model.getCutoffbound() - previous, 0.1 * abs(objective)
        )

    def count_enforcement(self, values: Floats) -> tuple[int, int]:
        """Return the enforcements at this node, and how many in a row have left the LP unmoved."""
        self._enter_node()
        is_same = self._enforcements and np.allclose(values, self._enforced, rtol=1e-10, atol=0)
        self._repeats = self._repeats + 1 if is_same else 0
        self._enforced, self._enforcements = values, self._enforcements + 1
        return self._enforcements, self._repeats

    def may_round(self, is_cheap: bool) -> bool:
        """Each failure lengthens the wait until the next try."""
        self._skips += 1
        return self._skips > (
            self._failures // _CHEAP_FAILURES if is_cheap else 2 + self._failures**2
        )

    def record_rounding(self, found: bool) -> None:
        self._skips, self._failures = 0, 0 if found else self._failures + 1
