cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines cimport wide
from matchstore.engines.weighted.blossoms cimport Blossoms
from matchstore.engines.weighted.graph cimport Graph
from matchstore.engines.changes cimport Changes
from matchstore.engines.wide cimport Wide

cdef int DUMMIES, EXCLUDED, NONE, UNSEEN, STAYS, MOVES


@cython.final
cdef class ReportedMatching:
    cdef Graph graph
    cdef Blossoms blossoms
    cdef int[::1] mate, seen
    cdef Changes changes
    cdef uint8_t[::1] verdict
    cdef int64_t size, seen_count
    cdef Wide total_weight

    cdef void reserve(self, int64_t count)
    cdef int match(self, int arc) except -1 nogil
    cdef int unmatch(self, int v) except -1 nogil
    cdef void touch(self, int arc) noexcept nogil
    cdef void prepare_weight(self, int arc, int64_t weight) noexcept nogil
    cdef int follow(self) except -1 nogil
    @cython.locals(i=int64_t)
    cdef inline void _judge_component(self, int v) noexcept nogil
    cdef inline void _visit(self, int v) noexcept nogil
    cdef inline int _inner_mate(self, int v) noexcept nogil
    cdef inline int _record(self, bint made, int arc) except -1 nogil
    cdef void renumber_arcs(self, const int[::1] renumbered) noexcept
