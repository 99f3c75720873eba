"""Which costs can move together: Z = {z binary : usage z ≤ capacity}, with usage ≥ 0.

A scenario is a boolean vector in Z. Every subset of a scenario is one too.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scipplugin._checks import Bools, Floats, Ints
from scipplugin.robust.clock import NO_LIMIT, Clock

# Events that cost 0.1 and 0.2 fit a budget of 0.3.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class EventRules:
    """One row for the cardinality limit, one for the events' costs and one for each group."""

    usage: Floats
    capacity: Floats

    @cached_property
    def possible(self) -> Bools:
        """The events that are allowed on their own."""
        return np.all(self.usage <= self._allowance[:, None], axis=0)

    @property
    def shares(self) -> Floats:
        """The usage as a share of the capacity, in the rows that have any."""
        has_room = self.capacity > 0
        return self.usage[has_room] / self.capacity[has_room, None]

    @property
    def is_matroid(self) -> bool:
        """Whether rows count events in nested or disjoint sets. Z's relaxation is then exact."""
        if not np.isin(self.usage, (0, 1)).all() or (self.capacity % 1).any():
            return False
        shared = self.usage @ self.usage.T
        sizes = shared.diagonal()
        return bool(np.all((shared == 0) | (shared == np.minimum.outer(sizes, sizes))))

    def admits(self, scenario: Bools) -> bool:
        return bool(np.all(self.usage @ scenario <= self._allowance))

    def among(self, events: Ints) -> EventRules:
        """Return the rules for some events, without the rows that these cannot exceed."""
        usage = self.usage[:, events]
        binding = usage.sum(axis=1) > self._allowance
        return EventRules(usage[binding], self.capacity[binding])

    def filled(self, order: Ints) -> Bools:
        """Return the scenario that takes each event of `order` in turn if it still fits."""
        scenario = np.zeros(self.usage.shape[1], dtype=bool)
        room, order = self._allowance, order[self.possible[order]]
        while len(order):
            scenario[order[0]] = True
            used, order = self.usage[:, order[0]], order[1:]
            room -= used
            for row in used.nonzero()[0].tolist():
                order = order[self.usage[row, order] <= room[row]]
        return scenario

    def improved(self, scenario: Bools, gains: Floats, clock: Clock = NO_LIMIT) -> Bools:
        """Add or exchange one event at a time, while that raises the sum of `gains`."""
        scenario = scenario.copy()
        least_gain = _ROUNDING * gains.max()
        while not scenario.all() and not clock.is_out:
            inside, outside = np.flatnonzero(scenario), np.flatnonzero(~scenario)
            # The last move in each column gives up nothing.
            moves = gains[outside] - np.append(gains[inside], 0.0)[:, None]
            room = self._allowance - self.usage @ scenario
            needed = self.usage[:, outside] - room[:, None]
            for row in np.flatnonzero(needed.max(axis=1) > 0):
                blocked = np.flatnonzero(needed[row] > 0)
                freed = np.append(self.usage[row, inside], 0.0)
                moves[:, blocked] *= freed[:, None] >= needed[row, blocked]
            leaving, entering = divmod(int(moves.argmax()), len(outside))
            if moves[leaving, entering] <= least_gain:
                break
            scenario[inside[leaving : leaving + 1]] = False
            scenario[outside[entering]] = True
        return scenario

    def greedy(self, gains: Floats, clock: Clock = NO_LIMIT) -> Bools:
        """Return a scenario with a large sum of `gains`: the largest, if no event has a cost."""
        burden = self.shares.sum(axis=0) + _ROUNDING
        orders = (np.argsort(-key, kind="stable") for key in (gains, gains / burden))
        found = (self.improved(self.filled(order), gains, clock) for order in orders)
        return max(found, key=gains.dot)

    @property
    def _allowance(self) -> Floats:
        return self.capacity * (1 + _ROUNDING)
