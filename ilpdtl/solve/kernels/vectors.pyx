"""Bounds that remember one node: for each cell, a vector over the node that the lineage has passed."""

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t

import numpy as np

from .bits cimport following
from .narrow cimport BLOCK, address, cost_t, cutoff, infinite, itemsize_for, padded, write
from .wide cimport wide_void


def vector_bytes(Instance instance):
    cdef int64_t rows = <int64_t>instance.clades * (instance.nodes + 1)
    return rows * padded(instance.internal + 1) * itemsize_for(instance)


@cython.final
cdef class MemoryVectors:
    """`table[u, x, m + 1]` bounds clade u on branch x from below, for a lineage later than node m.

    Column 0 is for a lineage that has passed nothing. One more row, after the branches, is the hub:
    the least over all of them.
    """

    def __init__(self, Relaxation relaxation, Order order):
        self.relaxation, self.instance, self.order = relaxation, relaxation.instance, order
        self.itemsize, self.stride = itemsize_for(self.instance), padded(self.instance.internal + 1)
        shape = self.instance.nodes + 1, self.stride
        self.table = np.zeros((self.instance.clades, *shape), f"i{self.itemsize}")
        # Row x is infinite in the columns of the nodes that come after branch x has ended.
        self.work = np.zeros(shape, self.table.dtype)
        self.base, self.scratch = address(self.table), address(self.work)
        self.clade_bytes = self.work.nbytes
        self.masked_for.resize(order.rows.size())

    def fill(self, int start, int stop):
        cdef int clade
        for clade in range(start, stop):
            self.refresh(clade)

    cdef void update_masks(self) noexcept:
        cdef int m, word, x, words = self.order.words
        cdef int64_t top = cutoff(self.itemsize)
        cdef word_t now, changed
        for m in range(self.instance.internal):
            for word in range(words):
                now = self.order.older(m)[word]
                changed = now ^ self.masked_for[m * words + word]
                self.masked_for[m * words + word] = now
                x = following(&changed, -1, 1)
                while x >= 0:
                    write(
                        self.scratch, <size_t>(64 * word + x) * self.stride + m + 1, self.itemsize,
                        top if now >> x & 1 else 0,
                    )
                    x = following(&changed, x, 1)

    cdef void refresh(self, int clade) noexcept:
        """Compute a clade's vectors from its children's, and lift its row of the undated table."""
        self.update_masks()
        self.relaxation.refresh(clade)
        if self.itemsize == 2:
            fill_clade(self, <int16_t*>self.row(clade, 0), clade)
        elif self.itemsize == 4:
            fill_clade(self, <int32_t*>self.row(clade, 0), clade)
        else:
            fill_clade(self, <int64_t*>self.row(clade, 0), clade)


cdef inline int shortlist(const int64_t* bounds, int nodes, int* best) noexcept:
    """The cheapest few branches, cheapest first. Gives their number."""
    cdef int y, place, count = 0
    for y in range(nodes):
        if count < SHORTLIST or bounds[y] < bounds[best[count - 1]]:
            count += count < SHORTLIST
            place = count - 1
            while place and bounds[best[place - 1]] > bounds[y]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = y
    return count


cdef inline void transfers(MemoryVectors vectors, cost_t* rows, int stays, int moves, cost_t transfer) noexcept:
    """Lower `rows` by the transfers in which clade `stays` stays.

    Each column takes its own best recipient from the hub. The floor, which holds in every column,
    names the recipient: both children are then later than the starts of both branches. That does not
    hold if a transfer may arrive late, and then there is no floor.
    """
    cdef int nodes = vectors.instance.nodes, stride = vectors.stride & -BLOCK, x, y, i, place, start
    cdef const int* parent = &vectors.instance.parent[0]
    cdef const cost_t* v = <cost_t*>vectors.row(stays, 0)
    cdef const cost_t* w = <cost_t*>vectors.row(moves, 0)
    cdef const cost_t* hub = w + nodes * stride
    cdef cost_t floor, sent, value
    cdef int best[SHORTLIST]
    cdef int count = 0 if vectors.instance.unsampled else shortlist(&vectors.relaxation.bounds[moves, 0], nodes, best)
    for x in range(nodes):
        start, floor = parent[x] + 1, infinite(rows) if count else 0
        for place in range(count):
            y = best[place]
            value = v[0] + max(w[y * stride], hub[start])
            if value >= floor:
                break
            if place == SHORTLIST - 1:
                floor = value
            elif y != x:
                floor = min(floor, <cost_t>(v[parent[y] + 1] + w[y * stride + start]))
        sent = hub[start]
        for i in range(stride):
            value = v[i] + max(hub[i], sent)
            value = max(value, floor) + transfer
            rows[i] = min(rows[i], value)
        rows += stride
        v += stride


cdef inline void lower_by_sum(cost_t* row, const cost_t* v, const cost_t* w, cost_t cost, int width) noexcept:
    cdef int i
    cdef cost_t value
    for i in range(width & -BLOCK):
        value = v[i] + w[i] + cost
        row[i] = min(row[i], value)


cdef inline void finish(MemoryVectors vectors, cost_t* rows, int clade, bint jumps) noexcept:
    """Add SL, and TL to the hub if `jumps`; apply floors and masks; then make the hub anew."""
    cdef int nodes = vectors.instance.nodes, stride = vectors.stride & -BLOCK, x, i
    cdef int64_t* bounds = &vectors.relaxation.bounds[clade, 0]
    cdef cost_t* hub = rows + nodes * stride
    cdef cost_t* fresh = <cost_t*>vectors.scratch + nodes * stride
    cdef cost_t* row
    cdef const cost_t* left
    cdef const cost_t* right
    cdef const cost_t* mask
    cdef cost_t top = infinite(rows), loss = vectors.instance.loss, floor, value, sent
    cdef cost_t jump = vectors.instance.transfer + loss
    for i in range(stride):
        fresh[i] = top
    for x in range(nodes - 1, -1, -1):
        row, mask = rows + x * stride, <cost_t*>vectors.scratch + x * stride
        if jumps:
            sent = hub[vectors.instance.parent[x] + 1]
            for i in range(stride):
                value = max(hub[i], sent) + jump
                row[i] = min(row[i], value)
        if x < vectors.instance.internal:
            left, right = rows + vectors.instance.left[x] * stride, rows + vectors.instance.right[x] * stride
            for i in range(stride):
                value = min(left[i], right[i]) + loss
                row[i] = min(row[i], value)
        floor = max(min(bounds[x], top), row[vectors.instance.parent[x] + 1])
        for i in range(stride):
            value = max(row[i], floor, mask[i])
            row[i] = value
            fresh[i] = min(fresh[i], value)
    for i in range(stride):
        hub[i] = fresh[i]


cdef wide_void fill_clade(MemoryVectors vectors, cost_t* rows, int clade) noexcept:
    cdef int nodes = vectors.instance.nodes, stride = vectors.stride & -BLOCK, x, i, split, left, right
    cdef int64_t* bounds = &vectors.relaxation.bounds[clade, 0]
    cdef const cost_t* v
    cdef const cost_t* w
    cdef cost_t penalty
    for i in range(nodes * stride):
        rows[i] = infinite(rows)
    if vectors.instance.species[clade] >= 0:
        for i in range(stride):
            rows[vectors.instance.species[clade] * stride + i] = 0
    for split in range(vectors.instance.first_split[clade], vectors.instance.first_split[clade + 1]):
        left, right = vectors.instance.split_left[split], vectors.instance.split_right[split]
        penalty = vectors.instance.penalty[split]
        transfers(vectors, rows, left, right, <cost_t>(vectors.instance.transfer + penalty))
        transfers(vectors, rows, right, left, <cost_t>(vectors.instance.transfer + penalty))
        v, w = <cost_t*>vectors.row(left, 0), <cost_t*>vectors.row(right, 0)
        lower_by_sum(rows, v, w, <cost_t>(vectors.instance.duplication + penalty), nodes * stride)
        for x in range(vectors.instance.internal):
            left, right = vectors.instance.left[x] * stride, vectors.instance.right[x] * stride
            lower_by_sum(rows + x * stride, v + left, w + right, penalty, stride)
            lower_by_sum(rows + x * stride, v + right, w + left, penalty, stride)
    finish(vectors, rows, clade, False)
    if vectors.instance.transfer_loss:
        finish(vectors, rows, clade, True)
    for x in range(nodes):
        bounds[x] = max(bounds[x], rows[x * stride])
    vectors.relaxation.least[clade] = max(vectors.relaxation.least[clade], rows[nodes * stride])
