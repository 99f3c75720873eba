"""The handler's state and decisions during one run of SCIP, from its first LP to a restart."""

import time
from dataclasses import replace

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Heur, Model, Variable

from scipplugin._checks import Floats
from scipplugin.handler.block import Block, make_blocks
from scipplugin.handler.block_cuts import aggregated_cuts
from scipplugin.handler.columns import Columns
from scipplugin.handler.feasibility import off_tolerance
from scipplugin.handler.pacing import Pacing
from scipplugin.handler.rounding import Rounder, Submitter
from scipplugin.handler.search import Search
from scipplugin.handler.search_start import adapt_diagonal, split_towards, start_search
from scipplugin.handler.separator import Effort, Separator, record_round
from scipplugin.handler.survey import Surroundings, Survey
from scipplugin.handler.tuning import Tuning

_ROOT = Effort(1e-5, 5)
_TREE = Effort(1e-3, 2)
_EXHAUSTIVE = Effort(1e-7, 12, primal=True, boost=100.0)
# Aggregated cuts that have not converged after this many rounds at a node never will.
_AGGREGATED_ROUNDS = 8
_TOWARDS_BEST = 0.8


class Run:
    def __init__(self, model: Model, survey: Survey, tuning: Tuning, heuristic: Heur) -> None:
        self._model, self._tuning = model, tuning
        self._is_infeasible = not all([_bound(model, each) for each in survey.surroundings])
        self.columns = Columns(model)
        may_close = tuning.dual_alpha and not tuning.exhaustive
        self._blocks = make_blocks(survey.surroundings, self.columns, may_close)
        self._separator = Separator(model, self.columns, self._blocks, tuning.dual_alpha)
        self._submitter = Submitter(model, self.columns, self._blocks, heuristic)
        self._rounder = Rounder(model, self.columns, self._separator, self._submitter)
        self._pacing = Pacing(model, tuning.exhaustive)
        self._wants_search = (
            tuning.node_relaxation and survey.suits_search and not self._blocks[0].closed
        )
        self._search: Search | None = None
        self._is_prepared = False
        self._supported_node = -1
        self._is_whole_model = all(block.leads for block in self._blocks) and bool(
            np.isin(np.flatnonzero(self.columns.is_integer), self._separator.switches.members).all()
        )

    def start(self) -> bool:
        """Add the first rows, and return whether they show infeasibility."""
        self._separator.start()
        return self._is_infeasible or self._separator.writer.infeasible

    @property
    def search(self) -> Search | None:
        return self._search if self._search and self._search.is_working else None

    def separate(self) -> SCIP_RESULT:
        result = self._separate()
        if result in (SCIP_RESULT.DIDNOTRUN, SCIP_RESULT.DIDNOTFIND) and self._is_whole_model and self._model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            if not self._pacing.may_others_separate():
                return SCIP_RESULT.NEWROUND
        return result

    def _separate(self) -> SCIP_RESULT:
        model, separator = self._model, self._separator
        self._prepare()
        is_root = model.getDepth() == 0
        separator.writer.infeasible = False
        if search := self.search:
            if (result := self._use_search(search, is_root)) is not None:
                return result
        if model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return self._cut_ray() or SCIP_RESULT.DIDNOTRUN
        if not self._pacing.may_separate():
            return SCIP_RESULT.DIDNOTRUN
        self._choose_form(self._pacing.rounds)
        effort = _EXHAUSTIVE if self._tuning.exhaustive else _ROOT if is_root else _TREE
        values = separator.used.lp_values()
        count = separator.separate(values, effort)
        if is_root and count and model.getNSols():
            # Cuts near the best solution spare the rounds in which z̄ swings from side to side.
            best = separator.switches.read(model.getBestSol().__getitem__)
            inner = values + _TOWARDS_BEST * (best - values)
            separator.separate_closed_at(inner, values, effort)
        if separator.writer.infeasible:
            return SCIP_RESULT.CUTOFF
        if not count:
            return SCIP_RESULT.DIDNOTFIND
        # Until these cuts settle, those of other separators would be made for a point that goes.
        leads = all(block.leads for block in self._blocks)
        return SCIP_RESULT.NEWROUND if leads else SCIP_RESULT.SEPARATED

    def _use_search(self, search: Search, is_root: bool) -> SCIP_RESULT | None:
        """Give the LP the node's bound in one cut, if it is needed. None asks for the usual round."""
        result = self.bound_node()[0]
        if result in (SCIP_RESULT.CUTOFF, SCIP_RESULT.DIDNOTRUN):
            return SCIP_RESULT.CUTOFF if result == SCIP_RESULT.CUTOFF else None
        state = search.current()
        if state.relaxed is None:
            return None
        is_fractional = search.choice(state.relaxed, state.lower, state.upper) is not None
        if self._supported_node != state.number and (is_root or not is_fractional):
            self._supported_node = state.number
            separator = self._separator
            values = np.zeros(len(self.columns.cost))
            values[: self.columns.own_count] = search.convex.columns.at(state.relaxed.point)
            ((block, point),) = separator.points(values)
            touch = search.touch(state.relaxed)
            tangent = tuple(family for family in block.families if family == "perspective")
            for families in dict.fromkeys([tangent, block.families if block.is_ball else tangent]):
                cuts = aggregated_cuts(block, point, touch, families, _ROOT.sets)
                separator.add(block, cuts, None, replace(_ROOT, boost=10.0))
            return SCIP_RESULT.CUTOFF if separator.writer.infeasible else SCIP_RESULT.NEWROUND
        if result == SCIP_RESULT.REDUCEDDOM:
            return result
        return SCIP_RESULT.DIDNOTRUN if is_fractional and not self._tuning.exhaustive else None

    def bound_node(self) -> tuple[SCIP_RESULT, float | None]:
        """Solve the focus node's relaxation. Return the outcome and the bound."""
        if not (search := self.search):
            return SCIP_RESULT.DIDNOTRUN, None
        started = time.perf_counter()
        state = search.current()
        record_round(search.block, started, rounds=0)
        if state.relaxed is None:
            return SCIP_RESULT.DIDNOTRUN, None
        if state.relaxed.bound >= search.cutoff:
            return SCIP_RESULT.CUTOFF, None
        bound = search.in_objective(state.relaxed.bound)
        self._model.updateNodeLowerbound(self._model.getCurrentNode(), bound)
        reduced = not self._tuning.exhaustive and search.fix_by_reduced_costs(state)
        return SCIP_RESULT.REDUCEDDOM if reduced else SCIP_RESULT.SUCCESS, bound

    def branch(self) -> bool:
        self._prepare()
        return bool(self.search and self.search.branch())

    def find_solution(self) -> SCIP_RESULT:
        model = self._model
        if not self._tuning.heuristic or model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return SCIP_RESULT.DIDNOTRUN
        is_ours = all(block.leads for block in self._blocks) and not self.search
        if (
            not is_ours
            or not self._is_prepared
            or not self._pacing.may_round(self._rounder.is_closed)
        ):
            return SCIP_RESULT.DIDNOTRUN
        found = self._rounder.round()
        self._pacing.record_rounding(found)
        return SCIP_RESULT.FOUNDSOL if found else SCIP_RESULT.DIDNOTFIND

    def enforce(self) -> SCIP_RESULT:
        """Deal with an integral LP solution."""
        model, separator = self._model, self._separator
        self._prepare()
        if (result := self.bound_node()[0]) in (SCIP_RESULT.CUTOFF, SCIP_RESULT.REDUCEDDOM):
            return result
        values = np.clip(separator.used.lp_values(), -1e12, 1e12)
        if not any(self._is_over_budget(block, values) for block in self._blocks if block.leads):
            if not any(len(self._leaks(block, values)) for block in self._blocks):
                return SCIP_RESULT.FEASIBLE
        if self.branch():
            return SCIP_RESULT.BRANCHED
        if result := self._cut_ray():
            return result
        is_optimal = model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        if is_optimal:
            objective = model.getLPObjVal()
            if self._tuning.heuristic and any(block.closed for block in self._blocks):
                self._rounder.repair()
                if objective >= model.getCutoffbound() - 1e-9 * max(abs(objective), 1.0):
                    return SCIP_RESULT.CUTOFF
        return self._cut_off(values, is_optimal)

    def _cut_off(self, values: Floats, has_duals: bool) -> SCIP_RESULT:
        model, separator = self._model, self._separator
        rounds, repeats = self._pacing.count_enforcement(values)
        separator.writer.infeasible = False
        self._choose_form(rounds)
        if repeats < 3 and all(np.abs(block.y.at(values)).max() < 1e11 for block in self._blocks):
            # Closed balls first get the objective's α, which makes the bound exact.
            for primal in (False, True) if rounds < 20 and self._rounder.is_closed else (True,):
                effort = Effort(0.2 * model.feastol(), 1, primal, 20.0 * 30**repeats)
                if separator.separate(values, effort, has_duals):
                    return (
                        SCIP_RESULT.CUTOFF if separator.writer.infeasible else SCIP_RESULT.SEPARATED
                    )
        for block in self._blocks:
            for row, i in self._leaks(block, values).tolist():
                if (result := self._close_leak(block, row, i)) is not None:
                    return result
        # The native constraints have the last word on what is too fine for cuts.
        return SCIP_RESULT.FEASIBLE

    def _cut_ray(self) -> SCIP_RESULT | None:
        """Cut an unbounded LP's ray, at the nearest point on it where a tangent does."""
        model, separator = self._model, self._separator
        if model.getLPSolstat() != SCIP_LPSOLSTAT.UNBOUNDEDRAY or not model.hasPrimalRay():
            return None
        ray = separator.used.read(model.getPrimalRayVal)
        length = max(float(np.abs(block.y.at(ray) - block.y.shift).max()) for block in self._blocks)
        for distance in 10.0 ** np.arange(9) if length > 1e-9 else ():
            values = ray * (distance / length)
            values[separator.switches.members] = 1.0
            if separator.separate(values, Effort(0.1 * distance, 1, primal=True), has_duals=False):
                return SCIP_RESULT.SEPARATED
        return None

    def _is_over_budget(self, block: Block, values: Floats) -> bool:
        excess = block.usage(block.y.at(values)) - block.room(values)
        return bool(np.any(excess > 0.9 * self._model.feastol() * block.strictness))

    def _leaks(self, block: Block, values: Floats) -> np.ndarray:
        """Return the places where y is not zero although it is switched off."""
        allowed = off_tolerance(block.sizes, self._model.feastol())
        return np.argwhere((block.z.at(values) < 0.5) & (np.abs(block.y.at(values)) > allowed))

    def _close_leak(self, block: Block, row: int, i: int) -> SCIP_RESULT | None:
        """Branch on z, or fix y if z is fixed. No big-M is needed, so none can be too large."""
        model, y, z = self._model, block.y[row, i], block.z[row, i]
        if z.column >= 0:
            switch = self.columns.variables[z.column]
            if switch.getUbLocal() - switch.getLbLocal() > 0.5:
                model.branchVar(switch)
                return SCIP_RESULT.BRANCHED
        if y.column < 0:
            return SCIP_RESULT.CUTOFF
        variable, zero = self.columns.variables[y.column], float(-y.shift / y.scale)
        outcomes = (
            model.tightenVarLb(variable, zero, True),
            model.tightenVarUb(variable, zero, True),
        )
        if any(infeasible for infeasible, _ in outcomes):
            return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.REDUCEDDOM if any(changed for _, changed in outcomes) else None

    def _choose_form(self, rounds: int) -> None:
        for block in self._blocks:
            is_plain_ball = block.is_ball and block.matrix is None
            if block.shares and (rounds > _AGGREGATED_ROUNDS or not is_plain_ball):
                block.disaggregates = True

    def _prepare(self) -> None:
        """Start the search and split the matrices, once the root has an LP solution."""
        if self._is_prepared:
            return
        self._is_prepared = True
        model, started = self._model, time.perf_counter()
        if self._wants_search and model.getDepth() == 0 and model.allColsInLP():
            (block,) = self._blocks
            rows = list(self._separator.lp_rows.model_rows())
            submitter = self._submitter if self._tuning.heuristic else None
            if found := start_search(model, self.columns, block, rows, submitter):
                self._search, relaxed = found
                if relaxed.solved and block.matrix is not None and block.knows_z:
                    adapt_diagonal(model, self._search, relaxed, self._tuning.adapt_diagonal)
                state = self._search.current()
                if state.relaxed is not None and state.relaxed.bound < self._search.cutoff:
                    self._search.dive(state.relaxed, state.lower, state.upper)
                record_round(block, started)
                return
        for block in self._blocks:
            if block.matrix is not None and block.knows_z:
                started = time.perf_counter()
                block.diagonal = split_towards(block, np.zeros(len(block.matrix)))
                record_round(block, started, rounds=0)


def _bound(model: Model, each: Surroundings) -> bool:
    """Give each y that lacks them the bounds that the budget implies. Return False if they clash."""
    form = each.attachment.form
    lower, upper = (
        np.array([*map(get, form.y)]) for get in (Variable.getLbOriginal, Variable.getUbOriginal)
    )
    for i in np.flatnonzero(np.maximum(-lower, upper) > 2 * form.radii).tolist():
        y, radius = model.getTransformedVar(form.y[i]), max(form.radii[i], 1e-6)
        if model.tightenVarLb(y, -radius)[0] or model.tightenVarUb(y, radius)[0]:
            return False
    return True
