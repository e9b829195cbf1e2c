# What a family gains if two neighbouring nodes change places. Included by sums.pyx.

cdef inline float* trial_row(Sums sums, int clade) noexcept:
    return sums.spare + clade * sums.stride


cdef inline float fill_trial(Sums sums, int clade, int k, int first, int second) noexcept:
    """Make the clade's row in the slice between the exchanged nodes, which split the lanes `first` and `second`.

    Returns its weight at the second node, which is now the older.
    """
    cdef Slice* now = &sums.process.swapped[k + 1]
    cdef Slice* below = &sums.process.slices[k + 2]
    cdef float* row = trial_row(sums, clade)
    cdef float* later = sums.row_or_zeros(clade, k + 2)
    cdef double out = now.p[WAIT] * sums.margin(clade, OUT)[k + 2], unit = sums.unit[clade], factor
    cdef double at_first = with_a_loss(later, below, first, k + 1), at_second = 0
    cdef int split, v, w
    cdef Trial of_v, of_w
    scaled(row, later, now.p[PASS], now.width)
    row[first], row[k + 1] = 0, now.p[PASS] * later[k + 2]
    for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
        v, w = sums.instance.split_left[split], sums.instance.split_right[split]
        of_v, of_w = sums.trials[v], sums.trials[w]
        if not (of_v.is_made and of_w.is_made) or sums.windows[split].first > k + 2 or sums.windows[split].last <= k:
            continue
        factor = sums.factor(split, WITHIN)[k + 1] * unit
        add_split(
            row, trial_row(sums, v), trial_row(sums, w), now.twice_here, 2 * factor,
            factor * departs(now, of_v.mean, of_v.out), factor * departs(now, of_w.mean, of_w.out), now.width,
        )
        out += factor * parted_outside(now, of_v.mean, of_v.out, of_w.mean, of_w.out)
        # The weight of a speciation goes with its node, wherever that stands.
        factor = sums.factor(split, AT_NODE)[k + 1] * unit
        at_first += factor * apart(sums.row_or_zeros(v, k + 2), sums.row_or_zeros(w, k + 2), first, k + 1)
        factor = sums.factor(split, AT_NODE)[k + 2] * unit
        at_second += factor * apart(trial_row(sums, v), trial_row(sums, w), second, k + 1)
    row[first] += now.p[PASS] * at_first
    sums.trials[clade] = finish(row, repeated(row, now.repeat, now.width), out, now)
    return at_second + with_a_loss(row, now, second, k + 1)


cdef wide_void swap_slice(Sums sums, int k, double* change) noexcept:
    """Compute the slice between the two nodes anew, and weigh the change by what the older slices make of it."""
    cdef Slice* now = &sums.process.swapped[k + 1]
    cdef Slice* above = &sums.process.slices[k]
    cdef int clade, root = sums.instance.clades - 1, first = above[1].split_lane, second = above[2].split_lane
    cdef float* step = sums.carry.data()
    cdef float at_second
    cdef Window flowing
    for clade in range(root + 1):
        flowing, sums.trials[clade].is_made = sums.flowing[clade], False
        if flowing.first > k + 2 or flowing.last < k or sums.lowest[clade] <= k:
            continue
        at_second = fill_trial(sums, clade, k, first, second)
        if flowing.first > k:
            continue
        scaled(step, trial_row(sums, clade), 1, above.width)
        add_scaled(step, sums.row(clade, k + 1), -1, above.width)
        step[first] = trial_row(sums, clade)[first] - sums.margin(clade, AT_THE_NODE)[k + 1]
        step[second] = at_second - sums.row(clade, k + 1)[second]
        change[0] += above.p[PASS] * dot(sums.flow(clade, k), step, above.width)
        change[0] += (
            above.p[WAIT] * sums.flow_margin(clade, FLOW_OUT)[k] * (sums.trials[clade].out - sums.margin(clade, OUT)[k + 1])
        )
    if sums.trials[root].is_made:
        change[0] += now.origin * now.lanes * (sums.trials[root].mean - sums.margin(root, MEAN)[k + 1]) * sums.origin_flow
        change[0] += now.origin_out * (sums.trials[root].out - sums.margin(root, OUT)[k + 1]) * sums.origin_flow
