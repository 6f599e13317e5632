cimport cython
from libc.stdint cimport int64_t

from matchstore.engines cimport wide
from matchstore.engines.weighted.engine cimport Engine
from matchstore.engines.wide cimport Wide

cdef int DUMMIES, EXCLUDED, NONE

cpdef check(Engine engine, const int[::1] inner_first)
cdef void _check_vertices(Engine engine)

@cython.locals(i=int64_t, blossom=int)
cdef void _sum_duals(Engine engine, const int[::1] inner_first, Wide[::1] enclosing)

@cython.locals(arc=int, must_be_tight=bint)
cdef void _check_edges(Engine engine, Wide[::1] enclosing)

@cython.locals(v=int)
cdef void _check_reported(Engine engine)
