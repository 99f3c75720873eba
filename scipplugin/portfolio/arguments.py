"""Checks of the arguments that state a portfolio problem."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.handler.solving import checked_limits
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.weights import THRESHOLD_TOLERANCE
from scipplugin.relaxation.quadratic import FactorModel

# An index whose weights add up to more than this is taken to be in percent or in money.
_LARGEST_INDEX = 5.0


def checked_problem(
    mean: Any,
    covariance: Any,
    k: int | None,
    max_variance: float | None = None,
    min_return: float | None = None,
    min_weight: Any = 0.0,
    max_weight: Any = 1.0,
    *,
    max_volatility: float | None = None,
    max_sharpe: bool = False,
    risk_free: float = 0.0,
    track: Any = None,
    max_short: Any = 0.0,
    min_holdings: int | None = None,
    names: Iterable[str] | None = None,
) -> PortfolioProblem:
    """Return the problem that the arguments of `sparse_portfolio` state, or name their fault."""
    cap, floor = _checked_aim(mean, max_variance, max_volatility, min_return, max_sharpe)
    returns, risk = _checked_moments(mean, covariance)
    size = len(returns)
    labels = _checked_names(names, size) or _labels(mean) or _labels(covariance)

    def per_asset(values: Any, name: str, default: float) -> Floats:
        if isinstance(values, Mapping):
            values = _by_name(values, name, labels, size, default)
        return _checks.vector(values, name, size)

    least = per_asset(min_weight, "min_weight", 0.0)
    most = per_asset(max_weight, "max_weight", 1.0)
    short = per_asset(max_short, "max_short", 0.0)
    index = None if track is None else _checked_index(per_asset(track, "track", 0.0))
    _require_same_order(
        mean=mean,
        covariance=covariance,
        min_weight=min_weight,
        max_weight=max_weight,
        max_short=max_short,
        track=track,
    )
    _check_thresholds(least, most, short)
    k = size if k is None else min(_checks.count(k, "k"), size)
    # The other holdings' short sales are all that can fund a weight above one.
    funds = 1.0 + float(np.sort(short)[size - max(k - 1, 0) :].sum())
    least, most = _stretched(least, np.minimum(most, funds), k)
    problem = PortfolioProblem(
        returns,
        risk,
        k,
        least,
        most,
        cap,
        floor,
        max_sharpe=bool(max_sharpe),
        risk_free=_checks.number(risk_free, "risk_free"),
        track=index,
        max_short=short if short.any() else None,
        min_holdings=0 if min_holdings is None else _checks.count(min_holdings, "min_holdings"),
        has_mean=mean is not None,
        names=labels,
    )
    _check_holdings(problem)
    return problem


def checked_effort(time_limit: Any, gap: Any, **callbacks: Any) -> tuple[float, float]:
    """Return the seconds, infinite if there is no limit, and the gap."""
    for name, callback in callbacks.items():
        if callback is not None and not callable(callback):
            raise TypeError(f"{name} must be callable, not {type(callback).__name__}")
    seconds, gap = checked_limits(time_limit, gap)
    return math.inf if seconds is None else seconds, gap


def _checked_aim(
    mean: Any, max_variance: Any, max_volatility: Any, min_return: Any, max_sharpe: Any
) -> tuple[float | None, float | None]:
    """Return the cap on the variance and the floor on the return."""
    if not isinstance(max_sharpe, bool | np.bool_):
        raise TypeError(f"max_sharpe must be True or False, not {type(max_sharpe).__name__}")
    aims = {
        "max_variance": max_variance,
        "max_volatility": max_volatility,
        "min_return": min_return,
        "max_sharpe": max_sharpe or None,
    }
    given = [name for name, value in aims.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"give {given[0]} or {given[1]}, not both: each sets the objective")
    if given and mean is None:
        raise ValueError(
            f"{given[0]} needs expected returns, but mean is None: "
            f"give them, or leave out {given[0]} to get the least variance"
        )
    if max_volatility is not None:
        volatility = _checks.number(max_volatility, "max_volatility", 0)
        max_variance = volatility * volatility
    return (
        None if max_variance is None else _checks.number(max_variance, "max_variance", 0),
        None if min_return is None else _checks.number(min_return, "min_return"),
    )


def _checked_moments(mean: Any, covariance: Any) -> tuple[Floats, Floats | FactorModel]:
    returns = None if mean is None else _checks.vector(mean, "mean")
    size = None if returns is None else len(returns)
    if size == 0:
        raise ValueError("mean is empty: a portfolio needs at least one asset")
    if not isinstance(covariance, FactorModel):
        covariance = _checks.symmetric_matrix(covariance, "covariance", size)
        covariance = _checks.semidefinite_after_rounding(covariance, "covariance")
    elif size not in (None, len(covariance)):
        raise ValueError(f"covariance has {len(covariance)} rows, but mean has length {size}")
    if len(covariance) == 0:
        raise ValueError("covariance is empty: a portfolio needs at least one asset")
    return np.zeros(len(covariance)) if returns is None else returns, covariance


def _check_thresholds(least: Floats, most: Floats, short: Floats) -> None:
    for name, values in (("min_weight", least), ("max_weight", most)):
        if values.min() < 0:
            raise ValueError(
                f"{name} must not be negative: portfolios are long only unless max_short is given"
            )
    if short.min() < 0:
        raise ValueError("max_short must not be negative: 0.3 allows weights down to -0.3")
    # A max_weight of zero bars a purchase, whatever its buy-in.
    crossed = np.flatnonzero((least > most) & (most > 0))
    if len(crossed):
        i = crossed[0]
        raise ValueError(f"min_weight exceeds max_weight at position {i}: {least[i]} > {most[i]}")
    if short.any() and (least > short)[short > 0].all():
        warnings.warn(
            "nothing can be sold short: min_weight is also the least size of a short position, "
            "and exceeds max_short",
            stacklevel=4,
        )


def _stretched(least: Floats, most: Floats, k: int) -> tuple[Floats, Floats]:
    """Widen thresholds such as 3 x 0.3333333, which miss a sum of one only by their last digit."""

    def intended(limits: Floats) -> Floats:
        shares = 1 / np.maximum(np.round(1 / np.maximum(limits, THRESHOLD_TOLERANCE)), 1)
        return np.where(np.abs(limits / shares - 1) <= THRESHOLD_TOLERANCE, shares, limits)

    most = np.maximum(most, intended(most))
    if 1 - THRESHOLD_TOLERANCE <= (capacity := np.sort(most)[len(most) - k :].sum()) < 1:
        most = most / capacity
    return np.minimum(least, intended(least)), most


def _check_holdings(problem: PortfolioProblem) -> None:
    least, size = problem.min_holdings, len(problem.mean)
    if least > problem.k:
        limit = f"k = {problem.k}" if problem.k < size else f"the number of assets, {size}"
        raise ValueError(f"min_holdings = {least} exceeds {limit}")
    if least > 1 and not problem.min_weight[problem.eligible].all():
        raise ValueError(
            "min_holdings needs a buy-in, or a weight of almost zero would count as a holding: "
            "give every asset a min_weight above 0"
        )


def _checked_index(weights: Floats) -> Floats:
    if abs(total := weights.sum()) > _LARGEST_INDEX:
        raise ValueError(
            f"track adds up to {total:.6g}, but a portfolio to 1: give the index's weights "
            "as fractions, for example by dividing them by their sum"
        )
    return weights


def _checked_names(names: Any, size: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise TypeError(f"names must be a list of strings, not {type(names).__name__}")
    labels = tuple(map(str, names))
    if len(labels) != size:
        raise ValueError(f"names has length {len(labels)}, but {size} is needed")
    return labels


def _labels(argument: Any) -> tuple[str, ...] | None:
    """Return the labels of a pandas object that has more than its default index."""
    if hasattr(argument, "iloc") and list(argument.index) != list(range(len(argument))):
        return tuple(map(str, argument.index))
    return None


def _by_name(
    values: Mapping[Any, Any], name: str, labels: tuple[str, ...] | None, size: int, default: float
) -> list[Any]:
    known = labels or tuple(map(str, range(size)))
    given = {str(key): value for key, value in values.items()}
    if unknown := sorted(given.keys() - set(known)):
        remedy = "" if labels else ": pass names=[...] or pandas objects, or use positions as keys"
        raise ValueError(f"{name} names {unknown[0]!r}, which is not among the assets{remedy}")
    return [given.get(label, default) for label in known]


def _require_same_order(**arguments: Any) -> None:
    """Assets are matched by position, which would silently mismatch differing pandas labels."""
    labelled = [(name, own) for name, value in arguments.items() if (own := _labels(value))]
    for name, labels in labelled[1:]:
        first_name, first_labels = labelled[0]
        for label, expected in zip(labels, first_labels, strict=True):
            if label != expected:
                raise ValueError(
                    f"{name} has the label {label!r} where {first_name} has {expected!r}: "
                    "list the assets in the same order"
                )
