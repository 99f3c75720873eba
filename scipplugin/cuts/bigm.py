"""The big-M inequalities (1), as least·z ≤ x ≤ most·z for an x that is in [least, most] when on."""

import numpy as np

from scipplugin._checks import Floats


def big_m(x: Floats, z: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients of x and z in the side "≤ 0" that the point is further beyond.

    Both are zero where that side has no finite limit.
    """
    sign = np.where(np.isinf(least), 1.0, -1.0)
    with np.errstate(invalid="ignore"):
        sign[x > most * z] = 1.0
    limit = np.where(sign > 0, most, least)
    sign *= np.isfinite(limit)
    return sign, -sign * np.where(sign == 0, 0.0, limit)
