"""SCIP's parameters for sparse PCA, whose eigenvalue its own methods cannot see."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Model


def apply_settings(model: Model, eigenvalue_test: bool) -> None:
    """Set the parameters for good."""
    model.setParams({name: value for name, (_, value) in _changes(eigenvalue_test).items()})


@contextmanager
def borrowed_settings(model: Model, eigenvalue_test: bool) -> Iterator[None]:
    """Set, for one solve, the parameters that the user has left at their defaults.

    A copy of the model inherits its parameters but not the plugin, and could not do with these.
    """
    changes = {
        name: values
        for name, values in _changes(eigenvalue_test).items()
        if model.getParam(name) == values[0]
    }
    model.setParams({name: value for name, (_, value) in changes.items()})
    try:
        yield
    finally:
        model.setParams({name: default for name, (default, _) in changes.items()})


@functools.cache
def _changes(eigenvalue_test: bool) -> dict[str, tuple[Any, Any]]:
    """Return the default and our value of each parameter where they differ."""
    model = Model()
    defaults = model.getParams()
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    ours = model.getParams()
    ours |= {name: -1 for name in ours if name.startswith("separating/") and name.endswith("/freq")}
    # These factorise the ball's matrix, in cubic time, to learn nothing that helps.
    ours |= {f"nlhdlr/{name}/enabled": False for name in ("soc", "convex", "concave")}
    ours |= {"nlp/disable": True, "nodeselection/bfs/stdpriority": 1_000_000}
    if eigenvalue_test:
        ours |= {"lp/solvefreq": 0, "lp/disablecutoff": 1}
    return {name: (value, ours[name]) for name, value in defaults.items() if value != ours[name]}
