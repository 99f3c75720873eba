"""Takes the t² or u·v out of a quadratic that bounds a squared norm by it."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipplugin.detect.quadratics import Products, Quadratic
from scipplugin.detect.report import Declined
from scipplugin.detect.rows import LinearPart

_ROUNDING = 1e-13


class Linear(NamedTuple):
    """Σ terms[x] · x + constant."""

    terms: dict[int, float]
    constant: float


class Factor(NamedTuple):
    """slope · x + constant, which the model keeps at or above zero."""

    x: int
    slope: float
    constant: float

    def times(self, weight: float) -> Linear:
        return Linear({self.x: weight * self.slope}, weight * self.constant)


class Cone(NamedTuple):
    """rest ≤ weight · first · second. A plain cone has the same factor twice."""

    rest: Quadratic
    weight: float
    first: Factor
    second: Factor


def as_cone(quadratic: Quadratic, linear: LinearPart, name: Callable[[int], str]) -> Cone | None:
    """Split quadratic ≤ 0, if one square or one product is all that may keep it from convexity."""
    squares, products, own, constant = quadratic
    if not products and (not squares or min(squares.values()) > 0):
        return None
    negative = [x for x, value in squares.items() if value < 0]
    if len(negative) == 1 and len(squares) > 1:
        [u] = [v] = negative
        if products and (u in products.first or u in products.second):
            return None
        weight = -squares[u]
        squares = {x: value for x, value in squares.items() if x != u}
        shifts = [own.get(u, 0.0) / (-2 * weight)] * 2
    elif products and not negative and (i := _lone_product(products, squares)) is not None:
        u, v, weight = products.first.item(i), products.second.item(i), -products.value.item(i)
        others = [j for j in range(len(products.value)) if j != i]
        left, right, values = products
        products = Products(left[others], right[others], values[others]) if others else None
        # A factor that has a square too keeps its linear term there.
        shifts = [0.0 if x in squares else own.get(x, 0.0) / -weight for x in (v, u)]
    else:
        return None
    own = {x: value for x, value in own.items() if x in squares or x not in (u, v)}
    completed = weight * shifts[0] * shifts[1]
    constant += completed
    if abs(constant) <= _ROUNDING * abs(completed):
        constant = 0.0
    if constant < 0 or not own.keys() <= squares.keys() or not (squares or constant):
        return None
    first, second = _factor(u, shifts[0], linear), _factor(v, shifts[1], linear)
    if first is None or second is None:
        raise Declined(
            f"it is a cone only where {name(v if first else u)!r} keeps one sign, "
            "and no bound or single row says that it does"
        )
    if (weight := weight * first.slope * second.slope) < 0:
        return None
    return Cone(Quadratic(squares, products, own, constant), weight, first, second)


def rotated(cone: Cone, linear: LinearPart) -> tuple[Linear, Linear]:
    """Return d and r with r² − d² as the cone's right side. Bounds give the factors one size."""
    u, v = cone.first, cone.second
    reach = [linear.implied.item(2 * f.x + (f.slope < 0)) + f.constant for f in (u, v)]
    balance = math.sqrt(reach[1] / reach[0]) if 0 < min(reach) <= max(reach) < math.inf else 1.0
    a, b = math.sqrt(cone.weight) / 2 * balance, math.sqrt(cone.weight) / 2 / balance
    difference, total = (
        Linear({u.x: a * u.slope, v.x: c * v.slope}, a * u.constant + c * v.constant)
        for c in (-b, b)
    )
    return difference, total


def _lone_product(products: Products, squares: dict[int, float]) -> int | None:
    """Return the position of the only product with a variable that has no square."""
    pairs = enumerate(zip(products.first.tolist(), products.second.tolist(), strict=True))
    lone = [i for i, (x, y) in pairs if x not in squares or y not in squares]
    return lone[0] if len(lone) == 1 else None


def _factor(x: int, shift: float, linear: LinearPart) -> Factor | None:
    """Return whichever of ±(x + shift) is never negative."""
    for sign in (1.0, -1.0):
        if linear.implied[2 * x + (sign > 0)] <= sign * shift + _ROUNDING * abs(shift):
            return Factor(x, sign, sign * shift)
    return None
