"""Depth-first branch-and-bound for the most of Σ_b √(base_b + weights_b·z) − costs·z.

A node's bound takes one lifted tangent for each ball. The tangent to √(B + t) at B + t = T has the
height c at t = 0. A weight w beyond T − B gets the slope √(B + w) − c in place of the tangent's,
which is valid because the slopes are then concave in w. Projected gradient steps on a fractional z
choose each T and the prices of the rows. Any choice gives a valid bound.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt

cdef enum:
    OFF = 0
    ON = 1
    FREE = 2

cdef int MOST_STEPS = 15, MOST_STEPS_AT_THE_ROOT = 200, MOST_TRIES_FOR_A_PRICE = 12
cdef double FEASIBLE = 1e-9, LONGEST_STEP = 1e6
# Numbers on the stack of nodes. A node that finds it full is given up.
cdef Py_ssize_t MEMORY = 20_000_000


cdef class Tree:
    """Rows are rows·z ≤ sides. `best` is the latest z that beat the cutoff.

    `waiting` counts the open nodes, and `rounds` the times that each ball got a tangent.
    """

    cdef readonly object best
    cdef readonly Py_ssize_t nodes, waiting, rounds
    cdef readonly double work
    cdef double discarded
    cdef bint lifts
    cdef double[::1] _best
    cdef const double[::1] weight, base, costs, sides
    cdef const double[:, ::1] rows
    cdef const Py_ssize_t[::1] first, member
    cdef Py_ssize_t size, balls, height, count
    # The stack of nodes.
    cdef signed char[:, ::1] states
    cdef double[:, ::1] points, prices
    cdef double[::1] bounds, steps
    # The node at hand, cut down to its free z and the balls that have any.
    cdef Py_ssize_t[::1] free, place, own_first, own_member
    cdef double[::1] own_weight, own_root, own_base, own_costs, room, reduced, tried
    cdef double[::1] z, slopes, last_z, last_slopes
    cdef double[:, ::1] own_rows
    cdef Py_ssize_t own_balls
    cdef double settled

    def __init__(self, problem, lower, upper, lifts):
        balls, size = problem.weights.shape
        self.balls, self.size, self.lifts = balls, size, lifts
        order = np.argsort(-problem.weights, axis=1, kind="stable")
        falling = np.take_along_axis(problem.weights, order, axis=1)
        self.weight, self.member = falling[falling > 0], order[falling > 0]
        self.first = np.append(0, np.cumsum(np.count_nonzero(falling, axis=1)))
        self.base, self.costs, self.sides = problem.base, problem.costs, problem.sides
        self.rows, self.height = np.ascontiguousarray(problem.rows), len(problem.sides)
        self._best = self.best = np.zeros(size)

        depth = min(size + 1, MEMORY // size + 2)
        states, points = np.zeros((depth, size), np.int8), np.zeros((depth, size))
        states[0], points[0] = np.where(lower < upper, FREE, lower), (lower + upper) / 2
        self.states, self.points, self.prices = states, points, np.zeros((depth, self.height))
        self.bounds, self.steps = np.full(depth, INFINITY), np.ones(depth)
        self.waiting, self.discarded = 1, -INFINITY

        self.free, self.place = np.zeros((2, size), np.intp)
        self.own_first = np.zeros(balls + 1, np.intp)
        self.own_member = np.zeros(len(self.weight), np.intp)
        self.own_weight, self.own_root = np.zeros((2, len(self.weight)))
        self.own_base, self.own_rows = np.zeros(balls), np.zeros((self.height, size))
        self.room = np.zeros(self.height)
        self.own_costs, self.reduced, self.tried, self.z = np.zeros((4, size))
        self.slopes, self.last_z, self.last_slopes = np.zeros((3, size))

    @property
    def bound(self):
        return float(np.asarray(self.bounds)[: self.waiting].max(initial=self.discarded))

    @property
    def point(self):
        """The fractional z from which the next node starts."""
        state = np.asarray(self.states[self.waiting - 1])
        return np.where(state == FREE, self.points[self.waiting - 1], state)

    def advance(self, double cutoff, double work, double nodes):
        """Return True as soon as a z beats the cutoff, and False once a total is reached."""
        cdef bint found = False
        with nogil:
            while self.waiting and self.work < work and self.nodes < nodes and not found:
                self.waiting -= 1
                if self.bounds[self.waiting] <= cutoff:
                    self.discard(self.bounds[self.waiting])
                else:
                    self.nodes += 1
                    found = self.visit(self.waiting, cutoff)
        return found

    cdef inline void discard(self, double bound) noexcept nogil:
        self.discarded = max(self.discarded, bound)

    cdef bint visit(self, Py_ssize_t top, double cutoff) noexcept nogil:
        cdef Py_ssize_t i, k, chosen = -1
        cdef double bound, score, best_score = -INFINITY
        self.work += 4 * self.weight.shape[0] + self.size * (self.height + 4)
        if not self.propagate(top):
            return False
        self.gather(top)
        if not self.count:
            self.discard(self.settled)
            if self.settled > cutoff:
                for i in range(self.size):
                    self._best[i] = self.states[top, i]
            return self.settled > cutoff
        bound = self.relax(top, cutoff)
        if bound <= cutoff or top + 1 == self.bounds.shape[0]:
            self.discard(bound)
            return False

        for k in range(self.count):
            i = self.free[k]
            self.points[top, i] = self.z[k]
            if bound - fabs(self.reduced[k]) <= cutoff:
                self.discard(bound - fabs(self.reduced[k]))
                self.states[top, i] = self.reduced[k] > 0
                continue
            score = (self.z[k] + 1e-9) * (self.slopes[k] + self.own_costs[k])
            if score > best_score:
                best_score, chosen = score, k
        self.bounds[top] = min(self.bounds[top], bound)
        self.waiting += 1
        if chosen >= 0:
            self.branch(top, self.free[chosen])
        return False

    cdef void branch(self, Py_ssize_t top, Py_ssize_t chosen) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            self.states[top + 1, i] = self.states[top, i]
            self.points[top + 1, i] = self.points[top, i]
        for i in range(self.height):
            self.prices[top + 1, i] = self.prices[top, i]
        self.bounds[top + 1], self.steps[top + 1] = self.bounds[top], self.steps[top]
        self.states[top, chosen], self.states[top + 1, chosen] = OFF, ON
        self.waiting += 1

    cdef bint propagate(self, Py_ssize_t top) noexcept nogil:
        """Fix the z that a row leaves no choice, and return False if a row cannot be met."""
        cdef Py_ssize_t i, j
        cdef double slack, entry
        cdef signed char* state = &self.states[top, 0]
        cdef bint has_changed = True
        while has_changed:
            has_changed = False
            for j in range(self.height):
                slack = self.sides[j] + FEASIBLE
                for i in range(self.size):
                    entry = self.rows[j, i]
                    if state[i] == ON or (state[i] == FREE and entry < 0):
                        slack -= entry
                if slack < 0:
                    return False
                for i in range(self.size):
                    if state[i] == FREE and fabs(self.rows[j, i]) > slack:
                        state[i], has_changed = self.rows[j, i] < 0, self.height > 1
        return True

    cdef void gather(self, Py_ssize_t top) noexcept nogil:
        cdef Py_ssize_t b, e, i, j, k = 0, entries = 0
        cdef double base
        cdef signed char* state = &self.states[top, 0]
        self.settled, self.own_balls = 0, 0
        for j in range(self.height):
            self.room[j] = self.sides[j] + FEASIBLE
        for i in range(self.size):
            if state[i] == ON:
                self.settled -= self.costs[i]
                for j in range(self.height):
                    self.room[j] -= self.rows[j, i]
            elif state[i] == FREE:
                self.free[k], self.place[i] = i, k
                self.own_costs[k], self.z[k] = self.costs[i], self.points[top, i]
                for j in range(self.height):
                    self.own_rows[j, k] = self.rows[j, i]
                k += 1
        self.count = k
        for b in range(self.balls):
            base, k = self.base[b], entries
            for e in range(self.first[b], self.first[b + 1]):
                i = self.member[e]
                base += self.weight[e] * (state[i] == ON)
                self.own_weight[entries], self.own_member[entries] = self.weight[e], self.place[i]
                entries += state[i] == FREE
            if entries == k:
                self.settled += sqrt(base)
                continue
            for e in range(k, entries):
                self.own_root[e] = sqrt(base + self.own_weight[e])
            self.own_base[self.own_balls] = base
            self.own_balls += 1
            self.own_first[self.own_balls] = entries

    cdef double majorise(self) noexcept nogil:
        """Set the slopes of the majorant that is lowest at z, and return its constant."""
        cdef Py_ssize_t b, e, k, start, light, end
        cdef double constant = self.settled, load, share, root, height, slope
        cdef double* z = &self.z[0]
        cdef double* slopes = &self.slopes[0]
        cdef double* weight = &self.own_weight[0]
        cdef Py_ssize_t* member = &self.own_member[0]
        for k in range(self.count):
            slopes[k] = -self.own_costs[k]
        for b in range(self.own_balls):
            start, end = self.own_first[b], self.own_first[b + 1]
            load, share, light = 0, 1, start
            for e in range(start, end):
                load += weight[e] * z[member[e]]
            # T − B is the load of the light weights, over the share that the heavy ones leave.
            while self.lifts and light < end and weight[light] * share > load:
                load -= weight[light] * z[member[light]]
                share -= z[member[light]]
                light += 1
            load = load / share if load > 0 and share > 0 else 0
            if light > start:
                load = min(load, weight[light - 1])
            if light < end:
                load = max(load, weight[light] * (1.0 if self.lifts else 1e-6))
            root = sqrt(self.own_base[b] + load)
            slope = 0.5 / root if root > 0 else 0
            height = root - slope * load
            constant += height
            for e in range(start, light):
                slopes[member[e]] += self.own_root[e] - height
            for e in range(light, end):
                slopes[member[e]] += slope * weight[e]
        self.rounds += 1
        self.work += 3 * self.own_first[self.own_balls] + 20 * self.own_balls
        return constant

    cdef double relax(self, Py_ssize_t top, double cutoff) noexcept nogil:
        """Return the least bound that the steps meet, and leave its reduced costs."""
        cdef Py_ssize_t k, number, count = self.count
        cdef double constant, bound, best = INFINITY, moved, turned, value, enough
        cdef double step = self.steps[top]
        cdef double* prices = &self.prices[top, 0]
        for number in range(MOST_STEPS if self.nodes > 1 else MOST_STEPS_AT_THE_ROOT):
            constant = self.majorise()
            value, moved, turned = constant, 0, 0
            for k in range(count):
                value += self.slopes[k] * self.z[k]
                moved += (self.z[k] - self.last_z[k]) ** 2
                turned += (self.z[k] - self.last_z[k]) * (self.last_slopes[k] - self.slopes[k])
                self.last_z[k], self.last_slopes[k] = self.z[k], self.slopes[k]
            if number and moved > 0:
                # Barzilai and Borwein's length.
                step = min(moved / turned if turned > 0 else INFINITY, 4 * step, LONGEST_STEP)
                step = max(step, 1 / LONGEST_STEP)
            self.project(prices, step)
            bound = constant + self.priced(&self.slopes[0], prices)
            if bound < best:
                best = bound
                for k in range(count):
                    self.reduced[k] = self.tried[k]
            # The value at z shows how low the bound can get, once a step has met the rows.
            enough = max(0.7 * (best - cutoff) if self.nodes > 1 else 0, 1e-6 * fabs(best))
            if best <= cutoff or (number and best - value < enough):
                break
        self.steps[top] = step
        return best

    cdef double priced(self, double* slopes, double* prices) noexcept nogil:
        """Return the most of slopes·z + prices·(room − rows·z), and its gradient as `tried`."""
        cdef Py_ssize_t j, k
        cdef double total = 0
        for k in range(self.count):
            self.tried[k] = slopes[k]
        for j in range(self.height):
            total += prices[j] * self.room[j]
            for k in range(self.count):
                self.tried[k] -= prices[j] * self.own_rows[j, k]
        for k in range(self.count):
            total += max(self.tried[k], 0)
        self.work += (self.height + 2) * self.count
        return total

    cdef void project(self, double* prices, double step) noexcept nogil:
        """Move z along the slopes and back into the box, with each price set to meet its row."""
        cdef Py_ssize_t j, k, _
        cdef double excess, rate, low, high, price, entry, moved
        cdef double* target = &self.tried[0]
        cdef double* row
        self.priced(&self.slopes[0], prices)
        for k in range(self.count):
            target[k] = self.z[k] + step * target[k]
        for j in range(self.height):
            row, low, high, price = &self.own_rows[j, 0], -1, INFINITY, prices[j]
            for _ in range(MOST_TRIES_FOR_A_PRICE):
                excess, rate = -self.room[j], 0
                for k in range(self.count):
                    entry = row[k]
                    moved = target[k] - step * (price - prices[j]) * entry
                    excess += entry * min(max(moved, 0), 1)
                    rate += entry * entry * ((moved > 0) & (moved < 1))
                self.work += 3 * self.count
                if fabs(excess) < 1e-6 or (excess < 0 and price == 0):
                    break
                low, high = (price, high) if excess > 0 else (low, price)
                price = max(price + excess / (step * max(rate, 0.25)), 0)
                if not low < price < high:
                    price = (max(low, 0) + high) / 2
            for k in range(self.count):
                target[k] -= step * (price - prices[j]) * row[k]
            prices[j] = price
        for k in range(self.count):
            self.z[k] = min(max(target[k], 0), 1)
