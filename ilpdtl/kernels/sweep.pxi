# The dated program with one row a clade, for large species trees and for little memory. Included by dated_tables.pyx.

cdef int64_t _WORK_A_CALL = 1 << 24  # in lanes of a pass
cdef int _STEP = 32  # what one clade's step to the next slice weighs
cdef size_t _MOST_CACHED = 1 << 20  # levels of columns
cdef size_t _MOST_SHORTLISTS = 64

cdef struct Level:
    int slice_  # It holds from this slice back to the next level's.
    int64_t least, runner_up

cdef struct Lead:
    int64_t least, runner_up  # The second is the first, unless a transfer is cheaper than a duplication.
    int winner, second  # their lanes
    bint stale  # whether one of those lanes has passed a node
    bint fell  # whether any lane may now do better in the clade above


def sweep_bytes(Instance instance):
    """The size of one clade's rows, and of its levels as a rule."""
    cdef int64_t lanes = padded(instance.internal + 1)
    return 2 * lanes * itemsize_for(instance) + min(lanes, 32) * sizeof(Level)


cdef inline uint64_t cell(int clade, int branch) noexcept:
    return <uint64_t>clade << 32 | branch


cdef inline const Level* level_at(const vector[Level]& levels, int k) noexcept:
    """Levels run from young to old, and end with one for slice -1."""
    cdef int middle, low = 0, high = levels.size() - 1
    while high - low > 1:
        middle = (low + high) // 2
        if levels[middle].slice_ >= k:
            low = middle
        else:
            high = middle
    return &levels[low]


cdef inline cost_t forked(
    cost_t v, cost_t w, cost_t copy, cost_t send, cost_t v_least, cost_t v_next, cost_t w_least, cost_t w_next
) noexcept:
    """A duplication or a transfer in a lane in which the two parts cost v and w."""
    cdef cost_t send_v = send + (v_next if v == v_least else v_least)
    cdef cost_t send_w = send + (w_next if w == w_least else w_least)
    return min(<cost_t>(v + min(<cost_t>(w + copy), send_w)), <cost_t>(w + send_v))


@cython.final
cdef class SweptTables(Tables):
    """All clades go back through the slices together, and each overwrites its one row.

    What stays is each branch's entry at its start, and each clade's least entry in every slice. An entry
    inside a branch follows from these, and is worked out when it is asked for.
    """

    cdef object pool
    cdef char* base
    cdef int itemsize, lanes, slice_
    cdef int64_t work
    cdef size_t cached
    cdef vector[int] place  # of a branch's first entry, among a clade's
    cdef vector[int] last_open
    cdef vector[int] fresh  # the lanes that have passed a node since the last open slice
    cdef vector[Lead] leads
    cdef vector[vector[Level]] levels
    cdef unordered_map[uint64_t, vector[Level]] columns
    cdef ordered_map[pair[int, int64_t], vector[int]] shortlists

    def __init__(self, Instance instance):
        super().__init__(instance)
        dtype = np.dtype(f"i{itemsize_for(instance)}")
        self.lanes, self.itemsize = padded(self.last + 1), dtype.itemsize
        self.pool = np.empty((instance.clades, 2, self.lanes), dtype)
        self.base = <char*>address(self.pool, dtype)
        self.place.resize(instance.nodes)
        self.last_open.resize(self.last + 1)

    def set_dating(self, ranking, tied=None):
        cdef int k, u
        cdef int64_t top = cutoff(self.itemsize)
        super().set_dating(ranking, tied)
        for k in range(self.last + 1):
            self.last_open[k] = k if self.next_open[k] == k else self.last_open[k - 1]
        # A right child's lane closes at its start, and so keeps that entry. A left child's moves to a second row.
        for k in range(self.last):
            self.place[self.instance.left[self.ranking[k]]] = self.lanes + k
            self.place[self.instance.right[self.ranking[k]]] = k + 1
        self.slice_, self.cached = self.last, 0
        self.columns.clear()
        self.shortlists.clear()
        self.fresh.clear()
        self.levels.clear()
        self.levels.resize(self.instance.clades)
        self.leads.assign(self.instance.clades, Lead(top, top, 0, 0, True, True))
        self.pool[:, 0] = top
        for u in range(self.instance.clades):
            if self.instance.species[u] >= 0:
                write(self.row(u), self.lane[self.instance.species[u]], self.itemsize, 0)

    def fill(self):
        cdef int u
        self.work = 0
        while self.slice_ >= 0 and self.work < _WORK_A_CALL:
            sweep_slice(self, self.slice_)
            self.slice_ -= 1
            for u in range(self.instance.clades if self.slice_ < 0 else 0):
                self.levels[u].push_back(Level(-1, 0, 0))
        return self.slice_ < 0

    cdef inline char* row(self, int clade) noexcept:
        return self.base + <size_t>clade * 2 * self.lanes * self.itemsize

    cdef inline int64_t at_start(self, int clade, int branch) noexcept:
        return read(self.row(clade), self.place[branch], self.itemsize)

    cdef inline int64_t at_end(self, int clade, int branch) noexcept:
        """By C, S or SL."""
        cdef int split, v, w, a, b
        cdef int64_t both, best = cutoff(self.itemsize)
        if branch >= self.last:
            return 0 if self.instance.species[clade] == branch else best
        a, b = self.instance.left[branch], self.instance.right[branch]
        best = min(best, min(self.at_start(clade, a), self.at_start(clade, b)) + self.instance.loss)
        for split in range(self.instance.first_split[clade], self.instance.first_split[clade + 1]):
            v, w = self.instance.split_left[split], self.instance.split_right[split]
            both = min(self.at_start(v, a) + self.at_start(w, b), self.at_start(v, b) + self.at_start(w, a))
            best = min(best, both + self.instance.penalty[split])
        return best

    cdef int64_t optimum(self) except -1:
        cdef int x
        cdef int64_t best = INFINITE
        for x in range(self.instance.nodes):
            best = min(best, self.at_start(self.instance.clades - 1, x))
        return best

    cdef int64_t least(self, int clade, int k) except -1:
        return level_at(self.levels[clade], k).least

    cdef int64_t value(self, int clade, int branch, int k) except -1:
        return self.at_start(clade, branch) if k == self.start[branch] else self.column_at(clade, branch, k).least

    cdef vector[int]* within(self, int clade, int64_t most) except NULL:
        cdef pair[int, int64_t] key = pair[int, int64_t](clade, most)
        cdef vector[int]* found
        cdef int x
        if self.shortlists.count(key):
            return &self.shortlists[key]
        if self.shortlists.size() > _MOST_SHORTLISTS:
            self.shortlists.clear()
        found = &self.shortlists[key]
        for x in self.branches:
            if self.at_start(clade, x) <= most:
                found.push_back(x)
        return found

    cdef int steady_until(self, int clade, int stays, int moves, int branch, int k) except -1:
        cdef int last = min(level_at(self.levels[moves], k).slice_, self.column_at(clade, branch, k).slice_)
        return last if stays < 0 else min(last, self.column_at(stays, branch, k).slice_)

    cdef const Level* column_at(self, int clade, int x, int k) except NULL:
        """Fills the columns of the branch that the clade needs, parts first."""
        cdef int u, split
        cdef vector[int] stack
        cdef size_t depth
        if self.cached > _MOST_CACHED:
            self.columns.clear()
            self.cached = 0
        stack.push_back(clade)
        while not stack.empty():
            u, depth = stack.back(), stack.size()
            if not self.columns.count(cell(u, x)):
                if self.at_end(u, x) > self.at_start(u, x):
                    for split in range(self.instance.first_split[u], self.instance.first_split[u + 1]):
                        if not self.columns.count(cell(self.instance.split_left[split], x)):
                            stack.push_back(self.instance.split_left[split])
                        if not self.columns.count(cell(self.instance.split_right[split], x)):
                            stack.push_back(self.instance.split_right[split])
                if stack.size() > depth:
                    continue
                self.fill_column(u, x)
            stack.pop_back()
        return level_at(self.columns[cell(clade, x)], k)

    cdef int fill_column(self, int clade, int x) except -1:
        """It can fall only in a slice in which a column of a part, or a least entry, changes."""
        cdef vector[Level]* column = &self.columns[cell(clade, x)]
        cdef int split, v, w, older, k = self.last_open[self.end[x]]
        cdef int64_t best = self.at_end(clade, x), penalty
        cdef const Level* here_v
        cdef const Level* here_w
        cdef const Level* lead_v
        cdef const Level* lead_w
        column.push_back(Level(self.end[x], best, best))
        while k >= self.start[x] and best > self.at_start(clade, x):
            older = -1
            if self.instance.transfer_loss:
                lead_v = level_at(self.levels[clade], k)
                best, older = min(best, lead_v.least + self.instance.transfer + self.instance.loss), lead_v[1].slice_
            for split in range(self.instance.first_split[clade], self.instance.first_split[clade + 1]):
                v, w = self.instance.split_left[split], self.instance.split_right[split]
                here_v, lead_v = level_at(self.columns[cell(v, x)], k), level_at(self.levels[v], k)
                here_w, lead_w = level_at(self.columns[cell(w, x)], k), level_at(self.levels[w], k)
                penalty = self.instance.penalty[split]
                best = min(best, forked[int64_t](
                    here_v.least, here_w.least, self.instance.duplication + penalty, self.instance.transfer + penalty,
                    lead_v.least, lead_v.runner_up, lead_w.least, lead_w.runner_up,
                ))
                older = max(older, here_v[1].slice_, here_w[1].slice_, lead_v[1].slice_, lead_w[1].slice_)
            if best < column.back().least:
                column.push_back(Level(k, best, best))
            k = older
        column.push_back(Level(-1, 0, 0))
        self.cached += column.size() + 2
        return 0


cdef wide_void sweep_slice(SweptTables tables, int k) noexcept:
    cdef int clade
    if k < tables.last:
        tables.fresh.push_back(tables.lane[tables.ranking[k]])
    for clade in range(tables.instance.clades):
        if tables.itemsize == 2:
            sweep_row(tables, <int16_t*>tables.row(clade), clade, k)
        elif tables.itemsize == 4:
            sweep_row(tables, <int32_t*>tables.row(clade), clade, k)
        else:
            sweep_row(tables, <int64_t*>tables.row(clade), clade, k)
    tables.work += _STEP * tables.instance.clades
    if tables.next_open[k] == k:
        tables.fresh.clear()


cdef inline void sweep_row(SweptTables tables, cost_t* row, int clade, int k) noexcept:
    """From slice k + 1 to slice k. A lane that has passed no node can gain only if something has fallen."""
    cdef Lead* lead = &tables.leads[clade]
    cdef int i, split, kept, width = k + 1
    cdef int64_t least = lead.least, runner_up = lead.runner_up
    cdef cost_t ceiling
    if k < tables.last:
        kept = tables.fresh.back()
        row[tables.lanes + k] = row[kept]
        row[kept] = tables.at_end(clade, tables.ranking[k])
        lead.stale |= lead.winner == kept or lead.winner == width or lead.second == kept or lead.second == width
    if tables.next_open[k] != k:
        return
    lead.fell = k == tables.last
    for split in range(tables.instance.first_split[clade], tables.instance.first_split[clade + 1]):
        lead.fell |= fork_lanes(tables, row, split, width)
    if lead.fell or lead.stale:
        find_lead(tables, row, lead, width)
    else:
        for i in tables.fresh:
            if row[i] < lead.runner_up:
                find_lead(tables, row, lead, width)
    if tables.instance.transfer_loss:
        ceiling = lead.least + tables.instance.transfer + tables.instance.loss
        for i in range(width if lead.least < least else 0):
            row[i] = min(row[i], ceiling)
        for i in tables.fresh:
            row[i] = min(row[i], ceiling)
        if lead.runner_up > ceiling and k:
            find_lead(tables, row, lead, width)
    lead.fell |= lead.least < least or lead.runner_up < runner_up
    if lead.least != least or lead.runner_up != runner_up or k == tables.last:
        tables.levels[clade].push_back(Level(k, lead.least, lead.runner_up))


cdef inline bint fork_lanes(SweptTables tables, cost_t* row, int split, int width) noexcept:
    """Gives whether a pass over all lanes has lowered any."""
    cdef int i, left = tables.instance.split_left[split], right = tables.instance.split_right[split]
    cdef const cost_t* v = <cost_t*>tables.row(left)
    cdef const cost_t* w = <cost_t*>tables.row(right)
    cdef cost_t copy = tables.instance.duplication + tables.instance.penalty[split]
    cdef cost_t send = tables.instance.transfer + tables.instance.penalty[split]
    cdef cost_t v_least = tables.leads[left].least, v_next = tables.leads[left].runner_up
    cdef cost_t w_least = tables.leads[right].least, w_next = tables.leads[right].runner_up
    cdef cost_t value, fell = 0
    if not (tables.leads[left].fell or tables.leads[right].fell):
        for i in tables.fresh:
            row[i] = min(row[i], forked(v[i], w[i], copy, send, v_least, v_next, w_least, w_next))
        return False
    for i in range(width):
        value = min(row[i], forked(v[i], w[i], copy, send, v_least, v_next, w_least, w_next))
        fell |= value ^ row[i]
        row[i] = value
    tables.work += width
    return fell != 0


cdef inline void find_lead(SweptTables tables, cost_t* row, Lead* lead, int width) noexcept:
    cdef cost_t least = least_of(row, width)
    lead.stale = False
    tables.work += width
    if tables.instance.unsampled:  # A transfer may arrive in any later slice.
        lead.least = lead.runner_up = min(lead.least, least)
        return
    lead.winner = lead.second = lane_of(row, least, lead.winner, width)
    lead.least = lead.runner_up = least
    if tables.careful:
        row[lead.winner] = infinite(row)
        lead.runner_up = least_of(row, width)
        lead.second = lane_of(row, <cost_t>lead.runner_up, width, width)
        row[lead.winner] = least


cdef inline int lane_of(const cost_t* row, cost_t value, int guess, int width) noexcept:
    if guess >= width or row[guess] != value:
        guess = 0
        while row[guess] != value:
            guess += 1
    return guess
