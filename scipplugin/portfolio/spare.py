"""Empty models kept between solves: making and freeing one costs more than an easy problem."""

from __future__ import annotations

import atexit
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyscipopt import Model

from scipplugin.handler.solving import leave_to_handler, new_model

_NAME = "portfolio"
_spares: list[Model] = []


def empty_model(is_lean: bool) -> Model:
    """Return a new model. A lean one leaves all work to the handler."""
    model = new_model(_NAME)
    if is_lean:
        leave_to_handler(model)
    return model


@contextmanager
def borrowed_model(is_lean: bool, may_reuse: bool) -> Iterator[Model]:
    """Lend an empty model. To be reused it must gain no plugin but the handler's."""
    model, may_reuse = None, may_reuse and is_lean
    if may_reuse:
        # Another thread may take the last one.
        with suppress(IndexError):
            model = _spares.pop()
    model = model or empty_model(is_lean)
    try:
        yield model
    except BaseException:
        model.free()
        raise
    if may_reuse:
        _empty(model)
        _spares.append(model)
    else:
        model.free()


def _empty(model: Model) -> None:
    # `freeProb` alone would leave PySCIPOpt with wrappers of freed memory, which it later reads.
    model.freeTransform()
    for constraint in model.getConss():
        model.delCons(constraint)
    for variable in model.getVars():
        model.delVar(variable)
    model.freeProb()
    model.createProbBasic(_NAME)
    model.resetParam("limits/absgap")


@atexit.register
def _free_spares() -> None:
    while _spares:
        _spares.pop().free()
