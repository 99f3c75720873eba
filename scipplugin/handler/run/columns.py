"""The active variables of one run of SCIP, and the user's variables in terms of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import Model, Variable

from scipplugin._checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Affine:
    """An array of expressions scale · v[column] + shift. Constants use the last, empty column."""

    column: Ints
    scale: Floats
    shift: Floats

    def at(self, values: Floats) -> Floats:
        return values[self.column] * self.scale + self.shift

    def __getitem__(self, index: Any) -> "Affine":
        return Affine(self.column[index], self.scale[index], self.shift[index])

    def between(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest values, given those of the columns."""
        first, second = self.at(lower), self.at(upper)
        return np.minimum(first, second), np.maximum(first, second)


def side_by_side(parts: Sequence[Affine]) -> Affine:
    return Affine(
        np.concatenate([part.column for part in parts], axis=-1),
        np.concatenate([part.scale for part in parts], axis=-1),
        np.concatenate([part.shift for part in parts], axis=-1),
    )


class Columns:
    """Numbers the variables that presolve has left. Arrays over them end with an extra zero."""

    def __init__(self, model: Model) -> None:
        self._model, self.infinity = model, model.infinity()
        self.variables: list[Variable] = model.getVars(transformed=True)
        self._index = {variable.ptr(): j for j, variable in enumerate(self.variables)}
        self._first_auxiliary = len(self.variables)
        #: Set when a new bound or cut contradicts the bounds of the focus node.
        self.has_clashed = False
        self._measure()

    def _measure(self) -> None:
        self.cost = self._all(Variable.getObj)
        self.lower, self.upper = self._all(Variable.getLbGlobal), self._all(Variable.getUbGlobal)
        self.lower[self.lower <= -self.infinity] = -np.inf
        self.upper[self.upper >= self.infinity] = np.inf
        self.is_integer = self._all(Variable.isNonImpliedIntegral) > 0

    def _all(self, getter: Callable[[Variable], Any]) -> Floats:
        return np.array([*map(getter, self.variables), 0.0])

    @property
    def auxiliary(self) -> list[Variable]:
        return self.variables[self._first_auxiliary :]

    @property
    def own_count(self) -> int:
        """The number of columns that belong to the model, which come first."""
        return self._first_auxiliary

    def add_auxiliary(self, count: int) -> Ints:
        """Add variables ≥ 0 that exist only in the LP, and return their columns."""
        start = len(self.variables)
        for j in range(start, start + count):
            variable = self._model.addVar(f"indicator_share_{j}")
            variable.markRelaxationOnly()
            self._model.addVarLocks(variable, 1, 1)
            self._index[variable.ptr()] = j
            self.variables.append(variable)
        if count:
            self._measure()
        return np.arange(start, start + count)

    def tighten(self, column: int, lower: float, upper: float) -> None:
        """Narrow a column's bounds. This must be done at the root."""
        variable = self.variables[column]
        self.has_clashed |= self._model.tightenVarLb(variable, lower)[0]
        self.has_clashed |= self._model.tightenVarUb(variable, upper)[0]
        self.lower[column] = max(self.lower[column], lower)
        self.upper[column] = min(self.upper[column], upper)

    def release(self, restart: bool) -> None:
        """Give the auxiliary variables back at the end of a run."""
        for variable in self.auxiliary if restart else ():
            self._model.addVarLocks(variable, -1, -1)
            # SCIP now deletes it, but PySCIPOpt reads it again in freeTransform. A constraint that
            # is never added keeps its memory alive.
            self._model.createConsFromExpr(variable >= 0, name="keeper")

    def position(self, variable: Variable) -> int:
        """Return the column of a transformed variable, or -1 if it came later."""
        return self._index.get(variable.ptr(), -1)

    def express(self, rows: Sequence[Sequence[Variable | None]], absent: float) -> Affine:
        """Return original variables as a table. None and the padding are the constant `absent`."""
        width = max(map(len, rows))
        constant = (-1, 0.0, absent)
        table = np.array(
            [
                [constant if variable is None else self._image(variable) for variable in row]
                + [constant] * (width - len(row))
                for row in rows
            ]
        ).reshape(len(rows), width, 3)
        return Affine(table[..., 0].astype(np.intp), table[..., 1].copy(), table[..., 2].copy())

    def _image(self, original: Variable) -> tuple[int, float, float]:
        model = self._model
        variable = model.getTransformedVar(original)
        if (column := self.position(variable)) >= 0:
            return column, 1.0, 0.0
        # A row resolves whatever presolve has fixed, negated or aggregated.
        row = model.createEmptyRowUnspec(lhs=None)
        model.addVarToRow(row, variable, 1.0)
        terms = [
            (self.position(c.getVar()), a)
            for c, a in zip(row.getCols(), row.getVals(), strict=True)
        ]
        shift = row.getConstant()
        model.releaseRow(row)
        if len(terms) > 1:
            raise RuntimeError(f"presolve has replaced '{original.name}' by a sum of variables")
        column, scale = terms[0] if terms else (-1, 0.0)
        return column, scale, shift


class Subset:
    """Reads some of the columns quickly."""

    def __init__(self, columns: Columns, members: Ints) -> None:
        self._columns = columns
        self.members = np.unique(members[members >= 0])
        self._variables = [columns.variables[j] for j in self.members.tolist()]

    def lp_values(self) -> Floats:
        return self.read(Variable.getLPSol)

    def read(self, getter: Callable[[Variable], float]) -> Floats:
        """Return values for all columns, which are zero but for the members."""
        return self._read(getter, np.zeros(len(self._columns.cost)))

    def local_bounds(self) -> tuple[Floats, Floats]:
        """Return bounds for all columns, which are the current node's for the members."""
        lower = self._read(Variable.getLbLocal, self._columns.lower.copy())
        upper = self._read(Variable.getUbLocal, self._columns.upper.copy())
        lower[lower <= -self._columns.infinity], upper[upper >= self._columns.infinity] = (
            -np.inf,
            np.inf,
        )
        return lower, upper

    def _read(self, getter: Callable[[Variable], float], into: Floats) -> Floats:
        into[self.members] = np.fromiter(map(getter, self._variables), float, len(self.members))
        return into
