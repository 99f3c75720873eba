"""Whatever is proved from random rows must hold at every point that enumeration finds."""

import itertools

import numpy as np
import pytest
from pyscipopt import quicksum

from scipplugin._compiled import SWITCH
from scipplugin.detect.aliases import find_aliases
from scipplugin.detect.links import Links
from scipplugin.detect.rows import LinearPart
from scipplugin.detect.snapshot import take_snapshot
from scipplugin.handler.arrays import OriginalArrays
from scipplugin.handler.solving import new_model
from tests.detect import portfolios

GRID = np.array(list(itertools.product([0, 1], [0, 1], *[np.arange(-2, 2.5, 0.5)] * 3)))


def random_model(rng):
    """Return a model with two binaries and three other variables, and its points on the grid."""
    model = new_model("random")
    lower, upper = rng.choice([-np.inf, -2, 0, 0], 3), rng.choice([np.inf, 2, 1, 0], 3)
    v = [model.addVar(vtype="B") for _ in range(2)]
    v += [model.addVar(lb=low, ub=high) for low, high in zip(lower, upper, strict=True)]
    holds = ((GRID[:, 2:] >= lower) & (GRID[:, 2:] <= upper)).all(axis=1)
    for _ in range(rng.integers(2, 6)):
        row, side = np.zeros(5), rng.choice([0, 0, 0, 1, -1, 2])
        own = rng.choice(5, rng.integers(2, 4), replace=False)
        row[own] = rng.choice([-2, -1, -1, 1, 1, 2], len(own))
        total = quicksum(row[j] * v[j] for j in own)
        is_equation = rng.random() < 0.25
        model.addCons(total == side if is_equation else total <= side)
        holds &= GRID @ row == side if is_equation else GRID @ row <= side
    if rng.random() < 0.3:
        z, x, value = rng.integers(2), rng.integers(2, 5), rng.integers(2)
        model.addCons((v[x] - value) * (1 - v[z]) == 0)
        holds &= (GRID[:, x] - value) * (1 - GRID[:, z]) == 0
    return model, GRID[holds]


def test_switches_bounds_and_aliases_hold_at_every_feasible_point(seeds=250):
    kinds = set()
    for seed in range(seeds):
        model, points = random_model(np.random.default_rng(seed))
        snapshot = take_snapshot(OriginalArrays(model))
        linear = LinearPart(snapshot)
        links = Links(snapshot, linear)
        aliases = find_aliases(linear, links.is_declared)
        assert (points <= linear.implied[::2] + 1e-12).all(), seed
        assert (-points <= linear.implied[1::2] + 1e-12).all(), seed
        named = points[:, aliases.variable[:-1]] * aliases.slope[:-1] + aliases.shift[:-1]
        assert np.allclose(named, points), seed
        for x in range(2, 5):
            if switch := links.switch(x):
                is_off = np.all([points[:, z // 2] == z % 2 for z in switch.literals], axis=0)
                assert np.allclose(points[is_off, x], switch.value), seed
                if is_off.any():
                    kinds.add((len(switch.literals), switch.value != 0))
    assert len(kinds) == 4


@pytest.mark.parametrize("risk", [portfolios.root, portfolios.cvxpy_cone])
def test_the_model_reads_the_same_without_the_compiled_getters(risk, monkeypatch):
    model, _ = portfolios.spell(portfolios.Portfolio("cap"), risk, portfolios.split_pair)
    compiled = take_snapshot(OriginalArrays(model))
    monkeypatch.setenv(SWITCH, "1")
    plain = take_snapshot(OriginalArrays(model))
    assert compiled.kept_in(plain) is compiled
    assert plain.kept_in(compiled) is plain
