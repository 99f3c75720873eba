# The sum of the largest terms in each row of a symmetric matrix, in single precision.
#
# Row i has the terms |C_ij - c_i c_j| v_j. By symmetry, column j of all rows lies in one piece of
# memory, so each inner loop runs over the rows, has no branch, and is vectorised.

from libc.math cimport INFINITY, fabsf


cdef enum:
    # Each array is this much longer than it need be, so that no loop ends with single entries.
    PADDING = 4
    # Up to this many terms of each row are kept in order. For more, bisection is quicker.
    MOST_KEPT = 16
    BISECTIONS = 10
    WORK_ROWS = MOST_KEPT + 4


cdef struct Terms:
    const float* coupling
    Py_ssize_t stride
    Py_ssize_t size
    const float* column
    const float* weights


cdef inline float _larger(float a, float b) noexcept nogil:
    return a if a > b else b


cdef inline float _smaller(float a, float b) noexcept nogil:
    return a if a < b else b


cdef inline void _fill(float* values, Py_ssize_t size, float value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        values[i] = value


cdef inline void _column(
    const Terms* terms, Py_ssize_t j, Py_ssize_t lanes, float* out
) noexcept nogil:
    cdef const float* row = terms.coupling + j * terms.stride
    cdef const float* column = terms.column
    cdef float own = column[j], weight = terms.weights[j]
    cdef Py_ssize_t i
    for i in range(lanes):
        out[i] = fabsf(row[i] - own * column[i]) * weight
    out[j] = 0


cdef inline void _by_merging(
    const Terms* terms, Py_ssize_t count, Py_ssize_t lanes, float* work, float* sums
) noexcept nogil:
    """Keep each row's largest terms in falling order, and merge two columns in at a time."""
    cdef float* high = work
    cdef float* low = work + lanes
    cdef float* kept = work + 4 * lanes
    cdef float* place
    cdef float a, b
    cdef Py_ssize_t i, pair, rank
    _fill(kept - 2 * lanes, 2 * lanes, INFINITY)
    _fill(kept, count * lanes, 0)
    for pair in range((terms.size + 1) // 2):
        _column(terms, 2 * pair, lanes, high)
        if 2 * pair + 1 < terms.size:
            _column(terms, 2 * pair + 1, lanes, low)
        else:
            _fill(low, lanes, 0)
        for i in range(lanes):
            a, b = high[i], low[i]
            high[i], low[i] = _larger(a, b), _smaller(b, a)
        for rank in range(min(count, 2 * pair + 2) - 1, -1, -1):
            place = kept + rank * lanes
            for i in range(lanes):
                a = _smaller(place[i - lanes], high[i])
                b = _smaller(place[i - 2 * lanes], low[i])
                place[i] = _larger(place[i], _larger(a, b))
    _fill(sums, lanes, 0)
    for rank in range(count):
        for i in range(lanes):
            sums[i] += kept[rank * lanes + i]


cdef inline void _row(const Terms* terms, Py_ssize_t i, float* out) noexcept nogil:
    cdef const float* row = terms.coupling + i * terms.stride
    cdef const float* column = terms.column
    cdef const float* weights = terms.weights
    cdef float own = column[i]
    cdef Py_ssize_t j
    for j in range(terms.size):
        out[j] = fabsf(row[j] - own * column[j]) * weights[j]
    out[i] = 0


cdef inline float _level(
    const float* values, Py_ssize_t size, Py_ssize_t count, float high
) noexcept nogil:
    """Return a level that at most `count` values exceed, given one such, and nearly the least."""
    cdef float step = high, trial
    cdef int above
    cdef Py_ssize_t j
    for _ in range(BISECTIONS):
        step /= 2
        trial, above = high - step, 0
        for j in range(size):
            above += values[j] > trial
        if above == count:
            return trial
        high = trial if above < count else high
    return high


cdef inline void _add_excess(
    const Terms* terms, Py_ssize_t lanes, const float* level, float* values, float* sums
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(terms.size):
        _column(terms, j, lanes, values)
        for i in range(lanes):
            sums[i] += _larger(values[i], level[i]) - level[i]


cdef inline void _by_bisection(
    const Terms* terms, Py_ssize_t count, Py_ssize_t lanes, float* work, float* sums
) noexcept nogil:
    """For any level, `count` times the level plus the excess of all terms over it is a bound."""
    cdef float* values = work
    cdef float* level = work + lanes
    cdef Py_ssize_t i
    _fill(sums, lanes, 0)
    _fill(level, lanes, 0)
    _add_excess(terms, lanes, level, values, sums)
    for i in range(terms.size):
        _row(terms, i, values)
        level[i] = _level(values, terms.size, count, sums[i] / count)
    for i in range(lanes):
        sums[i] = count * level[i]
    _add_excess(terms, lanes, level, values, sums)


cdef inline Py_ssize_t top_sums(
    const Terms* terms, Py_ssize_t count, float* work, float* sums
) noexcept nogil:
    """Bound the sum of each row's `count` largest terms. Return the work that this took."""
    cdef Py_ssize_t lanes = (terms.size + PADDING - 1) // PADDING * PADDING
    if count <= MOST_KEPT:
        _by_merging(terms, count, lanes, work, sums)
    else:
        _by_bisection(terms, count, lanes, work, sums)
    return terms.size * lanes * (min(count, MOST_KEPT) + 4)
