"""Tells whether a model still holds the problem that a constraint was attached to.

`readProblem` and `freeProb` leave PySCIPOpt's wrappers pointing at freed memory, which the next
problem often takes over, address for address.
"""

from pyscipopt import SCIP_STAGE, Model, Variable

from scipplugin.handler import library
from scipplugin.handler.addresses import Scip, addresses_of, serial_number


class Anchor:
    """The problem's mark, and one variable's. Some readers use the first, `addVar` the second."""

    __slots__ = ("_marks", "_variable")

    def __init__(self, model: Model, variable: Variable) -> None:
        self._variable, self._marks = variable, _marks(model, variable)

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
        return address in present and _marks(model, self._variable) == self._marks


def _marks(model: Model, variable: Variable) -> object:
    """SCIP does not show the problem's mark while it is transforming the problem."""
    if not library.is_available():
        return variable.name
    return Scip(model).problem_number(), serial_number(variable)
