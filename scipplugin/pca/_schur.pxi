# The eigenvalue test of schur.py, at one node.

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from scipplugin.pca._rows cimport (
    Packing,
    Rows,
    choose_knapsack,
    fitting,
    keep_addable,
    packed_sum,
    take_slack,
)
from scipplugin.pca._top_sums cimport PADDING, WORK_ROWS, Terms, top_sums

from scipplugin.pca import schur

cdef int POWER_STEPS = schur.POWER_STEPS
cdef int FACTORISED_PER_PLACE = schur.FACTORISED_PER_PLACE
cdef float LEAST_WEIGHT = schur.LEAST_WEIGHT
cdef double PEEL_RATE = schur.PEEL_RATE
cdef double MOST_PEELED = schur.MOST_PEELED
cdef double ROUNDING = schur.ROUNDING
# A test that fails by less than this in single precision is repeated in double precision.
cdef double DOUBT = 0.01
# Work is counted in vectorised operations on one entry. These are the costs of other things.
cdef Py_ssize_t NODE_WORK = 5000
cdef Py_ssize_t SCALAR_WORK = 40


@cython.final
cdef class EigenvalueTest:
    """It drops and reorders the node's free variables in place."""

    cdef const double[:, ::1] matrix
    cdef const unsigned char[:, ::1] compatible
    cdef Py_ssize_t k, stride
    cdef long long work
    # Keeps alive what the structs point to.
    cdef list arrays
    cdef Rows rows, knapsacks, groups
    cdef Packing packing
    cdef bint has_conflicts

    # The node.
    cdef const Py_ssize_t* chosen
    cdef Py_ssize_t* free
    cdef float* weights
    cdef Py_ssize_t depth, size, room

    # `exact` is the coupling. `single` is its rounded copy in the present order of `free`, and
    # `origin` leads from that order to the first.
    cdef double[::1] exact, pull, diagonal, line, factor
    cdef float[::1] single, scratch, sums, trial, zeros, reduced
    cdef Py_ssize_t[::1] origin

    def __init__(self, matrix, k, rows, packing):
        n = len(matrix)
        self.matrix, self.k = np.ascontiguousarray(matrix, float), k
        self.exact, self.pull = np.zeros(n * n), np.zeros(k * (n + 1))
        self.factor = np.zeros(min(n, FACTORISED_PER_PLACE * k) ** 2)
        self.diagonal, self.line = np.zeros((2, n))
        self.single = np.zeros((n + 1) * (n + PADDING), np.float32)
        self.scratch = np.zeros(WORK_ROWS * (n + PADDING), np.float32)
        self.sums, self.trial, self.zeros, self.reduced = np.zeros((4, n + PADDING), np.float32)
        self.origin = np.zeros(n, np.intp)
        self.has_conflicts = packing.compatible is not None
        if self.has_conflicts:
            self.compatible = packing.compatible.view(np.uint8)
        self.arrays = []
        self.rows = self._held(rows)
        self.knapsacks = self._held(packing.knapsacks)
        self.groups = self._held(packing.groups)
        cdef Py_ssize_t count = self.groups.count
        numbers = np.arange(1, count + 1) @ packing.groups.coefficients
        cdef Py_ssize_t[::1] group_of = numbers.astype(np.intp) - 1
        cdef Py_ssize_t[::1] places = np.zeros(count + k, np.intp)
        cdef double[::1] lists = np.zeros((count + 1) * k)
        self.arrays += [group_of, places, lists]
        self.packing = Packing(&group_of[0], count, &places[0], NULL, 0, &lists[0], &places[count])

    cdef Rows _held(self, rows):
        cdef const double[:, ::1] coefficients = np.array(rows.coefficients, float, order="C")
        cdef const double[::1] limits = np.array(rows.limits, float)
        cdef double[::1] slack = np.zeros(len(rows))
        self.arrays += [coefficients, limits, slack]
        return Rows(len(rows), coefficients.shape[1], &coefficients[0, 0], &limits[0], &slack[0])

    cdef bint enter(
        self, const Py_ssize_t* chosen, Py_ssize_t depth, Py_ssize_t* free, float* weights,
        Py_ssize_t size,
    ) noexcept nogil:
        """Drop what the side rows forbid. Return whether the node may hold a feasible support."""
        cdef Py_ssize_t group, room = min(self.k - depth, size)
        cdef bint is_allowed = take_slack(&self.rows, chosen, depth)
        if room > 0:
            size = keep_addable(&self.rows, free, weights, size, room, &self.line[0])
            room = fitting(&self.rows, free, size, room, &self.line[0])
        self.chosen, self.free, self.weights = chosen, free, weights
        self.depth, self.size, self.room = depth, size if room > 0 else 0, max(room, 0)
        take_slack(&self.knapsacks, chosen, depth)
        choose_knapsack(&self.packing, &self.knapsacks, free, self.size)
        take_slack(&self.groups, chosen, depth)
        for group in range(self.groups.count):
            self.packing.places[group] = <Py_ssize_t>self.groups.slack[group]
        self.work += NODE_WORK + SCALAR_WORK * self.rows.count * size
        return room > 0 or (depth > 0 and is_allowed)

    cdef bint has_headroom(self, double threshold) noexcept nogil:
        """Eliminate the chosen variables from T I - S, unless they reach the threshold."""
        cdef Py_ssize_t depth = self.depth, width = self.depth + self.size, a, b, i
        cdef const double* entries
        cdef double* row
        cdef double* earlier
        cdef double scale
        if threshold == -INFINITY:
            return False
        for a in range(depth):
            entries, row = &self.matrix[self.chosen[a], 0], &self.pull[a * width]
            for i in range(a, depth):
                row[i] = -entries[self.chosen[i]]
            for i in range(self.size):
                row[depth + i] = -entries[self.free[i]]
            row[a] += threshold
            for b in range(a):
                earlier = &self.pull[b * width]
                scale = earlier[a]
                for i in range(a, width):
                    row[i] -= scale * earlier[i]
            if not row[a] > 0:
                return False
            scale = 1 / sqrt(row[a])
            for i in range(a, width):
                row[i] *= scale
        for i in range(self.size):
            self.diagonal[i] = threshold - self.matrix[self.free[i], self.free[i]]
        for a in range(depth):
            row = &self.pull[a * width + depth]
            for i in range(self.size):
                self.diagonal[i] -= row[i] * row[i]
        self.work += 2 * depth * depth * width
        return True

    cdef Py_ssize_t overflowing(self) noexcept nogil:
        """Return the free variable that alone lifts the chosen most over the threshold, or -1."""
        cdef Py_ssize_t i, worst = -1
        for i in range(self.size):
            if not self.diagonal[i] > 0 and (worst < 0 or self.diagonal[i] < self.diagonal[worst]):
                worst = i
        return worst

    cdef void couple(self) noexcept nogil:
        """Form the coupling, from a headroom with a positive diagonal."""
        cdef Py_ssize_t n = self.size, width = self.depth + self.size, a, i, j
        cdef double* scales = &self.line[0]
        cdef const double* entries
        cdef double* row
        cdef float* rounded
        cdef double own
        self.stride = n + PADDING
        for i in range(n):
            scales[i], self.origin[i] = 1 / sqrt(self.diagonal[i]), i
        for i in range(n):
            entries, row = &self.matrix[self.free[i], 0], &self.exact[i * n]
            for j in range(n):
                row[j] = -entries[self.free[j]]
            for a in range(self.depth):
                entries = &self.pull[a * width + self.depth]
                own = entries[i]
                for j in range(n):
                    row[j] -= own * entries[j]
            own = scales[i]
            # Any size above 1 fails the test alike, and a huge one would overflow later.
            for j in range(n):
                row[j] = max(min(row[j] * (own * scales[j]), 2.0), -2.0)
            row[i] = 0
            if self.has_conflicts:
                for j in range(n):
                    row[j] *= self.compatible[self.free[i], self.free[j]]
            rounded = &self.single[i * self.stride]
            for j in range(n):
                rounded[j] = <float>row[j]
        self.work += n * n * (2 * self.depth + 16)

    cdef bint is_definite(self) noexcept nogil:
        """Whether I + C has a Cholesky factor, where that is worth a try."""
        cdef Py_ssize_t n = self.size, a, b, i
        cdef double* row
        cdef double* earlier
        cdef double scale
        if n > FACTORISED_PER_PLACE * self.room:
            return False
        for a in range(n):
            row = &self.factor[a * n]
            memcpy(row, &self.exact[a * n], n * sizeof(double))
            row[a] = 1
            for b in range(a):
                earlier = &self.factor[b * n]
                scale = earlier[a]
                for i in range(a, n):
                    row[i] -= scale * earlier[i]
            self.work += 2 * a * (n - a)
            if not row[a] > 0:
                return False
            scale = 1 / sqrt(row[a])
            for i in range(a, n):
                row[i] *= scale
        return True

    cdef void move_up(self, Py_ssize_t first, Py_ssize_t other, bint is_coupled) noexcept nogil:
        """Let two free variables change places."""
        cdef Py_ssize_t i
        cdef float* a = &self.single[first * self.stride]
        cdef float* b = &self.single[other * self.stride]
        self.free[first], self.free[other] = self.free[other], self.free[first]
        self.weights[first], self.weights[other] = self.weights[other], self.weights[first]
        if not is_coupled:
            return
        self.origin[first], self.origin[other] = self.origin[other], self.origin[first]
        self.trial[first], self.trial[other] = self.trial[other], self.trial[first]
        for i in range(self.size):
            a[i], b[i] = b[i], a[i]
        for i in range(self.size):
            a = &self.single[i * self.stride]
            a[first], a[other] = a[other], a[first]

    cdef double _exact_sum(self, Py_ssize_t first, Py_ssize_t i) noexcept nogil:
        """Bound the terms of row i in double precision, with all that the side rows allow."""
        cdef const double* row = &self.exact[self.origin[i] * self.size]
        cdef Py_ssize_t j, n = self.size - first
        for j in range(first, self.size):
            self.line[j] = fabs(row[self.origin[j]]) * self.trial[j]
        self.work += SCALAR_WORK * n
        return packed_sum(
            &self.packing, &self.line[first], self.free + first, n, self.free[i], self.room - 1
        )

    cdef bint _is_dominant(self, Py_ssize_t first) noexcept nogil:
        """Test the variables from `first` on with the weights `trial`, and leave their sums."""
        cdef Py_ssize_t i, n = self.size - first
        cdef float* weights = &self.trial[0]
        cdef float* sums = &self.sums[0]
        cdef double safe = 1 - ROUNDING * (n + 4)
        cdef Terms terms = Terms(
            &self.single[first * self.stride + first], self.stride, n, &self.zeros[0],
            weights + first,
        )
        if self.packing.groups or self.packing.sizes != NULL:
            for i in range(first, self.size):
                sums[i] = <float>self._exact_sum(first, i)
        else:
            self.work += top_sums(&terms, self.room - 1, &self.scratch[0], sums + first)
        for i in range(first, self.size):
            if not sums[i] <= weights[i] * (1 + DOUBT):
                return False
        for i in range(first, self.size):
            if sums[i] > weights[i] * safe and not self._exact_sum(first, i) <= weights[i]:
                return False
        return True

    cdef Py_ssize_t peel(self, Py_ssize_t most, bint* is_closed) noexcept nogil:
        """Move the weightiest variables to the front until the rest passes, or `most` are there.

        Returns their number. `weights` become those before any removal.
        """
        cdef Py_ssize_t n = self.size, removed = 0, waited = 0, i, heaviest, count
        cdef float* weights = &self.trial[0]
        cdef float* sums = &self.sums[0]
        cdef double grown, norm, share
        cdef float largest
        is_closed[0] = True
        if self.is_definite():
            return 0
        memcpy(weights, self.weights, n * sizeof(float))
        while not self._is_dominant(removed):
            grown, norm, largest = 0, 0, 1e-30
            for i in range(removed, n):
                grown += sums[i] * weights[i]
                norm += weights[i] * weights[i]
                largest = max(largest, sums[i])
            for i in range(removed, n):
                weights[i] = sums[i] / largest + LEAST_WEIGHT
            if not removed:
                memcpy(self.weights, weights, n * sizeof(float))
            waited += 1
            # Below 1 the weights are at fault rather than the variables.
            if waited < POWER_STEPS and (grown < 0.99 * norm or not most):
                continue
            if not removed and waited < 2:
                continue
            if removed == most:
                is_closed[0] = False
                break
            share = min(PEEL_RATE * max(grown / norm - 1, 0.0), MOST_PEELED)
            count = min(1 + <Py_ssize_t>(share * (n - removed)), most - removed)
            for _ in range(count):
                heaviest = removed
                for i in range(removed, n):
                    if weights[i] > weights[heaviest]:
                        heaviest = i
                self.move_up(removed, heaviest, True)
                removed += 1
            waited = 0
        return removed

    cdef bint screens_out(self, Py_ssize_t child) noexcept nogil:
        """Test a variable as chosen, with only later ones free. It leaves I + C - c c'.

        What fails only by the margin for rounding is tested again as a node of its own.
        """
        cdef Py_ssize_t first = child + 1, n = self.size - child - 1, i
        cdef const float* column = &self.single[child * self.stride + first]
        cdef float* diagonal = &self.reduced[0]
        cdef float* weights = &self.trial[0]
        cdef float* sums = &self.sums[0]
        cdef float largest, change, one = 1 - 1e-6 * self.room - 2e-7 * n
        cdef bint fails
        cdef Terms terms = Terms(
            &self.single[first * self.stride + first], self.stride, n, column, weights
        )
        for i in range(n):
            diagonal[i] = one - column[i] * column[i]
            if not diagonal[i] > 0:
                return False
            weights[i] = self.weights[first + i] / diagonal[i]
        if self.room <= 2:
            return True
        for _ in range(POWER_STEPS):
            self.work += top_sums(&terms, self.room - 2, &self.scratch[0], sums)
            fails, change, largest = False, 0, 1e-30
            for i in range(n):
                sums[i] /= diagonal[i]
                fails |= not sums[i] <= weights[i]
                change += (sums[i] - weights[i]) * weights[i] * diagonal[i]
                largest = max(largest, sums[i])
            # Another step can help only where the weights shrank on the whole.
            if not fails or change >= 0:
                return not fails
            for i in range(n):
                weights[i] = sums[i] / largest + LEAST_WEIGHT / diagonal[i]
        return False
