# The Cholesky factor U'U of a symmetric matrix, held by rows in its upper triangle.

from libc.math cimport sqrt


cdef inline void add_multiple(
    double* target, double factor, double* source, int size
) noexcept nogil:
    cdef int i
    for i in range(size):
        target[i] += factor * source[i]


cdef inline void add_four(
    double* target, double* factors, double** sources, int size
) noexcept nogil:
    cdef double a = factors[0], b = factors[1], c = factors[2], d = factors[3]
    cdef double* p = sources[0]
    cdef double* q = sources[1]
    cdef double* r = sources[2]
    cdef double* s = sources[3]
    cdef int i
    for i in range(size):
        target[i] += (a * p[i] + b * q[i]) + (c * r[i] + d * s[i])


cdef inline void factorise(double* matrix, int size) noexcept nogil:
    """A small ridge turns a step along a flat direction into a long one, which a bound stops."""
    cdef int a, b, pending
    cdef double ridge, pivot
    cdef double factors[4]
    cdef double* sources[4]
    cdef double* row
    for a in range(size):
        row = matrix + a * size + a
        ridge = 1e-13 * row[0] + 1e-10
        pending = 0
        for b in range(a):
            if matrix[b * size + a] != 0:
                sources[pending] = matrix + b * size + a
                factors[pending] = -sources[pending][0]
                pending += 1
                if pending == 4:
                    add_four(row, factors, sources, size - a)
                    pending = 0
        for b in range(pending):
            add_multiple(row, factors[b], sources[b], size - a)
        pivot = sqrt(max(row[0], 0.0) + ridge)
        row[0] = pivot
        pivot = 1 / pivot
        for b in range(1, size - a):
            row[b] *= pivot


cdef inline void add_square(double* factor, int size, double* vector) noexcept nogil:
    """Add vector·vector' to the matrix. The vector is overwritten."""
    cdef int a, b
    cdef double length, cosine, sine, entry
    cdef double* row
    for a in range(size):
        if vector[a] != 0:
            row = factor + a * size
            length = sqrt(row[a] * row[a] + vector[a] * vector[a])
            cosine, sine = row[a] / length, vector[a] / length
            row[a] = length
            for b in range(a + 1, size):
                entry = row[b]
                row[b] = cosine * entry + sine * vector[b]
                vector[b] = cosine * vector[b] - sine * entry


cdef inline void remove(double* factor, int size, int index, double* scratch) noexcept nogil:
    """Replace a row and column of the matrix by those of the identity."""
    cdef int a
    for a in range(index):
        scratch[a] = factor[a * size + index] = 0
    for a in range(index + 1, size):
        scratch[a] = factor[index * size + a]
        factor[index * size + a] = 0
    scratch[index], factor[index * size + index] = 0, 1
    add_square(factor, size, scratch)


cdef inline void back_substitute(double* factor, int size, double* vector) noexcept nogil:
    """Multiply the vector by the inverse of the matrix."""
    cdef int a, b
    cdef double even, odd
    cdef double* row
    for a in range(size):
        if vector[a] != 0:
            row = factor + a * size
            vector[a] /= row[a]
            add_multiple(vector + a + 1, -vector[a], row + a + 1, size - a - 1)
    for a in range(size - 1, -1, -1):
        row = factor + a * size
        even, odd, b = vector[a], 0, a + 1
        while b + 1 < size:
            even -= row[b] * vector[b]
            odd -= row[b + 1] * vector[b + 1]
            b += 2
        if b < size:
            even -= row[b] * vector[b]
        vector[a] = (even + odd) / row[a]
