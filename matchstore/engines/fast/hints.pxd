from matchstore.engines.fast.graph cimport Graph
from matchstore.engines.table cimport prefetch

cdef void records(Graph g, int u, int v) noexcept nogil
cdef void slots(Graph g, int u, int v) noexcept nogil
cdef void neighbours(Graph g, int u, int v, bint adding) noexcept nogil
cdef void mates(Graph g, int u, int v) noexcept nogil

cdef void _mate_records(Graph g, int v) noexcept nogil
cdef void _block(Graph g, int v) noexcept nogil
cdef void _neighbour_records(Graph g, int v, int other, bint adding) noexcept nogil
