"""Which part of the handler acts when, during one run of SCIP from its first LP to a restart."""

import time

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Heur, Model

from scipplugin.handler.run.block import record_time
from scipplugin.handler.run.columns import Columns
from scipplugin.handler.run.enforcer import Enforcer
from scipplugin.handler.run.grouping import make_blocks
from scipplugin.handler.run.heuristic import Rounder
from scipplugin.handler.run.muting import Muting
from scipplugin.handler.run.rounds import Rounds, cutoff_bound
from scipplugin.handler.run.separator import Separator
from scipplugin.handler.run.submitter import Submitter
from scipplugin.handler.transformed.linear_part import FEW
from scipplugin.handler.transformed.structure import Structure
from scipplugin.handler.tuning import Tuning

_TOWARDS_BEST = 0.8


class Run:
    """Its methods return SCIP's result codes."""

    def __init__(self, model: Model, structure: Structure, tuning: Tuning, heuristic: Heur) -> None:
        self._model, self._tuning = model, tuning
        self.columns = columns = Columns(model)
        self._blocks = blocks = make_blocks(structure.contexts, columns, tuning)
        self._separator = separator = Separator(model, columns, blocks, tuning.dual_alpha)
        self._rounds = Rounds(
            model, tuning.exhaustive, any(block.is_splittable for block in blocks)
        )
        self._enforcer = Enforcer(model, columns, separator, self._rounds)
        self._submitter = Submitter(model, columns, blocks, heuristic)
        self._rounder = Rounder(model, columns, separator, self._submitter)
        self._muting = Muting(model)
        self._is_prepared = False
        self._leads = all(block.leads for block in blocks)
        self._is_whole_model, self._is_mostly_linear = False, structure.is_mostly_linear
        # On a sum of squares under a variable budget, SCIP's own perspective cuts imply these.
        self._is_idle = not tuning.exhaustive and not any(
            block.leads or block.is_ball or block.matrix is not None for block in blocks
        )
        if not any(block.leads for block in blocks):
            self._rounds.keep_root_brief()

    def start(self) -> bool:
        """Add the first bounds and rows, and return whether they show infeasibility."""
        if self._is_idle:
            return False
        for block in self._blocks:
            block.bound_by_budget(self.columns)
        self._separator.start()
        return self._is_infeasible()

    def release(self, restart: bool) -> None:
        """Give back to SCIP what the run has taken."""
        self._muting.end()
        self.columns.release(restart)

    def separate(self) -> int:
        if self._is_idle:
            return SCIP_RESULT.DIDNOTRUN
        self._prepare()
        added = self._add_cuts()
        if self._is_infeasible():
            return SCIP_RESULT.CUTOFF
        # NEWROUND skips the other separators. While these cuts move the LP's point, theirs would
        # be wasted. So they are if the balls are the whole model.
        if added:
            goes_first = self._leads and not self._is_mostly_linear
            return SCIP_RESULT.NEWROUND if goes_first else SCIP_RESULT.SEPARATED
        is_done = self._is_whole_model and self._is_optimal()
        return SCIP_RESULT.NEWROUND if is_done else SCIP_RESULT.DIDNOTFIND

    def enforce(self) -> int:
        model, enforcer = self._model, self._enforcer
        if model.getNLPBranchCands():
            return SCIP_RESULT.INFEASIBLE
        values = enforcer.values()
        if not enforcer.is_violated(values):
            return SCIP_RESULT.FEASIBLE
        self._prepare()
        if (
            self._is_optimal()
            and self._tuning.heuristic
            and any(b.keeps_alpha for b in self._blocks)
        ):
            objective = model.getLPObjVal()
            self._rounder.repair()
            if objective >= cutoff_bound(model, max(1e-7 * abs(objective), 1e-9)):
                return SCIP_RESULT.CUTOFF
        result = SCIP_RESULT.SEPARATED if enforcer.cut_ray() else enforcer.cut_off(values)
        return SCIP_RESULT.CUTOFF if self._is_infeasible() else result

    def find_solution(self) -> int:
        is_ours = self._tuning.heuristic and self._leads and self._is_prepared
        if self._separator.should_stop() or not (
            is_ours and self._is_optimal() and self._rounds.may_round(self._separator.keeps_alpha)
        ):
            return SCIP_RESULT.DIDNOTRUN
        started = time.perf_counter()
        found = self._rounder.round()
        self._rounds.record_rounding(found)
        if found and self._is_whole_model:
            self._muting.begin()
        record_time(self._blocks, started)
        return SCIP_RESULT.FOUNDSOL if found else SCIP_RESULT.DIDNOTFIND

    def _is_optimal(self) -> bool:
        return bool(self._model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL)

    def _is_infeasible(self) -> bool:
        """Whether a bound or cut since the last call has clashed with the node's bounds."""
        clashed, self.columns.has_clashed = self.columns.has_clashed, False
        return clashed

    def _add_cuts(self) -> bool:
        is_root = self._model.getDepth() == 0
        # Beside SCIP's own relaxation, cuts in the tree cost more than they gain.
        if not (is_root or any(block.leads for block in self._blocks)):
            return False
        if not self._is_optimal():
            return self._enforcer.cut_ray()
        # Where α changes, the exact cuts for one α close little more than the closed forms.
        has_costly = (self._separator.keeps_alpha or self._tuning.exhaustive) and any(
            block.costly_families for block in self._blocks
        )
        return self._round() or (has_costly and self._rounds.escalate() and self._round())

    def _round(self) -> bool:
        model, separator, is_root = self._model, self._separator, self._model.getDepth() == 0
        if separator.should_stop() or not (effort := self._rounds.next_round()):
            return False
        separator.choose_form(self._rounds.rounds)
        values = separator.used.lp_values()
        if is_root and self._tuning.adapt_diagonal:
            separator.adapt_diagonals(values, self._rounds.rounds)
        added = separator.separate(values, effort)
        added += separator.separate_knapsacks(effort)
        if added and is_root and (best := model.getBestSol() if model.getNSols() else None):
            # Cuts near the best solution spare the rounds in which z̄ swings from side to side.
            inner = values + _TOWARDS_BEST * (separator.switches.read(best.__getitem__) - values)
            separator.separate_at(inner, values, effort)
        return added > 0

    def _prepare(self) -> None:
        """Read the rows and split the matrices, once the root has solved an LP."""
        if self._is_prepared:
            return
        self._is_prepared = True
        started = time.perf_counter()
        self._separator.read_knapsacks()
        integers = np.flatnonzero(self.columns.is_integer)
        has_only_switches = np.isin(integers, self._separator.switches.members).all()
        if self._leads and has_only_switches and not self._is_mostly_linear:
            rows = self._separator.lp_rows.model_rows()
            on_z = sum(np.count_nonzero(self.columns.is_integer[row.columns]) > 1 for row in rows)
            self._is_whole_model = bool(on_z <= FEW)
        for block in self._blocks:
            if block.is_splittable:
                block.split(self._separator.should_stop)
        record_time(self._blocks, started)
