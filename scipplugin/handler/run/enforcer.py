"""Gets rid of an integral LP solution that breaks a budget or a link."""

from dataclasses import replace

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Model

from scipplugin._checks import Floats, Ints
from scipplugin.handler.run.block import Block
from scipplugin.handler.run.columns import Columns
from scipplugin.handler.run.rounds import Rounds
from scipplugin.handler.run.separator import Effort, Separator
from scipplugin.handler.transformed.check import off_tolerance

_MOST_REPEATS = 3
_FINEST = 2e-9
_ROUNDS_WITH_FIXED_ALPHA = 20


class Enforcer:
    def __init__(
        self, model: Model, columns: Columns, separator: Separator, rounds: Rounds
    ) -> None:
        self._model, self._columns = model, columns
        self._separator, self._rounds = separator, rounds
        self._blocks = separator.blocks

    def values(self) -> Floats:
        # An unbounded LP's point is at infinity.
        return np.clip(self._separator.used.lp_values(), -1e12, 1e12)

    def is_violated(self, values: Floats) -> bool:
        for block in self._blocks:
            if not block.is_ball:
                block.read_strictness()
        tolerance = 0.9 * self._model.feastol()
        return any(
            len(self._leaks(block, values))
            or (block.leads and np.any(block.excess(values) > tolerance * block.strictness))
            for block in self._blocks
        )

    def cut_off(self, values: Floats) -> int:
        """Add cuts, or else branch or fix."""
        model, separator = self._model, self._separator
        rounds, repeats = self._rounds.count_enforcement(values)
        separator.choose_form(rounds)
        is_finite = all(np.abs(block.y.at(values)).max() < 1e11 for block in self._blocks)
        has_duals = model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        efforts = [Effort(0.2 * model.feastol(), 1, True, boost=20.0 * 30**repeats)]
        if separator.keeps_alpha and rounds <= _ROUNDS_WITH_FIXED_ALPHA:
            # The objective's α alone makes the bound exact. The node then ends without moving x
            # into the balls, which would take a round for each dimension.
            efforts[:0] = [replace(efforts[0], primal=False), Effort(_FINEST, 1, boost=1e3)]
        for effort in efforts if is_finite and repeats < _MOST_REPEATS else ():
            if separator.separate(values, effort, has_duals):
                return SCIP_RESULT.SEPARATED
        for block in self._blocks:
            for row, i in self._leaks(block, values).tolist():
                if result := self._close_leak(block, row, i):
                    return result
        # What is too fine for these cuts is left to the last enforcer.
        return SCIP_RESULT.FEASIBLE

    def cut_ray(self) -> bool:
        """Cut an unbounded LP's ray, at the nearest point on it where a tangent does."""
        model, separator = self._model, self._separator
        if model.getLPSolstat() != SCIP_LPSOLSTAT.UNBOUNDEDRAY or not model.hasPrimalRay():
            return False
        ray = separator.used.read(model.getPrimalRayVal)
        length = max(float(np.abs(block.y.at(ray) - block.y.shift).max()) for block in self._blocks)
        for distance in 10.0 ** np.arange(9) if length > 1e-9 else ():
            values = ray * (distance / length)
            values[separator.switches.members] = 1.0
            if separator.separate(values, Effort(0.1 * distance, 1, primal=True), has_duals=False):
                return True
        return False

    def _leaks(self, block: Block, values: Floats) -> Ints:
        """Return the places where y is not zero although it is switched off."""
        allowed = off_tolerance(block.sizes, self._model.feastol())
        return np.argwhere((block.z.at(values) < 0.5) & (np.abs(block.y.at(values)) > allowed))

    def _close_leak(self, block: Block, row: int, i: int) -> int | None:
        """Branch on z, or fix y if z is fixed. No big-M is needed, so none can be too large."""
        model, y, z = self._model, block.y[row, i], block.z[row, i]
        if z.column >= 0:
            switch = self._columns.variables[z.column]
            if switch.getUbLocal() - switch.getLbLocal() > 0.5:
                model.branchVar(switch)
                return SCIP_RESULT.BRANCHED
        if y.column < 0:
            return SCIP_RESULT.CUTOFF
        variable, zero = self._columns.variables[y.column], float(-y.shift / y.scale)
        outcomes = (
            model.tightenVarLb(variable, zero, True),
            model.tightenVarUb(variable, zero, True),
        )
        if any(infeasible for infeasible, _ in outcomes):
            return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.REDUCEDDOM if any(changed for _, changed in outcomes) else None
