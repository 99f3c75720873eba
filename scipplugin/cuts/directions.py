"""The choice of α. It is given as ratios p, the values that y / z takes where the cut touches.

The arrays hold one constraint Σ D_i y_i² / z_i ≤ 1 in each row, with least ≤ y / z ≤ most.
"""

import numpy as np

from scipplugin._checks import Floats

_OFF = 1e-6
_MOST_CLIPPING_ROUNDS = 20


def dual_ratios(gains: Floats, diagonal: Floats, z: Floats, least: Floats, most: Floats) -> Floats:
    """Return the ratios at which y = p z earns the most gains·y, for the given z.

    They are gains / (price · D), cut off at their limits, where the price spends the budget. So
    they are nonzero also where z is zero, and tell the cut what switching on would be worth.
    """
    wanted = np.divide(gains, diagonal, out=np.zeros_like(gains), where=diagonal > 0)
    wanted[np.where(wanted > 0, most <= 0, least >= 0)] = 0.0
    usage = diagonal * wanted * wanted
    # With z near zero the limits would be reached at no cost, and the proportions lost.
    floor = usage.max(axis=1)
    usage *= z
    inverse_price = 1 / np.sqrt(np.maximum(usage.sum(axis=1), floor * _OFF) + 1e-300)
    for _ in range(_MOST_CLIPPING_ROUNDS):
        free = wanted * inverse_price[:, None]
        ratios = np.minimum(np.maximum(free, least), most)
        clipped = ratios != free
        if not clipped.any():
            break
        spent = np.einsum("ij,ij->i", diagonal * z * clipped, ratios * ratios)
        demand = np.einsum("ij,ij->i", usage, ~clipped)
        solvable = (demand > 0) & (spent < 1)
        better = np.sqrt(np.divide(1 - spent, demand, out=inverse_price**2, where=solvable))
        if np.all(np.abs(better - inverse_price) <= 1e-12 * inverse_price):
            break
        inverse_price = better
    return ratios


def primal_ratios(y: Floats, z: Floats, least: Floats, most: Floats, reach: Floats) -> Floats:
    """Return y / z within its limits. Where z is near zero, it is at most `reach` in size."""
    ratios = y / np.maximum(z, np.abs(y) / reach + 1e-300)
    return np.minimum(np.maximum(ratios, least), most)
