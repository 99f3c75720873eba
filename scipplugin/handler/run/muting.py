"""Pauses those of SCIP's heuristics that solve the nonlinear model without the handler."""

from contextlib import suppress

from pyscipopt import Model

# Each solves a copy, which the handler cannot join, or an NLP. Beside the handler's own heuristic
# they took three quarters of the time on many small balls.
_COSTLY = ("alns", "crossover", "gins", "mpec", "nlpdiving", "rens", "rins", "subnlp", "undercover")


class Muting:
    """It clears their timing masks, which are no parameters, so the user's settings stay as set."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._timings: dict[str, int] = {}

    def begin(self) -> None:
        for name in _COSTLY if not self._timings else ():
            self._timings[name] = self._model.getHeurTiming(name)
            self._model.setHeurTiming(name, 0)

    def end(self) -> None:
        timings, self._timings = self._timings, {}
        # A run also ends when the garbage collector frees the model.
        with suppress(ReferenceError):
            for name, timing in timings.items():
                self._model.setHeurTiming(name, timing)
