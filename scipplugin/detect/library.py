"""The few functions of SCIP's C interface that detection needs and PySCIPOpt does not wrap."""

import ctypes
import ctypes.util
import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_double, c_int, c_longlong, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import Constraint, Model, Variable

from scipplugin._checks import Floats

_OKAY = 1
# The type of the result, then those of the arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "SCIPcreateOrigSol": (c_int, c_void_p, c_void_p, c_void_p),
    "SCIPsetSolVals": (c_int, c_void_p, c_void_p, c_int, c_void_p, c_void_p),
    "SCIPfreeSol": (c_int, c_void_p, c_void_p),
    "SCIPgetExprNonlinear": (c_void_p, c_void_p),
    "SCIPevalExpr": (c_int, c_void_p, c_void_p, c_void_p, c_longlong),
    "SCIPexprGetEvalValue": (c_double, c_void_p),
    "SCIPexprGetNChildren": (c_int, c_void_p),
    "SCIPvarGetNegationVar": (c_void_p, c_void_p),
    "SCIPvarGetNegationConstant": (c_double, c_void_p),
}


def is_available() -> bool:
    return _find_library() is not None


def negation(variable: Variable) -> tuple[int, float]:
    """Return the address of x, and c, for the negated variable c − x."""
    library, address = _library(), variable.ptr()
    return library.SCIPvarGetNegationVar(address), library.SCIPvarGetNegationConstant(address)


def expression_stamp(constraint: Constraint) -> tuple[int, int]:
    """Return a value that changes whenever a term is added to a nonlinear constraint."""
    root = _library().SCIPgetExprNonlinear(constraint.ptr())
    return root, _library().SCIPexprGetNChildren(root)


class Evaluator:
    """Has SCIP evaluate nonlinear constraints at a few fixed points."""

    def __init__(self, scip: int, solutions: list[c_void_p]) -> None:
        self._scip = scip
        self._solutions = solutions

    def values(self, constraint: Constraint) -> Floats:
        library = _library()
        root = library.SCIPgetExprNonlinear(constraint.ptr())
        values = []
        for solution in self._solutions:
            _check(library.SCIPevalExpr(self._scip, root, solution, 0))
            values.append(library.SCIPexprGetEvalValue(root))
        return np.array(values)


@contextmanager
def evaluator(model: Model, addresses: Sequence[int], points: Floats) -> Iterator[Evaluator]:
    """Yield an evaluator for the rows of `points`, which have an entry for each variable."""
    library, scip = _library(), _address_of(model)
    variables = np.array(addresses, dtype=np.uintp)
    solutions: list[c_void_p] = []
    try:
        for point in np.ascontiguousarray(points):
            solution = c_void_p()
            _check(library.SCIPcreateOrigSol(scip, ctypes.byref(solution), None))
            solutions.append(solution)
            arrays = variables.ctypes.data, point.ctypes.data
            _check(library.SCIPsetSolVals(scip, solution, len(variables), *arrays))
        yield Evaluator(scip, solutions)
    finally:
        for solution in solutions:
            library.SCIPfreeSol(scip, ctypes.byref(solution))


def _address_of(model: Model) -> int:
    signature = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)
    unwrap = signature(("PyCapsule_GetPointer", ctypes.pythonapi))
    return unwrap(model.to_ptr(give_ownership=False), b"scip")


def _check(code: int) -> None:
    if code != _OKAY:
        raise RuntimeError(f"SCIP failed to evaluate a constraint, with the code {code}")


def _library() -> ctypes.CDLL:
    library = _find_library()
    assert library is not None, "callers ask is_available first"
    return library


@functools.cache
def _find_library() -> ctypes.CDLL | None:
    for path in _candidate_paths():
        try:
            library = ctypes.CDLL(path)
            for name, (result, *arguments) in _SIGNATURES.items():
                function = getattr(library, name)
                function.restype, function.argtypes = result, arguments
        except (OSError, AttributeError):
            continue
        return library
    return None


def _candidate_paths() -> Iterator[str]:
    extension = Path(pyscipopt.scip.__file__)
    # Linux and macOS also search the libraries that a file was linked to. Windows does not.
    yield str(extension)
    yield from map(str, extension.parent.parent.glob("[Pp]y[Ss]*.libs/libscip*.dll"))
    if extension.suffix == ".pyd" and (found := ctypes.util.find_library("libscip")):
        yield found
