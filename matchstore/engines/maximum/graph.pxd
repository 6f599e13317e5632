cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.maximum.adjacency cimport Adjacency
from matchstore.engines.table cimport IntTable

cdef int64_t HUB_DEGREE, MAX_SLOTS


@cython.final
cdef class Graph(Adjacency):
    cdef readonly int64_t n, m
    cdef int64_t used
    cdef object blocks
    cdef int[:] limit, is_hub
    cdef int[::1] twin
    cdef IntTable hub_edges

    cdef void reserve(self, int64_t count)
    cdef int degree(self, int v) noexcept nogil
    cdef int find(self, int u, int v) except -2 nogil
    cdef int lookup_cost(self, int u, int v) noexcept nogil
    cdef inline int _scan(self, int u, int v) noexcept nogil
    cdef int add_edge(self, int u, int v) except -1 nogil
    cdef inline void _connect(self, int u, int u_position, int v, int v_position) noexcept nogil
    cdef int remove_edge(self, int u, int position) except -1 nogil
    cdef inline int _drop_slot(self, int v, int position) except -1 nogil

    cdef inline int64_t _grown_size(self, int v) noexcept nogil
    cdef void _relocate(self, int v) noexcept nogil
    cdef int trim(self) except -1
    @cython.locals(total=int64_t)
    cdef int _repack(self) except -1 with gil
    cdef void _allocate(self, int64_t needed)
    cdef inline void _assign_block(self, int v, int degree, int64_t block_size) noexcept nogil

    cdef inline int _update_hub_status(self, int v) except -1 nogil
    cdef int _toggle_hub(self, int v) except -1 nogil
    cdef int _look_up(self, int u, int v) except -2 nogil
    cdef int _index(self, int v, int position) except -1 nogil
    cdef int _unindex(self, int u, int v) except -1 nogil

    cpdef list neighbours(self, int v)
    @cython.locals(i=int64_t)
    cpdef void dump_edges(self, int[::1] edges, int[::1] positions)
    @cython.locals(total=int64_t)
    cpdef void load_edges(self, const int[::1] edges, const int[::1] positions)
    @cython.locals(last_neighbour="int[::1]", previous=int)
    cdef void _count_degrees(self, const int[::1] edges)


cdef int64_t edge_key(int64_t u, int64_t v) noexcept nogil
cdef int64_t block_size_for(int64_t degree) noexcept nogil
