"""The dynamic program for one dating, over time slices.

Slice k ends at the node `ranking[k]`; slice 0 is the stem and the last slice ends at the leaves. A
clade's table has a row for each slice and a lane for each branch alive in it. A left child takes
over its parent's lane and a right child opens the next one, so a row's live lanes come first.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cython.operator cimport dereference
from libc.math cimport exp, log
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memcmp
from libcpp.algorithm cimport sort
from libcpp.map cimport map as ordered_map
from libcpp.unordered_map cimport unordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector

import numpy as np

from .arrays cimport address
from .instance cimport FIRST_LATE, INFINITE, LATE_TL, SECOND_LATE, SL, TL, C, D, Instance, S, T
from .narrow cimport BLOCK, cost_t, cutoff, infinite, itemsize_for, padded, read, write
from .wide cimport wide_void

# A block before lane 0 holds:
cdef enum:
    LEAST = -1  # the least entry of the row (and of later rows, if transfers may arrive late),
    RUNNER_UP = -2  # the least in any other lane,
    WINNER = -3  # and the lane of the least.


def table_bytes(Instance instance):
    """The size of one clade's table."""
    return <int64_t>(instance.internal + 1) * (padded(instance.internal + 1) + BLOCK) * itemsize_for(instance)


cdef inline void branch_out(
    cost_t* row, const cost_t* v, const cost_t* w, int width, cost_t duplication, cost_t send_v, cost_t send_w
) noexcept:
    cdef int i
    cdef cost_t one, other
    for i in range(width):
        one = w[i] + duplication
        one = min(one, send_w) + v[i]
        other = w[i] + send_v
        row[i] = min(row[i], one, other)


cdef inline cost_t least_of(const cost_t* row, int width) noexcept:
    cdef int i
    cdef cost_t least = row[0]
    for i in range(width):
        least = min(least, row[i])
    return least


cdef inline cost_t elsewhere(const cost_t* row, int lane) noexcept:
    return row[<int>RUNNER_UP] if row[<int>WINNER] == lane else row[<int>LEAST]


cdef class Tables:
    """The slices of a dating, and what `Ties` reads under it."""

    cdef Instance instance
    cdef int last
    cdef bint careful  # A transfer from a branch to itself is no cheaper than a duplication unless this holds.
    cdef vector[int] ranking, lane, start, end, next_open, branches

    def __init__(self, Instance instance):
        self.instance, self.last = instance, instance.internal
        self.careful = instance.transfer < instance.duplication and not instance.unsampled
        self.branches = range(instance.nodes - 1, -1, -1)
        self.lane.resize(instance.nodes)
        self.start.resize(instance.nodes)
        self.end.resize(instance.nodes, self.last)
        self.next_open.resize(self.last + 1)

    def set_dating(self, ranking, tied=None):
        """`tied[k]` says that `ranking[k]` is as old as the node before it, so nothing happens between."""
        cdef int k, x
        self.ranking = ranking
        for k in range(self.last):
            x = self.ranking[k]
            self.end[x] = k
            self.start[self.instance.left[x]] = self.start[self.instance.right[x]] = k + 1
            self.lane[self.instance.left[x]] = self.lane[x]
            self.lane[self.instance.right[x]] = k + 1
        for k in range(self.last, -1, -1):
            self.next_open[k] = self.next_open[k + 1] if tied is not None and k < self.last and tied[k] else k

    def fill(self):
        """Go on with the tables. Gives whether they are complete."""
        raise NotImplementedError

    def cost(self):
        return self.optimum()

    cdef int64_t optimum(self) except -1:
        raise NotImplementedError

    cdef int64_t least(self, int clade, int k) except -1:
        raise NotImplementedError

    cdef int64_t value(self, int clade, int branch, int k) except -1:
        raise NotImplementedError

    cdef vector[int]* within(self, int clade, int64_t most) except NULL:
        """The branches on which the clade may cost `most` or less. The list lasts until the next call."""
        return &self.branches

    cdef int steady_until(self, int clade, int stays, int moves, int branch, int k) except -1:
        """A slice up to which two clades' entries on the branch, and the least entry of `moves`, are those of k."""
        return k


@cython.final
cdef class DatedTables(Tables):
    """Keeps every entry."""

    cdef object pool, spare, opened
    cdef char* base
    cdef char* trial
    cdef char* opens_at
    cdef int itemsize, stride, window
    cdef size_t size
    cdef vector[int] width, trial_from

    def __init__(self, Instance instance):
        cdef int k
        super().__init__(instance)
        dtype = np.dtype(f"i{itemsize_for(instance)}")
        shape = instance.internal + 1, padded(instance.internal + 1) + BLOCK
        self.pool = np.empty((instance.clades, *shape), dtype)
        self.opened = np.minimum(np.arange(shape[1]), self.last + 1).astype(dtype)
        self.base, self.opens_at = <char*>address(self.pool, dtype), <char*>address(self.opened, dtype)
        self.itemsize, self.stride, self.size = dtype.itemsize, shape[1], shape[0] * shape[1]
        self.window = -1
        self.trial_from.resize(instance.clades)
        for k in range(self.last + 1):
            self.width.push_back(padded(k + 1))

    def fill(self):
        cdef int clade
        for clade in range(self.instance.clades):
            PyErr_CheckSignals()
            fill_rows(self, clade, self.last, 0)
        return True

    cdef inline char* row(self, int clade, int k) noexcept:
        cdef char* pool = self.trial if self.trial_from[clade] <= k <= self.window else self.base
        return pool + (clade * self.size + <size_t>k * self.stride + BLOCK) * self.itemsize

    cdef inline int64_t entry(self, int clade, int k, int lane) noexcept:
        return read(self.row(clade, k) + lane * self.itemsize, 0, self.itemsize)

    cdef int64_t least(self, int clade, int k) except -1:
        return self.entry(clade, k, LEAST)

    cdef int64_t value(self, int clade, int branch, int k) except -1:
        return self.entry(clade, k, self.lane[branch])

    cdef int64_t optimum(self) except -1:
        cdef int k
        cdef int64_t best = INFINITE
        for k in range(self.last + 1):
            best = min(best, self.entry(self.instance.clades - 1, k, LEAST))
        return best

    def cost_if(self, int position, nodes):
        """The cost if the ranking held `nodes` from `position` on: the same nodes, in another order.

        Only the slices between them change. A clade's older rows are computed only until they are
        the stored ones again. The dating must have no ties.
        """
        cdef vector[int] ranking = self.ranking, width = self.width
        cdef int k, clade, split, settled, youngest = position + len(nodes) - 1
        if self.spare is None:
            self.spare = np.empty_like(self.pool)
            self.trial = <char*>address(self.spare, self.pool.dtype)
        for k in range(position, youngest + 1):
            self.ranking[k] = nodes[k - position]
            write(self.opens_at, self.lane[self.instance.right[self.ranking[k]]], self.itemsize, k + 1)
            if k > position:
                self.width[k] = padded(youngest + 2)
        self.window = youngest
        for clade in range(self.instance.clades):
            settled = position
            for split in range(self.instance.first_split[clade], self.instance.first_split[clade + 1]):
                settled = min(settled, self.trial_from[self.instance.split_left[split]])
                settled = min(settled, self.trial_from[self.instance.split_right[split]])
            self.trial_from[clade] = k = settled
            fill_rows(self, clade, youngest, k)
            while k > 0 and self.differs(clade, k):
                self.trial_from[clade] = k = k - 1
                fill_rows(self, clade, k, k)
        cost = self.optimum()
        for k in range(position, youngest + 1):
            write(self.opens_at, k + 1, self.itemsize, k + 1)
        self.ranking, self.width, self.window = ranking, width, -1
        return cost

    cdef inline bint differs(self, int clade, int k) noexcept:
        cdef char* row = self.row(clade, k)
        row += <int>LEAST * self.itemsize
        return memcmp(row, self.base + (row - self.trial), (k + 2) * self.itemsize) != 0


cdef wide_void fill_rows(DatedTables tables, int clade, int youngest, int oldest) noexcept:
    cdef int k
    for k in range(youngest, oldest - 1, -1):
        if tables.itemsize == 2:
            fill_row(tables, <int16_t*>tables.row(clade, k), clade, k)
        elif tables.itemsize == 4:
            fill_row(tables, <int32_t*>tables.row(clade, k), clade, k)
        else:
            fill_row(tables, <int64_t*>tables.row(clade, k), clade, k)


cdef inline void fill_row(DatedTables tables, cost_t* row, int clade, int k) noexcept:
    """One clade in one slice: wait for the slice's end, or branch inside it, or leave by TL."""
    cdef int first = tables.instance.first_split[clade], stop = tables.instance.first_split[clade + 1]
    cdef int i, split, x, kept, closed, width = tables.width[k] & -BLOCK
    cdef cost_t top = infinite(row), loss = tables.instance.loss, transfer = tables.instance.transfer
    cdef cost_t duplication = tables.instance.duplication, slice_ = k, merged, ceiling, value
    cdef cost_t at_v = 0, at_w = 0, copy, send
    cdef const cost_t* opens_at = <cost_t*>tables.opens_at
    cdef const cost_t* later
    cdef const cost_t* v
    cdef const cost_t* w
    cdef bint careful = tables.careful
    cdef cost_t waiting = top
    if k == tables.last:
        for i in range(width):
            row[i] = top
        if first == stop:
            row[tables.lane[tables.instance.species[clade]]] = 0
    else:
        x = tables.ranking[k]
        kept, closed = tables.lane[x], tables.lane[tables.instance.right[x]]
        later = <cost_t*>tables.row(clade, k + 1)
        merged = min(later[kept], later[closed]) + loss
        waiting = later[<int>LEAST] if tables.instance.unsampled else top
        for split in range(first, stop):
            v = <cost_t*>tables.row(tables.instance.split_left[split], k + 1)
            w = <cost_t*>tables.row(tables.instance.split_right[split], k + 1)
            value = min(<cost_t>(v[kept] + w[closed]), <cost_t>(v[closed] + w[kept]))
            merged = min(merged, <cost_t>(value + tables.instance.penalty[split]))
        for i in range(width):
            row[i] = later[i]
        row[kept], row[closed] = min(merged, top), top
    if tables.next_open[k] != k:
        row[<int>LEAST] = min(least_of(row, width), waiting)
        return
    for split in range(first, stop):
        v = <cost_t*>tables.row(tables.instance.split_left[split], k)
        w = <cost_t*>tables.row(tables.instance.split_right[split], k)
        copy, send = duplication + tables.instance.penalty[split], transfer + tables.instance.penalty[split]
        if careful:
            at_v = branch_out_at(row, v, w, v[<int>WINNER], copy, send)
            at_w = branch_out_at(row, v, w, w[<int>WINNER], copy, send)
        branch_out(row, v, w, width, copy, <cost_t>(send + v[<int>LEAST]), <cost_t>(send + w[<int>LEAST]))
        if careful:
            row[v[<int>WINNER]], row[w[<int>WINNER]] = at_v, at_w
    row[<int>LEAST] = min(least_of(row, width), waiting)
    if tables.instance.transfer_loss:
        ceiling = row[<int>LEAST] + transfer + loss
        for i in range(width):
            value = min(row[i], ceiling)
            row[i] = value if opens_at[i] <= slice_ else top
    if careful:
        i = 0
        while row[i] != row[<int>LEAST]:
            i += 1
        row[<int>WINNER], row[i] = i, top
        row[<int>RUNNER_UP] = least_of(row, width)
        row[i] = row[<int>LEAST]


cdef inline cost_t branch_out_at(
    const cost_t* row, const cost_t* v, const cost_t* w, int lane, cost_t duplication, cost_t transfer
) noexcept:
    return min(
        row[lane],
        <cost_t>(v[lane] + w[lane] + duplication),
        <cost_t>(v[lane] + elsewhere(w, lane) + transfer),
        <cost_t>(w[lane] + elsewhere(v, lane) + transfer),
    )


include "sweep.pxi"
include "ties.pxi"
