# Tables use the narrowest integers that are safe, so that more entries fit a vector register.

from libc.stdint cimport int16_t, int32_t, int64_t

from .instance cimport INFINITE, Instance

ctypedef fused cost_t:
    int16_t
    int32_t
    int64_t

cdef enum:
    BLOCK = 8  # Rows are padded to whole vectors.


cdef inline int padded(int lanes) noexcept nogil:
    return (lanes + BLOCK - 1) & -BLOCK


cdef inline int64_t cutoff(int itemsize) noexcept nogil:
    """Entries are cut off here. Two of them and the costs of a move still fit the type."""
    return 15_000 if itemsize == 2 else 1_000_000_000 if itemsize == 4 else INFINITE


cdef inline cost_t infinite(cost_t* kind) noexcept nogil:
    return cutoff(sizeof(cost_t))


cdef inline int itemsize_for(Instance instance) noexcept:
    cdef int64_t largest = max(
        instance.ceiling + 1,
        16 * (instance.duplication + instance.transfer + instance.loss + instance.highest_penalty),
    )
    return 2 if largest < cutoff(2) else 4 if largest < cutoff(4) else 8


cdef inline int64_t read(const char* row, size_t index, int itemsize) noexcept nogil:
    if itemsize == 2:
        return (<const int16_t*>row)[index]
    return (<const int32_t*>row)[index] if itemsize == 4 else (<const int64_t*>row)[index]


cdef inline void write(char* row, size_t index, int itemsize, int64_t value) noexcept nogil:
    if itemsize == 2:
        (<int16_t*>row)[index] = value
    elif itemsize == 4:
        (<int32_t*>row)[index] = value
    else:
        (<int64_t*>row)[index] = value
