"""Reads the terms of quadratic constraints, and checks each reading against SCIP's values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pyscipopt import Constraint, Model

from scipplugin._checks import Floats
from scipplugin.detect.expansion import Polynomial, expand
from scipplugin.detect.facts import SameNonlinear, is_binding
from scipplugin.detect.report import Declined
from scipplugin.detect.rows import LinearPart
from scipplugin.handler import library

# Relative to the sum of the terms' sizes.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Quadratic:
    """lhs ≤ Σ products[x, y] · x · y + Σ linear[x] · x + constant ≤ rhs. No term is zero."""

    products: dict[tuple[int, int], float]
    linear: dict[int, float]
    constant: float
    lhs: float
    rhs: float
    fact: SameNonlinear


def read_quadratics(
    model: Model, linear: LinearPart, constraints: Sequence[Constraint]
) -> list[Quadratic | Declined]:
    """Return the terms of each nonlinear constraint, or why they cannot be relied on."""
    column = {x: i for i, x in enumerate(linear.variables)}
    points = _test_points(len(column))
    with library.evaluator(model, list(column), points) as evaluator:
        reader = _Reader(model, linear, evaluator, column, points)
        return list(map(reader.read, constraints))


@dataclass(frozen=True)
class _Reader:
    model: Model
    linear: LinearPart
    evaluator: library.Evaluator
    column: dict[int, int]
    points: Floats

    def read(self, constraint: Constraint) -> Quadratic | Declined:
        try:
            return self._read(constraint)
        except Declined as reason:
            return reason.with_traceback(None)

    def _read(self, constraint: Constraint) -> Quadratic:
        if not is_binding(constraint):
            raise Declined(
                "it is marked as modifiable, local, unchecked or unenforced, "
                "so a solution need not satisfy it as it stands"
            )
        values = self.evaluator.values(constraint)
        # The listed terms come quickest, but they can be wrong if a term is written twice.
        terms = self._listed_terms(constraint)
        if terms is None or not self._agree(terms, values):
            terms = expand(constraint)
            if not self._agree(terms, values):
                raise Declined("its terms, as they were read, do not add up to its value")
        products: dict[tuple[int, int], float] = defaultdict(float)
        # Addresses differ from run to run, so they must not decide any order.
        for term, value in terms.items():
            if len(term) == 2:
                x, y = term
                products[(y, x) if (y, x) in products else (x, y)] += value
        lhs, rhs = self.model.getLhs(constraint), self.model.getRhs(constraint)
        return Quadratic(
            {pair: value for pair, value in products.items() if value},
            {term[0]: value for term, value in terms.items() if len(term) == 1 and value},
            float(values[0]),
            self.linear.extended(lhs),
            self.linear.extended(rhs),
            SameNonlinear(constraint, library.expression_stamp(constraint), lhs, rhs),
        )

    def _listed_terms(self, constraint: Constraint) -> Polynomial | None:
        if not self.model.checkQuadraticNonlinear(constraint):
            return None
        bilinear, squares, plain = self.model.getTermsQuadratic(constraint)
        terms: Polynomial = defaultdict(float)
        for variable, square, coefficient in squares:
            terms[variable.ptr(), variable.ptr()] += square
            terms[variable.ptr(),] += coefficient
        for variable, coefficient in plain:
            terms[variable.ptr(),] += coefficient
        for first, second, coefficient in bilinear:
            terms[first.ptr(), second.ptr()] += coefficient
        return terms

    def _agree(self, terms: Polynomial, values: Floats) -> bool:
        """Whether the terms have these values at the points. The first value is the constant."""
        parts = [np.full((len(values), 1), values[0])]
        for degree in (1, 2):
            chosen = [term for term in terms if len(term) == degree]
            columns = [self.column.get(x, -1) for term in chosen for x in term]
            if -1 in columns:
                raise Declined("it holds a negated or deleted variable")
            factors = self.points[:, columns].reshape(len(values), len(chosen), degree)
            parts.append(factors.prod(axis=2) * [terms[term] for term in chosen])
        table = np.hstack(parts)
        error = np.abs(table.sum(axis=1) - values)
        return bool((error <= _ROUNDING * np.abs(table).sum(axis=1)).all())


def _test_points(size: int) -> Floats:
    """The origin, which shows the constant, then points of three scales."""
    random = np.random.default_rng(0)
    points = random.uniform(0.5, 1.5, (4, size)) * random.choice([-1.0, 1.0], (4, size))
    return points * np.array([[0.0], [1e-3], [1.0], [1e3]])
