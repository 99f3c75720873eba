"""Splits the collected terms of a model into one polynomial for each constraint."""

from typing import NamedTuple

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.detect.terms import Terms, kinds_of


class Products(NamedTuple):
    """Σ value · first · second, with first < second."""

    first: Ints
    second: Ints
    value: Floats


class Quadratic(NamedTuple):
    """Σ squares[x] · x² + products + Σ linear[x] · x + constant. No term is zero."""

    squares: dict[int, float]
    products: Products | None
    linear: dict[int, float]
    constant: float

    def times(self, factor: float) -> "Quadratic":
        if factor == 1:
            return self
        products = self.products and self.products._replace(value=factor * self.products.value)
        return Quadratic(
            {x: factor * value for x, value in self.squares.items()},
            products,
            {x: factor * value for x, value in self.linear.items()},
            factor * self.constant,
        )


class Quadratics:
    """The polynomials of some terms, by their numbers."""

    def __init__(self, terms: Terms, one: int) -> None:
        self._terms = terms = terms.collected(one)
        kinds = kinds_of(terms.first, terms.second, one)
        groups, is_product = 4 * terms.owner + kinds, kinds == 1
        self._count = int(terms.owner.max(initial=-1)) + 1
        edges = np.arange(4 * self._count + 1)
        self._starts = np.searchsorted(groups, edges).tolist()
        # Products may be millions, and stay in their arrays.
        self._listed_starts = np.searchsorted(groups[~is_product], edges).tolist()
        self._listed = list(
            zip(terms.first[~is_product].tolist(), terms.value[~is_product].tolist(), strict=True)
        )

    def __getitem__(self, i: int) -> Quadratic:
        if i >= self._count:
            return Quadratic({}, None, {}, 0.0)
        squares, _, linear, constant, end = self._listed_starts[4 * i : 4 * i + 5]
        start, stop = self._starts[4 * i + 1 : 4 * i + 3]
        terms, listed, own = self._terms, self._listed, slice(start, stop)
        return Quadratic(
            dict(listed[squares:linear]),
            Products(terms.first[own], terms.second[own], terms.value[own])
            if start < stop
            else None,
            dict(listed[linear:constant]),
            listed[constant][1] if constant < end else 0.0,
        )
