cimport cython
from libc.stdint cimport int64_t

from matchstore.engines.maximum.algorithm cimport Algorithm as MaximumMatching
from matchstore.engines.weighted.algorithm cimport Algorithm
from matchstore.engines.weighted.graph cimport Graph

cdef int DUMMIES
cdef int64_t DUMMY_WEIGHT, MOST_CREDIT


@cython.final
cdef class Dummies:
    cdef Graph graph
    cdef Algorithm algorithm
    cdef MaximumMatching maximum
    cdef bint has_maximum
    cdef int pool, joined, enabled
    cdef int64_t credit

    cdef int follow_insert(self, int u, int v) except -1 nogil
    cdef int follow_delete(self, int u, int v) except -1 nogil
    cdef int follow_hold(self, int u, int v) except -1 nogil
    cdef int follow_release(self, int u, int v) except -1 nogil
    cdef int most_allowed(self) noexcept nogil
    cdef int repair(self, int64_t pairs) except -1 nogil
    cdef int _join_next(self) except -1 nogil
    cdef inline int _enter_pool(self, int v) except -1 nogil
    cdef inline int _leave_pool(self, int v) except -1 nogil
    cdef inline int _finish_maximum(self) except -1 nogil
