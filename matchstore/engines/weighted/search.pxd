cimport cython
from libc.stdint cimport int64_t

from matchstore.engines cimport wide
from matchstore.engines.heap cimport Heap
from matchstore.engines.weighted.blossoms cimport Blossoms
from matchstore.engines.weighted.graph cimport Graph
from matchstore.engines.weighted.group_heaps cimport GroupHeaps
from matchstore.engines.wide cimport Wide

cdef int EVEN, EXCLUDED, NONE, ODD, UNLABELLED
cdef int64_t NEVER_HIGH, PURGE_AFTER


@cython.final
cdef class Search:
    cdef Graph graph
    cdef Blossoms blossoms
    cdef Heap later
    cdef GroupHeaps heaps
    cdef Wide clock, finish
    cdef int finish_vertex, finish_arc
    cdef int64_t due_head, due_tail, unscanned_head, unscanned_tail
    cdef int64_t labelled_count, reached_count, visit_count, void_count
    cdef int[::1] due, unscanned, labelled, parent_arc, best_arc, reached
    cdef int64_t[::1] last_visit
    cdef Wide[::1] best

    cdef void reserve(self, int64_t count)
    @cython.locals(work_limit=int64_t)
    cdef int run(self, int root, int64_t budget) except -1 nogil

    cdef inline int _scan_node(self, int node) except -1 nogil
    @cython.locals(label=int)
    cdef inline int _scan(self, int u) except -1 nogil
    @cython.locals(label=int, is_blossom=bint)
    cdef inline int _reach(self, int v, int arc, Wide key, Wide time) except -1 nogil
    cdef inline void _set_finish(self, Wide time, int v, int arc) noexcept nogil
    cdef inline int _schedule(self, Wide time, int step) except -1 nogil
    @cython.locals(node=int)
    cdef inline int _take_step(self, int step) except -1 nogil
    @cython.locals(count=int64_t, i=int64_t, step=int)
    cdef int _purge(self) except -1 nogil
    cdef inline bint _is_inside_blossom(self, int arc) noexcept nogil
    cdef inline Wide _grow_time(self, int v) noexcept nogil

    cdef inline int _grow(self, int arc) except -1 nogil
    cdef void _shrink(self, int arc) noexcept nogil
    cdef inline int _common_ancestor(self, int first, int second) noexcept nogil
    cdef inline void _absorb(self, int node) noexcept nogil
    cdef int _expand(self, int blossom) except -1 nogil
    cdef inline void _split_heap(self, int old_group) noexcept nogil
    cdef void _augment(self, int v, int arc) noexcept nogil
    cdef inline void _match(self, int node, int v, int arc) noexcept nogil

    cdef inline void _label_even(self, int node) noexcept nogil
    cdef inline int _label_odd(self, int node, int to_parent) except -1 nogil
    cdef inline void _add_to_tree(self, int node, int label) noexcept nogil
    @cython.locals(i=int)
    cdef inline void _set_label(self, int node, int label) noexcept nogil
    cdef void _clear(self) noexcept nogil

    cdef inline int _tail(self, int arc) noexcept nogil
    cdef inline int _head(self, int arc) noexcept nogil
    cdef inline int _outermost(self, int v) noexcept nogil
    cdef inline Wide _stored_price(self, int v, int group) noexcept nogil
    cdef inline int _arc_to_parent(self, int node) noexcept nogil
    cdef inline void _queue_for_scan(self, int node) noexcept nogil
    cdef int _grow_due(self) except -1 with gil
