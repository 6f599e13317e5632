cimport cython
from libc.stdint cimport int64_t

from matchstore.engines cimport wide
from matchstore.engines.weighted.blossoms cimport Blossoms
from matchstore.engines.weighted.graph cimport Graph
from matchstore.engines.weighted.search cimport Search
from matchstore.engines.wide cimport Wide

cdef int EXCLUDED, NONE, UNLABELLED
cdef int64_t FIRST_BUDGET, NO_BUDGET


@cython.final
cdef class Algorithm:
    cdef Graph graph
    cdef Blossoms blossoms
    cdef Search search
    cdef int[::1] roots
    cdef int64_t roots_count

    cdef int insert(self, int u, int v, int64_t weight) except -1 nogil
    cdef int delete(self, int arc) except -1 nogil
    cdef int weigh(self, int arc, int64_t weight) except -1 nogil
    cdef int exclude(self, int v) except -1 nogil
    cdef int admit(self, int v) except -1 nogil
    cdef bint is_excluded(self, int v) noexcept nogil

    @cython.locals(budget=int64_t)
    cdef int repair(self) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int _cover(self, int arc) except -1 nogil
    cdef inline Wide _less_shared_duals(self, Wide lack, int u, int v) noexcept nogil
    cdef inline int _level(self, int u, int v, Wide lack) except -1 nogil
    cdef inline int _stop_using(self, int arc) except -1 nogil
    cdef int _expose(self, int v) except -1 nogil
    cdef inline int _unmatch(self, int v) except -1 nogil
    cdef inline void _peel(self, int v, Wide step) noexcept nogil
    cdef inline void _peel_fully(self, int v) noexcept nogil
    cdef inline void _raise_group(self, int v, Wide rise) noexcept nogil
    cdef inline Wide _price(self, int v) noexcept nogil
    cdef inline bint _is_free(self, int v) noexcept nogil
    cdef inline int _push_root(self, int v) except -1 nogil
    cdef inline int _pop_root(self, int other_than) noexcept nogil
    cdef int _grow_roots(self) except -1 with gil
