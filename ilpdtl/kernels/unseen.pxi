# The pass back through the lineages that left no gene. Included by sliced_process.pyx.

cdef inline double slope(double uses, double chance) noexcept:
    return uses / max(chance, 1e-300)


cdef void add_unseen_swap(SlicedProcess process, Move* move, const double* flow, double out, double gone, double* gain) noexcept:
    """`flow` and `out` are those that come into the slice's first speciation."""
    cdef Slice* now = &process.slices[move.slice]
    cdef Slice* trial = &move.trial
    cdef int i, last = now.first_node, kept = now[1].split_lane
    gain += last - 1
    gain[0] = (out + gone * now.origin_out) * (trial.none_out - now.none_out)
    gain[0] += gone * now.origin * now.lanes * (trial.none_mean - now.none_mean)
    for i in range(last):
        gain[0] += flow[i] * (trial.none[i] * (trial.none[last] if i == kept else 1) - (now - 1).later[i])


cdef void add_unseen_shifts(
    SlicedProcess process, Move* move, const double* at_nodes, const double* from_above, double to_all, double* gain
) noexcept:
    cdef Slice* now = &process.slices[move.slice]
    cdef const double* none = move.trial.none
    cdef double left, right, own
    cdef Node* node
    cdef int j
    for j in range(now.first_node, now.lanes):
        node = &process.speciations[j]
        if can_wait(node):
            left, right, own = node.none[LEFT], node.none[RIGHT], none[j - now.first_node]
            gain[j - 1] = at_nodes[j] * (own - left * right) + to_all * (own - left - right + now.none_mean)
    for j in range(now.lanes, now[1].lanes):
        node = &process.speciations[j]
        if not node.is_nested:
            left, right, own = none[move.down + j - now.lanes], none[move.down + move.up + j - now.lanes], now.none[node.lane]
            gain[j - 1] = from_above[node.lane] * (left * right - own) + to_all * (left + right - own - now.none_mean)


cdef void count_unseen(SlicedProcess process, const double* uses, double gone, Counts* count, double* counted, double* gain) noexcept:
    cdef vector[double] flow = vector[double](process.internal + 1), at_nodes = flow, from_above = flow
    cdef vector[int] move_of = vector[int](process.last + 1, -1)
    cdef double out = 0, total, back, to_all, own
    cdef size_t cell, cells = process.cells
    cdef Slice* now
    cdef Move* move
    cdef Node* node
    cdef int k, i
    for i in range(process.moves.size()):
        move_of[process.moves[i].slice] = i
    for k in range(process.last + 1):
        now, total = &process.slices[k], 0
        move = &process.moves[move_of[k]] if move_of[k] >= 0 else NULL
        if move and not move.up:
            add_unseen_swap(process, move, flow.data(), out, gone, gain)
        for i in range(now.first_node, now.lanes):
            node = &process.speciations[i]
            at_nodes[i] = flow[node.lane]
            flow[i] = at_nodes[i] * node.none[LEFT] + slope(uses[process.node_margin(RIGHT) + i], node.none[RIGHT])
            flow[node.lane] = at_nodes[i] * node.none[RIGHT] + slope(uses[process.node_margin(LEFT) + i], node.none[LEFT])
        out += slope(uses[cells + OUT * process.stride + k], now.none_out) + gone * now.origin_out
        to_all = slope(uses[cells + MEAN * process.stride + k], now.lanes * now.none_mean) + gone * now.origin
        for i in range(now.lanes):
            from_above[i] = flow[i]
            flow[i] += slope(uses[now.start + i], now.none[i]) + to_all
            total += flow[i] * repeat_of(now, i) * now.none[i]
        back = flow_back(now, total, &out)
        if move and move.up:
            add_unseen_shifts(process, move, at_nodes.data(), from_above.data(), to_all + back, gain)
        for i in range(now.lanes):
            own, cell = (flow[i] + back) * repeat_of(now, i), now.start + i
            flow[i] = own * now.p[PASS]
            count[k][PASS] += flow[i] * now.later[i]
            counted[VISITS * cells + cell] = own * now.none[i] * total_chance(now, i)
            counted[LOST * cells + cell] = own * now.lose[i]
            counted[DUPLICATED * cells + cell] = own * now.duplicate[i] * now.none[i] * now.none[i]
            count[k][LOSE] += counted[LOST * cells + cell]
            count[k][DUPLICATE] += counted[DUPLICATED * cells + cell]
            count[k][SEND] += own * now.none[i] * (now.send_any * now.none_mean - now.send_one * now.none[i])
            count[k][LEAVE] += own * now.p[LEAVE] * now.none[i] * now.none_out
        count[k][DIE], count[k][WAIT] = out * now.p[DIE], out * now.p[WAIT] * process.later_out(k)
        count[k][FORK] = out * now.p[FORK] * now.none_out * now.none_out
        count[k][ENTER] = out * now.moves_in * now.none_mean
        count[k][ORIGIN] = gone * now.origin * now.none_mean * now.lanes
        count[k][ORIGIN_OUT] = gone * now.origin_out * now.none_out
        out *= now.p[WAIT]
