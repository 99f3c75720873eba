"""The search of search.py, compiled."""

import numpy as np

cimport cython

from scipplugin.pca import schur

include "_schur.pxi"

cdef Py_ssize_t CHILDREN_WORK = schur.CHILDREN_WORK


@cython.final
cdef class Tree:
    """The depth-first search below one node.

    Level d holds a node with d chosen variables. Once it is tested, each of its first `peeled`
    free variables is a child with the earlier ones off, and the others are a last child unless
    they passed.
    """

    cdef EigenvalueTest test
    cdef Py_ssize_t[:, ::1] free
    cdef float[:, ::1] weights
    cdef unsigned char[:, ::1] is_open
    cdef Py_ssize_t[::1] chosen, size, peeled, following
    cdef Py_ssize_t top, depth
    cdef readonly long long nodes

    def __init__(self, matrix, k, rows, packing):
        n = len(matrix)
        self.test = EigenvalueTest(matrix, k, rows, packing)
        self.free = np.zeros((k + 1, n), np.intp)
        self.weights = np.zeros((k + 1, n), np.float32)
        self.is_open = np.zeros((k + 1, n + 1), np.uint8)
        self.chosen, self.size, self.peeled, self.following = np.zeros((4, k + 1), np.intp)

    def start(self, chosen, free):
        if len(chosen) > self.test.k:
            raise ValueError("more variables are chosen than a support can hold")
        self.top = self.depth = len(chosen)
        self.size[self.depth], self.test.work = len(free), 0
        np.asarray(self.chosen)[: len(chosen)] = chosen
        np.asarray(self.free)[self.depth, : len(free)] = free
        self.weights[self.depth, :] = 1

    def passes(self, double threshold):
        cdef bint passed
        with nogil:
            passed = not self._enter()
            if not passed and self.test.has_headroom(threshold) and self.test.overflowing() < 0:
                passed = True
                if self.test.room > 1:
                    self.test.couple()
                    self.test.peel(0, &passed)
        return passed

    def advance(self, double threshold, long long work):
        cdef bint is_reached
        with nogil:
            while True:
                is_reached = not self._branch(threshold)
                if is_reached or not self._next() or self.test.work >= work:
                    break
        return is_reached

    def current(self):
        return None if self.depth < self.top else self._subtree(self.depth, 0)

    def waiting(self):
        return [
            self._subtree(depth, self.following[depth])
            for depth in range(self.top, self.depth)
            if self._has_child(depth)
        ]

    cdef _subtree(self, Py_ssize_t depth, Py_ssize_t first):
        chosen, free = np.asarray(self.chosen), np.asarray(self.free)
        return chosen[:depth].copy(), free[depth, first : self.size[depth]].copy()

    cdef bint _enter(self) noexcept nogil:
        cdef Py_ssize_t depth = self.depth
        cdef bint is_feasible = self.test.enter(
            &self.chosen[0], depth, &self.free[depth, 0], &self.weights[depth, 0], self.size[depth]
        )
        self.size[depth] = self.test.size
        return is_feasible

    cdef bint _branch(self, double threshold) noexcept nogil:
        """Find the current node's children. Return False if its chosen reach the threshold."""
        cdef Py_ssize_t depth = self.depth, n, i, count
        cdef unsigned char* is_open = &self.is_open[depth, 0]
        cdef bint is_closed = True
        self.peeled[depth] = self.following[depth] = is_open[0] = 0
        if not self._enter():
            return True
        if not self.test.has_headroom(threshold):
            return False
        i, n = self.test.overflowing(), self.test.size
        if i >= 0:
            self.test.move_up(0, i, False)
            self.peeled[depth] = is_open[0] = is_open[1] = 1
            self.nodes += 2
        elif self.test.room > 1:
            self.test.couple()
            count = self.peeled[depth] = self.test.peel(1 + CHILDREN_WORK // (n * n), &is_closed)
            for i in range(count):
                is_open[i] = not self.test.screens_out(i)
            is_open[count] = not is_closed
            self.nodes += count
        return True

    cdef bint _has_child(self, Py_ssize_t depth) noexcept nogil:
        """Pass over the children that are settled."""
        while self.following[depth] <= self.peeled[depth]:
            if self.is_open[depth, self.following[depth]]:
                return True
            self.following[depth] += 1
        return False

    cdef bint _next(self) noexcept nogil:
        """Make the next open child the current node, if there is one."""
        cdef Py_ssize_t parent, first, i
        while not self._has_child(self.depth):
            self.depth -= 1
            if self.depth < self.top:
                return False
        parent = self.depth
        first = self.following[parent]
        self.following[parent] += 1
        # The last child chooses nothing, and takes its parent's place.
        if first < self.peeled[parent]:
            self.chosen[parent] = self.free[parent, first]
            self.depth += 1
            first += 1
        self.size[self.depth] = self.size[parent] - first
        for i in range(self.size[self.depth]):
            self.free[self.depth, i] = self.free[parent, first + i]
            self.weights[self.depth, i] = self.weights[parent, first + i]
        return True
