cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.table cimport IntTable

cdef int REMOVE, ADD, RENEW, WEIGH, HOLD, RELEASE
cdef int64_t NO_TIME, NONE, SLACK


@cython.final
cdef class Window:
    cdef readonly int64_t length
    cdef IntTable slots
    cdef int64_t[::1] keys, dues, heap
    cdef uint8_t[::1] may_be_held
    cdef int64_t slots_used, free_slot, heap_size

    cpdef int64_t due_of(self, int64_t key) noexcept
    cpdef int64_t due_after(self, int op, int64_t time, int64_t due) noexcept
    cpdef void track(self, int op, int64_t key, int64_t time)
    cpdef void track_all(self, const uint8_t[::1] ops, const int64_t[::1] keys,
                         const int64_t[::1] times)
    cpdef void undo(self, const int64_t[::1] keys, const int64_t[::1] dues)
    cpdef int64_t first_overdue(self, int64_t time, is_held) except -2
    cpdef tuple entry(self, int64_t place)

    cdef inline int64_t _set(self, int64_t key, int64_t due) except -2
    cdef int64_t _new_slot(self) except -2

    cdef inline int _push(self, int64_t time, int64_t key) except -1
    cdef inline void _pop(self) noexcept
    @cython.locals(hole=int64_t, child=int64_t)
    cdef void _replace_first(self, int64_t time, int64_t key) noexcept
    cdef inline void _sift_up(self, int64_t hole, int64_t time, int64_t key) noexcept
    cdef inline int _follows(self, int64_t place, int64_t time, int64_t key) noexcept
    cdef inline void _put(self, int64_t place, int64_t time, int64_t key) noexcept
