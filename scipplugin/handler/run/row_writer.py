"""Turns arrays of cuts into rows that SCIP can take without changing their meaning."""

from collections import deque
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from pyscipopt import Model

from scipplugin._checks import Floats, Ints
from scipplugin.handler.run.columns import Affine, Columns

ROW_NAME = "indicator_cut"
# SCIP drops coefficients below 1e-9 without a word, and solves badly with those just above.
_SMALLEST = 1e-8
_WIDEST_RATIO = 1e9
_NEGLIGIBLE_TERM = 1e-10


@dataclass(frozen=True, eq=False)
class Cuts:
    """Σ coefficients · terms ≤ limits, a cut in each row, scaled so that a violation of 1 is large.

    `owners` are the rows of the block that they are for, and `families` their names.
    """

    terms: Affine
    coefficients: Floats
    limits: Floats
    owners: Ints
    families: list[str]
    local: bool = False

    def violations(self, values: Floats) -> Floats:
        return np.einsum("ij,ij->i", self.coefficients, self.terms.at(values)) - self.limits


class RowWriter:
    def __init__(self, model: Model, columns: Columns) -> None:
        self._model, self._columns = model, columns
        self.diving = False

    def add(self, cuts: Cuts, chosen: Ints, boost: float, pool: bool) -> list[int]:
        """Add the chosen cuts, multiplied by at least `boost`. Return those that were safe."""
        model, variables = self._model, self._columns.variables
        terms, given = cuts.terms[chosen], cuts.coefficients[chosen]
        limits = cuts.limits[chosen] - np.einsum("ij,ij->i", given, terms.shift)
        coefficients, limits = self._safe(terms.column, given * terms.scale, limits, boost)
        sizes = np.abs(limits) + np.abs(coefficients).sum(axis=1)
        is_sound = dict(zip(chosen.tolist(), (sizes < 1e15).tolist(), strict=True))
        kept = coefficients != 0
        ends = np.cumsum(kept.sum(axis=1)).tolist()
        members = [variables[j] for j in terms.column[kept].tolist()]
        values = coefficients[kept].tolist()
        added = []
        for cut, limit, start, end in zip(
            chosen.tolist(), limits.tolist(), [0, *ends], ends, strict=False
        ):
            if not is_sound[cut]:
                continue
            row = model.createEmptyRowUnspec(ROW_NAME, None, limit, cuts.local)
            model.cacheRowExtensions(row)
            deque(map(model.addVarToRow, repeat(row), members[start:end], values[start:end]), 0)
            model.flushRowExtensions(row)
            if self.diving:
                model.addRowDive(row)
            else:
                self._columns.has_clashed |= bool(model.addCut(row, forcecut=True))
                if pool:
                    model.addPoolCut(row)
            model.releaseRow(row)
            added.append(cut)
        return added

    def _safe(
        self, column: Ints, coefficients: Floats, limits: Floats, boost: float
    ) -> tuple[Floats, Floats]:
        """Scale the rows, and move tiny terms to the limit at their worst, perhaps infinite."""
        size = np.abs(coefficients)
        lower, upper = self._columns.lower[column], self._columns.upper[column]
        reach = np.minimum(np.maximum(-lower, upper), 1e100)
        floor = size.max(axis=1, initial=0.0, keepdims=True) / _WIDEST_RATIO
        tiny = (size > 0) & ((size < floor) | (size * reach < _NEGLIGIBLE_TERM))
        if tiny.any():
            worst = np.where(coefficients > 0, lower, upper)
            # On an unbounded variable, what is left of a cancellation can only be dropped.
            worst[~tiny | (np.isinf(worst) & (size < 1e-5 * floor))] = 0.0
            limits = limits - np.einsum("ij,ij->i", coefficients, worst)
            coefficients = np.where(tiny, 0.0, coefficients)
        smallest = size.min(axis=1, initial=np.inf, where=coefficients != 0)
        factor = np.maximum(boost, _SMALLEST / smallest)
        return coefficients * factor[:, None], limits * factor
