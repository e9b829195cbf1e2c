"""Bounds that remember one node: for each cell, a vector over the node that the lineage has passed."""

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t

import numpy as np

from .arrays cimport address
from .bits cimport following
from .narrow cimport BLOCK, cost_t, cutoff, infinite, itemsize_for, padded, write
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
        shape, dtype = (self.instance.nodes + 1, self.stride), f"i{self.itemsize}"
        self.table = np.zeros((self.instance.clades, *shape), dtype)
        # Row x is infinite in the columns of the nodes that come after branch x has ended.
        self.work = np.zeros(shape, dtype)
        self.spare = np.empty(shape, dtype)
        self.base, self.scratch = <char*>address(self.table, dtype), <char*>address(self.work, dtype)
        self.draft = <char*>address(self.spare, dtype)
        self.clade_bytes = self.work.nbytes
        self.masked_for.resize(order.rows.size())

    cdef void update_masks(self) noexcept nogil:
        """Call this after a change of the order, before a row is computed or lifted."""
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

    cdef void refresh(self, int clade) noexcept nogil:
        """Lift a clade's vectors, and its row of the undated table, to what its children's give."""
        self.relaxation.refresh(clade)
        if self.itemsize == 2:
            fill_clade(self, <int16_t*>self.row(clade, 0), clade)
        elif self.itemsize == 4:
            fill_clade(self, <int32_t*>self.row(clade, 0), clade)
        else:
            fill_clade(self, <int64_t*>self.row(clade, 0), clade)

    cdef void lift(self, int clade, int branch, int node, int64_t bound) noexcept nogil:
        """A cell costs at least `bound` in the column of `node`, and in those of all nodes after it."""
        cdef char* row = self.row(clade, branch)
        cdef char* after = self.scratch + <size_t>node * self.stride * self.itemsize
        bound = min(bound, cutoff(self.itemsize))
        if self.itemsize == 2:
            lift_row(<int16_t*>row, <int16_t*>after, <int16_t>bound, self.stride)
        elif self.itemsize == 4:
            lift_row(<int32_t*>row, <int32_t*>after, <int32_t>bound, self.stride)
        else:
            lift_row(<int64_t*>row, <int64_t*>after, bound, self.stride)


cdef inline void lift_row(cost_t* row, const cost_t* mask, cost_t bound, int width) noexcept nogil:
    cdef int i
    cdef cost_t value
    for i in range(width & -BLOCK):
        value = min(mask[i], bound)
        row[i] = max(row[i], value)


cdef inline int shortlist(const int64_t* bounds, int nodes, int* best) noexcept nogil:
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


cdef inline cost_t named_floor(
    const cost_t* v, const cost_t* w, const int* parent, int x, int stride, cost_t sent, const int* best, int count
) noexcept nogil:
    """A bound on all transfers from x that names the recipient: both children are later than both starts.

    `v` is the row of the child that stays, `w` the table of the other, and `sent` its hub after the start of x.
    """
    cdef int place, y
    cdef cost_t value, floor = infinite(<cost_t*>v) if count else 0
    for place in range(count):
        y = best[place]
        value = v[0] + max(w[y * stride], sent)
        if value >= floor:
            break
        if place == SHORTLIST - 1:
            floor = value
        elif y != x:
            floor = min(floor, <cost_t>(v[parent[y] + 1] + w[y * stride + parent[x] + 1]))
    return floor


cdef inline void divide(MemoryVectors vectors, cost_t* rows, int split) noexcept nogil:
    """Lower `rows` by the transfers, duplications and speciations of a split.

    In a transfer, each column takes its own best recipient from the hub. If it may arrive late, the child
    that stays has passed nothing new, and no recipient is named.
    """
    cdef int nodes = vectors.instance.nodes, stride = vectors.stride & -BLOCK, x, i, left, right
    cdef int one = vectors.instance.split_left[split], other = vectors.instance.split_right[split]
    cdef const int* parent = vectors.instance.parent
    cdef const cost_t* all_v = <cost_t*>vectors.row(one, 0)
    cdef const cost_t* all_w = <cost_t*>vectors.row(other, 0)
    cdef const cost_t* hub_v = all_v + nodes * stride
    cdef const cost_t* hub_w = all_w + nodes * stride
    cdef const cost_t* v
    cdef const cost_t* w
    cdef cost_t* row
    cdef cost_t penalty = vectors.instance.penalty[split], floor_v, floor_w, sent_v, sent_w, a, b
    cdef cost_t transfer = vectors.instance.transfer + penalty, duplication
    cdef int best_v[SHORTLIST]
    cdef int best_w[SHORTLIST]
    cdef int count = 0
    if not vectors.instance.unsampled:
        count = shortlist(vectors.relaxation.bounds(one), nodes, best_v)
        shortlist(vectors.relaxation.bounds(other), nodes, best_w)
    for x in range(nodes):
        row, v, w = rows + x * stride, all_v + x * stride, all_w + x * stride
        duplication = vectors.instance.duplication_on[x] + penalty
        sent_v, sent_w = hub_v[parent[x] + 1], hub_w[parent[x] + 1]
        floor_v = named_floor(w, all_v, parent, x, stride, sent_v, best_v, count)
        floor_w = named_floor(v, all_w, parent, x, stride, sent_w, best_w, count)
        for i in range(stride):
            a, b = w[i] + max(hub_v[i], sent_v), v[i] + max(hub_w[i], sent_w)
            a = min(max(a, floor_v), max(b, floor_w)) + transfer
            b = v[i] + w[i] + duplication
            row[i] = min(row[i], a, b)
        if x < vectors.instance.internal:
            left, right = vectors.instance.left[x] * stride, vectors.instance.right[x] * stride
            lower_by_sum(row, all_v + left, all_w + right, penalty, stride)
            lower_by_sum(row, all_v + right, all_w + left, penalty, stride)


cdef inline void lower_by_sum(cost_t* row, const cost_t* v, const cost_t* w, cost_t cost, int width) noexcept nogil:
    cdef int i
    cdef cost_t value
    for i in range(width & -BLOCK):
        value = v[i] + w[i] + cost
        row[i] = min(row[i], value)


cdef inline void finish(MemoryVectors vectors, cost_t* rows, cost_t* draft, int clade) noexcept nogil:
    """Add SL and the floors to the draft, and make its hub. Then lift `rows` to the draft with TL."""
    cdef int nodes = vectors.instance.nodes, stride = vectors.stride & -BLOCK, x, i, start
    cdef int64_t* bounds = vectors.relaxation.bounds(clade)
    cdef cost_t* hub = rows + nodes * stride
    cdef cost_t* row
    cdef cost_t* known
    cdef const cost_t* left
    cdef const cost_t* right
    cdef const cost_t* mask
    cdef cost_t top = infinite(rows), loss = vectors.instance.loss, floor, value, sent
    cdef cost_t jump = vectors.instance.transfer + loss if vectors.instance.transfer_loss else top
    for i in range(stride):
        hub[i] = top
    for x in range(nodes - 1, -1, -1):
        row, known, mask = draft + x * stride, rows + x * stride, <cost_t*>vectors.scratch + x * stride
        if x < vectors.instance.internal:
            left, right = draft + vectors.instance.left[x] * stride, draft + vectors.instance.right[x] * stride
            for i in range(stride):
                value = min(left[i], right[i]) + loss
                row[i] = min(row[i], value)
        floor = max(min(bounds[x], top), row[vectors.instance.parent[x] + 1])
        for i in range(stride):
            known[i] = max(known[i], mask[i])
            row[i] = value = max(row[i], floor, known[i])
            hub[i] = min(hub[i], value)
    for x in range(nodes):
        row, known, start = draft + x * stride, rows + x * stride, vectors.instance.parent[x] + 1
        sent = hub[start]
        floor = max(min(bounds[x], top), min(row[start], <cost_t>(sent + jump)))
        for i in range(stride):
            value = max(hub[i], sent) + jump
            known[i] = max(min(row[i], value), floor, known[i])
        bounds[x] = max(bounds[x], known[0])
    vectors.relaxation.least[clade] = max(vectors.relaxation.least[clade], hub[0])


cdef wide_void fill_clade(MemoryVectors vectors, cost_t* rows, int clade) noexcept nogil:
    cdef int stride = vectors.stride & -BLOCK, i, split
    cdef cost_t* draft = <cost_t*>vectors.draft
    for i in range(vectors.instance.nodes * stride):
        draft[i] = infinite(rows)
    if vectors.instance.species[clade] >= 0:
        for i in range(stride):
            draft[vectors.instance.species[clade] * stride + i] = 0
    for split in range(vectors.instance.first_split[clade], vectors.instance.first_split[clade + 1]):
        divide(vectors, draft, split)
    finish(vectors, rows, draft, clade)
