"""Ledoit and Wolf's shrinkage of a sample covariance towards a multiple of the identity."""

from __future__ import annotations

import numpy as np

from scipplugin._checks import Floats


def ledoit_wolf(covariance: Floats, returns: Floats) -> tuple[Floats, float]:
    """Return the shrunk covariance, and the share of the target in it.

    The share is the sampling error of the entries over their distance from the target, both as sums
    of squares. `returns` has a row for each period, and NaN where one is missing.
    """
    known = ~np.isnan(returns)
    centred = np.where(known, returns - np.nanmean(returns, axis=0), 0.0)
    centred /= np.abs(centred).max() or 1.0
    periods = np.maximum(known.T.astype(float) @ known, 1.0)
    sample, squares = centred.T @ centred / periods, centred**2
    error = float(np.sum((squares.T @ squares / periods - sample**2) / periods))
    distance = float(np.sum((sample - _target(sample)) ** 2))
    share = min(max(error, 0.0) / distance, 1.0) if distance > 0 else 0.0
    return (1 - share) * covariance + share * _target(covariance), share


def _target(covariance: Floats) -> Floats:
    return float(covariance.diagonal().mean()) * np.eye(len(covariance))
