"""What `strengthen` did to each nonlinear constraint of a model."""

from dataclasses import dataclass, field

from scipplugin.handler.original.constraint import IndicatorConstraint

_LONGEST_LISTING = 10


class Declined(Exception):
    """A constraint is left to SCIP. The message is the reason, for the modeller."""


@dataclass(frozen=True)
class Strengthened:
    """A constraint that the handler now cuts for.

    Attributes
    ----------
    name : the name of the constraint in the model.
    variables : the number of variables in its quadratic part, after any substitution.
    switched : how many of those a binary switches off.
    substituted : the number of auxiliary variables that were replaced by their definitions.
    separable : whether the quadratic part is a sum of squares.
    budget : the constant right-hand side, or None if the constraint has linear terms or a radius.
    constraint : gives the statistics of the latest solve, and `remove`.
    cone : whether it bounds a norm by a radius that is a variable or an expression.
    """

    name: str
    variables: int
    switched: int
    substituted: int
    separable: bool
    budget: float | None
    constraint: IndicatorConstraint = field(repr=False, compare=False)
    cone: bool = field(default=False, repr=False)

    def __str__(self) -> str:
        kind = "sum of squares" if self.separable else "convex quadratic"
        side = "with linear terms" if self.budget is None else f"at most {self.budget:g}"
        if self.cone:
            side = "within a variable radius"
        counts = f"{self.switched} of {self.variables} variables switched"
        if self.substituted:
            counts += f", after substituting {self.substituted} auxiliary"
        return f"{_shown(self.name)}: {kind} {side}; {counts}"


@dataclass(frozen=True)
class Skipped:
    """A nonlinear constraint that was left as it is, and why."""

    name: str
    reason: str

    def __str__(self) -> str:
        return f"{_shown(self.name)}: {self.reason}"


@dataclass(frozen=True)
class Report:
    """The nonlinear constraints of a model, in its order. Links such as x(1 − z) = 0 are left out.

    Attributes
    ----------
    strengthened : list of Strengthened
    skipped : list of Skipped
    """

    strengthened: list[Strengthened]
    skipped: list[Skipped]

    def __str__(self) -> str:
        total = len(self.strengthened) + len(self.skipped)
        if not total:
            return "The model has no quadratic constraint to strengthen."
        noun = "constraint" if total == 1 else "constraints"
        lines = [f"Strengthened {len(self.strengthened):,} of {total:,} nonlinear {noun}."]
        for label, entries in (("strengthened", self.strengthened), ("skipped", self.skipped)):
            lines += [f"  {label} {entry}" for entry in entries[:_LONGEST_LISTING]]
            if len(entries) > _LONGEST_LISTING:
                lines.append(f"  {label} {len(entries) - _LONGEST_LISTING:,} more")
        return "\n".join(lines)


def _shown(name: str) -> str:
    """A name from a file must not send commands to a terminal."""
    return name if name and name.isprintable() else repr(name)
