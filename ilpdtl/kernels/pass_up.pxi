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


cdef inline void set_factors(Sums sums, int split, int kind, float factor, int width) noexcept:
    cdef float* row = sums.factor(split, kind)
    cdef float* expected
    cdef int k
    if sums.heights:
        expected = &sums.clock[kind * sums.node_stride]
        set_densities(row, expected, expected + 2 * sums.node_stride, sums.heights[split], factor, width)
    else:
        for k in range(width & -BLOCK):
            row[k] = factor


cdef inline float weigh_split(Sums sums, int split, float factor) noexcept:
    """Set the split's weight in each slice. Returns that of all its transfers, which its clade has at least."""
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split]
    cdef int width = padded(min(sums.lowest[v], sums.lowest[w]) + 1)
    set_factors(sums, split, WITHIN, factor, width)
    return weight_of_transfers(
        sums.factor(split, WITHIN), sums.margin(v, SIZE), sums.margin(w, SIZE),
        sums.margin(v, DEPARTS), sums.margin(w, DEPARTS), width,
    )


cdef inline Window window_of(Sums sums, int split, float least) noexcept:
    """The slices in which the split may weigh `least`."""
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split]
    cdef int first = 0, last = min(sums.lowest[v], sums.lowest[w])
    cdef const float* within = sums.factor(split, WITHIN)
    cdef const float* v_size = sums.margin(v, SIZE)
    cdef const float* w_size = sums.margin(w, SIZE)
    while last >= 0 and within[last] * v_size[last] * w_size[last] < least:
        last -= 1
    while first < last and within[first] * v_size[first] * w_size[first] < least:
        first += 1
    return Window(first, last)


cdef inline void add_splits(Sums sums, int clade, int split, float factor) noexcept:
    cdef int v = sums.instance.split_left[split], w = sums.instance.split_right[split], k
    cdef Window window = sums.windows[split]
    cdef float* within = sums.factor(split, WITHIN)
    cdef const float* v_departs = sums.margin(v, DEPARTS)
    cdef const float* w_departs = sums.margin(w, DEPARTS)
    cdef float* row = sums.row(clade, 0)
    cdef float* v_row = sums.row(v, 0)
    cdef float* w_row = sums.row(w, 0)
    cdef Slice* now
    for k in range(window.first, window.last + 1):
        now = &sums.process.slices[k]
        add_split(
            row + now.start, v_row + now.start, w_row + now.start, now.twice_here, within[k] + within[k],
            within[k] * v_departs[k], within[k] * w_departs[k], now.width,
        )
    add_parted_outside(
        sums.margin(clade, OUT), within, sums.process.twice_out.data(), sums.process.enter.data(),
        sums.margin(v, MEAN), sums.margin(v, OUT), sums.margin(w, MEAN), sums.margin(w, OUT), padded(window.last + 1),
    )
    # A move may bring the next slice's speciations into the window.
    set_factors(sums, split, AT_NODE, factor, sums.process.slices[min(window.last + 1, sums.process.last)].width)
    add_apart(
        sums.node_margin(clade, AT_THE_NODE), sums.factor(split, AT_NODE), sums.node_margin(v, LEFT), sums.node_margin(v, RIGHT),
        sums.node_margin(w, LEFT), sums.node_margin(w, RIGHT), 1, sums.process.slices[window.last].width,
    )


cdef inline double choose_windows(Sums sums, int clade, const double* log_weights) noexcept:
    """Weigh the clade's splits, and set their windows and its lowest slice. Returns the scale of their weights."""
    cdef int split, first = sums.instance.first_split[clade], stop = sums.instance.first_split[clade + 1]
    cdef double scale = -1e300
    cdef float most = 0
    for split in range(first, stop):
        scale = max(scale, log_weights[split] + parts_scale(sums, split))
    for split in range(first, stop):
        sums.weights[split] = exp(log_weights[split] + parts_scale(sums, split) - scale)
        most = max(most, weigh_split(sums, split, sums.weights[split]))
    sums.lowest[clade] = 0
    for split in range(first, stop):
        sums.windows[split] = window_of(sums, split, sums.least * most)
        sums.lowest[clade] = max(sums.lowest[clade], sums.windows[split].last)
    most = max(most, 1e-8)
    for split in range(first, stop):
        sums.weights[split] /= most
        rescale(sums.factor(split, WITHIN), 1 / most, padded(sums.windows[split].last + 1))
    return scale + log(most)


cdef inline float speciate(Sums sums, float* table, int number) noexcept:
    """Return a clade's weight at a speciation, once the histories that lose a daughter are added."""
    cdef Node* node = &sums.process.speciations[number]
    cdef float* margins = table + sums.process.node_margin(LEFT) + number
    cdef float left = table[node.top[LEFT]], right = table[node.top[RIGHT]]
    cdef float own = margins[AT_THE_NODE * sums.node_stride] + left * <float>node.none[RIGHT] + right * <float>node.none[LEFT]
    margins[LEFT * sums.node_stride], margins[RIGHT * sums.node_stride], margins[AT_THE_NODE * sums.node_stride] = left, right, own
    return own


cdef inline float take_from_below(Sums sums, float* table, Slice* now) noexcept:
    """Add to a row what passes the slice, multiply it by `repeat`, and return its total."""
    cdef float* row = table + now.start
    cdef float own, passes = now.p[PASS]
    cdef int j
    for j in range(now[1].lanes - 1, now.lanes, -1):
        own = speciate(sums, table, j)
        if not sums.process.speciations[j].is_nested:
            row[sums.process.speciations[j].lane] += passes * own
    # A vector that is read just after one of its lanes was written is slow, and most slices have only this speciation.
    own = passes * speciate(sums, table, now.lanes)
    return passed_and_repeated(row, row + now.width, now.passes, now.speciates, own, now.repeat, now.width)


cdef wide_void fill_clade(Sums sums, int clade, const double* log_weights) noexcept:
    cdef SlicedProcess process = sums.process
    cdef int k, split, leaf = sums.instance.species[clade]
    cdef double scale = 0
    cdef float top = 1e-30, out = 0, total
    cdef Trial found
    sums.lowest[clade] = process.last
    if leaf < 0:
        scale = choose_windows(sums, clade, log_weights)
    else:
        leaf = process.home[leaf]
        if sums.take_leaf(clade, leaf - process.internal):
            return
    cdef int lowest = sums.lowest[clade]
    cdef Slice* now = &process.slices[lowest]
    cdef float* table = sums.tables[clade]
    cdef float* margins = sums.margin(clade, 0)
    cdef size_t cells = now.start + now.width, stride = sums.stride
    memset(table, 0, cells * sizeof(float))
    memset(margins, 0, (sums.size - sums.cells) * sizeof(float))
    if leaf >= 0:
        table[now.start + process.lane[leaf]] = now.p[PASS] * (1 - process.missing[process.lane[leaf]])
    for split in range(sums.instance.first_split[clade], sums.instance.first_split[clade + 1]):
        if sums.windows[split].last >= 0:
            add_splits(sums, clade, split, sums.weights[split])
    for k in range(lowest + 1, padded(lowest + 1)):  # Whole vectors were added.
        margins[OUT * stride + k] = 0
    for k in range(lowest, -1, -1):
        now = &process.slices[k]
        total = take_from_below(sums, table, now) if k < lowest else repeated(table + now.start, now.repeat, now.width)
        found = finish(table + now.start, total, <float>now.p[WAIT] * out + margins[OUT * stride + k], now)
        out, top = found.out, max(top, found.mean, found.out)
        margins[MEAN * stride + k], margins[OUT * stride + k] = found.mean, found.out
        margins[DEPARTS * stride + k] = departs(now, found.mean, found.out)
        margins[SIZE * stride + k] = found.mean * now.lanes + found.out
    sums.scale[clade], sums.unit[clade] = scale, 1
    if not 1e-4 < top < 1e4:  # That is rare, as the splits' weights were scaled.
        sums.scale[clade], sums.unit[clade] = scale + log(top), 1 / top
        rescale(table, 1 / top, cells)
        rescale(margins, 1 / top, sums.size - sums.cells)
    if leaf >= 0:
        sums.leaf_scales[leaf - process.internal] = sums.scale[clade]
