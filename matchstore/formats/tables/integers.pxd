cimport cython
from libc.stdint cimport int64_t

cdef int LINE_FEED, TAB, BLANK, MINUS, ZERO, NINE, MOST_DIGITS
cdef int64_t TENTH_OF_LARGEST

@cython.locals(at=int64_t, count=int64_t, column=int64_t, end=int64_t, first=int64_t, last=int64_t,
               sign=int64_t, number=int64_t, digit=int64_t)
cpdef int64_t scan(const unsigned char[::1] text, int mark, int64_t width, int64_t[::1] numbers) noexcept
