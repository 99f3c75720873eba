"""Decides which nonlinear constraints of a snapshot have the handler's form."""

import math
from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np

from scipplugin.detect.aliases import find_aliases
from scipplugin.detect.cones import Cone, Linear, as_cone, rotated
from scipplugin.detect.definitions import Definitions
from scipplugin.detect.inequality import (
    Inequality,
    convex_inequality,
    is_squared_norm,
    substituted,
    with_square,
)
from scipplugin.detect.links import Links, Switch
from scipplugin.detect.quadratics import Quadratic, Quadratics
from scipplugin.detect.report import Declined
from scipplugin.detect.rows import LinearPart
from scipplugin.detect.snapshot import Snapshot

# Beyond this, products of coefficients overflow.
_LARGEST_COEFFICIENT = 1e150
# How many variables are looked at to explain why none is switched.
_MOST_SUSPECTS = 20
_FEW_OFF_VALUES = 0.1


class Finding(NamedTuple):
    """A convex constraint: the inequality, with the square of any radius added to its limit.

    Attributes
    ----------
    switches : one for each y.
    is_exact : False if the constraint is an equality, of which this is the convex side.
    substituted : how many auxiliary variables were replaced.
    reason : why there is nothing to strengthen, if so. The search still needs to know it.
    """

    inequality: Inequality
    radius: Linear | None
    switches: list[Switch | None]
    is_exact: bool
    substituted: int
    reason: str | None

    def states_the_same(self, other: "Finding") -> bool:
        mine, theirs = self.inequality, other.inequality
        return (
            (mine.y, mine.linear, mine.limit) == (theirs.y, theirs.linear, theirs.limit)
            and np.array_equal(mine.matrix, theirs.matrix)
            and (self.radius, self.switches) == (other.radius, other.switches)
        )


def recognise(snapshot: Snapshot, name: Callable[[int], str]) -> dict[int, Finding | str]:
    """Return a finding, or why there is none, for each nonlinear constraint that is no link."""
    recogniser = _Recogniser(snapshot, name)
    verdicts: dict[int, Finding | str] = {}
    for i in range(len(snapshot.nonlinear.addresses)):
        if i not in recogniser.links.products:
            try:
                verdicts[i] = recogniser.finding(i)
            except Declined as reason:
                verdicts[i] = str(reason)
    return verdicts


class _Recogniser:
    def __init__(self, snapshot: Snapshot, name: Callable[[int], str]) -> None:
        self._name = name
        self._nonlinear = nonlinear = snapshot.nonlinear
        self._linear = LinearPart(snapshot)
        self.links = Links(snapshot, self._linear)
        self._definitions = Definitions(self._linear, self.links)
        aliases, terms = find_aliases(self._linear, self.links.is_declared), nonlinear.terms
        squared = terms.where((terms.first == terms.second) & aliases.is_alias[terms.first])
        self._aliased = np.bincount(squared.owner, minlength=len(nonlinear.addresses)).tolist()
        with np.errstate(over="ignore", invalid="ignore"):
            terms = terms.replaced(aliases.variable, aliases.slope, aliases.shift)
            self._polynomials = Quadratics(terms, snapshot.size)
        self._too_large = set(terms.owner[~(np.abs(terms.value) < _LARGEST_COEFFICIENT)].tolist())
        self._sides = list(zip(nonlinear.lower.tolist(), nonlinear.upper.tolist(), strict=True))

    def finding(self, i: int) -> Finding:
        """Return the constraint's form, or raise `Declined`."""
        if i in self._nonlinear.unread:
            raise Declined(self._nonlinear.unread[i])
        lower, upper = self._sides[i]
        if lower == -math.inf and upper == math.inf:
            raise Declined("it has no finite side")
        quadratic = self._polynomials[i]
        weight, inner = self._nonlinear.roots.get(i, (0.0, -1))
        if i in self._too_large or inner in self._too_large:
            raise Declined("its coefficients overflow")
        sign = 1 if upper < math.inf else -1
        if lower > -math.inf and upper < math.inf:
            sign = 1 if (weight or sum(quadratic.squares.values())) >= 0 else -1
        constant = quadratic.constant - (upper if sign > 0 else lower)
        quadratic = Quadratic(*quadratic[:3], constant).times(sign)
        radius, cone = None, None
        if weight:
            own, radius = self._under_root(quadratic, sign * weight, self._polynomials[inner])
        else:
            own, cone = self._convex_part(quadratic)
        if lower > -math.inf and upper < math.inf:
            self._require_pushed(lower == upper, quadratic.linear, own)
        definitions = self._definitions.for_members(own.y, own.matrix.ndim == 1)
        if not (reason := self._why_not_switched(own.y, definitions)) and definitions:
            own = substituted(own, definitions)
            if not (np.isfinite(own.matrix).all() and math.isfinite(own.limit)):
                raise Declined("its coefficients overflow")
        switches = self._switches(own.y)
        if not (reason or any(switches)):
            reason = "its switched variables cancel out"
        if cone:
            own, radius = self._with_right_side(own, cone, switches)
        _require_room(own, radius)
        switches = [*switches, *[None] * (len(own.y) - len(switches))]
        if reason:
            return Finding(own, radius, [None] * len(own.y), lower != upper, 0, reason)
        count = len(definitions) + self._aliased[i]
        return Finding(own, radius, switches, lower != upper, count, None)

    def _switches(self, y: list[int]) -> list[Switch | None]:
        switches = list(map(self.links.switch, y))
        # One off value other than zero costs the whole form its cuts in the LP.
        shifted = [i for i, switch in enumerate(switches) if switch and switch.value]
        if len(shifted) < _FEW_OFF_VALUES * (len(y) - switches.count(None)):
            for i in shifted:
                switches[i] = None
        return switches

    def _convex_part(self, quadratic: Quadratic) -> tuple[Inequality, Cone | None]:
        if not (quadratic.squares or quadratic.products):
            raise Declined("it is linear once fixed variables and other names are replaced")
        if not (cone := as_cone(quadratic, self._linear, self._name)):
            if (
                (pairs := quadratic.products)
                and not quadratic.squares
                and self._linear.is_binary[np.append(*pairs[:2])].all()
            ):
                raise Declined("it multiplies binaries only, which SCIP linearises")
            return convex_inequality(quadratic, self._name), None
        own = convex_inequality(cone.rest, self._name)
        if not is_squared_norm(own):
            raise Declined(
                "its function is not convex, and it is no cone: its left side can be negative"
            )
        return own, cone

    def _under_root(
        self, outer: Quadratic, weight: float, inner: Quadratic
    ) -> tuple[Inequality, Linear | None]:
        """Square outer + weight · √inner ≤ 0."""
        if outer.squares or outer.products:
            raise Declined(
                "it has both a square root and quadratic terms; give the root a variable"
            )
        if not (inner.squares or inner.products):
            raise Declined("it is not quadratic: it has the square root of a linear expression")
        own = convex_inequality(inner, self._name)
        if not is_squared_norm(own):
            raise Declined("its square root is not a norm: the expression under it can be negative")
        if weight < 0:
            raise Declined("it is not convex: it bounds a norm from below")
        bound = outer.times(-1 / weight)
        if bound.linear:
            return own, Linear(bound.linear, bound.constant)
        if bound.constant < 0:
            raise Declined(f"no point satisfies it: a norm must be {bound.constant:g} or less")
        return own._replace(limit=own.limit + bound.constant**2), None

    def _with_right_side(
        self, own: Inequality, cone: Cone, switches: list[Switch | None]
    ) -> tuple[Inequality, Linear | None]:
        """Return the cone as a plain one, or with no radius if it is a perspective."""
        if cone.first == cone.second:
            return own, cone.first.times(math.sqrt(cone.weight))
        for z, t in ((cone.first, cone.second), (cone.second, cone.first)):
            # Where z is 0 the links make y'Qy zero too, so y'Qy ≤ z·t says y'Qy ≤ t.
            off = z.slope < 0
            if (
                z.constant == off
                and not (own.linear or own.limit)
                and all(s and s[:2] == ((2 * z.x + off,), 0) for s in switches)
                and switches
            ):
                side = t.times(-cone.weight)
                return Inequality(own.y, own.matrix, side.terms, 0.0 - side.constant), None
        difference, radius = rotated(cone, self._linear)
        return with_square(own, *difference), radius

    def _require_pushed(self, is_equality: bool, linear: dict[int, float], own: Inequality) -> None:
        """Only where the objective drives a variable against it is one side as good as both."""
        if not is_equality:
            raise Declined("it has two sides; write the convex side as a constraint of its own")
        members = set(own.y)
        if not any(
            value * self._push(x) < 0
            for x, value in linear.items()
            if x not in members and not self._linear.is_integer[x]
        ):
            raise Declined(
                "it is an equality, which is not convex, and does not define a cost that the "
                "objective minimises; if one side is enough, write it as an inequality"
            )

    def _push(self, x: int) -> float:
        """Return the cost of x, also if an equation passes it to a variable such as objvar."""
        linear = self._linear
        push = linear.cost.item(x)
        for row in map(linear.row, linear.equations_of(x)):
            takes = (linear.uses[row.columns] == 1) & (row.columns != x)
            prices = linear.cost[row.columns[takes]] / row.values[takes]
            if np.count_nonzero(prices) == 1:
                push -= prices.sum() * row.values[row.columns == x].item()
        return push

    def _why_not_switched(self, y: list[int], defined: Container[int]) -> str | None:
        links, name, is_binary = self.links, self._name, self._linear.is_binary
        if any(map(links.has_own_switch, y)):
            return None
        always_on = [x for x in y if x not in defined and not links.switch(x)]
        if y and 2 * len(always_on) <= len(y):
            return None
        if not y:
            return "it bounds a product from below, and has no square for a binary to switch off"
        if not (always_on := [x for x in always_on if not is_binary[x]]):
            return "the variables that it squares are binary, so SCIP's linearisation is stronger"
        for x in always_on[:_MOST_SUSPECTS]:
            if (other := self._definitions.switched_neighbour(x)) is not None:
                return (
                    f"the binaries switch other variables, such as {name(other)!r}, "
                    f"not the quadratic's own, such as {name(x)!r}"
                )
            if sides := links.sides_held_to_zero(x):
                fault = "from one side only" if sides == 1 else "from each side by other conditions"
                return f"no binary switches its variables off: {name(x)!r} is held to zero {fault}"
        return (
            "no binary switches its variables off: "
            f"no constraint was found that forces {name(always_on[0])!r}, for one, to one value"
        )


def _require_room(inequality: Inequality, radius: Linear | None) -> None:
    if inequality.linear or radius or inequality.limit > 0:
        return
    if inequality.limit < 0:
        raise Declined(
            f"no point satisfies it: its squares must sum to {inequality.limit:g} or less"
        )
    raise Declined("its right-hand side is zero, which leaves nothing to cut")
