"""Checks of the variables that users pass, made before the model is touched."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyscipopt import Expr, Model, Variable


class VariableChecker:
    """Accepts only variables of one model's original problem."""

    def __init__(self, model: Model) -> None:
        self._known = set(map(Variable.ptr, model.getVars()))

    def one(self, variable: Any, name: str) -> Variable:
        if not isinstance(variable, Variable):
            raise TypeError(f"{name} must be a SCIP variable, not {type(variable).__name__}")
        if variable.ptr() not in self._known:
            raise ValueError(f"{name} is not a variable of this model")
        return variable

    def affine(self, expression: Any, name: str) -> tuple[list[tuple[Variable, float]], float]:
        """Return the terms and the constant of a variable or a linear expression."""
        if isinstance(expression, np.ndarray) and expression.size == 1:
            expression = expression.item()
        if not isinstance(expression, Expr):
            kind = type(expression).__name__
            raise TypeError(f"{name} must be a variable or a linear expression, not {kind}")
        terms = {term: value for term, value in expression.terms.items() if value}
        if any(len(term) > 1 for term in terms):
            raise ValueError(f"{name} must be linear, but it has a product of variables")
        if not np.isfinite([*terms.values()]).all():
            raise ValueError(f"{name} holds NaN or infinity")
        linear = [(self.one(term[0], name), value) for term, value in terms.items() if len(term)]
        return linear, sum(value for term, value in terms.items() if not len(term))

    def switched(self, values: Any, name: str) -> list[Variable]:
        return [self.one(entry, f"{name}[{i}]") for i, entry in enumerate(_entries(values, name))]

    def indicators(self, values: Any, length: int, partner: str) -> list[Variable | None]:
        entries = _entries(values, "z")
        if len(entries) != length:
            raise ValueError(f"z has length {len(entries)}, but {partner} has length {length}")
        for i, entry in enumerate(entries):
            if entry is not None and not is_zero_one(self.one(entry, f"z[{i}]")):
                raise ValueError(f"z[{i}] must be binary, but the variable '{entry.name}' is not")
        return entries


def is_zero_one(variable: Variable) -> bool:
    return (
        variable.vtype() in ("BINARY", "INTEGER")
        and variable.getLbOriginal() >= 0
        and variable.getUbOriginal() <= 1
    )


def _entries(values: Any, name: str) -> list[Any]:
    if isinstance(values, np.ndarray):
        return list(np.asarray(values).ravel())
    # A variable iterates over its terms, a dict over its keys, and a set in no fixed order.
    if isinstance(values, Variable | dict | set | str) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list or array of variables, not {type(values).__name__}")
    return list(values)
