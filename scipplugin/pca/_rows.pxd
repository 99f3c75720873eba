# What the side rows A z <= b do at a node: the compiled form of rows.py and packing.py.


cdef struct Rows:
    Py_ssize_t count
    Py_ssize_t stride
    const double* coefficients
    const double* limits
    double* slack


cdef struct Packing:
    # Each variable's group, or -1, and how many more members each group can take at this node.
    const Py_ssize_t* group_of
    Py_ssize_t groups
    Py_ssize_t* places
    # One knapsack, or NULL, and what is left of it.
    const double* sizes
    double capacity
    # Room for a list of k values for each group and one more, and for k positions.
    double* lists
    Py_ssize_t* ranked


cdef inline void _clear(double* values, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        values[i] = 0


cdef inline Py_ssize_t _keep(double* largest, Py_ssize_t size, double value) noexcept nogil:
    """Put a value into a falling list, whose last one drops out. Return its place, or `size`."""
    cdef Py_ssize_t place = size
    while place and largest[place - 1] < value:
        if place < size:
            largest[place] = largest[place - 1]
        place -= 1
    if place < size:
        largest[place] = value
    return place


cdef inline double _total(const double* values, Py_ssize_t size) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(size):
        total += values[i]
    return total


cdef inline bint take_slack(Rows* rows, const Py_ssize_t* chosen, Py_ssize_t size) noexcept nogil:
    """Set each row's slack, and return whether `chosen` obeys all rows."""
    cdef bint holds = True
    cdef double used
    cdef Py_ssize_t i, row
    for row in range(rows.count):
        used = 0
        for i in range(size):
            used += rows.coefficients[row * rows.stride + chosen[i]]
        rows.slack[row] = rows.limits[row] - used
        holds = holds and rows.slack[row] >= 0
    return holds


cdef inline Py_ssize_t keep_addable(
    const Rows* rows, Py_ssize_t* free, float* weights, Py_ssize_t size, Py_ssize_t room,
    double* work,
) noexcept nogil:
    """Drop the variables that a row keeps out of `room` more choices. Return how many stay."""
    cdef const double* line
    cdef double limit
    cdef Py_ssize_t i, row, kept
    for row in range(rows.count):
        line = rows.coefficients + row * rows.stride
        _clear(work, room - 1)
        for i in range(size):
            _keep(work, room - 1, -line[free[i]])
        limit, kept = rows.slack[row] + _total(work, room - 1), 0
        for i in range(size):
            if line[free[i]] <= limit:
                free[kept], weights[kept] = free[i], weights[i]
                kept += 1
        size = kept
    return size


cdef inline Py_ssize_t fitting(
    const Rows* rows, const Py_ssize_t* free, Py_ssize_t size, Py_ssize_t room, double* work
) noexcept nogil:
    """Bound how many of the free variables, at most `room`, fit into every row."""
    cdef const double* line
    cdef Py_ssize_t i, row
    room = min(room, size)
    for row in range(rows.count):
        line = rows.coefficients + row * rows.stride
        for i in range(room):
            work[i] = -1e300
        for i in range(size):
            _keep(work, room, -line[free[i]])
        while room and -_total(work, room) > rows.slack[row]:
            room -= 1
    return room


cdef inline void choose_knapsack(
    Packing* packing, const Rows* knapsacks, const Py_ssize_t* free, Py_ssize_t size
) noexcept nogil:
    """Take the one that the free variables would overfill most."""
    cdef const double* line
    cdef double load, most = 0
    cdef Py_ssize_t i, row
    packing.sizes = NULL
    for row in range(knapsacks.count):
        line, load = knapsacks.coefficients + row * knapsacks.stride, 0
        for i in range(size):
            load += line[free[i]]
        load /= max(knapsacks.slack[row], 1e-12)
        if load > most:
            most, packing.sizes, packing.capacity = load, line, knapsacks.slack[row]


cdef inline double _priced(
    const Packing* packing, double* terms, const Py_ssize_t* free, Py_ssize_t size,
    Py_ssize_t own, Py_ssize_t count,
) noexcept nogil:
    """Charge the terms for their use of the knapsack, and return the refund.

    Any price of at least 0 gives a bound. This one is where the greedy filling stops.
    """
    cdef double* ratios = packing.lists
    cdef double left = max(packing.capacity - packing.sizes[own], 0.0), used = 0, price = 0
    cdef Py_ssize_t i, j, place
    _clear(ratios, count)
    for j in range(size):
        if terms[j] > ratios[count - 1] * packing.sizes[free[j]] and packing.sizes[free[j]] > 0:
            place = _keep(ratios, count, terms[j] / packing.sizes[free[j]])
            for i in range(count - 1, place, -1):
                packing.ranked[i] = packing.ranked[i - 1]
            if place < count:
                packing.ranked[place] = free[j]
    for i in range(count):
        if ratios[i] == 0:
            break
        used += packing.sizes[packing.ranked[i]]
        if used > left:
            price = ratios[i]
            break
    for j in range(size):
        terms[j] -= price * packing.sizes[free[j]]
    return price * left


cdef inline double packed_sum(
    const Packing* packing, double* terms, const Py_ssize_t* free, Py_ssize_t size,
    Py_ssize_t own, Py_ssize_t count,
) noexcept nogil:
    """Bound the sum of `count` terms, of variables that can be chosen along with `own`."""
    cdef double* largest = packing.lists
    cdef double refund = 0
    cdef Py_ssize_t j, group, places
    if packing.sizes != NULL:
        refund = _priced(packing, terms, free, size, own, count)
    _clear(largest, (packing.groups + 1) * count)
    for j in range(size):
        group = packing.group_of[free[j]]
        if group < 0:
            _keep(largest, count, terms[j])
        else:
            places = packing.places[group] - (group == packing.group_of[own])
            _keep(largest + (group + 1) * count, max(min(places, count), 0), terms[j])
    for j in range(count, (packing.groups + 1) * count):
        _keep(largest, count, largest[j])
    return refund + _total(largest, count)
