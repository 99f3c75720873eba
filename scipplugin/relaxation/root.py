"""The root relaxation under the best splits, and linear cuts that hold its bound."""

from collections.abc import Callable, Iterator

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.node.data import NodeData, parts
from scipplugin.relaxation.node.lagrangian import Lagrangian
from scipplugin.relaxation.problem import Problem
from scipplugin.relaxation.search import Splits, splitters
from scipplugin.relaxation.tree import Tree

_NEGLIGIBLE = 1e-8


def best_root(
    tree: Tree, splits: Splits, is_late: Callable[[], bool]
) -> tuple[Problem, float, Floats]:
    """Return the relaxation with the best bound, that bound, and its solved state."""
    relaxations = [tree.problem]
    for splitter in splitters(tree, splits).values():
        while not (splitter.is_converged or is_late()):
            splitter.advance()
        relaxations.append(splitter.relaxation())
    solved = [(each, *Tree(each, tree.root).solve_root()) for each in relaxations]
    return max(solved, key=lambda each: each[1])


def tangent_cuts(problem: Problem, state: Floats) -> Iterator[tuple[int, Floats, float]]:
    """Yield k, a and b with a·v + b below quadratic k on all solutions. Cones are left out."""
    lagrangian, prices = Lagrangian(NodeData(problem)), parts(state, problem.size)[3]
    lagrangian.view(state)
    with np.errstate(all="ignore"):
        lagrangian.enter(0.0, False)
        lagrangian.evaluate()
        lagrangian.least(prices)
        best = -lagrangian.slope / (2 * lagrangian.curvature + 1e-200)
    point, switch = lagrangian.point, problem.switch
    is_off = lagrangian.shares(point) < 1e-4
    ratio = np.where(
        is_off, best.clip(-1e3, 1e3).clip(problem.lower, problem.upper), lagrangian.ratio
    )
    reach, pulls = np.maximum(-problem.lower, problem.upper), lagrangian.pulls(point)
    for k, each in enumerate(problem.quadratics):
        if each.radius >= 0 or prices[k] <= 0 or not len(each.members):
            continue
        diagonal = lagrangian.data.diagonal[k]
        heights = np.bincount(switch + 1, diagonal * ratio**2, problem.size + 1)
        slopes = lagrangian.tangent[k] + 2 * diagonal * ratio - heights[1:]
        # Solvers drop tiny coefficients unasked, so those are taken at their worst.
        is_tiny = (slopes != 0) & (np.abs(slopes) < _NEGLIGIBLE) & np.isfinite(reach)
        lost = np.abs(slopes[is_tiny]) @ reach[is_tiny] + _NEGLIGIBLE
        yield k, slopes * ~is_tiny, float(each.constant - pulls[k] @ point - heights[0] - lost)
