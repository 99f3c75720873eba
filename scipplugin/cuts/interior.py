"""A dense primal-dual interior-point method for small problems with one perspective constraint.

    min cost·v  subject to  rows·v ≤ sides,  equations·v = levels,
                            y'Ry + Σ D_i y_i² / z_i + linear·v ≤ limit,

where y is the start of v and z = switches·v + offsets. The ratios p = y / z are iterates of their
own, tied to v by Newton steps on p z = y. They stay tame as z goes to zero, where y / z does not.
Nothing relies on convergence: callers derive bounds from the multipliers, which any iterate has.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats

_MOST_ITERATIONS = 50
_REGULARISATION = 1e-11


@dataclass(frozen=True)
class DenseProblem:
    cost: Floats
    rows: Floats
    sides: Floats
    equations: Floats
    levels: Floats
    remainder: Floats
    diagonal: Floats
    switches: Floats
    offsets: Floats
    linear: Floats
    limit: float


@dataclass(frozen=True)
class Iterate:
    """`row_prices` ends with that of the quadratic. `estimate` is near a lower bound."""

    point: Floats
    row_prices: Floats
    equation_prices: Floats
    value: float
    estimate: float
    infeasibility: float


def iterates(problem: DenseProblem, start: Floats, barrier: float) -> Iterator[Iterate]:
    """Yield the iterates from `start`, where z > 0, until they stall or break down."""
    size, count = len(start), len(problem.diagonal)
    cost, equations, switches = problem.cost, problem.equations, problem.switches
    rows = np.vstack([problem.rows, problem.linear])
    sides = np.append(problem.sides, problem.limit)
    selection = np.eye(count, size)
    system = np.zeros((size + len(equations),) * 2)
    system[size:, :size], system[:size, size:] = equations, equations.T
    system[size:, size:] = -_REGULARISATION * np.eye(len(equations))
    ridge = _REGULARISATION * np.eye(size)
    right = np.zeros(len(system))
    twice_diagonal, twice_remainder = 2 * problem.diagonal, 2 * problem.remainder

    point, equation_prices = start, np.zeros(len(equations))
    z = switches @ point + problem.offsets
    ratios = point[:count] / z
    total = len(rows)
    # Slacks and prices share one array, so that one ratio test serves both.
    positive = np.ones(2 * total)
    for iteration in range(_MOST_ITERATIONS):
        y = point[:count]
        pull, slope = twice_remainder @ y, twice_diagonal * ratios
        weights = slope * ratios / 2
        rows[-1] = problem.linear - weights @ switches
        rows[-1, :count] += pull + slope
        sides[-1] = problem.limit + pull @ y / 2 + weights @ problem.offsets
        excess = rows @ point - sides
        if not iteration:
            positive[:total] = np.where(excess < -1e-4, -excess, np.maximum(excess, 0.1))
            positive[total:] = barrier / positive[:total]
            positive[-1] = max(positive[-1], 0.5)
        slacks, prices = positive[:total], positive[total:]
        imbalance = equations @ point - problem.levels
        mismatch = y - ratios * z
        if iteration:
            value = float(cost @ point)
            estimate = value + float(prices @ excess + equation_prices @ imbalance)
            curved = excess[-1] + problem.diagonal @ (mismatch * mismatch / z)
            worst = max(excess.max(), curved, np.abs(imbalance).max(initial=0))
            if not np.isfinite(estimate):
                return
            yield Iterate(point, prices, equation_prices, value, estimate, float(worst))

        turn = selection - ratios[:, None] * switches
        stiff = turn.T * (prices[-1] * twice_diagonal / z)
        scaling = prices / slacks
        system[:size, :size] = (rows.T * scaling) @ rows + stiff @ turn + ridge
        system[:count, :count] += prices[-1] * twice_remainder
        residual = excess + slacks
        base = -(
            cost + equation_prices @ equations + stiff @ mismatch + (scaling * residual) @ rows
        )
        right[:size], right[size:] = base, -imbalance
        try:
            # Mehrotra's predictor, then his corrector.
            slack_step = -residual - rows @ np.linalg.solve(system, right)[:size]
            price_step = -prices - scaling * slack_step
            step = np.concatenate([slack_step, price_step])
            reached = positive + step / max(1.0, -(step / positive).min())
            gap = slacks @ prices
            target = (reached[:total] @ reached[total:] / gap) ** 2 * gap / total
            centring = (target - slack_step * price_step) / slacks
            right[:size] = base - centring @ rows
            direction = np.linalg.solve(system, right)
        except np.linalg.LinAlgError:
            return
        move = direction[:size]
        slack_step = -residual - rows @ move
        step = np.concatenate([slack_step, centring - prices - scaling * slack_step])
        length = 1 / max(1.0, -(step / positive).min() / 0.99)
        ratios = ratios + length * (mismatch + turn @ move) / z
        point, positive = point + length * move, positive + length * step
        equation_prices = equation_prices + length * direction[size:]
        z = switches @ point + problem.offsets
        if length < 1e-8 or z.min(initial=1) <= 0:
            return
