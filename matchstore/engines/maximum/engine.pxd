cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.maximum.algorithm cimport Algorithm

cdef int REMOVE, ADD, JOIN, LEAVE, RENEW, HOLD, RELEASE, FORBID, ALLOW, HELD, NONE, SKIPPED
cdef int64_t WORK_PER_CALL


@cython.final
cdef class Engine(Algorithm):
    cdef int[::1] changes
    cdef int64_t changes_end

    cpdef list update(self, int op, int u, int v, value)
    cpdef bint has_edge(self, int64_t u, int64_t v) except -1
    cpdef list neighbours(self, int64_t v)
    cpdef list mates_of(self, int64_t v)
    cpdef list holds_of(self, int64_t v)

    @cython.locals(done=int64_t, work_limit=int64_t)
    cdef int64_t _apply(self, const uint8_t[::1] ops, const int[::1] ends,
                        int[::1] counts) except -1
    cdef void _find_all(self, const int[::1] ends, uint8_t[::1] found)
    cdef inline int _apply_one(self, int op, int u, int v) except -2 nogil
    cdef inline int _dispatch(self, int op, int u, int v) except -1 nogil
    cdef int _ensure_vertices(self, int u, int v) except -1 nogil
    cdef int _record_changes(self) except -1 nogil
    cdef inline void _record(self, int made, int u, int v) noexcept nogil
    cdef int _grow_changes(self, int64_t needed) except -1 with gil
