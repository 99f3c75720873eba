"""Proves that a variable is zero wherever a binary has one of its two values."""

import heapq
import math
from collections import defaultdict
from enum import Enum, auto
from typing import NamedTuple

from pyscipopt import Constraint, Model, Variable

from scipplugin.detect.bounds import Bounds
from scipplugin.detect.facts import Present, Proof, is_binding
from scipplugin.detect.quadratics import Quadratic
from scipplugin.detect.rows import SIGNS, SMALLEST_COEFFICIENT, LinearPart, Row

# The longest row through which a link is passed on, as in x = long − short.
_LONGEST_CHAINED_ROW = 4


class Switch(NamedTuple):
    """The condition binary = off."""

    binary: int
    off: int


class Route(Enum):
    """Through which rows a link may be passed on from other variables."""

    DIRECT = auto()
    INEQUALITIES = auto()
    ANY_ROWS = auto()


Proofs = dict[Switch, Proof]
_ROUTES = tuple(Route)


class Links:
    """Finds the switches of variables.

    Zero has two halves, x ≤ 0 and −x ≤ 0. Each may come from a bound or from a constraint.
    """

    def __init__(self, linear: LinearPart, bounds: Bounds) -> None:
        self._linear = linear
        self._bounds = bounds
        self._declared: dict[tuple[int, int], Proofs] = defaultdict(dict)
        self._direct: dict[tuple[int, int], Proofs] = {}
        self._switches: dict[int, tuple[Route, Proofs]] = {}
        self._candidates: dict[Row, list[int]] = {}

    def add_indicator(self, model: Model, constraint: Constraint) -> None:
        """An indicator constraint only switches its slack. Its row passes that on."""
        if is_binding(constraint) and (members := model.getConsVars(constraint)):
            self._declare_exclusion(constraint, members[0], model.getSlackVarIndicator(constraint))

    def add_sos1(self, model: Model, constraint: Constraint) -> None:
        if is_binding(constraint) and len(members := model.getConsVars(constraint) or []) == 2:
            for one, other in (members, members[::-1]):
                self._declare_exclusion(constraint, one, other, SIGNS)

    def add_product(self, quadratic: Quadratic) -> bool:
        """Take in a constraint such as x(1 − z) = 0, and return whether it is a link."""
        if len(quadratic.products) != 1:
            return False
        [(pair, product)] = quadratic.products.items()
        if pair[0] == pair[1] or not quadratic.linear.keys() <= set(pair):
            return False
        is_link = False
        for x, z in (pair, pair[::-1]):
            if (binary := self._bounds.binary(z)) is None:
                continue
            for off in (0, 1):
                slope = quadratic.linear.get(x, 0.0) + product * off
                rest = [quadratic.constant, quadratic.linear.get(z, 0.0) * off]
                for side, limit in ((1, quadratic.rhs), (-1, quadratic.lhs)):
                    if (
                        abs(slope) >= SMALLEST_COEFFICIENT
                        and side * math.fsum([*rest, -limit]) >= 0
                    ):
                        sign = side if slope > 0 else -side
                        self._declared[x, sign][Switch(z, off)] = (quadratic.fact, binary)
                        is_link = True
        return is_link

    def switches(self, x: int, through_equations: bool = True) -> Proofs:
        """Return the conditions under which x is zero."""
        if x not in self._switches:
            self._switches[x] = self._find_switches(x)
        route, found = self._switches[x]
        return found if through_equations or route != Route.ANY_ROWS else {}

    def is_half_linked(self, x: int) -> bool:
        return any(self._half(x, sign, Route.INEQUALITIES) for sign in SIGNS)

    def _declare_exclusion(
        self, constraint: Constraint, one: Variable, x: Variable, signs: tuple[int, ...] = (1,)
    ) -> None:
        """Note that sign · x ≤ 0 where `one`, which may be negated, is 1."""
        if (resolved := self._linear.resolve(one)) is None:
            return
        z, slope, constant = resolved
        off = (1 - constant) / slope
        if off in (0, 1) and (binary := self._bounds.binary(z)):
            for sign in signs:
                self._declared[x.ptr(), sign][Switch(z, int(off))] = (Present(constraint), binary)

    def _find_switches(self, x: int) -> tuple[Route, Proofs]:
        found: Proofs = {}
        # SCIP linearises products of binaries, which is better than any cut of ours.
        if self._bounds.binary(x):
            return Route.DIRECT, found
        for route in _ROUTES:
            upper, lower = self._half(x, 1, route), self._half(x, -1, route)
            for switch in upper | lower:
                above = upper.get(switch) or self._bounds.at_most(x, 1, 0)
                below = lower.get(switch) or self._bounds.at_most(x, -1, 0)
                if above and below:
                    found[switch] = above, below
            if found:
                break
        return route, found

    def _half(self, x: int, sign: int, route: Route) -> Proofs:
        """Return the conditions under which sign · x ≤ 0."""
        if route == Route.DIRECT:
            return self._direct_half(x, sign)
        found = dict(self._direct_half(x, sign))
        for row in self._linear.rows_of(x):
            if (
                len(row.terms) <= _LONGEST_CHAINED_ROW
                and (route == Route.ANY_ROWS or row.lhs != row.rhs)
                and (side := row.side_limiting(x, sign))
                and row.limit(side) <= 0
            ):
                for switch, proof in self._passed_on(row, side, x).items():
                    found.setdefault(switch, proof)
        return found

    def _passed_on(self, row: Row, side: int, x: int) -> Proofs:
        """Return the conditions under which no term of the row, that of x apart, is negative."""
        always: list[Proof] = [(row.fact,)]
        conditional: list[Proofs] = []
        for other, coefficient in row.terms.items():
            if other != x:
                sign = -1 if side * coefficient > 0 else 1
                if (limit := self._bounds.stated(other, sign)).value <= 0:
                    always.append(limit.proof)
                else:
                    conditional.append(self._direct_half(other, sign))
        return {
            switch: (*always, *(proofs[switch] for proofs in conditional))
            for switch in min(conditional, key=len, default={})
            if switch.binary != x and all(switch in proofs for proofs in conditional)
        }

    def _direct_half(self, x: int, sign: int) -> Proofs:
        if (found := self._direct.get((x, sign))) is None:
            found = self._direct[x, sign] = dict(self._declared.get((x, sign), {}))
            for row in self._linear.rows_of(x):
                if not (side := row.side_limiting(x, sign)):
                    continue
                for z in self._binaries_of(row):
                    switch = Switch(z, int(side * row.terms[z] > 0))
                    if z == x or switch in found:
                        continue
                    # Exactly: next to a large M, any tolerance would hide a real offset.
                    room = self._bounds.room(row, side, {x: 0.0, z: switch.off})
                    if room.value <= 0:
                        found[switch] = (room.proof, self._bounds.binary(z) or ())
        return found

    def _binaries_of(self, row: Row) -> list[int]:
        """Return the two with the largest coefficients, which keeps long rows cheap."""
        if (found := self._candidates.get(row)) is None:
            found = list(filter(self._bounds.binary, row.terms))
            if len(found) > 2:
                found = heapq.nlargest(2, found, key=lambda z: abs(row.terms[z]))
            self._candidates[row] = found
        return found
