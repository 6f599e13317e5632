cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from matchstore.engines.table cimport prefetch

cdef uint64_t MASK64, MIX
cdef int64_t MAX_EDGES


@cython.final
cdef class EdgeTable:
    cdef int64_t count, allocated, used
    cdef int free_list
    cdef int[::1] ends, slots, chain, buckets
    cdef uint8_t[::1] tag

    cdef int find(self, int left, int right) noexcept nogil
    cdef void prefetch_bucket(self, int left, int right) noexcept nogil
    cdef void prefetch_chain(self, int left, int right) noexcept nogil
    cdef int add(self, int left, int right) except -1 nogil
    cdef void remove(self, int edge) noexcept nogil
    cdef int left(self, int edge) noexcept nogil
    cdef int right(self, int edge) noexcept nogil
    @cython.locals(mixed=uint64_t)
    cdef inline int64_t _bucket(self, uint64_t left, uint64_t right) noexcept nogil
    cdef inline void _link(self, int edge) noexcept nogil
    cdef int _grow(self) except -1 with gil
