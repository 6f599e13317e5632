from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.maximum.algorithm cimport Algorithm
from matchstore.engines.maximum.forest cimport Forest

cdef int UNLABELLED, EVEN, ODD, HELD, FROM_NOWHERE, FROM_OWN_TREE, FROM_ANY_TREE, NONE

cpdef void set_pairs(Algorithm engine, const int[::1] pairs, const int[::1] held)
cpdef void find_certificate(Algorithm engine)
cpdef void replay(Algorithm engine, const int[::1] steps)
cpdef void check_certificate(Algorithm engine, const uint8_t[::1] reachable, int64_t deferred)
cdef int required_reach(Forest forest, int even, int odd) noexcept
