"""Small models with one quadratic constraint, in every spelling, and their near misses."""

from dataclasses import dataclass

import numpy as np
from pyscipopt import Model, quicksum

from scipplugin.handler.solving import new_model

SIZE = 4
REACH = 3.0


def big_m(model, x, on, scale, name):
    model.addCons(scale * x <= scale * REACH * on, name=f"{name}_up")
    model.addCons(scale * x + scale * REACH * on >= 0, name=f"{name}_down")


def negated_big_m(model, x, on, scale, name):
    model.addCons(scale * (REACH * on - x) >= 0, name=f"{name}_up")
    model.addCons(-scale * (x + REACH * on) <= 0, name=f"{name}_down")


def upper_only(model, x, on, scale, name):
    model.chgVarLb(x, 0)
    one_sided(model, x, on, scale, name)


def lower_only(model, x, on, scale, name):
    model.addCons(2 * x <= 0, name=f"{name}_sign")
    model.addCons(scale * (x + REACH * on) >= 0, name=name)


def indicator(model, x, on, scale, name):
    [(z, slope)] = [(term[0], a) for term, a in on.terms.items() if len(term)]
    model.addConsIndicator(x <= 0, z, activeone=slope < 0, name=f"{name}_up")
    model.addConsIndicator(2 * x >= 0, z, activeone=slope < 0, name=f"{name}_down")


def product(model, x, on, scale, name):
    model.addCons(x * (1 - on) == 0, name=name)


def absolute_value(model, x, on, scale, name):
    size = model.addVar(f"{name}_size")
    model.addCons(x <= size, name=f"{name}_up")
    model.addCons(-x <= size, name=f"{name}_down")
    model.addCons(size <= REACH * on, name=name)


def long_and_short(model, x, on, scale, name):
    long, short = model.addVar(f"{name}_long"), model.addVar(f"{name}_short")
    model.addCons(x == long - short, name=f"{name}_net")
    model.addCons(long + short <= REACH * on, name=name)


def offset(model, x, on, scale, name):
    model.addCons(x <= REACH * on + 0.1, name=f"{name}_up")
    model.addCons(x >= -REACH * on - 0.1, name=f"{name}_down")


def one_sided(model, x, on, scale, name):
    model.addCons(scale * x <= scale * REACH * on, name=name)


def product_with_offset(model, x, on, scale, name):
    model.addCons(-0.1 <= (x * (1 - on) <= 0.1), name=name)  # noqa: SIM300


LINKS = [
    big_m,
    negated_big_m,
    upper_only,
    lower_only,
    indicator,
    product,
    absolute_value,
    long_and_short,
]
FALSE_LINKS = [offset, one_sided, product_with_offset]
BINARIES = ["binary", "bounded integer", "integer held by a row"]
FALSE_BINARIES = ["continuous", "integer from -1"]
QUADRATICS = [
    "ball",
    "general",
    "flipped",
    "linear terms",
    "epigraph",
    "factor",
    "residuals",
    "radius",
]
FALSE_QUADRATICS = ["nonconvex", "equality", "negative radius", "reversed"]


@dataclass
class Spelled:
    """`function` is what the constraint holds at or below zero, given x and the epigraph's t."""

    model: Model
    function: object
    switches: dict


def spell(quadratic, link, binary, seed):
    rng = np.random.default_rng(seed)
    model = new_model("spelled")
    x = [model.addVar(f"x{i}", lb=-REACH, ub=REACH, obj=rng.normal()) for i in range(SIZE)]
    switches, held = {"x0": None}, []
    for i in range(1, SIZE):
        z, complemented = _add_binary(model, f"z{i}", binary), bool(rng.integers(2))
        held.append(1 - z if complemented else z + 0)
        link(model, x[i], held[-1], float(10 ** rng.uniform(-2, 3)), f"link{i}")
        switches[f"x{i}"] = (f"z{i}", complemented)
    model.addCons(quicksum(held) <= 1 + int(rng.integers(2)), name="count")
    return Spelled(
        model, _add_quadratic(model, np.array(x, dtype=object), quadratic, rng), switches
    )


def _add_binary(model, name, kind):
    if kind == "integer held by a row":
        z = model.addVar(name, vtype="I")
        model.addCons(-2 * z >= -3, name=f"{name}_cap")
        return z
    vtype = {"binary": "B", "continuous": "C"}.get(kind, "I")
    return model.addVar(name, vtype=vtype, lb=-1 if kind == "integer from -1" else 0, ub=1)


def _add_quadratic(model, x, kind, rng):
    factor = rng.normal(size=(SIZE, SIZE)) / 2 + 1.5 * np.eye(SIZE)
    matrix, slope, shift = factor.T @ factor, np.zeros(SIZE), np.zeros(SIZE)
    budget, t = rng.uniform(1, 2), 0
    if kind in ("ball", "radius", "negative radius", "reversed"):
        matrix = np.diag(rng.uniform(0.5, 2, SIZE))
    if kind == "nonconvex":
        matrix = matrix - 1.2 * np.linalg.eigvalsh(matrix)[0] * np.eye(SIZE)
    if kind == "linear terms":
        slope = rng.normal(size=SIZE)
    if kind == "negative radius":
        budget = -budget
    if kind == "epigraph":
        t = model.addVar("t", lb=None, obj=1.0)
    if kind == "residuals":
        shift = rng.normal(size=SIZE) / 4
        slope = 2 * shift @ factor
    left, right = x @ matrix @ x + slope @ x - t, budget
    if kind in ("factor", "residuals"):
        w = [model.addVar(f"w{i}", lb=None) for i in range(SIZE)]
        for i in range(SIZE):
            model.addCons(3 * (factor[i] @ x + shift[i]) == 3 * w[i], name=f"define{i}")
        left = quicksum(each * each for each in w)
    if kind == "radius":
        radius = model.addVar("r", obj=0.5)
        model.addCons(-2 * radius == -2 * budget**0.5, name="radius")
        right = radius * radius
    if kind == "flipped":
        model.addCons(5 + right - left >= 5, name="q")
    elif kind == "equality":
        model.addCons(left == right, name="q")
    else:
        model.addCons(left >= right if kind == "reversed" else left <= right, name="q")
    has_t = kind == "epigraph"
    return lambda y, t: y @ matrix @ y + slope @ y + shift @ shift - has_t * t - budget
