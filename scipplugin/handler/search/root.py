"""What the search knows at its root, for a model that is not being solved."""

import math
import time
from dataclasses import dataclass

import numpy as np
from pyscipopt import Model, Variable

from scipplugin._checks import Floats
from scipplugin.handler.conshdlr import Handler
from scipplugin.handler.original.constraint import current_of
from scipplugin.handler.search.start import chosen_splits, scaled_model
from scipplugin.relaxation.prospects import is_too_large
from scipplugin.relaxation.root import best_root, tangent_cuts
from scipplugin.relaxation.search import planted


@dataclass(frozen=True)
class LinearCut:
    """Σ coefficient · variable ≤ limit.

    A string stands for a new continuous variable without bounds, the same in every cut.
    """

    terms: list[tuple[Variable | str, float]]
    limit: float


def relaxed_root(model: Model, handler: Handler) -> tuple[float, list[LinearCut]] | None:
    """Return the bound and the cuts that hold it, or None where the LP's cuts reach as much."""
    attachments = current_of(handler.attachments, model)
    splits = chosen_splits(attachments, handler.tuning)
    if all(each.form.matrix.ndim == 1 and each.form.suits_lp for each in attachments):
        return None
    deadline = time.perf_counter() + float(model.getParam("limits/time")) / 2
    prepared = (
        splits
        and handler.tuning.node_relaxation
        and scaled_model(model, attachments, splits, False)
    )
    if not (splits and prepared) or is_too_large(prepared[1].problem):
        return None
    reading, (scaled, tree) = prepared[0], planted(prepared[1])
    relaxation, bound, state = best_root(tree, splits, lambda: time.perf_counter() > deadline)
    if not math.isfinite(bound):
        return None

    count, unit, cuts = len(reading.variables), scaled.objective_unit, []
    for k, slopes, constant in tangent_cuts(relaxation, state):
        row: Floats = np.zeros(len(scaled.reduction.fixed))
        row[scaled.reduction.kept] = slopes / scaled.units.variables
        if row[count:].any():
            continue
        row, limit = row[:count], float(row[:count] @ reading.shift) - constant
        if k == 0:
            row -= reading.sense / unit * np.array([*map(Variable.getObj, reading.variables)])
            limit += reading.sense / unit * model.getObjoffset()
        terms = [(reading.variables[j], float(row[j])) for j in np.flatnonzero(row).tolist()]
        if all(abs(coefficient) > 2 * model.epsilon() for _, coefficient in terms):
            cuts.append(LinearCut([*terms], limit))
    return reading.sense * bound * unit, cuts
