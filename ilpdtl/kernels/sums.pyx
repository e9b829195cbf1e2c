"""The sum over all histories of a family under one dating, and what each event and each move of a node adds to it.

A clade's table is scaled so that its greatest entries are not far from 1. docs/likelihood.md has the equations.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport exp, log
from libc.string cimport memset

import numpy as np

from .arrays cimport address
from .batches cimport BATCH_ROWS, Member, gather_rows, scatter_rows
from .extinction cimport (
    BORN, COUNTED_IN_CELLS, DRAWS, DRAWS_OUT, DUPLICATED, ENTER, EVENT_TYPES, FORK, LEAVE, ORIGIN_OUT, SENT, Counts, Slice,
    close_loops, flow_back, repeat_of,
)
from .narrow cimport BLOCK, padded
from .relatives cimport count_pairs, weigh_others, without_sister
from .rows cimport (
    add_apart, add_flow_to_parts, add_parted_outside, add_passed, add_product, add_scaled, add_split,
    allow_sorting, dot, dot_of_difference, multiply, rescale, scaled, set_densities, set_departing, set_uses_apart, total_flow,
    use_of_split, weight_of_transfers, widen,
)
from .sliced_process cimport (
    AT_THE_NODE, DEPARTS, DOUBLED, FLOW_TO_ALL, LEFT, MEAN, NODE_MARGINS, OUT, PASSED, RIGHT, SIZE, Doubling, Move, Node, can_wait,
)
from .wide cimport flush_tiny_floats, keep_tiny_floats, wide_void

cdef enum:
    MOST_SHARED_CELLS = 30_000_000  # of the leaves' tables
    QUANTUM_OF_SENDS = 1000  # times `least`


cdef inline size_t trial_size(size_t node_stride) noexcept:
    """The floats that a clade needs for any one Move."""
    return 4 * node_stride + 8 * BLOCK


def table_cells(cuts):
    """The floats that each clade needs, with those of two splits."""
    cdef size_t stride = padded(len(cuts)), node_stride = padded(cuts[len(cuts) - 1] + 1)
    rows = sum([padded(cut + 1) for cut in cuts])
    return 2 * (2 * rows + (MARGINS + 1) * stride + (NODE_MARGINS + 1) * node_stride) + trial_size(node_stride)


@cython.final
cdef class Sums:
    """Takes the families one by one, and tallies them all. Its memory is used again for each.

    Terms are left out if they are below `least` times the greatest of their clade, on the way up, or below
    `least` expected events, on the way back.
    """

    def start(self, SlicedProcess process, double least=0):
        cdef int leaf
        self.process, self.cells, self.slices = process, process.cells, process.last + 1
        self.least, self.stride, self.node_stride, self.size = least, process.stride, process.node_stride, process.size + process.cells
        self.counts, self.uses = np.zeros((self.slices, EVENT_TYPES + 1)), np.zeros(process.doubling_uses(process.doublings.size()))
        self.count, self.use = <Counts*>address(self.counts, "f8"), <double*>address(self.uses, "f8")
        self.visit_sums.assign(3 * self.cells, 0)
        self.born.assign(self.cells, 0)
        self.crossings.assign(self.cells, 0)
        self.visits_out.assign(self.slices, 0)
        self.leaf_tables.resize(process.internal + 1)
        for leaf in range(process.internal + 1):
            self.leaf_tables[leaf].clear()
        self.zeros.assign(self.node_stride, 0)
        self.carry.resize(2 * BLOCK * self.node_stride)
        self.uncounted.assign(self.slices, least * QUANTUM_OF_SENDS / 2)
        self.scratch.assign(BATCH_ROWS * self.node_stride, 0)
        self.batch.scratch, self.batch.stride = self.scratch.data(), self.node_stride

    cdef inline float* row_or_zeros(self, int clade, int k) noexcept:
        return self.row(clade, k) if k <= self.lowest[clade] else self.zeros.data()

    cdef inline float* trial_row(self, int clade) noexcept:
        return self.spare + clade * trial_size(self.node_stride)

    cdef int make_room(self, size_t clades, size_t splits) except -1:
        cdef size_t clade, size = clades * (2 * self.size + trial_size(self.node_stride))
        size += splits * (self.stride + self.node_stride) + 4 * BLOCK
        if self.memory is None or <size_t>len(self.memory) < size:
            self.memory = None
            self.memory = np.empty(size, np.float32)
        self.inside = <float*>((<size_t>address(self.memory, "f4") + 63) & ~(<size_t>63))
        self.tables.resize(clades)
        for clade in range(clades):
            self.tables[clade] = self.inside + clade * self.size
        self.outside = self.inside + clades * self.size
        self.spare = self.outside + clades * self.size
        self.factors = self.spare + clades * trial_size(self.node_stride)
        self.scale.resize(clades)
        self.unit.resize(clades)
        self.lowest.resize(clades)
        self.trials.resize(clades)
        self.windows.resize(splits)
        self.weights.resize(splits)
        return 0

    cdef inline bint take_leaf(self, int clade, int leaf) noexcept:
        """Let a gene have the table of its species, if there is room to keep them. True if another gene makes it."""
        if self.size * self.node_stride > MOST_SHARED_CELLS:
            return False
        cdef bint is_made = not self.leaf_tables[leaf].empty()
        self.leaf_tables[leaf].resize(self.size + BLOCK)
        self.tables[clade] = <float*>((<size_t>self.leaf_tables[leaf].data() + 31) & ~(<size_t>31))
        return is_made

    cdef void sort_by_level(self) noexcept:
        """A clade's level is above those of its parts, so the clades of one level do not depend on each other."""
        cdef Instance instance = self.instance
        cdef vector[int] level = vector[int](instance.clades)
        cdef int clade, split
        for clade in range(instance.clades):
            for split in range(instance.first_split[clade], instance.first_split[clade + 1]):
                level[clade] = max(level[clade], level[instance.split_left[split]] + 1, level[instance.split_right[split]] + 1)
        self.levels.clear()
        for clade in range(instance.clades):
            self.levels.resize(max(self.levels.size(), <size_t>level[clade] + 1))
            self.levels[level[clade]].push_back(clade)

    cdef int set_clock(self, heights, expected) except -1:
        self.given_heights = heights
        self.heights = NULL
        if heights is None:
            return 0
        self.heights = <double*>address(heights, "f8")
        cdef const double* values = <double*>address(expected, "f8")
        cdef int row, k, count = self.process.internal + 1
        self.clock.assign(4 * self.node_stride, 0)
        for row in range(4):
            for k in range(count if row % 2 == AT_NODE else self.slices):
                self.clock[row * self.node_stride + k] = values[row * count + self.cut(row % 2, k)]
        return 0

    cdef int set_sorting(self, plain, sorting) except -1:
        self.given_plain = plain
        self.plain = NULL
        if plain is None:
            return 0
        self.plain = <double*>address(plain, "f8")
        cdef const double* chances = <double*>address(sorting, "f8")
        cdef int j
        self.sorting.assign(self.node_stride, 0)
        for j in range(self.process.internal):
            self.sorting[j + 1] = chances[j]
        return 0

    cdef inline int cut(self, int kind, int k) noexcept:
        """The speciations above a slice, or the number of a speciation."""
        return k if kind == AT_NODE else self.process.slices[k].lanes - 1

    def fill(self, Instance instance, log_weights, heights=None, expected=None, plain=None, sorting=None):
        """The logarithm of the chance of the family's trees, each with the weights of its splits.

        Splits may have `heights`. Then `expected` has four rows by cut: the expected height of an event within
        the slice, that of the speciation of that number, and 1 over the spread of each.

        Splits may have a `plain` share of their weight. The rest counts in its place at a speciation that sorts its lineages
        out of step, and `sorting` has the chance of that for each place in the ranking.
        """
        cdef const double* weights = <double*>address(log_weights, "f8")
        cdef int k, root = instance.clades - 1
        cdef size_t level
        self.instance = instance
        self.make_room(instance.clades, len(log_weights))
        self.set_clock(heights, expected)
        self.set_sorting(plain, sorting)
        PyErr_CheckSignals()
        cdef unsigned mode = flush_tiny_floats()
        self.sort_by_level()
        for level in range(self.levels.size()):
            fill_level(self, &self.levels[level], weights)
        keep_tiny_floats(mode)
        self.total = 0
        for k in range(self.lowest[root] + 1):
            self.total += self.at_origins(&self.process.slices[k], self.row(root, k), self.margin(root, OUT)[k])
        return log(self.total) + self.scale[root]

    def tally(self, double weight=1):
        """After `fill`: add the family's expected draws, origins, and lineages that left no gene, times `weight`."""
        cdef int level, root = self.instance.clades - 1
        self.split_uses, self.residuals = np.zeros(self.windows.size()), np.zeros((2, self.process.internal + 1, 4))
        self.split_use = <double*>address(self.split_uses, "f8")
        self.residual = <Residuals*>address(self.residuals, "f8")
        self.sorted_uses, self.speciations = np.zeros(self.windows.size()), np.zeros((self.process.internal, 2))
        self.sorted_use, self.speciation = <double*>address(self.sorted_uses, "f8"), <double*>address(self.speciations, "f8")
        self.flowing.assign(root + 1, Window(self.slices, -1))
        self.is_used.assign(self.windows.size() * self.slices, False)
        self.visits.assign(self.cells, 0)
        self.jumps.assign(self.cells, 0)
        self.pairs.assign(self.cells, 0)
        self.origin_flow = weight / self.total
        cdef unsigned mode = flush_tiny_floats()
        tally_origins(self)
        for level in range(self.levels.size() - 1, -1, -1):
            tally_level(self, &self.levels[level])
        keep_visits(self)
        keep_tiny_floats(mode)

    def tallies(self):
        """What all families since `start` are expected to hold, in the fields of likelihood.process.Counts."""
        counts, in_cells, uses = self.counts.copy(), np.zeros((COUNTED_IN_CELLS, self.cells)), self.uses.copy()
        count_visits(self, <Counts*>address(counts, "f8"), <double*>address(in_cells, "f8"), <double*>address(uses, "f8"))
        return counts, in_cells, uses

    def traceable(self):
        """The duplications, transfers and genes at the root of all families since `start`, without those that left no trace."""
        return count_traceable(self)

    def moves(self):
        """After `tally`: to first order, the share by which each move that the process has prepared lets the sum grow,
        times the family's weight. They are by place in the ranking, and a swap has the older of its two."""
        changes = np.zeros(self.process.internal)
        cdef double* change = <double*>address(changes, "f8")
        cdef size_t number
        cdef unsigned mode = flush_tiny_floats()
        for number in range(self.process.moves.size()):
            if self.process.moves[number].up:
                shift_nodes(self, &self.process.moves[number], change)
            else:
                swap_nodes(self, &self.process.moves[number], change)
        keep_tiny_floats(mode)
        return changes


include "pass_up.pxi"
include "pass_back.pxi"
include "swaps.pxi"
include "shifts.pxi"
