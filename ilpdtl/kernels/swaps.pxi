# What a family gains if the two speciations at the ends of a slice change places. Included by sums.pyx.

cdef inline void add_trial_split(Sums sums, Slice* trial, int clade, int split, float factor) noexcept:
    """A trial row is followed by its weights of departing."""
    cdef float* v = sums.trial_row(sums.instance.split_left[split])
    cdef float* w = sums.trial_row(sums.instance.split_right[split])
    add_split(sums.trial_row(clade), v, w, v + trial.width, w + trial.width, trial.twice, factor, trial.width)


cdef inline float begin_trial(Sums sums, int clade, Slice* now, int k) noexcept:
    """Put the clade's row in slice k, between the exchanged nodes, into the batch. Returns its splits' weight at the one now older."""
    cdef Slice* below = &sums.process.slices[k + 1]
    cdef int first = now.split_lane, second = below.split_lane, last = now.first_node
    cdef float* row = sums.trial_row(clade)
    cdef float* later = sums.row_or_zeros(clade, k + 1)
    cdef double out = sums.margin(clade, OUT)[k + 1], unit = sums.unit[clade], factor
    cdef double at_first = with_a_loss(later, below, first, last), at_second = 0
    cdef int split, v, w
    cdef Trial of_v, of_w
    scaled(row, later, 1, now.width)
    row[first], row[last] = 0, later[last + 1]
    for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
        v, w = sums.instance.split_left[split], sums.instance.split_right[split]
        of_v, of_w = sums.trials[v], sums.trials[w]
        if not (of_v.is_made and of_w.is_made) or sums.windows[split].first > k + 1 or sums.windows[split].last < k:
            continue
        factor = sums.factor(split, WITHIN)[k] * unit
        add_trial_split(sums, now, clade, split, factor)
        out += factor * parted_outside(now, of_v.mean, of_v.out, of_w.mean, of_w.out)
        # The weight of a speciation goes with its node, wherever that stands.
        factor = sums.factor(split, AT_NODE)[last] * unit
        at_first += factor * apart(sums.row_or_zeros(v, k + 1), sums.row_or_zeros(w, k + 1), first, last)
        factor = sums.factor(split, AT_NODE)[last + 1] * unit
        at_second += factor * apart(sums.trial_row(v), sums.trial_row(w), second, last)
    row[first] += at_first
    join_batch(sums, clade, row, row + now.width, out)
    return at_second


cdef inline bint may_feel(Sums sums, int clade, int k) noexcept:
    """Whether a change in slice k may matter to the clade."""
    return sums.flowing[clade].first <= k + 1 and sums.flowing[clade].last >= k - 1 and sums.lowest[clade] >= k


cdef inline double change_above(Sums sums, int clade, Slice* now, int k, float at_second) noexcept:
    """Weigh the change in the clade's row by what the older slices make of it."""
    cdef Slice* above = &sums.process.slices[k - 1]
    cdef int first = now.split_lane, second = above[2].split_lane
    cdef float* row = sums.trial_row(clade)
    cdef float* own = sums.row(clade, k)
    cdef float* flow = sums.flow(clade, k - 1)
    cdef double change = dot_of_difference(flow, row, own, above.width)
    change += flow[first] * (own[first] - sums.node_margin(clade, AT_THE_NODE)[now.first_node])
    change += flow[second] * (at_second + with_a_loss(row, now, second, now.first_node) - row[second])
    return change + sums.flow_margin(clade, OUT)[k - 1] * (sums.trials[clade].out - sums.margin(clade, OUT)[k])


cdef inline double swap_level(Sums sums, vector[int]* level, Slice* now, int k) noexcept:
    """Return what its clades add to the change. They are taken a batch at a time."""
    cdef float at_second[BLOCK]
    cdef double change = 0
    cdef Member* member
    cdef size_t place
    cdef int i, clade
    sums.batch.count = 0
    for place in range(level.size()):
        clade = level[0][place]
        sums.trials[clade].is_made = False
        if may_feel(sums, clade, k):
            i = sums.batch.count
            at_second[i] = begin_trial(sums, clade, now, k)
        if sums.batch.count == BLOCK or (sums.batch.count and place == level.size() - 1):
            finish(sums, now)
            for i in range(sums.batch.count):
                member = &sums.batch.members[i]
                sums.trials[member.clade] = Trial(True, member.total * now.each, member.out)
                if sums.flowing[member.clade].first < k:
                    change += change_above(sums, member.clade, now, k, at_second[i])
            sums.batch.count = 0
    return change


cdef wide_void swap_nodes(Sums sums, Move* move, double* changes) noexcept:
    """Compute the slice between the two nodes anew."""
    cdef int k = move.slice, root = sums.instance.clades - 1
    cdef Slice* now = &move.trial
    cdef double* change = changes + now.first_node - 1
    cdef size_t level
    for level in range(sums.levels.size()):
        change[0] += swap_level(sums, &sums.levels[level], now, k)
    if sums.trials[root].is_made:
        change[0] += sums.origin_flow * sums.at_origins(now, sums.trial_row(root), sums.trials[root].out)
        change[0] -= sums.origin_flow * sums.at_origins(&sums.process.slices[k], sums.row(root, k), sums.margin(root, OUT)[k])
