"""Runs one search of a model under SCIP's limits, and tells SCIP what it has proved."""

import math
from collections.abc import Callable, Sequence

from pyscipopt import Model

from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.search import scip_calls
from scipplugin.handler.search.incumbent import ScipIncumbent
from scipplugin.handler.search.reader import Reading
from scipplugin.relaxation.presolve.scaled import Scaled
from scipplugin.relaxation.problem import Search
from scipplugin.relaxation.prospects import Trial
from scipplugin.relaxation.search import LazySearch
from scipplugin.relaxation.separable.search import separable_search
from scipplugin.relaxation.tree import is_as_good_as_pruned

_NODE_LIMITS = ("limits/nodes", "limits/totalnodes")
_SECONDS_BETWEEN_LINES = 2.0
# SCIP takes values that are closer than this for equal, and the gap for closed.
_EPSILON = 2e-9


class Driver:
    def __init__(
        self,
        model: Model,
        attachments: Sequence[Attachment],
        reading: Reading,
        scaled: Scaled,
        search: Search,
    ) -> None:
        self._model, self._attachments, self._search = model, attachments, search
        self.reading, self.scaled = reading, scaled
        self.tree = search.tree if isinstance(search, LazySearch) else None
        self._trial = Trial(scaled.problem, search.bound)
        self._earlier_nodes = 0
        self._next_line = _SECONDS_BETWEEN_LINES
        self.incumbent = ScipIncumbent(model, reading, self.scaled)
        self.has_ended = False

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + self._search.nodes

    @property
    def has_proof(self) -> bool:
        return self._search.is_finished and is_as_good_as_pruned(
            self._search.bound, self.incumbent.cutoff
        )

    def run(self, on_slice: Callable[[], None]) -> None:
        """Search until the end or one of SCIP's limits, after which it may be called again."""
        model, incumbent = self._model, self.incumbent
        limits = [float(model.getParam(name)) for name in _NODE_LIMITS]
        node_limit = min((limit for limit in limits if limit >= 0), default=math.inf)
        incumbent.refresh()
        while not self._is_over() and self.nodes < node_limit and not scip_calls.is_stopped(model):
            if isinstance(self._search, LazySearch):
                self._search.node_limit = node_limit
            self._search.advance(incumbent)
            if not incumbent.settle():
                self._begin_again()
            self._publish()
            on_slice()
        self._publish()
        self._log()

    def _begin_again(self) -> None:
        """Forget what was pruned by a solution that SCIP has refused."""
        if self.tree is not None:
            self.tree.restart(self.tree.bound)
        elif fresh := separable_search(self.scaled.problem):
            self._earlier_nodes, self._search = self.nodes, fresh

    def _is_over(self) -> bool:
        gap = abs(self.incumbent.in_model(self.incumbent.best - self._search.bound))
        self.has_ended = self._search.is_finished or (
            self.tree is not None
            and self._trial.is_lost(self.tree.work, self.tree.bound, self.incumbent.best)
        )
        return self.has_ended or gap < float(self._model.getParam("limits/absgap"))

    def _publish(self) -> None:
        incumbent = self.incumbent
        below = incumbent.best - _EPSILON / self.scaled.objective_unit
        if math.isfinite(bound := min(self._search.bound, below)) and not self.has_proof:
            scip_calls.raise_dual_bound(self._model, incumbent.in_model(bound))
        for attachment in self._attachments:
            attachment.statistics.nodes = self.nodes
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
