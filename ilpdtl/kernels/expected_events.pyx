"""Where a family's events are expected, from both passes."""

cimport cython
from libc.string cimport memset

import numpy as np

from .arrays cimport address
from .extinction cimport ENTER, LEAVE, WAIT, Slice
from .instance cimport SL, D, S, T, Instance
from .narrow cimport BLOCK, padded
from .rows cimport add_product, add_scaled, rescale, scaled, set_duplications, total_of
from .sliced_process cimport AT_THE_NODE, DEPARTS, LEFT, MEAN, OUT, RIGHT, Node
from .sums cimport WITHIN, Sums, Window
from .wide cimport flush_tiny_floats, keep_tiny_floats, wide_void


cdef inline int thin(Share* kept, float* row, int width, float least, float start) noexcept:
    """List a row's entries. Those below `least` are added up from `start`, and one is listed for each `least` of them."""
    cdef int block, i, count = 0
    cdef float total
    for block in range(0, width, BLOCK):
        total = total_of(row + block, BLOCK)
        if start + total <= least:
            start += total
            continue
        for i in range(block, block + BLOCK):
            if row[i] > least:
                kept[count], count = Share(i, row[i]), count + 1
            elif row[i] > 0:
                start += row[i]
                if start > least:
                    kept[count], count, start = Share(i, least), count + 1, start - least
    return count


@cython.final
cdef class Expected:
    """Sums one family's expected events over datings.

    `pairs` has the transfers by donor and recipient. The donor 0 stands for an unknown source: a lineage that
    began among the unsampled, or that left above the root. `events` has (clade, Step, branch, recipient): T for an
    arrival above the clade, and S, SL or D. It lacks terms below `least`. Donors and recipients with less than a
    `quantum` of a transfer are rounded at random to that or to nothing, so that few pairs are touched.

    A family that began outside can hardly be told from one that was born where one of its lineages arrives. So one
    arrival counts as its origin, and not as a transfer: at each split outside, that of either side with equal chance.

    A row of donors has a slice's lanes, and then as many entries for the branches that have ended, by the number of
    their speciation. The first of those is the unknown source.
    """

    def __init__(self, int nodes, double least, double quantum=0):
        self.branches, self.pairs = np.zeros((nodes, 6)), np.zeros((nodes, nodes))
        self.pair, self.tally = <double*>address(self.pairs, "f8"), <Tally*>address(self.branches, "f8")
        self.least, self.quantum = least, quantum
        self.leaving.resize(padded(nodes))
        self.entering.resize(2 * padded(nodes))
        self.donors.resize(2 * padded(nodes))
        self.recipients.resize(padded(nodes))

    @property
    def events(self):
        return {
            (item.first >> 36, item.first >> 32 & 15, item.first >> 16 & 0xFFFF, item.first & 0xFFFF): item.second
            for item in self.found
        }

    cdef inline void note(self, int clade, int step, int x, int y, double count) noexcept:
        if count > self.least:
            self.found[<uint64_t>clade << 36 | <uint64_t>step << 32 | <uint64_t>x << 16 | y] += count

    cdef inline float* waiting_in(self, int clade, int k) noexcept:
        return &self.waiting[clade][2 * (self.process.slices[k].start - self.process.slices[self.sums.flowing[clade].first].start)]

    cdef int list_parts(self) except -1:
        cdef Instance instance = self.sums.instance
        cdef int clade, split, v, w
        self.parts.resize(instance.clades)
        self.readers.assign(instance.clades, 0)
        for clade in range(instance.clades):
            self.parts[clade].clear()
            for split in range(instance.first_split[clade], instance.first_split[clade + 1]):
                if self.sums.split_use[split]:
                    v, w = instance.split_left[split], instance.split_right[split]
                    self.parts[v].push_back(Part(split, clade, w))
                    self.parts[w].push_back(Part(split, clade, v))
                    self.readers[clade] += 2
        return 0

    cdef void release(self, int clade) noexcept:
        if not self.readers[clade]:
            self.waiting[clade].clear()
            self.waiting[clade].shrink_to_fit()

    def add(self, Sums sums):
        """After `sums.tally`."""
        cdef int clade, root = sums.instance.clades - 1
        cdef Slice* last
        cdef Part part
        cdef size_t cell
        self.sums, self.process = sums, sums.process
        self.list_parts()
        self.waiting.resize(root + 1)
        self.founders.assign(<size_t>(root + 1) * sums.slices, 0)
        self.losses.assign(sums.cells, 0)
        self.duplications.assign(sums.cells, 0)
        self.origins.assign(sums.cells, 0)
        for clade in range(root, -1, -1):
            if sums.instance.species[clade] >= 0:
                self.tally[self.process.home[sums.instance.species[clade]]][COPIES] += sums.origin_flow * sums.total
            if sums.flowing[clade].last >= 0:
                last = &self.process.slices[sums.flowing[clade].last]
                self.waiting[clade].assign(2 * (last.start + last.width - self.process.slices[sums.flowing[clade].first].start), 0)
                follow_events(self, clade)
            self.release(clade)
            for part in self.parts[clade]:
                self.readers[part.whole] -= 1
                self.release(part.whole)
        for cell in range(sums.cells):
            self.tally[self.process.branch[cell]][LOSSES] += self.losses[cell]
            self.tally[self.process.branch[cell]][DUPLICATIONS] += self.duplications[cell]
            self.tally[self.process.branch[cell]][ORIGINATIONS] += self.origins[cell]


cdef inline void count_speciations(Expected expected, int clade, Slice* now) noexcept:
    cdef Sums sums = expected.sums
    cdef double flow, left, right, copies
    cdef Node* node
    cdef int j, x
    for j in range(now.first_node, now.lanes):
        node, flow = &sums.process.speciations[j], sums.node_flow(clade, AT_THE_NODE)[j]
        x, copies = node.branch, flow * sums.node_margin(clade, AT_THE_NODE)[j]
        left = flow * sums.node_margin(clade, RIGHT)[j] * node.none[LEFT]
        right = flow * sums.node_margin(clade, LEFT)[j] * node.none[RIGHT]
        expected.tally[x][COPIES] += copies
        expected.tally[sums.process.left[x]][LOSSES] += left
        expected.tally[sums.process.right[x]][LOSSES] += right
        expected.note(clade, SL, x, x, left + right)
        expected.note(clade, S, x, x, copies - left - right)


cdef inline void count_duplications(Expected expected, int clade, Part part, int k, float factor) noexcept:
    cdef Sums sums = expected.sums
    cdef Slice* now = &sums.process.slices[k]
    cdef float* flow = sums.flow(part.whole, k)
    cdef float* counts = sums.carry.data()
    cdef int i
    if set_duplications(
        counts, flow, sums.row(clade, k), sums.row(part.other, k), now.twice_here, now.send_one, 2 * factor, now.width
    ) > expected.least:
        for i in range(now.lanes):
            expected.note(part.whole, D, sums.process.branch[now.start + i], sums.process.branch[now.start + i], counts[i])
    add_scaled(&expected.duplications[now.start], counts, 1, now.width)


cdef inline double take_from_wholes(Expected expected, int clade, int k) noexcept:
    """Add the flows that the splits within the slice give the clade. Returns the founder's part in `entering`."""
    cdef Sums sums = expected.sums
    cdef Slice* now = &sums.process.slices[k]
    cdef double factor, enters, stays, founder, arriving = 0
    cdef Part part
    for part in expected.parts[clade]:
        if not sums.is_used[<size_t>part.split * sums.slices + k]:
            continue
        factor = sums.factor(part.split, WITHIN)[k] * sums.unit[part.whole]
        if clade < part.other:
            count_duplications(expected, clade, part, k, factor)
        add_product(expected.leaving.data(), sums.flow(part.whole, k), sums.row(part.other, k), factor, now.width)
        enters = factor * now.p[ENTER] * sums.margin(part.other, OUT)[k]
        stays = factor * (now.twice_out * sums.margin(part.other, OUT)[k] + now.p[ENTER] * sums.margin(part.other, MEAN)[k])
        add_scaled(expected.entering.data(), expected.waiting_in(part.whole, k), enters, 2 * now.width)
        add_scaled(expected.waiting_in(clade, k), expected.waiting_in(part.whole, k), stays, 2 * now.width)
        founder = expected.founders[<size_t>part.whole * sums.slices + k] / 2
        expected.founders[<size_t>clade * sums.slices + k] += stays * founder
        arriving += enters * founder
    return arriving


cdef inline void count_arrivals(Expected expected, int clade, int k) noexcept:
    """The clade arrives in any lane, from each donor in proportion to its flow in `entering` and in `leaving`."""
    cdef Sums sums = expected.sums
    cdef Slice* now = &sums.process.slices[k]
    cdef const int* branch = &sums.process.branch[now.start]
    cdef float* sent = expected.entering.data()
    cdef float* leaving = expected.leaving.data()
    cdef int i, j, x, donors, recipients
    cdef Share donor, recipient
    rescale(sent, now.each, 2 * now.width)
    add_scaled(sent, leaving, now.send_one, now.width)
    cdef double flow = total_of(sent, 2 * now.width), weight = sums.margin(clade, MEAN)[k] * now.lanes, count
    cdef double total = flow * weight, listed = 30 * expected.least  # Small terms are in `pairs`, and too many to list.
    if total <= expected.quantum * next_uniform(&expected.state):
        return
    cdef float least = min(expected.quantum / total, 1.0), scale = max(expected.quantum / total, 1.0)
    donors = thin(expected.donors.data(), sent, 2 * now.width, least * flow, least * flow * next_uniform(&expected.state))
    recipients = thin(expected.recipients.data(), sums.row(clade, k), now.width, least * weight, least * weight * next_uniform(&expected.state))
    for i in range(donors):
        donor = expected.donors[i]
        x = branch[donor.index] if donor.index < now.width else sums.process.speciations[donor.index - now.width].branch
        for j in range(recipients):
            recipient = expected.recipients[j]
            count = <double>scale * donor.share * recipient.share
            if donor.index == recipient.index:  # A direct transfer to the same branch is none.
                count *= max(1 - now.send_one * leaving[donor.index] / sent[donor.index], 0)
            expected.pair[<size_t>x * sums.process.nodes + branch[recipient.index]] += count
            if count > listed:
                expected.note(clade, T, x, branch[recipient.index], count)


cdef inline void count_within(Expected expected, int clade, int k) noexcept:
    cdef Sums sums = expected.sums
    cdef Slice* now = &sums.process.slices[k]
    cdef bint is_whole = clade == sums.instance.clades - 1
    cdef float* row = sums.row(clade, k)
    cdef float* waiting = expected.waiting_in(clade, k)
    cdef float* leaving = expected.leaving.data()
    cdef float* entering = expected.entering.data()
    cdef double* founder = &expected.founders[<size_t>clade * sums.slices + k]
    memset(leaving, 0, now.width * sizeof(float))
    memset(entering, 0, 2 * now.width * sizeof(float))
    add_product(leaving, sums.flow(clade, k), now.gone, 1, now.width)
    add_scaled(&expected.losses[now.start], leaving, sums.margin(clade, DEPARTS)[k], now.width)
    add_product(&expected.losses[now.start], leaving, row, -now.send_one, now.width)
    if is_whole:
        add_scaled(&expected.origins[now.start], row, now.origin * sums.origin_flow, now.width)
        expected.origin_outside += now.origin_out * sums.margin(clade, OUT)[k] * sums.origin_flow
        waiting[now.width] += now.origin_out * sums.origin_flow
        founder[0] += now.origin_out * sums.origin_flow
    cdef double arriving = take_from_wholes(expected, clade, k)
    add_scaled(waiting, leaving, now.p[LEAVE], now.width)
    rescale(waiting, now.repeat_out, 2 * now.width)
    add_scaled(entering, waiting, now.moves_in, 2 * now.width)
    founder[0] *= now.repeat_out
    arriving += now.moves_in * founder[0]
    add_scaled(&expected.origins[now.start], row, arriving * now.each, now.width)
    expected.origin_outside -= is_whole * arriving * sums.margin(clade, MEAN)[k]
    entering[now.width] = max(entering[now.width] - arriving, 0)
    count_arrivals(expected, clade, k)


cdef inline void wait_on(Expected expected, int clade, int k) noexcept:
    """Carry the flow among unsampled lineages into the next slice."""
    cdef Slice* now = &expected.process.slices[k]
    cdef float* waiting = expected.waiting_in(clade, k)
    cdef float* later = expected.waiting_in(clade, k + 1)
    cdef double* founder = &expected.founders[<size_t>clade * expected.sums.slices + k]
    cdef Node* node
    cdef int j
    scaled(later, waiting, now.p[WAIT], now.width)
    scaled(later + now[1].width, waiting + now.width, now.p[WAIT], now.width)
    for j in range(now.lanes, now[1].lanes):
        node = &expected.process.speciations[j]
        if not node.is_nested:
            later[now[1].width + j], later[node.lane] = later[node.lane], 0
    founder[1] = founder[0] * now.p[WAIT]


cdef wide_void follow_events(Expected expected, int clade) noexcept:
    """Count one clade's events. Those of its wholes have been counted."""
    cdef Window flowing = expected.sums.flowing[clade]
    cdef unsigned mode = flush_tiny_floats()
    cdef int k
    for k in range(flowing.first, flowing.last + 1):
        count_speciations(expected, clade, &expected.process.slices[k])
        count_within(expected, clade, k)
        if k < flowing.last:
            wait_on(expected, clade, k)
    keep_tiny_floats(mode)
