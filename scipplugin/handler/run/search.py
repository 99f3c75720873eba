"""Bounds, fixes and branches by the perspective relaxation of each node, solved outside the LP.

Where α changes from node to node, the LP needs dozens of dense rounds to reach that bound.
Wherever the search fails or has nothing to branch on, the cuts take over.
"""

import time
from dataclasses import dataclass, replace

import numpy as np
from pyscipopt import SCIP_RESULT, Model

from scipplugin._checks import Floats
from scipplugin.handler.run.block import record_time
from scipplugin.handler.run.block_cuts import TangentPoint, aggregated_cuts
from scipplugin.handler.run.columns import Columns
from scipplugin.handler.run.node_solver import NodeSolver
from scipplugin.handler.run.rounds import focus_node
from scipplugin.handler.run.separator import Effort, Separator
from scipplugin.relaxation.branching import (
    FRACTIONAL,
    Hint,
    branching_choice,
    hint_from,
    is_settled,
)
from scipplugin.relaxation.working_set import Relaxed

# A node that will be branched on needs its bound only to this share of its gap.
_SHARE_OF_GAP = 0.05
_SUPPORT = Effort(0.0, 5, boost=10.0, may_be_far=False)


@dataclass(frozen=True, eq=False)
class _Node:
    number: int
    lower: Floats
    upper: Floats
    relaxed: Relaxed | None


class Search:
    def __init__(
        self, model: Model, columns: Columns, separator: Separator, solver: NodeSolver, hint: Hint
    ) -> None:
        self._model, self._columns, self._separator = model, columns, separator
        self._solver, self._problem = solver, solver.problem
        self._variables = solver.convex.variables
        self._column_of = np.argsort(self._variables.columns.column)
        self._hints: dict[int, Hint] = {}
        self._latest_hint = hint
        self._node: _Node | None = None
        self._supported = -1
        self._solves = self._failures = 0

    @property
    def is_working(self) -> bool:
        return self._failures < 10 + self._solves / 4

    def bound(self) -> int:
        """Bound the focus node, and fix what cannot change in a better solution."""
        node = self._current()
        if node.relaxed is None:
            return SCIP_RESULT.DIDNOTRUN
        if not self._solver.is_open(node.relaxed):
            return SCIP_RESULT.CUTOFF
        bound = self._solver.in_objective(node.relaxed.bound)
        self._model.updateNodeLowerbound(focus_node(self._model), bound)
        # At the root, fixings would set off a restart, which costs more than it saves.
        if self._model.getDepth() > 0 and self._fix(node, node.relaxed):
            return SCIP_RESULT.REDUCEDDOM
        return SCIP_RESULT.SUCCESS

    def choice(self) -> int | None:
        """Return the u to branch on, or None if the relaxation is integral or has failed."""
        node = self._current()
        candidates = self._solver.open_integers(node.lower, node.upper)
        return branching_choice(self._problem, node.relaxed, candidates) if node.relaxed else None

    def branch(self) -> bool:
        node, u = self._current(), self.choice()
        if node.relaxed is None or u is None:
            return False
        model, j = self._model, self._column_of[u]
        variable, own = self._columns.variables[j], self._variables.columns[j]
        below = float(np.floor(own.at(node.relaxed.point)))
        below = min(max(below, variable.getLbLocal()), variable.getUbLocal() - 1)
        estimate = self._solver.in_objective(node.relaxed.bound)
        hint = hint_from(self._problem, node.relaxed, node.upper)
        # Switching on comes first, as it leads to a solution in few steps.
        down, up = (model.createChild(float(sign * own.scale), estimate) for sign in (-1, 1))
        model.chgVarUbNode(down, variable, below)
        model.chgVarLbNode(up, variable, below + 1)
        self._hints[down.getNumber()] = self._hints[up.getNumber()] = hint
        return True

    def support(self) -> bool:
        """Give the LP the node's bound, in one cut for each quadratic, unless it has them."""
        node, convex = self._current(), self._solver.convex
        if node.relaxed is None or self._supported == node.number:
            return False
        self._supported = node.number
        record_time(self._separator.blocks, time.perf_counter(), rounds=1)
        for block, point in self._separator.points(self._variables.to_columns(node.relaxed.point)):
            ratios = convex.in_block(block, np.clip(node.relaxed.ratios, -1e4, 1e4))
            tangent_point = TangentPoint(ratios if block.knows_z else point.y, point.y)
            tangent = tuple(family for family in block.families if family == "perspective")
            for families in dict.fromkeys([tangent, block.families if block.is_ball else tangent]):
                cuts = aggregated_cuts(block, point, tangent_point, families, _SUPPORT.sets)
                self._separator.add(block, cuts, None, _SUPPORT)
        return True

    def _current(self) -> _Node:
        """Return the focus node, which is solved again only if its bounds exclude the point."""
        number, solver, node = focus_node(self._model).getNumber(), self._solver, self._node
        lower, upper = solver.bounds()
        if node is None or node.number != number or self._is_excluded(node.relaxed, lower, upper):
            started = time.perf_counter()
            node = _Node(number, lower, upper, self._solve(number, lower, upper))
            record_time(self._separator.blocks, started)
        self._node = replace(node, lower=lower, upper=upper)
        return self._node

    def _is_excluded(self, relaxed: Relaxed | None, lower: Floats, upper: Floats) -> bool:
        if relaxed is None:
            return False
        outside = np.maximum(lower - relaxed.point, relaxed.point - upper)
        return bool(outside.max(initial=0, where=self._solver.is_integer) > 10 * FRACTIONAL)

    def _solve(self, number: int, lower: Floats, upper: Floats) -> Relaxed | None:
        solver = self._solver
        relaxed = solver.solve(
            lower, upper, self._hints.pop(number, self._latest_hint), _SHARE_OF_GAP
        )
        self._solves += 1
        if relaxed is None:
            self._failures += 1
        elif solver.is_open(relaxed):
            self._latest_hint = hint_from(self._problem, relaxed, upper)
            if is_settled(self._problem, relaxed.point, solver.open_integers(lower, upper)):
                solver.try_rounding(relaxed, lower, upper)
                return solver.solve(lower, upper, self._latest_hint, 0.0) or relaxed
        return relaxed

    def _fix(self, node: _Node, relaxed: Relaxed) -> bool:
        """Fix the integers that cannot leave their best bound. Return whether there were any."""
        best = np.where(relaxed.reduced > 0, node.lower, node.upper)
        costly = np.abs(relaxed.reduced) > self._solver.cutoff - relaxed.bound
        fixed = costly & self._solver.open_integers(node.lower, node.upper) & (np.abs(best) < 1e9)
        own = self._variables.columns[self._column_of[fixed[:-2]]]
        values, is_low = (
            own.at(best).tolist(),
            (relaxed.reduced[own.column] * own.scale > 0).tolist(),
        )
        for j, value, low in zip(self._column_of[fixed[:-2]].tolist(), values, is_low, strict=True):
            tighten = self._model.tightenVarUb if low else self._model.tightenVarLb
            tighten(self._columns.variables[j], value)
        return bool(fixed.any())
