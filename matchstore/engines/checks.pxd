from libc.stdint cimport int64_t

cdef int64_t MAX_WEIGHT

cdef int weight(int64_t value) except -1 nogil
cdef int next_ids(int u, int v, int n) except -1 nogil
cdef int refuse(const char *message) except -1 with gil
