"""What the user holds for each attached constraint."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, field

from pyscipopt import SCIP_STAGE, Constraint, Model, Variable

from scipplugin._checks import Floats
from scipplugin.cuts.families import FAMILIES
from scipplugin.handler.guard import callback_log
from scipplugin.handler.original.form import QuadraticForm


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
    leads : whether the handler enforces the form in the current solve, or only adds cuts.
    split_weights : those that chose the diagonal D, which a restart begins with.
    """

    name: str
    form: QuadraticForm
    cuts: tuple[str, ...]
    native: Constraint | None
    unit: float
    added: list[Constraint]
    still_holds: Callable[[Model], bool]
    statistics: Statistics = field(default_factory=Statistics)
    removed: bool = False
    leads: bool = True
    split_weights: Floats | None = None

    @property
    def norm(self) -> float:
        """The divisor that brings the form to order one."""
        return self.form.limit if self.form.is_ball else self.unit

    @property
    def strictness(self) -> float:
        """The share of SCIP's tolerance that the divided form may use, so that `native` holds."""
        return min(1.0, self.unit / self.norm) if self.leads else 1.0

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
        return not self.removed and self.still_holds(model)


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
        model = self._model()
        if model is None or self._attachment.removed:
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
        raise ValueError("model has been freed")
    if model.getStage() != SCIP_STAGE.PROBLEM:
        raise ValueError(
            "model is already solving or solved: call model.freeTransform() before changing it"
        )


# Models compare by their SCIP pointer, and asking a freed one for its stage crashes.
_FREED = Model(createscip=False)
