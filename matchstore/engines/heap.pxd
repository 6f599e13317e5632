cimport cython
from libc.stdint cimport int64_t, uint64_t

from matchstore.engines cimport wide
from matchstore.engines.wide cimport Wide


@cython.final
cdef class Heap:
    cdef int64_t count, steps
    cdef int64_t[::1] high
    cdef uint64_t[::1] low
    cdef int[::1] vertices

    cdef void clear(self) noexcept nogil
    cdef Wide min_key(self) noexcept nogil
    cdef int push(self, Wide key, int v) except -1 nogil
    @cython.locals(hole=int64_t, child=int64_t)
    cdef int pop(self) noexcept nogil
    cdef inline void _sift_up(self, int64_t hole, Wide key, int v) noexcept nogil
    cdef inline Wide _key(self, int64_t position) noexcept nogil
    cdef inline void _put(self, int64_t position, Wide key, int v) noexcept nogil
    cdef int _grow(self) except -1 with gil
