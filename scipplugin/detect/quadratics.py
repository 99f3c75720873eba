"""Reads the terms of quadratic constraints, and checks each reading against SCIP's values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pyscipopt import Constraint, Model

from scipplugin._checks import Floats
from scipplugin.detect import library
from scipplugin.detect.facts import SameNonlinear, is_binding
from scipplugin.detect.report import Declined
from scipplugin.detect.rows import LinearPart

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
    readings: list[Quadratic | Declined] = []
    with library.evaluator(model, list(column), points) as evaluator:
        for constraint in constraints:
            try:
                products, terms = _terms(model, linear, constraint)
                values = evaluator.values(constraint)
                _require_same_values(products, terms, values, column, points)
            except Declined as reason:
                readings.append(reason.with_traceback(None))
                continue
            sides = model.getLhs(constraint), model.getRhs(constraint)
            fact = SameNonlinear(constraint, library.expression_stamp(constraint), *sides)
            lhs, rhs = map(linear.extended, sides)
            readings.append(Quadratic(products, terms, float(values[0]), lhs, rhs, fact))
    return readings


def _test_points(size: int) -> Floats:
    """The origin, which shows the constant, then points of three scales."""
    random = np.random.default_rng(0)
    points = random.uniform(0.5, 1.5, (4, size)) * random.choice([-1.0, 1.0], (4, size))
    return points * np.array([[0.0], [1e-3], [1.0], [1e3]])


def _terms(
    model: Model, linear: LinearPart, constraint: Constraint
) -> tuple[dict[tuple[int, int], float], dict[int, float]]:
    if not is_binding(constraint):
        raise Declined(
            "it is marked as modifiable, local, unchecked or unenforced, "
            "so a solution need not satisfy it as it stands"
        )
    if not model.checkQuadraticNonlinear(constraint):
        raise Declined(
            "it is not a sum of squares, products and linear terms; "
            "if it is a quadratic or the root of one, multiply it out"
        )
    bilinear, squares, plain = model.getTermsQuadratic(constraint)
    products: dict[tuple[int, int], float] = defaultdict(float)
    terms: dict[int, float] = defaultdict(float)
    for variable, square, coefficient in squares:
        products[variable.ptr(), variable.ptr()] += square
        terms[variable.ptr()] += coefficient
    for variable, coefficient in plain:
        terms[variable.ptr()] += coefficient
    # Addresses differ from run to run, so they must not decide any order.
    for first, second, coefficient in bilinear:
        x, y = first.ptr(), second.ptr()
        products[(y, x) if (y, x) in products else (x, y)] += coefficient
    if not terms.keys() <= linear.variables.keys():
        raise Declined("it holds a negated or deleted variable")
    return (
        {pair: value for pair, value in products.items() if value},
        {x: value for x, value in terms.items() if value},
    )


def _require_same_values(
    products: dict[tuple[int, int], float],
    terms: dict[int, float],
    values: Floats,
    column: dict[int, int],
    points: Floats,
) -> None:
    first, second = ([column[pair[k]] for pair in products] for k in (0, 1))
    with np.errstate(all="ignore"):
        parts = np.hstack(
            [
                points[:, first] * points[:, second] * list(products.values()),
                points[:, [column[x] for x in terms]] * list(terms.values()),
                np.full((len(points), 1), values[0]),
            ]
        )
        agree = np.abs(parts.sum(axis=1) - values) <= _ROUNDING * np.abs(parts).sum(axis=1)
    if not agree.all():
        raise Declined(
            "the terms that SCIP lists for it do not add up to its value; "
            "write it with each square, product and variable once"
        )
