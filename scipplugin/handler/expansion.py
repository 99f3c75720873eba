"""Multiplies out an expression such as (x − 1)², as CIP, NL and OSiL files hold them."""

import math
from collections import defaultdict
from contextlib import suppress

from scipplugin.handler import library

# Coefficients by the addresses of the zero, one or two variables that they multiply.
Polynomial = dict[tuple[int, ...], float]

# The term (ROOT, address) is the square root of the expression at that address.
ROOT = -1

_MOST_PRODUCTS = 5_000_000
_DEEPEST_NESTING = 50


class Unreadable(Exception):
    """An expression is not quadratic, or too large. The message says why, for the modeller."""


class Expansion:
    """Multiplies out the parts of one constraint, or raises `Unreadable`."""

    def __init__(self) -> None:
        self._products = 0

    def of(self, root: int, depth: int = 0) -> Polynomial:
        if depth > _DEEPEST_NESTING:
            raise Unreadable("its products are nested too deeply to multiply out")
        total: Polynomial = defaultdict(float)
        # A long sum may be a chain of pairs, so sums are followed without recursion.
        pending = [(root, 1.0)]
        while pending:
            address, weight = pending.pop()
            node = library.node(address)
            if node.kind == "var":
                total[node.variable,] += weight
            elif node.kind in ("sum", "val"):
                total[()] += weight * node.number
                terms = zip(node.children, node.weights, strict=True)
                pending += reversed([(child, weight * factor) for child, factor in terms])
            else:
                for term, value in self._product(node, depth + 1).items():
                    total[term] += weight * value
        return {term: value for term, value in total.items() if value}

    def _product(self, node: library.Node, depth: int) -> Polynomial:
        factors: list[Polynomial]
        if node.kind == "prod":
            factors = [{(): node.number}, *(self.of(child, depth) for child in node.children)]
        elif node.kind == "pow":
            if node.number == 0.5 and library.node(node.children[0]).kind != "val":
                return {(ROOT, node.children[0]): 1.0}
            factors = _factors_of_power(self.of(node.children[0], depth), node.number)
        else:
            raise Unreadable(f"it is not quadratic: it has {node.kind!r}")
        product = factors[0]
        for factor in factors[1:]:
            product = self._times(product, factor)
        return product

    def _times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if max(map(len, left), default=0) + max(map(len, right), default=0) > 2:
            if any(ROOT in term for term in (*left, *right)):
                raise Unreadable("it is not quadratic: it has a square root in a product")
            raise Unreadable("it is not quadratic: it has a term of degree 3 or more")
        self._products += len(left) * len(right)
        if self._products > _MOST_PRODUCTS:
            raise Unreadable("it is too large to multiply out; give its inner sums variables")
        product: Polynomial = defaultdict(float)
        for first, a in left.items():
            for second, b in right.items():
                product[first + second] += a * b
        return product


def _factors_of_power(base: Polynomial, exponent: float) -> list[Polynomial]:
    if exponent in (1, 2):
        return [base] * int(exponent)
    if base.keys() == {()}:
        # This is how SCIP holds a division by a number.
        with suppress(ValueError, OverflowError):
            return [{(): math.pow(base[()], exponent)}]
    raise Unreadable(f"it is not quadratic: it has the power {exponent:g}")
