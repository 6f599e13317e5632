cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

# Compiler intrinsics, shared by all engines.
cdef extern from *:
    """
    #if defined(__GNUC__)
    /* Without the asm, GCC drops calls to a function that only prefetches. */
    #define matchstore_prefetch(item) do { __builtin_prefetch(&(item)); __asm__(""); } while (0)
    #define matchstore_lowest_bit(word) __builtin_ctzll(word)
    #else
    #define matchstore_prefetch(item) ((void)0)
    static int matchstore_lowest_bit(unsigned long long word) {
        int bit = 0;
        while (!(word >> bit & 1)) bit++;
        return bit;
    }
    #endif
    """
    void prefetch "matchstore_prefetch"(int64_t item) noexcept nogil
    int lowest_bit "matchstore_lowest_bit"(uint64_t word) noexcept nogil

cdef uint64_t MASK64, MIX


@cython.final
cdef class IntTable:
    cdef uint64_t salt
    cdef readonly int64_t count
    cdef int64_t mask
    cdef int64_t[::1] keys
    cdef int[::1] values, direct
    cdef bint dense

    cdef int value_of(self, int64_t key) noexcept nogil
    cdef int set(self, int64_t key, int value) except -1 nogil
    cdef int remove(self, int64_t key) except -1 nogil
    cdef inline void _store(self, int64_t key, int value) noexcept nogil
    cdef void _shift_back(self, int64_t hole) noexcept nogil
    cpdef int get(self, int64_t key) noexcept
    cpdef void put(self, int64_t key, int value)
    cpdef void discard(self, int64_t key)
    cpdef void put_all(self, const int64_t[::1] keys, const int[::1] values)
    cpdef void get_all(self, const int64_t[::1] keys, int[::1] values)
    cpdef int number(self, const uint8_t[::1] adds, const int64_t[::1] ends, int[::1] ids,
                     int64_t[::1] new_keys, int first_id) except -1
    cdef inline void _probe_home_cells(self, const int64_t[::1] keys, int[::1] values,
                                    int64_t start, int64_t stop) noexcept nogil
    cdef inline int64_t _home(self, int64_t key) noexcept nogil
    cdef inline int64_t _cell(self, int64_t key) noexcept nogil
    cdef void _allocate(self, int64_t size)
    cdef int _resize(self, int64_t size) except -1 with gil
