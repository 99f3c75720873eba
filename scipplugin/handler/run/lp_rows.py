"""Reads the model's own rows from the LP: all of them once, and their duals in each round."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_RESULT, SCIP_ROWORIGINTYPE, Model
from pyscipopt.scip import Column, Row

from scipplugin._checks import Floats, Ints
from scipplugin.handler.run.columns import Columns

_CUTS = (SCIP_ROWORIGINTYPE.UNSPEC, SCIP_ROWORIGINTYPE.SEPA)
_MOST_CACHED = 20_000


def request_lp(model: Model) -> int:
    """Return the result by which enforcement asks for the LP of a node that has none."""
    # Asking again for an LP that has failed ends in an abort. INFEASIBLE makes SCIP branch.
    was_tried = model.getParam("lp/solvefreq") == 1 and model.getNLPs() > 0
    if was_tried and model.getPseudoBranchCands()[1]:
        return SCIP_RESULT.INFEASIBLE
    # After a solution found by probing, SCIP 10.0 takes an LP not yet built to exceed the cutoff.
    return SCIP_RESULT.CUTOFF if model.constructLP() else SCIP_RESULT.SOLVELP


class SparseRow(NamedTuple):
    columns: Ints
    values: Floats
    lower: float
    upper: float


class LpRows:
    def __init__(self, model: Model, columns: Columns, links: set[frozenset[int]]) -> None:
        """`links` holds the columns of each y and its z."""
        self._model, self._columns, self._links = model, columns, links
        self._positions: dict[Column, int] = {}
        # Rows are known by name, because a freed row's address may be given to another.
        self._cache: dict[tuple[str, int], SparseRow | None] = {}

    def model_rows(self) -> Iterator[SparseRow]:
        """Yield the rows that hold in the whole tree, but no cuts and none on unknown columns."""
        for row in self._model.getLPRowsData():
            is_lasting = not (row.isLocal() or row.isModifiable() or row.isRemovable())
            if is_lasting and row.getOrigintype() not in _CUTS:
                sparse = self._sparse(row)
                if len(sparse.columns) and sparse.columns.min() >= 0:
                    yield sparse

    def gains(self) -> Floats:
        """Return what a unit of each column earns in the Lagrangian of all rows but the links."""
        gains = -self._columns.cost
        rows = self._model.getLPRowsData()
        duals = np.fromiter(map(Row.getDualsol, rows), float, len(rows))
        for position in np.flatnonzero(duals).tolist():
            row = rows[position]
            if row.getOrigintype() not in _CUTS and (sparse := self._coupling(row)):
                gains[sparse.columns] += duals[position] * sparse.values
        gains[-1] = 0.0
        return gains

    def _coupling(self, row: Row) -> SparseRow | None:
        key = (row.name, row.getNNonz())
        if key not in self._cache:
            if len(self._cache) > _MOST_CACHED:
                self._cache.clear()
            sparse = self._sparse(row)
            is_link = key[1] < 2 or (
                key[1] == 2 and frozenset(sparse.columns.tolist()) in self._links
            )
            self._cache[key] = None if is_link else sparse
        return self._cache[key]

    def _sparse(self, row: Row) -> SparseRow:
        known, columns = self._positions, row.getCols()
        for column in columns:
            if column not in known:
                known[column] = self._columns.position(column.getVar())
        lower, upper = (
            side * np.inf if self._model.isInfinity(abs(side)) else side - row.getConstant()
            for side in (row.getLhs(), row.getRhs())
        )
        positions = np.array([known[column] for column in columns], dtype=np.intp)
        return SparseRow(positions, np.array(row.getVals()), lower, upper)
