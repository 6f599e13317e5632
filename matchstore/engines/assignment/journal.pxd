cimport cython
from libc.stdint cimport int64_t

from matchstore.engines cimport wide
from matchstore.engines.assignment.graph cimport Graph
from matchstore.engines.changes cimport Changes
from matchstore.engines.wide cimport Wide

cdef int WAS_UNMATCHED, WAS_MATCHED


@cython.final
cdef class Journal:
    cdef Graph graph
    cdef int[::1] flipped
    cdef Changes changes
    cdef int64_t flipped_count
    cdef Wide gain

    cdef int flip(self, int edge) except -1 nogil
    cdef void undo(self) noexcept nogil
    cdef int end_event(self) except -1 nogil
    cdef int record(self, bint made, int edge) except -1 nogil
    cdef inline bint has_changed(self, int edge) noexcept nogil
    cdef int _grow_flipped(self) except -1 with gil
