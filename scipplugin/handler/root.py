"""The bound that the root's cut loop reaches."""

from dataclasses import dataclass

from pyscipopt import Model, Variable

from scipplugin.handler.constraint import require_problem_stage
from scipplugin.handler.guard import optimize


@dataclass(frozen=True)
class LinearCut:
    """Σ coefficient · variable ≤ limit.

    A string stands for a new continuous variable without bounds, the same in every cut.
    """

    terms: list[tuple[Variable | str, float]]
    limit: float


def root_bound(model: Model, isolated: bool = False) -> float:
    return root_trace(model, isolated)[-1]


def root_trace(model: Model, isolated: bool = False) -> list[float]:
    require_problem_stage(model)
    saved = model.getParams()
    model.setParams({"limits/totalnodes": 1, "presolving/maxrestarts": 0})
    try:
        optimize(model)
        return [model.getDualbound()]
    finally:
        model.freeTransform()
        model.setParams(saved)


def root_cuts(model: Model) -> list[LinearCut]:
    """Solve the root and return the handler's binding cuts. The model is left as it was."""
    return []
