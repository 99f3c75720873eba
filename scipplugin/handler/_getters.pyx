"""Calls one of SCIP's getters for each of many objects, without Python's cost for a call."""

from libc.string cimport memcpy

ctypedef fused number:
    int
    double
    Py_ssize_t

ctypedef int (*int_of_one)(void*) noexcept nogil
ctypedef int (*int_of_two)(void*, void*) noexcept nogil
ctypedef double (*real_of_one)(void*) noexcept nogil
ctypedef double (*real_of_two)(void*, void*) noexcept nogil
ctypedef void* (*pointer_of_one)(void*) noexcept nogil
ctypedef void* (*pointer_of_two)(void*, void*) noexcept nogil


def each(size_t function, size_t scip, const Py_ssize_t[::1] items, number[::1] out):
    cdef Py_ssize_t i
    cdef void* first = <void*>scip
    cdef void* item
    with nogil:
        for i in range(items.shape[0]):
            item = <void*>items[i]
            if number is int:
                if scip:
                    out[i] = (<int_of_two>function)(first, item)
                else:
                    out[i] = (<int_of_one>function)(item)
            elif number is double:
                if scip:
                    out[i] = (<real_of_two>function)(first, item)
                else:
                    out[i] = (<real_of_one>function)(item)
            elif scip:
                out[i] = <Py_ssize_t>(<pointer_of_two>function)(first, item)
            else:
                out[i] = <Py_ssize_t>(<pointer_of_one>function)(item)


def join(const Py_ssize_t[::1] starts, const Py_ssize_t[::1] sizes, unsigned char[::1] out):
    cdef Py_ssize_t i, filled = 0
    with nogil:
        for i in range(starts.shape[0]):
            if sizes[i]:
                memcpy(&out[filled], <void*>starts[i], sizes[i])
                filled += sizes[i]
