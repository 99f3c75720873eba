"""Seeded generators for four families of models made of balls with indicators.

With U uniform, and every x in [-1, 1]:

``single-N``
    Problem (8) of the paper. Minimise c·z - a·x over one ball on N binaries, with
    a ~ U(0, 1) and c_i = a_i² U(0.8, 1.2) / (2 √(0.1 |a|²)).
``sites-M``
    M balls, each on 8 random binaries out of n = (M + 80) / 3, rounded (40 for M = 40, 60 for
    M = 100). Maximise Σ a·x, a ~ U(0.2, 1), under a knapsack w·z ≤ 0.15 n, w ~ U(0.5, 1.5).
``dense-M``
    M balls on all of 50 binaries, with a = exp(N(0, 1)) / 3 and w·z ≤ 5.
``maxmin-N``
    Maximise the least of five forms a_j·x, a_j ~ U(0, 1)^N, over one ball with Σ z ≤ 5.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from pyscipopt import Expr, Model, Variable, quicksum

from scipplugin._checks import Floats, Ints
from scipplugin.cuts.families import DEFAULT_CUTS
from scipplugin.handler.attach import IndicatorConstraint, add_indicator_ball
from scipplugin.handler.solving import new_model

FORMS = ("handler", "plain", "cones")
LARGEST_SIZE = 1_000_000


@dataclass(frozen=True)
class BallModel:
    """A built instance: `x[b][j]` is switched by `z[members[b, j]]`."""

    model: Model
    z: list[Variable]
    x: list[list[Variable]]
    balls: list[IndicatorConstraint]
    """One for each ball in the form "handler", otherwise empty."""


@dataclass(frozen=True, eq=False)
class BallInstance:
    """The data of a model whose profit is Σ_b gains[b]·x[b] + min_j scenarios[j]·x[0] - costs·z.

    Attributes
    ----------
    members : (balls, coordinates) array
        The index of the binary that switches each coordinate.
    gains : (balls, coordinates) array
    costs, weights : (binaries,) arrays
    capacity : float
        The limit on weights·z, infinite where there is none.
    scenarios : (forms, coordinates) array
        Empty but for ``maxmin``.
    minimise : bool
        Whether the model minimises the negated profit instead of maximising the profit.
    """

    members: Ints
    gains: Floats
    costs: Floats
    weights: Floats
    capacity: float = math.inf
    scenarios: Floats = field(default_factory=lambda: np.empty((0, 0)))
    minimise: bool = False

    def build(self, form: str = "handler", cuts: Iterable[str] = DEFAULT_CUTS) -> BallModel:
        """Write the instance as a quiet SCIP model with default parameters.

        Parameters
        ----------
        form : {"handler", "plain", "cones"}
            Each ball through `add_indicator_ball`, as a sum of squares with big-M rows, or as
            perspective cones x² ≤ t z with big-M rows.
        cuts : iterable of str
            The handler's families of cuts.
        """
        if form not in FORMS:
            raise ValueError(f"form must be one of {', '.join(FORMS)}, not {form!r}")
        cuts = tuple(cuts)
        model = new_model("balls")
        z = [model.addVar(f"z{i}", vtype="B") for i in range(len(self.costs))]
        x, balls = [], []
        for ball, members in enumerate(self.members.tolist()):
            x.append([model.addVar(f"x{ball}_{i}", lb=-1, ub=1) for i in members])
            switches = [z[i] for i in members]
            if form == "handler":
                balls.append(add_indicator_ball(model, x[-1], switches, cuts=cuts))
            else:
                _add_native_ball(model, x[-1], switches, cones=form == "cones")
        if math.isfinite(self.capacity):
            model.addCons(_dot(self.weights, z) <= self.capacity, name="capacity")
        self._set_objective(model, x, z)
        return BallModel(model, z, x, balls)

    def _set_objective(self, model: Model, x: list[list[Variable]], z: list[Variable]) -> None:
        profit = quicksum(map(_dot, self.gains, x)) - _dot(self.costs, z)
        if len(self.scenarios):
            least = model.addVar("least", lb=None)
            for scenario in self.scenarios:
                model.addCons(least <= _dot(scenario, x[0]))
            profit += least
        if self.minimise:
            model.setObjective(-profit, "minimize")
        else:
            model.setObjective(profit, "maximize")


def instance(name: str, seed: int) -> BallInstance:
    """Draw the instance `name`: "single-N", "sites-M", "dense-M" or "maxmin-N"."""
    family, _, size = name.partition("-")
    if family not in GENERATORS or not size.isdecimal() or not 1 <= int(size) <= LARGEST_SIZE:
        raise ValueError(
            f"name must be one of {', '.join(f'{family}-N' for family in GENERATORS)} "
            f"with N from 1 to {LARGEST_SIZE}, not {name!r}"
        )
    return GENERATORS[family](int(size), np.random.default_rng(seed))


def _dot(coefficients: Floats, variables: Sequence[Variable]) -> Expr:
    return quicksum(c * v for c, v in zip(coefficients.tolist(), variables, strict=True) if c)


def _add_native_ball(model: Model, x: list[Variable], z: list[Variable], cones: bool) -> None:
    for coordinate, switch in zip(x, z, strict=True):
        model.addCons(coordinate <= switch)
        model.addCons(-coordinate <= switch)
    if not cones:
        model.addCons(quicksum(coordinate * coordinate for coordinate in x) <= 1)
        return
    shares = [model.addVar(f"t_{coordinate.name}", ub=1) for coordinate in x]
    for coordinate, share, switch in zip(x, shares, z, strict=True):
        model.addCons(coordinate * coordinate <= share * switch)
    model.addCons(quicksum(shares) <= 1)


def _single(n: int, rng: np.random.Generator) -> BallInstance:
    gains = rng.uniform(0, 1, n)
    costs = gains**2 * rng.uniform(0.8, 1.2, n) / (2 * math.sqrt(0.1 * gains @ gains))
    return BallInstance(np.arange(n)[None], gains[None], costs, np.ones(n), minimise=True)


def _sites(balls: int, rng: np.random.Generator) -> BallInstance:
    n = round((balls + 80) / 3)
    members = np.array([rng.choice(n, 8, replace=False) for _ in range(balls)])
    gains = rng.uniform(0.2, 1, members.shape)
    return BallInstance(members, gains, np.zeros(n), rng.uniform(0.5, 1.5, n), 0.15 * n)


def _dense(balls: int, rng: np.random.Generator) -> BallInstance:
    n = 50
    members = np.tile(np.arange(n), (balls, 1))
    gains = np.exp(rng.standard_normal(members.shape)) / 3
    return BallInstance(members, gains, np.zeros(n), rng.uniform(0.5, 1.5, n), 0.1 * n)


def _maxmin(n: int, rng: np.random.Generator) -> BallInstance:
    scenarios = rng.uniform(0, 1, (5, n))
    return BallInstance(np.arange(n)[None], np.zeros((1, n)), np.zeros(n), np.ones(n), 5, scenarios)


GENERATORS: dict[str, Callable[[int, np.random.Generator], BallInstance]] = {
    "single": _single,
    "sites": _sites,
    "dense": _dense,
    "maxmin": _maxmin,
}
