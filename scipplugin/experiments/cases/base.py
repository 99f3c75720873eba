"""What a comparison needs of an instance: its model in several forms, and one timed solve."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model

from scipplugin.cuts.families import DEFAULT_CUTS
from scipplugin.handler.attach import set_tuning
from scipplugin.handler.guard import callback_seconds
from scipplugin.handler.registry import attachments_of
from scipplugin.handler.solving import solve, total_nodes
from scipplugin.handler.tuning import Tuning

HANDLER = "handler"
ATTACHED = "attached"
PLAIN = "plain"


@dataclass(frozen=True)
class Method:
    """A form of the model and, for the form "handler", the handler's settings."""

    form: str = HANDLER
    cuts: tuple[str, ...] = DEFAULT_CUTS
    tuning: Tuning | None = None
    compiled: bool = True


@dataclass(frozen=True)
class Limits:
    seconds: float
    gap: float


@dataclass(frozen=True)
class Outcome:
    """The figures of one solve. None stands for what was not found or not measured.

    Attributes
    ----------
    seconds : building and solving the model.
    root_bound : the dual bound when SCIP first left the root, or else the final one. None if the
        handler searched nodes of its own.
    cuts, rounds, handler_seconds : the handler's statistics, summed over its constraints.
    callback_seconds : the time in all of this package's callbacks.
    message : why the solve failed or was declined.
    """

    status: str
    seconds: float | None = None
    maximise: bool | None = None
    value: float | None = None
    bound: float | None = None
    root_bound: float | None = None
    nodes: int | None = None
    cuts: int | None = None
    rounds: int | None = None
    handler_seconds: float | None = None
    callback_seconds: float | None = None
    megabytes: float | None = None
    message: str = ""

    @property
    def solved(self) -> bool:
        return self.status in ("optimal", "infeasible")


@dataclass
class Built:
    """A model, the conversion of its objective, and the time that reading it from a file took."""

    model: Model
    convert: Callable[[float], float] = float
    reading_seconds: float = 0.0

    def objective(self, value: float | None) -> float | None:
        """Convert a value or bound of the model to the instance's units. Infinity is None."""
        if value is None or self.model.isInfinity(abs(value)):
            return None
        return self.convert(value)

    def solve(self, seconds: float, gap: float) -> Outcome:
        """Return the status, value, bound and nodes."""
        return Outcome(
            solve(self.model, seconds, gap),
            value=self.objective(self.model.getPrimalbound()),
            bound=self.objective(self.model.getDualbound()),
            nodes=total_nodes(self.model),
        )


class Case(ABC):
    """An instance. It holds its data, so that it can be sent to another process or machine."""

    baselines: ClassVar[tuple[str, ...]] = (PLAIN,)
    """The other forms and methods that the case knows. "plain" is the natural model."""
    convex: ClassVar[bool] = True
    """Whether the natural model is convex but for its binaries."""
    for_peers: ClassVar[bool] = True
    """Whether there is a natural model to give to other solvers."""

    @property
    def dense_size(self) -> int:
        """The variables of the dense quadratic in the natural model, if it has one."""
        return 0

    @abstractmethod
    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        """Return the model in the form "handler", with `cuts`, or in one of `baselines`."""

    def natural(self) -> Built:
        """Return the model for other solvers."""
        return self.build(PLAIN, ())

    def miniature(self) -> Case | None:
        """Return a tiny case that loads what this one needs, if a small portfolio would not."""
        return None

    def relaxation(self, cuts: tuple[str, ...]) -> Built:
        """Return the model whose isolated root bound shows the strength of `cuts` alone."""
        return self.build(HANDLER, cuts)

    def solve(self, method: Method, limits: Limits) -> Outcome:
        """Build and solve the model. The time limit covers both."""
        started = time.perf_counter()
        built = self.build(method.form, method.cuts)
        started += built.reading_seconds
        model = built.model
        if method.tuning is not None:
            set_tuning(model, method.tuning)
        root = _RootWatcher()
        model.includeEventhdlr(root, "root_bound", "notes the bound on leaving the root")
        outcome = built.solve(max(started + limits.seconds - time.perf_counter(), 0), limits.gap)
        seconds = time.perf_counter() - started
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        root_bound = outcome.bound if root.bound is None else built.objective(root.bound)
        searched = total_nodes(model) > model.getNTotalNodes()
        outcome = replace(
            outcome,
            seconds=seconds,
            maximise=model.getObjectiveSense() == "maximize",
            root_bound=None if searched else root_bound,
            **(_handler_figures(model) if method.form in (HANDLER, ATTACHED) else {}),
        )
        model.free()
        return outcome


def relative_gap(bound: float | None, best: float | None) -> float | None:
    """Return |bound - best| / |best|, or None unless both are known."""
    if bound is None or best is None:
        return None
    if math.isclose(bound, best, rel_tol=1e-9):
        return 0.0
    return abs(bound - best) / abs(best) if best else math.inf


def _handler_figures(model: Model) -> dict[str, Any]:
    statistics = [attachment.statistics for attachment in attachments_of(model)]
    return {
        "cuts": sum(sum(each.cuts.values()) for each in statistics),
        "rounds": sum(each.rounds for each in statistics),
        "handler_seconds": sum(each.seconds for each in statistics),
        "callback_seconds": callback_seconds(model),
    }


class _RootWatcher(Eventhdlr):
    """SCIP's own root bound is lost at a restart, and often at the end of the solve."""

    bound: float | None = None

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODEBRANCHED, self)

    def eventexec(self, event: Any) -> None:
        if self.bound is None:
            self.bound = self.model.getDualbound()
