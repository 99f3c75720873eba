"""Solves the perspective relaxation of one node, and says how to branch.

Each `_name.pyx` is the compiled form of `name.py`, which explains the method and stands in for it
where there was no compiler.
"""

from typing import cast

from scipplugin._compiled import kernel
from scipplugin.relaxation.node.branching import NodeSolver
from scipplugin.relaxation.node.data import NodeData
from scipplugin.relaxation.problem import Problem


def node_solver(problem: Problem) -> NodeSolver:
    compiled = kernel("relaxation.node._branching")
    return cast(NodeSolver, (compiled.NodeSolver if compiled else NodeSolver)(NodeData(problem)))
