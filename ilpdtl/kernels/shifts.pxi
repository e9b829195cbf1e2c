# What a family gains if one speciation of a wide slice moves to the slice's other end. Included by sums.pyx.
#
# Only the lanes beside that node are computed anew, and so all nodes are tried at once. After the lanes of its Move, a
# clade's trial row has the weights at the end of the left and of the right daughters of the nodes that move down.

cdef inline void begin_shifted(Sums sums, int clade, Move* move) noexcept:
    """Set the trial lanes to what they take from the slice's end, but for the splits at a speciation."""
    cdef SlicedProcess process = sums.process
    cdef int i, j, lane, k = move.slice
    cdef Slice* now = &process.slices[k]
    cdef const float* table = sums.tables[clade]
    cdef float* row = sums.trial_row(clade)
    cdef float* ends = row + move.trial.width
    cdef float passes = now.p[PASS]
    memset(row, 0, (move.trial.width + 2 * move.down) * sizeof(float))
    if sums.lowest[clade] == k:
        return
    for j in range(now.first_node, now.lanes):
        i, lane = j - now.first_node, process.speciations[j].lane
        ends[i], ends[move.down + i] = table[process.end_of(k, lane)], table[process.end_of(k, j)]
        row[i] = passes * (ends[i] * <float>now.later[j] + ends[move.down + i] * <float>now.later[lane])
    scaled(row + move.down, sums.node_margin(clade, LEFT) + now.lanes, passes, move.up)
    scaled(row + move.down + move.up, sums.node_margin(clade, RIGHT) + now.lanes, passes, move.up)


cdef inline void fill_shifted(Sums sums, int clade, Move* move, float* at_nodes) noexcept:
    """Make the clade's trial row, and its weight `at_nodes` that move up."""
    cdef int split, v, w, k = move.slice, down = move.down, up = move.up
    cdef Slice* now = &move.trial
    cdef float* row = sums.trial_row(clade)
    cdef float* of_v
    cdef float* of_w
    cdef float factor, unit = sums.unit[clade]
    begin_shifted(sums, clade, move)
    memset(at_nodes, 0, up * sizeof(float))
    for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
        v, w = sums.instance.split_left[split], sums.instance.split_right[split]
        if not (sums.trials[v].is_made and sums.trials[w].is_made) or sums.windows[split].last < k:
            continue
        of_v, of_w, factor = sums.trial_row(v), sums.trial_row(w), sums.factor(split, WITHIN)[k] * unit
        add_split(
            row, of_v, of_w, now.twice_here, 2 * factor,
            factor * sums.margin(v, DEPARTS)[k], factor * sums.margin(w, DEPARTS)[k], now.width,
        )
        add_apart(
            row, sums.factor(split, AT_NODE) + now.first_node, of_v + now.width, of_v + now.width + down,
            of_w + now.width, of_w + now.width + down, unit * now.p[PASS], down,
        )
        add_apart(at_nodes, sums.factor(split, AT_NODE) + now.lanes, of_v + down, of_v + down + up, of_w + down, of_w + down + up, unit, up)
    repeated(row, now.repeat, now.width)
    add_scaled(row, now.repeat_none, sums.margin(clade, DEPARTS)[k], now.width)
    add_product(at_nodes, row + down, now.gone + down + up, 1, up)
    add_product(at_nodes, row + down + up, now.gone + down, 1, up)


cdef inline float flow_from_above(Sums sums, int clade, Node* node, int k) noexcept:
    """What comes into the top of the lane that a speciation ends with slice k."""
    if sums.process.speciations[node.parent].slice == k:
        return sums.node_flow(clade, node.side)[node.parent]
    return sums.flow(clade, k - 1)[node.lane] * <float>sums.process.slices[k - 1].p[PASS]


cdef wide_void shift_nodes(Sums sums, Move* move, double* changes) noexcept:
    """A node's lanes reach the rest of the table from above, and through the mean of the slice."""
    cdef int clade, i, j, k = move.slice
    cdef Slice* now = &sums.process.slices[k]
    cdef float* at_nodes = sums.carry.data()
    cdef float* row
    cdef float to_all, mean, own
    cdef Node* node
    for clade in range(sums.instance.clades):
        sums.trials[clade].is_made = may_feel(sums, clade, k)
        if not sums.trials[clade].is_made:
            continue
        fill_shifted(sums, clade, move, at_nodes)
        if not sums.flowing[clade].first <= k <= sums.flowing[clade].last:
            continue
        row, to_all, mean = sums.trial_row(clade), sums.flow_margin(clade, FLOW_TO_ALL)[k], sums.margin(clade, MEAN)[k]
        for j in range(now.first_node, now.lanes):
            own = row[j - now.first_node]
            changes[j - 1] += (
                sums.node_flow(clade, AT_THE_NODE)[j] * (own - sums.node_margin(clade, AT_THE_NODE)[j])
                + to_all * (own - sums.node_margin(clade, LEFT)[j] - sums.node_margin(clade, RIGHT)[j] + mean)
            )
        for j in range(now.lanes, now[1].lanes):
            node, i = &sums.process.speciations[j], j - now.lanes
            if not node.is_nested:
                own = sums.row(clade, k)[node.lane]
                changes[j - 1] += (
                    flow_from_above(sums, clade, node, k) * (at_nodes[i] - own)
                    + to_all * (row[move.down + i] + row[move.down + move.up + i] - own - mean)
                )
    for j in range(now.first_node, now.lanes):
        changes[j - 1] *= can_wait(&sums.process.speciations[j])
