"""Prepares the search at the root: the units, a first solution, and the diagonal D."""

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Floats
from scipplugin.cuts.relaxation import Relaxed
from scipplugin.handler.block import Block
from scipplugin.handler.columns import Columns, Subset
from scipplugin.handler.convex_model import convex_model
from scipplugin.handler.lp_rows import SparseRow
from scipplugin.handler.rounding import Submitter
from scipplugin.handler.search import Hint, Search

_ROOT_SHARE = 0.005
_MOST_ROUNDS = 14
# Splitting a matrix costs n³. This allows all rounds up to n = 250, and one at n = 600.
_SPLITTING_BUDGET = 14 * 250**3
_MEMORY = 0.8
_WEIGHT_FLOOR = 0.02


def start_search(
    model: Model, columns: Columns, block: Block, rows: list[SparseRow], submitter: Submitter | None
) -> tuple[Search, Relaxed] | None:
    """Return a search and its root, or None if the model is too large for it or it fails."""
    typical = Subset(columns, np.arange(columns.own_count)).lp_values()
    typical[np.abs(typical) > 1e12] = 0.0  # An unbounded LP says nothing of these.
    working = None
    found = None
    # The LP's point gives rough units, and the relaxation's point good ones.
    for _ in range(2):
        convex = convex_model(block, columns, rows, typical)
        if convex is None:
            return None
        search = Search(model, columns, block, convex, submitter)
        lower, upper = search.bounds()
        start = convex.from_columns(typical)
        if working is None:
            in_use = np.bincount(
                convex.problem.switch, np.abs(start[: len(convex.slots)]), len(start)
            )
            order = np.argsort(-in_use - 1e-3 * start, kind="stable")
            working = order[convex.problem.is_switch[order]][: max(100, np.count_nonzero(in_use))]
        relaxed = search.solve(
            lower, upper, Hint(np.arange(len(start)), start, working), _ROOT_SHARE
        )
        if relaxed is None:
            return found
        search.hint = search.hint_from(relaxed, upper)
        found = search, relaxed
        if not relaxed.solved:
            break
        typical, working = np.append(convex.columns.at(relaxed.point), 0.0), search.hint.working
    return found


def adapt_diagonal(model: Model, search: Search, relaxed: Relaxed, adapt: bool) -> None:
    """Choose D, by giving weight to the coordinates where the relaxation exploits a fractional z."""
    block, slots = search.block, search.convex.slots
    lower, upper = search.bounds()
    weights = np.zeros(block.diagonal.shape[1])
    best_bound, best_diagonal = relaxed.bound, block.diagonal
    history = []
    for number in range(splitting_rounds(block) if adapt else 1):
        if is_out_of_time(model):
            break
        if adapt and number:
            y, z = (
                relaxed.point[: len(slots)] * search.convex.sizes,
                relaxed.point[search.convex.problem.switch],
            )
            weights *= _MEMORY
            weights[slots] += y * y * (1 / np.maximum(z, 1e-6) - 1)
        block.diagonal = split_towards(block, weights)
        solved = search.solve(lower, upper, search.hint, _ROOT_SHARE)
        if solved is None:
            break
        relaxed, search.hint = solved, search.hint_from(solved, upper)
        if relaxed.bound > best_bound or not number:
            best_bound, best_diagonal = relaxed.bound, block.diagonal
        if number == 1 and best_bound < search.cutoff:
            search.dive(relaxed, lower, upper)
        history.append(best_bound)
        left = search.cutoff - best_bound
        if left < 1e-4 or (number > 5 and best_bound - history[-4] < 0.02 * min(left, 0.02)):
            break
    block.diagonal = best_diagonal


def splitting_rounds(block: Block) -> int:
    return int(np.clip(_SPLITTING_BUDGET / np.count_nonzero(block.y.scale) ** 3, 1, _MOST_ROUNDS))


def split_towards(block: Block, weights: Floats) -> Floats:
    """Return the diagonal for these weights, or without any the one of the largest trace."""
    variances = block.variances[0]
    if not weights.any():
        return block.split(np.ones(len(weights)))[None]
    floor = (
        _WEIGHT_FLOOR * (weights * variances).mean() / np.where(variances > 0, variances, np.inf)
    )
    return block.split(weights + floor)[None]


def is_out_of_time(model: Model) -> bool:
    return bool(model.getSolvingTime() > 0.5 * model.getParam("limits/time"))
