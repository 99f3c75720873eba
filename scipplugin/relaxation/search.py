"""Starts the tree on the cheapest split, and buys better ones only as the tree grows costly."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.node import NodeSolver, node_solver
from scipplugin.relaxation.node.data import Status, parts
from scipplugin.relaxation.presolve.reduction import Reduction
from scipplugin.relaxation.presolve.scaled import Scaled
from scipplugin.relaxation.problem import Incumbent, Problem, Quadratic
from scipplugin.relaxation.splits import Splitter, cheap_diagonal
from scipplugin.relaxation.tree import ACCURACY, SLICE, Tree

_MOST_RESCALINGS = 3
# The tree runs alone for this long. Then a unit of its work buys so many operations of a split:
# twice its own time while the split is young or still closes the gap, and a fifth of it afterwards.
_FREE_WORK = 5e7
_EAGER, _SPARING = 20.0, 2.0
# A first solution matters more than a better bound, unless it takes this long.
_WORK_FOR_A_SOLUTION = 2e9
_FIRST_TRIAL, _YOUNG, _TRIAL_GROWTH = 30, 60, 1.4
# The share of the gap that is worth a restart, more steps, or a second solver at each node.
_WORTHWHILE = 0.15


@dataclass(frozen=True)
class Splits:
    """Which splits may be used. Without `diagonal` the relaxation is that of the big-M rows."""

    diagonal: bool = True
    best_diagonal: bool = True
    nonnegative: bool = True


def first_split(reduction: Reduction, splits: Splits) -> Reduction:
    def split(each: Quadratic) -> Quadratic:
        if not splits.diagonal:
            return replace(
                each, matrix=each.matrix if each.matrix.ndim == 2 else np.diag(each.matrix)
            )
        return (
            replace(each, diagonal=cheap_diagonal(each.matrix)) if each.diagonal is None else each
        )

    return replace(reduction, problem=reduction.problem.with_each(split))


def planted(scaled: Scaled) -> tuple[Scaled, Tree]:
    """Return a tree, and the problem in the units that the tree's root confirms."""
    for attempt in range(_MOST_RESCALINGS + 1):
        tree = Tree(scaled.problem)
        status = tree.exact.solve(tree.root, math.inf, ACCURACY, 0.05, 3e-3, 4 * SLICE)
        tree.work += tree.exact.work
        tree.restart(tree.exact.bound)
        point = parts(tree.root, scaled.problem.size)[2]
        is_usable = status != Status.PRUNED and np.abs(point).max(initial=0) < 1e12
        if not (is_usable and attempt < _MOST_RESCALINGS and (better := scaled.fitted_to(point))):
            break
        scaled = better
    return scaled, tree


def splitters(tree: Tree, splits: Splits) -> dict[bool, Splitter]:
    """Return those that may be of use, by whether they use the signs of the variables."""
    problem = tree.problem
    _, _, point, prices = parts(_solved_root(problem, tree.root)[2], problem.size)
    has_signs = any(
        np.count_nonzero(((problem.lower >= 0) | (problem.upper <= 0))[each.members]) > 1
        for each in problem.quadratics
        if each.matrix.ndim == 2
    )
    wanted = {True: splits.nonnegative and has_signs, False: splits.best_diagonal}
    made = {
        signs: Splitter(problem, point, prices[1 : len(problem.quadratics)], signs)
        for signs, is_wanted in wanted.items()
        if is_wanted and splits.diagonal
    }
    return {signs: splitter for signs, splitter in made.items() if splitter.is_useful}


def _solved_root(problem: Problem, start: Floats) -> tuple[NodeSolver, float, Floats]:
    """Return a solver, the root's bound and its state, in which radii may have been narrowed."""
    if any(cap.radius >= 0 for cap in problem.caps):
        tree = Tree(problem, start)
        return tree.exact, *tree.solve_root()
    solver, state = node_solver(problem), start.copy()
    solver.solve(state, math.inf, ACCURACY, 0.001, 1e-4, 8 * SLICE)
    return solver, solver.bound, state


@dataclass
class _Purchase:
    """A split that is being bought. It has given the root bounds `bound` at best, and `latest`."""

    splitter: Splitter
    signs: bool
    bound: float
    latest: float = -math.inf
    rate: float = _EAGER
    next_trial: float = _FIRST_TRIAL


class LazySearch:
    """A `Search`. `adopted` counts the splits taken into use, by whether they use signs."""

    def __init__(self, tree: Tree, splits: Splits) -> None:
        self.tree, self._splits = tree, splits
        self.node_limit = math.inf
        self._purchases: list[_Purchase] | None = None
        self._paid_until = _FREE_WORK
        self.adopted = {False: 0, True: 0}
        self._strong: NodeSolver | None = None
        self._exact_bound = -math.inf

    @property
    def nodes(self) -> int:
        return self.tree.nodes

    @property
    def bound(self) -> float:
        return self.tree.bound

    @property
    def is_finished(self) -> bool:
        return self.tree.is_finished

    def advance(self, incumbent: Incumbent) -> None:
        tree = self.tree
        is_diving = math.isinf(incumbent.cutoff) and tree.work < _WORK_FOR_A_SOLUTION
        if tree.work > self._paid_until and not is_diving and (purchase := self._most_promising()):
            splitter, before = purchase.splitter, purchase.splitter.work
            splitter.advance()
            if splitter.is_converged or splitter.steps >= purchase.next_trial:
                self._try(purchase, incumbent.cutoff)
            self._paid_until += (splitter.work - before) / purchase.rate
        else:
            tree.advance(incumbent, nodes=self.node_limit)

    def _most_promising(self) -> _Purchase | None:
        if self._purchases is None:
            made = splitters(self.tree, self._splits)
            bound = _solved_root(self.tree.problem, self.tree.root)[1] if made else -math.inf
            self._exact_bound = bound
            self._purchases = [_Purchase(each, signs, bound) for signs, each in made.items()]
        left = [each for each in self._purchases if not each.splitter.is_converged]
        eager = [each for each in left if each.rate == _EAGER]
        return eager[0] if eager else min(left, key=lambda each: each.splitter.steps, default=None)

    def _try(self, purchase: _Purchase, cutoff: float) -> None:
        """Use a split if it has the better root. Begin afresh if it closes much of the gap."""
        tree, steps = self.tree, purchase.splitter.steps
        solver, bound, state = _solved_root(purchase.splitter.relaxation(), tree.root)

        def closes_gap(old: float, new: float) -> bool:
            # A wide gap may only mean that there is no good solution yet.
            gap = min(max(cutoff - old, 0.0), 0.05 * max(abs(old), 0.2))
            return new > old and (math.isinf(old) or new - old > _WORTHWHILE * gap)

        # An iterate of a large matrix may rise for long before it passes the first split.
        is_rising = closes_gap(purchase.latest, bound)
        purchase.rate = _EAGER if steps < _YOUNG or is_rising else _SPARING
        purchase.latest, purchase.next_trial = bound, _TRIAL_GROWTH * steps
        if not bound > purchase.bound:
            return
        purchase.bound = bound
        if purchase.signs:
            self._strong = solver
        else:
            tree.exact, self._exact_bound = solver, bound
        best = max(each.bound for each in self._purchases or ())
        strong = self._strong if closes_gap(self._exact_bound, best) else None
        self.adopted[False] += not purchase.signs
        self.adopted[True] += strong is not None and strong is not tree.strong
        tree.strong = strong
        if closes_gap(tree.bound, bound):
            hints = slice(2 * tree.problem.size, None)
            tree.root[hints] = state[hints]
            tree.restart(bound)
