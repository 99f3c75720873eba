"""Tangents to the perspective relaxation (7), Σ x_i² / z_i ≤ 1.

aggregated      α·x ≤ q/2 + (base + a·z) / (2q)   for any q > 0;
disaggregated   t_i ≥ 2 p x_i − p² z_i            for any p, with Σ t_i ≤ 1.
"""

import numpy as np

from scipplugin._checks import Floats
from scipplugin.cuts.balls import Balls
from scipplugin.cuts.majorant import Majorant

# The tangent turns vertical at zero, so it touches no lower than this share of the largest weight.
_LOWEST_POINT = 1e-8


def majorants(balls: Balls) -> list[Majorant]:
    return [aggregated(balls.weights, balls.base, balls.z)]


def aggregated(weights: Floats, base: Floats, z: Floats) -> Majorant:
    """Return the tangent to √(base + weights·z) at `z`."""
    level = base + np.einsum("ij,ij->i", weights, z)
    root = np.sqrt(np.maximum(level, _LOWEST_POINT * weights.max(axis=1) + 1e-300))
    return Majorant((root + base / root) / 2, weights / (2 * root[:, None]))


def disaggregated(ratios: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients of x and of z in the tangent to x² / z where x / z = `ratios`."""
    return 2 * ratios, -ratios * ratios
