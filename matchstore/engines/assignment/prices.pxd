cimport cython
from libc.stdint cimport int64_t

from matchstore.engines cimport wide
from matchstore.engines.assignment.graph cimport Graph
from matchstore.engines.assignment.journal cimport Journal
from matchstore.engines.heap cimport Heap
from matchstore.engines.wide cimport Wide

cdef int64_t INFINITE_HIGH, REQUIRED_HIGH


@cython.final
cdef class Prices:
    cdef Graph graph
    cdef Journal journal
    cdef Heap heap
    cdef int[::1] reached, settled
    cdef int64_t reached_count, settled_count
    cdef Wide radius, bound
    cdef int end

    cdef Wide price(self, int v) noexcept nogil
    cdef inline Wide floor(self, int v) noexcept nogil
    cdef inline Wide ceiling(self, int v) noexcept nogil
    cdef inline Wide slack(self, int edge) noexcept nogil
    cdef bint edge_violates(self, int edge) noexcept nogil
    cdef bint vertex_violates(self, int v) noexcept nogil
    @cython.locals(root_adds=bint)
    cdef int repair(self, int root) except -1 nogil

    @cython.locals(scanned=int64_t)
    cdef int dijkstra(self, int root, bint root_adds) except -1 nogil
    cdef inline int scan_unmatched_edges(self, int u) except -1 nogil
    cdef inline int scan_matched_edges(self, int u) except -1 nogil
    cdef int relax(self, int v, Wide distance, int slot, bint adds) except -1 nogil
    cdef inline bint settle_nearest(self) noexcept nogil
    cdef void reprice(self, int root, bint root_adds) noexcept nogil
    cdef int augment(self, int root) except -1 nogil

    cdef inline Wide _distance(self, int v) noexcept nogil
    cdef inline bint _improves(self, int v, Wide distance) noexcept nogil
    cdef inline void _reach(self, int v, Wide distance) noexcept nogil
    cdef inline void _settle(self, int v) noexcept nogil
    cdef int _resize_lists(self) except -1 with gil
