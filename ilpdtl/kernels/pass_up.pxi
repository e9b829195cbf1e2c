# The pass from the genes up to the whole family. Included by sums.pyx.

cdef inline float departs(Slice* now, float mean, float out) noexcept:
    """The weight of a clade that leaves its branch."""
    return <float>now.send_any * mean + <float>now.p[LEAVE] * out


cdef inline Trial finish(float* row, float total, float out, Slice* now) noexcept:
    """Add the lineages that leave no copy where they were. The row has all else, and `total` is its sum."""
    cdef Trial found = Trial(True, now.mean_by_row * total + now.mean_by_out * out, now.out_by_row * total + now.out_by_out * out)
    add_scaled(row, now.repeat_none, departs(now, found.mean, found.out), now.width)
    return found


cdef inline float parted_outside(Slice* now, float v_mean, float v_out, float w_mean, float w_out) noexcept:
    """The weight of two parts that an unsampled lineage gives: by a fork, or by sending one to a branch."""
    return now.twice_out * v_out * w_out + <float>now.p[ENTER] * (v_mean * w_out + w_mean * v_out)


cdef inline float with_a_loss(const float* row, Slice* below, int a, int b) noexcept:
    """The weight of a clade at a speciation into the lanes a and b, one of which leaves no gene."""
    return row[a] * below.none[b] + row[b] * below.none[a]


cdef inline float apart(const float* v, const float* w, int a, int b) noexcept:
    """The weight of two parts that a speciation puts into the lanes a and b."""
    return v[a] * w[b] + v[b] * w[a]


cdef inline double parts_scale(Sums sums, int split) noexcept:
    return sums.scale[sums.instance.split_left[split]] + sums.scale[sums.instance.split_right[split]]


cdef inline float weigh_split(Sums sums, int split, float factor) noexcept:
    """Set the split's weight in each slice. Returns that of all its transfers, which its clade has at least."""
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split], kind, k
    cdef int width = min(padded(min(sums.lowest[v], sums.lowest[w]) + 2), <int>sums.stride)
    cdef float* row
    for kind in range(2):
        row = sums.factor(split, kind)
        if sums.heights:
            set_densities(
                row, &sums.clock[kind * sums.stride], &sums.clock[(2 + kind) * sums.stride], sums.heights[split], factor, width
            )
        else:
            for k in range(width & -BLOCK):
                row[k] = factor
    return weight_of_transfers(
        sums.factor(split, WITHIN), sums.margin(v, SIZE), sums.margin(w, SIZE),
        sums.margin(v, DEPARTS), sums.margin(w, DEPARTS), width,
    )


cdef inline Window window_of(Sums sums, int split, float least) noexcept:
    """The slices in which the split may weigh `least`."""
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split]
    cdef int first = 0, last = min(sums.lowest[v], sums.lowest[w])
    cdef const float* within = sums.factor(split, WITHIN)
    cdef const float* at_node = sums.factor(split, AT_NODE)
    cdef const float* v_size = sums.margin(v, SIZE)
    cdef const float* w_size = sums.margin(w, SIZE)
    while last >= 0 and (within[last] + at_node[last]) * v_size[last] * w_size[last] < least:
        last -= 1
    while first < last and (within[first] + at_node[first]) * v_size[first] * w_size[first] < least:
        first += 1
    return Window(first, last)


cdef inline void add_splits(Sums sums, int clade, int split) noexcept:
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split], k
    cdef const float* within = sums.factor(split, WITHIN)
    cdef const float* at_node = sums.factor(split, AT_NODE)
    cdef const float* of_v = sums.margin(v, 0)
    cdef const float* of_w = sums.margin(w, 0)
    cdef float* own = sums.margin(clade, 0)
    cdef float* row = sums.row(clade, 0)
    cdef float* v_row = sums.row(v, 0)
    cdef float* w_row = sums.row(w, 0)
    cdef size_t mean = MEAN * sums.stride
    cdef size_t away = DEPARTS * sums.stride, out = OUT * sums.stride, node = AT_THE_NODE * sums.stride
    cdef Slice* now
    for k in range(sums.windows[split].first, sums.windows[split].last + 1):
        now = &sums.process.slices[k]
        add_split(
            row + now.start, v_row + now.start, w_row + now.start, now.twice_here, within[k] + within[k],
            within[k] * of_v[away + k], within[k] * of_w[away + k], now.width,
        )
        own[out + k] += within[k] * parted_outside(now, of_v[mean + k], of_v[out + k], of_w[mean + k], of_w[out + k])
        own[node + k] += at_node[k] * apart(v_row + now.start, w_row + now.start, now.split_lane, k)


cdef inline double choose_windows(Sums sums, int clade, const double* log_weights) noexcept:
    """Weigh the clade's splits, and set their windows and its lowest slice. Returns the scale of their weights."""
    cdef int split, first = sums.instance.first_split[clade], stop = sums.instance.first_split[clade + 1]
    cdef double scale = -1e300
    cdef float most = 0
    for split in range(first, stop):
        scale = max(scale, log_weights[split] + parts_scale(sums, split))
    for split in range(first, stop):
        most = max(most, weigh_split(sums, split, exp(log_weights[split] + parts_scale(sums, split) - scale)))
    sums.lowest[clade] = 0
    for split in range(first, stop):
        sums.windows[split] = window_of(sums, split, sums.least * most)
        sums.lowest[clade] = max(sums.lowest[clade], sums.windows[split].last)
    return scale


cdef wide_void fill_clade(Sums sums, int clade, const double* log_weights) noexcept:
    cdef SlicedProcess process = sums.process
    cdef int k, lane, split, leaf = sums.instance.species[clade]
    cdef double scale = 0
    cdef float top = 1e-30, out = 0, total, further
    cdef float* row
    cdef float* later
    cdef Slice* now
    cdef Trial found
    sums.lowest[clade] = process.last
    if leaf < 0:
        scale = choose_windows(sums, clade, log_weights)
    else:
        leaf = process.home[leaf]
        if sums.take_leaf(clade, leaf - process.last):
            return
    now = &process.slices[sums.lowest[clade]]
    cdef float* at_the_node = sums.margin(clade, AT_THE_NODE)
    cdef size_t cells = now.start + now.width
    memset(sums.row(clade, 0), 0, cells * sizeof(float))
    memset(sums.margin(clade, 0), 0, MARGINS * sums.stride * sizeof(float))
    if leaf >= 0:
        sums.row(clade, process.last)[process.lane[leaf]] = now.p[PASS] * (1 - process.missing[process.lane[leaf]])
    for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
        add_splits(sums, clade, split)
    for k in range(sums.lowest[clade], -1, -1):
        now, row = &process.slices[k], sums.row(clade, k)
        if k < sums.lowest[clade]:
            later, lane = row + now.width, now[1].split_lane
            further = at_the_node[k + 1] + later[k + 1] * <float>now[1].none[lane]
            at_the_node[k + 1] = further + later[lane] * <float>now[1].none[k + 1]
            total = passed_and_repeated(
                row, later, now.passes, now.speciates, <float>now.p[PASS] * further, now.repeat, now.width
            )
        else:
            total = repeated(row, now.repeat, now.width)
        found = finish(row, total, <float>now.p[WAIT] * out + sums.margin(clade, OUT)[k], now)
        out, top = found.out, max(top, found.mean, found.out)
        sums.margin(clade, MEAN)[k], sums.margin(clade, OUT)[k] = found.mean, found.out
        sums.margin(clade, DEPARTS)[k] = departs(now, found.mean, found.out)
        sums.margin(clade, SIZE)[k] = found.mean * (k + 1) + found.out
    sums.scale[clade], sums.unit[clade] = scale + log(top), 1 / top
    rescale(sums.row(clade, 0), 1 / top, cells)
    rescale(sums.margin(clade, 0), 1 / top, MARGINS * sums.stride)
    if leaf >= 0:
        sums.leaf_scales[leaf - process.last] = sums.scale[clade]
