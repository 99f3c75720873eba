"""One round of cuts over all blocks: which α, which form, and which of the cuts to add."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Floats, Ints
from scipplugin.handler import library
from scipplugin.handler.run.block import Block, record_time
from scipplugin.handler.run.block_cuts import (
    Point,
    TangentPoint,
    aggregated_cuts,
    big_m_cuts,
    budget_cuts,
    dual_tangent,
    fence_cuts,
    primal_tangent,
    share_cuts,
)
from scipplugin.handler.run.columns import Columns, Subset
from scipplugin.handler.run.cones import ConeBlock
from scipplugin.handler.run.knapsacks import (
    Knapsack,
    knapsack_cuts,
    read_knapsacks,
    tightest_for_each,
)
from scipplugin.handler.run.lp_rows import LpRows
from scipplugin.handler.run.row_writer import Cuts, RowWriter
from scipplugin.handler.search.scip_calls import is_stopped

# Aggregated cuts that have not converged after this many rounds at a node never will.
_AGGREGATED_ROUNDS = 8
_SPLITTING_ROUNDS = range(4, 22, 2)
_LARGEST_RESPLIT = 250
_LARGEST_ON_FREE = 1e5
_MOST_KNAPSACKS = 10
_MOST_COSTLY_BALLS = 25


@dataclass(frozen=True)
class Effort:
    """How hard a round tries.

    Attributes
    ----------
    violation : the least that a cut must be violated by, relative to the budget.
    sets : the most sets S to try.
    primal : whether blocks that keep their α get the primal α and big-M cuts too.
    boost : the factor on the rows, which lets the LP see violations below its tolerance.
    costly : whether the costly families take part.
    on_every_ball : whether they do so however many balls there are, or then keep to the knapsacks.
    """

    violation: float
    sets: int
    primal: bool = False
    boost: float = 1.0
    costly: bool = False
    on_every_ball: bool = False


class Separator:
    def __init__(self, model: Model, columns: Columns, blocks: list[Block], duals: bool) -> None:
        self._model, self._columns, self.blocks, self._duals = model, columns, blocks, duals
        parts = [part for b in blocks for part in b.parts]
        self.used = Subset(columns, np.concatenate([part.column.ravel() for part in parts]))
        self.switches = Subset(columns, np.concatenate([b.z.column.ravel() for b in blocks]))
        links = {
            frozenset(pair)
            for b in blocks
            if not b.keeps_alpha
            for pair in zip(b.y.column.ravel().tolist(), b.z.column.ravel().tolist(), strict=True)
        }
        self.lp_rows = LpRows(model, columns, links)
        self.writer = RowWriter(model, columns)
        self._knapsacks: list[tuple[Block, Knapsack, Subset]] = []
        self._balls = sum(len(block.limit) for block in blocks)
        self.keeps_alpha = all(block.keeps_alpha for block in blocks)

    def should_stop(self) -> bool:
        """Whether Ctrl-C was pressed or a limit is reached."""
        model = self._model
        if library.is_available():
            return is_stopped(model)
        return bool(model.getSolvingTime() >= float(model.getParam("limits/time")))

    def read_knapsacks(self) -> None:
        """Find the rows that limit the switches of the balls. The LP must have been built."""
        blocks = [block for block in self.blocks if block.has_integer_cuts]
        if not blocks:
            return
        found = read_knapsacks(self.lp_rows.model_rows(), self._columns, self._model.feastol())
        for block in blocks:
            block.knapsacks = tightest_for_each(block, found)
        # Under a count the row is its own hull. With many rows, SCIP's separators do the rest.
        found = [each for each in found if np.ptp(each.sizes) > 0]
        for knapsack in sorted(found, key=lambda each: -len(each.sizes))[:_MOST_KNAPSACKS]:
            for block in blocks:
                if np.isin(block.z.column, knapsack.items.column).any():
                    self._knapsacks.append(
                        (block, knapsack, Subset(self._columns, knapsack.items.column))
                    )
                    break

    def separate_knapsacks(self, effort: Effort) -> int:
        """Add cuts in z alone that the LP's solution violates, and return their number."""
        count, local = 0, self._model.getDepth() > 0
        for block, whole, members in self._knapsacks:
            knapsack, values = whole.within(*members.local_bounds()), members.lp_values()
            if cuts := knapsack_cuts(
                knapsack, values, block.families + block.costly_families * effort.costly, local
            ):
                count += self.add(block, cuts, values, effort)
        return count

    def choose_form(self, rounds: int) -> None:
        """Turn to disaggregated cuts where α has too many dimensions for aggregated ones."""
        for block in self.blocks:
            is_plain_ball = block.is_ball and block.matrix is None
            if block.shares and (rounds > _AGGREGATED_ROUNDS or not is_plain_ball):
                block.disaggregates = True

    def adapt_diagonals(self, values: Floats, rounds: int) -> None:
        """Let some of the root's LP points choose each diagonal."""
        for block, point in self.points(values):
            is_due = rounds in _SPLITTING_ROUNDS and point.y.size <= _LARGEST_RESPLIT
            if is_due and block.is_splittable and block.shares:
                block.split(
                    self.should_stop, 0.8, (point.y**2 * (1 / np.maximum(point.z, 1e-3) - 1))[0]
                )

    def points(self, values: Floats) -> Iterator[tuple[Block, Point]]:
        lower, upper = self.switches.local_bounds()
        local = self._model.getDepth() > 0
        for block in self.blocks:
            lowest, highest = block.z.between(lower, upper)
            y, z = block.in_ball(values)
            z = np.minimum(np.maximum(z, 0.0), 1.0)
            yield block, Point(y, z, block.room(values), lowest > 0.5, highest < 0.5, local)

    def gains(self, has_duals: bool) -> Floats | None:
        """Return the pull on each column, if the dual α is in use."""
        if not self._duals:
            return None
        if has_duals and any(block.leads and not block.keeps_alpha for block in self.blocks):
            return self.lp_rows.gains()
        return -self._columns.cost

    def start(self) -> None:
        """Begin the LP with the cut that the objective suggests, or with a budget's sign."""
        gains = self.gains(has_duals=False)
        for block, point in self.points(np.full(len(self._columns.cost), 0.5)):
            for ties in block.ties():
                self.add(block, ties, None, Effort(0.0, 1))
            if block.keeps_alpha and gains is not None:
                cuts = aggregated_cuts(
                    block, point, dual_tangent(block, point, gains), block.families, 1
                )
                self.add(block, cuts, None, Effort(0.0, 1))
            elif not block.is_ball:
                origin = TangentPoint(0 * point.y, 0 * point.y)
                self.add(block, aggregated_cuts(block, point, origin, (), 1), None, Effort(0.0, 1))
                for side in () if block.is_bounded else (1.0, -1.0):
                    self.add(block, fence_cuts(block, side), None, Effort(0.0, 1))

    def separate_at(self, inner: Floats, values: Floats, effort: Effort) -> None:
        """Add the cuts for the kept α that touch at `inner`, if `values` violate them."""
        for block, point in self.points(inner):
            if block.keeps_alpha:
                tangent_point = dual_tangent(block, point, -self._columns.cost)
                self.add(
                    block,
                    aggregated_cuts(block, point, tangent_point, block.families, effort.sets),
                    values,
                    effort,
                )

    def separate(self, values: Floats, effort: Effort, has_duals: bool = True) -> int:
        """Add the cuts that `values` violate, and return their number."""
        gains = self.gains(has_duals)
        count = 0
        for block, point in self.points(values):
            if count and self.should_stop():
                break
            started = time.perf_counter()
            count += self._separate(block, point, values, self._pull(block, gains), effort)
            record_time([block], started, rounds=1)
        return count

    def _pull(self, block: Block, gains: Floats | None) -> Floats | None:
        """Where SCIP leads, its own cuts are among the rows, and their duals cancel the pull."""
        if block.leads or gains is None:
            return gains
        costs = self._columns.cost
        is_priced = block.matrix is None and costs[block.y.column].any()
        return -costs if isinstance(block, ConeBlock) and is_priced else None

    def _separate(
        self, block: Block, point: Point, values: Floats, gains: Floats | None, effort: Effort
    ) -> int:
        tangent_points = [] if gains is None else [dual_tangent(block, point, gains)]
        count = sum(self.add(block, ties, values, effort) for ties in block.ties())
        if effort.primal or not block.keeps_alpha:
            tangent_points.append(primal_tangent(block, point))
            if "bigm" in block.families:
                count += self.add(block, big_m_cuts(block, point), values, effort)
        families = block.families
        if block.disaggregates:
            count += self._disaggregated(block, values, tangent_points, effort)
            # The rows on t imply the aggregated tangents, but not the cuts of the set families.
            if not (effort.primal or block.has_integer_cuts) or not block.is_ball:
                tangent_points = tangent_points[-1:] if effort.primal else []
        for tangent_point in tangent_points:
            cuts = aggregated_cuts(
                block, point, tangent_point, families, effort.sets, self.should_stop
            )
            count += self.add(block, cuts, values, effort)
        is_affordable = effort.on_every_ball or self._balls <= _MOST_COSTLY_BALLS
        if effort.costly and is_affordable and block.costly_families and block.is_ball:
            # Beside the closed forms, not in their place: an exact cut is deep only near the point.
            for tangent_point in tangent_points[: 1 if block.has_fixed_alpha else None]:
                cuts = aggregated_cuts(
                    block, point, tangent_point, block.costly_families, 1, self.should_stop
                )
                count += self.add(block, cuts, values, effort)
        return count

    def _disaggregated(
        self, block: Block, values: Floats, tangent_points: list[TangentPoint], effort: Effort
    ) -> int:
        count = self.add(block, budget_cuts(block, tangent_points[-1]), values, effort)
        for tangent_point in tangent_points:
            cuts = share_cuts(block, tangent_point)
            violations = np.maximum(cuts.violations(values), 0.0)
            # Small violations matter in sum, so each constraint's total decides.
            total = np.bincount(cuts.owners, violations, len(block.limit))[cuts.owners]
            worth = (total > effort.violation) & (
                violations > 0.1 * total / block.y.column.shape[1]
            )
            worth &= violations * effort.boost > 1e-6
            count += self._write(block, cuts, np.flatnonzero(worth), effort)
        return count

    def add(self, block: Block, cuts: Cuts, values: Floats | None, effort: Effort) -> int:
        """Add the cuts that `values` violate, or without `values` all that say anything."""
        if values is None:
            chosen = cuts.coefficients.any(axis=1)
        else:
            chosen = cuts.violations(values) > effort.violation * block.strictness[cuts.owners]
        return self._write(block, cuts, np.flatnonzero(chosen), effort)

    def _write(self, block: Block, cuts: Cuts, chosen: Ints, effort: Effort) -> int:
        if not block.is_bounded:
            # A tangent far out on a free variable is so badly scaled that the LP goes wrong.
            size = np.maximum(
                np.abs(cuts.coefficients[chosen]).max(axis=1), np.abs(cuts.limits[chosen])
            )
            chosen = chosen[size < _LARGEST_ON_FREE]
        if not len(chosen):
            return 0
        # Restarts and the copies that SCIP's heuristics solve inherit the cuts in the pool.
        pool = block.is_bounded and self._model.getDepth() == 0
        added = self.writer.add(cuts, chosen, effort.boost / block.strictness.min(), pool)
        if not self.writer.diving:
            owners = cuts.owners.tolist()
            for cut in added:
                block.attachments[owners[cut]].statistics.cuts[cuts.families[cut]] += 1
        return len(added)
