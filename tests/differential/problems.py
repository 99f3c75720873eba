"""Small seeded problems of every shape that the handler supports, as plain data."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Quadratic:
    """With d = x[columns] − centre, and x = 0 where its z is:

    ``|factor @ d|² + specific @ d² <= budget + x[budget_column]``, or ``<= radius²``.
    """

    form: str  # "ball", "matrix" or "factor model"
    columns: list[int]
    switches: list[int | None]
    factor: np.ndarray
    specific: np.ndarray
    budget: float = 1.0
    budget_column: int | None = None
    radius: tuple[dict[int, float], float] | None = None  # Terms in x, and a constant.
    centre: np.ndarray | float = 0.0

    @property
    def has_fixed_budget(self):
        return self.budget_column is None and self.radius is None

    @property
    def root(self):
        root = np.vstack([self.factor, np.diag(np.sqrt(self.specific))])
        return root[root.any(axis=1)]

    @property
    def matrix(self):
        return self.factor.T @ self.factor + np.diag(self.specific)


@dataclass
class Row:
    """``lower <= on_x @ x + on_z @ z <= upper``; the dicts map an index to its coefficient."""

    on_x: dict[int, float]
    on_z: dict[int, float]
    lower: float = -math.inf
    upper: float = math.inf


@dataclass
class Problem:
    """A minimisation of order one. `portfolio` has any arguments for `sparse_portfolio`."""

    z_cost: np.ndarray
    x_cost: list[float] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)
    quadratics: list[Quadratic] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    portfolio: dict | None = None
    shapes: set[str] = field(default_factory=set)

    def add_x(self, cost=0.0, lower=-math.inf, upper=math.inf):
        self.x_cost.append(float(cost))
        self.bounds.append((float(lower), float(upper)))
        return len(self.x_cost) - 1


def draw(seed):
    """Return the problem of this seed."""
    rng = np.random.default_rng(seed)
    family = rng.choice([_portfolio, _regression, _general], p=[0.4, 0.1, 0.5])
    problem = family(rng)
    if family is not _general:
        return problem
    has_fixed_budgets = all(quadratic.has_fixed_budget for quadratic in problem.quadratics)
    if has_fixed_budgets and _sometimes(problem, rng, "integral objective", 0.12):
        _charge_z_alone(problem, rng)
    if _sometimes(problem, rng, "many rows", 0.1):
        _add_many_rows(problem, rng)
    return problem


def _charge_z_alone(problem, rng):
    problem.x_cost = [0.0] * len(problem.x_cost)
    problem.z_cost = 2000.0 + rng.integers(0, 4, len(problem.z_cost))
    demand = {column: rng.uniform(0.3, 1) for column in problem.quadratics[0].columns}
    problem.rows.append(Row(demand, {}, lower=rng.uniform(0.3, 1)))


def _add_many_rows(problem, rng):
    """So many rows on z, and a cost for each, that the handler leaves the lead to SCIP."""
    problem.z_cost = np.where(problem.z_cost == 0, 0.02, problem.z_cost)
    for _ in range(12):
        sizes = rng.uniform(0.5, 1.5, len(problem.z_cost))
        problem.rows.append(Row({}, dict(enumerate(sizes)), upper=0.85 * sizes.sum()))


def _sometimes(problem, rng, shape, chance):
    happens = rng.random() < chance
    if happens:
        problem.shapes.add(shape)
    return happens


def _general(rng):
    binaries = int(rng.integers(1, 7))
    problem = Problem(rng.uniform(-0.05, 0.5, binaries) * rng.choice([0.0, 1.0], p=[0.2, 0.8]))
    for _ in range(rng.integers(2, 4) if _sometimes(problem, rng, "several", 0.45) else 1):
        problem.quadratics.append(_quadratic(problem, rng))
    used = [set(quadratic.switches) - {None} for quadratic in problem.quadratics]
    if any(first & second for first, second in itertools.combinations(used, 2)):
        problem.shapes.add("shared binaries")
    columns = sorted({column for quadratic in problem.quadratics for column in quadratic.columns})

    role = rng.choice(["x in objective", "x in rows", "x in both"])
    problem.shapes.add(str(role))
    if role != "x in rows":
        for column in columns:
            problem.x_cost[column] = rng.normal() * (rng.random() < 0.9)
    if role != "x in objective":
        _add_x_rows(problem, rng, columns)
    if _sometimes(problem, rng, "ties", 0.1):
        problem.z_cost[:] = problem.z_cost[0]
        for column in columns:
            problem.x_cost[column] = float(np.sign(problem.x_cost[column]))
        for quadratic in problem.quadratics:
            quadratic.specific = np.sign(quadratic.specific)
    if _sometimes(problem, rng, "general integer", 0.2):
        problem.integers.append(int(rng.choice(columns)))
        problem.bounds[problem.integers[0]] = (float(rng.choice([-1, 0])), 2.0)
    _add_z_rows(problem, rng)
    return problem


def _quadratic(problem, rng):
    binaries = len(problem.z_cost)
    switches = rng.permutation(binaries)[
        : rng.integers(max(1, binaries - 2), binaries + 1)
    ].tolist()
    if _sometimes(problem, rng, "one binary for several x", 0.25):
        switches += rng.choice(switches, rng.integers(1, 3)).tolist()
    if _sometimes(problem, rng, "always on", 0.25):
        switches += [None] * rng.integers(1, 3)
    size = len(switches)
    form = str(rng.choice(["ball", "matrix", "factor model"], p=[0.6, 0.25, 0.15]))
    problem.shapes.add(form)
    factor = rng.normal(size=(0 if form == "ball" else rng.integers(1, size + 1), size)) * 0.6
    specific = np.exp(rng.normal(size=size)) * (1.0 if form == "ball" else 0.4)
    if _sometimes(problem, rng, "zero scale" if form == "ball" else "singular", 0.15):
        specific *= rng.random(size) < rng.choice([0.6, 0.6 * (form == "ball")])

    one_sided = _sometimes(problem, rng, "one-sided", 0.35)
    bounded = _sometimes(problem, rng, "bounded", 0.3)
    columns = []
    for position in range(size):
        lower, upper = -math.inf, math.inf
        if specific[position] == 0 or (bounded and rng.random() < 0.6):
            lower, upper = -rng.uniform(0.1, 1.5), rng.uniform(0.1, 1.5)
            if _sometimes(problem, rng, "bounds exclude zero", 0.08):
                lower = upper / 4
        if one_sided and lower < 0:
            lower, upper = (0.0, upper) if rng.random() < 0.75 else (lower, 0.0)
        taken = [column for other in problem.quadratics for column in other.columns]
        spare = sorted(set(taken) - set(columns))
        if spare and _sometimes(problem, rng, "shared x", 0.15):
            columns.append(int(rng.choice(spare)))
        else:
            columns.append(problem.add_x(0.0, lower, upper))

    quadratic = Quadratic(form, columns, switches, factor, specific, rng.uniform(0.5, 2))
    if form != "ball" and _sometimes(problem, rng, "variable budget", 0.4):
        lower, upper = rng.choice([0.0, -math.inf, 0.3]), rng.choice([math.inf, 1.5])
        quadratic.budget_column = problem.add_x(rng.uniform(0.3, 1.5), lower, upper)
        quadratic.budget = 0.0
    elif _sometimes(problem, rng, "radius", 0.12):
        terms = {problem.add_x(rng.uniform(0.3, 1.5), -0.2, 1.5): rng.choice([1.0, 2.0])}
        if _sometimes(problem, rng, "radius in x", 0.3):
            terms[columns[0]] = 0.3 * math.sqrt(specific[0])
        quadratic.budget, quadratic.radius = 0.0, (terms, rng.choice([0.0, 0.2]))
    elif form == "ball" and _sometimes(problem, rng, "zero budget", 0.02):
        quadratic.budget = 0.0
    return quadratic


def _add_x_rows(problem, rng, columns):
    def terms():
        return {column: rng.normal() for column in columns if rng.random() < 0.8}

    worst = problem.add_x(-1.0)
    for _ in range(rng.integers(1, 4)):
        problem.rows.append(Row({**terms(), worst: -1.0}, {}, lower=0.0))
    if _sometimes(problem, rng, "demand", 0.3):
        problem.rows.append(Row(terms(), {}, lower=rng.uniform(0.1, 1.5)))
    if _sometimes(problem, rng, "equality", 0.2):
        level = rng.uniform(-0.5, 0.5)
        problem.rows.append(Row(terms(), {}, level, level))
    if len(columns) > 1 and _sometimes(problem, rng, "x1 = 2 x2", 0.15):
        first, second = rng.choice(columns, 2, replace=False).tolist()
        problem.rows.append(Row({first: 1.0, second: -2.0}, {}, 0.0, 0.0))
    if _sometimes(problem, rng, "row on x and z", 0.2):
        on_z = dict(enumerate(rng.normal(size=len(problem.z_cost)) / 2))
        problem.rows.append(Row(terms(), on_z, upper=rng.uniform(0, 1)))


def _add_z_rows(problem, rng):
    binaries = len(problem.z_cost)
    every = dict.fromkeys(range(binaries), 1.0)
    limit = int(rng.integers(1, max(2, binaries)))
    if _sometimes(problem, rng, "cardinality", 0.4):
        problem.rows.append(Row({}, every, upper=limit))
    elif _sometimes(problem, rng, "exactly k", 0.15):
        problem.rows.append(Row({}, every, limit, limit))
    if _sometimes(problem, rng, "knapsack", 0.25):
        sizes = dict(enumerate(rng.uniform(0.5, 1.5, binaries)))
        problem.rows.append(Row({}, sizes, upper=0.5 * binaries))
    if _sometimes(problem, rng, "fixed z", 0.1):
        value = int(rng.integers(2))
        problem.rows.append(Row({}, {int(rng.integers(binaries)): 1.0}, value, value))
    pairs = [
        ("z1 + z2 = 1", 1, 1, 1),
        ("z1 <= z2", -1, -math.inf, 0),
        ("conflict", 1, -math.inf, 1),
    ]
    for shape, sign, lower, upper in pairs:
        if binaries > 1 and _sometimes(problem, rng, shape, 0.12):
            first, second = rng.choice(binaries, 2, replace=False).tolist()
            problem.rows.append(Row({}, {first: 1.0, second: float(sign)}, lower, upper))


def _regression(rng):
    """Best subset, with an intercept that is always on and features that are not centred."""
    features = int(rng.integers(3, 7))
    data = np.c_[rng.normal(size=(15, features)) + rng.uniform(0, 3, features), np.ones(15)] / 4
    response = data @ rng.normal(size=features + 1) + rng.normal(size=15) * rng.uniform(0.05, 0.3)
    fit, (rest,) = np.linalg.lstsq(data, response, rcond=None)[:2]
    problem = Problem(np.zeros(features), shapes={"regression"})
    columns, switches = [problem.add_x() for _ in fit], [*range(features), None]
    loss = Quadratic("matrix", columns, switches, data, np.zeros(len(fit)), -rest, centre=fit)
    loss.budget_column = problem.add_x(1.0, 0.0)
    problem.quadratics.append(loss)
    problem.rows.append(
        Row({}, dict.fromkeys(range(features), 1.0), upper=rng.integers(1, features))
    )
    return problem


def _portfolio(rng):
    """Most return under a cap, least variance above a floor, or return less deviation."""
    assets = list(range(rng.integers(3, 8)))
    problem = Problem(np.zeros(len(assets)), shapes={"portfolio"})
    mean = rng.uniform(0.2, 1.5, len(assets))
    factor = rng.normal(0.3, 0.6, (rng.integers(1, 4), len(assets)))
    specific = rng.uniform(0.5, 4, len(assets)) * (rng.random() < 0.85)
    least = rng.uniform(0.05, 0.3, len(assets)) * (rng.random() < 0.4)
    most = rng.uniform(0.45, 1, len(assets)) if rng.random() < 0.5 else np.ones(len(assets))
    if _sometimes(problem, rng, "fixed lot", 0.25):
        least[0] = most[0] = 0.3
    k, goal = int(rng.integers(2, 4)), rng.choice(["cap", "floor", "radius"], p=[0.4, 0.45, 0.15])
    risk = Quadratic(str(rng.choice(["matrix", "factor model"])), assets, assets, factor, specific)
    cap = rng.uniform(0.7, 2.5)
    if _sometimes(problem, rng, "tracking", 0.3):
        risk.centre, k = rng.dirichlet(np.full(len(assets), 2.0)), len(assets) - 1
        smallest = risk.centre.argmin()
        cap *= 2 * risk.centre[smallest] ** 2 * risk.matrix[smallest, smallest]
    for asset in assets:
        problem.add_x(0.0 if goal == "floor" else -mean[asset], 0.0, most[asset])
        if least[asset] > 0:
            upper = 0.0 if least[asset] == most[asset] else math.inf
            problem.rows.append(Row({asset: 1.0}, {asset: -least[asset]}, 0.0, upper))
    problem.rows.append(Row(dict.fromkeys(assets, 1.0), {}, 1.0, 1.0))
    problem.rows.append(Row({}, dict.fromkeys(assets, 1.0), upper=k))
    problem.quadratics.append(risk)
    problem.portfolio = {"mean": mean, "k": k, "min_weight": least, "max_weight": most}
    if goal == "cap":
        risk.budget = problem.portfolio["max_variance"] = cap
    elif goal == "floor":
        problem.portfolio["min_return"] = floor = rng.uniform(0.5, 1.2)
        problem.rows.append(Row(dict(enumerate(mean)), {}, lower=floor))
        risk.budget, risk.budget_column = 0.0, problem.add_x(1.0, 0.0)
    else:
        problem.shapes.add("radius")
        problem.portfolio = None
        risk.budget, risk.radius = 0.0, ({problem.add_x(rng.uniform(0.2, 2), 0.0): 1.0}, 0.0)
    return problem
