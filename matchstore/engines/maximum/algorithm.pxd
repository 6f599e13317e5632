cimport cython
from libc.stdint cimport int64_t

from matchstore.engines.maximum.forest cimport Forest
from matchstore.engines.maximum.graph cimport Graph

cdef int UNLABELLED, EVEN, ODD, HELD, FROM_NOWHERE, FROM_ANY_TREE, NONE


cdef class Algorithm:
    cdef readonly Graph graph
    cdef readonly Forest forest
    cdef readonly int64_t size
    cdef public int64_t scan_budget

    cdef int add_vertex(self) except -1 nogil
    cdef int _grow_arrays(self) except -1 with gil

    cdef int insert(self, int u, int v) except -1 nogil
    cdef int delete(self, int u, int v) except -1 nogil
    cdef int hold(self, int u, int v) except -1 nogil
    cdef bint release(self, int u, int v) noexcept nogil
    cdef bint is_held(self, int u, int v) noexcept nogil

    cdef inline void break_pair(self, int v) noexcept nogil
    cdef inline void detach_edge(self, int u, int v) noexcept nogil
    cdef inline void detach(self, int v) noexcept nogil
    cdef inline void expand_blossom(self, int v) noexcept nogil
    cdef inline void unpair(self, int u) noexcept nogil
    cdef inline void set_free(self, int v) noexcept nogil
    cdef inline void queue_for_reattach(self, int v) noexcept nogil

    @cython.locals(budget=int64_t, remaining=int64_t)
    cdef void run_search(self) noexcept nogil
    cdef inline void resume_or_defer(self) noexcept nogil
    cdef inline bint one_tree_is_growing(self) noexcept nogil
    cdef inline int base_above_queue(self) noexcept nogil
