"""Cuts on cones in SCIP's LP, against enumeration."""

import itertools

import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin import add_indicator_ball, add_indicator_quadratic, root_bound
from scipplugin.handler.root import root_cuts

SWITCHES = 7
LADDER = [("perspective",), ("perspective", "lifted"), ("perspective", "lifted", "hull")]


class Cones:
    """Each cone earns gains·y, and pays for a radius that is slope · t + shift."""

    def __init__(self, seed, count=3, dense=False, unit=1.0):
        rng = np.random.default_rng(seed)
        self.unit, self.cones = unit, []
        for _ in range(count):
            # A switch may repeat, and -1 is always on.
            switches = rng.integers(-(seed % 2), SWITCHES, 6)
            factor = np.diag(rng.uniform(0.5, 2, 6)) + dense * 0.2 * rng.normal(size=(6, 6))
            gains = rng.uniform(0.1, 1, 6) * rng.choice([-1, 1], 6)
            ends = rng.choice([0, 0.8]), rng.uniform(1, 2)
            self.cones.append((switches, factor.T @ factor, gains, ends, rng.uniform(0, 0.6)))
        self.fees = rng.uniform(0, 0.15, SWITCHES) * count
        self.sizes = rng.integers(1, 2 + 4 * (seed % 3 > 0), SWITCHES)
        self.room = self.sizes.sum() * (0.45 if seed % 4 else 1.0)

    def model(self, **options):
        model, unit = Model(), self.unit
        model.hideOutput()
        z = [model.addVar(vtype="B", obj=fee) for fee in self.fees]
        model.addCons(quicksum(int(s) * v for s, v in zip(self.sizes, z, strict=True)) <= self.room)
        attached = []
        for switches, matrix, gains, (least, most), price in self.cones:
            y = [model.addVar(lb=None, obj=-gain / unit) for gain in gains]
            t = model.addVar(lb=least * unit / 2, ub=most * unit / 2, obj=2 * price / unit)
            own = [z[i] if i >= 0 else None for i in switches]
            attached.append(add_indicator_quadratic(model, y, own, matrix, radius=2 * t, **options))
        return model, attached

    def optimum(self):
        patterns = map(np.array, itertools.product((0, 1), repeat=SWITCHES))
        return min(self._value(z) for z in patterns if self.sizes @ z <= self.room)

    def _value(self, z):
        value = self.fees @ z
        for switches, matrix, gains, ends, price in self.cones:
            on = np.append(z, 1)[switches] > 0
            earned = np.sqrt(gains[on] @ np.linalg.solve(matrix[np.ix_(on, on)], gains[on]))
            value += min((price - earned) * radius for radius in ends)
        return value


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("dense", "unit"), [(False, 1.0), (False, 1e3), (True, 1.0)])
def test_no_family_cuts_off_the_optimum(seed, dense, unit):
    problem = Cones(seed, 2 if dense else 3, dense, unit)
    optimum = problem.optimum()
    for cuts in (LADDER[0], LADDER[-1], ("submodular",)):
        assert root_bound(problem.model(cuts=cuts)[0], isolated=True) <= optimum + 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_a_solve_with_chosen_cuts_finds_the_optimum(seed):
    problem = Cones(seed, dense=seed >= 6)
    model, attached = problem.model(cuts=LADDER[1])
    model.optimize()
    assert model.getObjVal() == pytest.approx(problem.optimum(), abs=1e-4)
    assert sum(each.statistics.cuts["lifted"] for each in attached) > 0


def test_each_family_closes_more_of_the_gap():
    problems = [Cones(seed) for seed in range(6)]
    gaps = [
        sum(each.optimum() - root_bound(each.model(cuts=cuts)[0], True) for each in problems)
        for cuts in [("bigm",), *LADDER]
    ]
    assert all(later < 0.95 * earlier for earlier, later in itertools.pairwise(gaps))


def test_the_exported_cuts_hold_the_bound():
    model, _ = Cones(1).model(cuts=LADDER[1])
    bound, lp, variables = root_bound(model, isolated=True), Model(), {}
    lp.hideOutput()
    for v in model.getVars():
        variables[v.name] = lp.addVar(lb=v.getLbOriginal(), ub=v.getUbOriginal(), obj=v.getObj())
    rows = [
        (model.getValsLinear(row).items(), model.getLhs(row), model.getRhs(row))
        for row in model.getConss()
        if row.isLinear()
    ]
    rows += [([(str(v), c) for v, c in cut.terms], -1e20, cut.limit) for cut in root_cuts(model)]
    for terms, least, most in rows:
        variables |= {name: lp.addVar(lb=None) for name, _ in terms if name not in variables}
        lp.addCons(least <= (quicksum(c * variables[name] for name, c in terms) <= most))
    lp.optimize()
    assert lp.getObjVal() == pytest.approx(bound, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_many_radii_go_to_the_lp_and_noise_at_an_apex_passes_the_check(seed):
    rng, model = np.random.default_rng(seed), Model()
    model.hideOutput()
    z = [model.addVar(vtype="B", obj=fee) for fee in rng.uniform(0.4, 1.2, 10)]
    radii = [model.addVar(ub=2) for _ in range(8)]
    model.addCons(quicksum(radii) <= 8)
    for radius in radii:
        x = [model.addVar(obj=-gain) for gain in rng.uniform(0.1, 1, 6)]
        cone = add_indicator_ball(model, x, [z[i] for i in rng.choice(10, 6, False)], radius=radius)
    model.optimize()
    assert model.getStatus() == "optimal"
    assert cone.statistics.nodes == 0
    assert model.checkSol(model.getBestSol(), original=True)
