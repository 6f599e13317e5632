cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from matchstore.engines.paper.graph cimport Graph

cdef int64_t FREE, PENDING, SKIPPED
cdef uint64_t MASK64, GAMMA, MIX1, MIX2


@cython.final
cdef class Engine:
    cdef readonly Graph graph
    cdef readonly uint64_t generator
    cdef readonly int64_t threshold, size
    cdef bint flag
    cdef int[::1] queue, touched, changes
    cdef int64_t queue_head, queue_tail, touched_count, changes_end

    cdef void _apply(self, const uint8_t[::1] ops, const int[::1] ends, int[::1] counts)

    cdef inline bint insert(self, int u, int v) except -1
    cdef inline bint delete(self, int u, int v) except -1
    cdef inline void settle_all(self) noexcept
    cdef inline void settle_matched(self, int u) noexcept
    cdef void settle_pending(self, int u) noexcept
    cdef inline bint is_heavy(self, int u) noexcept

    cdef void naive_settle_augmented(self, int u) noexcept
    cdef void random_settle_augmented(self, int u) noexcept
    cdef void deterministic_raise_level_to_1(self, int u) noexcept
    cdef void randomised_raise_level_to_1(self, int u) noexcept
    cdef void handle_delete_level1(self, int u) noexcept
    cdef bint fix_3_aug_path(self, int a, int x) noexcept
    cdef bint hand_over(self, int u) noexcept

    cdef inline void raise_level(self, int u) noexcept
    cdef void pair(self, int u, int v) noexcept
    cdef inline void make_pending(self, int u) noexcept
    cdef inline void unpair(self, int u) noexcept
    cdef inline void enqueue(self, int u) noexcept
    cdef int draw(self, uint64_t bound) noexcept

    cdef void fit_lists(self)
    cdef void _admit(self, int u)
    cdef inline int _dequeue(self) noexcept
    cdef inline void _clear_mate(self, int u) noexcept
    cdef int _record_changes(self) except -1
