# Sets of internal species nodes, as arrays of `words` 64-bit words.

from libc.stdint cimport uint64_t

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    #define ilpdtl_lowest(word) ((int)_tzcnt_u64(word))
    #define ilpdtl_ones(word) ((int)__popcnt64(word))
    #else
    #define ilpdtl_lowest(word) __builtin_ctzll(word)
    #define ilpdtl_ones(word) __builtin_popcountll(word)
    #endif
    """
    int lowest "ilpdtl_lowest"(uint64_t word) noexcept nogil
    int ones "ilpdtl_ones"(uint64_t word) noexcept nogil

ctypedef uint64_t word_t


cdef inline bint has(const word_t* items, int item) noexcept nogil:
    return (items[item >> 6] >> (item & 63)) & 1


cdef inline void add(word_t* items, int item) noexcept nogil:
    items[item >> 6] |= (<word_t>1) << (item & 63)


cdef inline void unite(word_t* into, const word_t* other, int words) noexcept nogil:
    cdef int i
    for i in range(words):
        into[i] |= other[i]


cdef inline bint within(const word_t* part, const word_t* whole, int words) noexcept nogil:
    cdef int i
    for i in range(words):
        if part[i] & ~whole[i]:
            return False
    return True


cdef inline bint meet(const word_t* one, const word_t* other, int words) noexcept nogil:
    cdef int i
    for i in range(words):
        if one[i] & other[i]:
            return True
    return False


cdef inline int following(const word_t* items, int item, int words) noexcept nogil:
    """The least member above `item`, or -1. Start from -1."""
    cdef int i = (item + 1) >> 6
    cdef word_t word
    if i >= words:
        return -1
    word = items[i] & (~(<word_t>0) << ((item + 1) & 63))
    while not word:
        i += 1
        if i == words:
            return -1
        word = items[i]
    return (i << 6) + lowest(word)


cdef inline int count(const word_t* items, int words) noexcept nogil:
    cdef int i, total = 0
    for i in range(words):
        total += ones(items[i])
    return total
