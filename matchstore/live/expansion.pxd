cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.expiry cimport Window

cdef int REMOVE, ADD, RENEW
cdef int64_t NO_TIME, EXPIRY


@cython.final
cdef class Expansion:
    cdef Window window
    cdef bint bipartite
    cdef const uint8_t[::1] ops
    cdef const int[::1] ids
    cdef const int64_t[::1] times
    cdef readonly int64_t done

    @cython.locals(count=int64_t, row=int64_t, time=int64_t, due=int64_t, key=int64_t, op=int,
                   u=int64_t, v=int64_t)
    cdef int64_t _fill(self, uint8_t[::1] ops, int[::1] ends, int64_t[::1] times,
                       int64_t[::1] rows, int64_t[::1] earlier_dues, is_held) except -1
