cimport cython
from libc.stdint cimport int64_t

from matchstore.engines.maximum.forest cimport Forest
from matchstore.engines.maximum.graph cimport Graph

cdef int UNSEEN, EVEN, ODD, HELD, BY_NOBODY, BY_ANY_TREE, NONE


cdef class Algorithm:
    cdef readonly Graph graph
    cdef readonly Forest forest
    cdef readonly int64_t size
    cdef public int64_t patience

    cdef int add_vertex(self) except -1 nogil
    cdef int _make_room(self) except -1 with gil

    cdef int insert(self, int u, int v) except -1 nogil
    cdef int delete(self, int u, int v) except -1 nogil
    cdef int hold(self, int u, int v) except -1 nogil
    cdef bint release(self, int u, int v) noexcept nogil
    cdef bint is_held(self, int u, int v) noexcept nogil

    cdef inline void break_pair(self, int v) noexcept nogil
    cdef inline void withdraw_edge(self, int u, int v) noexcept nogil
    cdef inline void withdraw(self, int v) noexcept nogil
    cdef inline void open_blossom(self, int v) noexcept nogil
    cdef inline void unpair(self, int u) noexcept nogil
    cdef inline void set_free(self, int v) noexcept nogil
    cdef inline void offer(self, int v) noexcept nogil

    @cython.locals(allowance=int64_t, left=int64_t)
    cdef void settle(self) noexcept nogil
    cdef inline void wake_or_sleep(self) noexcept nogil
    cdef inline bint one_tree_is_growing(self) noexcept nogil
    cdef inline int top_of_growth(self) noexcept nogil
