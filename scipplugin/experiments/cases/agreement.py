"""Checks that several solves of one instance do not contradict each other."""

from __future__ import annotations

from collections.abc import Iterable

from scipplugin.experiments.cases.base import Outcome

TOLERANCE = 1e-4
_ABSOLUTE_TOLERANCE = 1e-9


def best_value(outcomes: Iterable[Outcome]) -> float | None:
    """Return the best value that any of the solves found."""
    found = [outcome for outcome in outcomes if outcome.value is not None]
    best = max if any(outcome.maximise for outcome in found) else min
    return best((outcome.value for outcome in found if outcome.value is not None), default=None)


def contradictions(runs: dict[str, Outcome], optimum: float | None = None) -> list[str]:
    """Return a sentence for each value that is better than a bound. A known optimum is both."""
    if optimum is not None:
        runs = runs | {"the known optimum": Outcome("optimal", value=optimum, bound=optimum)}
    sign = 1 if any(run.maximise for run in runs.values()) else -1
    values = [(sign * run.value, name) for name, run in runs.items() if run.value is not None]
    sentences = []
    for prover, run in runs.items():
        for signed, finder in sorted(values, reverse=True):
            claim = f"{finder} has the value {sign * signed:.8g}, but {prover}"
            allowed = TOLERANCE * abs(signed) + _ABSOLUTE_TOLERANCE
            if run.status == "infeasible":
                sentences.append(f"{claim} says infeasible")
            elif run.bound is not None and signed - sign * run.bound > allowed:
                sentences.append(f"{claim} has the bound {run.bound:.8g}")
    return sentences
