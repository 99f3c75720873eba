"""What the user holds for each attached constraint."""

import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from pyscipopt import SCIP_STAGE, Constraint, Model, Variable

from scipplugin._checks import Floats
from scipplugin.cuts.families import FAMILIES, MAJORANTS
from scipplugin.handler.guard import callback_log
from scipplugin.handler.original.anchor import Anchor
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.handler.original.native import FINEST_STRICTNESS

# Called with the model and a dict in which those asked together may keep what they share.
StillHolds = Callable[[Model, dict[Any, Any]], bool]


@dataclass
class Statistics:
    """What the handler did for one constraint in the latest solve.

    Attributes
    ----------
    cuts : dict
        Cuts added for each family. "gradient" counts the plain tangents, which ignore z.
    rounds : int
        Rounds of separation and enforcement.
    solutions : int
        Solutions of the handler's heuristics that SCIP stored.
    seconds : float
        Time in the handler. Constraints that are separated together share it equally.
    nodes : int
        Nodes of the handler's own search, which SCIP does not count.
    """

    cuts: dict[str, int] = field(default_factory=lambda: dict.fromkeys((*FAMILIES, "gradient"), 0))
    rounds: int = 0
    solutions: int = 0
    seconds: float = 0.0
    nodes: int = 0

    def __str__(self) -> str:
        cuts = ", ".join(f"{n} {family}" for family, n in self.cuts.items() if n) or "none"
        counts = f"{self.rounds} rounds, {self.nodes} nodes, {self.solutions} solutions"
        return f"cuts: {cuts}; {counts}, {self.seconds:.3f} s"


@dataclass(eq=False)
class Attachment:
    """A form, and the native constraints that state it without the handler.

    Attributes
    ----------
    native : the quadratic constraint, in the original problem; None if there is none.
    unit : the violation of the form that `native` counts as 1.
    added : the constraints that this package put into the model.
    still_holds : whether the model, perhaps changed since, is still what the form says.
    exact : whether `native` says no more than the form, so that the handler may replace it.
    anchor : tells whether the model still holds the problem; None for a form without variables.
    norm : the divisor that brings the form to order one.
    leads : whether the handler enforces the form in the current solve, or only adds cuts.
    split_weights : those that chose the diagonal D, which a restart begins with.
    """

    name: str
    form: QuadraticForm
    cuts: tuple[str, ...]
    native: Constraint | None
    unit: float
    added: list[Constraint]
    still_holds: StillHolds
    exact: bool = True
    anchor: Anchor | None = None
    statistics: Statistics = field(default_factory=Statistics)
    removed: bool = False
    leads: bool = True
    split_weights: Floats | None = None
    norm: float = 1.0
    _tolerance: float | None = None

    def begin_solve(self) -> None:
        self.leads, self._tolerance = self.native is None, None
        self.measure_in(None)

    def measure_in(self, typical_square: float | None) -> None:
        self.norm = self.form.limit if self.form.is_ball else typical_square or self.unit

    def fit_strictness(self, tolerance: float) -> None:
        """Take the violation that the check now counts as 1."""
        self._tolerance = tolerance

    @property
    def is_replaced(self) -> bool:
        return self.leads and self.exact and self.native is not None

    @property
    def suits_lp(self) -> bool:
        """Without a switch, cuts gain nothing beside a native constraint that must stay."""
        return self.form.suits_lp and (self.exact or any(z is not None for z in self.form.z))

    @property
    def has_cone_cuts(self) -> bool:
        """Whether it implies y'Qy ≤ r² on several switches, and a chosen family can use that."""
        form = self.form
        is_cone = form.radius is not None and not (form.linear or form.off_values or form.limit > 0)
        has_switches = sum(z is not None for z in form.z) > 1
        return is_cone and has_switches and not MAJORANTS.keys().isdisjoint(self.cuts)

    @property
    def strictness(self) -> float:
        """The share of SCIP's tolerance that the divided form may use."""
        tolerance = self._tolerance or (self.unit if self.is_replaced else self.norm)
        return min(1.0, max(FINEST_STRICTNESS, tolerance / self.norm))

    @property
    def constraints(self) -> list[Constraint]:
        return self.added or ([] if self.native is None else [self.native])

    def locks(self) -> list[tuple[Variable, int, int]]:
        """Return each variable, with 1 or 0 for whether lowering it and raising it may do harm."""
        form = self.form
        locks = [(y, 1, 1) for y in form.y] + [(v, int(c < 0), int(c > 0)) for v, c in form.linear]
        locks += [
            (v, int(c > 0), int(c < 0)) for v, c in (form.radius.terms if form.radius else ())
        ]
        locks += [(z, 1 - off, off) for i in range(len(form.y)) for z, off in form.switches(i)]
        return [] if self.removed else [lock for lock in locks if lock[0].ptr()]

    def is_current(self, model: Model) -> bool:
        return bool(current_of([self], model))


def current_of(attachments: Iterable[Attachment], model: Model) -> list[Attachment]:
    """Return those that the model still states. They must belong to its present problem."""
    memo: dict[Any, Any] = {}
    return [each for each in attachments if not each.removed and each.still_holds(model, memo)]


class IndicatorConstraint:
    """A quadratic constraint with indicators that was attached to a model."""

    def __init__(self, model: Model, attachment: Attachment) -> None:
        self._model = weakref.ref(model)
        self._attachment = attachment

    @property
    def name(self) -> str:
        return self._attachment.name

    @property
    def statistics(self) -> Statistics:
        """The cuts, rounds, nodes, solutions and seconds of the latest solve."""
        return self._attachment.statistics

    @property
    def error(self) -> BaseException | None:
        """The exception that made the latest solve fail inside the handler, if any."""
        model = self._model()
        log = callback_log(model) if model is not None else None
        return log.error if log else None

    def remove(self) -> None:
        """Take out of the model all the constraints that this package added for this one."""
        model, anchor = self._model(), self._attachment.anchor
        if model is None or self._attachment.removed:
            return
        # The constraints have gone with the problem that held them.
        if model != _FREED and anchor and anchor.is_outdated(model):
            return
        require_problem_stage(model)
        for constraint in self._attachment.added:
            if constraint.ptr():
                model.delCons(constraint)
        self._attachment.removed = True

    def __repr__(self) -> str:
        return f"IndicatorConstraint({self.name!r}, {len(self._attachment.form.y)} variables)"


def require_problem_stage(model: Model) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a pyscipopt.Model, not {type(model).__name__}")
    if model == _FREED or model.getStage() == SCIP_STAGE.INIT:
        raise ValueError("model has been freed: read or create a problem in it, or use a new one")
    if model.getStage() != SCIP_STAGE.PROBLEM:
        raise ValueError(
            "model is already solving or solved: call model.freeTransform() before changing it"
        )


# Models compare by their SCIP pointer, and asking a freed one for its stage crashes.
_FREED = Model(createscip=False)
