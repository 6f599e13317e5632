cimport cython
from libc.stdint cimport int8_t, int64_t, uint8_t

from matchstore.engines cimport wide
from matchstore.engines.weighted.graph cimport Graph
from matchstore.engines.wide cimport Wide

cdef int NONE


@cython.final
cdef class Blossoms:
    cdef Graph graph
    cdef int room
    cdef int64_t touched_count, leaves_count
    cdef int[::1] mate, group, top, touched, leaves, stack
    cdef int[::1] parent, next, cycle_arc, index, base, base_child, size, leader
    cdef Wide[::1] relative_price, group_price, duals
    cdef int8_t[::1] label
    cdef uint8_t[::1] is_touched

    cdef void reserve(self, int count)
    cdef object _grown_nodes(self, array, int64_t count)
    cdef int[::1] _renumbered(self, int[::1] nodes, int count)
    cdef void add_vertex(self, int v) noexcept nogil

    cdef int outermost(self, int v) noexcept nogil
    cdef Wide price(self, int v) noexcept nogil
    cdef Wide dual(self, int blossom) noexcept nogil
    cdef bint is_cycle_edge(self, int arc) noexcept nogil
    cdef int first_child(self, int blossom) noexcept nogil
    cdef int smallest_common(self, int u, int v) noexcept nogil

    cdef void set_mate(self, int v, int arc) noexcept nogil
    cdef void touch(self, int v) noexcept nogil
    @cython.locals(depth=int)
    cdef void rebase(self, int node, int v) noexcept nogil
    @cython.locals(steps=int)
    cdef bint is_odd_distance(self, int first, int second) noexcept nogil
    cdef inline int _rotate(self, int blossom, int new_base_child, int depth) noexcept nogil

    @cython.locals(blossom=int, index=int)
    cdef int shrink(self, int first) noexcept nogil
    cdef void expand(self, int blossom) noexcept nogil
    @cython.locals(depth=int)
    cdef void expand_while_zero(self, int node) noexcept nogil
    cdef inline void _regroup(self, int root, int group, Wide shift) noexcept nogil
    cdef void renumber_arcs(self, const int[::1] renumbered) noexcept
