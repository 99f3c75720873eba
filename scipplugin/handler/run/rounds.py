"""When another round of cuts, or another try of the heuristic, is worth its time."""

from dataclasses import replace

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Floats
from scipplugin.handler.run.separator import Effort

_EXHAUSTIVE = Effort(1e-7, 76, primal=True, boost=100.0, on_every_ball=True)
_EXHAUSTIVE_ROUNDS = 2000
_ROOT_ROUNDS, _ROOT_WINDOW, _ROOT_SETS = 100, 3, 5
_BRIEF_ROOT_ROUNDS = 5
_TREE_ROUNDS, _TREE_SETS = 3, 2
# The share of the gap that the latest rounds must have closed for another to follow.
_ROOT_SHARE, _TREE_SHARE = 0.02, 0.1
_MOST_IDLE_ROUNDS = 20


def cutoff_bound(model: Model, slack: float) -> float:
    """Return the bound from which a node is of no use, if `slack` is too small a gain to seek."""
    # For an integral objective, SCIP's own is just above the next value that is worth having.
    return float(model.getCutoffbound()) - (0.0 if model.isObjIntegral() else slack)


class Rounds:
    """Counts and never times, so that the same model gives the same search."""

    def __init__(self, model: Model, exhaustive: bool, has_splits: bool) -> None:
        self._model, self._exhaustive = model, exhaustive
        # With a dense matrix, `root_bound` has the best split's bound, which the LP only creeps to.
        self._stall = (5, 1e-4) if has_splits else (20, 1e-7)
        self._root_rounds = _ROOT_ROUNDS
        self._node, self._first, self._is_escalated = -1, 0, False
        self._objectives: list[float] = []
        self._enforcements = self._repeats = 0
        self._enforced = np.zeros(0)
        self._failures = self._skips = 0

    @property
    def rounds(self) -> int:
        return len(self._objectives)

    def keep_root_brief(self) -> None:
        """Leave most of the root to SCIP's separators, which dense rows would slow down."""
        self._root_rounds = _BRIEF_ROOT_ROUNDS

    def escalate(self) -> bool:
        """Begin the root's rounds anew with the costly families. Return whether that is new."""
        if self._is_escalated or self._model.getDepth() > 0:
            return False
        self._is_escalated, self._first = True, len(self._objectives)
        return True

    def next_round(self) -> Effort | None:
        effort = self._next_round()
        return effort and replace(effort, costly=self._is_escalated and not self._model.getDepth())

    def _next_round(self) -> Effort | None:
        """Return how hard to try in a round of cuts, or None if the rounds have tailed off."""
        self._enter_node()
        model, objective = self._model, self._model.getLPObjVal()
        self._objectives.append(objective)
        history = self._objectives[self._first :]
        size = max(abs(objective), 1e-9)
        gap = min(model.getCutoffbound() - objective, 0.1 * size)

        def has_gained(window: int, least: float) -> bool:
            return len(history) <= window or objective - history[-1 - window] > least

        if self._exhaustive:
            window, share = self._stall
            goes_on = has_gained(window, share * size)
            return _EXHAUSTIVE if goes_on and len(history) <= _EXHAUSTIVE_ROUNDS else None
        if model.getDepth() > 0:
            goes_on = has_gained(1, _TREE_SHARE * gap) and len(history) <= _TREE_ROUNDS
            return _effort(min(0.1 * gap / size, 2e-3), _TREE_SETS) if goes_on else None
        # A bound on the objective can hold the LP still for many useful rounds.
        is_held = objective == history[0] and len(history) < _MOST_IDLE_ROUNDS
        pays = is_held or has_gained(_ROOT_WINDOW, _ROOT_SHARE * gap)
        goes_on = pays and len(history) <= self._root_rounds
        return _effort(min(0.01 * gap / size, 1e-5), _ROOT_SETS) if goes_on else None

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
        return self._skips > (self._failures // 2 if is_cheap else 2 + self._failures**2)

    def record_rounding(self, found: bool) -> None:
        self._skips, self._failures = 0, 0 if found else self._failures + 1

    def _enter_node(self) -> None:
        focus = self._model.getCurrentNode()
        assert focus is not None
        if (node := focus.getNumber()) != self._node:
            self._node, self._objectives, self._enforcements = node, [], 0
            self._first = 0


def _effort(violation: float, sets: int) -> Effort:
    """The smaller the gap, the finer the violations that count, down to what the LP can see."""
    violation = max(violation, 1e-7)
    return Effort(violation, sets, boost=max(1.0, 5e-6 / violation))
