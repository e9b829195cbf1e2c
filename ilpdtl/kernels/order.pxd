cimport cython
from libcpp.vector cimport vector

from .bits cimport word_t


@cython.final
cdef class Order:
    cdef readonly int size
    cdef int words
    cdef vector[word_t] rows

    cdef inline word_t* older(self, int node) noexcept nogil:
        """Node -1, the root's parent, has the empty set."""
        return self.rows.data() + (node + 1) * self.words


cdef class Demands:
    cdef Order order
    cdef vector[word_t] rows

    cdef word_t* before(self, int node) noexcept
    cdef bint is_direct(self, int older, int younger) noexcept
    cdef bint is_acyclic(self) noexcept
    cdef int place(self, const double* priority, vector[int]& ranking) except -1
