cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.fast.algorithm cimport Engine
from matchstore.engines.fast.graph cimport Graph

cdef int64_t REMOVE, ADD, JOIN, LEAVE, RENEW, FORBID, ALLOW

cpdef str find_violation(Engine engine, edges, owners, free)

@cython.locals(pairs=int64_t, wrong_bits=int64_t, wrong_owners=int64_t)
cdef str _check_edges(Engine engine, const int[::1] edges, const uint8_t[::1] owners,
                   const uint8_t[::1] free, const uint8_t[::1] is_free, const uint8_t[::1] levels)
cdef str _check_vertices(Engine engine)
cdef bint has_short_aug_path(Graph g, int u) noexcept


@cython.final
cdef class Auditor:
    cdef readonly Graph graph

    @cython.locals(first=int64_t, end=int64_t)
    cpdef int64_t follow(self, const uint8_t[::1] ops, const int[::1] ends,
                         const int[::1] counts, const int[::1] changes) except -2
    cdef bint _apply_update(self, int op, int u, int v) except -1
    cdef bint _apply_changes(self, const int[::1] changes, int64_t first, int64_t end) noexcept
    cdef void _set_mate(self, int u, int mate) noexcept
    cdef bint _keeps_guarantee(self, int u, int v, const int[::1] changes, int64_t first,
                     int64_t end) noexcept
