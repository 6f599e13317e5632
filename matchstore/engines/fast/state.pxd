cimport cython
from libc.stdint cimport uint8_t

from matchstore.engines.fast cimport hints
from matchstore.engines.fast.algorithm cimport Engine
from matchstore.engines.fast.graph cimport Graph

cpdef dump(Engine engine)

@cython.locals(engine=Engine)
cpdef load(state)

@cython.locals(i=cython.Py_ssize_t, slot=int, twin=int)
cdef void _read_edges(Graph g, int[::1] edges, int[::1] positions, uint8_t[::1] owners,
                      uint8_t[::1] free) noexcept

@cython.locals(last_neighbour="int[::1]")
cdef void _count_degrees(Graph g, const int[::1] edges)

cdef void _write_edges(Graph g, const int[::1] edges, const int[::1] positions,
                       const uint8_t[::1] owners, const uint8_t[::1] free)
