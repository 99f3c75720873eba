"""Keeps the cause of an exception in a callback, which PySCIPOpt would only print."""

import functools
import signal
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from pyscipopt import Model

_Callback = TypeVar("_Callback", bound=Callable[..., Any])


@dataclass
class CallbackLog:
    error: BaseException | None = None
    seconds: float = 0.0
    depth: int = 0
    #: What is wrong with the model's units, if the latest solve has warned of them.
    advice: str | None = None


# The plugins own the logs. A stored exception refers to its model, which must stay collectable.
_logs: "weakref.WeakKeyDictionary[Model, weakref.ref[CallbackLog]]" = weakref.WeakKeyDictionary()


def guarded(callback: _Callback) -> _Callback:
    """Wrap a plugin's callback. An exception is stored and passed on, so that SCIP aborts."""

    @functools.wraps(callback)
    def wrapper(plugin: Any, *arguments: Any) -> Any:
        log = plugin.__dict__.get("_callback_log") or _join_log(plugin)
        start = time.perf_counter()
        log.depth += 1
        try:
            return callback(plugin, *arguments)
        except BaseException as error:
            log.error = log.error or error
            raise
        finally:
            log.depth -= 1
            if not log.depth:
                log.seconds += time.perf_counter() - start

    return cast(_Callback, wrapper)


def hold_weakly(plugin: Any, model: Model) -> None:
    """Replace an included plugin's `model` by the weak reference `scip`.

    The model is then freed with its last reference, as it is without plugins. SCIP crashes if two
    models that were solved concurrently are alive at once, so waiting for the collector is unsafe.
    """
    _join_log(plugin)
    plugin.model, plugin.scip = None, weakref.proxy(model)


def callback_log(model: Model) -> CallbackLog | None:
    reference = _logs.get(model)
    return reference() if reference else None


def callback_seconds(model: Model) -> float:
    """Return the time that the model has spent in this package's callbacks."""
    log = callback_log(model)
    return log.seconds if log else 0.0


def optimize(model: Model) -> None:
    """Solve the model. If a callback fails, raise its exception instead of SCIP's generic one."""
    if log := callback_log(model):
        log.error = None
    try:
        model.optimize()
    except Exception as error:
        # SCIP has left its own handler for Ctrl-C in place, which would swallow every later one.
        if (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is not None
        ):
            signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
        _raise_stored(model)
        if "LP solver" in str(error):
            raise RuntimeError(f"SCIP's LP solver failed. {_advice(model)}") from error
        raise
    _raise_stored(model)


def _advice(model: Model) -> str:
    log = callback_log(model)
    return (log and log.advice) or (
        "The usual cause is numbers of very different sizes: choose units in which variables, "
        "sides and the objective lie between 1e-3 and 1e5, and bound the variables"
    )


def _raise_stored(model: Model) -> None:
    log = callback_log(model)
    if log and log.error:
        raise log.error from log.error.__cause__


def _join_log(plugin: Any) -> CallbackLog:
    log = plugin._callback_log = callback_log(plugin.model) or CallbackLog()
    _logs[plugin.model] = weakref.ref(log)
    return log
