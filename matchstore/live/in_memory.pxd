cimport cython
from libc.stdint cimport int64_t

from matchstore.engines.table cimport IntTable

cdef int _ADD
cdef dict _NONE_SKIPPED, _BLANK
cdef object _NO_VALUE, _LEAST, _MOST, _new, _set


@cython.final
cdef class InMemoryWriter:
    cdef readonly object lock
    cdef readonly int64_t index
    cdef readonly bint ever_held
    cdef object _live, _engine, _names, _acquire, _release, _update
    cdef IntTable _numbers
    cdef dict _texts, _receipts
    cdef bint _is_ready, _is_whole, _is_writing

    @cython.locals(a=int, b=int, is_loop=bint, is_outermost=bint, state=dict, skipped=dict)
    cpdef toggle(self, int op, u, v)
    cdef inline int _known(self, v) except -2
