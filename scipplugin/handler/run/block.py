"""Quadratic constraints of one shape, as arrays over SCIP's columns with a row for each.

Row b states  y'(Q − D)y + Σ D_i y_i² / z_i + coefficients·linear ≤ limit,  divided by its norm.
Many small balls share a block, so that one pass of NumPy separates them all. A constraint whose
Q is not diagonal has a block to itself.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.cuts.balls import Knapsacks
from scipplugin.cuts.families import COSTLY, MAJORANTS, lp_families
from scipplugin.handler.run.columns import Affine, Columns
from scipplugin.handler.run.row_writer import Cuts
from scipplugin.handler.transformed.structure import Context
from scipplugin.relaxation.diagonal import DiagonalSplitter
from scipplugin.relaxation.quadratic import diagonal_of

_WEIGHT_FLOOR = 0.02
_SPLIT_ACCURACY = 1e-2


class Block:
    """See the module.

    Attributes
    ----------
    z : the switches, complemented where need be. They are the constant 1 where y is always on.
    variances, diagonal : the diagonal of Q, and D.
    matrix : Q if it is not diagonal.
    sizes : a typical magnitude of each y.
    has_fixed_alpha : whether the α of the objective is the only one needed.
    keeps_alpha : whether it is also the only one used.
    leads : whether the handler separates and enforces alone, or only assists SCIP.
    products : what stands for z in the cuts.
    shares : the columns t ≥ Q_ii y_i² / z_i of the disaggregated cuts, unless `keeps_alpha`.
    """

    def __init__(self, members: Sequence[Context], columns: Columns, keeps_alpha: bool) -> None:
        self.attachments = [each.attachment for each in members]
        forms = [attachment.form for attachment in self.attachments]
        first = self.attachments[0]
        chosen = lp_families(first.cuts)
        self.families = tuple(family for family in chosen if family not in COSTLY)
        self.costly_families = tuple(family for family in chosen if family in COSTLY)
        if MAJORANTS.keys().isdisjoint(self.families):
            self.families, self.costly_families = chosen, ()
        self.is_ball, self.leads = first.form.is_ball, first.leads
        self.keeps_alpha = keeps_alpha
        self.has_fixed_alpha = all(each.is_closed for each in members)
        norms = np.array([attachment.norm for attachment in self.attachments])
        self.y = columns.express([form.y for form in forms], absent=0.0)
        self.z = columns.express([form.z for form in forms], absent=1.0)
        for row, form in enumerate(forms):
            flipped = (row, sorted(form.complemented))
            self.z.scale[flipped], self.z.shift[flipped] = (
                -self.z.scale[flipped],
                1 - self.z.shift[flipped],
            )
        self.products = self.z
        self.linear = columns.express([[v for v, _ in form.linear] for form in forms], absent=0.0)
        self.coefficients = padded([[c for _, c in form.linear] for form in forms]) / norms[:, None]
        self.limit = np.array([form.limit for form in forms]) / norms
        self.least = padded([each.least for each in members])
        self.most = padded([each.most for each in members])
        # Presolve often finds the bounds that the model leaves to its rows.
        lowest, highest = self.y.between(columns.lower, columns.upper)
        self.least = np.where(np.isinf(self.least), lowest, self.least)
        self.most = np.where(np.isinf(self.most), highest, self.most)
        self.is_bounded = bool(np.isfinite(self.most - self.least).all())
        self.variances = padded([diagonal_of(form.matrix) for form in forms]) / norms[:, None]
        self.sizes = padded([form.sizes for form in forms], 1.0)
        self.strictness = np.ones(len(forms))
        self.read_strictness()
        self.matrix = first.form.matrix / norms[0] if first.form.matrix.ndim == 2 else None
        self.diagonal = self.variances if self.matrix is None else np.zeros_like(self.variances)
        self.shares: Affine | None = None
        self.disaggregates = False
        self.knapsacks: Knapsacks | None = None

    def read_strictness(self) -> None:
        """It follows a variable budget's value in the course of a solve."""
        self.strictness[:] = [attachment.strictness for attachment in self.attachments]

    @property
    def parts(self) -> list[Affine]:
        """All that its cuts read."""
        return [part for part in (self.y, self.z, self.linear, self.shares) if part]

    def in_ball(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the y and z at which to separate."""
        return self.y.at(values), self.z.at(values)

    def restated(self, cuts: Cuts) -> Cuts:
        """Turn cuts for the set that `in_ball` maps to into cuts for the LP."""
        return cuts

    def ties(self) -> Iterable[Cuts]:
        """Return the rows that give the block's own columns their meaning."""
        return ()

    @property
    def knows_z(self) -> bool:
        """Whether a chosen family puts z into the cuts on the quadratic."""
        return "perspective" in self.families or self.has_integer_cuts

    @property
    def has_integer_cuts(self) -> bool:
        """Whether a chosen family can cut off points of the perspective relaxation."""
        chosen = {*self.families, *self.costly_families} - {"perspective"}
        return self.is_ball and not chosen.isdisjoint(MAJORANTS)

    @cached_property
    def merged_z(self) -> Ints | None:
        """For each coordinate the flat position of the first with the same z, if any z repeats."""
        rows = np.arange(len(self.limit))[:, None]
        keys = (rows * (self.z.column.max() + 2) + self.z.column + 1) * 2 + (self.z.scale < 0)
        keys = np.where(self.z.column < 0, -1 - np.arange(keys.size).reshape(keys.shape), keys)
        _, first, inverse = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        return first[inverse] if len(first) < keys.size else None

    @cached_property
    def _splitter(self) -> tuple[Ints, DiagonalSplitter]:
        assert self.matrix is not None
        # A y that presolve has fixed at zero no longer holds the diagonal back.
        alive = np.flatnonzero((self.y.scale[0] != 0) | (self.y.shift[0] != 0))
        return alive, DiagonalSplitter(self.matrix[np.ix_(alive, alive)])

    @property
    def is_splittable(self) -> bool:
        return self.matrix is not None and self.knows_z

    def split(
        self, should_stop: Callable[[], bool], memory: float = 1.0, more: Floats | float = 0.0
    ) -> None:
        """Choose the D with the largest weighted sum, or the largest trace while all weights are 0.

        The weights are first multiplied by `memory`, and `more` is added.
        """
        alive, splitter = self._splitter
        (attachment,) = self.attachments
        known = attachment.split_weights
        weights = more + (np.zeros(self.y.column.size) if known is None else memory * known)
        attachment.split_weights = weights
        variances = np.where(self.variances[0] > 0, self.variances[0], np.inf)
        # With no weight at all, a coordinate would be the next that the relaxation exploits.
        floor = _WEIGHT_FLOOR * (weights @ self.variances[0]) / len(weights) / variances
        weights = (weights + floor if weights.any() else weights + 1) * (self.z.scale[0] != 0)
        self.diagonal = np.zeros_like(self.variances)
        self.diagonal[0, alive] = splitter.best(weights[alive], _SPLIT_ACCURACY, should_stop)

    def bound_by_budget(self, columns: Columns) -> None:
        """Give each y whose bounds are far too wide those that its budget implies."""
        radii = np.maximum(padded([each.form.radii for each in self.attachments]), 1e-6)
        lowest, highest = self.y.between(columns.lower, columns.upper)
        loose = (np.maximum(-lowest, highest) > 2 * radii) & (self.y.scale != 0)
        y = self.y[loose]
        centres, reaches = -y.shift / y.scale, radii[loose] / np.abs(y.scale)
        for column, centre, reach in zip(y.column.tolist(), centres, reaches, strict=True):
            columns.tighten(column, centre - reach, centre + reach)

    def remainder_times(self, y: Floats) -> Floats:
        """Return (Q − D) y."""
        return np.zeros_like(y) if self.matrix is None else y @ self.matrix - self.diagonal * y

    def usage(self, y: Floats) -> Floats:
        """Return y'Qy."""
        return np.einsum(
            "ij,ij->i", y, self.variances * y if self.matrix is None else y @ self.matrix
        )

    def room(self, values: Floats) -> Floats:
        """Return what the linear part leaves of the limit."""
        return self.limit - np.einsum("ij,ij->i", self.coefficients, self.linear.at(values))

    def excess(self, values: Floats) -> Floats:
        return self.usage(self.y.at(values)) - self.room(values)


def record_time(blocks: Sequence[Block], started: float, rounds: int = 0) -> None:
    """Share the time since `started` among the blocks' constraints."""
    attachments = [attachment for block in blocks for attachment in block.attachments]
    share = (time.perf_counter() - started) / len(attachments)
    for attachment in attachments:
        attachment.statistics.rounds += rounds
        attachment.statistics.seconds += share


def padded(rows: Sequence[Sequence[float] | Floats], filler: float = 0.0) -> Floats:
    table = np.full((len(rows), max(map(len, rows))), filler)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table
