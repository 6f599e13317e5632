cimport cython
from libc.stdint cimport int64_t, uint8_t

cdef int64_t UNSEEN, EVEN, ODD


@cython.final
cdef class Forest:
    cdef int64_t n, visit, head, tail
    cdef int[::1] mate, start, neighbour, root, next_in_tree, parent, bridge, base, queue, stack
    cdef uint8_t[::1] label, is_queued
    cdef int64_t[::1] visited

    cpdef void link(self, const int[::1] ends)
    cpdef void search(self)
    cdef void scan(self, int u) noexcept
    cdef void reattach(self, int v) noexcept
    cdef inline void grow(self, int u, int v) noexcept
    cdef inline void join(self, int v, int root, int label) noexcept
    cdef void dissolve(self, int v) noexcept
    cdef inline int find(self, int v) noexcept
    cdef int common_base(self, int u, int v) noexcept
    cdef void shrink(self, int u, int v, int base) noexcept
    cdef void rematch(self, int u, int v) noexcept
    cdef inline void enqueue(self, int v) noexcept
