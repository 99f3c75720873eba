"""Small seeded models of every shape that the handler supports, as plain data."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

FAMILIES = ("bigm", "perspective", "submodular", "lifted")
CUT_SETS = [cuts for size in range(5) for cuts in itertools.combinations(FAMILIES, size)]
SETTINGS = (
    "default",
    "presolve off",
    "presolve aggressive",
    "separation off",
    "separation aggressive",
    "heuristics off",
    "heuristics aggressive",
    "no LP",
    "no propagation",
    "depth first",
    "restarts",
    "permuted",
)


@dataclass
class Quadratic:
    """``|factor @ x[columns]|^2 + specific @ x[columns]^2 <= budget``, and x is 0 where z is."""

    form: str  # "ball", "matrix" or "factor model"
    columns: list[int]
    switches: list[int | None]
    factor: np.ndarray
    specific: np.ndarray
    budget: float = 1.0
    budget_column: int | None = None
    magnitude: float = 1.0  # Both sides are multiplied by this in the model under test.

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
class Case:
    """A minimisation of order one. The model under test measures x[i] in `units[i]`."""

    z_cost: np.ndarray
    x_cost: list[float] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    units: list[float] = field(default_factory=list)
    quadratics: list[Quadratic] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    maximise: bool = False  # The model under test maximises the negated cost.
    cuts: tuple[str, ...] | None = None
    settings: tuple[str, ...] = ()
    shapes: set[str] = field(default_factory=set)

    def add_x(self, cost=0.0, lower=-math.inf, upper=math.inf):
        self.x_cost.append(float(cost))
        self.bounds.append((float(lower), float(upper)))
        self.units.append(1.0)
        return len(self.x_cost) - 1


def ball(columns, switches, scale, budget=1.0):
    """The constraint of `add_indicator_ball`."""
    no_factor = np.zeros((0, len(columns)))
    return Quadratic("ball", list(columns), list(switches), no_factor, np.square(scale), budget)


def draw(seed):
    """Return the case of this seed."""
    rng = np.random.default_rng(seed)
    case = _portfolio(rng) if rng.random() < 0.2 else _general(rng)
    case.maximise = bool(rng.integers(2))
    case.cuts = CUT_SETS[seed // 2 % len(CUT_SETS)] if seed % 2 else None
    chosen = rng.choice(SETTINGS, rng.choice([1, 2], p=[0.7, 0.3]), replace=False)
    # Without the handler and without an LP, SCIP cannot bound a free variable.
    case.settings = tuple(str(s) for s in chosen if case.cuts != () or s != "no LP")
    for quadratic in case.quadratics:
        if quadratic.budget_column is None and rng.random() < 0.3:
            quadratic.magnitude = 10 ** rng.uniform(-6, 6)
    if rng.random() < 0.25:
        case.shapes.add("mixed units")
        for column in {column for quadratic in case.quadratics for column in quadratic.columns}:
            case.units[column] = 10 ** rng.uniform(-1, 2)
    has_fixed_budgets = all(quadratic.budget_column is None for quadratic in case.quadratics)
    if has_fixed_budgets and _sometimes(case, rng, "integral objective", 0.12):
        _charge_z_alone(case, rng)
    if _sometimes(case, rng, "crowded", 0.2):
        _crowd(case, rng)
    return case


def _charge_z_alone(case, rng):
    case.x_cost = [0.0] * len(case.x_cost)
    case.z_cost = 2000.0 + rng.integers(0, 4, len(case.z_cost))
    demand = {column: rng.uniform(0.3, 1) for column in case.quadratics[0].columns}
    case.rows.append(Row(demand, {}, lower=rng.uniform(0.3, 1)))


def _crowd(case, rng):
    """So many rows on z, and a cost for each, that the handler leaves the lead to SCIP."""
    case.z_cost = np.where(case.z_cost == 0, 0.02, case.z_cost)
    for _ in range(12):
        sizes = rng.uniform(0.5, 1.5, len(case.z_cost))
        case.rows.append(Row({}, dict(enumerate(sizes)), upper=0.85 * sizes.sum()))


def _sometimes(case, rng, shape, chance):
    happens = rng.random() < chance
    if happens:
        case.shapes.add(shape)
    return happens


def _general(rng):
    binaries = int(rng.integers(1, 7))
    case = Case(rng.uniform(-0.05, 0.5, binaries) * rng.choice([0.0, 1.0], p=[0.2, 0.8]))
    for _ in range(rng.integers(2, 4) if _sometimes(case, rng, "several", 0.45) else 1):
        case.quadratics.append(_quadratic(case, rng))
    used = [set(quadratic.switches) - {None} for quadratic in case.quadratics]
    if any(first & second for first, second in itertools.combinations(used, 2)):
        case.shapes.add("shared binaries")
    columns = sorted({column for quadratic in case.quadratics for column in quadratic.columns})

    role = rng.choice(["x in objective", "x in rows", "x in both"])
    case.shapes.add(str(role))
    if role != "x in rows":
        for column in columns:
            case.x_cost[column] = rng.normal() * (rng.random() < 0.9)
    if role != "x in objective":
        _add_x_rows(case, rng, columns)
    if _sometimes(case, rng, "ties", 0.1):
        case.z_cost[:] = case.z_cost[0]
        for column in columns:
            case.x_cost[column] = float(np.sign(case.x_cost[column]))
        for quadratic in case.quadratics:
            quadratic.specific = np.sign(quadratic.specific)
    _add_z_rows(case, rng)
    return case


def _quadratic(case, rng):
    binaries = len(case.z_cost)
    switches = rng.permutation(binaries)[
        : rng.integers(max(1, binaries - 2), binaries + 1)
    ].tolist()
    if _sometimes(case, rng, "one binary for several x", 0.25):
        switches += rng.choice(switches, rng.integers(1, 3)).tolist()
    if _sometimes(case, rng, "always on", 0.25):
        switches += [None] * rng.integers(1, 3)
    size = len(switches)
    form = str(rng.choice(["ball", "matrix", "factor model"], p=[0.6, 0.25, 0.15]))
    case.shapes.add(form)
    factor = rng.normal(size=(0 if form == "ball" else rng.integers(1, size + 1), size)) * 0.6
    specific = np.exp(rng.normal(size=size)) * (1.0 if form == "ball" else 0.4)
    if _sometimes(case, rng, "zero scale" if form == "ball" else "singular", 0.15):
        specific *= rng.random(size) < rng.choice([0.6, 0.6 * (form == "ball")])

    one_sided = _sometimes(case, rng, "one-sided", 0.35)
    bounded = _sometimes(case, rng, "bounded", 0.3)
    columns = []
    for position in range(size):
        lower, upper = -math.inf, math.inf
        if specific[position] == 0 or (bounded and rng.random() < 0.6):
            lower, upper = -rng.uniform(0.1, 1.5), rng.uniform(0.1, 1.5)
            if _sometimes(case, rng, "bounds exclude zero", 0.08):
                lower = upper / 4
        if one_sided and lower < 0:
            lower, upper = (0.0, upper) if rng.random() < 0.75 else (lower, 0.0)
        taken = [column for other in case.quadratics for column in other.columns]
        spare = sorted(set(taken) - set(columns))
        if spare and _sometimes(case, rng, "shared x", 0.15):
            columns.append(int(rng.choice(spare)))
        else:
            columns.append(case.add_x(0.0, lower, upper))

    quadratic = Quadratic(form, columns, switches, factor, specific, rng.uniform(0.5, 2))
    if form != "ball" and _sometimes(case, rng, "variable budget", 0.4):
        lower, upper = rng.choice([0.0, -math.inf, 0.3]), rng.choice([math.inf, 1.5])
        quadratic.budget_column = case.add_x(rng.uniform(0.3, 1.5), lower, upper)
    elif form == "ball" and _sometimes(case, rng, "zero budget", 0.02):
        quadratic.budget = 0.0
    return quadratic


def _add_x_rows(case, rng, columns):
    def terms():
        return {column: rng.normal() for column in columns if rng.random() < 0.8}

    worst = case.add_x(-1.0)
    for _ in range(rng.integers(1, 4)):
        case.rows.append(Row({**terms(), worst: -1.0}, {}, lower=0.0))
    if _sometimes(case, rng, "demand", 0.3):
        case.rows.append(Row(terms(), {}, lower=rng.uniform(0.1, 1.5)))
    if _sometimes(case, rng, "equality", 0.2):
        level = rng.uniform(-0.5, 0.5)
        case.rows.append(Row(terms(), {}, level, level))
    if len(columns) > 1 and _sometimes(case, rng, "x1 = 2 x2", 0.15):
        first, second = rng.choice(columns, 2, replace=False).tolist()
        case.rows.append(Row({first: 1.0, second: -2.0}, {}, 0.0, 0.0))
    if _sometimes(case, rng, "row on x and z", 0.2):
        on_z = dict(enumerate(rng.normal(size=len(case.z_cost)) / 2))
        case.rows.append(Row(terms(), on_z, upper=rng.uniform(0, 1)))


def _add_z_rows(case, rng):
    binaries = len(case.z_cost)
    every = dict.fromkeys(range(binaries), 1.0)
    limit = int(rng.integers(1, max(2, binaries)))
    if _sometimes(case, rng, "cardinality", 0.4):
        case.rows.append(Row({}, every, upper=limit))
    elif _sometimes(case, rng, "exactly k", 0.15):
        case.rows.append(Row({}, every, limit, limit))
    if _sometimes(case, rng, "knapsack", 0.25):
        sizes = dict(enumerate(rng.uniform(0.5, 1.5, binaries)))
        case.rows.append(Row({}, sizes, upper=0.5 * binaries))
    if _sometimes(case, rng, "fixed z", 0.1):
        value = int(rng.integers(2))
        case.rows.append(Row({}, {int(rng.integers(binaries)): 1.0}, value, value))
    for shape, sign, lower, upper in [("z1 + z2 = 1", 1, 1, 1), ("z1 <= z2", -1, -math.inf, 0)]:
        if binaries > 1 and _sometimes(case, rng, shape, 0.12):
            first, second = rng.choice(binaries, 2, replace=False).tolist()
            case.rows.append(Row({}, {first: 1.0, second: float(sign)}, lower, upper))


def _portfolio(rng):
    assets = int(rng.integers(3, 8))
    mean = rng.uniform(0.2, 1.5, assets)
    factor = rng.normal(0.3, 0.6, (rng.integers(1, 4), assets))
    specific = rng.uniform(0.5, 4, assets) * (rng.random() < 0.85)
    least = rng.uniform(0.05, 0.3, assets) * (rng.random() < 0.5)
    most = rng.uniform(0.45, 1, assets) if rng.random() < 0.5 else np.ones(assets)
    k = int(rng.integers(2, 4))
    if rng.random() < 0.5:
        case = portfolio_case(mean, factor, specific, k, least, most, cap=rng.uniform(0.7, 2.5))
    else:
        case = portfolio_case(mean, factor, specific, k, least, most, floor=rng.uniform(0.5, 1.2))
    case.quadratics[0].form = str(rng.choice(["matrix", "factor model"]))
    return case


def portfolio_case(mean, factor, specific, k, least, most, cap=None, floor=None):
    """Most return under `cap` if there is one, otherwise least variance above `floor`."""
    assets = list(range(len(mean)))
    case = Case(np.zeros(len(mean)), shapes={"portfolio"})
    for asset in assets:
        case.add_x(0.0 if cap is None else -mean[asset], 0.0, most[asset])
        if least[asset] > 0:
            case.rows.append(Row({asset: 1.0}, {asset: -least[asset]}, lower=0.0))
    case.rows.append(Row(dict.fromkeys(assets, 1.0), {}, 1.0, 1.0))
    case.rows.append(Row({}, dict.fromkeys(assets, 1.0), upper=k))
    if floor is not None:
        case.rows.append(Row(dict(enumerate(mean)), {}, lower=floor))
    risk = Quadratic("matrix", assets, list(assets), factor, specific)
    if cap is None:
        risk.budget_column = case.add_x(1.0, 0.0)
    else:
        risk.budget = cap
    case.quadratics.append(risk)
    return case
