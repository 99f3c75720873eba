"""Root gaps: what each family of cuts closes alone, and what the handler adds to default SCIP."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass

from scipplugin.cuts.families import DEFAULT_CUTS, FAMILIES, REGISTRY, Family
from scipplugin.experiments.cases.agreement import best_value, contradictions
from scipplugin.experiments.cases.base import (
    HANDLER,
    PLAIN,
    Built,
    Case,
    Limits,
    Method,
    Outcome,
    relative_gap,
)
from scipplugin.experiments.sweep import sweep
from scipplugin.handler.original.form import QuadraticForm
from scipplugin.handler.registry import attachments_of
from scipplugin.handler.root import root_trace

# Each family is added to those before it.
ISOLATED = {family: FAMILIES[: index + 1] for index, family in enumerate(FAMILIES)}
DEFAULT_SCIP = (PLAIN, HANDLER)
LABELS = {
    **{family.name: family.label for family in REGISTRY},
    PLAIN: "SCIP",
    HANDLER: "SCIP + handler",
}
STEPS_AN_INSTANCE = len(ISOLATED) + 2 * len(DEFAULT_SCIP)


@dataclass(frozen=True)
class Root:
    """The bound at each round and at the end, None if infinite, and whether it ended in time."""

    trace: list[float | None]
    finished: bool

    @property
    def bound(self) -> float | None:
        return self.trace[-1] if self.trace else None


@dataclass(frozen=True)
class GapComparison:
    """One instance: its roots by family and for "plain" and "handler", and the two solves."""

    name: str
    roots: dict[str, Root]
    solves: dict[str, Outcome]

    @property
    def proved(self) -> bool:
        return any(outcome.solved for outcome in self.solves.values())

    @property
    def best(self) -> float | None:
        """The best value found, which is the optimum if it is `proved`."""
        return best_value(self.solves.values())

    def disagreements(self) -> list[str]:
        """Sentences on every value that is better than a bound, of a solve or of a root."""
        roots = {
            f"the root of {stage}": Outcome("root", bound=root.bound)
            for stage, root in self.roots.items()
        }
        return contradictions(self.solves | roots)

    def gap(self, bound: float | None) -> float | None:
        """The distance from `bound` to the best value, relative to that value."""
        return relative_gap(bound, self.best)


def compare_gaps(
    cases: Mapping[str, Case],
    limits: Limits,
    cuts: tuple[str, ...] = DEFAULT_CUTS,
    executor: Executor | None = None,
    on_step: Callable[..., object] | None = None,
) -> list[GapComparison]:
    """Compare on each case. `limits` hold for each root and solve, `cuts` for "handler"."""
    roots = [(name, stage) for name in cases for stage in (*ISOLATED, *DEFAULT_SCIP)]
    solves = [(name, form) for name in cases for form in DEFAULT_SCIP]
    comparisons = {name: GapComparison(name, {}, {}) for name in cases}
    steps = [_Step(cases[name], stage, cuts, limits) for name, stage in roots + solves]
    found = sweep(_root, steps[: len(roots)], executor, on_step)
    for (name, stage), root in zip(roots, found, strict=True):
        earlier = comparisons[name].roots
        earlier[stage] = root or [*earlier.values()][-1]
    outcomes = sweep(_solve, steps[len(roots) :], executor, on_step)
    for (name, form), outcome in zip(solves, outcomes, strict=True):
        comparisons[name].solves[form] = outcome
    return list(comparisons.values())


@dataclass(frozen=True)
class _Step:
    case: Case
    stage: str
    cuts: tuple[str, ...]
    limits: Limits

    def built(self) -> Built:
        if self.stage in ISOLATED:
            return self.case.relaxation(ISOLATED[self.stage])
        return self.case.build(self.stage, self.cuts)


def _root(step: _Step) -> Root | None:
    """Return None if the step's own family applies to nothing, so that the root is the last one."""
    built = step.built()
    forms = [attachment.form for attachment in attachments_of(built.model)]
    if any(family.name == step.stage and not _applies(family, forms) for family in REGISTRY):
        built.model.free()
        return None
    built.model.setParam("limits/time", min(step.limits.seconds, 1e20))
    started = time.perf_counter()
    trace = root_trace(built.model, isolated=step.stage in ISOLATED)
    finished = time.perf_counter() - started < step.limits.seconds
    root = Root([built.objective(bound) for bound in trace], finished)
    built.model.free()
    return root


def _applies(family: Family, forms: list[QuadraticForm]) -> bool:
    if not family.in_lp:
        return any(form.matrix.ndim == 2 or form.radius for form in forms)
    return family.name in ("bigm", "perspective") or any(form.is_ball for form in forms)


def _solve(step: _Step) -> Outcome:
    return step.case.solve(Method(step.stage, step.cuts), step.limits)
