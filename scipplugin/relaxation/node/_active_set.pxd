from scipplugin.relaxation.node._newton cimport Newton


cdef class ActiveSet(Newton):
    cdef readonly double bound, value, violation
    cdef readonly long steps
    cdef double latest_bound
    cdef double* ray
    cdef double* last_residual

    cdef double* checked(self, double[::1] state) except NULL
    cdef void set_prices(self) noexcept nogil
    cdef bint is_infeasible(self) noexcept nogil
    cdef void update_multipliers(self, double feasibility) noexcept nogil
    cdef int iterate(
        self, double cutoff, double accuracy, double share, double feasibility, double work
    ) noexcept nogil
