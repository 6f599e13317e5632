cimport cython

from matchstore.engines cimport wide
from matchstore.engines.wide cimport Wide

cdef int NONE


@cython.final
cdef class GroupHeaps:
    cdef int[::1] least, child, sibling, previous
    cdef Wide[::1] key

    cdef void insert(self, int group, int v, Wide key) noexcept nogil
    cdef void decrease(self, int group, int v, Wide key) noexcept nogil
    cdef void remove(self, int group, int v) noexcept nogil
    cdef inline void _cut(self, int v) noexcept nogil
    cdef inline int _meld(self, int first, int second) noexcept nogil
    cdef inline int _meld_children(self, int v) noexcept nogil
