"""`pricing.Pricing`, compiled. It skips the groups that are off."""

import numpy as np

from libc.math cimport fabs, isfinite

# A pivot that cancellation has brought below this share of its first value is noise.
cdef double LEAST_PIVOT = 1e-14


cdef class Pricing:
    cdef readonly object z_lower, z_upper, z, z_centre, reduced, w, w_centre, give, residual
    cdef double[::1] _z_lower, _z_upper, _z, _z_centre, _reduced, _w, _w_centre, _give, _residual
    cdef const double[::1] square, cost, lower, upper, value
    cdef const Py_ssize_t[::1] row, first_entry, first_column
    cdef double[::1] diagonal, border, dense, right, least
    cdef Py_ssize_t[::1] used
    cdef Py_ssize_t height, disjoint, groups
    cdef double smoothing

    def __init__(self, columns):
        size = len(columns.cost)
        self.height, self.disjoint = columns.height, columns.disjoint
        self.groups = len(columns.z_lower)
        self.square, self.cost, self.value = columns.square, columns.cost, columns.value
        self.lower, self.upper = columns.lower, columns.upper
        self.row = columns.row.astype(np.intp)
        self.first_entry = np.searchsorted(columns.column, np.arange(size + 1))
        self.first_column = np.searchsorted(columns.group, np.arange(self.groups + 1))
        self._z_lower = self.z_lower = columns.z_lower.copy()
        self._z_upper = self.z_upper = columns.z_upper.copy()
        self._z = self.z = np.zeros(self.groups)
        self._z_centre = self.z_centre = np.zeros(self.groups)
        self._reduced = self.reduced = np.zeros(self.groups)
        self._w = self.w = np.zeros(size)
        self._w_centre = self.w_centre = np.zeros(size)
        self._give = self.give = np.zeros(size)
        self._residual = self.residual = np.zeros(self.height)
        widest = self.groups + self.height - self.disjoint
        self.diagonal = np.zeros(self.height)
        self.border, self.dense = np.zeros(self.disjoint * widest), np.zeros(widest * widest)
        self.right, self.least = np.zeros(widest), np.zeros(widest)
        self.used = np.zeros(widest, np.intp)

    def evaluate(self, const double[::1] prices, double smoothing):
        cdef Py_ssize_t g, j, e
        cdef double total = 0, reduced, z, x
        self.smoothing = smoothing
        with nogil:
            self._residual[:] = 0
            for g in range(self.groups):
                if self._z_lower[g] == 0 and self._z_upper[g] == 0:
                    self._z[g] = self._reduced[g] = 0
                    total += smoothing * self._z_centre[g] * self._z_centre[g]
                    continue
                reduced = self._reduced[g] = self.price(g, &prices[0])
                if smoothing > 0:
                    z = self._z_centre[g] - reduced / (2 * smoothing)
                    z = min(max(z, self._z_lower[g]), self._z_upper[g])
                else:
                    z = self._z_lower[g] if reduced > 0 else self._z_upper[g]
                self._z[g] = z
                total += z * reduced + smoothing * (z - self._z_centre[g]) * (z - self._z_centre[g])
                if z != 0:
                    for j in range(self.first_column[g], self.first_column[g + 1]):
                        x = z * self._w[j]
                        for e in range(self.first_entry[j], self.first_entry[j + 1]):
                            self._residual[self.row[e]] += self.value[e] * x
        return total

    cdef double price(self, Py_ssize_t g, const double* prices) noexcept nogil:
        """Set the w of a group, and return its reduced cost."""
        cdef Py_ssize_t j, e
        cdef double total = 0, slope, square, added, wanted, w, give, centre
        for j in range(self.first_column[g], self.first_column[g + 1]):
            slope = self.cost[j]
            for e in range(self.first_entry[j], self.first_entry[j + 1]):
                slope += self.value[e] * prices[self.row[e]]
            square = max(self.square[j], self.smoothing)
            added, centre = square - self.square[j], self._w_centre[j]
            if square > 0:
                give = 0.5 / square
                wanted = (2 * added * centre - slope) * give
            else:
                give = 0
                wanted = self.lower[j] if slope > 0 else self.upper[j]
                if not isfinite(wanted):
                    wanted = 0
            w = self._w[j] = min(max(wanted, self.lower[j]), self.upper[j])
            self._give[j] = give if w == wanted and self.lower[j] < self.upper[j] else 0
            total += (self.square[j] * w + slope) * w + added * (w - centre) * (w - centre)
        return total

    def direction(self, const double[::1] damping):
        result = np.empty(self.height)
        cdef double[::1] step = result
        cdef Py_ssize_t g, r, k, size, count = 0
        cdef double total
        with nogil:
            for g in range(self.groups):
                count += self._z_lower[g] < self._z[g] < self._z_upper[g]
            size = count + self.height - self.disjoint
            self.diagonal[:] = damping
            self.assemble(count, size)
            self.eliminate(size)
            self.solve(count, size)
            for r in range(self.disjoint):
                total = self._residual[r]
                for k in range(size):
                    total -= self.border[r * size + k] * self.right[k]
                step[r] = total / self.diagonal[r]
            for r in range(self.disjoint, self.height):
                step[r] = self.right[r - self.disjoint + count]
        return result

    cdef void assemble(self, Py_ssize_t count, Py_ssize_t size) noexcept nogil:
        """Write the diagonal block, the border, and the upper triangle of the dense block."""
        cdef Py_ssize_t g, j, e, f, r, low, high, place = 0, shift = count - self.disjoint
        cdef double weight, product
        cdef bint fractional
        self.border[:self.disjoint * size] = 0
        self.dense[:size * size] = 0
        for g in range(self.groups):
            fractional = self._z_lower[g] < self._z[g] < self._z_upper[g]
            if self._z[g] == 0 and not fractional:
                continue
            for j in range(self.first_column[g], self.first_column[g + 1]):
                weight = self._give[j] * self._z[g]
                if weight == 0 and self._w[j] == 0:
                    continue
                for e in range(self.first_entry[j], self.first_entry[j + 1]):
                    r = self.row[e]
                    if fractional and r < self.disjoint:
                        self.border[r * size + place] += self.value[e] * self._w[j]
                    elif fractional:
                        self.dense[place * size + r + shift] += self.value[e] * self._w[j]
                    if weight == 0:
                        continue
                    self.diagonal[r] += weight * self.value[e] * self.value[e]
                    for f in range(self.first_entry[j], e):
                        low, high = min(r, self.row[f]), max(r, self.row[f])
                        product = weight * self.value[e] * self.value[f]
                        if low < self.disjoint:
                            self.border[low * size + high + shift] += product
                        else:
                            self.dense[(low + shift) * size + high + shift] += product
            if fractional:
                self.dense[place * size + place] = -2 * self.smoothing
                self.right[place] = 0
                place += 1
        for r in range(self.disjoint, self.height):
            self.dense[(r + shift) * (size + 1)] = self.diagonal[r]
            self.right[r + shift] = self._residual[r]
        for r in range(size):
            self.least[r] = LEAST_PIVOT * fabs(self.dense[r * (size + 1)])

    cdef void eliminate(self, Py_ssize_t size) noexcept nogil:
        """Take the diagonal block out of the dense one."""
        cdef Py_ssize_t r, k, a, b, filled
        cdef double factor
        cdef double* line
        cdef double* target
        for r in range(self.disjoint):
            line, filled = &self.border[r * size], 0
            for k in range(size):
                self.used[filled] = k
                filled += line[k] != 0
            for a in range(filled):
                k = self.used[a]
                factor, target = line[k] / self.diagonal[r], &self.dense[k * size]
                self.right[k] -= factor * self._residual[r]
                for b in range(a, filled):
                    target[self.used[b]] -= factor * line[self.used[b]]

    cdef void solve(self, Py_ssize_t count, Py_ssize_t size) noexcept nogil:
        """The block is quasi-definite, with `count` negative pivots, so it needs no pivoting."""
        cdef Py_ssize_t k, a, b
        cdef double factor, total
        cdef double* line
        cdef double* target
        for k in range(size):
            line = &self.dense[k * size]
            line[k] = min(line[k], -self.least[k]) if k < count else max(line[k], self.least[k])
            for a in range(k + 1, size):
                if line[a] != 0:
                    factor, target = line[a] / line[k], &self.dense[a * size]
                    self.right[a] -= factor * self.right[k]
                    for b in range(a, size):
                        target[b] -= factor * line[b]
        for k in range(size - 1, -1, -1):
            line, total = &self.dense[k * size], self.right[k]
            for b in range(k + 1, size):
                total -= line[b] * self.right[b]
            self.right[k] = total / line[k]
