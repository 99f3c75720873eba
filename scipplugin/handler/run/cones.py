"""Cones y'Qy ≤ r² with switches, as balls that grow with their radius.

Divided by a radius ρ, a cone is a ball. So each cut α·y ≤ c₀ + c·z for the ball gives
α·y ≤ c₀ρ + c·w, where w = ρz. Both ρ and w are columns of the LP alone. ρ stands for r, or for
the greatest length that the bounds of y allow if that is less.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.handler.run.block import Block, padded
from scipplugin.handler.run.columns import Affine, Columns, side_by_side
from scipplugin.handler.run.row_writer import Cuts
from scipplugin.handler.transformed.structure import Context

# A row w ≤ Uz with a larger U says next to nothing, and the LP solves it badly.
_WIDEST_RADIUS = 1e4
# Below this share of the length of y, the LP's ρ tells nothing about w / ρ.
_APEX = 1e-3
# On steeper rows, duals that are wrong within tolerance have let the LP report a false bound.
_STEEPEST = 3.0


class ConeBlock(Block):
    """SCIP leads for these, and the handler only adds cuts."""

    def __init__(self, members: Sequence[Context], columns: Columns) -> None:
        super().__init__(members, columns, keeps_alpha=False)
        radii = [radius for each in self.attachments if (radius := each.form.radius)]
        unit = np.sqrt([attachment.norm for attachment in self.attachments])
        self.linear = columns.express([[v for v, _ in r.terms] for r in radii], absent=0.0)
        self._on_terms = padded([[c for _, c in r.terms] for r in radii]) / unit[:, None]
        self._constant = np.array([radius.constant for radius in radii]) / unit
        self._least_radius, self._most_radius = self._range_of_radius(columns)
        is_guessed = np.array([each.typical_square is None for each in members])
        has_range = (self._most_radius > 0) & np.isfinite(self._most_radius)
        self._measure_in(np.where(is_guessed & has_range, self._most_radius, 1.0))

        self.is_ball, self.is_bounded = True, False
        self.limit, self.coefficients = np.ones(len(radii)), 0 * self._on_terms
        # Of the bounds on y, only the signs hold for y / ρ.
        self.least = np.where(self.least < 0, -np.inf, 0.0)
        self.most = np.where(self.most > 0, np.inf, 0.0)
        self.families = tuple(family for family in self.families if family != "bigm")
        self._rho = _variables(columns.add_auxiliary(len(radii))[:, None])
        self._is_first = self._first_of_each_switch()
        self.products = self._add_products(columns)

    def _range_of_radius(self, columns: Columns) -> tuple[Floats, Floats]:
        lowest, highest = self.linear.between(columns.lower, columns.upper)
        rises, falls = self._on_terms > 0, self._on_terms < 0
        least, most = (
            self._constant + (self._on_terms * np.select([rises, falls], ends)).sum(axis=1)
            for ends in ([lowest, highest], [highest, lowest])
        )
        reach = np.where(self.variances > 0, np.maximum(-self.least, self.most), 0.0)
        lengths = np.sqrt(self.variances) * reach
        longest = np.linalg.norm(lengths, 2 if self.matrix is None else 1, axis=1)
        return np.clip(least, 0.0, longest), np.clip(most, 0.0, longest)

    def _measure_in(self, unit: Floats) -> None:
        """With a ρ in the thousands, the LP's tolerance on duals shows in its bound."""
        for lengths in (self._on_terms.T, self._constant, self._least_radius, self._most_radius):
            lengths /= unit
        self.variances /= unit[:, None] ** 2
        if self.matrix is not None:
            self.matrix /= unit**2

    def _first_of_each_switch(self) -> Bools:
        is_switched = self.z.scale != 0
        if self.merged_z is None:
            return is_switched
        return is_switched & (self.merged_z == np.arange(is_switched.size)).reshape(
            self.z.scale.shape
        )

    def _add_products(self, columns: Columns) -> Affine:
        """A constant z needs no column for its w, and one that repeats needs only one."""
        column = np.broadcast_to(self._rho.column, self.z.column.shape).copy()
        column[self._is_first] = columns.add_auxiliary(int(self._is_first.sum()))
        if self.merged_z is not None:
            column = column.take(self.merged_z).reshape(column.shape)
        scale = np.where(self.z.scale != 0, 1.0, self.z.shift)
        return Affine(np.where(scale != 0, column, -1), scale, np.zeros(scale.shape))

    @property
    def parts(self) -> list[Affine]:
        return [*super().parts, self._rho, self.products]

    def in_ball(self, values: Floats) -> tuple[Floats, Floats]:
        y, rho = self.y.at(values), self._rho.at(values)
        length = np.sqrt(np.maximum(self.usage(y), 1e-18))[:, None]
        is_clear = rho > _APEX * length
        rho = np.where(is_clear, rho, length)
        return y / rho, np.where(is_clear, self.products.at(values) / rho, self.z.at(values))

    def restated(self, cuts: Cuts) -> Cuts:
        terms = side_by_side([cuts.terms, self._rho[cuts.owners]])
        coefficients = np.column_stack([cuts.coefficients, -cuts.limits])
        is_own = terms.column >= self._rho.column.min()
        steepness = np.abs(coefficients).max(axis=1, initial=_STEEPEST, where=is_own) / _STEEPEST
        return replace(
            cuts, terms=terms, coefficients=coefficients / steepness[:, None], limits=0 * steepness
        )

    def ties(self) -> Iterator[Cuts]:
        """Yield ρ ≤ r, McCormick's upper bounds on w, and each knapsack multiplied by ρ."""
        ones, cones = np.ones((len(self.limit), 1)), np.arange(len(self.limit))
        yield _rows([self._rho, self.linear], [ones, -self._on_terms], self._constant, cones)

        places = np.nonzero(self._is_first)
        owners = places[0]
        w, z, rho = self.products[places][:, None], self.z[places][:, None], self._rho[owners]
        least, most, one = self._least_radius[owners], self._most_radius[owners], ones[owners]
        least = np.minimum(least, _WIDEST_RADIUS)
        yield _rows([w, rho, z], [one, -one, -least[:, None]], -least, owners)
        near = most <= _WIDEST_RADIUS
        yield _rows(
            [w[near], z[near]], [one[near], -most[near, None]], 0 * most[near], owners[near]
        )

        if self.knapsacks is not None:
            sizes, rooms = self.knapsacks
            has_row = sizes.any(axis=1)
            largest = sizes[has_row].max(axis=1)
            shares, rooms = sizes[has_row] / largest[:, None], rooms[has_row] / largest
            yield self.restated(_rows([self.products[has_row]], [shares], rooms, cones[has_row]))


def _variables(column: Ints) -> Affine:
    return Affine(column, np.ones(column.shape), np.zeros(column.shape))


def _rows(terms: list[Affine], coefficients: list[Floats], limits: Floats, owners: Ints) -> Cuts:
    names = ["perspective"] * len(owners)
    return Cuts(side_by_side(terms), np.hstack(coefficients), limits, owners, names)
