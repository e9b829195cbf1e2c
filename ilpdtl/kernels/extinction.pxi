# The process under one dating, and the chance that a lineage leaves no gene. Included by sums.pyx.

# What a lineage can draw in a slice: on a branch, then among unsampled lineages. As in likelihood.process.Draw.
cdef enum:
    PASS, DUPLICATE, SEND, LEAVE, LOSE, WAIT, FORK, ENTER, DIE, ORIGIN, ORIGIN_OUT
    DRAWS = 9

ctypedef double Draws[9]
ctypedef double Origins[2]  # on a branch, and among unsampled lineages
ctypedef double Counts[11]  # the draws, then the origins
ctypedef double Factors[2]  # on a branch's rates of duplication and of loss

# What is counted in each cell of a table.
cdef enum:
    VISITS, DUPLICATED, LOST

cdef struct Slice:
    int lanes, width
    size_t start  # of its row in a table
    int split_lane  # that of the speciation with which it begins. The other daughter has the last lane.
    double p[9]  # the chance of each draw, on a branch whose factors are 1
    double* duplicate  # for each lane, those two chances times its branch's factors
    double* lose
    # A transfer goes to one other branch with the chance `send_one`. The sums let it go to any branch, with the
    # chance `send_any`, and take its own branch's part off the duplications, which leaves `twice_here`.
    double send_one, send_any
    float* twice_here
    float twice_out  # the chance of a fork, for both orders of its children
    double origin, origin_out  # the chance that a family starts here: on one given branch, and unsampled
    double in_vain  # the chance of sending off a copy that leaves no gene
    double none_out, none_mean  # of leaving no gene, when unsampled and on a branch drawn at random
    double moves_in  # the chance that an unsampled lineage sends a copy to a branch, and itself leaves no gene
    double repeat_out, repeat_none_sum  # the factor for unsampled draws whose other child leaves no gene, and the sum of `repeat_none`
    double each, direct, loops  # 1 / lanes; the chance to go from a branch to any; the factor for going on so
    double* none
    float* repeat  # for each lane, the factor for events whose other child leaves no gene; 0 if it is not alive
    float* repeat_none  # that, times `none`
    # What a lane takes from the same lane of the next slice, and 1 for the lane that speciates at the slice's end.
    float* passes
    float* speciates
    # A clade's mean and its weight outside, once the loops are closed: by the total of its row, and by its `out`.
    float mean_by_row, mean_by_out, out_by_row, out_by_out


cdef inline double least_root(double a, double b, double c) noexcept:
    """Of a x^2 - b x + c."""
    return 2 * c / (b + sqrt(max(b * b - 4 * a * c, 0.0)))


cdef inline double total_chance(Slice* now, int lane) noexcept:
    """Of all draws in a lane, which its factors move from 1. Each chance there stands for its share of this."""
    return 1 + now.duplicate[lane] - now.p[DUPLICATE] + now.lose[lane] - now.p[LOSE]


cdef inline double repeat_of(Slice* now, int lane) noexcept:
    cdef double twice = now.duplicate[lane] - now.send_one
    return 1 / max(total_chance(now, lane) - now.in_vain - 2 * twice * now.none[lane], 1e-6)


cdef void solve_extinction(Slice* now, const double* later, double later_out) noexcept:
    """Fill in a slice, from the chances of leaving no gene at its end.

    All follows from their mean. Newton's method, begun at 0, rises to its least solution.
    """
    cdef double* p = now.p
    cdef double mean = 0, found, slope, step
    cdef int i, rounds
    for rounds in range(60):
        now.none_out = least_root(p[FORK], 1 - p[ENTER] * mean, p[DIE] + p[WAIT] * later_out)
        now.moves_in, now.repeat_out = p[ENTER] * now.none_out, 1 / max(1 - 2 * p[FORK] * now.none_out - p[ENTER] * mean, 1e-6)
        now.in_vain, found, slope = now.send_any * mean + p[LEAVE] * now.none_out, 0, 0
        for i in range(now.lanes):
            now.none[i] = least_root(
                now.duplicate[i] - now.send_one, total_chance(now, i) - now.in_vain, now.lose[i] + p[PASS] * later[i]
            )
            found += now.none[i]
            slope += now.none[i] * repeat_of(now, i)
        slope *= (now.send_any + p[LEAVE] * now.moves_in * now.repeat_out) / now.lanes
        step = (found / now.lanes - mean) / (1 - slope if slope < 0.999 else 1)
        if abs(step) < 4e-15:
            break
        mean = min(mean + step, 1)
    now.none_mean, now.repeat_none_sum = mean, 0
    for i in range(now.lanes):
        now.repeat[i] = repeat_of(now, i)
        now.repeat_none[i] = now.repeat[i] * now.none[i]
        now.twice_here[i] = now.duplicate[i] - now.send_one
        now.repeat_none_sum += repeat_of(now, i) * now.none[i]
    now.each, now.direct = 1.0 / now.lanes, now.send_any + p[LEAVE] * now.repeat_out * now.moves_in
    now.loops = 1 / (1 - now.repeat_none_sum * now.direct * now.each)
    now.mean_by_row = now.each * now.loops
    now.mean_by_out = now.each * now.loops * now.repeat_none_sum * p[LEAVE] * now.repeat_out
    now.out_by_row = now.repeat_out * now.moves_in * now.mean_by_row
    now.out_by_out = now.repeat_out * (1 + now.moves_in * now.mean_by_out)


cdef inline double flow_back(Slice* now, double on_branches, double* out) noexcept:
    """Close the loops of a slice, from the root down.

    `on_branches` is the inflow summed with `repeat_none`, and `out` that of the unsampled lineages, which becomes their
    total. Gives what each branch gains by lineages that have left no copy where they were.
    """
    cdef double* p = now.p
    cdef double given = now.moves_in * now.repeat_out * out[0] * now.each
    cdef double leaving = (on_branches + now.repeat_none_sum * given) * now.loops
    out[0] = now.repeat_out * (out[0] + p[LEAVE] * leaving)
    return now.direct * now.each * leaving + given


@cython.final
cdef class SlicedProcess:
    """Slices and lanes are those of the dated program. `swapped[k]` is slice k with its two nodes exchanged."""

    cdef readonly int last, nodes
    cdef readonly size_t cells
    cdef readonly double none
    cdef vector[Slice] slices, swapped
    cdef vector[int] ranking, lane, left, right, branch, home
    cdef vector[double] doubles, missing, factors
    cdef vector[float] singles

    def __init__(self, species, ranking, draw_chances, origins, missing, branch_factors, homes=()):
        """For each slice, the chances of its draws and of its two origins; for each leaf, that of missing a gene;
        for each branch, its Factors; and for each leaf of the tree by which families number their species, this
        tree's, if they differ."""
        cdef Origins* starts = <Origins*>address(origins, "f8")
        cdef Draws* draws = <Draws*>address(draw_chances, "f8")
        cdef int k, i, x
        self.last, self.nodes = len(ranking), 2 * len(ranking) + 1
        self.ranking, self.left, self.right = ranking, species.left, species.right
        self.home = [0] * self.last + list(homes or range(self.last, self.nodes))
        self.lane.resize(self.nodes)
        self.slices.resize(self.last + 1)
        for k in range(self.last + 1):
            self.slices[k].lanes, self.slices[k].width, self.slices[k].start = k + 1, padded(k + 1), self.cells
            self.slices[k].origin, self.slices[k].origin_out = starts[k][0] / (k + 1), starts[k][1]
            memcpy(self.slices[k].p, draws[k], DRAWS * sizeof(double))
            self.slices[k].send_one = draws[k][SEND] / k if k else 0
            self.slices[k].send_any = self.slices[k].send_one * (k + 1)
            self.slices[k].twice_out = 2 * draws[k][FORK]
            self.cells += padded(k + 1)
        self.swapped = self.slices
        self.doubles.resize(6 * self.cells)
        self.singles.resize(8 * self.cells)
        self.branch.resize(self.cells)
        self.factors.resize(2 * self.nodes)
        memcpy(self.factors.data(), address(branch_factors, "f8"), self.nodes * sizeof(Factors))
        for k in range(self.last + 1):
            self.place(&self.slices[k], 0)
            self.place(&self.swapped[k], 3 * self.cells)
        for k in range(self.last):
            x, i = self.ranking[k], self.slices[k + 1].start
            self.lane[self.left[x]], self.lane[self.right[x]] = self.lane[x], k + 1
            self.slices[k + 1].split_lane = self.lane[x]
            memcpy(&self.branch[i], &self.branch[self.slices[k].start], (k + 1) * sizeof(int))
            self.branch[i + self.lane[x]], self.branch[i + k + 1] = self.left[x], self.right[x]
        self.missing.resize(self.last + 1)
        for i, share in enumerate(missing):
            self.missing[self.lane[self.last + i]] = share
        cdef vector[double] later = self.missing
        for k in range(self.last, -1, -1):
            for i in range(k + 1):
                self.set_branch(&self.slices[k], i, self.branch[self.slices[k].start + i])
            solve_extinction(&self.slices[k], later.data(), self.after(k, later.data()))
            self.link(k)
            self.none += self.slices[k].origin * self.slices[k].none_mean * (k + 1)
            self.none += self.slices[k].origin_out * self.slices[k].none_out

    cdef void place(self, Slice* now, size_t shift) noexcept:
        now.none, now.repeat = &self.doubles[shift + now.start], &self.singles[shift + now.start]
        now.duplicate, now.lose = now.none + self.cells, now.none + 2 * self.cells
        now.repeat_none, now.twice_here = now.repeat + self.cells, now.repeat + 2 * self.cells

    cdef void link(self, int k) noexcept:
        """Join slice k to the next, which has been solved."""
        cdef Slice* now = &self.slices[k]
        cdef int i
        now.passes, now.speciates = &self.singles[6 * self.cells + now.start], &self.singles[7 * self.cells + now.start]
        if k < self.last:
            for i in range(k + 1):
                now.passes[i] = now.p[PASS]
            now.passes[now[1].split_lane] *= now[1].none[k + 1]
            now.speciates[now[1].split_lane] = 1

    cdef inline void set_branch(self, Slice* now, int lane, int branch) noexcept:
        now.duplicate[lane] = now.p[DUPLICATE] * self.factors[2 * branch]
        now.lose[lane] = now.p[LOSE] * self.factors[2 * branch + 1]

    cdef double after(self, int k, double* later) noexcept:
        """Set the chances of leaving no gene at the end of slice k, and give that of an unsampled lineage."""
        memcpy(later, self.slices[k + 1].none if k < self.last else self.missing.data(), (k + 1) * sizeof(double))
        if k == self.last:
            return 1
        later[self.lane[self.ranking[k]]] *= self.slices[k + 1].none[k + 1]
        return self.slices[k + 1].none_out

    def prepare_swaps(self, positions):
        """For the nodes at each position and the next. The second one's right child takes the last lane."""
        cdef vector[double] later = self.missing
        cdef Slice* below
        cdef int k, i, second
        for k in positions:
            below, second = &self.slices[k + 2], self.ranking[k + 1]
            for i in range(k + 1):
                self.set_branch(&self.swapped[k + 1], i, self.branch[self.slices[k].start + i])
            self.set_branch(&self.swapped[k + 1], self.lane[second], self.left[second])
            self.set_branch(&self.swapped[k + 1], k + 1, self.right[second])
            memcpy(later.data(), below.none, (k + 1) * sizeof(double))
            later[self.lane[self.ranking[k]]] *= below.none[k + 1]
            later[k + 1] = below.none[k + 2]
            solve_extinction(&self.swapped[k + 1], later.data(), below.none_out)

    def none_at_the_top(self, int branch):
        """The chance that a lineage at the top of a branch, other than the root's, leaves no gene."""
        cdef int k = 1
        while self.left[self.ranking[k - 1]] != branch and self.right[self.ranking[k - 1]] != branch:
            k += 1
        return self.slices[k].none[self.lane[branch]]

    def exposures(self, in_cells):
        """Sum up what was counted in the cells.

        For each slice: the draws on its branches, and then weighted by either factor. For each branch: its
        duplications and losses, and then those that its draws would give if its factors were 1.
        """
        by_slice, by_branch = np.zeros((self.last + 1, 3)), np.zeros((self.nodes, 4))
        cdef const double* counted = <double*>address(in_cells, "f8")
        cdef double* of_slice = <double*>address(by_slice, "f8")
        cdef double* of_branches = <double*>address(by_branch, "f8")
        cdef double* own
        cdef double draws
        cdef int k, i, x
        cdef Slice* now
        for k in range(self.last + 1):
            now = &self.slices[k]
            for i in range(k + 1):
                x, draws = self.branch[now.start + i], counted[VISITS * self.cells + now.start + i] / total_chance(now, i)
                own = of_branches + 4 * x
                of_slice[3 * k] += draws
                of_slice[3 * k + 1] += draws * self.factors[2 * x]
                of_slice[3 * k + 2] += draws * self.factors[2 * x + 1]
                own[0] += counted[DUPLICATED * self.cells + now.start + i]
                own[1] += counted[LOST * self.cells + now.start + i]
                own[2] += draws * now.p[DUPLICATE]
                own[3] += draws * now.p[LOSE]
        return by_slice, by_branch

    def unseen(self, in_cells, outside, double gone, positions=()):
        """The expected draws and origins of lineages that left no gene, by slice and by cell, and what they add to
        each swap.

        `in_cells` and `outside` count those that the families' histories have in each cell. So many more families
        began that `gone` times `none` have left no gene at all.
        """
        counts, gains = np.zeros((self.last + 1, DRAWS + 2)), np.zeros(self.last + 1)
        by_cell = np.zeros((3, self.cells))
        cdef double* counted = <double*>address(by_cell, "f8")
        cdef const double* uses = <double*>address(in_cells, "f8")
        cdef const double* uses_out = <double*>address(outside, "f8")
        cdef Counts* count = <Counts*>address(counts, "f8")
        cdef double* gain = <double*>address(gains, "f8")
        cdef vector[double] flow = vector[double](self.last + 2), later = self.missing
        cdef vector[char] wanted = vector[char](self.last + 1)
        cdef double out = 0, total, back, later_out, own
        cdef Slice* now
        cdef Slice* other
        cdef int k, i, kept
        for k in positions:
            wanted[k] = True
        for k in range(self.last + 1):
            now, total, later_out = &self.slices[k], 0, self.after(k, later.data())
            out += uses_out[k] / max(now.none_out, 1e-300) + gone * now.origin_out
            for i in range(k + 1):
                flow[i] += uses[now.start + i] / max(now.none[i], 1e-300) + gone * now.origin
                total += flow[i] * repeat_of(now, i) * now.none[i]
            back = flow_back(now, total, &out)
            for i in range(k + 1):
                own = (flow[i] + back) * repeat_of(now, i)
                flow[i] = own * now.p[PASS]
                count[k][PASS] += flow[i] * later[i]
                counted[VISITS * self.cells + now.start + i] = own * now.none[i] * total_chance(now, i)
                counted[LOST * self.cells + now.start + i] = own * now.lose[i]
                counted[DUPLICATED * self.cells + now.start + i] = own * now.duplicate[i] * now.none[i] * now.none[i]
                count[k][LOSE] += counted[LOST * self.cells + now.start + i]
                count[k][DUPLICATE] += counted[DUPLICATED * self.cells + now.start + i]
                count[k][SEND] += own * now.none[i] * (now.send_any * now.none_mean - now.send_one * now.none[i])
                count[k][LEAVE] += own * now.p[LEAVE] * now.none[i] * now.none_out
            count[k][DIE], count[k][WAIT] = out * now.p[DIE], out * now.p[WAIT] * later_out
            count[k][FORK] = out * now.p[FORK] * now.none_out * now.none_out
            count[k][ENTER] = out * now.moves_in * now.none_mean
            count[k][ORIGIN] = gone * now.origin * now.none_mean * (k + 1)
            count[k][ORIGIN_OUT] = gone * now.origin_out * now.none_out
            out *= now.p[WAIT]
            if wanted[k]:
                other, kept = &self.swapped[k + 1], self.lane[self.ranking[k + 1]]
                gain[k] = (out + gone * other.origin_out) * (other.none_out - later_out)
                gain[k] += gone * other.origin * (k + 2) * (other.none_mean - self.slices[k + 1].none_mean)
                for i in range(k + 1):
                    gain[k] += flow[i] * (other.none[i] * (other.none[k + 1] if i == kept else 1) - later[i])
            if k < self.last:
                kept = self.lane[self.ranking[k]]
                flow[k + 1] = flow[kept] * self.slices[k + 1].none[kept]
                flow[kept] *= self.slices[k + 1].none[k + 1]
        return counts, by_cell, gains
