from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .instance cimport Instance


cdef class Relaxation:
    cdef readonly Instance instance
    cdef readonly object table
    cdef int64_t[:, ::1] bounds
    cdef vector[int64_t] least, row, subtree, elsewhere
    cdef vector[int] home

    cdef void recipients(self, const int64_t* row) noexcept
    cdef void donors(self, const int64_t* row) noexcept
    cdef void unrelated(self, const int64_t* row) noexcept
    cdef void start_with(self, int stays, int moves, int64_t penalty) noexcept
    cdef void divide(self, int split) noexcept
    cdef void refresh(self, int clade) noexcept
