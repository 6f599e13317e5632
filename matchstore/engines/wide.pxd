from libc.stdint cimport int64_t, uint64_t

cdef extern from * nogil:
    """
    #ifndef MATCHSTORE_WIDE
    #define MATCHSTORE_WIDE
    #include <stdint.h>
    typedef struct { uint64_t low; int64_t high; } Wide;

    static CYTHON_INLINE Wide wide_join(int64_t high, uint64_t low) {
        Wide joined;
        joined.low = low;
        joined.high = high;
        return joined;
    }
    static CYTHON_INLINE Wide wide_of(int64_t x) { return wide_join(-(x < 0), (uint64_t)x); }
    static CYTHON_INLINE int64_t wide_high(Wide a) { return a.high; }
    static CYTHON_INLINE uint64_t wide_low(Wide a) { return a.low; }
    static CYTHON_INLINE Wide wide_plus(Wide a, Wide b) {
        return wide_join(a.high + b.high + (a.low + b.low < a.low), a.low + b.low);
    }
    static CYTHON_INLINE Wide wide_minus(Wide a, Wide b) {
        return wide_join(a.high - b.high - (a.low < b.low), a.low - b.low);
    }
    static CYTHON_INLINE Wide wide_half(Wide a) {
        return wide_join(a.high >> 1, a.low >> 1 | (uint64_t)a.high << 63);
    }
    static CYTHON_INLINE Wide wide_twice(Wide a) { return wide_plus(a, a); }
    static CYTHON_INLINE int wide_is_positive(Wide a) { return a.high > -(a.low != 0); }
    static CYTHON_INLINE int wide_less(Wide a, Wide b) { return a.high < b.high + (a.low < b.low); }
    static CYTHON_INLINE int wide_equal(Wide a, Wide b) { return a.low == b.low && a.high == b.high; }
    #endif
    """
    ctypedef struct Wide:
        uint64_t low
        int64_t high

    Wide join "wide_join"(int64_t high, uint64_t low) noexcept
    Wide of "wide_of"(int64_t x) noexcept
    int64_t high "wide_high"(Wide a) noexcept
    uint64_t low "wide_low"(Wide a) noexcept
    Wide plus "wide_plus"(Wide a, Wide b) noexcept
    Wide minus "wide_minus"(Wide a, Wide b) noexcept
    Wide half "wide_half"(Wide a) noexcept
    Wide twice "wide_twice"(Wide a) noexcept
    bint is_positive "wide_is_positive"(Wide a) noexcept
    bint less "wide_less"(Wide a, Wide b) noexcept
    bint equal "wide_equal"(Wide a, Wide b) noexcept
