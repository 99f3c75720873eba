"""The compiled form of branching.py."""

from libc.math cimport INFINITY, fabs, floor

from scipplugin.relaxation.node._active_set cimport ActiveSet

cdef double INTEGRAL = 1e-6, IN_USE = 1e-9


cdef class NodeSolver(ActiveSet):
    def propagate(self, double[::1] state):
        cdef int a, e, j, k, side
        cdef double value, slack, room
        self.view(self.checked(state))
        for a in range(self.integer_row_count):
            k = self.integer_rows[a]
            for side in range(-1, 2, 2):
                slack = self.side_high[k] if side > 0 else -self.side_low[k]
                if slack == INFINITY:
                    continue
                for e in range(self.row_start[k], self.row_start[k + 1]):
                    j, value = self.row_column[e], side * self.row_value[e]
                    slack -= value * (self.lower[j] if value > 0 else self.upper[j])
                slack += 1e-9
                if slack < 0:
                    return False
                for e in range(self.row_start[k], self.row_start[k + 1]):
                    j, value = self.row_column[e], side * self.row_value[e]
                    if slack < fabs(value) * (self.upper[j] - self.lower[j]):
                        room = floor(slack / fabs(value))
                        if value > 0:
                            self.upper[j] = self.lower[j] + room
                        else:
                            self.lower[j] = self.upper[j] - room
                self.work += 8 * (self.row_start[k + 1] - self.row_start[k])
        return True

    def fix(self, double[::1] state, double cutoff):
        cdef int a, j
        cdef double other, lost = INFINITY
        self.view(self.checked(state))
        for a in range(self.live_count):
            j = self.live[a]
            if not self.is_integer[j] or self.switch[j] >= 0 or self.curvature[j] != 0:
                continue
            other = self.latest_bound + fabs(self.reduced[j])
            if other < cutoff or self.lower[j] == self.upper[j]:
                continue
            if self.reduced[j] > 0 and self.point[j] == self.lower[j]:
                self.upper[j], lost = self.lower[j], min(lost, other)
            elif self.reduced[j] < 0 and self.point[j] == self.upper[j]:
                self.lower[j], lost = self.upper[j], min(lost, other)
        return lost

    def choose(self, double[::1] state):
        cdef int a, j, k, z, heaviest = -1, farthest = -1
        cdef double variance, distance, most_distance = INTEGRAL, most_weight = 0
        cdef double* weight = self.gradient
        cdef bint is_fractional = False
        self.view(self.checked(state))
        for a in range(self.live_count):
            weight[self.live[a]] = 0
        for a in range(self.live_count):
            j = self.live[a]
            z = self.switch[j]
            if z >= 0 and self.lower[z] < self.upper[z] and fabs(self.point[j]) > IN_USE:
                variance = 1e-6
                for k in range(self.quadratics):
                    variance += self.price[k] * self.variance[k * self.size + j]
                weight[z] += variance * self.point[j] * self.point[j]
                is_fractional |= self.point[z] < 1 - INTEGRAL
                if weight[z] > most_weight:
                    heaviest, most_weight = z, weight[z]
            if self.is_integer[j] and self.low[j] < self.high[j]:
                distance = fabs(self.point[j] - floor(self.point[j] + 0.5))
                if distance > most_distance:
                    farthest = z if z >= 0 and self.lower[z] < 1 else j
                    most_distance = distance
        self.work += 15 * self.live_count
        return heaviest if is_fractional else farthest
