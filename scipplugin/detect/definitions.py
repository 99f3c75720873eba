"""Auxiliary variables that equality rows define in terms of switched ones, as in w = Fy."""

from typing import NamedTuple

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.detect.links import Links
from scipplugin.detect.rows import LinearPart

# The handler keeps a matrix that is not diagonal in dense form.
LARGEST_DENSE = 2000
# With more variables than this left as they are, a sum of squares is better than its expansion.
_LARGEST_EXPANDED = 200
_DEEPEST_NESTING = 50


class Affine(NamedTuple):
    """values · v[columns] + constant."""

    columns: Ints
    values: Floats
    constant: float


class Definitions:
    """Any equality row gives a valid substitution. The rules here only pick the useful ones."""

    def __init__(self, linear: LinearPart, links: Links) -> None:
        self._linear = linear
        self._links = links
        self._found: dict[int, Affine] = {}
        self._spent: set[int] = set()
        self._always_on: dict[int, list[int]] = {}
        self._candidates: dict[int, list[int]] = {}

    def for_members(self, members: list[int], is_diagonal: bool) -> dict[int, Affine]:
        """Return the definitions to substitute in a quadratic of these variables."""
        links, linear = self._links, self._linear
        # A variable with one row is what that row defines, so it has the first claim on it.
        open_members = sorted((w for w in members if not links.is_direct[w]), key=linear.uses.item)
        most_kept = _LARGEST_EXPANDED if is_diagonal else len(members)
        if len(members) - len(open_members) > most_kept:
            return {}
        found = {w: each for w in open_members if (each := self._define(w, 0))}
        if not found:
            return found
        # If x = long − short is switched as it stands, replacing it would only make the matrix
        # singular. But so would keeping it, if its parts are in the form as well.
        named, uses = np.unique(
            np.concatenate([members, *(each.columns for each in found.values())]),
            return_counts=True,
        )
        shared = set(named[uses > 1].tolist())
        found = {
            w: each
            for w, each in found.items()
            if not links.switch(w) or not shared.isdisjoint(each.columns.tolist())
        }
        if not found or len(members) - len(found) > most_kept:
            return {}
        parts = set(np.unique(np.concatenate([each.columns for each in found.values()])).tolist())
        if not any(map(links.switch, parts.difference(members))):
            # Nothing new comes to light: this is a factor model, or a budget row.
            return {w: each for w, each in found.items() if not each.constant or linear.is_free(w)}
        # The last rows of a triangular factor may hold always-on variables only. Keeping their w
        # beside those variables would make the matrix singular.
        parts = {x for x in parts if not links.switch(x)}
        for w in members:
            if w not in found and not links.switch(w):
                for i in self._defining_rows(w):
                    if parts.issuperset((each := self._solved(i, w)).columns.tolist()):
                        found[w] = each
                        break
        return found

    def switched_neighbour(self, w: int) -> int | None:
        """Return a switched variable that shares an equality row with w."""
        for i in self._linear.equations_of(w):
            columns = self._linear.row(i).columns
            if len(switched := columns[self._links.is_direct[columns]]):
                return int(switched[0])
        return None

    def _define(self, w: int, depth: int) -> Affine | None:
        """Return w as a function of variables of which at least one is switched."""
        if w in self._found:
            return self._found[w]
        for i in self._defining_rows(w):
            if depth and len(self._always_on_in(i)) > 1:
                break
            if i not in self._spent and depth < _DEEPEST_NESTING:
                self._spent.add(i)
                if definition := self._in_switched(i, w, depth):
                    self._found[w] = definition
                    return definition
        return None

    def _defining_rows(self, w: int) -> list[int]:
        if w not in self._candidates:
            linear = self._linear
            rows = linear.equations_of(w)
            if rows and (linear.is_binary[w] or self._links.has_own_switch(w)):
                rows = []
            # A row such as Σ w = 0 must not take the place of a weight that is long − short.
            if rows and self._links.switch(w):
                is_direct = self._links.is_direct
                rows = [i for i in rows if (~is_direct[linear.row(i).columns]).sum() == 1]
            # A bounded variable that other rows use too is a quantity in its own right, such as
            # a holding that is its old value plus the trades. Its zero is not theirs.
            if rows and linear.uses[w] > 1 and not linear.is_free(w):
                rows = [i for i in rows if linear.rows.upper[i] == 0]
            rows = [i for i in rows if linear.rows.lengths[i] <= LARGEST_DENSE + 1]
            self._candidates[w] = sorted(rows, key=lambda i: len(self._always_on_in(i)))
        return self._candidates[w]

    def _always_on_in(self, i: int) -> list[int]:
        if i not in self._always_on:
            columns = self._linear.row(i).columns
            rest = columns[~self._links.is_direct[columns]].tolist()
            self._always_on[i] = [x for x in rest if not self._links.switch(x)]
        return self._always_on[i]

    def _solved(self, i: int, w: int) -> Affine:
        row = self._linear.row(i)
        is_other = row.columns != w
        pivot = row.values.item(is_other.argmin())
        return Affine(row.columns[is_other], row.values[is_other] / -pivot, row.upper / pivot)

    def _in_switched(self, i: int, w: int, depth: int) -> Affine | None:
        columns, values, constant = self._solved(i, w)
        always_on = [x for x in self._always_on_in(i) if x != w]
        inner = {
            x: each
            for x in always_on
            if (each := self._define(x, depth + 1)) and w not in each.columns
        }
        if not inner:
            return Affine(columns, values, constant) if len(always_on) < len(columns) else None
        weights = dict(zip(columns.tolist(), values.tolist(), strict=True))
        kept = ~np.isin(columns, list(inner))
        columns, place = np.unique(
            np.concatenate([columns[kept], *(each.columns for each in inner.values())]),
            return_inverse=True,
        )
        values = np.concatenate([values[kept], *(weights[x] * e.values for x, e in inner.items())])
        constant += sum(weights[x] * each.constant for x, each in inner.items())
        if len(columns) > LARGEST_DENSE:
            return None
        return Affine(columns, np.bincount(place, values).astype(float), constant)
