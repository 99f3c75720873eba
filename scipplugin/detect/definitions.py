"""Auxiliary variables that equality rows define in terms of switched ones, as in w = Fy."""

from collections import defaultdict
from typing import NamedTuple

from scipplugin.detect.bounds import Bounds
from scipplugin.detect.facts import Proof
from scipplugin.detect.links import Links
from scipplugin.detect.rows import SMALLEST_COEFFICIENT, LinearPart, Row

# The handler keeps a matrix that is not diagonal in dense form.
LARGEST_DENSE = 2000


class Affine(NamedTuple):
    """Σ terms[x] · x + constant."""

    terms: dict[int, float]
    constant: float
    proof: Proof


class Definitions:
    """Any equality row gives a valid substitution. The rules here only pick the useful ones."""

    def __init__(self, linear: LinearPart, bounds: Bounds, links: Links) -> None:
        self._linear = linear
        self._bounds = bounds
        self._links = links
        self._found: dict[int, Affine] = {}
        self._spent: set[Row] = set()
        self._always_on: dict[Row, int] = {}
        self._candidates: dict[int, list[Row]] = {}

    def of(self, w: int) -> Affine | None:
        """Return w as a function of variables of which at least one is switched."""
        return self._define(w, nested=False)

    def among(self, w: int, parts: set[int]) -> Affine | None:
        """Return w as a function of `parts` alone, which need not be switched."""
        for row in self._defining_rows(w):
            if row.terms.keys() - parts == {w}:
                pivot = row.terms[w]
                terms = {x: -value / pivot for x, value in row.terms.items() if x != w}
                return Affine(terms, row.rhs / pivot, (row.fact,))
        return None

    def switched_neighbour(self, w: int) -> int | None:
        """Return a switched variable that shares an equality row with w."""
        for row in self._linear.rows_of(w):
            if row.lhs == row.rhs and len(row.terms) <= LARGEST_DENSE:
                for x in row.terms:
                    if x != w and self._links.switches(x, through_equations=False):
                        return x
        return None

    def _define(self, w: int, nested: bool) -> Affine | None:
        if nested and self._links.switches(w):
            return None
        if w in self._found:
            return self._found[w]
        for row in self._defining_rows(w):
            if nested and self._count_always_on(row) > 1:
                break
            if row not in self._spent:
                self._spent.add(row)
                if definition := self._solved_for(w, row):
                    self._found[w] = definition
                    return definition
        return None

    def _defining_rows(self, w: int) -> list[Row]:
        if w not in self._candidates:
            rows = [row for row in self._linear.rows_of(w) if len(row.terms) > 1]
            # A bounded variable that other rows use too is a quantity in its own right, such as
            # a holding that is its old value plus the trades. Its zero is not theirs.
            may_shift = len(rows) == 1 or self._bounds.is_free(w)
            if self._links.switches(w, through_equations=False) or self._bounds.binary(w):
                rows = []
            usable = (
                row
                for row in rows
                if row.lhs == row.rhs
                and (row.rhs == 0 or may_shift)
                and abs(row.terms[w]) >= SMALLEST_COEFFICIENT
                and len(row.terms) <= LARGEST_DENSE + 1
            )
            self._candidates[w] = sorted(usable, key=self._count_always_on)
        return self._candidates[w]

    def _count_always_on(self, row: Row) -> int:
        if row not in self._always_on:
            self._always_on[row] = sum(
                not (self._links.switches(x) or self._bounds.fixed(x)) for x in row.terms
            )
        return self._always_on[row]

    def _solved_for(self, w: int, row: Row) -> Affine | None:
        pivot = row.terms[w]
        terms: dict[int, float] = defaultdict(float)
        constant = row.rhs / pivot
        proofs: list[Proof] = [(row.fact,)]
        for x, coefficient in row.terms.items():
            if x == w:
                continue
            weight = -coefficient / pivot
            if fixed := self._bounds.fixed(x):
                constant += weight * fixed.value
                proofs.append(fixed.proof)
            elif (inner := self._define(x, nested=True)) and w not in inner.terms:
                for y, value in inner.terms.items():
                    terms[y] += weight * value
                constant += weight * inner.constant
                proofs.append(inner.proof)
            else:
                terms[x] += weight
        if len(terms) > LARGEST_DENSE or not any(map(self._links.switches, terms)):
            return None
        return Affine(dict(terms), constant, tuple(proofs))
