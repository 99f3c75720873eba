"""What the handler asks of SCIP's C interface, on constraints known only by their addresses.

A PySCIPOpt wrapper of a transformed constraint outlives it, and cannot disable it.
"""

import ctypes
import functools
import itertools
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_double, c_int, c_uint, c_void_p
from typing import Any, NamedTuple
from weakref import WeakMethod

import numpy as np
from pyscipopt import Constraint, Model, Variable

from scipplugin._checks import Floats
from scipplugin.handler import library

_OKAY = 1
_CopyCallback = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, POINTER(c_uint))
_LINEAR, _PRODUCTS = (c_int, *[c_void_p] * 2), (c_int, *[c_void_p] * 3)
_VERBS = ("add", "del", "disable", "release")
_FLAGS = ("Initial", "Separated", "Propagated")
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "SCIPcreateConsQuadraticNonlinear": (
        *(c_int, c_void_p, c_void_p, c_char_p, *_LINEAR, *_PRODUCTS, c_double, c_double),
        *[c_uint] * 9,
    ),
    "SCIPcreateConsBasicNonlinear": (c_int, *[c_void_p] * 2, c_char_p, c_void_p, *[c_double] * 2),
    "SCIPcreateExprSum": (c_int, *[c_void_p] * 2, *_LINEAR, c_double, *[c_void_p] * 2),
    "SCIPreleaseExpr": (c_int, c_void_p, c_void_p),
    **{f"SCIP{verb}Cons": (c_int, c_void_p, c_void_p) for verb in _VERBS},
    **{f"SCIPsetCons{flag}": (c_int, c_void_p, c_void_p, c_uint) for flag in _FLAGS},
    "SCIPcreateConsBasicConjunction": (c_int, c_void_p, c_void_p, c_char_p, c_int, c_void_p),
    "SCIPgetTransformedCons": (c_int, c_void_p, c_void_p, c_void_p),
    "SCIPconsIsActive": (c_uint, c_void_p),
    "SCIPfindConshdlr": (c_void_p, c_void_p, c_char_p),
    "SCIPsetConshdlrCopy": (c_int, c_void_p, c_void_p, _CopyCallback, c_void_p),
    "SCIPisStopped": (c_uint, c_void_p),
    "SCIPgetStatus": (c_int, c_void_p),
    "SCIPisParamFixed": (c_uint, c_void_p, c_char_p),
    "SCIPgetOrigVars": (c_void_p, c_void_p),
    "SCIPgetNOrigVars": (c_int, c_void_p),
    "SCIPvarGetData": (c_void_p, c_void_p),
    "SCIPvarSetData": (None, c_void_p, c_void_p),
    "SCIPgetProbData": (c_void_p, c_void_p),
    "SCIPsetProbData": (c_int, c_void_p, c_void_p),
}
_serial_numbers = itertools.count(1)


class Terms(NamedTuple):
    """Σ weights · first · second + Σ coefficients · linear, with variables as addresses."""

    first: Any
    second: Any
    weights: Floats
    linear: Any
    coefficients: Floats


class Scip:
    """A model's SCIP. It may be used only where `library.is_available()`."""

    def __init__(self, model: Model) -> None:
        self._scip, self._infinity = library.address_of(model), model.infinity()

    def create_quadratic(
        self, name: str, terms: Terms, limit: float, separate: bool = True, propagate: bool = True
    ) -> int:
        made = c_void_p()
        linear = len(terms.linear), terms.linear.ctypes.data, terms.coefficients.ctypes.data
        products = len(terms.first), *(array.ctypes.data for array in terms[:3])
        flags = (True, separate, True, True, propagate, False, False, False, False)
        arguments = (name.encode(), *linear, *products, -self._infinity, limit, *flags)
        self._call("SCIPcreateConsQuadraticNonlinear", ctypes.byref(made), *arguments)
        return made.value or 0

    def create_multiple(self, nonlinear: int, factor: float) -> int:
        """Return a nonlinear constraint that is a positive multiple of another."""
        made, product, scip = c_void_p(), c_void_p(), _c()
        term = (c_void_p * 1)(scip.SCIPgetExprNonlinear(nonlinear)), (c_double * 1)(factor)
        self._call("SCIPcreateExprSum", ctypes.byref(product), 1, *term, 0.0, None, None)
        sides = scip.SCIPgetLhsNonlinear(nonlinear), scip.SCIPgetRhsNonlinear(nonlinear)
        lhs, rhs = (side * factor if abs(side) < self._infinity else side for side in sides)
        name = scip.SCIPconsGetName(nonlinear)
        self._call("SCIPcreateConsBasicNonlinear", ctypes.byref(made), name, product, lhs, rhs)
        self._call("SCIPreleaseExpr", ctypes.byref(product))
        return made.value or 0

    def create_conjunction(self, name: str, created: list[int]) -> int:
        """It takes over the constraints in it. Like any that is created, it must be released."""
        made, members = c_void_p(), (c_void_p * len(created))(*created)
        arguments = (name.encode(), len(created), members)
        self._call("SCIPcreateConsBasicConjunction", ctypes.byref(made), *arguments)
        for member in created:
            self.release(member)
        return made.value or 0

    def transformed(self, original: Constraint) -> int | None:
        """Return None if presolve has already removed the constraint."""
        found = c_void_p()
        self._call("SCIPgetTransformedCons", original.ptr(), ctypes.byref(found))
        return found.value if found.value and self.is_active(found.value) else None

    def is_active(self, constraint: int) -> bool:
        return bool(_c().SCIPconsIsActive(constraint))

    def release(self, constraint: int) -> None:
        self._call("SCIPreleaseCons", ctypes.byref(c_void_p(constraint)))

    def add(self, constraint: int) -> None:
        self._call("SCIPaddCons", constraint)

    def delete(self, constraint: int) -> None:
        self._call("SCIPdelCons", constraint)

    def disable(self, constraint: int) -> None:
        """It is then checked, copied and written, but not propagated, separated or enforced."""
        self._call("SCIPdisableCons", constraint)

    def wake(self, row: int) -> None:
        for flag in _FLAGS:
            self._call(f"SCIPsetCons{flag}", row, True)

    def is_stopped(self) -> bool:
        return bool(_c().SCIPisStopped(self._scip))

    def status(self) -> int:
        return int(_c().SCIPgetStatus(self._scip))

    def is_fixed(self, parameter: str) -> bool:
        return bool(_c().SCIPisParamFixed(self._scip, parameter.encode()))

    def judge_copies(self, handler: str, is_whole: "WeakMethod[Callable[[], bool]]") -> object:
        """Tell SCIP when a copy without this handler is whole. The result must be kept alive."""

        def on_copy(target: int, source_handler: int, is_valid: Any) -> int:
            ask = is_whole()
            is_valid[0] = bool(ask and ask())
            return _OKAY

        callback = _CopyCallback(on_copy)
        address = _c().SCIPfindConshdlr(self._scip, handler.encode())
        self._call("SCIPsetConshdlrCopy", address, callback, None)
        return callback

    def problem_number(self) -> int:
        """Return a number that no later problem has, unless a reader keeps its data there."""
        if not (number := _c().SCIPgetProbData(self._scip)):
            self._call("SCIPsetProbData", number := next(_serial_numbers))
        return int(number)

    def original_variables(self) -> Any:
        """Return a view of the addresses, which the next change to the model outdates."""
        count = _c().SCIPgetNOrigVars(self._scip)
        array = (c_void_p * count).from_address(_c().SCIPgetOrigVars(self._scip)) if count else b""
        return np.frombuffer(array, np.uintp)

    def _call(self, function: str, *arguments: Any) -> None:
        if (code := getattr(_c(), function)(self._scip, *arguments)) != _OKAY:
            raise RuntimeError(f"{function} failed with the code {code}")


def addresses_of(variables: Any) -> Any:
    return np.fromiter(map(Variable.ptr, variables), np.uintp)


def serial_number(variable: Variable) -> int:
    """Return a number that no later variable has, if it was read from a file."""
    if not (number := _c().SCIPvarGetData(variable.ptr())):
        _c().SCIPvarSetData(variable.ptr(), number := next(_serial_numbers))
    return int(number)


@functools.cache
def _c() -> ctypes.CDLL:
    return library.with_signatures(_SIGNATURES)
