"""Reads the terms of all nonlinear constraints at once, a level of their expressions at a time."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.handler import library
from scipplugin.handler.expansion import ROOT, Expansion, Unreadable
from scipplugin.handler.library import each, joined


@dataclass(frozen=True, eq=False)
class Terms:
    """Polynomials, as their terms value · first · second. `owner` numbers the polynomials."""

    owner: Ints
    first: Ints
    second: Ints
    value: Floats

    def where(self, kept: np.ndarray) -> "Terms":
        return Terms(self.owner[kept], self.first[kept], self.second[kept], self.value[kept])

    def replaced(self, variable: Ints, slope: Floats, shift: Floats) -> "Terms":
        """Put slope[x] · variable[x] + shift[x] for each x. The last x stands for the number 1."""
        owner, one = self.owner, len(variable) - 1
        first, second, value = self.first, self.second, self.value
        for _ in range(2):
            moved = np.flatnonzero(shift[first])
            owner = np.concatenate([owner, owner[moved]])
            value = np.concatenate([value * slope[first], value[moved] * shift[first[moved]]])
            first, second = (
                np.concatenate([second, second[moved]]),
                np.concatenate([variable[first], np.full(len(moved), one)]),
            )
        return Terms(owner, first, second, value)

    def collected(self, one: int) -> "Terms":
        """Add up like terms. Each polynomial then lists squares, products, linear terms and 1."""
        if not len(self.owner):
            return self
        first, second = np.minimum(self.first, self.second), np.maximum(self.first, self.second)
        group = 4 * self.owner + kinds_of(first, second, one)
        pair = first * (one + 1) + second
        order = np.lexsort((pair, group))
        is_new = (np.diff(group[order]) != 0) | (np.diff(pair[order]) != 0)
        starts = np.flatnonzero(np.concatenate([[True], is_new]))
        value = self.value[order]
        total = np.add.reduceat(value, starts)
        kept = ~(np.abs(total) <= _CANCELLED * np.maximum.reduceat(np.abs(value), starts))
        kept |= np.isinf(total)
        chosen = order[starts[kept]]
        return Terms(self.owner[chosen], first[chosen], second[chosen], total[kept])


# What rounding leaves of terms that cancel, relative to the largest.
_CANCELLED = 1e-15


def kinds_of(first: Ints, second: Ints, one: int) -> Ints:
    """Return 0 for a square, 1 for a product, 2 for a linear term and 3 for a constant."""
    return np.where(second == one, 2 + (first == one), first != second)


class TermReader:
    """The expressions at some addresses, each as a polynomial plus a multiple of one square root.

    Attributes
    ----------
    terms : on the addresses of variables, with 0 for the number 1. Like terms are not collected.
    roots : for an expression with a square root, its weight and the polynomial under it.
    unread : why an expression is not of this form.
    """

    def __init__(self, scip: int, expressions: Ints) -> None:
        self.roots: dict[int, tuple[float, int]] = {}
        self.unread: dict[int, str] = {}
        self._count = len(expressions)
        self._constraint_of = list(range(self._count))
        self._kinds = {
            kind: library.call("SCIPfindExprhdlr", scip, kind.encode())
            for kind in ("var", "val", "sum", "prod", "pow")
        }
        self._expansions: dict[int, Expansion] = defaultdict(Expansion)
        none = expressions[:0]
        self._found = [(none, none, none, np.zeros(0))]
        self._pending = [(expressions, np.arange(self._count), np.ones(self._count))]
        while self._pending:
            level, self._pending = self._pending, []
            self._read(*map(np.concatenate, zip(*level, strict=True)))
        self.terms = Terms(*map(np.concatenate, zip(*self._found, strict=True)))

    def _read(self, nodes: Ints, owner: Ints, weight: Floats) -> None:
        kinds = each("SCIPexprGetHdlr", nodes)
        readers = self._variables, self._numbers, self._sums, self._products, self._powers
        is_left = np.ones(len(nodes), bool)
        for kind, reader in zip(self._kinds.values(), readers, strict=True):
            if (own := kinds == kind).any():
                is_left &= ~own
                reader(nodes[own], owner[own], weight[own])
        self._expand(nodes[is_left], owner[is_left], weight[is_left])

    def _variables(self, nodes: Ints, owner: Ints, weight: Floats) -> None:
        self._found.append((owner, each("SCIPgetVarExprVar", nodes), np.zeros_like(nodes), weight))

    def _numbers(self, nodes: Ints, owner: Ints, weight: Floats) -> None:
        self._add_constants(owner, weight * each("SCIPgetValueExprValue", nodes))

    def _sums(self, nodes: Ints, owner: Ints, weight: Floats) -> None:
        self._add_constants(owner, weight * each("SCIPgetConstantExprSum", nodes))
        children, sizes = _children(nodes)
        factors = joined(each("SCIPgetCoefsExprSum", nodes), sizes, np.float64)
        self._descend(children, owner.repeat(sizes), weight.repeat(sizes) * factors)

    def _products(self, nodes: Ints, owner: Ints, weight: Floats) -> None:
        children, parent, scaled = nodes, np.arange(len(nodes)), weight.copy()
        # NL files write c·x·y as a product of products.
        while (nested := (kinds := each("SCIPexprGetHdlr", children)) == self._kinds["prod"]).any():
            np.multiply.at(scaled, parent[nested], each("SCIPgetCoefExprProduct", children[nested]))
            inner, sizes = _children(children[nested])
            parent = np.append(parent[~nested], parent[nested].repeat(sizes))
            order = np.argsort(parent, kind="stable")
            children, parent = np.append(children[~nested], inner)[order], parent[order]
        is_number = kinds == self._kinds["val"]
        numbers = each("SCIPgetValueExprValue", children[is_number])
        np.multiply.at(scaled, parent[is_number], numbers)
        factors = np.bincount(parent[~is_number], minlength=len(nodes))
        variables = np.bincount(parent[kinds == self._kinds["var"]], minlength=len(nodes))
        is_single, is_pair = factors == 1, (factors == 2) & (variables == 2)
        self._descend(children[is_single[parent] & ~is_number], owner[is_single], scaled[is_single])
        pairs = each("SCIPgetVarExprVar", children[is_pair[parent] & ~is_number])
        self._found.append((owner[is_pair], pairs[::2], pairs[1::2], scaled[is_pair]))
        is_left = ~(is_single | is_pair)
        self._expand(nodes[is_left], owner[is_left], weight[is_left])

    def _powers(self, nodes: Ints, owner: Ints, weight: Floats) -> None:
        bases, exponents = _children(nodes)[0], each("SCIPgetExponentExprPow", nodes)
        kinds = each("SCIPexprGetHdlr", bases)
        is_square = (exponents == 2) & (kinds == self._kinds["var"])
        squared = each("SCIPgetVarExprVar", bases[is_square])
        self._found.append((owner[is_square], squared, squared, weight[is_square]))
        self._expand(nodes[~is_square], owner[~is_square], weight[~is_square])

    def _expand(self, nodes: Ints, owner: Ints, weight: Floats) -> None:
        for node, own, factor in zip(nodes.tolist(), owner.tolist(), weight.tolist(), strict=True):
            if (constraint := self._constraint_of[own]) in self.unread:
                continue
            try:
                polynomial = self._expansions[constraint].of(node)
                for term in [term for term in polynomial if ROOT in term]:
                    self._add_root(own, term[1], factor * polynomial.pop(term))
            except Unreadable as reason:
                self.unread[constraint] = str(reason)
                continue
            pairs = np.array([(*term, 0, 0)[:2] for term in polynomial], np.intp).reshape(-1, 2)
            values = factor * np.array(list(polynomial.values()))
            self._found.append((np.full(len(pairs), own), pairs[:, 0], pairs[:, 1], values))

    def _add_root(self, owner: int, inner: int, weight: float) -> None:
        if owner in self.roots or owner >= self._count:
            raise Unreadable("it has several square roots; give each a variable of its own")
        self.roots[owner] = weight, len(self._constraint_of)
        self._descend(np.array([inner]), np.array([len(self._constraint_of)]), np.ones(1))
        self._constraint_of.append(owner)

    def _descend(self, nodes: Ints, owner: Ints, weight: Floats) -> None:
        if len(nodes):
            self._pending.append((nodes, owner, weight))

    def _add_constants(self, owner: Ints, values: Floats) -> None:
        self._found.append((owner, np.zeros_like(owner), np.zeros_like(owner), values))


def _children(nodes: Ints) -> tuple[Ints, Ints]:
    sizes = each("SCIPexprGetNChildren", nodes)
    return joined(each("SCIPexprGetChildren", nodes), sizes, np.intp), sizes
