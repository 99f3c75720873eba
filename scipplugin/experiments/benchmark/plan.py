"""Which runs a benchmark consists of, and how one is made."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from fnmatch import fnmatchcase

from scipplugin.experiments.benchmark import peers
from scipplugin.experiments.benchmark.methods import ABLATIONS, METHODS
from scipplugin.experiments.benchmark.process import solve_apart
from scipplugin.experiments.benchmark.results import Key, Record
from scipplugin.experiments.benchmark.suites import SUITES, Sources, Suite
from scipplugin.experiments.cases.base import PLAIN, Case, Limits
from scipplugin.experiments.machine import hardware, versions

# Beyond this many variables, a dense quadratic as it stands mostly waits for the limit.
LARGEST_DENSE = 35


@dataclass(frozen=True)
class Run:
    key: Key
    case: Case
    optimum: float | None


@dataclass(frozen=True)
class Selection:
    """Suites, patterns for the names of instances, and methods. An empty one selects all."""

    suites: Collection[str] = ()
    patterns: Sequence[str] = ()
    methods: Collection[str] = ()
    quick: bool = False

    def has_instance(self, suite: str, instance: str) -> bool:
        return (
            (not self.suites or suite in self.suites)
            and (not self.patterns or _matches(instance, self.patterns))
            and (not self.quick or (suite in SUITES and _matches(instance, SUITES[suite].quick)))
        )


def plan(
    selection: Selection,
    sources: Sources,
    limits: Limits,
    ablation: bool = False,
    largest_dense: int = LARGEST_DENSE,
) -> list[Run]:
    """Return the runs, with those of the ablation last. Naming one of its methods runs it."""
    for name, peer in peers.PEERS.items():
        if name in selection.methods and not peers.is_installed(name):
            raise ImportError(f"the method {name} needs the package {peer.package}")
    runs = []
    for name, suite in SUITES.items():
        if selection.suites and name not in selection.suites:
            continue
        for entry in suite.entries(sources):
            if not selection.has_instance(name, entry.name):
                continue
            case = entry.load()
            for method in _methods(suite, case, largest_dense):
                if entry.is_repeat and method in peers.PEERS:
                    continue
                extra = ablation if method in ABLATIONS else not selection.methods
                if extra or method in selection.methods:
                    seconds = limits.seconds * suite.time_factor
                    key = Key(name, entry.name, method, seconds, limits.gap)
                    runs.append(Run(key, case, entry.optimum))
    return sorted(runs, key=lambda run: run.key.method in ABLATIONS)


def perform(run: Run) -> Record:
    """Make a run on this machine."""
    key = run.key
    outcome = solve_apart(run.case, METHODS[key.method], Limits(key.time_limit, key.gap))
    now = datetime.now(timezone.utc).isoformat(timespec="seconds")
    return Record(key, outcome, run.optimum, {"hardware": hardware(), **versions(), "date": now})


def _matches(instance: str, patterns: Sequence[str]) -> bool:
    """A pattern fits the whole name, or its parts up to a slash."""
    return any(
        fnmatchcase(instance, each) or fnmatchcase(instance, f"{each}/*") for each in patterns
    )


def _methods(suite: Suite, case: Case, largest_dense: int) -> Iterator[str]:
    yield from suite.ours
    if suite.baselines:
        is_small = case.dense_size <= largest_dense
        yield from (form for form in case.baselines if is_small or form != PLAIN)
        if case.for_peers and (is_small or case.convex):
            yield from filter(peers.is_installed, peers.PEERS)
    yield from suite.ablations
