"""The propagator through which SCIP calls the search: first in presolve, or else at the root."""

import time
from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_PRESOLTIMING, SCIP_PROPTIMING, SCIP_RESULT, SCIP_STAGE, Model, Prop

from scipplugin.handler.conshdlr import Handler
from scipplugin.handler.guard import guarded, hold_weakly
from scipplugin.handler.search.driver import Driver
from scipplugin.handler.search.start import start

_FIRST = 100_000_000


class SearchPlugin(Prop):
    """`watchers` are called after each slice of the search."""

    scip: Model

    def __init__(self, model: Model, handler: Handler) -> None:
        self._handler = handler
        self.watchers: list[Callable[[], None]] = []
        self.driver: Driver | None = None
        self._is_started = False
        model.includeProp(
            self,
            handler.name,
            "branch-and-bound on the perspective relaxation",
            presolpriority=_FIRST,
            presolmaxrounds=-1,
            proptiming=SCIP_PROPTIMING.BEFORELP,
            presoltiming=SCIP_PRESOLTIMING.FAST,
            priority=_FIRST,
            delay=False,
        )
        hold_weakly(self, model)

    def propinit(self) -> None:
        self.driver, self._is_started = None, False

    @guarded
    def proppresol(self, *arguments: Any) -> None:
        arguments[-1]["result"] = result = self._search(is_node=False)
        if result != SCIP_RESULT.CUTOFF and (self.driver is None or self.driver.has_ended):
            self._handler.unlock_what_scip_leads()

    @guarded
    def propexec(self, timing: int) -> dict[str, int]:
        is_node = self.scip.getStage() == SCIP_STAGE.SOLVING and not self.scip.inProbing()
        return {"result": self._search(is_node) if is_node else SCIP_RESULT.DIDNOTRUN}

    def propresprop(self, *arguments: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.DIDNOTFIND}

    def _search(self, is_node: bool) -> int:
        started, solve = time.perf_counter(), self._handler.solve
        if solve and not self._is_started and self._handler.tuning.node_relaxation:
            self.driver = start(self.scip, solve.attachments, self._handler.tuning)
        self._is_started = True
        if not solve or (driver := self.driver) is None:
            return SCIP_RESULT.DIDNOTRUN
        if not driver.has_ended:
            driver.run(self._notify)
            share = (time.perf_counter() - started) / len(solve.attachments)
            for attachment in solve.attachments:
                attachment.statistics.seconds += share
        is_pruned = driver.has_proof or (is_node and driver.prunes_focus_node())
        return SCIP_RESULT.CUTOFF if is_pruned else SCIP_RESULT.DIDNOTFIND

    def _notify(self) -> None:
        for watcher in self.watchers:
            watcher()
