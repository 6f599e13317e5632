cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.maximum.adjacency cimport Adjacency
from matchstore.engines.table cimport prefetch

cdef int UNLABELLED, EVEN, ODD, FROM_NOWHERE, FROM_OWN_TREE, FROM_ANY_TREE, NONE, UNTOUCHED

cdef struct NodeRecord:
    int mate, root, parent, base, bridge_near, bridge_far, next, previous


@cython.final
cdef class Forest:
    cdef Adjacency graph
    cdef bint is_dynamic
    cdef readonly object nodes
    cdef NodeRecord[::1] node
    cdef readonly uint8_t[::1] label, reachable
    cdef uint8_t[::1] is_queued, is_visited, is_bridge_end
    cdef int[::1] queue, stack, touched, former_mate
    cdef readonly int64_t[::1] even_since
    cdef int64_t work, step_count, head, tail, touched_count
    cdef readonly int deferred

    cpdef void reserve(self, int64_t count)
    cpdef void search(self, int n)
    cdef void make_root(self, int v) noexcept nogil
    cdef bint scan(self, int u) noexcept nogil
    cdef bint examine_edge(self, int u, int v) noexcept nogil
    cdef void reattach(self, int v) noexcept nogil
    cdef inline void grow(self, int u, int v) noexcept nogil
    cdef inline void attach(self, int v, int parent, int root, int label) noexcept nogil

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
    cdef inline void unlabel(self, int v, int requeue_from) noexcept nogil
    cdef inline void link(self, int first, int second) noexcept nogil

    cdef void enqueue(self, int v) noexcept nogil
    cdef int dequeue(self) noexcept nogil
    cdef inline void prefetch_queue(self) noexcept nogil
    cdef int64_t next_position(self, int64_t position) noexcept nogil
