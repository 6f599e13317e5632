cimport cython
from libc.stdint cimport int64_t

from matchstore.engines cimport wide
from matchstore.engines.edges cimport EdgeTable
from matchstore.engines.wide cimport Wide

cdef int NONE


@cython.final
cdef class Graph:
    cdef int n
    cdef int64_t work, used
    cdef Wide bonus
    cdef EdgeTable edges
    cdef int[::1] start, degree, block_size, neighbour, arc
    cdef int64_t[::1] weight

    cdef void reserve(self, int64_t count)

    cdef int find(self, int u, int v) noexcept nogil
    cdef int add_edge(self, int u, int v, int64_t weight) except -1 nogil
    @cython.locals(arc=int)
    cdef int connect(self, int u, int u_position, int v, int v_position,
                     int64_t weight) except -1 nogil
    cdef void remove_edge(self, int edge) noexcept nogil
    cdef int position(self, int arc) noexcept nogil
    cdef int64_t weight_of(self, int arc) noexcept nogil
    cdef Wide gain(self, int arc) noexcept nogil
    cdef void set_weight(self, int arc, int64_t weight) noexcept nogil

    cdef inline void _put(self, int slot, int arc, int neighbour, int64_t weight) noexcept nogil
    cdef inline void _move(self, int source, int target) noexcept nogil
    cdef inline int64_t _grown_size(self, int v) noexcept nogil
    cdef inline void _relocate(self, int v) noexcept nogil
    cdef bint is_mostly_unused(self) noexcept
    @cython.locals(renumbered="int[::1]")
    cdef object compact(self)
    @cython.locals(starts="int[::1]", old=int)
    cdef int _repack(self) except -1 with gil
    @cython.locals(needed=int64_t, size=int64_t)
    cdef int allocate_blocks(self) except -1


cdef int64_t _block_size_for(int64_t degree) noexcept
