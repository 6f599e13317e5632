cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from matchstore.engines.table cimport IntTable, lowest_bit

cdef uint64_t ONE
cdef int64_t FREE, HUB_DEGREE, MAX_SLOTS


@cython.final
cdef class Graph:
    cdef readonly int64_t n, m, work
    cdef int64_t used
    cdef object records
    cdef IntTable hub_edges
    cdef readonly int[:] start, degree, block_size, owned, free_count, mate, former_mate
    cdef readonly uint8_t[:] level, is_hub, is_touched, is_queued
    cdef int[::1] neighbour, twin
    cdef uint64_t[::1] owns, free, free_words

    cdef int add_vertex(self) except -1 nogil
    cdef int reserve_vertices(self, int64_t count) except -1 with gil

    cdef int find(self, int u, int v) noexcept nogil
    cdef int neighbour_at(self, int v, int position) noexcept nogil
    cdef int add_edge(self, int owner, int other) except -1 nogil
    cdef void connect(self, int owner, int owner_slot, int other, int other_slot) noexcept nogil
    cdef int remove_edge(self, int u, int slot) except -1 nogil

    cdef bint owns_at(self, int v, int position) noexcept nogil
    cdef inline uint64_t owns_slot(self, int slot) noexcept nogil
    cdef void take_ownership(self, int u) noexcept nogil
    cdef void transfer_ownership_to(self, int u) noexcept nogil
    cdef void transfer_ownership_from(self, int u) noexcept nogil

    cdef void insert_to_f_list(self, int u) noexcept nogil
    cdef void delete_from_f_list(self, int u) noexcept nogil
    cdef int get_free(self, int v, int other_than) noexcept nogil
    cdef int neighbour_on_3_aug_path(self, int u) noexcept nogil
    cdef inline bint is_free_slot(self, int slot) noexcept nogil
    cdef inline void set_free(self, int v, int slot) noexcept nogil
    cdef inline void _set_free_bits(self, int slot, uint64_t bits) noexcept nogil
    cdef inline void _clear_free(self, int v, int slot) noexcept nogil
    cdef int _next_free(self, int slot) noexcept nogil

    cdef inline int _begin_scan(self, int v) noexcept nogil
    cdef inline int _scan(self, int u, int v) noexcept nogil
    cdef inline void _transfer_edge(self, int slot, int old_owner, int new_owner) noexcept nogil
    cdef inline int _drop_slot(self, int v, int slot) except -1 nogil
    cdef inline void _move_slot(self, int v, int source, int target) noexcept nogil
    cdef int _grow_blocks(self, int u, int v) except -1 nogil
    cdef inline int64_t _grown_size(self, int v) noexcept nogil
    cdef void _relocate(self, int v) noexcept nogil
    cdef int trim(self) except -1
    @cython.locals(slot=int64_t, end=int64_t, count=int64_t)
    cdef int repack(self) except -1 with gil
    @cython.locals(shift="int[::1]", total=int64_t)
    cdef int[::1] allocate_blocks(self)
    cdef void _allocate_slots(self, int64_t needed)

    cdef inline int update_hub_status(self, int v) except -1 nogil
    cdef int _promote(self, int v) except -1 nogil
    cdef int _demote(self, int v) except -1 nogil
    cdef inline int _index_edge(self, int v, int slot) except -1 nogil

    cpdef list neighbours(self, int v)
    cpdef void find_all(self, const int[::1] ends, uint8_t[::1] found)


cdef int64_t edge_key(int64_t u, int64_t v) noexcept nogil
cdef int64_t block_size_for(int64_t degree) noexcept nogil
