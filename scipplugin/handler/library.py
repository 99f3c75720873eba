"""The few functions of SCIP's C interface that this package needs and PySCIPOpt does not wrap."""

import ctypes
import ctypes.util
import functools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from ctypes import POINTER, c_char_p, c_double, c_int, c_longlong, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from pyscipopt import Constraint, Model, Variable

from scipplugin._checks import Floats

_OKAY = 1
_NUMBER_GETTERS = {
    "sum": "SCIPgetConstantExprSum",
    "val": "SCIPgetValueExprValue",
    "prod": "SCIPgetCoefExprProduct",
    "pow": "SCIPgetExponentExprPow",
}
# The type of the result, then those of the arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "SCIPcreateOrigSol": (c_int, c_void_p, c_void_p, c_void_p),
    "SCIPsetSolVals": (c_int, c_void_p, c_void_p, c_int, c_void_p, c_void_p),
    "SCIPfreeSol": (c_int, c_void_p, c_void_p),
    "SCIPgetExprNonlinear": (c_void_p, c_void_p),
    "SCIPevalExpr": (c_int, c_void_p, c_void_p, c_void_p, c_longlong),
    "SCIPexprGetEvalValue": (c_double, c_void_p),
    "SCIPexprGetNChildren": (c_int, c_void_p),
    "SCIPexprGetChildren": (POINTER(c_void_p), c_void_p),
    "SCIPexprGetHdlr": (c_void_p, c_void_p),
    "SCIPexprhdlrGetName": (c_char_p, c_void_p),
    "SCIPgetVarExprVar": (c_void_p, c_void_p),
    "SCIPgetCoefsExprSum": (POINTER(c_double), c_void_p),
    **dict.fromkeys(_NUMBER_GETTERS.values(), (c_double, c_void_p)),
    "SCIPvarGetNegationVar": (c_void_p, c_void_p),
    "SCIPvarGetNegationConstant": (c_double, c_void_p),
    "SCIPgetNVarsCardinality": (c_int, c_void_p, c_void_p),
    "SCIPgetVarsCardinality": (POINTER(c_void_p), c_void_p, c_void_p),
    "SCIPgetCardvalCardinality": (c_int, c_void_p, c_void_p),
    "SCIPgetNVarsBounddisjunction": (c_int, c_void_p, c_void_p),
    "SCIPgetVarsBounddisjunction": (POINTER(c_void_p), c_void_p, c_void_p),
    "SCIPgetBoundtypesBounddisjunction": (POINTER(c_int), c_void_p, c_void_p),
    "SCIPgetBoundsBounddisjunction": (POINTER(c_double), c_void_p, c_void_p),
}
_unwrap_capsule = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def is_available() -> bool:
    return _find_library() is not None


def with_signatures(signatures: Mapping[str, tuple[Any, ...]]) -> ctypes.CDLL:
    """Return the library, with more functions declared: the result's type, then the arguments'."""
    return _declare(_library(), signatures)


def address_of(model: Model) -> int:
    """Return the model's SCIP pointer."""
    return _unwrap_capsule(model.to_ptr(give_ownership=False), b"scip")


def cardinality(model: Model, constraint: Constraint) -> tuple[list[int], int]:
    """Return the addresses of a cardinality constraint's variables, and how many may be nonzero."""
    library, own = _library(), (address_of(model), constraint.ptr())
    size = library.SCIPgetNVarsCardinality(*own)
    members = library.SCIPgetVarsCardinality(*own)[:size] if size else []
    return members, library.SCIPgetCardvalCardinality(*own)


def bound_disjunction(model: Model, constraint: Constraint) -> list[tuple[int, int, float]]:
    """Return (address of x, sign, limit) for each sign · x ≤ limit, of which one must hold."""
    library, own = _library(), (address_of(model), constraint.ptr())
    members = library.SCIPgetVarsBounddisjunction(*own)
    is_upper = library.SCIPgetBoundtypesBounddisjunction(*own)
    bounds = library.SCIPgetBoundsBounddisjunction(*own)
    signs = [1 if is_upper[i] else -1 for i in range(library.SCIPgetNVarsBounddisjunction(*own))]
    return [(members[i], sign, sign * bounds[i]) for i, sign in enumerate(signs)]


def negation(variable: Variable) -> tuple[int, float]:
    """Return the address of x, and c, for the negated variable c − x."""
    library, address = _library(), variable.ptr()
    return library.SCIPvarGetNegationVar(address), library.SCIPvarGetNegationConstant(address)


def expression_stamp(constraint: Constraint) -> tuple[int, int]:
    """Return a value that changes whenever a term is added to a nonlinear constraint."""
    root = root_of(constraint)
    return root, _library().SCIPexprGetNChildren(root)


def root_of(constraint: Constraint) -> int:
    """Return the address of a nonlinear constraint's expression."""
    return _library().SCIPgetExprNonlinear(constraint.ptr())


class Node(NamedTuple):
    """A part of an expression. `number` is a constant, a product's factor or an exponent."""

    kind: str
    children: list[int]
    weights: list[float]
    number: float
    variable: int


def node(address: int) -> Node:
    library = _library()
    kind = library.SCIPexprhdlrGetName(library.SCIPexprGetHdlr(address)).decode()
    if kind == "var":
        return Node(kind, [], [], 0.0, library.SCIPgetVarExprVar(address))
    size = library.SCIPexprGetNChildren(address)
    children = library.SCIPexprGetChildren(address)[:size] if size else []
    weights = library.SCIPgetCoefsExprSum(address)[:size] if size and kind == "sum" else []
    number = getattr(library, _NUMBER_GETTERS[kind])(address) if kind in _NUMBER_GETTERS else 0.0
    return Node(kind, children, weights, number, 0)


class Evaluator:
    """Has SCIP evaluate nonlinear constraints at a few fixed points."""

    def __init__(self, scip: int, solutions: list[c_void_p]) -> None:
        self._scip = scip
        self._solutions = solutions

    def values(self, constraint: Constraint) -> Floats:
        library, root = _library(), root_of(constraint)
        values = []
        for solution in self._solutions:
            _check(library.SCIPevalExpr(self._scip, root, solution, 0))
            values.append(library.SCIPexprGetEvalValue(root))
        return np.array(values)


@contextmanager
def evaluator(model: Model, addresses: Sequence[int], points: Floats) -> Iterator[Evaluator]:
    """Yield an evaluator for the rows of `points`, which have an entry for each variable."""
    library, scip = _library(), address_of(model)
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
            return _declare(ctypes.CDLL(path), _SIGNATURES)
        except (OSError, AttributeError):
            continue
    return None


def _declare(library: ctypes.CDLL, signatures: Mapping[str, tuple[Any, ...]]) -> ctypes.CDLL:
    for name, (result, *arguments) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def _candidate_paths() -> Iterator[str]:
    extension = Path(pyscipopt.scip.__file__)
    # Linux and macOS also search the libraries that a file was linked to. Windows does not.
    yield str(extension)
    yield from map(str, extension.parent.parent.glob("[Pp]y[Ss]*.libs/libscip*.dll"))
    if extension.suffix == ".pyd" and (found := ctypes.util.find_library("libscip")):
        yield found
