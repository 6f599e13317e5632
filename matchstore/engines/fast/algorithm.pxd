cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from matchstore.engines.fast cimport hints
from matchstore.engines.fast.graph cimport Graph

cdef int64_t FREE, PENDING, SKIPPED, WORK_PER_CALL, REMOVE, ADD, JOIN, RENEW, FORBID, ALLOW
cdef uint64_t MASK64, GAMMA, MIX1, MIX2


@cython.final
cdef class Engine:
    cdef readonly Graph graph
    cdef readonly uint64_t generator
    cdef readonly int64_t threshold, size
    cdef bint flag
    cdef int[::1] queue, touched, changes
    cdef int64_t queue_head, queue_tail, touched_count, changes_end

    @cython.locals(i=int64_t)
    cpdef list update(self, int op, int u, int v, int64_t value)
    cpdef bint has_edge(self, int u, int v)
    cpdef list mates_of(self, int v)
    @cython.locals(done=int64_t, work_limit=int64_t, at=int64_t)
    cdef int64_t _apply(self, const uint8_t[::1] ops, const int[::1] ends,
                        int[::1] counts) except -1
    cdef inline int _apply_one(self, int op, int u, int v) except -2 nogil
    cdef int _apply_other(self, int op, int u, int v) except -1 nogil

    @cython.locals(u_owns=bint)
    cdef inline bint insert(self, int u, int v) except -1 nogil
    cdef inline bint delete(self, int u, int v) except -1 nogil
    cdef inline void settle_all(self) noexcept nogil
    cdef inline void settle_matched(self, int u) noexcept nogil
    cdef void settle_pending(self, int u) noexcept nogil
    cdef inline bint is_heavy(self, int u) noexcept nogil

    cdef void naive_settle_augmented(self, int u) noexcept nogil
    @cython.locals(both=bint)
    cdef void random_settle_augmented(self, int u) noexcept nogil
    cdef void deterministic_raise_level_to_1(self, int u) noexcept nogil
    cdef void randomised_raise_level_to_1(self, int u) noexcept nogil
    cdef void handle_delete_level1(self, int u) noexcept nogil
    cdef bint fix_3_aug_path(self, int a, int x) noexcept nogil
    cdef bint match_by_surrogate(self, int u) noexcept nogil

    cdef inline void raise_level(self, int u) noexcept nogil
    cdef void pair(self, int u, int v) noexcept nogil
    cdef inline void make_pending(self, int u) noexcept nogil
    cdef inline void unpair(self, int u) noexcept nogil
    cdef inline void enqueue(self, int u) noexcept nogil
    cdef int random_below(self, uint64_t bound) noexcept nogil

    cdef int resize_lists(self) except -1 with gil
    cdef int _ensure_vertex(self, int u) except -1 nogil
    cdef inline int _dequeue(self) noexcept nogil
    cdef inline void _clear_mate(self, int u) noexcept nogil
    cdef int _record_changes(self) except -1 nogil
    cdef int _grow_changes(self) except -1 with gil
