from scipplugin.relaxation.node._lagrangian cimport Lagrangian


cdef class Newton(Lagrangian):
    cdef int most_directions, directions, moving_count
    cdef double step_length
    cdef bint has_priced
    cdef int backlog
    cdef double* price
    cdef double* penalty

    # By direction.
    cdef int* owner
    cdef int* is_held
    cdef int* wedge_side
    cdef double* factor
    cdef double* residual
    cdef double* step
    cdef double* direction
    cdef double* scratch
    cdef double* cap_slope

    # By variable.
    cdef int* position
    cdef int* moving
    cdef double* gradient
    cdef double* target
    cdef double* change
    cdef double* turn

    # By constraint.
    cdef int* is_active
    cdef double* model_level
    cdef double* level_change
    cdef double* bend

    cdef double shifted(self, int k) noexcept nogil
    cdef double price_at(self, int k, double change) noexcept nogil
    cdef double descend(self, bint may_enter) noexcept nogil
    cdef void find_gradient(self) noexcept nogil
    cdef void choose_directions(self, bint may_enter) noexcept nogil
    cdef void constraint_vector(self, int k) noexcept nogil
    cdef void build_model(self) noexcept nogil
    cdef void row_changes(self) noexcept nogil
    cdef void hold(self, int a) noexcept nogil
    cdef double ratio_limit(self, int j, int side) noexcept nogil
    cdef void minimise_model(self) noexcept nogil
    cdef double aim(self) noexcept nogil
    cdef double slope_gain(self, double length) noexcept nogil
    cdef double line_search(self, double slope) noexcept nogil
