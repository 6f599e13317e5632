cimport cython
from libc.stdint cimport int64_t

from matchstore.engines.assignment cimport wide
from matchstore.engines.assignment.graph cimport Graph
from matchstore.engines.assignment.journal cimport Journal
from matchstore.engines.assignment.prices cimport Prices
from matchstore.engines.assignment.wide cimport Wide


@cython.final
cdef class Assignment:
    cdef Graph graph
    cdef Journal journal
    cdef Prices prices

    cdef int insert(self, int left, int right, int64_t weight) except -1 nogil
    cdef int delete(self, int edge) except -1 nogil
    cdef int weigh(self, int edge, int64_t weight) except -1 nogil
    cdef int hold(self, int edge) except -1 nogil
    cdef int release(self, int edge) except -1 nogil
    cdef int set_capacity(self, int v, int64_t own) except -1 nogil

    cdef inline int repair_edge(self, int edge) except -1 nogil
    cdef int repair(self, int left, int right, Wide surviving_gain) except -1 nogil
    cdef inline int displaced_at(self, int v) noexcept nogil
