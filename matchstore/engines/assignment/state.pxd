cimport cython
from libc.stdint cimport int64_t, uint8_t

from matchstore.engines.assignment.engine cimport Engine
from matchstore.engines.assignment.graph cimport Graph
from matchstore.engines.assignment.prices cimport Prices

cdef int LEFT, RIGHT

cpdef dump(Engine engine)

@cython.locals(engine=Engine)
cpdef load(settings, portable, saved)

@cython.locals(i=int64_t)
cdef void _read_edges(Graph g, int[::1] edges, int64_t[::1] weights, int[::1] positions) noexcept

cdef void _write_vertices(Graph g, const uint8_t[::1] sides, const int64_t[::1] capacities)

@cython.locals(previous=int, left_position=int)
cdef void _write_edges(Graph g, const int[::1] edges, const int64_t[::1] weights,
                       const int[::1] positions)
cdef void _write_pairs(Graph g, const int[::1] pairs, const int[::1] held)
cdef void _check_block_order(Graph g, const int[::1] rows, int[:] counts)
cdef void _check_certificate(Graph g, Prices prices)
