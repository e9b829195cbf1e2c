cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .bits cimport word_t
from .instance cimport Instance
from .order cimport Order
from .undated cimport Relaxation

cdef enum:
    SHORTLIST = 12


@cython.final
cdef class MemoryVectors:
    cdef readonly object table
    cdef object work, spare
    cdef Relaxation relaxation
    cdef Instance instance
    cdef Order order
    cdef char* base
    cdef char* scratch
    cdef char* draft
    cdef int itemsize, stride
    cdef size_t clade_bytes
    cdef vector[word_t] masked_for

    cdef inline char* row(self, int clade, int branch) noexcept nogil:
        return self.base + clade * self.clade_bytes + <size_t>branch * self.stride * self.itemsize

    cdef void update_masks(self) noexcept nogil
    cdef void refresh(self, int clade) noexcept nogil
    cdef void lift(self, int clade, int branch, int node, int64_t bound) noexcept nogil
