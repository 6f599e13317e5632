cdef list _named(name_of, list ids)
