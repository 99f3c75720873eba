"""The compiled form of `scipplugin.cuts.oracle`, which states the problem and the bound."""

from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

cdef int MOST_TANGENTS = 8
cdef long long NODE_WORK = 20


cdef struct Point:
    double weight
    double cost


cdef class Search:
    cdef const double[::1] weights, costs, sizes
    cdef double[::1] profits
    cdef Py_ssize_t[::1] free
    cdef unsigned char[::1] current, chosen
    cdef double best, unexplored, tolerance, price
    cdef long long work

    cdef inline void swap(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        self.free[i], self.free[j] = self.free[j], self.free[i]

    cdef Py_ssize_t pack(self, Py_ssize_t count, double slope, double room) noexcept nogil:
        """Solve the knapsack's LP by selection, and return how many of `free` are wholly in."""
        cdef Py_ssize_t k, i, pivot, low = 0, high = 0, split
        cdef double size = 0
        for k in range(count):
            i = self.free[k]
            self.profits[i] = slope * self.weights[i] - self.costs[i]
            if self.profits[i] > 0:
                size += self.sizes[i]
                self.swap(k, high)
                high += 1
        self.price = 0
        if size <= room:
            return high
        while low < high:
            self.swap((low + high) // 2, high - 1)
            pivot, split, size = self.free[high - 1], low, 0
            for k in range(low, high - 1):
                i = self.free[k]
                if self.profits[i] * self.sizes[pivot] > self.profits[pivot] * self.sizes[i]:
                    size += self.sizes[i]
                    self.swap(k, split)
                    split += 1
            self.swap(split, high - 1)
            if size > room:
                high = split
            elif size + self.sizes[pivot] > room:
                self.price = self.profits[pivot] / self.sizes[pivot]
                return split
            else:
                room -= size + self.sizes[pivot]
                low = split + 1
        return low

    cdef double relax(
        self, Py_ssize_t count, Point fixed, double room, double slope, Point* reached
    ) noexcept nogil:
        """Return the bound for one tangent, and try the whole part of its LP's solution."""
        cdef Py_ssize_t k, i, packed = self.pack(count, slope, room)
        cdef double left = room, bound = 0.25 / slope + slope * fixed.weight - fixed.cost
        self.work -= count + NODE_WORK
        for k in range(packed):
            i = self.free[k]
            fixed.weight += self.weights[i]
            fixed.cost += self.costs[i]
            left -= self.sizes[i]
        if sqrt(fixed.weight) - fixed.cost > self.best:
            self.best = sqrt(fixed.weight) - fixed.cost
            for i in range(self.chosen.shape[0]):
                self.chosen[i] = self.current[i]
            for k in range(count):
                self.chosen[self.free[k]] = k < packed
        if self.price > 0:
            i = self.free[packed]
            fixed.weight += self.weights[i] * left / self.sizes[i]
            fixed.cost += self.costs[i] * left / self.sizes[i]
            bound += self.price * room
        for k in range(count):
            i = self.free[k]
            self.profits[i] -= self.price * self.sizes[i]
            bound += max(self.profits[i], 0.0)
        reached[0] = fixed
        return bound

    cdef double bound(
        self, Py_ssize_t count, Point fixed, double room, double* slope
    ) noexcept nogil:
        """Move the tangent to the best point between the LP's lightest and heaviest answers."""
        cdef Point reached, light = Point(-1, 0), heavy = Point(INFINITY, 0)
        cdef double bound = INFINITY, level, chord, better
        cdef int tangent
        for tangent in range(MOST_TANGENTS):
            bound = self.relax(count, fixed, room, slope[0], &reached)
            if bound <= self.best + self.tolerance or tangent == MOST_TANGENTS - 1:
                break
            level = 0.25 / (slope[0] * slope[0])
            if reached.weight > level:
                heavy = reached
            else:
                light = reached
            level = max(reached.weight, 0.01 * level)
            if light.weight >= 0 and light.weight < heavy.weight < INFINITY:
                chord = max((heavy.cost - light.cost) / (heavy.weight - light.weight), 1e-100)
                level = min(max(0.25 / (chord * chord), light.weight), heavy.weight)
            better = 0.5 / sqrt(max(level, 1e-24))
            if fabs(better - slope[0]) <= 1e-9 * better:
                break
            slope[0] = better
        return bound

    cdef void explore(
        self, Py_ssize_t count, Point fixed, double room, double slope
    ) noexcept nogil:
        cdef Py_ssize_t k, i, branch = 0
        cdef double bound, gap, score, top = -1, root = sqrt(fixed.weight)
        cdef bint is_on
        # Gains only fall as the set grows, so what does not pay now never will.
        for k in range(count - 1, -1, -1):
            i = self.free[k]
            if self.sizes[i] > room or sqrt(fixed.weight + self.weights[i]) - root <= self.costs[i]:
                self.current[i] = False
                count -= 1
                self.swap(k, count)
        if count == 0:
            self.relax(0, fixed, room, slope, &fixed)
            return
        bound = self.bound(count, fixed, room, &slope)
        gap = bound - self.best - self.tolerance
        if gap <= 0:
            return
        if self.work <= 0:
            self.unexplored = max(self.unexplored, bound)
            return
        for k in range(count - 1, -1, -1):
            i = self.free[k]
            if fabs(self.profits[i]) >= gap:
                self.current[i] = self.profits[i] > 0
                if self.current[i]:
                    fixed = Point(fixed.weight + self.weights[i], fixed.cost + self.costs[i])
                    room -= self.sizes[i]
                count -= 1
                self.swap(k, count)
        if room < 0:
            return
        if count == 0:
            self.relax(0, fixed, room, slope, &fixed)
            return
        for k in range(count):
            i = self.free[k]
            score = slope * self.weights[i] + self.price * self.sizes[i]
            score *= gap - fabs(self.profits[i])
            if score > top:
                top, branch = score, k
        self.swap(branch, count - 1)
        i = self.free[count - 1]
        is_on = self.profits[i] > 0
        for _ in range(2):
            self.current[i] = is_on
            if not is_on:
                self.explore(count - 1, fixed, room, slope)
            elif self.sizes[i] <= room:
                self.explore(
                    count - 1,
                    Point(fixed.weight + self.weights[i], fixed.cost + self.costs[i]),
                    room - self.sizes[i],
                    slope,
                )
            is_on = not is_on


def best_set(
    const double[::1] weights,
    const double[::1] costs,
    const double[::1] sizes,
    double base,
    double room,
    double tolerance,
    long long work,
):
    cdef Search search = Search.__new__(Search)
    cdef Py_ssize_t i, count = weights.shape[0]
    cdef double total = base
    chosen = np.zeros(count, np.uint8)
    search.weights, search.costs, search.sizes = weights, costs, sizes
    search.profits, search.free = np.empty(count), np.arange(count, dtype=np.intp)
    search.current, search.chosen = np.zeros(count, np.uint8), chosen
    search.best, search.unexplored = sqrt(base), -INFINITY
    search.tolerance, search.work = tolerance, work
    with nogil:
        for i in range(count):
            total += 0.25 * weights[i]
        search.explore(count, Point(base, 0), room, 0.5 / sqrt(max(total, 1e-24)))
    return max(search.best + tolerance, search.unexplored), chosen.view(bool), work - search.work
