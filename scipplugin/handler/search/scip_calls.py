"""What the search needs of SCIP's C interface, which PySCIPOpt does not wrap."""

import ctypes
import functools
from ctypes import c_char_p, c_double, c_int, c_uint, c_void_p
from typing import Any

from pyscipopt import Model

from scipplugin.handler import library

_NORMAL_VERBOSITY = 3
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "SCIPisStopped": (c_uint, c_void_p),
    "SCIPupdateLocalLowerbound": (c_int, c_void_p, c_double),
    "SCIPtransformObj": (c_double, c_void_p, c_double),
    "SCIPgetNActivePricers": (c_int, c_void_p),
    "SCIPgetNActiveBenders": (c_int, c_void_p),
    "SCIPisReoptEnabled": (c_uint, c_void_p),
    "SCIPverbMessage": (None, c_void_p, c_int, c_void_p, c_char_p),
}


@functools.cache
def _function(name: str) -> Any:
    """These keep the GIL, since SCIP may pass a message on to Python."""
    return ctypes.PYFUNCTYPE(*_SIGNATURES[name])((name, library.with_signatures({})))


def is_stopped(model: Model) -> bool:
    """Whether Ctrl-C was pressed or a limit is reached, those on nodes apart."""
    return bool(_function("SCIPisStopped")(library.address_of(model)))


def is_self_contained(model: Model) -> bool:
    """Whether the original problem is all there is: no pricer, decomposition or sequel."""
    names = ("SCIPgetNActivePricers", "SCIPgetNActiveBenders", "SCIPisReoptEnabled")
    return not any(_function(name)(library.address_of(model)) for name in names)


def raise_dual_bound(model: Model, bound: float) -> None:
    """Set the bound of the focus node, or in presolve the problem's, in the original objective."""
    scip = library.address_of(model)
    _function("SCIPupdateLocalLowerbound")(scip, _function("SCIPtransformObj")(scip, bound))


def log(model: Model, line: str) -> None:
    text = line.replace("%", "%%").encode() + b"\n"
    _function("SCIPverbMessage")(library.address_of(model), _NORMAL_VERBOSITY, None, text)
