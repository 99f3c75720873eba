"""Starts the tree on the cheapest split, and buys better ones only as the tree grows costly."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scipplugin.relaxation.node import node_solver
from scipplugin.relaxation.node.data import Status, parts
from scipplugin.relaxation.presolve.reduction import Reduction
from scipplugin.relaxation.presolve.scaled import Scaled
from scipplugin.relaxation.problem import Incumbent, Problem, Quadratic
from scipplugin.relaxation.splits import Splitter, cheap_diagonal
from scipplugin.relaxation.tree import ACCURACY, SLICE, Tree

_MOST_RESCALINGS = 3
# The tree runs alone for this long. Then a unit of its work buys so many operations of a split.
_FREE_WORK = 5e7
_OPERATIONS_PER_UNIT = 4.0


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
        return replace(each, diagonal=cheap_diagonal(each.matrix))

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
    _, _, point, prices = parts(tree.root, problem.size)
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


class LazySearch:
    """A `Search`."""

    def __init__(self, tree: Tree, splits: Splits) -> None:
        self.tree, self._splits = tree, splits
        self.node_limit = math.inf
        self._splitters: dict[bool, Splitter] | None = None
        self._spent = 0.0
        self._next_trial = 0.0
        self._root_bounds = {False: tree.bound, True: tree.bound}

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
        if tree.work > _FREE_WORK and self._splitters is None:
            self._splitters = splitters(tree, self._splits)
        if self._splitters and self._spent < _OPERATIONS_PER_UNIT * tree.work:
            self._buy(self._splitters, incumbent)
        else:
            tree.advance(incumbent, nodes=self.node_limit)

    def _buy(self, available: dict[bool, Splitter], incumbent: Incumbent) -> None:
        signs, splitter = next(iter(available.items()))
        before = splitter.work
        splitter.advance()
        if splitter.is_converged or splitter.work >= self._next_trial:
            self._try(splitter.relaxation(), signs, incumbent.cutoff)
            self._next_trial = 1.5 * splitter.work
        self._spent += splitter.work - before
        if splitter.is_converged:
            del available[signs]
            self._next_trial = 0.0

    def _try(self, relaxation: Problem, signs: bool, cutoff: float) -> None:
        """Use a split if it has the better root. Begin afresh if it closes much of the gap."""
        tree, solver, root = self.tree, node_solver(relaxation), self.tree.root.copy()
        solver.solve(root, cutoff, ACCURACY, 0.01, 1e-3, 4 * SLICE)
        if solver.bound <= self._root_bounds[signs]:
            return
        self._root_bounds[signs] = solver.bound
        if signs:
            tree.strong = solver
        else:
            tree.exact = solver
        if solver.bound > tree.bound:
            tree.root = root
            tree.restart(solver.bound)
