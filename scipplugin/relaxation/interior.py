"""A dense primal-dual interior-point method for small problems with perspective constraints.

    min cost·v  subject to  rows·v ≤ sides,  equations·v = levels,
                            y'R_k y + Σ D_ki y_i² / z_i + linear_k·v ≤ limit_k  for each k,

where y is the start of v and z = switches·v + offsets. The ratios p = y / z are iterates of their
own, tied to v by Newton steps on p z = y. They stay tame as z goes to zero, where y / z does not.
Nothing relies on convergence: callers derive bounds from the multipliers, which any iterate has.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats

_MOST_ITERATIONS = 50
_REGULARISATION = 1e-11


@dataclass(frozen=True)
class DenseProblem:
    cost: Floats
    constant: float
    rows: Floats
    sides: Floats
    equations: Floats
    levels: Floats
    remainders: Floats
    diagonals: Floats
    switches: Floats
    offsets: Floats
    linear: Floats
    limits: Floats


@dataclass(frozen=True)
class Iterate:
    """`row_prices` ends with those of the quadratics. `estimate` is near a lower bound."""

    point: Floats
    row_prices: Floats
    equation_prices: Floats
    value: float
    estimate: float
    infeasibility: float


def iterates(problem: DenseProblem, start: Floats, barrier: float) -> Iterator[Iterate]:
    """Yield the iterates from `start`, where z > 0, until they stall or break down."""
    size, count, curved = len(start), problem.diagonals.shape[1], slice(len(problem.rows), None)
    cost, equations, switches = problem.cost, problem.equations, problem.switches
    rows = np.vstack([problem.rows, problem.linear])
    sides = np.concatenate([problem.sides, problem.limits])
    selection, ridge = np.eye(count, size), _REGULARISATION * np.eye(size)
    system = np.zeros((size + len(equations),) * 2)
    system[size:, :size], system[:size, size:] = equations, equations.T
    system[size:, size:] = -_REGULARISATION * np.eye(len(equations))
    diagonals, hessians = problem.diagonals, 2 * problem.remainders

    point, equation_prices = start, np.zeros(len(equations))
    z = switches @ point + problem.offsets
    ratios = point[:count] / z
    total = len(rows)
    # Slacks and prices share one array, so that one ratio test serves both.
    positive = np.ones(2 * total)
    for iteration in range(_MOST_ITERATIONS):
        y = point[:count]
        pull, slope = hessians @ y, diagonals * ratios
        weights = slope * ratios
        rows[curved] = problem.linear - weights @ switches
        rows[curved, :count] += pull + 2 * slope
        sides[curved] = problem.limits + pull @ y / 2 + weights @ problem.offsets
        excess = rows @ point - sides
        imbalance = equations @ point - problem.levels
        mismatch = y - ratios * z
        slacks, prices = positive[:total], positive[total:]
        if iteration:
            value = problem.constant + float(cost @ point)
            estimate = value + float(prices @ excess + equation_prices @ imbalance)
            if not math.isfinite(estimate):
                return
            exact = excess[curved] + diagonals @ (mismatch * mismatch / z)
            worst = np.concatenate([excess, exact, np.abs(imbalance)]).max()
            yield Iterate(point, prices, equation_prices, value, estimate, float(worst))
        else:
            slacks[:] = np.where(excess < -1e-4, -excess, np.maximum(excess, 0.1))
            prices[:] = barrier / slacks
            prices[curved] = np.maximum(prices[curved], 0.5 / len(hessians))

        turn = selection - ratios[:, None] * switches
        stiff = turn.T * (2 * prices[curved] @ diagonals / z)
        scaling = prices / slacks
        system[:size, :size] = (rows.T * scaling) @ rows + stiff @ turn + ridge
        system[:count, :count] += (prices[curved] @ hessians.reshape(len(hessians), -1)).reshape(
            count, count
        )
        gradient = cost + equation_prices @ equations + stiff @ mismatch
        try:
            direction, step = _newton(system, rows, gradient, imbalance, excess + slacks, positive)
        except np.linalg.LinAlgError:
            return
        length = 1 / max(1.0, -(step / positive).min() / 0.99)
        ratios = ratios + length * (mismatch + turn @ direction[:size]) / z
        point, positive = point + length * direction[:size], positive + length * step
        equation_prices = equation_prices + length * direction[size:]
        z = switches @ point + problem.offsets
        if length < 1e-8 or z.min(initial=1) <= 0:
            return


def _newton(
    system: Floats,
    rows: Floats,
    gradient: Floats,
    imbalance: Floats,
    residual: Floats,
    positive: Floats,
) -> tuple[Floats, Floats]:
    """Return Mehrotra's steps: of v with the equations' prices, and of `positive`."""
    total, size = rows.shape
    slacks, prices = positive[:total], positive[total:]
    scaling = prices / slacks
    right = -np.concatenate([gradient + (scaling * residual) @ rows, imbalance])
    slack_step = -residual - rows @ np.linalg.solve(system, right)[:size]
    price_step = -prices - scaling * slack_step
    step = np.concatenate([slack_step, price_step])
    reached = positive + step / max(1.0, -(step / positive).min())
    gap = slacks @ prices
    target = (reached[:total] @ reached[total:] / gap) ** 2 * gap / total
    centring = (target - slack_step * price_step) / slacks
    right[:size] -= centring @ rows
    direction = np.linalg.solve(system, right)
    slack_step = -residual - rows @ direction[:size]
    return direction, np.concatenate([slack_step, centring - prices - scaling * slack_step])
