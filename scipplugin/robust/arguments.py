"""Checks of the arguments that state the uncertainty set (6)."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.robust.events import EventRules

METHODS = ("budgeted", "ellipsoidal", "perspective")
# Within these sizes, no square or quotient of the data leaves the range of a float.
_SMALLEST, _LARGEST = 1e-50, 1e50


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The set (6), over any rules on the events.

    Attributes
    ----------
    reach : how far each cost can move alone, √budget / scale. Zero if the rules forbid its event.
    k : the cardinality limit, at most the number of assets.
    names : the labels of pandas arguments.
    """

    cost: Floats
    reach: Floats
    k: int
    rules: EventRules
    names: tuple[str, ...] | None


def checked_uncertainty(
    cost: Any,
    scale: Any,
    budget: Any,
    k: Any,
    event_costs: Any = None,
    event_budget: Any = None,
    groups: Any = None,
    group_limits: Any = None,
    **aligned: Any,
) -> Uncertainty:
    """Return the set that the arguments state. `aligned` are others with an entry per asset."""
    nominal = _checks.vector(cost, "cost")
    n = len(nominal)
    if n == 0:
        raise ValueError("cost is empty: at least one asset is needed")
    reach = _checked_reach(_checks.vector(scale, "scale", n), _checks.number(budget, "budget", 0))
    if np.abs(nominal).max() > _LARGEST:
        raise ValueError(f"cost must not exceed {_LARGEST:g} in size: use another unit")
    limit = n if k is None else min(_checks.count(k, "k"), n)
    rows = [(np.ones(n), float(limit))]
    if _given_together(event_costs=event_costs, event_budget=event_budget):
        prices = _checks.vector(event_costs, "event_costs", n)
        if prices.min() < 0:
            raise ValueError(f"event_costs must not be negative, as at position {prices.argmin()}")
        rows.append((prices, _checks.number(event_budget, "event_budget", 0)))
    if _given_together(groups=groups, group_limits=group_limits):
        rows += _group_rows(groups, group_limits, n)
    rules = EventRules(np.array([row[0] for row in rows]), np.array([row[1] for row in rows]))
    names = _labels(cost=cost, scale=scale, event_costs=event_costs, groups=groups, **aligned)
    return Uncertainty(nominal, reach * rules.possible, limit, rules, names)


def checked_method(method: Any) -> str:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    return method


def _checked_reach(scale: Floats, budget: float) -> Floats:
    if scale.min() <= 0:
        raise ValueError(
            f"scale must be positive, but is {scale.min():g} at position {scale.argmin()}: a cost "
            "can move by sqrt(budget) / scale, so one that is nearly certain has a large scale"
        )
    with np.errstate(over="ignore"):
        reach = math.sqrt(budget) / scale
    extreme = np.flatnonzero((reach < _SMALLEST) | (reach > _LARGEST))
    if budget and len(extreme):
        raise ValueError(
            f"sqrt(budget) / scale must lie between {_SMALLEST:g} and {_LARGEST:g}, "
            f"but is {reach[extreme[0]]:g} at position {extreme[0]}"
        )
    return reach


def _given_together(**pair: Any) -> bool:
    given = [name for name, value in pair.items() if value is not None]
    if len(given) == 1:
        raise ValueError(f"{given[0]} needs {next(name for name in pair if name not in given)}")
    return bool(given)


def _group_rows(groups: Any, limits: Any, n: int) -> list[tuple[Floats, float]]:
    if isinstance(groups, str | Mapping | set) or not isinstance(groups, Iterable):
        raise TypeError(f"groups must list a label for each asset, not be {type(groups).__name__}")
    labels = list(groups)
    if len(labels) != n:
        raise ValueError(f"groups has length {len(labels)}, but {n} is needed")
    members: dict[Hashable, list[int]] = {}
    for i, label in enumerate(labels):
        if not isinstance(label, Hashable):
            raise TypeError(f"groups[{i}] must be one label, not {type(label).__name__}")
        if not _is_missing(label):
            members.setdefault(label, []).append(i)
    if not hasattr(limits, "items"):
        if np.ndim(limits):
            raise TypeError("group_limits must be one number, or map labels to numbers")
        limits = dict.fromkeys(members, _checks.count(limits, "group_limits"))
    rows = []
    for label, limit in limits.items():
        if label not in members:
            raise ValueError(f"group_limits names {label!r}, but no asset is in that group")
        usage = np.bincount(members[label], minlength=n).astype(float)
        rows.append((usage, float(_checks.count(limit, f"group_limits[{label!r}]"))))
    return rows


def _is_missing(label: Hashable) -> bool:
    """None, NaN and the NA of pandas, which has no truth value."""
    return label is None or str(label) == "<NA>" or label != label


def _labels(**arguments: Any) -> tuple[str, ...] | None:
    """Assets are matched by position, so pandas labels that differ would be mismatched."""
    indexes = {
        name: list(value.index)
        for name, value in arguments.items()
        if hasattr(value, "iloc") and list(value.index) != list(range(len(value)))
    }
    if not indexes:
        return None
    (first, labels), *others = indexes.items()
    for name, index in others:
        if index != labels:
            raise ValueError(f"{first} and {name} must have the same labels in the same order")
    return tuple(map(str, labels))
