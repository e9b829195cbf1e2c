# The pass from the whole family back to the genes. Included by sums.pyx.
#
# A cell's flow is the slope of the family's sum by that cell, over the sum. So flow times weight is an expected
# count. A clade's flows come in with what its wholes gave it, and end as totals.

cdef inline void give_flow(Sums sums, int clade, int k) noexcept:
    """Make ready for flow to the clade in slice k. Its flows are cleared when they are first needed."""
    cdef Window* flowing = &sums.flowing[clade]
    cdef Slice* lowest
    if flowing.last < 0:
        lowest = &sums.process.slices[sums.lowest[clade]]
        memset(sums.flow(clade, 0), 0, (lowest.start + lowest.width) * sizeof(float))
        memset(sums.flow_margin(clade, 0), 0, (sums.size - sums.cells) * sizeof(float))
    flowing[0] = Window(min(flowing.first, k), max(flowing.last, k))


cdef void tally_origins(Sums sums) noexcept:
    cdef int k, root = sums.instance.clades - 1
    cdef Slice* now
    for k in range(sums.lowest[root] + 1):
        now = &sums.process.slices[k]
        give_flow(sums, root, k)
        sums.flow_margin(root, OUT)[k] = now.origin_out * sums.origin_flow
        sums.flow_margin(root, FLOW_TO_ALL)[k] = now.origin * sums.origin_flow
        sums.count[k][ORIGIN] += now.origin * now.lanes * sums.margin(root, MEAN)[k] * sums.origin_flow
        sums.count[k][ORIGIN_OUT] += now.origin_out * sums.margin(root, OUT)[k] * sums.origin_flow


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
            flows[own + j] = flows[(now - 1).start + node.lane] * <float>(now - 1).p[PASS]
        to_left, to_right = flows[own + j] * <float>node.none[RIGHT], flows[own + j] * <float>node.none[LEFT]
        sums.use[right + j] += to_left * table[left + j]
        sums.use[left + j] += to_right * table[right + j]
        flows[left + j] += to_left
        flows[right + j] += to_right
        flows[node.top[LEFT]] += flows[left + j]
        flows[node.top[RIGHT]] += flows[right + j]


cdef inline void follow_lineage(Sums sums, int clade) noexcept:
    """Total the clade's flows, from the stem towards the leaves, until they have run out."""
    cdef int k
    cdef double out = 0, back, mean, own_out, to_all
    cdef double* p
    cdef float* flow
    cdef Slice* now
    cdef Totals totals
    for k in range(sums.flowing[clade].first, sums.lowest[clade] + 1):
        now, flow = &sums.process.slices[k], sums.flow(clade, k)
        enter_slice(sums, clade, now, k > sums.flowing[clade].first)
        p, mean, own_out = now.p, sums.margin(clade, MEAN)[k], sums.margin(clade, OUT)[k]
        out, to_all = out + sums.flow_margin(clade, OUT)[k], sums.flow_margin(clade, FLOW_TO_ALL)[k]
        # Close the slice's loops: lineages that left no copy where they were, and came to another branch.
        back = flow_back(now, dot(flow, now.repeat_none, now.width) + to_all * now.repeat_none_sum, &out)
        totals = total_flow(
            flow, sums.row(clade, k), now.repeat, now.repeat_none, &sums.visits[now.start], &sums.departures[now.start],
            back + to_all, sums.margin(clade, DEPARTS)[k], now.width,
        )
        sums.flow_margin(clade, OUT)[k], sums.flow_margin(clade, FLOW_TO_ALL)[k] = out, back + to_all
        sums.count[k][SEND] += totals.leaving * now.send_any * mean
        sums.count[k][LEAVE] += totals.leaving * p[LEAVE] * own_out
        sums.visits_out[k] += out * own_out
        sums.count[k][ENTER] += out * now.moves_in * mean
        sums.use[sums.cells + OUT * sums.stride + k] += out * now.moves_in * mean
        if k == sums.lowest[clade] or (k >= sums.flowing[clade].last and totals.visits + out * own_out < sums.least):
            sums.flowing[clade].last = k
            return
        out *= p[WAIT]
        sums.count[k][WAIT] += out * sums.margin(clade, OUT)[k + 1]
        pass_flow(flow + now.width, flow, now.passes, now.width)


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
    cdef float v_departs = sums.margin(v, DEPARTS)[k], w_departs = sums.margin(w, DEPARTS)[k]
    cdef Overlap overlap = overlap_of(sums.flow(clade, k), sums.row(v, k), sums.row(w, k), now.twice_here, now.width)
    cdef double left = factor * overlap.left, right = factor * overlap.right
    cdef double v_mean = sums.margin(v, MEAN)[k], w_mean = sums.margin(w, MEAN)[k]
    cdef double outside = factor * sums.flow_margin(clade, OUT)[k], fork = outside * now.twice_out, enter = outside * now.p[ENTER]
    cdef double use = 2 * factor * overlap.both + left * w_departs + right * v_departs
    use += outside * parted_outside(now, v_mean, v_out, w_mean, w_out)
    if use <= sums.least:
        return
    note_use(sums, split, WITHIN, k, k, use)
    sums.is_used[<size_t>split * sums.slices + k] = True
    sums.count[k][SEND] += now.send_any * (left * w_mean + right * v_mean)
    sums.count[k][LEAVE] += now.p[LEAVE] * (left * w_out + right * v_out)
    sums.count[k][FORK] += fork * v_out * w_out
    sums.count[k][ENTER] += enter * (v_mean * w_out + w_mean * v_out)
    sums.flow_margin(v, OUT)[k] += fork * w_out + enter * w_mean + now.p[LEAVE] * right
    sums.flow_margin(w, OUT)[k] += fork * v_out + enter * v_mean + now.p[LEAVE] * left
    sums.flow_margin(v, FLOW_TO_ALL)[k] += now.send_one * right + enter * w_out * now.each
    sums.flow_margin(w, FLOW_TO_ALL)[k] += now.send_one * left + enter * v_out * now.each
    add_flow_to_parts(
        sums.flow(v, k), sums.flow(w, k), &sums.pairs[now.start], sums.flow(clade, k), sums.row(v, k), sums.row(w, k),
        now.twice_here, factor, v_departs, w_departs, now.width,
    )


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
    cdef int block
    for block in range(start, stop, 4 * BLOCK):
        if least >= set_uses_apart(
            uses, flow + block, factor + block, v_left + block, v_right + block, w_left + block, w_right + block,
            min(padded(stop - block), 4 * BLOCK),
        ):
            continue
        for j in range(max(block, first), min(block + 4 * BLOCK, stop)):
            if uses[j - block] > least:
                note_use(sums, split, AT_NODE, j, sums.process.speciations[j].slice, unit * uses[j - block])
                part = unit * factor[j] * flow[j]
                sums.node_flow(v, LEFT)[j] += part * w_right[j]
                sums.node_flow(v, RIGHT)[j] += part * w_left[j]
                sums.node_flow(w, LEFT)[j] += part * v_right[j]
                sums.node_flow(w, RIGHT)[j] += part * v_left[j]


cdef wide_void tally_clade(Sums sums, int clade) noexcept:
    """The pass back for one clade. Every clade that holds it has been tallied."""
    follow_lineage(sums, clade)
    cdef Window flowing = sums.flowing[clade], window
    cdef int k, split, last
    for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
        window = sums.windows[split]
        last = min(window.last, flowing.last)
        for k in range(max(window.first, flowing.first), last + 1):
            split_within(sums, clade, split, k)
        if last >= flowing.first:
            split_at_nodes(sums, clade, split, sums.process.slices[flowing.first].first_node, sums.process.slices[last].lanes)


cdef wide_void keep_visits(Sums sums) noexcept:
    """Add one family's tallies of the cells to those of all, which have more digits."""
    cdef size_t i
    cdef double* kept = sums.visit_sums.data()
    for i in range(sums.cells):
        kept[i] += sums.visits[i]
        kept[sums.cells + i] += sums.departures[i]
        kept[2 * sums.cells + i] += sums.pairs[i]


cdef void count_visits(Sums sums, Counts* count, double* in_cells, double* use) noexcept:
    """Add the draws that follow from the visits to each cell: those whose other child leaves no gene."""
    cdef const double* visits = sums.visit_sums.data()
    cdef const double* departures = visits + sums.cells
    cdef const double* pairs = departures + sums.cells
    cdef double stays, ways, forks
    cdef int k, i
    cdef size_t cell
    cdef Slice* now
    for k in range(sums.slices):
        now, stays = &sums.process.slices[k], 0
        for i in range(now.lanes):
            stays += visits[now.start + i]
        use[sums.cells + MEAN * sums.stride + k] = (stays * now.send_any + sums.visits_out[k] * now.p[ENTER]) * now.none_mean
        for i in range(now.lanes):
            cell = now.start + i
            ways = 2 * (visits[cell] * now.none[i] + pairs[cell])
            in_cells[VISITS * sums.cells + cell] = visits[cell] * total_chance(now, i)
            in_cells[DUPLICATED * sums.cells + cell] = ways * now.duplicate[i]
            count[k][PASS] += in_cells[VISITS * sums.cells + cell]
            count[k][DUPLICATE] += ways * now.duplicate[i]
            count[k][SEND] -= ways * now.send_one
            use[cell] += (2 * visits[cell] * now.twice_here[i] + departures[cell]) * now.none[i]
        count[k][SEND] += stays * now.send_any * now.none_mean
        count[k][LEAVE] += stays * now.p[LEAVE] * now.none_out
        forks = sums.visits_out[k] * now.twice_out * now.none_out
        count[k][FORK] += forks
        count[k][ENTER] += sums.visits_out[k] * now.p[ENTER] * now.none_mean
        use[sums.cells + OUT * sums.stride + k] += stays * now.p[LEAVE] * now.none_out + forks
        count[k][PASS] -= count[k][DUPLICATE] + count[k][SEND] + count[k][LEAVE]


cdef void count_traceable(Sums sums, double* duplications, double* transfers) noexcept:
    """Count the events that left a trace in the gene trees."""
    cdef const double* visits = sums.visit_sums.data()
    cdef const double* pairs = visits + 2 * sums.cells
    cdef int k, i
    cdef Slice* now
    for k in range(sums.slices):
        now = &sums.process.slices[k]
        transfers[0] += sums.count[k][SEND] + sums.count[k][ENTER] - sums.count[k][ORIGIN_OUT]  # One arrival is the origin.
        for i in range(now.lanes):
            duplications[0] += 2 * pairs[now.start + i] * now.duplicate[i]
            transfers[0] -= (2 * pairs[now.start + i] + visits[now.start + i] * now.none[i]) * now.send_one
