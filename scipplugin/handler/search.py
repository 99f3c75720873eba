"""Bounds, fixes and branches by the perspective relaxation of each node, solved outside the LP.

With a dense matrix, the LP needs dozens of dense rounds to reach that bound. It serves a model with
one quadratic constraint. Wherever it fails or has nothing to branch on, the cuts take over.
"""

from dataclasses import dataclass

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.cuts.relaxation import Relaxed, relax
from scipplugin.handler.block import Block
from scipplugin.handler.block_cuts import Touch
from scipplugin.handler.columns import Columns, Subset
from scipplugin.handler.convex_model import ConvexModel, with_margin
from scipplugin.handler.rounding import Submitter

# These are relative to the size of the objective's terms.
_ACCURACY = 5e-8
_PRUNING_SLACK = 4e-7
# A node that will be branched on needs its bound only to this share of its gap.
_SHARE_OF_GAP = 0.05
_FRACTIONAL = 1e-3
_MOST_DIVE_STEPS = 60


@dataclass(frozen=True, eq=False)
class Hint:
    """The nonzero part of a nearby relaxation's point, and the switches to start with."""

    members: Ints
    values: Floats
    working: Ints


@dataclass(frozen=True, eq=False)
class NodeState:
    number: int
    lower: Floats
    upper: Floats
    relaxed: Relaxed | None


class Search:
    def __init__(
        self,
        model: Model,
        columns: Columns,
        block: Block,
        convex: ConvexModel,
        submitter: Submitter | None,
    ) -> None:
        self._model, self._columns, self._submitter = model, columns, submitter
        self.block, self.convex = block, convex
        integers = np.flatnonzero(columns.is_integer)
        self._integers = Subset(columns, integers)
        self._is_integer = np.zeros(len(convex.problem.cost), dtype=bool)
        self._is_integer[convex.columns.column[integers]] = True
        self._column_of = np.argsort(convex.columns.column)
        self._hints: dict[int, Hint] = {}
        self.hint: Hint | None = None
        self._state: NodeState | None = None
        self._solves = self._failures = 0
        self._ceiling = self._most_objective()

    @property
    def is_working(self) -> bool:
        return self._failures < 10 + self._solves / 4

    @property
    def cutoff(self) -> float:
        """The bound from which a node is of no use."""
        known = self._model.getCutoffbound()
        if self._model.isInfinity(known):
            return self._ceiling
        return (known - self.convex.objective_shift) / self.convex.objective_unit - _PRUNING_SLACK

    def in_objective(self, bound: float) -> float:
        return bound * self.convex.objective_unit + self.convex.objective_shift

    def bounds(self) -> tuple[Floats, Floats]:
        return self.convex.bounds(*self._integers.local_bounds())

    def solve(
        self, lower: Floats, upper: Floats, hint: Hint | None, share: float = _SHARE_OF_GAP
    ) -> Relaxed | None:
        """Return a relaxation that is solved or beyond the cutoff, or None."""
        problem, cutoff = self.convex.problem, self.cutoff
        diagonal = self.convex.diagonal(self.block.diagonal[0] * self.block.knows_z)
        working, start = np.ones(len(lower), dtype=bool), np.zeros(len(lower))
        if hint is not None:
            working[:], start[hint.members] = False, hint.values
            working[hint.working] = True
        for guess in (None,) if hint is None else (start, None):
            relaxed = relax(
                problem, diagonal, lower, upper, working, cutoff, _ACCURACY, share, guess
            )
            if relaxed is not None and (relaxed.solved or relaxed.bound >= cutoff):
                return relaxed
            working |= problem.is_switch.sum() <= 200
        return None

    def hint_from(self, relaxed: Relaxed, upper: Floats) -> Hint:
        """The switches in use, and some of those that are nearest to being worth it."""
        open_switches = np.flatnonzero(self.convex.problem.is_switch & (upper > 0))
        reduced = relaxed.reduced[open_switches]
        in_use = relaxed.point[open_switches] > np.maximum(reduced, _FRACTIONAL)
        ranking = np.argsort(np.where(in_use, -np.inf, reduced), kind="stable")
        members = np.flatnonzero(relaxed.point)
        working = open_switches[ranking[: int(1.3 * in_use.sum()) + 6]]
        return Hint(members, relaxed.point[members], working)

    def current(self) -> NodeState:
        """Return the relaxation of the focus node, which is solved again only if it has changed."""
        number = self._model.getCurrentNode().getNumber()
        lower, upper = self.bounds()
        state = self._state
        if state is not None and state.number == number:
            relaxed, slack = state.relaxed, 10 * _FRACTIONAL
            if relaxed is None or np.all(
                ((relaxed.point >= lower - slack) & (relaxed.point <= upper + slack))[
                    self._is_integer
                ]
            ):
                self._state = NodeState(number, lower, upper, relaxed)
                return self._state
        relaxed = self.solve(lower, upper, self._hints.pop(number, self.hint))
        if (
            relaxed is not None
            and relaxed.bound < self.cutoff
            and self._is_settled(relaxed, lower, upper)
        ):
            self.try_rounding(relaxed, lower, upper)
            relaxed = self.solve(lower, upper, self.hint_from(relaxed, upper), share=0.0) or relaxed
        self._solves += 1
        self._failures += relaxed is None
        if relaxed is not None:
            self.hint = self.hint_from(relaxed, upper)
        self._state = NodeState(number, lower, upper, relaxed)
        return self._state

    def fix_by_reduced_costs(self, state: NodeState) -> bool:
        """Fix the integers that cannot leave their best bound. Return whether there were any."""
        assert state.relaxed is not None
        reduced = state.relaxed.reduced
        costly = np.abs(reduced) > self.cutoff - state.relaxed.bound
        best = np.where(reduced > 0, state.lower, state.upper)
        fixed = np.flatnonzero(
            costly & self._is_integer & (state.lower < state.upper) & (np.abs(best) < 1e9)
        )
        own = self.convex.columns
        for u, j in zip(fixed.tolist(), self._column_of[fixed].tolist(), strict=True):
            value = best[u] * own.scale[j] + own.shift[j]
            is_down = reduced[u] * own.scale[j] > 0
            tighten = self._model.tightenVarUb if is_down else self._model.tightenVarLb
            tighten(self._columns.variables[j], value)
        return len(fixed) > 0

    def choice(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> int | None:
        """Return the variable to branch on: the switch that hides the most of the quadratic."""
        fraction = np.abs(relaxed.point - np.round(relaxed.point))
        candidates = self._is_integer & (lower < upper) & (fraction > _FRACTIONAL)
        if not candidates.any():
            return None
        scores = self._hidden(relaxed) + 1e-6 * fraction
        return int(np.argmax(np.where(candidates, scores, -1.0)))

    def branch(self) -> bool:
        """Branch on the relaxation's point, if it is fractional."""
        state = self.current()
        if (
            state.relaxed is None
            or (u := self.choice(state.relaxed, state.lower, state.upper)) is None
        ):
            return False
        model, own, j = self._model, self.convex.columns, self._column_of[u]
        variable = self._columns.variables[j]
        value = np.floor(state.relaxed.point[u] * own.scale[j] + own.shift[j])
        value = min(max(value, variable.getLbLocal()), variable.getUbLocal() - 1)
        bound = max(self.in_objective(state.relaxed.bound), model.getCurrentNode().getLowerbound())
        hint = self.hint_from(state.relaxed, state.upper)
        for is_up in (False, True):
            # Switching on leads to a solution in few steps.
            child = model.createChild(float(is_up == (own.scale[j] > 0)), bound)
            self._hints[child.getNumber()] = hint
            if is_up:
                model.chgVarLbNode(child, variable, value + 1)
            else:
                model.chgVarUbNode(child, variable, value)
        return True

    def touch(self, relaxed: Relaxed) -> Touch:
        """Return where the one cut touches that gives the LP the relaxation's bound."""
        convex, block = self.convex, self.block
        centre, ratios = block.y.shift.copy(), block.y.shift.copy()
        centre[0, convex.slots] = relaxed.point[: len(convex.slots)] * convex.sizes
        ratios[0, convex.slots] = np.clip(relaxed.ratios, -1e4, 1e4) * convex.sizes
        return Touch(ratios if block.knows_z else centre, centre)

    def dive(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> None:
        """Switch on what the relaxation leans on most, and solve again, until it is integral."""
        lower, upper = lower.copy(), upper.copy()
        for _ in range(_MOST_DIVE_STEPS if self._submitter else 0):
            u = self.choice(relaxed, lower, upper)
            if u is None or self._is_settled(relaxed, lower, upper):
                self.try_rounding(relaxed, lower, upper)
                return
            hint, value = self.hint_from(relaxed, upper), relaxed.point[u]
            raised = lower.copy()
            raised[u] = np.ceil(value)
            deeper = self.solve(raised, upper, hint, share=0.3)
            if deeper is not None and deeper.bound < self.cutoff:
                lower = raised
            else:
                upper[u] = np.floor(value)
                deeper = self.solve(lower, upper, hint, share=0.3)
            if deeper is None or deeper.bound >= self.cutoff:
                return
            relaxed = deeper

    def try_rounding(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> None:
        """Fix the integers, solve for the rest, and offer the result to SCIP."""
        if self._submitter is None:
            return
        integer = self._is_integer
        rounded = np.clip(
            np.where(self._is_needed(relaxed), 1.0, np.round(relaxed.point)), lower, upper
        )
        lower, upper = np.where(integer, rounded, lower), np.where(integer, rounded, upper)
        problem = with_margin(self.convex.problem, 1e-8)
        diagonal = np.zeros(len(problem.switch))
        found = relax(
            problem, diagonal, lower, upper, lower > 0, self.cutoff, 2e-9, 0.0, relaxed.point
        )
        if found is not None and found.solved:
            self._submitter.submit(self.convex.columns.at(found.point))

    def _hidden(self, relaxed: Relaxed) -> Floats:
        problem = self.convex.problem
        y, z = relaxed.point[: len(problem.switch)], relaxed.point[problem.switch]
        variances = problem.matrix if problem.matrix.ndim == 1 else problem.matrix.diagonal()
        hidden = variances * y * y * (1 - z) / np.sqrt(np.maximum(z, 1e-9))
        return np.bincount(problem.switch, hidden, len(relaxed.point))

    def _is_needed(self, relaxed: Relaxed) -> Bools:
        """Whether a switch is clearly fractional or on, with a y that is in use."""
        switch = self.convex.problem.switch
        in_use = (np.abs(relaxed.point[: len(switch)]) > _FRACTIONAL) & (
            relaxed.point[switch] > 0.05
        )
        return np.bincount(switch, in_use, len(relaxed.point)) > 0

    def _is_settled(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> bool:
        """Whether rounding is likely to cost next to nothing."""
        fraction = np.abs(relaxed.point - np.round(relaxed.point)) * (
            self._is_integer & (lower < upper)
        )
        is_switch = self.convex.problem.is_switch
        return not np.any(fraction[self._is_needed(relaxed) | ~is_switch] > 0.05)

    def _most_objective(self) -> float:
        """Return more than any point within the bounds costs. A bound there proves infeasibility."""
        problem = self.convex.problem
        lower, upper = self.bounds()
        size = len(problem.switch)
        lower[:size], upper[:size] = np.minimum(problem.least, 0), np.maximum(problem.most, 0)
        used = problem.cost != 0
        return float(problem.cost[used] @ np.where(problem.cost > 0, upper, lower)[used]) + 0.01
