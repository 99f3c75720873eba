"""The compiled form of lagrangian.py."""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from scipplugin.relaxation.node._dense cimport add_four, add_multiple

cdef double DUAL_TOLERANCE = 1e-9, FAR = 1e30, NEAR = 10


cdef inline double noise(double price, double largest) noexcept nogil:
    return DUAL_TOLERANCE * (fabs(price) + largest) if price != 0 else 0


cdef inline double least_term(
    double slope, double curvature, double near, double low, double high, double tolerance
) noexcept nogil:
    cdef double gradient, best
    near = clip(near, low, high)
    gradient = slope + 2 * curvature * near
    if fabs(gradient) <= tolerance:
        low, high = max(low, near - NEAR), min(high, near + NEAR)
    if curvature > 0:
        best = clip(-slope / (2 * curvature), low, high)
    else:
        best = low if slope > 0 else high
    best = clip(best, -FAR, FAR)
    return best * (slope + curvature * best)


cdef class Lagrangian:
    def __init__(self, data):
        cdef Py_ssize_t[::1] addresses
        self.arrays = []
        n, count, rows = data.size, len(data.constant), data.rows
        self.size, self.quadratics, self.constraints = n, count, count + len(rows)
        self.linear, self.constant = self.floats(data.linear), self.floats(data.constant)
        self.diagonal, self.variance = self.floats(data.diagonal), self.floats(data.variance)
        slot = np.full((count, n), -1)
        for k, members in enumerate(data.members):
            slot[k, members] = np.arange(len(members))
        self.slot = self.ints(slot)
        self.remainder_size = self.ints([len(members) for members in data.members])
        addresses = np.array([each.ctypes.data for each in data.remainders], dtype=np.intp)
        self.arrays += [addresses, data.remainders]
        self.remainder = <double**> &addresses[0]
        self.radius, self.switch = self.ints(data.radius), self.ints(data.switch)
        self.is_integer, self.is_loose = self.ints(data.is_integer), self.ints(data.is_loose)
        self.integer_rows = self.ints(data.integer_rows + count)
        self.integer_row_count = len(data.integer_rows)
        self.row_start = self.ints(np.searchsorted(rows.row, np.arange(-count, len(rows) + 1)))
        self.row_column, self.row_value = self.ints(rows.column), self.floats(rows.value)
        order = np.argsort(rows.column, kind="stable")
        self.column_start = self.ints(np.searchsorted(rows.column[order], np.arange(n + 1)))
        self.column_row = self.ints(rows.row[order] + count)
        self.column_value = self.floats(rows.value[order])
        self.side_low, self.side_high = self.floats(data.side_low), self.floats(data.side_high)
        self.low, self.high, self.ratio = self.floats(n), self.floats(n), self.floats(n)
        self.link, self.live = self.ints(n), self.ints(n)
        self.chord_constant, self.level = self.floats(count), self.floats(self.constraints)
        self.tangent, self.pull = self.floats(count * n), self.floats(n)
        self.slope, self.curvature, self.reduced = self.floats(n), self.floats(n), self.floats(n)

    cdef double* floats(self, values) except NULL:
        """Return a copy of an array, or so many zeros, which lives as long as this object."""
        cdef double[::1] array = _padded(values, np.float64)
        self.arrays.append(array)
        return &array[0]

    cdef int* ints(self, values) except NULL:
        cdef int[::1] array = _padded(values, np.intc)
        self.arrays.append(array)
        return &array[0]

    cdef void view(self, double* state) noexcept nogil:
        self.lower, self.upper = state, state + self.size
        self.point, self.multiplier = state + 2 * self.size, state + 3 * self.size

    cdef void enter(self, double margin, bint inner) noexcept nogil:
        cdef int j, k, z, n = self.size
        cdef double low, high, ratio
        cdef double* x = self.point
        for j in range(n):
            if self.switch[j] < 0:
                x[j] = clip(x[j], self.lower[j], self.upper[j])
        self.live_count = 0
        for j in range(n):
            z, low, high = self.switch[j], self.lower[j], self.upper[j]
            self.link[j] = -1
            if z >= 0 and self.upper[z] <= 0:
                low = high = 0
            elif z >= 0 and self.lower[z] < 1 and self.is_loose[j]:
                low, high = min(low, 0.0), max(high, 0.0)
            elif z >= 0 and self.lower[z] < 1:
                self.link[j] = z
            if self.link[j] < 0:
                ratio = x[j] = clip(x[j], low, high)
            else:
                ratio = x[j] / x[z] if x[z] > 0 else 0
                if ratio < low + 1e-12 * fabs(ratio):
                    ratio = low
                elif ratio > high - 1e-12 * fabs(ratio):
                    ratio = high
                x[j] = ratio * x[z]
            self.low[j], self.high[j], self.ratio[j] = low, high, ratio
            if low != 0 or high != 0:
                self.live[self.live_count] = j
                self.live_count += 1
        for k in range(self.quadratics):
            self.side_high[k], self.chord_constant[k], j = -margin, 0, self.radius[k]
            if j >= 0:
                self.linear[k * n + j] = 0
        if inner:
            self.evaluate()
        for k in range(self.quadratics):
            j = self.radius[k]
            if j >= 0:
                low, high = self.lower[j], self.upper[j]
                if inner:
                    low = high = sqrt(max(self.level[k], 0.0))
                elif high == INFINITY:
                    low, high, self.side_high[k] = 0, 0, INFINITY
                self.linear[k * n + j], self.chord_constant[k] = -low - high, low * high
        self.work += 12 * n

    cdef void multiply(self, int k, double* vector, int* support, int count) noexcept nogil:
        """Set `pull`, by slot, to a remainder times a vector that is zero off the support."""
        cdef int a, j, pending = 0, width = self.remainder_size[k]
        cdef int* slot = self.slot + k * self.size
        cdef double factors[4]
        cdef double* sources[4]
        memset(self.pull, 0, width * sizeof(double))
        for a in range(count if width else 0):
            j = support[a]
            if vector[j] != 0 and slot[j] >= 0:
                factors[pending] = vector[j]
                sources[pending] = self.remainder[k] + <Py_ssize_t> slot[j] * width
                pending += 1
                if pending == 4:
                    add_four(self.pull, factors, sources, width)
                    pending = 0
                    self.work += 2 * width
        for a in range(pending):
            add_multiple(self.pull, factors[a], sources[a], width)

    cdef void evaluate(self) noexcept nogil:
        cdef int a, e, j, k, at
        cdef double total, pull
        cdef double* x = self.point
        for k in range(self.quadratics):
            self.multiply(k, x, self.live, self.live_count)
            total = self.constant[k] + self.chord_constant[k]
            for a in range(self.live_count):
                j = self.live[a]
                at = k * self.size + j
                pull = self.pull[self.slot[at]] if self.slot[at] >= 0 else 0
                self.tangent[at] = self.linear[at] + 2 * pull
                if x[j] != 0:
                    total += x[j] * (self.linear[at] + pull + self.diagonal[at] * self.ratio[j])
            self.level[k] = total
        for k in range(self.quadratics, self.constraints):
            self.level[k] = 0
        for a in range(self.live_count):
            j = self.live[a]
            if x[j] != 0:
                for e in range(self.column_start[j], self.column_start[j + 1]):
                    self.level[self.column_row[e]] += self.column_value[e] * x[j]
        self.work += 8 * self.live_count * (self.quadratics + 1) + 2 * self.constraints

    cdef double tolerance(self, int j, double* price, double largest) noexcept nogil:
        cdef int e, k, at
        cdef double total = 0
        if self.upper[j] - self.lower[j] <= NEAR:
            return 0
        for k in range(self.quadratics):
            at = k * self.size + j
            total += (fabs(self.linear[at]) + self.variance[at]) * noise(price[k], largest)
        for e in range(self.column_start[j], self.column_start[j + 1]):
            total += fabs(self.column_value[e]) * noise(price[self.column_row[e]], largest)
        return total

    cdef double least(self, double* price) noexcept nogil:
        cdef int a, e, j, k, z, n = self.size
        cdef double slope, curvature, side, largest = 0, total = price[0] * self.level[0]
        for k in range(self.constraints):
            largest = max(largest, fabs(price[k]))
            if k and price[k] != 0:
                side = self.side_high[k] if price[k] > 0 else self.side_low[k]
                total += price[k] * (self.level[k] - side)
        self.primal_value = total
        for a in range(self.live_count):
            j = self.live[a]
            slope = curvature = 0
            for k in range(self.quadratics):
                slope += price[k] * self.tangent[k * n + j]
                curvature += price[k] * self.diagonal[k * n + j]
            for e in range(self.column_start[j], self.column_start[j + 1]):
                slope += price[self.column_row[e]] * self.column_value[e]
            self.slope[j], self.curvature[j], self.reduced[j] = slope, curvature, slope
            total -= self.point[j] * (slope + curvature * self.ratio[j])
        for a in range(self.live_count):
            j = self.live[a]
            z = self.switch[j]
            if z >= 0 and self.lower[z] < 1:
                self.reduced[z] += least_term(
                    self.slope[j], self.curvature[j], self.ratio[j],
                    self.lower[j], self.upper[j], self.tolerance(j, price, largest),
                )
        for a in range(self.live_count):
            j = self.live[a]
            z = self.switch[j]
            if z < 0 or self.lower[z] >= 1:
                total += least_term(
                    self.reduced[j], self.curvature[j], self.point[j],
                    self.lower[j], self.upper[j], self.tolerance(j, price, largest),
                )
        self.work += self.live_count * (30 + 4 * self.quadratics + 3.0 * self.column_start[n] / n)
        return total if -1e15 < total < INFINITY else -INFINITY


def _padded(values, kind):
    """An empty array has no address, so each gets one more entry."""
    if isinstance(values, int):
        return np.zeros(values + 1, dtype=kind)
    values = np.asarray(values)
    array = np.zeros(values.size + 1, dtype=kind)
    array[: values.size] = values.ravel()
    return array
