"""Runs one of the package's own models under limits, and reports on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Eventhdlr, Model

from scipplugin import _checks
from scipplugin.handler.guard import guarded, optimize
from scipplugin.handler.registry import attachments_of, existing_search

Status = Literal["optimal", "time_limit", "interrupted", "infeasible"]

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "timelimit": "time_limit",
    "userinterrupt": "interrupted",
    "terminate": "interrupted",
    "infeasible": "infeasible",
}
_SECONDS_BETWEEN_REPORTS = 0.2


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. `best` and `bound` are None until there is one."""

    seconds: float
    nodes: int
    best: float | None
    bound: float | None


ProgressCallback = Callable[[Progress], None]


def new_model(name: str) -> Model:
    model = Model(name)
    model.hideOutput()
    return model


def leave_to_handler(model: Model) -> None:
    """Turn off SCIP's presolve, heuristics, cuts and symmetry. Call it before attaching."""
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setParam("presolving/maxrounds", 1)  # The search runs in that round.
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParam("misc/usesymmetry", 0)


def checked_limits(time_limit: Any, gap: Any) -> tuple[float | None, float]:
    if time_limit is not None:
        unlimited = isinstance(time_limit, float) and time_limit == float("inf")
        time_limit = None if unlimited else _checks.number(time_limit, "time_limit", 0)
    return time_limit, _checks.number(gap, "gap", 0)


def total_nodes(model: Model) -> int:
    """Return the nodes of SCIP's search and of the handler's, in the latest solve."""
    own = max((attachment.statistics.nodes for attachment in attachments_of(model)), default=0)
    return int(model.getNTotalNodes()) + own


def watch(model: Model, progress: ProgressCallback) -> None:
    """Call `progress` a few times a second while the model is solved."""
    watcher = _Watcher(progress)
    model.includeEventhdlr(watcher, f"progress_{id(progress)}", "reports progress")
    if search := existing_search(model):
        search.watchers.append(watcher.report)


def solve(
    model: Model, time_limit: float | None, gap: float, progress: ProgressCallback | None = None
) -> Status:
    """Solve a bounded model to a relative `gap`, for at most `time_limit` seconds."""
    model.setParam("limits/gap", gap)
    if time_limit is not None:
        model.setParam("limits/time", min(max(time_limit, 0.0), 1e20))
    if progress is not None:
        watch(model, progress)
    optimize(model)
    status = model.getStatus()
    if status not in _STATUSES:
        raise RuntimeError(f"SCIP stopped with the unexpected status '{status}'")
    return _STATUSES[status]


class _Watcher(Eventhdlr):
    _EVENTS = SCIP_EVENTTYPE.NODESOLVED | SCIP_EVENTTYPE.LPSOLVED | SCIP_EVENTTYPE.BESTSOLFOUND

    def __init__(self, progress: ProgressCallback) -> None:
        self._progress = progress
        self._due = 0.0

    def eventinit(self) -> None:
        self._due = 0.0
        self.model.catchEvent(self._EVENTS, self)

    @guarded
    def eventexec(self, event: Any) -> None:
        self.report()

    def report(self) -> None:
        model = self.model
        seconds = model.getSolvingTime()
        if seconds < self._due:
            return
        self._due = seconds + _SECONDS_BETWEEN_REPORTS
        best, bound = (
            None if model.isInfinity(abs(value)) else value
            for value in (model.getPrimalbound(), model.getDualbound())
        )
        self._progress(Progress(seconds, total_nodes(model), best, bound))
