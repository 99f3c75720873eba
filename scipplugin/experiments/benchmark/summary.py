"""From records to the figures of a report: agreement, means, speed-ups and profiles."""

from __future__ import annotations

import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field

from scipplugin.experiments.benchmark.methods import METHODS
from scipplugin.experiments.benchmark.results import Record
from scipplugin.experiments.cases.agreement import best_value, contradictions
from scipplugin.experiments.cases.base import HANDLER, Outcome, relative_gap

TIME_SHIFT = 1.0
NODE_SHIFT = 100.0
HARD_SECONDS = 2.0
NOTICEABLE_SECONDS = 1.0


@dataclass(frozen=True)
class MethodSummary:
    """One method over the instances on which it ran. Time and nodes are shifted geometric means."""

    method: str
    runs: int
    solved: int
    seconds: float
    nodes: float | None
    root_gap: float | None
    callback_share: float | None
    megabytes: float | None


@dataclass(frozen=True)
class Ratio:
    """A geometric mean of another method's time over the handler's, and its unsolved runs."""

    value: float
    instances: int
    unsolved: int
    handler_unsolved: int


@dataclass(frozen=True)
class Comparison:
    """The handler against one method, over the instances on which both ran.

    Attributes
    ----------
    hard_speed_up : over the instances on which the method takes more than `HARD_SECONDS`.
    worst_slowdown : the handler's time over the method's, at `worst_instance`, where the handler
        takes more than `NOTICEABLE_SECONDS`.
    """

    method: str
    speed_up: Ratio | None
    hard_speed_up: Ratio | None
    worst_slowdown: float | None
    worst_instance: str | None


@dataclass
class Section:
    """The runs of one suite under the same limits, by instance and then by method."""

    suite: str
    time_limit: float
    gap: float
    outcomes: dict[str, dict[str, Outcome]] = field(default_factory=dict)
    optima: dict[str, float | None] = field(default_factory=dict)

    @property
    def methods(self) -> list[str]:
        ran = {method for runs in self.outcomes.values() for method in runs}
        return [method for method in METHODS if method in ran] + sorted(ran - METHODS.keys())

    def runs(self, method: str) -> dict[str, Outcome]:
        return {name: runs[method] for name, runs in self.outcomes.items() if method in runs}

    def charged(self, outcome: Outcome) -> float:
        """The seconds that a run counts for: the limit if it proved nothing."""
        return outcome.seconds if outcome.solved and outcome.seconds else self.time_limit

    def best(self, instance: str) -> float | None:
        """The known optimum, or else the best value of any run."""
        known = self.optima[instance]
        return best_value(self.outcomes[instance].values()) if known is None else known

    def root_gap(self, instance: str, outcome: Outcome) -> float | None:
        return relative_gap(outcome.root_bound, self.best(instance))

    def summary(self, method: str) -> MethodSummary:
        runs = self.runs(method)
        nodes = [run.nodes for run in runs.values() if run.nodes is not None]
        gaps = [gap for item in runs.items() if (gap := self.root_gap(*item)) is not None]
        shares = [share for run in runs.values() if (share := callback_share(run)) is not None]
        return MethodSummary(
            method,
            len(runs),
            sum(run.solved for run in runs.values()),
            shifted_mean(map(self.charged, runs.values()), TIME_SHIFT),
            shifted_mean(nodes, NODE_SHIFT) if nodes else None,
            statistics.fmean(gaps) if gaps else None,
            statistics.fmean(shares) if shares else None,
            max((run.megabytes for run in runs.values() if run.megabytes), default=None),
        )

    def comparison(self, method: str) -> Comparison:
        ours = self.runs(HANDLER)
        pairs = {name: (run, ours[name]) for name, run in self.runs(method).items() if name in ours}
        hard = [pair for pair in pairs.values() if self.charged(pair[0]) > HARD_SECONDS]
        slowdowns = [
            (self.charged(own) / self.charged(other), name)
            for name, (other, own) in pairs.items()
            if self.charged(own) > NOTICEABLE_SECONDS and (own.solved or other.solved)
        ]
        slowdown, instance = max(slowdowns, default=(None, None))
        everywhere = self._ratio(list(pairs.values()))
        return Comparison(method, everywhere, self._ratio(hard), slowdown, instance)

    def profile(self, methods: Iterable[str]) -> dict[str, list[float | None]]:
        """Each method's time over the best, on the instances where all ran. Unsolved is None."""
        ratios: dict[str, list[float | None]] = {method: [] for method in methods}
        for runs in self.outcomes.values():
            if ratios.keys() <= runs.keys():
                times = {name: self.charged(runs[name]) for name in ratios if runs[name].solved}
                for name, column in ratios.items():
                    column.append(times[name] / min(times.values()) if name in times else None)
        return ratios

    def disagreements(self) -> list[str]:
        """Sentences on every value that is better than another run's proven bound."""
        return [
            f"{instance}: {sentence}"
            for instance, runs in self.outcomes.items()
            for sentence in contradictions(runs, self.optima[instance])
        ]

    def failures(self) -> list[str]:
        """Sentences on the runs that crashed or had to be stopped."""
        return [
            f"{instance}: {method}: {run.message}"
            for instance, runs in self.outcomes.items()
            for method, run in runs.items()
            if run.seconds is None
        ]

    def _ratio(self, pairs: list[tuple[Outcome, Outcome]]) -> Ratio | None:
        if not pairs:
            return None
        return Ratio(
            statistics.geometric_mean(self.charged(a) / self.charged(b) for a, b in pairs),
            len(pairs),
            sum(not other.solved for other, _ in pairs),
            sum(not own.solved for _, own in pairs),
        )


def sections(records: Iterable[Record]) -> list[Section]:
    """Group the records. Runs under different limits are never compared."""
    found: dict[tuple[str, float, float], Section] = {}
    for record in records:
        suite, instance, method, time_limit, gap = record.key
        if record.outcome.status != "declined":
            section = found.setdefault((suite, time_limit, gap), Section(suite, time_limit, gap))
            section.outcomes.setdefault(instance, {})[method] = record.outcome
            section.optima[instance] = record.optimum
    return list(found.values())


def callback_share(outcome: Outcome) -> float | None:
    if outcome.callback_seconds is None or not outcome.seconds:
        return None
    return outcome.callback_seconds / outcome.seconds


def seconds_a_round(outcome: Outcome) -> float | None:
    if outcome.handler_seconds is None or not outcome.rounds:
        return None
    return outcome.handler_seconds / outcome.rounds


def shifted_mean(values: Iterable[float], shift: float) -> float:
    return statistics.geometric_mean(value + shift for value in values) - shift
