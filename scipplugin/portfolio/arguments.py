"""Checks of the arguments that state a portfolio problem."""

from __future__ import annotations

from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.relaxation.quadratic import FactorModel


def checked_problem(
    mean: Any,
    covariance: Any,
    k: int | None,
    max_variance: float | None = None,
    min_return: float | None = None,
    min_weight: Any = 0.0,
    max_weight: Any = 1.0,
) -> PortfolioProblem:
    """Return the problem that the arguments of `sparse_portfolio` state, or name their fault."""
    returns = _checks.vector(mean, "mean")
    size = len(returns)
    if size == 0:
        raise ValueError("mean is empty: a portfolio needs at least one asset")
    if not isinstance(covariance, FactorModel):
        risk: Floats | FactorModel = _checked_covariance(covariance, size)
    elif len(covariance) == size:
        risk = covariance
    else:
        raise ValueError(f"covariance has {len(covariance)} rows, but mean has length {size}")
    if max_variance is not None and min_return is not None:
        raise ValueError("give max_variance or min_return, not both: the other is the objective")
    lower = _checked_thresholds(min_weight, "min_weight", size)
    upper = _checked_thresholds(max_weight, "max_weight", size)
    _require_same_order(
        mean=mean, covariance=covariance, min_weight=min_weight, max_weight=max_weight
    )
    # A max_weight of zero bars an asset, whatever its buy-in.
    crossed = np.flatnonzero((lower > upper) & (upper > 0))
    if len(crossed):
        i = crossed[0]
        raise ValueError(f"min_weight exceeds max_weight at position {i}: {lower[i]} > {upper[i]}")
    return PortfolioProblem(
        returns,
        risk,
        size if k is None else min(_checks.count(k, "k"), size),
        lower,
        np.minimum(upper, 1.0),
        None if max_variance is None else _checks.number(max_variance, "max_variance", 0),
        None if min_return is None else _checks.number(min_return, "min_return"),
    )


def asset_names(*arguments: Any) -> tuple[str, ...] | None:
    """Return the labels of the first pandas argument that has more than its default index."""
    for argument in arguments:
        if hasattr(argument, "iloc") and list(argument.index) != list(range(len(argument))):
            return tuple(map(str, argument.index))
    return None


def _checked_covariance(covariance: Any, size: int) -> Floats:
    matrix = _checks.symmetric_matrix(covariance, "covariance", size)
    _checks.require_semidefinite(matrix, "covariance")
    return matrix


def _checked_thresholds(values: Any, name: str, size: int) -> Floats:
    thresholds = _checks.vector(values, name, size)
    if thresholds.min() < 0:
        raise ValueError(f"{name} must not be negative: portfolios are long only")
    return thresholds


def _require_same_order(**arguments: Any) -> None:
    """Assets are matched by position, which would silently mismatch differing pandas labels."""
    labelled = [(name, own) for name, value in arguments.items() if (own := asset_names(value))]
    for name, labels in labelled[1:]:
        first_name, first_labels = labelled[0]
        for label, expected in zip(labels, first_labels, strict=True):
            if label != expected:
                raise ValueError(
                    f"{name} has the label {label!r} where {first_name} has {expected!r}: "
                    "list the assets in the same order"
                )
