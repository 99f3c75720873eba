"""Limits on single variables that hold where a binary has one of its values, from one constraint.

A *literal*, 2z + value, is the condition that the binary z has that value.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.detect.quadratics import Quadratics
from scipplugin.detect.rows import LinearPart
from scipplugin.detect.snapshot import Snapshot

# Trying no more than this many binaries of a row keeps long rows cheap.
_BINARIES_OF_A_ROW = 2


class Halves(NamedTuple):
    """Each half is at most its limit where its literal holds."""

    half: Ints
    literal: Ints
    limit: Floats


def declared_halves(snapshot: Snapshot, linear: LinearPart) -> tuple[Halves, set[int]]:
    """Return those of indicators, SOS1 pairs and products, and the products that gave any."""
    found = [
        (2 * x + (sign < 0), 2 * z + value, 0.0)
        for z, value, x, sign in snapshot.exclusions
        if linear.is_binary[z]
    ]
    links = set()
    for i, half, literal, limit in _product_halves(snapshot, linear):
        found.append((half, literal, limit))
        links.add(i)
    table = np.array(found).reshape(-1, 3)
    return Halves(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2]), links


def direct_halves(linear: LinearPart, declared: Halves) -> Halves:
    """Add those of single rows. The result is sorted, and has each half and literal once."""
    found = [declared, *_row_halves(linear, declared)]
    half, literal, limit = map(np.concatenate, zip(*found, strict=True))
    key = half * (2 * linear.size) + literal
    order = np.lexsort((limit, key))
    first = order[np.diff(key[order], prepend=-1) != 0]
    return Halves(half[first], literal[first], limit[first])


def _row_halves(linear: LinearPart, declared: Halves) -> Iterator[Halves]:
    # An entry is at its largest under this literal: a binary's own, or that of a slack.
    raising = np.full(2 * linear.size, -1)
    is_zero = declared.limit == 0
    raising[declared.half[is_zero] ^ 1] = declared.literal[is_zero]
    raising[np.repeat((raising[::2] >= 0) & (raising[1::2] >= 0), 2)] = -1
    is_binary = np.repeat(linear.is_binary, 2)
    raising[is_binary] = np.flatnonzero(is_binary) ^ 1
    sides = linear.sides
    rank = np.where(is_binary[sides.half], sides.size, np.inf)
    has_target = np.bincount(sides.row, ~is_binary[sides.half])[sides.row] > 0
    rank[~has_target | (raising[sides.half] < 0)] = 0
    for _ in range(_BINARIES_OF_A_ROW):
        if not len(left := np.flatnonzero(rank)):
            return
        left = left[np.lexsort((-rank[left], sides.row[left]))]
        chosen = left[np.diff(sides.row[left], prepend=-1) != 0]
        rank[chosen] = 0
        pivot = np.full(sides.row[-1] + 1, -1)
        pivot[sides.row[chosen]] = chosen
        pivot = pivot[sides.row]
        kept = (pivot >= 0) & (pivot != np.arange(len(pivot)))
        rest, pivot = sides.where(kept), pivot[kept]
        own = sides.half[pivot]
        rest.limit[:] -= sides.size[pivot] * (is_binary[own] & (own % 2 == 0))
        limits = rest.limits(rest.least(linear.stated))
        tighter = (limits < linear.stated[rest.half]) & ~is_binary[rest.half]
        yield Halves(rest.half[tighter], raising[own[tighter]], limits[tighter])


def _product_halves(
    snapshot: Snapshot, linear: LinearPart
) -> Iterator[tuple[int, int, int, float]]:
    """Read constraints such as x(1 − z) = 0, which are linear in x for each value of z."""
    nonlinear, one = snapshot.nonlinear, snapshot.size
    terms, count = nonlinear.terms, len(nonlinear.addresses)
    is_binary = np.append(linear.is_binary, False)
    is_quadratic = (terms.first != one) & (terms.second != one)
    fits = (terms.first != terms.second) & (is_binary[terms.first] | is_binary[terms.second])
    is_candidate = np.bincount(terms.owner, is_quadratic & fits, count) > 0
    is_candidate[terms.owner[is_quadratic & ~fits]] = False
    if not is_candidate.any():
        return
    polynomials = Quadratics(terms.where(is_candidate[terms.owner]), one)
    for i in np.flatnonzero(is_candidate[:count]).tolist():
        _, products, own, constant = polynomials[i]
        if i in nonlinear.unread or i in nonlinear.roots or not products or len(products[0]) > 1:
            continue
        pair, product = (products.first.item(), products.second.item()), products.value.item()
        if not own.keys() <= set(pair):
            continue
        for x, z in (pair, pair[::-1]):
            for value in (0, 1) if is_binary[z] else ():
                if not (slope := own.get(x, 0.0) + product * value):
                    continue
                for side, limit in ((1, nonlinear.upper[i]), (-1, nonlinear.lower[i])):
                    room = side * math.fsum([limit, -constant, -own.get(z, 0.0) * value])
                    if room <= 0 or nonlinear.lower[i] == nonlinear.upper[i]:
                        yield i, 2 * x + (side * slope < 0), 2 * z + value, room / abs(slope)
