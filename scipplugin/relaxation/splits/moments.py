"""Projection on the cone of (z, y, y²) for one switched variable.

The cone is spanned by (0, 0, 1) and by (1, y, y²) for y between two bounds. Its points (a, b, c)
are semidefinite matrices [[a, b], [b, c]], and distance is theirs.
"""

import numpy as np

from scipplugin._checks import Floats


class Moments:
    """One cone for each pair of bounds."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        # As angles, infinite bounds are like any other.
        first = np.arctan(lower)
        last = np.maximum(np.arctan(upper), first + 1e-4)
        self._ends = np.array([np.cos(first), np.sin(first), np.cos(last), np.sin(last)])

    def project(self, points: Floats) -> Floats:
        """Return the nearest points, for a, b and c in three rows."""
        a, b, c = points
        mean, half = (a + c) / 2, (a - c) / 2
        radius = np.hypot(half, b)
        top = np.maximum(mean + radius, 0)
        scale = top / np.maximum(2 * radius, 1e-300)
        definite = np.array([top / 2 + scale * half, scale * b, top / 2 - scale * half])
        near = np.where(mean >= radius, points, definite)

        # Without (0, 0, 1), the cone ends at the plane through the two bounds.
        p, q, r, s = self._ends
        beyond = q * s * near[0] - (p * s + q * r) * near[1] + p * r * near[2] > 0
        first, last = _on_two_rays(
            p * p * a + 2 * p * q * b + q * q * c,
            r * r * a + 2 * r * s * b + s * s * c,
            (p * r + q * s) ** 2,
        )
        flat = first * np.array([p * p, p * q, q * q]) + last * np.array([r * r, r * s, s * s])
        near = np.where(beyond, flat, near)

        # The same in (a, b) alone, which is the answer if c is large enough for it.
        first_norm, last_norm = np.sqrt(p * p + 2 * q * q), np.sqrt(r * r + 2 * s * s)
        p, q, r, s = p / first_norm, q / first_norm, r / last_norm, s / last_norm
        first, last = _on_two_rays(p * a + 2 * q * b, r * a + 2 * s * b, p * r + 2 * q * s)
        inside = (p * b >= q * a) & (r * b <= s * a) & (a >= 0)
        wedge = np.where(inside, points, [first * p + last * r, first * q + last * s, c])
        return np.where((wedge[1] ** 2 <= wedge[0] * c) & (c >= 0), wedge, near)


def _on_two_rays(first: Floats, last: Floats, cosine: Floats) -> tuple[Floats, Floats]:
    """Return the weights ≥ 0 of two unit rays nearest to a point with these inner products."""
    determinant = 1 - cosine * cosine
    one, two = first - cosine * last, last - cosine * first
    between = (one > 0) & (two > 0) & (determinant > 1e-12)
    determinant = np.maximum(determinant, 1e-12)
    return (
        np.where(between, one / determinant, np.maximum(first, 0) * (first >= last)),
        np.where(between, two / determinant, np.maximum(last, 0) * (first < last)),
    )
