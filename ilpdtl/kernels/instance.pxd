from libc.stdint cimport int64_t
from libcpp.vector cimport vector

cdef extern from *:
    """
    #define ILPDTL_INFINITE (INT64_C(1) << 60)
    """
    const int64_t INFINITE "ILPDTL_INFINITE"

# The kinds of move, as in model.history.Step.
cdef enum:
    C, S, D, T, SL, TL, FIRST_LATE, SECOND_LATE, LATE_TL


cdef class Instance:
    cdef readonly int nodes, internal, clades
    cdef readonly int64_t duplication, transfer, loss, ceiling, highest_penalty
    cdef readonly bint transfer_loss, unsampled
    cdef object arrays
    cdef vector[int64_t] duplication_on  # for each branch, in the two relaxations
    cdef const int* parent
    cdef const int* left
    cdef const int* right
    cdef const int* first_split
    cdef const int* split_left
    cdef const int* split_right
    cdef const int* species
    cdef const int64_t* penalty
