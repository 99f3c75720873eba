"""Checks that several solves of one instance do not contradict each other."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from scipplugin.experiments.cases.base import Outcome

TOLERANCE = 1e-4
_ABSOLUTE_TOLERANCE = 1e-9
# How far a solver's tolerance on many rows and cones may carry a value beyond the optimum.
_DRIFT = 1e-3


def best_value(outcomes: Iterable[Outcome]) -> float | None:
    """Return the best value that any of the solves found."""
    found = [outcome for outcome in outcomes if outcome.value is not None]
    best = max if any(outcome.maximise for outcome in found) else min
    return best((outcome.value for outcome in found if outcome.value is not None), default=None)


def has_drifted(run: Outcome, optimum: float | None) -> bool:
    """Whether the value is a little better than the known optimum, so slightly infeasible."""
    if optimum is None or run.value is None:
        return False
    return 0 < (run.value - optimum) * (1 if run.maximise else -1) <= _DRIFT * abs(optimum)


def contradictions(runs: dict[str, Outcome], optimum: float | None = None) -> list[str]:
    """Return a sentence for each value that is better than a bound. A known optimum is both.

    A value that has drifted counts as the optimum. Bounds get no such allowance.
    """
    if optimum is not None:
        runs = {
            name: replace(run, value=optimum) if has_drifted(run, optimum) else run
            for name, run in runs.items()
        }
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
