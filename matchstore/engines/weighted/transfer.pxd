cimport cython
from libc.stdint cimport int64_t, uint64_t

from matchstore.engines cimport wide
from matchstore.engines.maximum.algorithm cimport Algorithm as MaximumMatching
from matchstore.engines.weighted.blossoms cimport Blossoms
from matchstore.engines.weighted.engine cimport Engine

cdef int EXCLUDED, NONE, UNLABELLED
cdef uint64_t LOW_WORD

@cython.locals(ends="int[::1]", weights="long long[::1]", positions="int[::1]", i=int64_t)
cpdef read_edges(Engine engine)

@cython.locals(mates="int[::1]", prices="unsigned long long[::1]")
cpdef read_vertices(Engine engine)

@cython.locals(outer_first="int[::1]", lengths="int[::1]", base_indexes="int[::1]",
               duals="unsigned long long[::1]", arcs="int[::1]", end=int64_t)
cpdef read_blossoms(Engine engine)

@cython.locals(count=int, done=int)
cdef int _list_blossoms(Blossoms blossoms, int[::1] found) noexcept

cpdef read_dummies(Engine engine)

@cython.locals(half=int64_t)
cpdef write_edges(Engine engine, const int[::1] ends, const int64_t[::1] weights,
                  const int[::1] positions)
cpdef write_pairs(Engine engine, const int[::1] pairs, const int[::1] held)
cpdef attach_maximum(Engine engine, MaximumMatching maximum)
cpdef write_pool(Engine engine, int pool, int joined)
cpdef write_dummies(Engine engine, int enabled, int64_t credit)
cpdef write_vertices(Engine engine, const int[::1] mates, const int64_t[::1] prices)

@cython.locals(last_cycle="int[::1]", start=int64_t, index=int64_t, from_base=int64_t, tail=int,
               head=int)
cpdef write_blossoms(Engine engine, const int[::1] lengths, const int[::1] base_indexes,
                     const int[::1] arcs, const int64_t[::1] duals, int[::1] made)
cpdef solve(Engine engine)
