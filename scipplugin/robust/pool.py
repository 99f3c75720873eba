"""The scenarios that the exact method has generated, and its cheap search for more."""

import numpy as np

from scipplugin._checks import Bools, Floats
from scipplugin.robust.clock import NO_LIMIT, Clock
from scipplugin.robust.events import EventRules

_STARTS = 40
# A scenario is dropped once it has been this far from the worst for so many rounds in a row.
_SLACK = 0.02
_PATIENCE = 3


class ScenarioPool:
    """Distinct scenarios of Z, as the rows of `scenarios`."""

    def __init__(self, rules: EventRules, clock: Clock = NO_LIMIT) -> None:
        self.rules, self._clock = rules, clock
        self.scenarios: Bools = np.zeros((0, rules.usage.shape[1]), dtype=bool)
        self._idle = np.zeros(0)
        self._seen: set[bytes] = set()
        self._rng = np.random.default_rng(0)

    @property
    def generated(self) -> int:
        return len(self._seen)

    def add(self, scenarios: list[Bools]) -> int:
        """Add those that the pool lacks, and return their number."""
        present = set(map(np.ndarray.tobytes, self.scenarios))
        new = {key: row for row in scenarios if (key := row.tobytes()) not in present}
        # One that comes back stays for good, so that the method cannot cycle.
        self._idle = np.append(self._idle, [-np.inf if key in self._seen else 0.0 for key in new])
        self._seen.update(new)
        self.scenarios = np.vstack([self.scenarios, *new.values()])
        return len(new)

    def sample(self, mixture: Floats, count: int) -> list[Bools]:
        """Draw scenarios in which each event is about as frequent as in `mixture`."""
        odds = mixture / np.maximum(1 - mixture, 1e-9) + 1e-30
        draws = self._rng.uniform(size=(count, len(mixture)))
        orders = np.argsort(draws / (1 - draws) / odds)
        return [self.rules.filled(order) for order in orders if not self._clock.is_out]

    def search(self, gains: Floats, mixture: Floats) -> list[Bools]:
        """Return locally worst scenarios for `gains`, the worst first."""
        worst = np.argsort(-(self.scenarios @ gains), kind="stable")[: len(gains)]
        starts = [*self.scenarios[self._rng.permutation(worst)[:_STARTS]]]
        starts += self.sample(mixture, _STARTS // 2)
        found = [self.rules.greedy(gains, self._clock)]
        found += [self.rules.improved(row, gains, self._clock) for row in starts]
        return sorted(found, key=gains.dot, reverse=True)

    def retire(self, gains: Floats) -> None:
        """Count a round, and drop the scenarios that have stopped mattering."""
        totals = self.scenarios @ gains
        is_slack = totals < (1 - _SLACK) * totals.max(initial=0.0)
        self._idle = np.where(is_slack, self._idle + 1, np.minimum(self._idle, 0.0))
        kept = self._idle < _PATIENCE
        self.scenarios, self._idle = self.scenarios[kept], self._idle[kept]
