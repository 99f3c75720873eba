"""The study of the paper's section 6: each counterpart's nominal cost and worst case."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from scipplugin.experiments.robust import robust_instance
from scipplugin.robust.arguments import METHODS
from scipplugin.robust.solve import robust_portfolio
from scipplugin.robust.worst_case import worst_case

# Methods whose costs differ by less than this share are level.
_TIE = 1e-6


@dataclass(frozen=True)
class Trial:
    """The arguments of `robust_instance`."""

    n: int
    k: int
    budget: float
    seed: int


@dataclass(frozen=True)
class Outcome:
    """One method on one instance.

    Attributes
    ----------
    worst_case, bound : the value of (25) and its proven bound, from SCIP.
    by_sorting : the same value from Proposition 6.
    seconds, worst_case_seconds : the time for the portfolio, and for (25).
    """

    trial: Trial
    method: str
    nominal: float
    worst_case: float
    bound: float
    by_sorting: float
    seconds: float
    worst_case_seconds: float


@dataclass(frozen=True)
class Summary:
    """One method's means for one k and budget, and the instances on which none did better."""

    k: int
    budget: float
    method: str
    instances: int
    nominal: float
    worst_case: float
    best_nominal: int
    best_worst_case: int
    most_seconds: float


def trials(
    n: int, ks: Iterable[int], budgets: Iterable[float], seeds: Iterable[int]
) -> list[Trial]:
    """Return each distinct combination once. A seed gives the same data for every k and budget."""
    return list(dict.fromkeys(Trial(n, *rest) for rest in itertools.product(ks, budgets, seeds)))


def run_trial(trial: Trial) -> list[Outcome]:
    """Solve one instance by each method, and each portfolio's worst case with the handler."""
    instance = robust_instance(trial.n, trial.k, trial.budget, trial.seed)
    data = (instance.cost, instance.scale, instance.budget, instance.k)
    outcomes = []
    for method in METHODS:
        started = time.perf_counter()
        portfolio = robust_portfolio(*data, method)
        solved = time.perf_counter()
        worst = worst_case(portfolio.weights, *data)
        if worst.status == "interrupted":
            raise KeyboardInterrupt
        values = (portfolio.nominal, worst.value, worst.bound, portfolio.worst_case)
        seconds = (solved - started, time.perf_counter() - solved)
        outcomes.append(Outcome(trial, method, *values, *seconds))
    return outcomes


def summarise(results: Sequence[list[Outcome]]) -> list[Summary]:
    """Summarise what `run_trial` returned."""
    cells: dict[tuple[int, float, str], list[tuple[Outcome, list[Outcome]]]] = {}
    for rivals in results:
        for own in rivals:
            cells.setdefault((own.trial.k, own.trial.budget, own.method), []).append((own, rivals))
    return [
        Summary(
            *key,
            len(runs),
            fmean(own.nominal for own, _ in runs),
            fmean(own.worst_case for own, _ in runs),
            sum(_is_best(own, rivals, "nominal") for own, rivals in runs),
            sum(_is_best(own, rivals, "worst_case") for own, rivals in runs),
            max(own.seconds for own, _ in runs),
        )
        for key, runs in cells.items()
    ]


def _is_best(own: Outcome, rivals: list[Outcome], measure: str) -> bool:
    return all(getattr(own, measure) <= getattr(rival, measure) * (1 + _TIE) for rival in rivals)
