cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef class Lagrangian:
    cdef list arrays
    cdef int size, quadratics, constraints, live_count, integer_row_count
    cdef readonly double work
    cdef double primal_value

    # The problem. Rows are numbered as constraints, and held by row and by column.
    cdef double* linear
    cdef double* diagonal
    cdef double* variance
    cdef double* constant
    cdef double** remainder
    cdef int* remainder_size
    cdef int* slot
    cdef int* radius
    cdef int* switch
    cdef int* is_integer
    cdef int* is_loose
    cdef int* integer_rows
    cdef int* row_start
    cdef int* row_column
    cdef double* row_value
    cdef int* column_start
    cdef int* column_row
    cdef double* column_value
    cdef double* side_low
    cdef double* side_high

    # The node.
    cdef double* lower
    cdef double* upper
    cdef double* point
    cdef double* multiplier
    cdef double* low
    cdef double* high
    cdef double* ratio
    cdef double* chord_constant
    cdef int* link
    cdef int* live

    # The point's values.
    cdef double* level
    cdef double* tangent
    cdef double* pull
    cdef double* slope
    cdef double* curvature
    cdef double* reduced

    cdef double* floats(self, values) except NULL
    cdef int* ints(self, values) except NULL
    cdef void view(self, double* state) noexcept nogil
    cdef void enter(self, double margin, bint inner) noexcept nogil
    cdef void multiply(self, int k, double* vector, int* support, int count) noexcept nogil
    cdef void evaluate(self) noexcept nogil
    cdef double tolerance(self, int j, double* price, double largest) noexcept nogil
    cdef double least(self, double* price) noexcept nogil
