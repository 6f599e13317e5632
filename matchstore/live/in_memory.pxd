cimport cython
from libc.stdint cimport int64_t

from matchstore.engines.table cimport IntTable

cdef int _ADD
cdef dict _NO_SKIPS, _EMPTY_RECEIPT
cdef object _NO_VALUE, _INT64_MIN, _INT64_MAX, _new, _set


@cython.final
cdef class InMemoryWriter:
    cdef readonly object lock
    cdef readonly int64_t index
    cdef readonly bint ever_held
    cdef object _live, _engine, _names, _acquire, _release, _update
    cdef IntTable _numbers
    cdef set _forbidden
    cdef dict _texts, _receipts
    cdef bint _auto_prune, _is_indexed, _is_consistent, _is_writing

    @cython.locals(a=int, b=int, is_self_loop=bint, is_outermost=bint, fields=dict, skipped=dict)
    cpdef update_edge(self, int op, u, v)
    cdef inline int _id_of(self, v) except -2
