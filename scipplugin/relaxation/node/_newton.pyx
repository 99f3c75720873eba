"""The compiled form of newton.py. It updates one Cholesky factor where that solves afresh."""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from scipplugin.relaxation.node._dense cimport (
    add_multiple,
    add_square,
    back_substitute,
    factorise,
    remove,
)
from scipplugin.relaxation.node._lagrangian cimport Lagrangian, clip

cdef enum:
    MOST_DIRECTIONS = 1200
    MOST_ENTERING = 64

cdef enum:
    NOTHING
    BOUND
    WEDGE
    CONSTRAINT

cdef double WEDGE_STIFFNESS = 1e3


cdef class Newton(Lagrangian):
    def __init__(self, data):
        super().__init__(data)
        n, m = self.size, self.constraints
        most = self.most_directions = min(self.size, MOST_DIRECTIONS)
        self.price, self.penalty = self.floats(m), self.floats(m)
        self.owner, self.is_held = self.ints(most), self.ints(most)
        self.wedge_side, self.factor = self.ints(most), self.floats(most * most)
        self.residual, self.step = self.floats(most), self.floats(most)
        self.direction, self.scratch = self.floats(most), self.floats(most)
        self.cap_slope = self.floats(self.quadratics * most)
        self.position, self.moving = self.ints(n), self.ints(n)
        self.gradient, self.target = self.floats(n), self.floats(n)
        self.change, self.turn = self.floats(n), self.floats(n)
        self.is_active, self.model_level = self.ints(m), self.floats(m)
        self.level_change, self.bend = self.floats(m), self.floats(self.quadratics)

    cdef double shifted(self, int k) noexcept nogil:
        return self.level[k] + self.multiplier[k] / self.penalty[k]

    cdef double price_at(self, int k, double change) noexcept nogil:
        cdef double above = self.level[k] - self.side_high[k] + change
        cdef double below = self.level[k] - self.side_low[k] + change
        return (
            max(self.multiplier[k] + self.penalty[k] * above, 0.0)
            + min(self.multiplier[k] + self.penalty[k] * below, 0.0)
        )

    cdef double descend(self, bint may_enter) noexcept nogil:
        cdef int a, j, z
        cdef double slope, length, share
        self.find_gradient()
        self.choose_directions(may_enter)
        self.build_model()
        self.minimise_model()
        slope = self.aim()
        length = self.step_length = self.line_search(slope) if slope < 0 else 0
        if length == 0:
            return 0
        for a in range(self.moving_count):
            j = self.moving[a]
            z = self.link[j]
            if z >= 0 and length < 1:
                share = self.point[z] + length * self.change[z]
                if share > 0:
                    self.ratio[j] += length * self.turn[j] / share
                self.ratio[j] = clip(self.ratio[j], self.low[j], self.high[j])
            elif length < 1:
                self.ratio[j] = clip(
                    self.point[j] + length * self.change[j], self.low[j], self.high[j]
                )
            else:
                self.ratio[j] = self.target[j]
        for a in range(self.moving_count):
            j = self.moving[a]
            z = self.link[j]
            self.point[j] = self.ratio[j] * (self.ratio[z] if z >= 0 else 1)
        return -slope

    cdef void find_gradient(self) noexcept nogil:
        cdef int a, j, z
        cdef double slope, curvature, ratio, reach
        for a in range(self.live_count):
            j = self.live[a]
            self.gradient[j] = self.slope[j] + 2 * self.curvature[j] * self.ratio[j]
            self.position[j] = -1
        for a in range(self.live_count):
            j = self.live[a]
            z = self.link[j]
            if z < 0:
                continue
            slope, curvature, ratio = self.slope[j], self.curvature[j], self.ratio[j]
            if self.point[z] == 0:
                ratio = -slope / (2 * curvature + 1e-200)
                if fabs(ratio) > 2:
                    reach = clip(3 * self.slope[z] / fabs(slope), 2, 1e5)
                    ratio = clip(ratio, -reach, reach)
                ratio = self.ratio[j] = clip(ratio, self.low[j], self.high[j])
            self.gradient[z] += ratio * (slope + curvature * ratio)
        self.work += 25 * self.live_count

    cdef void choose_directions(self, bint may_enter) noexcept nogil:
        cdef int a, b, j, z, count = 0, entering = 0, candidates = 0, room
        cdef int chosen[MOST_ENTERING]
        cdef double gains[MOST_ENTERING]
        cdef double gain
        room = min(3 + self.directions // 4 + self.backlog, MOST_ENTERING) if may_enter else 0
        for a in range(self.live_count):
            j = self.live[a]
            z = self.link[j]
            if self.low[j] == self.high[j] or (z >= 0 and self.point[z] == 0):
                continue
            if self.low[j] < self.ratio[j] < self.high[j]:
                if count < self.most_directions:
                    self.owner[count] = j
                    count += 1
                continue
            gain = -self.gradient[j] if self.ratio[j] <= self.low[j] else self.gradient[j]
            candidates += gain > 1e-13
            if gain <= 1e-13 or not room or (entering == room and gain <= gains[room - 1]):
                continue
            entering = min(entering + 1, room)
            b = entering - 1
            while b and gains[b - 1] < gain:
                gains[b], chosen[b] = gains[b - 1], chosen[b - 1]
                b -= 1
            gains[b], chosen[b] = gain, j
        for b in range(min(entering, self.most_directions - count)):
            self.owner[count] = chosen[b]
            count += 1
        self.directions, self.has_priced = count, candidates <= room
        self.backlog = self.backlog + 1 if candidates > room > 0 else 0
        for a in range(count):
            j = self.owner[a]
            self.position[j], self.residual[a], self.step[a] = a, self.gradient[j], 0
            self.is_held[a] = self.wedge_side[a] = 0
        self.moving_count = 0
        for a in range(self.live_count):
            j = self.live[a]
            z = self.link[j]
            self.change[j], self.target[j] = 0, self.ratio[j]
            if self.position[j] >= 0 or (z >= 0 and self.position[z] >= 0):
                self.moving[self.moving_count] = j
                self.moving_count += 1

    cdef void constraint_vector(self, int k) noexcept nogil:
        """Set `scratch` to a constraint's slope along the directions that are not held."""
        cdef int a, e, j, z
        cdef double weight = sqrt(self.penalty[k])
        for a in range(self.directions):
            self.scratch[a] = self.cap_slope[k * self.directions + a] if k < self.quadratics else 0
        for e in range(self.row_start[k], self.row_start[k + 1]):
            j = self.row_column[e]
            if self.low[j] == 0 and self.high[j] == 0:
                continue
            z = self.link[j]
            if self.position[j] >= 0:
                self.scratch[self.position[j]] += self.row_value[e]
            if z >= 0 and self.position[z] >= 0:
                self.scratch[self.position[z]] += self.row_value[e] * self.ratio[j]
        for a in range(self.directions):
            self.scratch[a] *= 0 if self.is_held[a] else weight
        self.work += 5 * (self.row_start[k + 1] - self.row_start[k]) + 2 * self.directions

    cdef void build_model(self) noexcept nogil:
        cdef int a, b, j, k, z, at, own, ray, count = self.directions
        cdef double entry, ratio, share, weight
        cdef double* matrix = self.factor
        cdef double* row
        cdef int* slot
        memset(matrix, 0, count * count * sizeof(double))
        memset(self.cap_slope, 0, self.quadratics * count * sizeof(double))
        for k in range(self.quadratics):
            slot, weight = self.slot + k * self.size, 2 * max(self.price[k], self.multiplier[k])
            for a in range(self.moving_count):
                j = self.moving[a]
                z, own, ratio, at = self.link[j], self.position[j], self.ratio[j], k * self.size + j
                ray = self.position[z] if z >= 0 else -1
                entry = self.tangent[at] + self.diagonal[at] * ratio
                if own >= 0:
                    self.cap_slope[k * count + own] += entry + self.diagonal[at] * ratio
                    share = self.point[z] if z >= 0 else 1
                    matrix[own * count + own] += weight * self.diagonal[at] / share
                if ray >= 0:
                    self.cap_slope[k * count + ray] += entry * ratio
                if slot[j] < 0 or weight == 0:
                    continue
                row = self.remainder[k] + <Py_ssize_t> slot[j] * self.remainder_size[k]
                memset(self.scratch, 0, count * sizeof(double))
                for b in range(self.moving_count):
                    j = self.moving[b]
                    if slot[j] >= 0:
                        z = self.link[j]
                        if self.position[j] >= 0:
                            self.scratch[self.position[j]] += row[slot[j]]
                        if z >= 0 and self.position[z] >= 0:
                            self.scratch[self.position[z]] += row[slot[j]] * self.ratio[j]
                entry = weight
                if own >= 0:
                    add_multiple(matrix + own * count + own, entry, self.scratch + own, count - own)
                if ray >= 0:
                    entry *= ratio
                    add_multiple(matrix + ray * count + ray, entry, self.scratch + ray, count - ray)
                self.work += 6 * self.moving_count + count
        for k in range(1, self.constraints):
            self.model_level[k] = self.shifted(k)
            self.is_active[k] = self.price[k] != 0 or self.side_low[k] == self.side_high[k]
            if self.is_active[k]:
                self.constraint_vector(k)
                for a in range(count):
                    entry = self.scratch[a]
                    if entry != 0:
                        add_multiple(matrix + a * count + a, entry, self.scratch + a, count - a)
                        self.work += count - a
        factorise(matrix, count)
        self.work += (4 + count / 12.0) * count * count

    cdef void row_changes(self) noexcept nogil:
        cdef int a, e, j
        memset(self.level_change, 0, self.constraints * sizeof(double))
        for a in range(self.moving_count):
            j = self.moving[a]
            for e in range(self.column_start[j], self.column_start[j + 1]):
                self.level_change[self.column_row[e]] += self.column_value[e] * self.change[j]
            self.work += 3 * (self.column_start[j + 1] - self.column_start[j])

    cdef void hold(self, int a) noexcept nogil:
        self.is_held[a], self.residual[a] = 1, 0
        remove(self.factor, self.directions, a, self.scratch)

    cdef double ratio_limit(self, int j, int side) noexcept nogil:
        cdef double reach = 1 + 2 * fabs(self.ratio[j])
        return clip(self.ratio[j] + side * reach, self.low[j], self.high[j])

    cdef void minimise_model(self) noexcept nogil:
        cdef int a, j, k, z, ray, side, kind, index = 0, blocked_side = 0, count = self.directions
        cdef double length, room, speed, limit, share, share_speed
        cdef double* direction = self.direction
        while count:
            for a in range(count):
                direction[a] = -self.residual[a]
            back_substitute(self.factor, count, direction)
            length, kind = 1, NOTHING
            for a in range(self.moving_count):
                j = self.moving[a]
                z, k = self.link[j], self.position[j]
                ray = self.position[z] if z >= 0 else -1
                share_speed = direction[ray] if ray >= 0 else 0
                self.change[j] = (direction[k] if k >= 0 else 0) + self.ratio[j] * share_speed
                if k < 0 or self.is_held[k] or self.wedge_side[k]:
                    continue
                for side in range(-1, 2, 2):
                    if z < 0:
                        limit = self.high[j] if side > 0 else self.low[j]
                        room = side * (limit - self.point[j] - self.step[k])
                        speed = side * direction[k]
                    else:
                        limit = self.ratio_limit(j, side) - self.ratio[j]
                        share = self.point[z] + (self.step[ray] if ray >= 0 else 0)
                        room = side * (limit * share - self.step[k])
                        speed = side * (direction[k] - limit * share_speed)
                    if speed > 0 and max(room, 0.0) < length * speed:
                        length, index, blocked_side = max(room, 0.0) / speed, k, side
                        kind = BOUND if z < 0 else WEDGE
            self.row_changes()
            for k in range(1, self.constraints):
                if self.is_active[k]:
                    continue
                for a in range(count if k < self.quadratics else 0):
                    self.level_change[k] += self.cap_slope[k * count + a] * direction[a]
                speed = self.level_change[k]
                limit = self.side_high[k] if speed > 0 else self.side_low[k]
                if speed != 0 and (limit - self.model_level[k]) / speed < length:
                    length = max((limit - self.model_level[k]) / speed, 0.0)
                    kind, index = CONSTRAINT, k
            for a in range(count):
                self.step[a] += length * direction[a]
                self.residual[a] *= 1 - length
            add_multiple(self.model_level, length, self.level_change, self.constraints)
            self.work += (60 + 2.0 * count) * count + 4 * self.constraints
            if kind == NOTHING:
                return
            if kind == CONSTRAINT:
                self.is_active[index] = 1
                self.constraint_vector(index)
                add_square(self.factor, count, self.scratch)
                continue
            j = self.owner[index]
            z = self.link[j]
            self.wedge_side[index] = blocked_side
            if kind == BOUND:
                self.hold(index)
                for a in range(count):
                    if self.wedge_side[a] and self.link[self.owner[a]] == j:
                        self.hold(a)
            elif self.position[z] < 0 or self.is_held[self.position[z]]:
                self.hold(index)
            else:
                speed = 0
                for a in range(index + 1):
                    speed += self.factor[a * count + index] ** 2
                memset(self.scratch, 0, count * sizeof(double))
                speed = self.scratch[index] = WEDGE_STIFFNESS * sqrt(speed + 1)
                limit = self.ratio_limit(j, blocked_side) - self.ratio[j]
                self.scratch[self.position[z]] = -speed * limit
                add_square(self.factor, count, self.scratch)

    cdef double aim(self) noexcept nogil:
        """Turn the model's step into a target, and return the merit's slope towards it."""
        cdef int a, j, k, z
        cdef double slope = 0
        for a in range(self.directions):
            j = self.owner[a]
            if self.link[j] < 0:
                self.target[j] = clip(self.point[j] + self.step[a], self.low[j], self.high[j])
                if self.wedge_side[a]:
                    self.target[j] = self.high[j] if self.wedge_side[a] > 0 else self.low[j]
                self.turn[j] = self.change[j] = self.target[j] - self.point[j]
                slope += self.gradient[j] * self.change[j]
        for a in range(self.moving_count):
            j = self.moving[a]
            z, k = self.link[j], self.position[j]
            if z < 0:
                continue
            if k >= 0 and self.wedge_side[k]:
                self.target[j] = self.ratio_limit(j, self.wedge_side[k])
            elif k >= 0 and self.target[z] > 0:
                self.target[j] = clip(
                    self.ratio[j] + self.step[k] / self.target[z],
                    self.ratio_limit(j, -1), self.ratio_limit(j, 1),
                )
            self.turn[j] = self.target[z] * (self.target[j] - self.ratio[j])
            self.change[j] = self.turn[j] + self.ratio[j] * self.change[z]
            slope += self.gradient[j] * self.turn[j]
        return slope

    cdef double slope_gain(self, double length) noexcept nogil:
        """Return how much steeper the merit is at this length than at the start."""
        cdef int a, j, k, z
        cdef double first, second, share, turn, diagonal, price, total = 0
        for k in range(self.quadratics):
            first, second = self.bend[k] * length * length, 2 * self.bend[k] * length
            for a in range(self.moving_count):
                j = self.moving[a]
                z, diagonal = self.link[j], self.diagonal[k * self.size + j]
                if diagonal == 0 or self.turn[j] == 0:
                    continue
                share = self.point[z] + length * self.change[z] if z >= 0 else 1
                turn = length * self.turn[j] / max(share, 1e-300)
                first += diagonal * turn * length * self.turn[j]
                second += diagonal * turn * (
                    2 * self.turn[j] - (turn * self.change[z] if z >= 0 else 0)
                )
            price = self.price_at(k, length * self.level_change[k] + first) if k else 1
            total += price * second + (price - self.price[k]) * self.level_change[k]
        for k in range(self.quadratics, self.constraints):
            if self.level_change[k] != 0:
                price = self.price_at(k, length * self.level_change[k])
                total += (price - self.price[k]) * self.level_change[k]
        self.work += 15 * self.moving_count * self.quadratics + 4 * self.constraints
        return total

    cdef double line_search(self, double slope) noexcept nogil:
        cdef int a, b, j, k, z, at
        cdef double near = 0, far = 1, near_slope = slope, far_slope, length, middle, ratio, total
        cdef double* row
        cdef int* slot
        self.row_changes()
        for k in range(self.quadratics):
            slot, self.bend[k] = self.slot + k * self.size, 0
            for a in range(self.moving_count):
                j = self.moving[a]
                z, ratio, at = self.link[j], self.ratio[j], k * self.size + j
                self.level_change[k] += self.tangent[at] * self.change[j] + (
                    self.diagonal[at] * ratio
                    * (2 * self.turn[j] + (ratio * self.change[z] if z >= 0 else 0))
                )
                if slot[j] >= 0 and self.change[j] != 0:
                    row = self.remainder[k] + <Py_ssize_t> slot[j] * self.remainder_size[k]
                    total = row[slot[j]] * self.change[j] / 2
                    for b in range(a):
                        if slot[self.moving[b]] >= 0:
                            total += row[slot[self.moving[b]]] * self.change[self.moving[b]]
                    self.bend[k] += 2 * total * self.change[j]
                    self.work += 3 * a
        far_slope = slope + self.slope_gain(1)
        # The merit is convex, so the second test too proves that it has not risen.
        if far_slope <= -1e-3 * slope or far_slope + slope + self.slope_gain(0.5) <= 0:
            return 1
        for a in range(40):
            length = near + (far - near) * clip(near_slope / (near_slope - far_slope), 0.1, 0.9)
            if a % 3 == 2:
                length = (near + far) / 2
            middle = slope + self.slope_gain(length)
            if middle > 0:
                far, far_slope = length, middle
            else:
                near, near_slope = length, middle
            if fabs(middle) <= -0.05 * slope:
                return length
            if far - near < 1e-3 * near:
                break
        return near
