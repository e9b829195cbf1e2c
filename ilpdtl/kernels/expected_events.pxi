# Where a family's events are expected, from both passes. Included by sums.pyx.

# As the fields of model.tallies.Tally.
cdef enum:
    DUPLICATIONS, TRANSFERS_IN, TRANSFERS_OUT, LOSSES, ORIGINATIONS, COPIES

ctypedef double Tally[6]


cdef wide_void add_to_lanes(float* row, float* source, float factor, int width) noexcept:
    add_scaled(row, source, factor, width)


@cython.final
cdef class Expected:
    """Sums one family's expected events over datings.

    `pairs` has the transfers by donor and recipient. The donor 0 stands for an unknown source: a lineage that
    began among the unsampled, or that left above the root. `events` has (clade, Step, branch, recipient): T for an
    arrival above the clade, and S, SL or D. It lacks terms below `least`. Flows below `least_flow` are not followed.

    A family that began outside can hardly be told from one that was born where one of its lineages arrives. So one
    arrival counts as its origin, and not as a transfer: at each split outside, that of either side with equal chance.
    """

    cdef Sums sums
    cdef SlicedProcess process
    cdef double least, least_flow
    cdef Tally* tally  # without the transfers, which `pairs` has
    cdef double* pair
    cdef readonly object branches, pairs
    cdef readonly double origin_outside  # and more than one arrival
    cdef vector[double] founders  # for each clade and slice, the part of the unknown flow that will be the origin
    cdef vector[vector[float]] donors  # for each clade and slice, the flow among unsampled lineages by donor
    cdef vector[float] waiting, leaving, entering
    cdef vector[float] by_lane  # the arrivals from each donor in each lane, since the lane's branch began
    cdef vector[int] givers  # the donors that have any
    cdef vector[char] has_given
    cdef unordered_map[uint64_t, double] found

    def __init__(self, int nodes, double least, double least_flow=0):
        self.branches, self.pairs = np.zeros((nodes, 6)), np.zeros((nodes, nodes))
        self.pair, self.least_flow = <double*>address(self.pairs, "f8"), least_flow
        self.tally = <Tally*>address(self.branches, "f8")
        self.least = least

    @property
    def events(self):
        return {
            (item.first >> 36, item.first >> 32 & 15, item.first >> 16 & 0xFFFF, item.first & 0xFFFF): item.second
            for item in self.found
        }

    cdef inline void note(self, int clade, int step, int x, int y, double count) except *:
        if count > self.least:
            self.found[<uint64_t>clade << 36 | <uint64_t>step << 32 | <uint64_t>x << 16 | y] += count

    cdef inline double count_of(self, int clade, int step, int x) noexcept:
        cdef uint64_t key = <uint64_t>clade << 36 | <uint64_t>step << 32 | <uint64_t>x << 16 | x
        return self.found[key] if self.found.count(key) else 0

    def add(self, Sums sums):
        """After `sums.tally`."""
        cdef int clade, k, i, root = sums.instance.clades - 1
        cdef Slice* now
        cdef unsigned mode = flush_tiny_floats()
        self.sums, self.process = sums, sums.process
        self.donors.resize(root + 1)
        self.founders.assign(<size_t>(root + 1) * sums.slices, 0)
        self.leaving.resize(sums.slices)
        self.entering.resize(self.process.nodes)
        self.by_lane.assign(self.process.nodes * sums.stride, 0)
        self.has_given.assign(self.process.nodes, False)
        for k in range(sums.lowest[root] + 1):
            now = &self.process.slices[k]
            for i in range(k + 1):
                self.tally[self.process.branch[now.start + i]][ORIGINATIONS] += (
                    now.origin * sums.row(root, k)[i] * sums.origin_flow
                )
            self.origin_outside += now.origin_out * sums.margin(root, OUT)[k] * sums.origin_flow
            self.donors_of(root, k)[0] = self.founders[<size_t>root * sums.slices + k] = now.origin_out * sums.origin_flow
        for clade in range(root, -1, -1):
            if sums.instance.species[clade] >= 0:
                self.tally[self.process.home[sums.instance.species[clade]]][COPIES] += sums.origin_flow * sums.total
            if sums.flowing[clade].last >= 0:
                self.follow(clade, sums.flowing[clade])
            self.donors[clade].clear()
            self.donors[clade].shrink_to_fit()
        keep_tiny_floats(mode)

    cdef int follow(self, int clade, Window flowing) except -1:
        cdef int k, x, lane
        self.waiting.assign(self.process.nodes, 0)
        for k in range(flowing.first, flowing.last + 1):
            self.on_branches(clade, k)
            self.among_the_unsampled(clade, k)
            if k < flowing.last:
                self.at_the_end(clade, k)
                self.close_lane(self.process.slices[k + 1].split_lane, self.process.ranking[k])
        for lane in range(flowing.last + 1):
            self.close_lane(lane, self.process.branch[self.process.slices[flowing.last].start + lane])
        for x in self.givers:
            self.has_given[x] = False
            memset(&self.by_lane[x * self.sums.stride], 0, self.sums.stride * sizeof(float))
        self.givers.clear()
        return 0

    cdef int arrive(self, int clade, int k, const float* flow, const int* donor, int donors, double total, bint direct) except -1:
        """The clade arrives to any branch of the slice from each donor, in proportion to its `flow`."""
        cdef float* row = self.sums.row(clade, k)
        cdef const int* branch = &self.process.branch[self.process.slices[k].start]
        cdef double weight = self.sums.margin(clade, MEAN)[k] * (k + 1)
        cdef int i, j, x
        cdef float most = 0, least = 30 * self.least  # Small terms are in `pairs`, and too many to list.
        if total * weight <= self.least_flow:
            return 0
        for j in range(k + 1):
            most = max(most, row[j])
        for i in range(donors):
            if flow[i] * weight * donors <= self.least_flow:
                continue
            x = donor[i] if direct else i
            if not self.has_given[x]:
                self.has_given[x] = True
                self.givers.push_back(x)
            add_to_lanes(&self.by_lane[x * self.sums.stride], row, flow[i], self.process.slices[k].width)
            if direct:  # A transfer to the same branch is none.
                self.by_lane[x * self.sums.stride + i] -= flow[i] * row[i]
            for j in range(k + 1 if flow[i] * most > least else 0):
                if (not direct or i != j) and flow[i] * row[j] > least:
                    self.note(clade, T, x, branch[j], flow[i] * row[j])
        return 0

    cdef void close_lane(self, int lane, int branch) noexcept:
        """Move what has arrived in a lane to the branch that ends there."""
        cdef int x
        for x in self.givers:
            self.pair[<size_t>x * self.process.nodes + branch] += self.by_lane[x * self.sums.stride + lane]
            self.by_lane[x * self.sums.stride + lane] = 0

    cdef int depart(self, int clade, int k, double factor) except -1:
        """From each lane, with `factor` times the weight in `leaving`, directly or to unsampled lineages."""
        cdef Slice* now = &self.process.slices[k]
        cdef const int* branch = &self.process.branch[now.start]
        cdef float* leaving = self.leaving.data()
        cdef double total = 0
        cdef int i
        for i in range(k + 1):
            total += leaving[i]
        if factor * total * self.sums.margin(clade, DEPARTS)[k] <= self.least_flow:
            return 0
        cdef float* donors = self.donors_of(clade, k)
        for i in range(k + 1):
            donors[branch[i]] += factor * now.p[LEAVE] * leaving[i]
            leaving[i] *= factor * now.send_any / (k + 1)
        return self.arrive(clade, k, leaving, branch, k + 1, total * factor * now.send_any / (k + 1), True)

    cdef float* donors_of(self, int clade, int k) except NULL:
        self.donors[clade].resize(<size_t>self.sums.slices * self.process.nodes)
        return &self.donors[clade][<size_t>k * self.process.nodes]

    cdef inline double factor_within(self, int clade, int split, int k) noexcept:
        """The weight of a split within a slice, or 0 if either pass left it out."""
        cdef Window own = self.sums.windows[split]
        cdef Window v = self.sums.flowing[self.sums.instance.split_left[split]]
        cdef Window w = self.sums.flowing[self.sums.instance.split_right[split]]
        if max(own.first, v.first, w.first) <= k <= min(own.last, v.last, w.last):
            return self.sums.factor(split, WITHIN)[k] * self.sums.unit[clade]
        return 0

    cdef int on_branches(self, int clade, int k) except -1:
        cdef Sums sums = self.sums
        cdef Slice* now = &self.process.slices[k]
        cdef const int* branch = &self.process.branch[now.start]
        cdef float* row = sums.row(clade, k)
        cdef float* flow = sums.flow(clade, k)
        cdef float* v
        cdef float* w
        cdef double count, factor, away = sums.margin(clade, DEPARTS)[k]
        cdef int i, split, left, right
        if dot(flow, row, now.width) <= self.least_flow:
            return 0
        for i in range(k + 1):
            self.leaving[i] = flow[i] * now.none[i]
            self.tally[branch[i]][LOSSES] += self.leaving[i] * (away - now.send_one * row[i])
        self.depart(clade, k, 1)
        for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
            factor = self.factor_within(clade, split, k)
            if not factor:
                continue
            left, right = sums.instance.split_left[split], sums.instance.split_right[split]
            v, w = sums.row(left, k), sums.row(right, k)
            for i in range(k + 1):
                count = factor * 2 * now.duplicate[i] * flow[i] * v[i] * w[i]
                self.tally[branch[i]][DUPLICATIONS] += count
                self.note(clade, D, branch[i], branch[i], count)
                self.leaving[i] = flow[i] * v[i]
            self.depart(right, k, factor)
            for i in range(k + 1):
                self.leaving[i] = flow[i] * w[i]
            self.depart(left, k, factor)
        return 0

    cdef int enter(self, int clade, int k, double factor, double total, double founder) except -1:
        """The clade comes to a branch from the `waiting` lineages, whose flows have this `total`, with the weight
        `factor`. The part `founder` of the unknown donor's flow is the family's origin."""
        cdef Slice* now = &self.process.slices[k]
        cdef double count
        cdef int i, x
        for i in range(k + 1 if founder else 0):
            count = factor * founder * now.each * self.sums.row(clade, k)[i]
            self.tally[self.process.branch[now.start + i]][ORIGINATIONS] += count
            if clade == self.sums.instance.clades - 1:
                self.origin_outside -= count
        if factor * total * self.sums.margin(clade, MEAN)[k] <= self.least_flow:
            return 0
        for x in range(self.process.nodes):
            self.entering[x] = factor * now.each * self.waiting[x]
        self.entering[0] = max(self.entering[0] - factor * now.each * founder, 0)
        return self.arrive(clade, k, self.entering.data(), NULL, self.process.nodes, factor * now.each * total, False)

    cdef int among_the_unsampled(self, int clade, int k) except -1:
        cdef Sums sums = self.sums
        cdef Slice* now = &self.process.slices[k]
        cdef float* waiting = self.waiting.data()
        cdef float* into
        cdef double total = 0, factor, stays, founder
        cdef int x, split, side, part, other, nodes = self.process.nodes
        if self.donors[clade].empty():
            return 0
        into, founder = self.donors_of(clade, k), self.founders[<size_t>clade * sums.slices + k] * now.repeat_out
        for x in range(nodes):
            waiting[x] = (waiting[x] + into[x]) * now.repeat_out
            total += waiting[x]
        self.enter(clade, k, now.moves_in, total, founder)
        for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
            factor = self.factor_within(clade, split, k)
            for side in range(2 if factor else 0):
                part = sums.instance.split_left[split] if side else sums.instance.split_right[split]
                other = sums.instance.split_left[split] + sums.instance.split_right[split] - part
                self.enter(part, k, factor * now.p[ENTER] * sums.margin(other, OUT)[k], total, founder / 2)
                stays = factor * (now.twice_out * sums.margin(other, OUT)[k] + now.p[ENTER] * sums.margin(other, MEAN)[k])
                if stays * total * sums.margin(part, OUT)[k] > self.least_flow:
                    self.founders[<size_t>part * sums.slices + k] += stays * founder / 2
                    into = self.donors_of(part, k)
                    for x in range(nodes):
                        into[x] += stays * waiting[x]
        for x in range(nodes):
            waiting[x] *= now.p[WAIT]
        if k < self.process.last:
            self.founders[<size_t>clade * sums.slices + k + 1] += founder * now.p[WAIT]
        return 0

    cdef int at_the_end(self, int clade, int k) except -1:
        cdef SlicedProcess process = self.process
        cdef int x = process.ranking[k]
        cdef int kept = process.lane[x]
        cdef Slice* below = &process.slices[k + 1]
        cdef float* own = self.sums.row(clade, k + 1)
        cdef double flow = self.sums.flow(clade, k)[kept] * process.slices[k].p[PASS]
        cdef double left = flow * own[k + 1] * below.none[kept], right = flow * own[kept] * below.none[k + 1]
        cdef double copies = flow * self.sums.margin(clade, AT_THE_NODE)[k + 1]
        self.tally[x][COPIES] += copies
        self.tally[process.left[x]][LOSSES] += left
        self.tally[process.right[x]][LOSSES] += right
        self.note(clade, SL, x, x, left + right)
        self.note(clade, S, x, x, copies - left - right)
        return 0
