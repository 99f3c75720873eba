"""Offers values of the columns to SCIP as a solution."""

import numpy as np
from pyscipopt import Heur, Model

from scipplugin._checks import Floats
from scipplugin.handler.run.block import Block
from scipplugin.handler.run.columns import Columns


class Submitter:
    def __init__(
        self, model: Model, columns: Columns, blocks: list[Block], heuristic: Heur
    ) -> None:
        self._model, self._columns, self._heuristic = model, columns, heuristic
        self._attachments = [attachment for block in blocks for attachment in block.attachments]

    def submit(self, values: Floats) -> bool:
        """Return whether the solution is the best so far, and passed all of SCIP's checks."""
        model, columns = self._model, self._columns
        own = values[: columns.own_count]
        if not columns.cost[: len(own)] @ own < model.getUpperbound() - 1e-9:
            return False
        solution = model.createSol(self._heuristic)
        for j in np.flatnonzero(own).tolist():
            model.setSolVal(solution, columns.variables[j], own[j])
        stored = bool(model.trySol(solution, printreason=False))
        for attachment in self._attachments:
            attachment.statistics.solutions += stored
        return stored
