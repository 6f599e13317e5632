cimport cython


cdef class Adjacency:
    cdef int[:] start, stop
    cdef int[::1] neighbour

    @cython.locals(total=int)
    cpdef void build(self, int n, const int[::1] ends)
