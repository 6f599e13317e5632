cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines cimport checks, wide
from matchstore.engines.weighted.algorithm cimport Algorithm
from matchstore.engines.weighted.blossoms cimport Blossoms
from matchstore.engines.weighted.dummies cimport Dummies
from matchstore.engines.weighted.graph cimport Graph
from matchstore.engines.weighted.reported cimport ReportedMatching

cdef int ADD, ALLOW, FORBID, HOLD, JOIN, LEAVE, RELEASE, REMOVE, RENEW, WEIGH
cdef int DUMMIES, EXCLUDED, NONE, SKIPPED
cdef int64_t NO_VALUE, UNIT, MAX_VERTICES, WORK_PER_CALL


@cython.final
cdef class Engine:
    cdef Graph graph
    cdef Blossoms blossoms
    cdef Algorithm algorithm
    cdef Dummies dummies
    cdef ReportedMatching reported
    cdef readonly int64_t scale
    cdef int op
    cdef int64_t value

    cpdef list update(self, int op, int u, int v, int64_t value)
    @cython.locals(done=int64_t)
    cdef int64_t _apply(self, uint8_t[::1] ops, const int[::1] ends, int64_t[::1] values,
                        int[::1] counts) except -1
    cdef int _apply_one(self, int op, int u, int v, int64_t value) except -2 nogil
    @cython.locals(lower=int, higher=int)
    cdef inline int _add(self, int u, int v) except -1 nogil
    cdef inline int _join_or_leave(self, int u, int v, int64_t value) except -1 nogil
    cdef inline int _forbid_or_allow(self, int u, int v) except -1 nogil
    cdef inline int _change_edge(self, int arc) except -1 nogil
    cdef int _weigh(self, int arc) except -1 nogil
    cdef inline int _remove(self, int arc) except -1 nogil
    @cython.locals(is_new_pair=bint, half=int)
    cdef int _hold(self, int arc) except -1 nogil
    cdef int _release(self, int arc) except -1 nogil
    cdef inline int _repair(self) except -1 nogil
    cdef inline bint _is_held(self, int arc) noexcept nogil

    cdef inline bint _is_vertex(self, int64_t v) noexcept nogil
    cdef inline int _find(self, int64_t u, int64_t v) noexcept nogil
    cdef inline int _extend_to(self, int last) except -1 nogil
    cdef int _reserve(self, int64_t count) except -1 with gil
    cdef inline int _trim(self) except -1

    cpdef bint has_edge(self, int64_t u, int64_t v)
    cpdef list neighbours(self, int64_t v)
    cpdef list mates_of(self, int64_t v)
    cpdef list holds_of(self, int64_t v)
    @cython.locals(found="int[::1]", end=int64_t, u=int)
    cpdef pairs(self)
    cdef void _find_all(self, const int[::1] ends, uint8_t[::1] found) noexcept
