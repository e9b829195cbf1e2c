"""The sum over all histories of a family under one dating, and what each draw and each swap adds to it.

A clade's table is scaled so that its greatest entries are near 1. docs/likelihood.md has the equations.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport exp, log, sqrt
from libc.stdint cimport uint64_t
from libcpp.unordered_map cimport unordered_map
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector

import numpy as np

from .arrays cimport address
from .instance cimport SL, D, Instance, S, T
from .narrow cimport BLOCK, padded
from .wide cimport floats, flush_tiny_floats, keep_tiny_floats, wide_void

include "extinction.pxi"

# Beside each row of a table.
cdef struct Margin:
    float mean, out  # the mean over the branches, and the weight among unsampled lineages

cdef struct Row:
    float* lanes
    Margin* margin

# The totals of a row of the pass from the root, with the rows of two parts.
cdef struct Overlap:
    float left, right, both


def table_cells(int internal):
    """The floats that each clade needs."""
    return sum(2 * padded(k + 1) + 4 for k in range(internal + 1)) + padded(internal + 1)


cdef inline void scaled(floats row, floats source, float factor, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] = factor * source[i]


cdef inline void add_scaled(floats row, floats source, float factor, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] += factor * source[i]


cdef inline float dot(floats one, floats other, int width) noexcept:
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        total += one[i] * other[i]
    return total


cdef inline void add_split(floats row, floats v, floats w, float twice, float v_departs, float w_departs, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] += v[i] * (twice * w[i] + w_departs) + w[i] * v_departs


cdef inline void close_loops(floats row, floats repeat, floats repeat_none, float departs, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] = row[i] * repeat[i] + repeat_none[i] * departs


cdef inline float total_flow(
    floats flow, floats own, floats repeat, floats repeat_none, floats visits, floats departures, float back, float departs, int width
) noexcept:
    """Turn a row's inflow into its total, and tally it. Gives the part that leaves no copy behind."""
    cdef int i
    cdef float leaving = 0
    for i in range(width & -BLOCK):
        leaving += (flow[i] + back) * repeat_none[i]
        flow[i] = (flow[i] + back) * repeat[i]
        visits[i] += flow[i] * own[i]
        departures[i] += flow[i] * departs
    return leaving


cdef inline Overlap overlap_of(floats flow, floats v, floats w, int width) noexcept:
    cdef int i
    cdef float left = 0, right = 0, both = 0
    for i in range(width & -BLOCK):
        left += flow[i] * v[i]
        right += flow[i] * w[i]
        both += flow[i] * v[i] * w[i]
    return Overlap(left, right, both)


cdef inline void add_flow_to_part(floats into, floats flow, floats other, float twice, float departs, float arrives, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        into[i] += flow[i] * (twice * other[i] + departs) + arrives


cdef inline float departs(Slice* now, Margin* margin) noexcept:
    """The weight of a clade that leaves its branch."""
    return now.send_any * margin.mean + now.p[LEAVE] * margin.out


@cython.final
cdef class Sums:
    """Takes the families one by one, and tallies them all. Its memory is used again for each."""

    cdef SlicedProcess process
    cdef Instance instance
    cdef size_t cells
    cdef int slices
    cdef object memory
    cdef float* inside
    cdef float* outside
    cdef float* spare
    cdef vector[Margin] margins, flows, spare_margins
    cdef vector[float] factor, visits, departures, carry
    cdef vector[double] scale
    cdef double total
    cdef Counts* count
    cdef double* use
    cdef double* use_out
    cdef double* split_use
    cdef readonly object counts, uses, uses_out
    cdef readonly object split_uses  # of the latest family: the probability that its tree has each split

    def start(self, SlicedProcess process):
        self.process, self.cells, self.slices = process, process.cells, process.last + 1
        self.counts = np.zeros((self.slices, DRAWS + 2))
        self.uses, self.uses_out = np.zeros(self.cells), np.zeros(self.slices)
        self.count = <Counts*>address(self.counts, "f8")
        self.use, self.use_out = <double*>address(self.uses, "f8"), <double*>address(self.uses_out, "f8")
        self.carry.resize(padded(self.slices) + BLOCK)

    cdef inline Row row(self, int clade, int k) noexcept:
        return Row(self.inside + clade * self.cells + self.process.slices[k].start, &self.margins[<size_t>clade * self.slices + k])

    cdef inline Row flow(self, int clade, int k) noexcept:
        return Row(self.outside + clade * self.cells + self.process.slices[k].start, &self.flows[<size_t>clade * self.slices + k])

    cdef inline Row trial(self, int clade, int k) noexcept:
        """With k below 0, the clade's row in the slice that is being swapped."""
        if k >= 0:
            return self.row(clade, k)
        return Row(self.spare + <size_t>clade * padded(self.slices), &self.spare_margins[clade])

    def fill(self, Instance instance, log_weights):
        """The logarithm of the chance of the family's trees, each with the weights of its splits."""
        cdef size_t clades = instance.clades, size = clades * (2 * self.cells + padded(self.slices)) + 16
        cdef int clade, k
        cdef unsigned mode
        if self.memory is None or <size_t>len(self.memory) < size:
            self.memory = None
            self.memory = np.empty(size, np.float32)
        cdef const double* weights = <double*>address(log_weights, "f8")
        self.instance, self.inside = instance, <float*>((<size_t>address(self.memory, "f4") + 63) & ~(<size_t>63))
        self.outside, self.spare = self.inside + clades * self.cells, self.inside + 2 * clades * self.cells
        self.margins.resize(clades * self.slices)
        self.spare_margins.resize(clades)
        self.factor.resize(len(log_weights))
        self.scale.resize(clades)
        PyErr_CheckSignals()
        mode = flush_tiny_floats()
        for clade in range(instance.clades):
            fill_clade(self, clade, weights)
        keep_tiny_floats(mode)
        self.total = 0
        for k in range(self.slices):
            self.total += self.process.slices[k].origin * (k + 1) * self.row(clades - 1, k).margin.mean
            self.total += self.process.slices[k].origin_out * self.row(clades - 1, k).margin.out
        return log(self.total) + self.scale[clades - 1]

    cdef inline float at_speciation(self, int clade, int k, Slice* below, int a, int b) noexcept:
        """The weight of a clade at a speciation into the lanes a and b of row k."""
        cdef float* own = self.trial(clade, k).lanes
        cdef float* v
        cdef float* w
        cdef float total = own[a] * below.none[b] + own[b] * below.none[a]
        cdef int split
        for split in range(self.instance.first_split[clade], self.instance.first_split[clade + 1]):
            v = self.trial(self.instance.split_left[split], k).lanes
            w = self.trial(self.instance.split_right[split], k).lanes
            total += self.factor[split] * v[a] * w[b] + self.factor[split] * v[b] * w[a]
        return total

    cdef inline void finish(self, int clade, int k, Slice* now, double out) noexcept:
        """The row holds the weights of passing the slice, and `out` is that of waiting. Add all else."""
        cdef Row row = self.trial(clade, k), v, w
        cdef double* p = now.p
        cdef double given, factor
        cdef int split
        for split in range(self.instance.first_split[clade], self.instance.first_split[clade + 1]):
            v, w = self.trial(self.instance.split_left[split], k), self.trial(self.instance.split_right[split], k)
            factor = self.factor[split]
            add_split(
                row.lanes, v.lanes, w.lanes, factor * 2 * now.twice_here,
                factor * departs(now, v.margin), factor * departs(now, w.margin), now.width,
            )
            out += factor * 2 * p[FORK] * v.margin.out * w.margin.out
        given = now.repeat_none_sum * p[LEAVE] * now.repeat_out * out
        row.margin.mean = (dot(row.lanes, now.repeat, now.width) + given) * (now.each * now.loops)
        row.margin.out = now.repeat_out * (out + p[ENTER] * row.margin.mean)
        close_loops(row.lanes, now.repeat, now.repeat_none, departs(now, row.margin), now.width)

    def tally(self):
        """After `fill`: add the family's expected draws, origins, and lineages that left no gene."""
        cdef int clade, k, i, root = self.instance.clades - 1
        cdef Slice* now
        cdef double stays, part
        cdef unsigned mode = flush_tiny_floats()
        memset(self.outside, 0, (root + 1) * self.cells * sizeof(float))
        self.flows.assign(self.margins.size(), Margin(0, 0))
        self.split_uses = np.zeros(self.factor.size())
        self.split_use = <double*>address(self.split_uses, "f8")
        self.visits.assign(self.cells, 0)
        self.departures.assign(self.cells, 0)
        for k in range(self.slices):
            now = &self.process.slices[k]
            self.count[k][ORIGIN] += now.origin * (k + 1) * self.row(root, k).margin.mean / self.total
            self.count[k][ORIGIN_OUT] += now.origin_out * self.row(root, k).margin.out / self.total
            self.flow(root, k).margin.out = now.origin_out / self.total
            for i in range(k + 1):
                self.flow(root, k).lanes[i] = now.origin / self.total
        for clade in range(root, -1, -1):
            tally_clade(self, clade)
        keep_tiny_floats(mode)
        for k in range(self.slices):
            now, stays = &self.process.slices[k], 0
            for i in range(k + 1):
                stays += self.visits[now.start + i]
            for i in range(k + 1):
                part = self.visits[now.start + i] * 2 * now.none[i]
                self.note_copies(k, part)
                part *= now.twice_here
                part += (self.departures[now.start + i] + stays * now.send_any / (k + 1)) * now.none[i]
                self.use[now.start + i] += part
            self.count[k][PASS] += stays
            self.note(k, SEND, stays * now.send_any * now.none_mean)
            self.note(k, LEAVE, stays * now.p[LEAVE] * now.none_out)
            self.use_out[k] += stays * now.p[LEAVE] * now.none_out

    cdef inline void note(self, int k, int draw, double count) noexcept:
        """Each visit to a branch was counted as passing."""
        self.count[k][draw] += count
        self.count[k][PASS] -= count

    cdef inline void note_copies(self, int k, double ways) noexcept:
        self.note(k, DUPLICATE, ways * self.process.slices[k].p[DUPLICATE])
        self.note(k, SEND, -ways * self.process.slices[k].send_one)

    def swap(self, int k):
        """After `tally`: to first order, the share by which the sum grows if nodes k and k + 1 are exchanged."""
        cdef double change = 0
        cdef unsigned mode = flush_tiny_floats()
        swap_slice(self, k, &change)
        keep_tiny_floats(mode)
        return change


cdef wide_void fill_clade(Sums sums, int clade, const double* log_weights) noexcept:
    cdef SlicedProcess process = sums.process
    cdef int k, i, kept, split, first = sums.instance.first_split[clade], stop = sums.instance.first_split[clade + 1]
    cdef double scale = 0 if first == stop else -1e300, out = 0
    cdef float top = 1e-30
    cdef Slice* now
    cdef Row row
    for split in range(first, stop):
        scale = max(scale, log_weights[split] + parts_scale(sums, split))
    for split in range(first, stop):
        sums.factor[split] = exp(log_weights[split] + parts_scale(sums, split) - scale)
    for k in range(process.last, -1, -1):
        now, row = &process.slices[k], sums.row(clade, k)
        if k < process.last:
            kept = process.lane[process.ranking[k]]
            scaled(row.lanes, sums.row(clade, k + 1).lanes, now.p[PASS], now.width)
            row.lanes[kept] = now.p[PASS] * sums.at_speciation(clade, k + 1, now + 1, kept, k + 1)
        else:
            memset(row.lanes, 0, now.width * sizeof(float))
            if first == stop:
                kept = process.lane[sums.instance.species[clade]]
                row.lanes[kept] = now.p[PASS] * (1 - process.missing[kept])
        sums.finish(clade, k, now, now.p[WAIT] * out)
        out, top = row.margin.out, max(top, row.margin.mean, row.margin.out)
    sums.scale[clade], top = scale + log(top), 1 / top
    row = sums.row(clade, 0)
    for i in range(<int>sums.cells):
        row.lanes[i] *= top
    for k in range(sums.slices):
        row.margin[k] = Margin(row.margin[k].mean * top, row.margin[k].out * top)
    for split in range(first, stop):
        sums.factor[split] *= top


cdef inline double parts_scale(Sums sums, int split) noexcept:
    return sums.scale[sums.instance.split_left[split]] + sums.scale[sums.instance.split_right[split]]


cdef wide_void tally_clade(Sums sums, int clade) noexcept:
    """The pass back for one clade, from the stem to the leaves. Every clade that holds it has been tallied.

    A cell's flow is the slope of the family's sum by that cell, over the sum. So flow times weight is an expected
    count. The clade's flows come in with what its wholes gave it, and end as totals.
    """
    cdef SlicedProcess process = sums.process
    cdef int k, split, left, right, kept
    cdef double out = 0, back, leaving, factor, part
    cdef float carried
    cdef double* p
    cdef Slice* now
    cdef Row row, flow, v, w, to_v, to_w
    cdef Overlap overlap
    for k in range(sums.slices):
        now, row, flow = &process.slices[k], sums.row(clade, k), sums.flow(clade, k)
        p, out = now.p, out + flow.margin.out
        # Close the slice's loops: lineages that left no copy where they were, and came to another branch.
        back = flow_back(now, dot(flow.lanes, now.repeat_none, now.width), &out)
        leaving = total_flow(
            flow.lanes, row.lanes, now.repeat, now.repeat_none, &sums.visits[now.start], &sums.departures[now.start],
            back, departs(now, row.margin), now.width,
        )
        flow.margin.out = out
        sums.note(k, SEND, leaving * now.send_any * row.margin.mean)
        sums.note(k, LEAVE, leaving * p[LEAVE] * row.margin.out)
        part = out * 2 * p[FORK] * now.none_out * row.margin.out
        sums.count[k][FORK] += part
        sums.use_out[k] += part
        sums.count[k][ENTER] += out * p[ENTER] * row.margin.mean
        # Count the duplications, transfers and forks that split the clade, and give each part its flow.
        for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
            left, right, factor = sums.instance.split_left[split], sums.instance.split_right[split], sums.factor[split]
            v, w, to_v, to_w = sums.row(left, k), sums.row(right, k), sums.flow(left, k), sums.flow(right, k)
            overlap = overlap_of(flow.lanes, v.lanes, w.lanes, now.width)
            sums.note_copies(k, factor * 2 * overlap.both)
            sums.note(k, SEND, factor * now.send_any * (overlap.left * w.margin.mean + overlap.right * v.margin.mean))
            sums.note(k, LEAVE, factor * p[LEAVE] * (overlap.left * w.margin.out + overlap.right * v.margin.out))
            part = factor * out * 2 * p[FORK]
            sums.count[k][FORK] += part * v.margin.out * w.margin.out
            sums.split_use[split] += part * v.margin.out * w.margin.out + factor * (
                2 * now.twice_here * overlap.both
                + overlap.left * departs(now, w.margin)
                + overlap.right * departs(now, v.margin)
            )
            to_v.margin.out += part * w.margin.out + factor * p[LEAVE] * overlap.right
            to_w.margin.out += part * v.margin.out + factor * p[LEAVE] * overlap.left
            part = factor * now.send_any * now.each
            add_flow_to_part(
                to_v.lanes, flow.lanes, w.lanes, factor * 2 * now.twice_here, factor * departs(now, w.margin),
                part * overlap.right, now.width,
            )
            add_flow_to_part(
                to_w.lanes, flow.lanes, v.lanes, factor * 2 * now.twice_here, factor * departs(now, v.margin),
                part * overlap.left, now.width,
            )
        if k == process.last:
            break
        # Pass on to the next slice. The lane `kept` speciates: with a loss on either side, or with a split.
        kept, row = process.lane[process.ranking[k]], sums.row(clade, k + 1)
        out, carried, v = out * p[WAIT], flow.lanes[kept], sums.flow(clade, k + 1)
        sums.count[k][WAIT] += out * row.margin.out
        part = v.lanes[kept]
        add_scaled(v.lanes, flow.lanes, p[PASS], now.width)
        carried, now = carried * p[PASS], now + 1
        v.lanes[kept] = part + carried * now.none[k + 1]
        v.lanes[k + 1] += carried * now.none[kept]
        sums.use[now.start + k + 1] += carried * now.none[k + 1] * row.lanes[kept]
        sums.use[now.start + kept] += carried * now.none[kept] * row.lanes[k + 1]
        for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
            left, right, part = sums.instance.split_left[split], sums.instance.split_right[split], carried * sums.factor[split]
            v, w = sums.row(left, k + 1), sums.row(right, k + 1)
            to_v, to_w = sums.flow(left, k + 1), sums.flow(right, k + 1)
            sums.split_use[split] += part * (v.lanes[kept] * w.lanes[k + 1] + v.lanes[k + 1] * w.lanes[kept])
            to_v.lanes[kept] += part * w.lanes[k + 1]
            to_v.lanes[k + 1] += part * w.lanes[kept]
            to_w.lanes[kept] += part * v.lanes[k + 1]
            to_w.lanes[k + 1] += part * v.lanes[kept]


cdef wide_void swap_slice(Sums sums, int k, double* change) noexcept:
    """Compute the slice between the two nodes anew, and weigh the change by what the older slices make of it."""
    cdef SlicedProcess process = sums.process
    cdef Slice* now = &process.swapped[k + 1]
    cdef Slice* above = &process.slices[k]
    cdef int clade, root = sums.instance.clades - 1
    cdef int first = process.lane[process.ranking[k]], second = process.lane[process.ranking[k + 1]]
    cdef float* step = sums.carry.data()
    cdef Row new, old, below, flow
    for clade in range(root + 1):
        new, old, below = sums.trial(clade, -1), sums.row(clade, k + 1), sums.row(clade, k + 2)
        scaled(new.lanes, below.lanes, now.p[PASS], now.width)
        new.lanes[first] = now.p[PASS] * sums.at_speciation(clade, k + 2, above + 2, first, k + 1)
        new.lanes[k + 1] = now.p[PASS] * below.lanes[k + 2]
        sums.finish(clade, -1, now, now.p[WAIT] * below.margin.out)
        scaled(step, new.lanes, 1, above.width)
        add_scaled(step, old.lanes, -1, above.width)
        step[first] = new.lanes[first] - sums.at_speciation(clade, k + 1, above + 1, first, k + 1)
        step[second] = sums.at_speciation(clade, -1, now, second, k + 1) - old.lanes[second]
        flow = sums.flow(clade, k)
        change[0] += above.p[PASS] * dot(flow.lanes, step, above.width)
        change[0] += above.p[WAIT] * flow.margin.out * (new.margin.out - old.margin.out)
    new, old = sums.trial(root, -1), sums.row(root, k + 1)
    change[0] += now.origin * now.lanes * (new.margin.mean - old.margin.mean) / sums.total
    change[0] += now.origin_out * (new.margin.out - old.margin.out) / sums.total


include "expected_events.pxi"
include "tree_weights.pxi"
