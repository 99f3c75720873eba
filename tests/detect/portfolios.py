"""One small portfolio problem in many spellings and units, and its optimum by enumeration."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyscipopt import quicksum, sqrt

from scipplugin.handler.solving import new_model

TOP = 0.7
AVERSION = {"variance": 8.0, "deviation": 1.5}


@dataclass(frozen=True)
class Portfolio:
    """Weights sum to 1, and at most k differ from `held`, each by at most TOP.

    The aim is "cap", the most return under a cap on variance, or the most return less a multiple
    of the "variance" or the "deviation".
    """

    aim: str
    has_holdings: bool = False
    seed: int = 0
    size: int = 6
    k: int = 3

    @cached_property
    def data(self):
        rng = np.random.default_rng(self.seed)
        loadings = np.c_[rng.normal(1, 0.3, self.size), rng.normal(0, 0.4, (self.size, 2))] * 0.14
        matrix = loadings @ loadings.T + np.diag(rng.uniform(0.13, 0.35, self.size) ** 2)
        held = rng.dirichlet(np.ones(self.size)) * self.has_holdings
        return rng.normal(0.1, 0.06, self.size), matrix, held

    @property
    def cap(self):
        return 0.75 * self.data[1].diagonal().mean()

    def value(self, weights):
        """Return the objective, to be maximised, after checking that the weights are feasible."""
        mean, matrix, held = self.data
        variance = weights @ matrix @ weights
        assert abs(weights.sum() - 1) < 1e-5
        assert (np.abs(weights - held) > 1e-6).sum() <= self.k
        assert np.abs(weights - held).max() <= TOP + 1e-5
        if self.aim == "cap":
            assert variance <= self.cap * (1 + 1e-5)
            return mean @ weights
        risk = variance if self.aim == "variance" else variance**0.5
        return mean @ weights - AVERSION[self.aim] * risk

    @cached_property
    def optimum(self):
        import cvxpy as cp

        mean, matrix, held = self.data
        w, room = cp.Variable(self.size), cp.Parameter(self.size, nonneg=True)
        deviation = cp.norm(np.linalg.cholesky(matrix).T @ w)
        rows, risk = [cp.sum(w) == 1, w - held <= room, held - w <= room], 0
        if self.aim == "cap":
            rows.append(deviation <= self.cap**0.5)
        else:
            risk = AVERSION[self.aim] * (deviation**2 if self.aim == "variance" else deviation)
        problem, best = cp.Problem(cp.Maximize(mean @ w - risk), rows), -np.inf
        for support in itertools.combinations(range(self.size), self.k):
            room.value = TOP * np.isin(range(self.size), support)
            best = max(best, problem.solve(solver="CLARABEL"))
        return best


def one_binary(model, trades, top, k):
    z = [model.addVar(vtype="B") for _ in trades]
    for trade, on in zip(trades, z, strict=True):
        model.addCons(trade <= top * on)
        model.addCons(trade >= -top * on)
    model.addCons(quicksum(z) <= k)


def _two_binaries(model, trades, k):
    pairs = [(model.addVar(vtype="B"), model.addVar(vtype="B")) for _ in trades]
    for up, down in pairs:
        model.addCons(up + down <= 1)
    model.addCons(quicksum(up + down for up, down in pairs) <= k)
    return zip(trades, pairs, strict=True)


def signed_pair(model, trades, top, k):
    for trade, (up, down) in _two_binaries(model, trades, k):
        model.addCons(trade <= top * up)
        model.addCons(trade >= -top * down)


def split_pair(model, trades, top, k):
    for trade, (up, down) in _two_binaries(model, trades, k):
        buy, sell = model.addVar(), model.addVar()
        model.addCons(trade == buy - sell)
        model.addCons(buy <= top * up)
        model.addCons(sell <= top * down)


def summed_pair(model, trades, top, k):
    for trade, (up, down) in _two_binaries(model, trades, k):
        model.addCons(trade <= top * (up + down))
        model.addCons(trade >= -top * (up + down))


def cardinality(model, trades, top, k):
    """Only without holdings, where a trade is a weight."""
    model.addConsCardinality([term[0] for t in trades for term in t.terms if len(term)], k)


def _exposures(model, w, matrix):
    rows = np.linalg.cholesky(matrix).T
    exposures = [model.addVar(lb=None) for _ in rows]
    for exposure, row in zip(exposures, rows, strict=True):
        model.addCons(exposure == row @ w)
    return quicksum(each * each for each in exposures)


def inequality(model, w, matrix, t):
    model.addCons(w @ matrix @ w <= t)


def equality(model, w, matrix, t):
    model.addCons(t == w @ matrix @ w)


def equality_behind_a_row(model, w, matrix, t):
    part = model.addVar(lb=None)
    model.addCons(2 * part == w @ matrix @ w)
    model.addCons(t == 2 * part)


def cvxpy_cone(model, w, matrix, t):
    radius, other = model.addVar(), model.addVar(lb=None)
    model.addCons(radius == 1 + t)
    model.addCons(other == 1 - t)
    model.addCons(_exposures(model, w, 4 * matrix) + other * other <= radius * radius)


def rotated_with_a_fixed_factor(model, w, matrix, t):
    half, factor = model.addVar(), model.addVar()
    model.addCons(2 * half == 1)
    model.addCons(factor == t)
    model.addCons(_exposures(model, w, matrix) <= 2 * half * factor)


def cone(model, w, matrix, t):
    radius = model.addVar()
    model.addCons(radius == t)
    model.addCons(_exposures(model, w, matrix) <= radius * radius)


def shifted_cone(model, w, matrix, t):
    below = model.addVar(lb=None, ub=1)
    model.addCons(1 - below <= t)
    model.addCons(w @ matrix @ w <= (1 - below) ** 2)


def rotated(model, w, matrix, t):
    """The least u + v with w'Qw ≤ 4uv is the deviation."""
    u, v = model.addVar(), model.addVar()
    model.addCons(u + v <= t)
    model.addCons(w @ matrix @ w <= 4 * u * v)


def root(model, w, matrix, t):
    model.addCons(sqrt(w @ matrix @ w) <= t)


def root_equality(model, w, matrix, t):
    model.addCons(-2 * t + 2 * sqrt(w @ matrix @ w) == 0)


SWITCHES = [one_binary, signed_pair, split_pair, summed_pair, cardinality]
# Each says w'Qw ≤ t, or its square root, as far as the aim can tell.
OF_VARIANCE = [inequality, equality, equality_behind_a_row, cvxpy_cone, rotated_with_a_fixed_factor]
OF_DEVIATION = [cone, shifted_cone, rotated, root, root_equality]
RISKS = {
    "variance": OF_VARIANCE,
    "deviation": OF_DEVIATION,
    "cap": [inequality, cvxpy_cone, rotated_with_a_fixed_factor, cone, rotated, root],
}


def spell(portfolio, risk, switch, wealth=1.0, period=1.0):
    """Return a model, and its positions, which sum to `wealth`. `period` scales the covariance."""
    mean, matrix, held = portfolio.data
    model = new_model("portfolio")
    w = [model.addVar(lb=wealth * (h - TOP), ub=wealth * (h + TOP)) for h in held]
    model.addCons(quicksum(w) == wealth)
    switch(model, [x - wealth * h for x, h in zip(w, held, strict=True)], wealth * TOP, portfolio.k)
    unit = (wealth * period**0.5) ** (2 if risk in OF_VARIANCE else 1)
    w, t = np.array(w, dtype=object), model.addVar("t", lb=None)
    if portfolio.aim == "cap":
        model.addCons(t <= unit * portfolio.cap ** (1 if risk in OF_VARIANCE else 0.5))
    risk(model, w, period * matrix, t)
    model.setObjective(mean @ w - AVERSION.get(portfolio.aim, 0) * wealth / unit * t, "maximize")
    return model, list(w)
