"""The compiled form of active_set.py."""

from libc.math cimport INFINITY, fabs

from scipplugin.relaxation.node._lagrangian cimport clip
from scipplugin.relaxation.node._newton cimport Newton

cdef enum:
    SOLVED
    PRUNED
    PAUSED
    FAILED

cdef double ROW_PENALTY = 1e4, CAP_PENALTY = 15, MOST_PENALTY = 1e10, WIDE_GAP = 0.05
cdef int MOST_STEPS = 200, MOST_UPDATES = 40


cdef class ActiveSet(Newton):
    def __init__(self, data):
        super().__init__(data)
        self.ray, self.last_residual = self.floats(self.constraints), self.floats(self.constraints)

    def solve(
        self, double[::1] state, double cutoff, double accuracy, double share, double feasibility,
        double work=INFINITY, double margin=0, bint inner=False,
    ):
        cdef int k, status
        self.view(self.checked(state))
        with nogil:
            self.enter(margin, inner)
            status = self.iterate(cutoff, accuracy, share, feasibility, self.work + work)
            for k in range(self.constraints):
                self.multiplier[k] = self.price[k] if status != FAILED else 0
        return status

    cdef double* checked(self, double[::1] state) except NULL:
        if state.shape[0] != 3 * self.size + self.constraints:
            raise ValueError("the state belongs to another problem")
        return &state[0]

    cdef void set_prices(self) noexcept nogil:
        cdef int k
        self.price[0] = 1
        for k in range(1, self.constraints):
            self.price[k] = self.price_at(k, 0)

    cdef bint is_infeasible(self) noexcept nogil:
        cdef int k
        cdef double change, total = 0
        for k in range(1, self.constraints):
            change = self.price[k] - self.multiplier[k]
            if fabs(self.side_high[k] if change > 0 else self.side_low[k]) == INFINITY:
                change = 0
            self.ray[k] = change
            total += fabs(change)
        return self.least(self.ray) > 1e-8 * total

    cdef void update_multipliers(self, double feasibility) noexcept nogil:
        cdef int k
        cdef double residual
        for k in range(1, self.constraints):
            residual = fabs(self.price[k] - self.multiplier[k]) / self.penalty[k]
            if residual > max(0.1 * self.last_residual[k], feasibility, 1e-13):
                self.penalty[k] *= 10 if self.penalty[k] < MOST_PENALTY else 1
            self.multiplier[k], self.last_residual[k] = self.price[k], residual

    cdef int iterate(
        self, double cutoff, double accuracy, double share, double feasibility, double work
    ) noexcept nogil:
        cdef int k, step, updates = 0, idle = 0
        cdef double decrease = INFINITY, gap, allowed, shift, error, residual, worst, chord
        cdef bint may_enter = False
        self.bound, self.backlog, self.multiplier[0] = -INFINITY, 0, 1
        for k in range(1, self.constraints):
            self.last_residual[k], self.penalty[k] = INFINITY, ROW_PENALTY
            if k < self.quadratics:
                self.penalty[k] = CAP_PENALTY * clip(self.multiplier[k], 0.1, 1e3)
                if self.radius[k] >= 0:
                    chord = self.linear[k * self.size + self.radius[k]]
                    self.penalty[k] /= clip(chord * chord, 1e-12, 1)
        for step in range(MOST_STEPS + self.size // 4):
            self.evaluate()
            self.set_prices()
            self.latest_bound, self.value = self.least(self.price), self.level[0]
            self.bound = max(self.bound, self.latest_bound)
            if self.bound >= cutoff:
                return PRUNED
            if not fabs(self.primal_value) < 1e14:
                break
            shift = worst = self.violation = 0
            for k in range(1, self.constraints):
                residual = fabs(self.price[k] - self.multiplier[k]) / self.penalty[k]
                shift, worst = shift + self.penalty[k] * residual * residual, max(worst, residual)
                self.violation = max(
                    self.violation,
                    self.level[k] - self.side_high[k],
                    self.side_low[k] - self.level[k],
                )
            gap = self.primal_value - self.latest_bound
            allowed = max(
                accuracy * max(fabs(self.value), 1e-2),
                share * min(cutoff - self.bound, WIDE_GAP * max(fabs(self.value), 1e-3)),
            )
            error = 10 * shift if share else fabs(self.primal_value - self.value)
            if gap <= allowed and error <= allowed and worst <= feasibility:
                return SOLVED
            if self.work > work:
                return PAUSED
            if step and (gap <= 0.5 * shift or (self.has_priced and decrease <= 0.1 * shift)):
                if updates and self.is_infeasible():
                    self.bound = INFINITY
                    return PRUNED
                updates += 1
                if updates > MOST_UPDATES:
                    break
                self.update_multipliers(feasibility)
                self.set_prices()
                self.least(self.price)
                may_enter = False
            decrease = self.descend(may_enter)
            self.steps += 1
            idle = idle + 1 if decrease < 1e-24 else 0
            if idle > 5:
                break
            may_enter = self.step_length > 0.3 or not may_enter
        return FAILED
