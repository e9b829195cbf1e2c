# The pass from the whole family back to the genes. Included by sums.pyx.
#
# A cell's flow is the slope of the family's sum by that cell, over the sum. So flow times weight is an expected
# count. A clade's flows come in with what its wholes gave it, and end as totals.

cdef inline void clear_flows(Sums sums, int clade, int first, int last) noexcept:
    cdef Slice* lowest = &sums.process.slices[last]
    cdef size_t size = (lowest.start + lowest.width - sums.process.slices[first].start) * sizeof(float)
    memset(sums.flow(clade, first), 0, size)
    memset(sums.sent(clade, first), 0, size)


cdef inline void give_flow(Sums sums, int clade, int k) noexcept:
    """Make ready for flow to the clade in slice k. Its flows are cleared when they are first needed."""
    cdef Window* flowing = &sums.flowing[clade]
    if flowing.last < 0:
        memset(sums.flow_margin(clade, 0), 0, (sums.process.size - sums.cells) * sizeof(float))
        flowing[0] = Window(k, k - 1)
    if k < flowing.first:
        clear_flows(sums, clade, k, flowing.first - 1)
        flowing.first = k
    if k > flowing.last:
        clear_flows(sums, clade, flowing.last + 1, k)
        flowing.last = k


cdef void tally_origins(Sums sums) noexcept:
    cdef int k, i, root = sums.instance.clades - 1
    cdef Slice* now
    for k in range(sums.lowest[root] + 1):
        now = &sums.process.slices[k]
        give_flow(sums, root, k)
        sums.flow_margin(root, OUT)[k] = now.odds[ORIGIN_OUT] * sums.origin_flow
        sums.count[k][ORIGIN_OUT] += now.odds[ORIGIN_OUT] * sums.origin_flow * sums.margin(root, OUT)[k]
        for i in range(now.lanes):
            sums.flow(root, k)[i] = now.origin[i] * sums.origin_flow
            sums.born[now.start + i] += now.origin[i] * sums.origin_flow * sums.row(root, k)[i]


cdef inline float past_doubling(Sums sums, const float* table, int number, float flow) noexcept:
    """Return what is left of a flow into a daughter, for a clade that its doubling of this `number` does not split."""
    if number:
        flow *= sums.process.doublings[number - 1].single
        sums.use[sums.process.doubling_uses(number - 1) + PASSED] += flow * table[sums.below(&sums.process.doublings[number - 1])]
    return flow


cdef inline void enter_slice(Sums sums, int clade, Slice* now, bint from_above) noexcept:
    """Hand the flows through the speciations with which a slice begins, with a loss on either side."""
    cdef float* flows = sums.flows(clade)
    cdef size_t left = sums.process.node_margin(LEFT), right = left + sums.node_stride, own = right + sums.node_stride
    cdef const float* table = sums.tables[clade]
    cdef float to_left, to_right
    cdef Node* node
    cdef int j
    for j in range(now.first_node, now.lanes):
        node = &sums.process.speciations[j]
        if from_above and not node.is_nested:
            flows[own + j] = flows[(now - 1).start + node.lane]
        to_left, to_right = flows[own + j] * <float>node.none[RIGHT], flows[own + j] * <float>node.none[LEFT]
        sums.use[right + j] += to_left * table[left + j]
        sums.use[left + j] += to_right * table[right + j]
        flows[left + j] += to_left
        flows[right + j] += to_right
        flows[node.top[LEFT]] += past_doubling(sums, table, node.doubling[LEFT], flows[left + j])
        flows[node.top[RIGHT]] += past_doubling(sums, table, node.doubling[RIGHT], flows[right + j])


cdef inline void count_sends(Sums sums, int clade, int k, double count) noexcept:
    """Share out so many transfers between lanes by the speciation that they cross.

    That is slow. So small counts are added up, and the clade that fills a quantum stands for all.
    """
    cdef Slice* now = &sums.process.slices[k]
    cdef double quantum = QUANTUM_OF_SENDS * sums.least
    if count < quantum:
        sums.uncounted[k] += count
        if sums.uncounted[k] <= quantum or count <= 0:
            return
        sums.uncounted[k] -= quantum
    widen(now.tree.values, sums.sent(clade, k), now.width)
    widen(now.tree.spare, sums.row(clade, k), now.width)
    count_pairs(&now.tree, &sums.crossings[now.start], quantum / count if count < quantum else 1)


cdef inline void tally_member(Sums sums, Member* member, int k) noexcept:
    """Total a clade's flows in a slice, and pass them on to the next unless they have run out."""
    cdef int clade = member.clade
    cdef Slice* now = &sums.process.slices[k]
    cdef float* flow = sums.flow(clade, k)
    cdef double out = member.out, own_out = sums.margin(clade, OUT)[k], mean = sums.margin(clade, MEAN)[k]
    cdef float visits = total_flow(
        flow, sums.sent(clade, k), member.weighed, sums.row(clade, k), sums.departs(clade, k), now.repeat, now.gone,
        &sums.visits[now.start], &sums.jumps[now.start], now.width,
    )
    count_sends(sums, clade, k, dot(member.weighed, sums.row(clade, k), now.width) - member.given * now.lanes * mean)
    sums.flow_margin(clade, OUT)[k], sums.flow_margin(clade, FLOW_TO_ALL)[k] = out, member.given
    sums.count[k][LEAVE] += member.total * now.odds[LEAVE] * own_out
    sums.count[k][ENTER] += out * now.moves_in * mean
    sums.use[sums.cells + OUT * sums.stride + k] += out * now.moves_in * mean
    sums.visits_out[k] += out * own_out
    if k < sums.lowest[clade] and (k < sums.flowing[clade].last or visits + out * own_out >= sums.least):
        give_flow(sums, clade, k + 1)
        add_product(flow + now.width, flow, now.passes, 1, now.width)
        sums.flow_margin(clade, OUT)[k + 1] += out


cdef inline void tally_slice(Sums sums, const int* clades, int count, int k) noexcept:
    cdef Slice* now = &sums.process.slices[k]
    cdef Member* members = sums.batch.members
    cdef float* leaving
    cdef int i, clade
    sums.batch.count = 0
    for i in range(count):
        clade, leaving = clades[i], &sums.carry[2 * i * sums.node_stride]
        if sums.flowing[clade].first <= k <= sums.flowing[clade].last:
            enter_slice(sums, clade, now, k > sums.flowing[clade].first)
            set_departing(leaving, sums.sent(clade, k), sums.flow(clade, k), now.repeat_none, now.width)
            join_batch(sums, clade, leaving, leaving + sums.node_stride, sums.flow_margin(clade, OUT)[k])
    if not sums.batch.count:
        return
    gather_rows(now, &sums.batch)
    for i in range(sums.batch.count):
        members[i].given = flow_back(now, &members[i].total, &members[i].out, sums.flow_margin(members[i].clade, FLOW_TO_ALL)[k])
    scatter_rows(now, &sums.batch)
    for i in range(sums.batch.count):
        tally_member(sums, &members[i], k)


cdef inline void note_use(Sums sums, int split, int kind, int at, int k, double use) noexcept:
    """The split is `at` a slice or a speciation, and its parts begin in slice k."""
    sums.split_use[split] += use
    give_flow(sums, sums.instance.split_left[split], k)
    give_flow(sums, sums.instance.split_right[split], k)
    if not sums.heights:
        return
    cdef const float* expected = &sums.clock[kind * sums.node_stride + at]
    cdef double z = (sums.heights[split] - expected[0]) * expected[2 * sums.node_stride]
    cdef double weighted = use * 5 / (4 + z * z)
    cdef double* residual = sums.residual[kind * (sums.process.internal + 1) + sums.cut(kind, at)]
    residual[0] += use
    residual[1] += weighted
    residual[2] += weighted * z
    residual[3] += weighted * z * z


cdef inline void split_within(Sums sums, int clade, int split, int k) noexcept:
    """Count the duplications, transfers and forks that split the clade, and give each part its flow."""
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split]
    cdef Slice* now = &sums.process.slices[k]
    cdef double factor = sums.factor(split, WITHIN)[k] * sums.unit[clade]
    cdef double v_out = sums.margin(v, OUT)[k], w_out = sums.margin(w, OUT)[k]
    cdef double v_mean = sums.margin(v, MEAN)[k], w_mean = sums.margin(w, MEAN)[k]
    cdef double outside = factor * sums.flow_margin(clade, OUT)[k], fork = 2 * outside * now.odds[FORK], enter = outside * now.odds[ENTER]
    cdef float* flow = sums.flow(clade, k)
    cdef float* of_v = sums.row(v, k)
    cdef float* of_w = sums.row(w, k)
    cdef double use = factor * use_of_split(flow, of_v, of_w, sums.departs(v, k), sums.departs(w, k), now.twice, now.width)
    use += outside * parted_outside(now, v_mean, v_out, w_mean, w_out)
    if use <= sums.least:
        return
    note_use(sums, split, WITHIN, k, k, use)
    sums.is_used[<size_t>split * sums.slices + k] = True
    sums.count[k][FORK] += fork * v_out * w_out
    sums.count[k][ENTER] += enter * (v_mean * w_out + w_mean * v_out)
    sums.flow_margin(v, OUT)[k] += fork * w_out + enter * w_mean
    sums.flow_margin(w, OUT)[k] += fork * v_out + enter * v_mean
    sums.flow_margin(v, FLOW_TO_ALL)[k] += enter * w_out * now.each
    sums.flow_margin(w, FLOW_TO_ALL)[k] += enter * v_out * now.each
    add_flow_to_parts(
        sums.flow(v, k), sums.flow(w, k), sums.sent(v, k), sums.sent(w, k), &sums.pairs[now.start], flow,
        of_v, of_w, sums.departs(v, k), sums.departs(w, k), now.twice, factor, now.width,
    )


cdef inline void note_sorting(Sums sums, int split, int number, double use) noexcept:
    cdef double sorted = sums.sorting[number] * (1 - sums.plain[split])
    sorted *= use / (sorted + (1 - sums.sorting[number]) * sums.plain[split])
    sums.sorted_use[split] += sorted
    sums.speciation[2 * number - 2] += sorted
    sums.speciation[2 * number - 1] += use


cdef inline void split_at_nodes(Sums sums, int clade, int split, int first, int stop) noexcept:
    """Give each part its flow from the speciations of these numbers."""
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split], j, start = first & -BLOCK
    cdef float* v_left = sums.node_margin(v, LEFT)
    cdef float* v_right = sums.node_margin(v, RIGHT)
    cdef float* w_left = sums.node_margin(w, LEFT)
    cdef float* w_right = sums.node_margin(w, RIGHT)
    cdef float* flow = sums.node_flow(clade, AT_THE_NODE)
    cdef float* factor = sums.factor(split, AT_NODE)
    cdef float* uses = sums.carry.data()
    cdef float part, unit = sums.unit[clade], least = sums.least / unit
    cdef int block, number
    for number in range((stop - start + 4 * BLOCK - 1) // (4 * BLOCK)):
        block = start + number * 4 * BLOCK
        if least >= set_uses_apart(
            uses, flow + block, factor + block, v_left + block, v_right + block, w_left + block, w_right + block,
            min(padded(stop - block), 4 * BLOCK),
        ):
            continue
        for j in range(max(block, first), min(block + 4 * BLOCK, stop)):
            if uses[j - block] > least:
                note_use(sums, split, AT_NODE, j, sums.process.speciations[j].slice, unit * uses[j - block])
                if sums.plain:
                    note_sorting(sums, split, j, unit * uses[j - block])
                part = unit * factor[j] * flow[j]
                sums.node_flow(v, LEFT)[j] += part * w_right[j]
                sums.node_flow(v, RIGHT)[j] += part * w_left[j]
                sums.node_flow(w, LEFT)[j] += part * v_right[j]
                sums.node_flow(w, RIGHT)[j] += part * v_left[j]


cdef inline void split_at_doubling(Sums sums, int clade, int split, int number) noexcept:
    cdef Doubling* doubling = &sums.process.doublings[number]
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split], k = sums.process.speciations[doubling.node].slice
    cdef size_t below = sums.below(doubling)
    cdef double use, part = sums.doubling_factor(doubling, split) * sums.unit[clade] * sums.node_flow(clade, doubling.side)[doubling.node]
    use = part * sums.tables[v][below] * sums.tables[w][below] if part else 0
    if use > sums.least:
        note_use(sums, split, WITHIN, doubling.slice, k, use)
        sums.use[sums.process.doubling_uses(number) + DOUBLED] += use
        sums.flows(v)[below] += part * sums.tables[w][below]
        sums.flows(w)[below] += part * sums.tables[v][below]


cdef inline void tally_splits(Sums sums, int clade) noexcept:
    cdef Window flowing = sums.flowing[clade], window
    cdef int k, split, last
    for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
        window = sums.windows[split]
        last = min(window.last, flowing.last)
        for k in range(max(window.first, flowing.first), last + 1):
            split_within(sums, clade, split, k)
        if last >= flowing.first:
            split_at_nodes(sums, clade, split, sums.process.slices[flowing.first].first_node, sums.process.slices[last].lanes)
        for k in range(sums.process.doublings.size()):
            split_at_doubling(sums, clade, split, k)


cdef wide_void tally_level(Sums sums, vector[int]* level) noexcept:
    """The pass back for its clades, a batch at a time. Every clade that holds one of them has been tallied."""
    cdef int clades[BLOCK]
    cdef int i, k, count = 0
    cdef size_t place
    for place in range(level.size()):
        if sums.flowing[level[0][place]].last >= 0:
            clades[count], count = level[0][place], count + 1
        if count == BLOCK or (count and place == level.size() - 1):
            for k in range(sums.slices):
                tally_slice(sums, clades, count, k)
            for i in range(count):
                tally_splits(sums, clades[i])
            count = 0


cdef wide_void keep_visits(Sums sums) noexcept:
    """Add one family's tallies of the cells to those of all, which have more digits."""
    cdef size_t i
    cdef double* kept = sums.visit_sums.data()
    for i in range(sums.cells):
        kept[i] += sums.visits[i]
        kept[sums.cells + i] += sums.jumps[i]
        kept[2 * sums.cells + i] += sums.pairs[i]


cdef void count_visits(Sums sums, Counts* count, double* counted, double* use) noexcept:
    """Turn the tallies of the cells into counts. Draws that show nothing are left out."""
    cdef size_t cell, cells = sums.cells
    cdef const double* visits = sums.visit_sums.data()
    cdef const double* jumps = visits + cells
    cdef const double* pairs = jumps + cells
    cdef int k, i
    cdef Slice* now
    for k in range(sums.slices):
        now = &sums.process.slices[k]
        count[k][DRAWS_OUT] = sums.visits_out[k] / now.repeat_out
        for i in range(now.lanes):
            cell = now.start + i
            counted[DRAWS * cells + cell] = visits[cell] / repeat_of(now, i)
            counted[DUPLICATED * cells + cell] = 2 * pairs[cell] * now.duplicate[i]
            counted[BORN * cells + cell], counted[SENT * cells + cell] = sums.born[cell], sums.crossings[cell]
            use[cell] += jumps[cell] * now.none[i]


cdef tuple count_traceable(Sums sums):
    cdef const double* pairs = &sums.visit_sums[2 * sums.cells]
    cdef double duplications = 0, transfers = 0
    cdef int k, i
    cdef Slice* now
    for k in range(sums.slices):
        now = &sums.process.slices[k]
        transfers += sums.count[k][ENTER] - sums.count[k][ORIGIN_OUT]  # One arrival is the origin.
        for i in range(now.lanes):
            duplications += 2 * pairs[now.start + i] * now.duplicate[i]
            transfers += sums.crossings[now.start + i]
    for i in range(sums.process.doublings.size()):
        duplications += sums.use[sums.process.doubling_uses(i) + DOUBLED]
    now = &sums.process.slices[0]  # A lineage on the stem that neither is duplicated nor leaves reaches the root.
    return duplications, transfers, sums.visit_sums[0] / repeat_of(now, 0) - 2 * pairs[0] * now.duplicate[0] - sums.count[0][LEAVE]
