"""Runs the search of a model under SCIP's limits, and tells SCIP what it has proved."""

import math
from collections.abc import Callable, Sequence

from pyscipopt import Model

from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.search import scip_calls
from scipplugin.handler.search.incumbent import ScipIncumbent
from scipplugin.handler.search.node_bounds import NodeBounds
from scipplugin.handler.search.reader import Reading
from scipplugin.relaxation.presolve.scaled import Scaled
from scipplugin.relaxation.problem import Search
from scipplugin.relaxation.prospects import Trial
from scipplugin.relaxation.search import LazySearch, Splits
from scipplugin.relaxation.separable.search import separable_search
from scipplugin.relaxation.supports.search import SupportSearch
from scipplugin.relaxation.tree import SLICE, Tree, is_as_good_as_pruned

_NODE_LIMITS = ("limits/nodes", "limits/totalnodes")
_SECONDS_BETWEEN_LINES = 2.0
# SCIP takes values that are closer than this for equal, and the gap for closed.
_EPSILON = 2e-9
# A search is repeated if its solution is so many times smaller than its objective's unit.
_TOO_COARSE = 1e3
_MOST_REPEATS = 3


class Driver:
    """`has_ended` says that the search will do no more, with or without a proof."""

    def __init__(
        self,
        model: Model,
        attachments: Sequence[Attachment],
        reading: Reading,
        scaled: Scaled,
        splits: Splits,
        search: Search,
    ) -> None:
        self._model, self._attachments, self._splits = model, attachments, splits
        self.reading, self.scaled, self._search = reading, scaled, search
        self.incumbent = ScipIncumbent(model, reading, scaled)
        self.has_ended = self._is_widened = False
        self._trial = Trial(scaled.problem, search.bound)
        self._earlier_nodes = self._repeats = 0
        self._node_bounds: NodeBounds | None = None
        self._next_line = _SECONDS_BETWEEN_LINES

    @property
    def tree(self) -> Tree | None:
        return self._search.tree if isinstance(self._search, LazySearch) else None

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + self._search.nodes

    @property
    def has_proof(self) -> bool:
        search = self._search
        return search.is_finished and is_as_good_as_pruned(search.bound, self.incumbent.cutoff)

    def run(self, on_slice: Callable[[], None]) -> None:
        """Search until the end or one of SCIP's limits, after which it may be called again."""
        if self._is_resting():
            return
        model = self._model
        limits = [float(model.getParam(name)) for name in _NODE_LIMITS]
        node_limit = min((limit for limit in limits if limit >= 0), default=math.inf)
        self.incumbent.refresh()
        while not self._is_over() and self.nodes < node_limit and not scip_calls.is_stopped(model):
            if isinstance(self._search, LazySearch | SupportSearch):
                self._search.node_limit = node_limit - self._earlier_nodes
            known = self.incumbent.solutions
            self._search.advance(self.incumbent)
            is_sound = self.incumbent.settle()
            self._record(self.incumbent.solutions - known)
            if not is_sound:
                # Nodes were pruned by a solution that SCIP has refused.
                self._begin_again(self.scaled)
            elif self._repeats < _MOST_REPEATS and (better := self._second_look()):
                self._repeats += 1
                self._begin_again(better)
            self._publish()
            on_slice()
            if self._is_resting():
                return
        self._publish()
        self._log()

    def prunes_focus_node(self) -> bool:
        if self.reading.is_complete or not self.has_ended or self.tree is None:
            return False
        self._node_bounds = self._node_bounds or NodeBounds(
            self._model, self.reading, self.scaled, self.tree, self.incumbent
        )
        return self._node_bounds.prunes_focus_node()

    def _is_resting(self) -> bool:
        """Where gains tie, SCIP's cuts and symmetry may prove at once what no search on z can.

        So the two take turns, unless the units are unfit for SCIP's LP.
        """
        search = self._search
        if not isinstance(search, SupportSearch) or search.is_finished:
            return False
        nodes = self._model.getNTotalNodes()
        return search.has_had_its_turn(nodes) and not self.scaled.has_extreme_units

    def _record(self, new_solutions: int) -> None:
        """A split stands for all the cuts that it implies, and is counted as one."""
        search = self._search
        adopted = search.adopted if isinstance(search, LazySearch) else {}
        rounds = search.take_rounds() if isinstance(search, SupportSearch) else 0
        for attachment in self._attachments:
            statistics = attachment.statistics
            statistics.solutions += new_solutions
            statistics.nodes = self.nodes
            if isinstance(search, SupportSearch):
                statistics.rounds += rounds
                statistics.cuts["lifted" if search.lifts else "perspective"] += rounds
                continue
            statistics.cuts["perspective"] = self._splits.diagonal + adopted.get(False, 0)
            statistics.cuts["nonnegative"] = adopted.get(True, 0)

    def _second_look(self) -> Scaled | None:
        """Return the problem in a form that deserves another search, if the tolerances misled."""
        scaled, incumbent, tree = self.scaled, self.incumbent, self.tree
        if incumbent.point is not None and abs(incumbent.best) * _TOO_COARSE < 1:
            fitted, incumbent.point = scaled.fitted_to(incumbent.point, True), None
            if fitted and fitted.objective_unit * _TOO_COARSE < scaled.objective_unit:
                return fitted
        # Weights of at most 0.3333333 add up to 1 for SCIP.
        is_infeasible = self.has_proof and incumbent.best == math.inf
        if is_infeasible and not self._is_widened and (tree is None or tree.work < 4 * SLICE):
            self._is_widened = True
            return scaled.widened()
        return None

    def _begin_again(self, scaled: Scaled) -> None:
        self._earlier_nodes, is_trusting = self.nodes, self.incumbent.is_trusting
        if isinstance(self._search, SupportSearch):
            self._search = SupportSearch(scaled, self._search.lifts)
        else:
            separable = separable_search(scaled.problem) if self.tree is None else None
            self._search = separable or LazySearch(Tree(scaled.problem), self._splits)
        self.scaled = scaled
        self.incumbent = ScipIncumbent(self._model, self.reading, scaled)
        self.incumbent.is_trusting = is_trusting

    def _is_over(self) -> bool:
        incumbent, tree = self.incumbent, self.tree
        self.has_ended = self._search.is_finished or (
            tree is not None and self._trial.is_lost(tree.work, tree.bound, incumbent.best)
        )
        gap = abs(incumbent.in_model(incumbent.best - self._search.bound))
        return self.has_ended or gap < float(self._model.getParam("limits/absgap"))

    def _publish(self) -> None:
        incumbent = self.incumbent
        below = incumbent.best - _EPSILON / self.scaled.objective_unit
        if math.isfinite(bound := min(self._search.bound, below)) and not self.has_proof:
            scip_calls.raise_dual_bound(self._model, incumbent.in_model(bound))
        if self._model.getSolvingTime() > self._next_line:
            self._next_line = self._model.getSolvingTime() + _SECONDS_BETWEEN_LINES
            self._log()

    def _log(self) -> None:
        best = self.incumbent.best
        best, bound = map(self.incumbent.in_model, (best, min(self._search.bound, best)))
        scip_calls.log(
            self._model,
            f"indicator search: {self._model.getSolvingTime():.1f}s, {self.nodes} nodes, "
            f"dual bound {bound:.6e}, primal bound {best:.6e}",
        )
