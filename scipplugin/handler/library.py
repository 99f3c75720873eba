"""The functions of SCIP's C interface that this package needs and PySCIPOpt does not wrap."""

import ctypes
import ctypes.util
import functools
from collections.abc import Iterator, Mapping
from ctypes import POINTER, c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from numpy.typing import NDArray
from pyscipopt import Constraint, Model, Variable

from scipplugin._checks import Ints
from scipplugin._compiled import kernel

_NUMBER_GETTERS = {
    "sum": "SCIPgetConstantExprSum",
    "val": "SCIPgetValueExprValue",
    "prod": "SCIPgetCoefExprProduct",
    "pow": "SCIPgetExponentExprPow",
}
# Functions by the type of their result, then those of their arguments.
_FUNCTIONS: dict[tuple[Any, ...], str] = {
    (c_int, c_void_p): """
        SCIPgetNOrigVars SCIPgetNOrigConss SCIPgetObjsense SCIPexprGetNChildren
        SCIPvarIsNonimpliedIntegral SCIPvarIsNegated
        SCIPconsIsChecked SCIPconsIsEnforced SCIPconsIsModifiable SCIPconsIsLocal""",
    (c_double, c_void_p): """
        SCIPvarGetLbOriginal SCIPvarGetUbOriginal SCIPvarGetObj SCIPvarGetNegationConstant
        SCIPgetLhsNonlinear SCIPgetRhsNonlinear """
    + " ".join(_NUMBER_GETTERS.values()),
    (c_void_p, c_void_p): """
        SCIPgetOrigVars SCIPgetOrigConss SCIPconsGetHdlr SCIPvarGetNegationVar
        SCIPgetBinaryVarIndicator SCIPgetSlackVarIndicator SCIPgetExprNonlinear
        SCIPexprGetHdlr SCIPexprGetChildren SCIPgetCoefsExprSum SCIPgetVarExprVar""",
    (c_char_p, c_void_p): "SCIPexprhdlrGetName SCIPvarGetName SCIPconsGetName",
    (c_void_p, c_void_p, c_char_p): "SCIPfindConshdlr SCIPfindExprhdlr",
    (c_int, c_void_p, c_void_p): """
        SCIPgetNVarsLinear SCIPgetNVarsSOS1 SCIPgetNVarsBounddisjunction
        SCIPgetNVarsCardinality SCIPgetCardvalCardinality""",
    (c_double, c_void_p, c_void_p): "SCIPgetLhsLinear SCIPgetRhsLinear",
    (c_void_p, c_void_p, c_void_p): """
        SCIPgetVarsLinear SCIPgetValsLinear SCIPgetVarsSOS1 SCIPgetVarsCardinality
        SCIPgetVarsBounddisjunction SCIPgetBoundtypesBounddisjunction
        SCIPgetBoundsBounddisjunction""",
    (c_double, c_void_p, c_void_p, c_void_p): "SCIPconsGetLhs SCIPconsGetRhs",
    (c_int, c_void_p, c_void_p, c_void_p, c_void_p): "SCIPgetConsNVars",
    (c_int, c_void_p, c_void_p, c_void_p, c_int, c_void_p): "SCIPgetConsVars SCIPgetConsVals",
}
_SIGNATURES = {name: types for types, names in _FUNCTIONS.items() for name in names.split()}
_ARRAY_TYPES = {c_int: np.intc, c_double: np.float64, c_void_p: np.intp}
_unwrap_capsule = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def is_available() -> bool:
    return _find_library() is not None


def with_signatures(signatures: Mapping[str, tuple[Any, ...]]) -> ctypes.CDLL:
    """Return the library, with more functions declared: the result's type, then the arguments'."""
    # A handle of its own, so that two callers may declare one function differently.
    return _declare(ctypes.CDLL(_library()._name), _SIGNATURES | dict(signatures))


def address_of(model: Model) -> int:
    """Return the model's SCIP pointer."""
    return _unwrap_capsule(model.to_ptr(give_ownership=False), b"scip")


def call(name: str, *arguments: Any) -> Any:
    return getattr(_library(), name)(*arguments)


def each(name: str, items: Ints, scip: int = 0) -> NDArray[Any]:
    """Return a getter's value for each of some addresses. `scip` is for one that takes it first."""
    result, *arguments = _SIGNATURES[name]
    assert len(arguments) == 1 + bool(scip)
    function = getattr(_library(), name)
    out = np.empty(len(items), _ARRAY_TYPES[result])
    if len(items) and (compiled := kernel("handler._getters")):
        address = ctypes.cast(function, c_void_p).value
        compiled.each(address, scip, np.ascontiguousarray(items, np.intp), out)
    else:
        getter = functools.partial(function, scip) if scip else function
        out[:] = [getter(item) or 0 for item in items.tolist()]
    return out


def joined(starts: Ints, lengths: Ints, kind: type) -> NDArray[Any]:
    """Return a copy of several of SCIP's arrays, one after the other."""
    out: NDArray[Any] = np.empty(int(lengths.sum()), kind)
    sizes = lengths.astype(np.intp) * out.itemsize
    if len(out) and (compiled := kernel("handler._getters")):
        compiled.join(np.ascontiguousarray(starts, np.intp), sizes, out.view(np.uint8))
    else:
        pieces = map(ctypes.string_at, starts[sizes > 0].tolist(), sizes[sizes > 0].tolist())
        out[:] = np.frombuffer(b"".join(pieces), kind)
    return out


def listed(start: int | None, length: int, kind: Any = c_void_p) -> list[Any]:
    """Return a copy of one of SCIP's arrays."""
    return ctypes.cast(start, POINTER(kind))[:length] if start else []


def linear_row(scip: int, constraint: int) -> tuple[list[int], list[float], float, float]:
    """Return the variables, coefficients and sides of a constraint of any linear kind."""
    library, size, success = _library(), c_int(), ctypes.byref(c_int())
    library.SCIPgetConsNVars(scip, constraint, ctypes.byref(size), success)
    members, values = (c_void_p * size.value)(), (c_double * size.value)()
    library.SCIPgetConsVars(scip, constraint, members, size, success)
    library.SCIPgetConsVals(scip, constraint, values, size, success)
    lhs = library.SCIPconsGetLhs(scip, constraint, success)
    return list(members), list(values), lhs, library.SCIPconsGetRhs(scip, constraint, success)


def cardinality(model: Model, constraint: Constraint) -> tuple[list[int], int]:
    """Return the addresses of a cardinality constraint's variables, and how many may be nonzero."""
    library, own = _library(), (address_of(model), constraint.ptr())
    members = listed(library.SCIPgetVarsCardinality(*own), library.SCIPgetNVarsCardinality(*own))
    return members, library.SCIPgetCardvalCardinality(*own)


def bound_disjunction(model: Model, constraint: Constraint) -> list[tuple[int, int, float]]:
    """Return (address of x, sign, limit) for each sign · x ≤ limit, of which one must hold."""
    return literals_of(address_of(model), constraint.ptr())


def literals_of(scip: int, disjunction: int) -> list[tuple[int, int, float]]:
    """As `bound_disjunction`, from addresses."""
    library, own = _library(), (scip, disjunction)
    size = library.SCIPgetNVarsBounddisjunction(*own)
    members = listed(library.SCIPgetVarsBounddisjunction(*own), size)
    is_upper = listed(library.SCIPgetBoundtypesBounddisjunction(*own), size, c_int)
    bounds = listed(library.SCIPgetBoundsBounddisjunction(*own), size, c_double)
    return [
        (x, 1, bound) if upper else (x, -1, -bound)
        for x, upper, bound in zip(members, is_upper, bounds, strict=True)
    ]


def negation(variable: Variable) -> tuple[int, float]:
    """Return the address of x, and c, for the negated variable c − x."""
    library, address = _library(), variable.ptr()
    return library.SCIPvarGetNegationVar(address), library.SCIPvarGetNegationConstant(address)


def expression_stamp(constraint: Constraint) -> tuple[int, int]:
    """Return a value that changes whenever a term is added to a nonlinear constraint."""
    root = _library().SCIPgetExprNonlinear(constraint.ptr())
    return root, _library().SCIPexprGetNChildren(root)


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
    children = listed(library.SCIPexprGetChildren(address), size)
    weights = listed(library.SCIPgetCoefsExprSum(address), size, c_double) if kind == "sum" else []
    number = getattr(library, _NUMBER_GETTERS[kind])(address) if kind in _NUMBER_GETTERS else 0.0
    return Node(kind, children, weights, number, 0)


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
