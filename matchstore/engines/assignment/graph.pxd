cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from matchstore.engines cimport wide
from matchstore.engines.edges cimport EdgeTable
from matchstore.engines.table cimport prefetch
from matchstore.engines.wide cimport Wide

cdef int64_t LEFT, NO_SIDE, NO_VALUE, NO_CAPACITY, RADIX, REQUIRED_HIGH


@cython.final
cdef class Graph:
    cdef int64_t n, size, work, used, inertia, minimum_count
    cdef int left_capacity, right_capacity, left_minimum, right_minimum
    cdef Wide bonus, total_weight
    cdef EdgeTable edges
    cdef object records
    cdef int[:] start, degree, block_size, held, matched, capacity, parent
    cdef uint8_t[:] side, is_reached
    cdef int64_t[:] price_high, distance_high
    cdef uint64_t[:] price_low, distance_low
    cdef int64_t[::1] own_bounds, weight
    cdef int[::1] minimum, neighbour, half

    cdef int add_vertex(self) except -1 nogil
    cdef int reserve_vertices(self, int64_t count) except -1 with gil
    cdef void set_side(self, int v, int side) noexcept nogil
    cdef void set_bounds(self, int v, int64_t own) noexcept nogil
    cdef int capacity_with(self, int v, int64_t own) noexcept nogil
    cdef inline int _minimum_with(self, int v, int64_t own) noexcept nogil

    cdef int find(self, int64_t u, int64_t v) noexcept nogil
    cdef int add_edge(self, int left, int right, int64_t weight) except -1 nogil
    cdef void connect(self, int edge, int left_position, int right_position,
                      int64_t weight) noexcept nogil
    cdef void remove_edge(self, int edge) noexcept nogil
    cdef int edge_at(self, int slot) noexcept nogil
    cdef int vertex_at(self, int slot) noexcept nogil
    cdef int position(self, int edge, bint at_right) noexcept nogil
    cdef int64_t weight_of(self, int edge) noexcept nogil
    cdef Wide gain(self, int edge) noexcept nogil
    cdef void set_weight(self, int edge, int64_t weight) noexcept nogil

    cdef bint is_pair(self, int edge) noexcept nogil
    cdef bint is_held(self, int edge) noexcept nogil
    @cython.locals(high=int64_t)
    cdef Wide worth(self, int v, int slot) noexcept nogil
    cdef Wide flip(self, int edge) noexcept nogil
    cdef void restore_weight(self, int edge) noexcept nogil
    cdef inline void _shift_weight(self, int edge, int64_t change) noexcept nogil
    cdef void count_pair(self, int edge) noexcept nogil
    cdef void hold(self, int edge) noexcept nogil
    cdef void release(self, int edge) noexcept nogil
    cdef int cheapest_slot(self, int v) noexcept nogil

    cdef void prefetch_block(self, int v) noexcept nogil
    cdef void prefetch_neighbours(self, int v) noexcept nogil

    cdef inline int _left(self, int edge) noexcept nogil
    cdef inline int _right(self, int edge) noexcept nogil
    cdef inline void _put(self, int slot, int half, int neighbour, int64_t weight) noexcept nogil
    cdef inline void _move(self, int source, int target) noexcept nogil
    cdef inline void _swap_to(self, int half, int position) noexcept nogil
    cdef inline int64_t _grown_size(self, int v) noexcept nogil
    cdef void _relocate(self, int v) noexcept nogil
    cdef int trim(self) except -1
    @cython.locals(starts="int[::1]", old=int)
    cdef int _repack(self) except -1 with gil
    @cython.locals(needed=int64_t, size=int64_t)
    cdef int allocate_blocks(self) except -1


cdef int64_t block_size_for(int64_t degree) noexcept
