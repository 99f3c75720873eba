"""Bounds on variables, from their own bounds and from single rows, each with its proof."""

import math
from typing import NamedTuple

from scipplugin.detect.facts import Binary, Bounded, Integral, Proof, own_bound
from scipplugin.detect.rows import SIGNS, LinearPart, Row
from scipplugin.handler.original.arguments import is_zero_one

# Up to this length, a proof from a row names only the bounds that it needs.
_SHORT_ROW = 8
# Rounding a bound on an integer leaves this much room, which is more than SCIP's tolerance.
_INTEGER_MARGIN = 1e-4


class Limit(NamedTuple):
    value: float
    proof: Proof


_NO_LIMIT = Limit(math.inf, ())


class Bounds:
    """Upper limits on sign · x. Everything is computed on demand, and once."""

    def __init__(self, linear: LinearPart) -> None:
        self._linear = linear
        self._stated: dict[tuple[int, int], Limit] = {}
        self._implied: dict[tuple[int, int], Limit] = {}
        self._fixed: dict[int, Limit | None] = {}
        self._binary: dict[int, Proof | None] = {}
        self._activities: dict[tuple[Row, int], _LeastActivity] = {}

    def stated(self, x: int, sign: int) -> Limit:
        """Return the best limit from the bounds of x and the rows that hold x alone."""
        if (best := self._stated.get((x, sign))) is None:
            variable = self._linear.variables[x]
            value = self._linear.extended(own_bound(variable, sign))
            best = Limit(value, (Bounded(variable, sign, value),))
            for row in self._linear.rows_of(x):
                if len(row.terms) == 1 and (side := row.side_limiting(x, sign)):
                    value = row.limit(side) / abs(row.terms[x])
                    if value < best.value:
                        best = Limit(value, (row.fact,))
            self._stated[x, sign] = best
        return best

    def implied(self, x: int, sign: int) -> Limit:
        """Return the best limit from any one row and the stated limits of its other variables."""
        if (best := self._implied.get((x, sign))) is None:
            best = self.stated(x, sign)
            for row in self._linear.rows_of(x):
                if len(row.terms) > 1 and (side := row.side_limiting(x, sign)):
                    room = self.room(row, side, {x: 0.0})
                    if (value := room.value / abs(row.terms[x])) < best.value:
                        best = Limit(value, room.proof)
            self._implied[x, sign] = best
        return best

    def at_most(self, x: int, sign: int, limit: float) -> Proof | None:
        """Return a proof of sign · x ≤ limit, if one is found."""
        for source in (self.stated, self.implied):
            if (found := source(x, sign)).value <= limit:
                return found.proof
        return None

    def fixed(self, x: int) -> Limit | None:
        """Return the value that its limits, or an equation with fixed variables, give to x."""
        if x not in self._fixed:
            self._fixed[x] = self._prove_fixed(x)
        return self._fixed[x]

    def is_free(self, x: int) -> bool:
        return all(self.stated(x, sign).value == math.inf for sign in SIGNS)

    def binary(self, z: int) -> Proof | None:
        """Return a proof that z is 0 or 1, if one is found."""
        if z not in self._binary:
            self._binary[z] = self._prove_binary(z)
        return self._binary[z]

    def room(self, row: Row, side: int, given: dict[int, float]) -> Limit:
        """Return the most slack that one side of a row can have at the given values."""
        if len(row.terms) == len(given):
            taken = [-side * row.terms[x] * value for x, value in given.items()]
            return Limit(math.fsum([row.limit(side), *taken]), (row.fact,))
        if (activity := self._activities.get((row, side))) is None:
            limits = {x: self.stated(x, -1 if side * a > 0 else 1) for x, a in row.terms.items()}
            activity = self._activities[row, side] = _LeastActivity(row, limits)
        return activity.room(side, given)

    def _prove_fixed(self, x: int) -> Limit | None:
        if stated := self._stated_value(x):
            return stated
        for row in self._linear.rows_of(x):
            if row.lhs == row.rhs and len(row.terms) <= _SHORT_ROW and row.side_limiting(x, 1):
                others = [(a, self._stated_value(y)) for y, a in row.terms.items() if y != x]
                known = [(a, fixed) for a, fixed in others if fixed]
                if len(known) == len(others):
                    rest = math.fsum([row.rhs, *(-a * fixed.value for a, fixed in known)])
                    proof: Proof = (row.fact, *(fixed.proof for _, fixed in known))
                    return Limit(rest / row.terms[x], proof)
        return None

    def _stated_value(self, x: int) -> Limit | None:
        upper, lower = self.stated(x, 1), self.stated(x, -1)
        if upper.value == -lower.value and math.isfinite(upper.value):
            return Limit(upper.value, (upper.proof, lower.proof))
        return None

    def _prove_binary(self, z: int) -> Proof | None:
        variable = self._linear.variables[z]
        if not variable.isNonImpliedIntegral():
            return None
        if is_zero_one(variable):
            return (Binary(variable),)
        upper = self.at_most(z, 1, 2 - _INTEGER_MARGIN)
        lower = self.at_most(z, -1, 1 - _INTEGER_MARGIN)
        return None if upper is None or lower is None else (Integral(variable), upper, lower)


class _LeastActivity:
    """The least value of one side of a row, from which any few terms can be taken out again."""

    def __init__(self, row: Row, limits: dict[int, Limit]) -> None:
        self._row = row
        self._limits = limits
        self._least = {x: -abs(row.terms[x]) * limit.value for x, limit in limits.items()}
        finite = list(filter(math.isfinite, self._least.values()))
        self._unbounded = {x for x, least in self._least.items() if not math.isfinite(least)}
        # With the rounding error kept, a large term that is taken out leaves no trace.
        total = math.fsum(finite)
        self._negated_total = [-total, -math.fsum([*finite, -total])]
        self._all_bounds = tuple(limit.proof for limit in limits.values())

    def room(self, side: int, given: dict[int, float]) -> Limit:
        if len(self._unbounded) > len(given) or not self._unbounded <= given.keys():
            return _NO_LIMIT
        row = self._row
        released = [self._least[x] for x in given if x not in self._unbounded]
        taken = [-side * row.terms[x] * value for x, value in given.items()]
        room = math.fsum([row.limit(side), *self._negated_total, *released, *taken])
        bounds = self._all_bounds
        if len(bounds) <= _SHORT_ROW:
            bounds = tuple(limit.proof for x, limit in self._limits.items() if x not in given)
        return Limit(room, (row.fact, bounds))
