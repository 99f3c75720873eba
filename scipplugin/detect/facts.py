"""What a proof takes from a model, kept so that it can be checked again before each solve."""

from dataclasses import dataclass
from typing import Protocol, Union

from pyscipopt import Constraint, Model, Variable

from scipplugin.handler import library
from scipplugin.handler.original.arguments import is_zero_one


class Fact(Protocol):
    def holds(self, model: Model) -> bool: ...


# Nested, so that the proofs that rest on one long row share its facts.
Proof = tuple[Union[Fact, "Proof"], ...]


def is_binding(constraint: Constraint) -> bool:
    """Whether every solution must satisfy the constraint as it stands."""
    return (
        constraint.ptr() != 0
        and constraint.isChecked()
        and constraint.isEnforced()
        and not constraint.isModifiable()
        and not constraint.isLocal()
    )


@dataclass(eq=False, slots=True)
class Present:
    """A constraint that cannot be weakened, only deleted."""

    constraint: Constraint

    def holds(self, model: Model) -> bool:
        return is_binding(self.constraint)


@dataclass(eq=False, slots=True)
class SameRow:
    """A linear constraint with these terms, and sides that are at least as tight."""

    constraint: Constraint
    addresses: list[int]
    coefficients: list[float]
    lhs: float
    rhs: float

    def holds(self, model: Model) -> bool:
        row = self.constraint
        return (
            is_binding(row)
            and model.getLhs(row) >= self.lhs
            and model.getRhs(row) <= self.rhs
            and model.getConsVals(row) == self.coefficients
            and list(map(Variable.ptr, model.getConsVars(row) or [])) == self.addresses
        )


@dataclass(eq=False, slots=True)
class SameNonlinear:
    constraint: Constraint
    stamp: tuple[int, int]
    lhs: float
    rhs: float

    def holds(self, model: Model) -> bool:
        return (
            is_binding(self.constraint)
            and model.getLhs(self.constraint) == self.lhs
            and model.getRhs(self.constraint) == self.rhs
            and library.expression_stamp(self.constraint) == self.stamp
        )


@dataclass(eq=False, slots=True)
class Bounded:
    """sign · variable ≤ limit, by the variable's own bound."""

    variable: Variable
    sign: int
    limit: float

    def holds(self, model: Model) -> bool:
        return self.variable.ptr() != 0 and own_bound(self.variable, self.sign) <= self.limit


@dataclass(eq=False, slots=True)
class Integral:
    variable: Variable

    def holds(self, model: Model) -> bool:
        # SCIP does not enforce integrality that is only declared to be implied.
        return self.variable.ptr() != 0 and self.variable.isNonImpliedIntegral()


@dataclass(eq=False, slots=True)
class Binary(Integral):
    def holds(self, model: Model) -> bool:
        return Integral.holds(self, model) and is_zero_one(self.variable)


@dataclass(eq=False, slots=True)
class Undeleted:
    variables: list[Variable]

    def holds(self, model: Model) -> bool:
        return all(map(Variable.ptr, self.variables))


def own_bound(variable: Variable, sign: int) -> float:
    return variable.getUbOriginal() if sign > 0 else -variable.getLbOriginal()


class Premises:
    """The distinct facts of a proof. Calling it with the model says whether all still hold."""

    def __init__(self, proof: Proof) -> None:
        self._facts: list[Fact] = []
        seen, pending = set(), list(proof)
        while pending:
            if id(part := pending.pop()) not in seen:
                seen.add(id(part))
                if isinstance(part, tuple):
                    pending += part
                else:
                    self._facts.append(part)

    def __call__(self, model: Model) -> bool:
        return all(fact.holds(model) for fact in self._facts)
