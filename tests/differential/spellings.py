"""The choices that someone makes in writing a problem down, none of which changes its optimum."""

import math
from dataclasses import dataclass

import numpy as np

from scipplugin.cuts.families import FAMILIES

ENTRIES = ("attach", "strengthen", "solve", "sparse_portfolio")
UNITS = ("one", "daily", "money", "small", "mixed")
BOUNDS = ("attributes", "rows", "links", "later")
LINKS = ("big-M", "huge big-M", "indicator", "product", "long and short", "cardinality")
SQUARES = ("expanded", "flipped", "factors", "root", "equality", "cone")
SWITCHES = ("binary", "integer", "complemented")
SETTINGS = (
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
class Spelling:
    """The model's variables are `units * (x + shifts)`, and its quadratics `magnitude` times ours.

    Attributes
    ----------
    links, squares, shifts : how a model for `strengthen` or `solve` states what we detect.
    has_other_nonlinear : products of binaries stand for some rows, or say nothing.
    cuts : None is the default.
    """

    entry: str
    kind_of_units: str
    units: np.ndarray
    magnitude: float
    objective_unit: float
    shifts: np.ndarray
    bounds: str = "attributes"
    links: str = "big-M"
    squares: str = "expanded"
    switches: str = "binary"
    has_other_nonlinear: bool = False
    maximise: bool = False
    cuts: tuple[str, ...] | None = None
    settings: tuple[str, ...] = ()
    search: bool = True

    def summary(self):
        words = [self.entry, f"{self.kind_of_units} {self.units[0]:.0e}/{self.magnitude:.0e}"]
        if self.entry in ("strengthen", "solve"):
            words += [self.links, self.squares] + ["off values"] * bool(self.shifts.any())
        words += ["+".join(self.cuts) or "no cuts"] if self.cuts is not None else []
        return ", ".join([*words, *self.settings] + ["no search"] * (not self.search))


def spell(problem, seed):
    rng = np.random.default_rng([seed, 1])

    def pick(options, weights):
        return str(rng.choice(options, p=np.divide(weights, sum(weights))))

    has_centre = any(np.any(quadratic.centre) for quadratic in problem.quadratics)
    entry = pick(ENTRIES, [8 * (not has_centre), 10, 1, 3 * bool(problem.portfolio)])
    kind = pick(UNITS, [4, 2, 2, 1, 1] if entry != "sparse_portfolio" else [1, 1, 1, 0, 0])
    spelling = Spelling(entry, kind, *_units(problem, kind, rng), np.zeros(len(problem.x_cost)))
    spelling.bounds = pick(BOUNDS, [3, 1, 1, 1])
    spelling.has_other_nonlinear = bool(rng.random() < 0.08)
    spelling.maximise = bool(rng.integers(2))
    if entry in ("strengthen", "solve"):
        in_python = entry == "strengthen"
        only_counts = bool(problem.portfolio) and not problem.portfolio["min_weight"].any()
        spelling.links = pick(LINKS, [8, 2, 1, 1, 1, 2 * only_counts * in_python])
        spelling.squares = pick(SQUARES[:-1], [4, 1, 3, in_python, 1])
        spelling.switches = pick(SWITCHES, [6, 1, 1])
        if spelling.links == "big-M" and rng.random() < 0.15:
            for column in set(problem.quadratics[0].columns) - set(problem.integers):
                spelling.shifts[column] = rng.uniform(0.05, 0.3)
    else:
        spelling.switches = pick(SWITCHES[:2], [6, 1])
    if rng.random() < 0.15:
        # Most choices without the first two families go to SCIP's LP, which takes far longer.
        chances = [0.9, 0.9] + [0.5] * (len(FAMILIES) - 2)
        chosen = tuple(f for f, p in zip(FAMILIES, chances, strict=True) if rng.random() < p)
        spelling.cuts = chosen or None
    if entry == "attach" and kind == "one" and rng.random() < 0.02:
        spelling.cuts = ()
    elif rng.random() < 0.3:
        spelling.settings = tuple(map(str, rng.choice(SETTINGS, rng.integers(1, 3), replace=False)))
    if spelling.links == "cardinality":
        # SCIP 10.0's twoopt heuristic crashes on the binaries of such a constraint.
        spelling.settings = tuple(s for s in spelling.settings if s != "heuristics aggressive")
    spelling.search = bool(rng.random() > 0.01)
    if spelling.squares == "factors" and kind == "one" and rng.random() < 0.5:
        spelling.squares = "cone"
    return spelling


def _units(problem, kind, rng):
    """Return the unit of each x, of the quadratics, and of the objective."""
    size = len(problem.x_cost)
    position, variance = {
        "one": (0, 0),
        "daily": (0, rng.uniform(-8, -3)),
        "money": (rng.uniform(2, 8), rng.uniform(-4, 0)),
        "small": (rng.uniform(-3, -1), rng.uniform(-2, 2)),
        "mixed": (0, rng.uniform(-2, 10)),
    }[kind]
    magnitude = 10.0 ** min(2 * position + variance, 12)
    units = 10.0 ** (rng.uniform(-2, 3, size) if kind == "mixed" else np.full(size, position))
    units[problem.integers] = 1.0
    objective = 10.0**position
    for quadratic in problem.quadratics:
        if quadratic.budget_column is not None:
            objective = units[quadratic.budget_column] = magnitude
        elif quadratic.radius:
            units[next(iter(quadratic.radius[0]))] = math.sqrt(magnitude)
    return units, magnitude, objective
