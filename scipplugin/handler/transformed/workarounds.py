"""Steers round faults of SCIP 10.0 by overriding a parameter for as few of its steps as may be."""

from contextlib import suppress
from typing import Any

from pyscipopt import Model

from scipplugin.handler import library
from scipplugin.handler.addresses import Scip

_NONLINEAR_ROUNDS = "constraints/nonlinear/maxprerounds"
_PRESOLVE_ROUNDS = ("presolving/maxrounds", _NONLINEAR_ROUNDS)


class Workarounds:
    """A parameter that the user has fixed stays as it is."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._saved: dict[str, Any] = {}

    def before_presolve(self) -> None:
        # The search for symmetry crashes on a product x·x that presolve has not simplified.
        if 0 in map(self._model.getParam, _PRESOLVE_ROUNDS):
            self._turn_off("misc/allowstrongdualreds")

    def skip_nonlinear_presolve(self) -> None:
        # SCIP finishes its round of presolve after a limit, which for a dense matrix takes seconds.
        self._turn_off(_NONLINEAR_ROUNDS)

    def resume_nonlinear_presolve(self) -> None:
        if _NONLINEAR_ROUNDS in self._saved:
            self._model.setParam(_NONLINEAR_ROUNDS, self._saved.pop(_NONLINEAR_ROUNDS))

    def before_run(self) -> None:
        # After a restart, SCIP's own perspective cuts can remove the optimum.
        if self._model.getNRuns() > 1:
            self._turn_off("nlhdlr/perspective/enabled")

    def before_first_lp(self) -> None:
        # Where most nodes have no LP, its objective limit can prune the optimum. This lasts until
        # the transformed problem is freed.
        if self._model.getParam("lp/solvefreq") != 1:
            self._turn_off("lp/disablecutoff", 1)

    def restore(self) -> None:
        saved, self._saved = self._saved, {}
        # SCIP also ends a presolve that was cut short when the model is being freed.
        with suppress(ReferenceError):
            self._model.setParams(saved)

    def _turn_off(self, name: str, off: int = 0) -> None:
        is_fixed = library.is_available() and Scip(self._model).is_fixed(name)
        if not is_fixed and self._model.getParam(name) != off:
            self._saved.setdefault(name, self._model.getParam(name))
            self._model.setParam(name, off)
