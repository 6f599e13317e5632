cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines cimport checks, wide
from matchstore.engines.assignment.algorithm cimport Assignment
from matchstore.engines.assignment.graph cimport Graph
from matchstore.engines.assignment.journal cimport Journal

cdef int ADD, HOLD, JOIN, LEAVE, RELEASE, REMOVE, RENEW, WEIGH, FORBID, ALLOW, INERTIA
cdef int LEFT, RIGHT, NO_VERTEX, SKIPPED
cdef int64_t NO_VALUE, UNIT, LARGEST_CAPACITY, LARGEST_BOUNDS, RADIX, MAX_WEIGHT, WORK_PER_CALL


@cython.final
cdef class Engine:
    cdef Graph graph
    cdef Journal journal
    cdef Assignment assignment
    cdef readonly int64_t sign
    cdef int op, u, v
    cdef int64_t value

    cpdef list update(self, int op, int u, int v, int64_t value)
    @cython.locals(done=int64_t)
    cdef int64_t _apply(self, uint8_t[::1] ops, int[::1] ends, int64_t[::1] values,
                        int[::1] counts) except -1
    cdef int _apply_one(self, int op, int u, int v, int64_t value) except -2 nogil
    cdef inline int _add(self) except -1 nogil
    cdef inline int _weigh(self, int edge) except -1 nogil
    cdef inline int _join_or_leave(self) except -1 nogil
    cdef inline int _forbid_or_allow(self) except -1 nogil
    cdef inline int _set_inertia(self) except -1 nogil
    cdef inline int _change_edge(self) except -1 nogil
    cdef inline bint _is_full_of_holds(self, int v) noexcept nogil

    cpdef bint has_edge(self, int64_t u, int64_t v)
    cdef void _find_all(self, const int[::1] ends, uint8_t[::1] found) noexcept
    cdef list _first_neighbours(self, int v, int count)
    cdef int _checked_vertex(self, int64_t v) except -1
    @cython.locals(found="int[::1]", end=int64_t)
    cdef object _first_edges(self, int[:] counts)
