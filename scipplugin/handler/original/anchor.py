"""Tells whether a model still holds the problem that a constraint was attached to.

`readProblem` and `freeProb` leave PySCIPOpt's wrappers pointing at freed memory, which the next
problem often takes over, address for address.
"""

from pyscipopt import SCIP_STAGE, Model, Variable

from scipplugin.handler import library
from scipplugin.handler.addresses import Scip, addresses_of, serial_number


class Anchor:
    """One variable of the problem, marked."""

    __slots__ = ("_mark", "_variable")

    def __init__(self, variable: Variable) -> None:
        self._variable, self._mark = variable, _mark(variable)

    @property
    def has_variable(self) -> bool:
        return bool(self._variable.ptr())

    def is_outdated(self, model: Model) -> bool:
        """Whether the problem is surely gone. The deletion of the variable alone is no proof."""
        return self.has_variable and not self._is_in(model)

    def _is_in(self, model: Model) -> bool:
        address = self._variable.ptr()
        if model.getStage() == SCIP_STAGE.INIT:
            return False
        if library.is_available():
            present = Scip(model).original_variables()
        else:
            present = addresses_of(model.getVars())
        return address in present and _mark(self._variable) == self._mark


def _mark(variable: Variable) -> object:
    return serial_number(variable) if library.is_available() else variable.name
