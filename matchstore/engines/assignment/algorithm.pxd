cimport cython
from libc.stdint cimport int64_t

from matchstore.engines cimport wide
from matchstore.engines.assignment.graph cimport Graph
from matchstore.engines.assignment.journal cimport Journal
from matchstore.engines.assignment.prices cimport Prices
from matchstore.engines.assignment.ties cimport Ties
from matchstore.engines.heap cimport Heap
from matchstore.engines.wide cimport Wide

cdef int LEFT


@cython.final
cdef class Assignment:
    cdef Graph graph
    cdef Journal journal
    cdef Prices prices
    cdef Heap by_worth

    cdef int insert(self, int left, int right, int64_t weight) except -1 nogil
    cdef int delete(self, int edge) except -1 nogil
    cdef int weigh(self, int edge, int64_t weight) except -1 nogil
    @cython.locals(at_left=int, at_right=int)
    cdef int hold(self, int edge) except -1 nogil
    cdef int release(self, int edge) except -1 nogil
    cdef int set_side(self, int v, int side) except -1 nogil
    cdef int set_bounds(self, int v, int64_t own) except -1 nogil
    @cython.locals(is_lower=bint)
    cdef int set_inertia(self, int64_t inertia) except -1 nogil

    cdef int unmatch_violating_pairs(self, int u) except -1 nogil
    cdef int undo_ties(self) except -1 with gil
    cdef inline int repair_edge(self, int edge) except -1 nogil
    cdef int repair(self, int left, int right, Wide surviving_gain) except -1 nogil
    cdef inline int excess(self, int v) noexcept nogil
    cdef int sort_pairs(self, int v) except -1 nogil
