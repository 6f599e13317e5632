cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class Changes:
    cdef int[::1] cells
    cdef int64_t count

    @cython.locals(end=int64_t)
    cdef int append(self, bint made, int u, int v) except -1 nogil
    @cython.locals(i=int64_t)
    cdef list as_list(self)
    cdef object take(self)
    cdef int _grow(self) except -1 with gil
