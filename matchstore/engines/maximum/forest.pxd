cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.maximum.adjacency cimport Adjacency
from matchstore.engines.table cimport prefetch

cdef int UNSEEN, EVEN, ODD, BY_NOBODY, BY_OWN_TREE, BY_ANY_TREE, NONE, UNTOUCHED

cdef struct KeyRecord:
    int mate, root, parent, base, near, far, after, before


@cython.final
cdef class Forest:
    cdef Adjacency graph
    cdef bint is_live
    cdef readonly object nodes
    cdef KeyRecord[::1] at
    cdef readonly uint8_t[::1] label, wanted
    cdef uint8_t[::1] is_queued, is_visited, ends_bridge
    cdef int[::1] queue, stack, touched, former_mate
    cdef readonly int64_t[::1] made_at
    cdef int64_t work, clock, head, tail, touched_count
    cdef readonly int sleeper

    cpdef void reserve(self, int64_t count)
    cpdef void search(self, int n)
    cdef void plant(self, int v) noexcept nogil
    cdef bint scan(self, int u) noexcept nogil
    cdef bint follow(self, int u, int v) noexcept nogil
    cdef void reattach(self, int v) noexcept nogil
    cdef inline void grow(self, int u, int v) noexcept nogil
    cdef inline void join(self, int v, int parent, int root, int label) noexcept nogil

    cdef int find(self, int v) noexcept nogil
    cdef int shrink(self, int u, int v) noexcept nogil
    @cython.locals(count=int64_t)
    cdef int common_base(self, int u, int v) noexcept nogil
    cdef inline void absorb(self, int u, int v, int base) noexcept nogil

    cdef void augment(self, int u, int v) noexcept nogil
    @cython.locals(depth=int64_t)
    cdef void rematch(self, int u, int v) noexcept nogil
    cdef void set_mate(self, int u, int v) noexcept nogil
    cdef void forget_changes(self) noexcept nogil

    cdef void dissolve(self, int v) noexcept nogil
    cdef void prune(self, int top) noexcept nogil
    cdef void cut(self, int odd) noexcept nogil
    cdef inline void drop(self, int v, int takers) noexcept nogil
    cdef inline void chain(self, int first, int second) noexcept nogil

    cdef void enqueue(self, int v) noexcept nogil
    cdef int dequeue(self) noexcept nogil
    cdef inline void look_ahead(self) noexcept nogil
    cdef int64_t behind(self, int64_t place) noexcept nogil
