"""Coefficients below 1e-9, which SCIP's readers drop without a word.

Covariances of daily returns can be that small, and a quadratic without them is another problem.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyscipopt import Model

from scipplugin.files.errors import quoted

_TINY_NUMBER = re.compile(rb"[eEdD]-0*(?:9|[1-9]\d)|\.0{8}0*[1-9]")
_LEAST_EPSILON = 1e-20
# A term below this share of its row's largest, or of 1 at its variable's bounds, is rounding.
_NEGLIGIBLE = 1e-6


@contextmanager
def keeping_tiny_terms(model: Model, data: bytes, path: Path) -> Iterator[None]:
    """Have the problem that is read inside keep them, except in linear rows."""
    if not _TINY_NUMBER.search(data):
        yield
        return
    model.setParam("numerics/epsilon", _LEAST_EPSILON)
    yield
    model.resetParam("numerics/epsilon")
    _drop_from_linear_rows(model, path)


def _drop_from_linear_rows(model: Model, path: Path) -> None:
    """SCIP's linear constraints rely on having none. Warn of the first that may matter."""
    has_warned = False
    for row in model.getConss():
        if row.getConshdlrName() != "linear":
            continue
        sizes = [abs(value) for value in model.getConsVals(row) or ()]
        if not sizes or not model.isZero(min(sizes)):
            continue
        largest = max(sizes)
        for variable, size in zip(model.getConsVars(row) or (), sizes, strict=True):
            if not model.isZero(size):
                continue
            model.delCoefLinear(row, variable)
            bounds = abs(variable.getLbOriginal()), abs(variable.getUbOriginal())
            reach = max((bound for bound in bounds if not model.isInfinity(bound)), default=0.0)
            if not has_warned and size * max(reach, 1 / largest) > _NEGLIGIBLE:
                has_warned = True
                warnings.warn(
                    f"{path}: SCIP takes the coefficient {size:g} of {quoted(variable.name)} in "
                    f"{quoted(row.name)} for zero; multiply that row by {1 / size:.0e}",
                    stacklevel=5,
                )
