"""The primal heuristic: round z, improve it by local search, and complete it to a solution."""

from functools import cached_property

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, Model

from scipplugin._checks import Floats, Ints
from scipplugin.handler.run.block_cuts import Point, dual_tangent
from scipplugin.handler.run.columns import Columns, Subset
from scipplugin.handler.run.separator import Effort, Separator
from scipplugin.handler.run.submitter import Submitter
from scipplugin.relaxation.supports.local_search import SupportProblem, improved_support

_LARGEST_DENSE = 4_000_000
_DIVE_ROUNDS = 8
_DIVE = Effort(1e-5, 1, boost=10.0)


class Rounder:
    def __init__(
        self, model: Model, columns: Columns, separator: Separator, submitter: Submitter
    ) -> None:
        self._model, self._columns, self._separator = model, columns, separator
        self._submitter = submitter
        self._blocks = separator.blocks
        self._switches = separator.switches.members
        self._everything = Subset(columns, np.arange(columns.own_count))
        self._keeps_alpha = separator.keeps_alpha
        self._tried: set[int] = set()

    def round(self) -> bool:
        """Look for a better solution near the LP's."""
        values = self._everything.lp_values()
        fractions = values[self._switches]
        z: Floats | None = np.round(fractions)
        if not self._is_new(b"start", np.round(fractions * 4)):
            return False
        if problem := self._support_problem(fractions):
            variables = [self._columns.variables[j] for j in self._switches.tolist()]
            free = np.flatnonzero([v.getLbGlobal() < v.getUbGlobal() for v in variables])
            z = improved_support(problem, np.round(fractions), free, self._separator.should_stop)
        if z is None or not self._is_new(b"end", z):
            return False
        values[self._switches] = z
        if self._keeps_alpha and self._submitter.submit(self._with_best_y(values)):
            return True
        # Where SCIP solves LPs only on request, it has been seen to lose the optimum after a dive.
        may_dive = self._model.getParam("lp/solvefreq") == 1
        return self._has_more and may_dive and self._dive(values)

    def repair(self) -> bool:
        """Move an integral LP solution into the balls. Where α is fixed, that costs nothing."""
        values = self._everything.lp_values()
        values[self._switches] = np.round(values[self._switches])
        return self._submitter.submit(self._with_best_y(values))

    def _is_new(self, kind: bytes, z: Floats) -> bool:
        known = len(self._tried)
        self._tried.add(hash(kind + z.astype(np.int8).tobytes()))
        return len(self._tried) > known

    @cached_property
    def _has_more(self) -> bool:
        """Whether there is anything to choose beyond z and the y that follow from it."""
        return not self._keeps_alpha or len(self._separator.used.members) < self._columns.own_count

    def _with_best_y(self, values: Floats) -> Floats:
        for block in self._blocks:
            y, z = block.y.at(values), np.round(block.z.at(values))
            if block.keeps_alpha:
                point = Point(y, z, block.limit, z > 0, z < 1, False)
                y = dual_tangent(block, point, -self._columns.cost).ratios * z
                y = np.where(block.variances > 0, y, block.y.at(values))
            y = y * z
            if block.is_ball:
                usage = block.usage(y)
                y /= np.sqrt(
                    np.where(block.keeps_alpha & (usage > 0), usage, np.maximum(usage, 1))
                )[:, None]
            moves = block.y.scale != 0
            values[block.y.column[moves]] = (y - block.y.shift)[moves] / block.y.scale[moves]
        return values

    @cached_property
    def _profit_problem(self) -> SupportProblem | None:
        """The rows on z alone, and the exact profit of the balls that keep their α."""
        switches = self._switches
        place = np.full(len(self._columns.cost), -1)
        place[switches] = np.arange(len(switches))
        rows = [
            row for row in self._separator.lp_rows.model_rows() if place[row.columns].min() >= 0
        ]
        kept = [block for block in self._blocks if block.keeps_alpha]
        height = 2 * len(rows) + sum(len(block.limit) for block in kept)
        if not len(switches) or height * max(len(switches), 600) > _LARGEST_DENSE:
            return None
        matrix, sides = np.zeros((2 * len(rows), len(switches))), np.zeros(2 * len(rows))
        for k, row in enumerate(rows):
            size = np.abs(row.values).max()
            matrix[2 * k : 2 * k + 2, place[row.columns]] = row.values / size, -row.values / size
            sides[2 * k : 2 * k + 2] = row.upper / size, -row.lower / size
        weights, base = [np.zeros((0, len(switches)))], [np.zeros(0)]
        for block in kept:
            gains = -self._columns.cost[block.y.column] / np.where(
                block.y.scale == 0, 1, block.y.scale
            )
            gains[np.where(gains > 0, block.most <= 0, block.least >= 0)] = 0.0
            own = gains**2 / np.where(block.variances > 0, block.variances, np.inf)
            table = np.zeros((len(own), len(switches) + 1))
            np.add.at(
                table, (np.arange(len(own))[:, None], place[block.z.column]), own * block.z.scale
            )
            weights.append(table[:, :-1])
            base.append((own * block.z.shift).sum(axis=1))
        finite = np.isfinite(sides)
        return SupportProblem(
            np.vstack(weights),
            np.concatenate(base),
            self._columns.cost[switches],
            matrix[finite],
            sides[finite],
        )

    def _support_problem(self, fractions: Floats) -> SupportProblem | None:
        problem = self._profit_problem
        if problem is None or self._keeps_alpha:
            return problem
        # With no formula for the profit, stay near the LP, and lean towards switching on.
        return SupportProblem(
            problem.weights[:0], problem.base[:0], 0.25 - fractions, problem.rows, problem.sides
        )

    def _dive(self, values: Floats) -> bool:
        """With z fixed, find y by a few rounds of cuts, and then the rest by the LP."""
        model, separator = self._model, self._separator
        model.startDive()
        separator.writer.diving = True
        try:
            self._fix(self._switches, values)
            for block in self._blocks:
                off = (block.z.at(values) < 0.5) & (block.y.scale != 0)
                values[block.y.column[off]] = -block.y.shift[off] / block.y.scale[off]
                self._fix(block.y.column[off], values)
            for _ in range(_DIVE_ROUNDS):
                if separator.should_stop() or not self._solve_dive():
                    return False
                if not separator.separate(separator.used.lp_values(), _DIVE):
                    break
            values = self._with_best_y(self._everything.lp_values())
            for block in self._blocks:
                self._fix(block.y.column[block.y.scale != 0], values)
            if not self._solve_dive():
                return False
            # A variable budget must still rise to what the fixed y use.
            exact = Effort(1e-8, 1, primal=True, boost=100.0)
            if separator.separate(separator.used.lp_values(), exact) and not self._solve_dive():
                return False
            return self._submitter.submit(self._everything.lp_values())
        finally:
            separator.writer.diving = False
            model.endDive()

    def _fix(self, chosen: Ints, values: Floats) -> None:
        for j in chosen.tolist():
            variable = self._columns.variables[j]
            self._model.chgVarLbDive(variable, values[j])
            self._model.chgVarUbDive(variable, values[j])

    def _solve_dive(self) -> bool:
        failed, cut_off = self._model.solveDiveLP()
        return not (failed or cut_off) and self._model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
