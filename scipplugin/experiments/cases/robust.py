"""The robust study as cases: the counterpart (24), and the worst case (25) of a portfolio."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from scipplugin.experiments.cases.balls import BallCase
from scipplugin.experiments.cases.base import HANDLER, Built, Case, Limits, Method, Outcome
from scipplugin.experiments.families import BallInstance
from scipplugin.experiments.robust import RobustInstance, plain_counterpart, robust_instance
from scipplugin.robust.solve import robust_portfolio


@dataclass(frozen=True, eq=False)
class CounterpartCase(Case):
    """A continuous problem. The method "handler" is `robust_portfolio`, which needs no model."""

    data: RobustInstance

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        return Built(plain_counterpart(self.data)[0])

    def miniature(self) -> Case:
        return CounterpartCase(robust_instance(5, 2, 2, 0))

    def solve(self, method: Method, limits: Limits) -> Outcome:
        if method.form != HANDLER:
            return super().solve(method, limits)
        started = time.perf_counter()
        value = robust_portfolio(**vars(self.data)).objective
        return Outcome("optimal", time.perf_counter() - started, False, value, bound=value)


def worst_case_of(data: RobustInstance, seed: int) -> BallCase:
    """Return the largest rise in the ellipsoidal portfolio's cost, in units of its top exposure.

    Each event costs U(0.5, 1.5) out of a total of k. Under a count alone, sorting would do.
    """
    exposure = robust_portfolio(**vars(data), method="ellipsoidal").weights / data.scale
    gains = exposure[exposure > 0] / exposure.max()
    n = len(gains)
    prices = np.random.default_rng([seed, 1]).uniform(0.5, 1.5, n)
    return BallCase(BallInstance(np.arange(n)[None], gains[None], np.zeros(n), prices, data.k))
