"""From records to the figures of a report: agreement, means, speed-ups and profiles."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field

from scipplugin.experiments.benchmark.methods import METHODS, OURS
from scipplugin.experiments.benchmark.peers import PEERS
from scipplugin.experiments.benchmark.results import Record
from scipplugin.experiments.cases.agreement import (
    TOLERANCE,
    best_value,
    contradictions,
    has_drifted,
)
from scipplugin.experiments.cases.base import HANDLER, Outcome, relative_gap

FASTER_PEER = "faster peer"
TIME_SHIFT = 0.001
NODE_SHIFT = 100.0
HARD_SECONDS = 2.0
# Where neither run ends, a gap is clearly worse if it is this many times the other.
WORSE_GAP = 1.2
_SCIP_SEED = re.compile(r"/r\d+$")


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
    """One of our methods against another method, over the instances on which both ran.

    Attributes
    ----------
    hard_speed_up : over the instances on which the method takes more than `HARD_SECONDS`.
    worst_slowdown : our time over the method's, at `worst_instance`, if either solved it.
    losses : the instances on which ours is slower or, if neither ends, has a clearly worse gap.
        These last two take the runs of an instance with SCIP's several seeds together.
    """

    method: str
    speed_up: Ratio | None
    hard_speed_up: Ratio | None
    worst_slowdown: float | None
    worst_instance: str | None
    losses: tuple[str, ...] = ()
    ours: str = HANDLER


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
        if method == FASTER_PEER:
            return {
                name: min((runs[peer] for peer in PEERS if peer in runs), key=self._merit)
                for name, runs in self.outcomes.items()
                if runs.keys() & PEERS.keys()
            }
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

    def comparison(self, method: str, ours: str = HANDLER) -> Comparison:
        own = self.runs(ours)
        pairs = {name: (run, own[name]) for name, run in self.runs(method).items() if name in own}
        hard = [pair for pair in pairs.values() if self.charged(pair[0]) > HARD_SECONDS]
        instances: dict[str, list[tuple[Outcome, Outcome]]] = {}
        for name, pair in pairs.items():
            instances.setdefault(_SCIP_SEED.sub("", name), []).append(pair)
        slowdowns, losses = [], []
        for name, repeats in instances.items():
            if any(run.solved for pair in repeats for run in pair):
                ratios = (self.charged(mine) / self.charged(other) for other, mine in repeats)
                slowdowns.append((statistics.geometric_mean(ratios), name))
                is_lost = slowdowns[-1][0] > 1 + 1e-9
            else:
                theirs, mine = (
                    statistics.median(map(_gap_left, runs)) for runs in zip(*repeats, strict=True)
                )
                is_lost = mine > WORSE_GAP * theirs + TOLERANCE
            if is_lost:
                losses.append(name)
        slowdown, instance = max(slowdowns, default=(None, None))
        everywhere = self._ratio(list(pairs.values()))
        return Comparison(
            method, everywhere, self._ratio(hard), slowdown, instance, tuple(losses), ours
        )

    def comparisons(self) -> list[Comparison]:
        """The handler against all that is timed, and each of our methods against the peers."""
        others = [method for method in self.methods if method not in (HANDLER, "naive")]
        every = [self.comparison(method) for method in others]
        every += [self.comparison(FASTER_PEER, ours) for ours in OURS]
        return [comparison for comparison in every if comparison.speed_up is not None]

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

    def drifts(self) -> list[str]:
        """Sentences on the values that beat a known optimum, within the solver's tolerance."""
        return [
            f"{instance}: {method} has {run.value:.8g}, and the optimum is {optimum:.8g}"
            for instance, optimum in self.optima.items()
            for method, run in self.outcomes[instance].items()
            if has_drifted(run, optimum) and (relative_gap(run.value, optimum) or 0) > TOLERANCE
        ]

    def failures(self) -> list[str]:
        """Sentences on the runs that crashed or had to be stopped."""
        return [
            f"{instance}: {method}: {run.message}"
            for instance, runs in self.outcomes.items()
            for method, run in runs.items()
            if run.seconds is None
        ]

    def _merit(self, outcome: Outcome) -> tuple[float, float]:
        return self.charged(outcome), _gap_left(outcome)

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


def _gap_left(outcome: Outcome) -> float:
    gap = relative_gap(outcome.bound, outcome.value)
    return math.inf if gap is None else gap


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
