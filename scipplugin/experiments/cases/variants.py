"""Portfolios that differ from the textbook's: long-short, short history, tracking, shortfall."""

from __future__ import annotations

import itertools
import time
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from pyscipopt import Model, quicksum

from scipplugin._checks import Floats
from scipplugin.detect.strengthen import strengthen
from scipplugin.experiments.cases.base import HANDLER, PLAIN, Built, Case, Limits, Method, Outcome
from scipplugin.experiments.cases.portfolios import PortfolioCase
from scipplugin.experiments.portfolios import five_factor_market, quadratic_form
from scipplugin.handler.attach import add_indicator_quadratic
from scipplugin.handler.solving import new_model
from scipplugin.portfolio.model import weighted_sum

SPELLINGS = ("held", "signed", "split")
# The confidence with which wealth must stay above each level, as in the public shortfall models.
_SHORTFALLS = ((0.8, 0.9), (0.97, 0.7))


@dataclass(frozen=True, eq=False)
class LongShortCase(Case):
    """Return less 10 variances, dollar-neutral, with at most four weights of 0.3 on each side.

    Each asset has a long and a short binary. "held" passes their sum to `add_indicator_quadratic`.
    The others go through `strengthen`: "signed" with one weight, and "split" with two.
    It is stated in percent, or SCIP's absolute tolerance would show in the values.
    """

    spelling: str
    n: int
    seed: int

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        mean, risk = five_factor_market(self.n, self.seed)
        covariance = 1e4 * risk.dense()
        model, top = new_model("long_short"), 0.3
        weights = [model.addVar(lb=-top, ub=top) for _ in mean]
        longs, shorts = ([model.addVar(vtype="B") for _ in mean] for _ in range(2))
        variance = model.addVar("variance")
        model.addCons(quicksum(weights) == 0)
        model.addCons(quicksum(longs) <= 4)
        model.addCons(quicksum(shorts) <= 4)
        for weight, long, short in zip(weights, longs, shorts, strict=True):
            model.addCons(long + short <= 1)
            if self.spelling == "split":
                bought, sold = model.addVar(), model.addVar()
                model.addCons(weight == bought - sold)
                model.addCons(bought <= top * long)
                model.addCons(sold <= top * short)
            else:
                model.addCons(weight <= top * long)
                model.addCons(weight >= -top * short)
        model.setObjective(weighted_sum(100 * mean, weights) - 0.1 * variance, "maximize")
        if form == HANDLER and self.spelling == "held":
            held = [model.addVar(vtype="B") for _ in mean]
            for either, long, short in zip(held, longs, shorts, strict=True):
                model.addCons(either == long + short)
            add_indicator_quadratic(model, weights, held, covariance, variance, cuts)
            return Built(model)
        started = time.perf_counter()
        model.addCons(quadratic_form(covariance, weights) <= variance)
        writing_seconds = time.perf_counter() - started
        if form == HANDLER:
            strengthen(model, cuts)
        return Built(model, reading_seconds=writing_seconds)


class FewNamesCase(PortfolioCase):
    """The least variance of so few holdings that each choice can be solved in closed form."""

    baselines = (*PortfolioCase.baselines, "enumeration")

    def solve(self, method: Method, limits: Limits) -> Outcome:
        if method.form != "enumeration":
            return super().solve(method, limits)
        assert self.k is not None
        started, least = time.perf_counter(), np.inf
        for size in range(1, self.k + 1):
            held = np.array(list(itertools.combinations(range(len(self.mean)), size)))
            blocks = self.covariance[held[:, :, None], held[:, None, :]]
            weights = np.linalg.solve(blocks, np.ones((len(held), size, 1)))[..., 0]
            variances = 1 / weights.sum(axis=1)
            least = float(variances[(weights >= 0).all(axis=1)].min(initial=least))
        return Outcome("optimal", time.perf_counter() - started, False, least, least)


@dataclass(frozen=True, eq=False)
class TrackingCase(Case):
    """The least tracking variance, in percent squared, with exactly k names, by `strengthen`.

    The baseline "naive" keeps the index's k largest names, with their best weights.
    """

    n: int
    k: int
    seed: int

    baselines = (PLAIN, "naive")

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        started = time.perf_counter()
        covariance, index = self._data()
        model = new_model("tracking")
        weights = [model.addVar(ub=1) for _ in index]
        held = [model.addVar(vtype="B") for _ in index]
        model.addCons(quicksum(weights) == 1)
        model.addCons(quicksum(held) == self.k)
        for weight, switch in zip(weights, held, strict=True):
            model.addCons(weight <= switch)
        shared = covariance @ index
        error = quadratic_form(covariance, weights) - weighted_sum(2 * shared, weights)
        model.addCons(error + float(index @ shared) <= model.addVar("variance", lb=None, obj=1))
        writing_seconds = time.perf_counter() - started
        if form == HANDLER:
            strengthen(model, cuts)
        return Built(model, reading_seconds=writing_seconds)

    def solve(self, method: Method, limits: Limits) -> Outcome:
        if method.form != "naive":
            return super().solve(method, limits)
        covariance, index = self._data()
        started, held = time.perf_counter(), np.argsort(index)[-self.k :]
        while True:  # A name that would be sold short is dropped.
            sides = np.c_[(covariance @ index)[held], np.ones(len(held))]
            nearest, calmest = np.linalg.solve(covariance[np.ix_(held, held)], sides).T
            weights = nearest + calmest * (1 - nearest.sum()) / calmest.sum()
            if weights.min() >= 0:
                break
            held = np.delete(held, weights.argmin())
        active = np.bincount(held, weights, self.n) - index
        variance = float(active @ covariance @ active)
        return Outcome("feasible", time.perf_counter() - started, False, variance)

    def _data(self) -> tuple[Floats, Floats]:
        index = np.random.default_rng([self.seed, 1]).dirichlet(np.ones(self.n))
        return 1e4 * five_factor_market(self.n, self.seed)[1].dense(), index


def shortfall_model(mean: Floats, covariance: Floats, k: int) -> Model:
    """The most wealth from k assets and cash, under two limits on the chance of a shortfall."""
    model = new_model("shortfall")
    weights = [model.addVar(f"weight_{i}") for i in range(len(mean))]
    held = [model.addVar(f"held_{i}", vtype="B") for i in range(len(mean))]
    for weight, switch in zip(weights, held, strict=True):
        model.addCons(weight <= switch)
    cash = model.addVar("cash")
    model.addCons(quicksum(weights) + cash == 1)
    model.addCons(quicksum(held) <= k)
    wealth = weighted_sum(1 + mean, weights) + cash
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    for cone, (confidence, level) in enumerate(_SHORTFALLS):
        exposures = [model.addVar(f"exposure_{cone}_{i}", lb=None) for i in range(len(mean))]
        for exposure, row in zip(exposures, NormalDist().inv_cdf(confidence) * root, strict=True):
            model.addCons(weighted_sum(row, weights) == exposure)
        room = model.addVar(f"room_{cone}")
        model.addCons(wealth - room == level)
        model.addCons(quicksum(exposure * exposure for exposure in exposures) <= room * room)
    model.setObjective(-wealth)
    return model
