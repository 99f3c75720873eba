"""Finds the compiled kernels, and says once if NumPy has to stand in for them."""

import functools
import importlib
import os
import warnings
from types import ModuleType

SWITCH = "SCIPPLUGIN_NO_COMPILED"


def kernel(name: str) -> ModuleType | None:
    """Return the extension module `scipplugin.<name>`, or None. Call it when the work begins."""
    if os.environ.get(SWITCH):
        return None
    try:
        return importlib.import_module(f"scipplugin.{name}")
    except ImportError:
        _warn_once()
        return None


@functools.cache
def _warn_once() -> None:
    warnings.warn(
        "scipplugin was installed without its compiled search, so it solves the same problems "
        "with NumPy, far more slowly: install a C compiler and Python's headers, then reinstall "
        f"scipplugin with pip's --no-cache-dir (or set {SWITCH}=1 to silence this)",
        stacklevel=2,
    )
