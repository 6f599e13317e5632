cimport cython

from matchstore.engines cimport wide
from matchstore.engines.assignment.graph cimport Graph
from matchstore.engines.assignment.journal cimport Journal
from matchstore.engines.assignment.prices cimport Prices

cdef int LEFT


@cython.final
cdef class Ties:
    cdef Graph graph
    cdef Journal journal
    cdef Prices prices
    cdef dict arcs

    @cython.locals(start=int)
    cdef int undo(self) except -1
    cdef int _walk(self, int start, bint may_end) except -2
    cdef int _undo_from(self, Py_ssize_t depth, list path) except -1
    cdef bint _is_indifferent(self, int v, bint adds) noexcept
    cdef int _other_end(self, int edge, int v) noexcept
