"""What every solution of a model satisfies, as arrays that hold on to nothing of SCIP's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.detect.terms import TermReader, Terms
from scipplugin.handler import library
from scipplugin.handler.arrays import OriginalArrays, positions
from scipplugin.handler.library import each, joined
from scipplugin.relaxation.problem import Rows


class Exclusion(NamedTuple):
    """sign · x ≤ 0 where the variable z is `value`. For an indicator constraint, x is its slack."""

    z: int
    value: int
    x: int
    sign: int


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """lower ≤ polynomial + weight · √polynomial ≤ upper, with the attributes of `TermReader`."""

    addresses: Ints
    lower: Floats
    upper: Floats
    terms: Terms
    roots: dict[int, tuple[float, int]]
    unread: dict[int, str]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Variables are numbered in SCIP's order, and the next number stands for the constant 1.

    Attributes
    ----------
    variables, row_addresses : SCIP's addresses. They only serve to compare two snapshots.
    cost : the objective, to be minimised.
    rows : they may hold a variable twice.
    exclusions : what indicator constraints and SOS1 pairs say.
    sparse : the variables that are semicontinuous, or counted by a cardinality constraint.
    """

    variables: Ints
    lower: Floats
    upper: Floats
    is_integer: Bools
    cost: Floats
    rows: Rows
    row_addresses: Ints
    nonlinear: Nonlinear
    exclusions: tuple[Exclusion, ...]
    sparse: frozenset[int]

    @property
    def size(self) -> int:
        return len(self.variables)

    def kept_in(self, later: "Snapshot") -> "Snapshot":
        """Return what a later state of the model still implies: this object, if that is all."""
        now = positions(later.variables, self.variables)
        renumbered = np.append(now, later.size)
        # A variable that is gone has the position −1, and nothing is known of it.
        lower = np.minimum(self.lower, np.append(later.lower, -np.inf)[now])
        upper = np.maximum(self.upper, np.append(later.upper, np.inf)[now])
        is_integer = self.is_integer & np.append(later.is_integer, False)[now]
        rows = self._rows_kept_in(later, renumbered)
        changed = _changed(self.nonlinear, later.nonlinear, renumbered)
        present, moved = set(later.exclusions), now.tolist() if self.exclusions else []
        exclusions = tuple(
            old
            for old in self.exclusions
            if (moved[old.z], old.value, moved[old.x], old.sign) in present
        )
        before = self.lower, self.upper, self.is_integer, self.rows.lower, self.rows.upper
        if (
            all(map(np.array_equal, before, (lower, upper, is_integer, rows.lower, rows.upper)))
            and exclusions == self.exclusions
            and not changed
            and (now >= 0).all()
        ):
            return self
        unread = self.nonlinear.unread | dict.fromkeys(changed, "it was changed")
        return replace(
            self,
            lower=lower,
            upper=upper,
            is_integer=is_integer,
            rows=rows,
            nonlinear=replace(self.nonlinear, unread=unread),
            exclusions=exclusions,
        )

    def _rows_kept_in(self, later: "Snapshot", renumbered: Ints) -> Rows:
        old, new = self.rows, later.rows
        now = positions(later.row_addresses, self.row_addresses)
        entries = (renumbered[old.column], new.column), (old.value, new.value)
        now[~_has_same_entries(old.row, new.row, now, entries)] = -1
        lower = np.minimum(old.lower, np.append(new.lower, -np.inf)[now])
        upper = np.maximum(old.upper, np.append(new.upper, np.inf)[now])
        return Rows(old.row, old.column, old.value, lower, upper)


def take_snapshot(original: OriginalArrays) -> Snapshot:
    return Snapshot(
        original.variables,
        *original.bounds(),
        original.is_integer(),
        original.cost(),
        *original.rows(),
        _nonlinear(original),
        tuple(_exclusions(original)),
        _sparse(original),
    )


def _changed(old: Nonlinear, new: Nonlinear, renumbered: Ints) -> list[int]:
    """Return the constraints that could be read, and are now gone or different."""
    count = len(old.addresses)
    now = positions(new.addresses, old.addresses)
    now[np.isin(now, list(new.unread))] = -1
    is_same = (old.lower == np.append(new.lower, np.nan)[now]) & (
        old.upper == np.append(new.upper, np.nan)[now]
    )
    inner = np.full(max((k + 1 - count for _, k in old.roots.values()), default=0), -1)
    for i in {*old.roots, *np.flatnonzero(np.isin(now, list(new.roots))).tolist()}:
        before, after = old.roots.get(i), new.roots.get(int(now[i]))
        if before and after and before[0] == after[0]:
            inner[before[1] - count] = after[1]
        else:
            is_same[i] = False
    a, b = old.terms, new.terms
    entries = (renumbered[a.first], b.first), (renumbered[a.second], b.second), (a.value, b.value)
    same_terms = _has_same_entries(a.owner, b.owner, np.append(now, inner), entries)
    for i, (_, k) in old.roots.items():
        is_same[i] &= same_terms[k]
    return [
        i for i in np.flatnonzero(~(is_same & same_terms[:count])).tolist() if i not in old.unread
    ]


def _has_same_entries(
    old: Ints, new: Ints, now: Ints, entries: tuple[tuple[np.ndarray, np.ndarray], ...]
) -> Bools:
    """Compare each old list with the new one at `now`. `old` and `new` are sorted list numbers."""
    lengths = np.bincount(old, minlength=len(now))
    starts = np.searchsorted(new, now)
    is_same = (now >= 0) & (np.searchsorted(new, now, "right") - starts == lengths)
    own = np.flatnonzero(is_same[old])
    partner = own + (starts - (np.cumsum(lengths) - lengths))[old[own]]
    for before, after in entries:
        is_same[old[own[before[own] != after[partner]]]] = False
    return is_same


def _nonlinear(original: OriginalArrays) -> Nonlinear:
    own = original.are("nonlinear")
    addresses = original.constraints[own]
    reader = TermReader(original.scip, each("SCIPgetExprNonlinear", addresses))
    terms, unread = reader.terms, reader.unread
    known = np.append(original.variables, 0)
    terms = replace(
        terms, first=positions(known, terms.first), second=positions(known, terms.second)
    )
    outer = {inner: i for i, (_, inner) in reader.roots.items()}
    is_unknown = (terms.first < 0) | (terms.second < 0)
    for i in set(terms.owner[is_unknown].tolist()):
        if (i := outer.get(i, i)) < len(addresses):
            unread[i] = "it holds a negated or deleted variable"
    for i in np.flatnonzero(~original.is_binding[own]).tolist():
        unread[i] = (
            "it is marked as modifiable, local, unchecked or unenforced, "
            "so a solution need not satisfy it as it stands"
        )
    kept = np.flatnonzero(~is_unknown & (terms.value != 0))
    return Nonlinear(
        addresses,
        original.extended(each("SCIPgetLhsNonlinear", addresses)),
        original.extended(each("SCIPgetRhsNonlinear", addresses)),
        terms.where(kept[np.argsort(terms.owner[kept], kind="stable")]),
        reader.roots,
        unread,
    )


def _exclusions(original: OriginalArrays) -> Iterator[Exclusion]:
    indicators, sets = original.binding("indicator"), original.binding("SOS1")
    ones = each("SCIPgetBinaryVarIndicator", indicators)
    slacks = each("SCIPgetSlackVarIndicator", indicators)
    yield from _where_one(original, ones[ones != 0], slacks[ones != 0], 1)
    sets = sets[each("SCIPgetNVarsSOS1", sets, original.scip) == 2]
    pairs = joined(each("SCIPgetVarsSOS1", sets, original.scip), np.full(len(sets), 2), np.intp)
    for sign in (1, -1):
        yield from _where_one(original, pairs, pairs.reshape(-1, 2)[:, ::-1].ravel(), sign)


def _where_one(
    original: OriginalArrays, ones: Ints, members: Ints, sign: int
) -> Iterator[Exclusion]:
    """State sign · member ≤ 0 where its partner, which may be negated, is 1."""
    if not len(ones):
        return
    z, slope, shift = original.resolved(ones)
    columns = z, (1 - shift) / slope, positions(original.variables, members)
    for binary, value, x in zip(*(column.tolist() for column in columns), strict=True):
        if binary >= 0 and x >= 0 and value in (0, 1):
            yield Exclusion(binary, int(value), x, sign)


def _sparse(original: OriginalArrays) -> frozenset[int]:
    scip, counts = original.scip, original.binding("cardinality")
    lengths = each("SCIPgetNVarsCardinality", counts, scip)
    members = joined(each("SCIPgetVarsCardinality", counts, scip), lengths, np.intp).tolist()
    for address in original.binding("bounddisjunction").tolist():
        literals = library.literals_of(scip, address)
        if len({x for x, _, _ in literals}) == 1 and any(limit == 0 for *_, limit in literals):
            members.append(literals[0][0])
    return frozenset(positions(original.variables, np.array(members, np.intp)).tolist()) - {-1}
