from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.maximum.algorithm cimport Algorithm
from matchstore.engines.maximum.forest cimport Forest

cdef int UNSEEN, EVEN, ODD, HELD, BY_NOBODY, BY_OWN_TREE, BY_ANY_TREE, NONE

cpdef void set_pairs(Algorithm engine, const int[::1] pairs, const int[::1] held)
cpdef void find_proof(Algorithm engine)
cpdef void replay(Algorithm engine, const int[::1] steps)
cpdef void check_proof(Algorithm engine, const uint8_t[::1] wanted, int64_t sleeper)
cdef int takers(Forest forest, int even, int odd) noexcept
