"""The process under one dating: its slices and speciations, and where a table has their entries."""

cimport cython
from libc.math cimport log
from libc.string cimport memcpy

import numpy as np

from .arrays cimport address
from .extinction cimport (
    DIE, DOUBLES, DRAWS, DUPLICATE, DUPLICATED, ENTER, FORK, LEAVE, LOSE, LOST, ORIGIN, ORIGIN_OUT, PASS, SEND, SINGLES, VISITS,
    WAIT, Counts, Factors, flow_back, none_of, place, repeat_of, set_floats, solve_extinction, total_chance,
)
from .narrow cimport padded


cdef inline double log_of(double chance, double count) noexcept:
    return count * log(chance) if chance > 0 else 0


@cython.final
cdef class SlicedProcess:
    """A slice lies below as many of the oldest speciations as its cut says, and has one lane more."""

    def __init__(self, species, ranking, cuts, draw_chances, origins, missing, branch_factors, homes=()):
        """For each slice, its cut and the chances of its draws and of its two origins; for each leaf, that of missing a
        gene; for each branch, its Factors; and for each leaf of the tree by which families number their species, this
        tree's, if they differ."""
        cdef int k, i
        cdef Slice* now
        self.last, self.internal, self.nodes = len(cuts) - 1, len(ranking), 2 * len(ranking) + 1
        self.left, self.right = species.left, species.right
        self.home = [0] * self.internal + list(homes or range(self.internal, self.nodes))
        self.factors.resize(2 * self.nodes)
        memcpy(self.factors.data(), address(branch_factors, "f8"), self.nodes * sizeof(Factors))
        self.lay_out(cuts, <Draws*>address(draw_chances, "f8"), <Origins*>address(origins, "f8"))
        self.set_speciations(ranking)
        self.missing.resize(self.internal + 1)
        for i, share in enumerate(missing):
            self.missing[self.lane[self.internal + i]] = share
        cdef vector[double] later = self.missing
        for k in range(self.last, -1, -1):
            now = &self.slices[k]
            for i in range(now.lanes):
                self.set_branch(now, i, self.branch[now.start + i])
            memcpy(now.later, later.data(), now.lanes * sizeof(double))
            solve_extinction(now, self.later_out(k))
            self.link(k)
            self.none += now.origin * now.none_mean * now.lanes + now.origin_out * now.none_out
            memcpy(later.data(), now.none, now.lanes * sizeof(double))
            for i in range(now.lanes - 1, now.first_node - 1, -1):
                self.speciations[i].none[LEFT], self.speciations[i].none[RIGHT] = later[self.speciations[i].lane], later[i]
                later[self.speciations[i].lane] *= later[i]

    cdef void lay_out(self, vector[int] cuts, Draws* draws, Origins* starts) noexcept:
        cdef int k
        cdef Slice* now
        self.stride, self.node_stride = padded(self.last + 1), padded(self.internal + 1)
        self.slices.resize(self.last + 1)
        self.twice_out.resize(self.stride)
        self.enter.resize(self.stride)
        for k in range(self.last + 1):
            now = &self.slices[k]
            now.lanes, now.width, now.start = cuts[k] + 1, padded(cuts[k] + 1), self.cells
            now.first_node = cuts[k - 1] + 1 if k else 1
            now.origin, now.origin_out = starts[k][0] / now.lanes, starts[k][1]
            memcpy(now.p, draws[k], DRAWS * sizeof(double))
            now.send_one = draws[k][SEND] / cuts[k] if k else 0
            now.send_any, now.twice_out = now.send_one * now.lanes, 2 * draws[k][FORK]
            self.twice_out[k], self.enter[k] = now.twice_out, draws[k][ENTER]
            self.cells += now.width
        self.size = self.node_margin(NODE_MARGINS)
        self.doubles.resize(DOUBLES * self.cells)
        self.singles.resize(SINGLES * self.cells)
        for k in range(self.last + 1):
            place(&self.slices[k], &self.doubles[self.slices[k].start], &self.singles[self.slices[k].start], self.cells)

    cdef void set_speciations(self, vector[int] ranking) noexcept:
        cdef vector[int] above = vector[int](self.nodes)
        cdef int k, j, x
        cdef Slice* now
        cdef Node* node
        self.lane.resize(self.nodes)
        self.speciations.resize(self.internal + 1)
        self.branch.resize(self.cells)
        self.ends_at.resize(self.cells)
        for k in range(1, self.last + 1):
            now = &self.slices[k]
            memcpy(&self.branch[now.start], &self.branch[(now - 1).start], (now - 1).lanes * sizeof(int))
            for j in range(now.first_node, now.lanes):
                node, x = &self.speciations[j], ranking[j - 1]
                node.branch, node.slice, node.lane, node.parent = x, k, self.lane[x], above[x]
                node.side = node.parent and self.right[self.speciations[node.parent].branch] == x
                node.is_nested = node.parent >= now.first_node
                node.top[LEFT], node.top[RIGHT] = now.start + node.lane, now.start + j
                if node.is_nested:
                    self.speciations[node.parent].nested[node.side] = j
                    self.speciations[node.parent].top[node.side] = self.node_margin(AT_THE_NODE) + j
                else:
                    self.ends_at[(now - 1).start + node.lane] = j
                above[self.left[x]] = above[self.right[x]] = j
                self.lane[self.left[x]], self.lane[self.right[x]] = node.lane, j
                self.branch[now.start + node.lane], self.branch[now.start + j] = self.left[x], self.right[x]
            now.split_lane = self.speciations[now.first_node].lane

    cdef void link(self, int k) noexcept:
        """Join slice k to the next."""
        cdef Slice* now = &self.slices[k]
        cdef int i
        if k < self.last:
            for i in range(now.lanes):
                now.passes[i] = 0 if self.ends_at[now.start + i] else now.p[PASS]
            now.speciates[now[1].split_lane] = 1

    cdef inline void set_branch(self, Slice* now, int lane, int branch) noexcept:
        now.duplicate[lane] = now.p[DUPLICATE] * self.factors[2 * branch]
        now.lose[lane] = now.p[LOSE] * self.factors[2 * branch + 1]

    cdef inline double later_out(self, int k) noexcept:
        return self.slices[k + 1].none_out if k < self.last else 1

    def prepare_moves(self, slices):
        """Make the Move of each of these slices, of which no two may be neighbours."""
        cdef size_t width = 0, number
        cdef Move* move
        cdef Slice* now
        self.moves.resize(len(slices))
        for number in range(self.moves.size()):
            move, now = &self.moves[number], &self.slices[slices[number]]
            move.slice, move.trial, move.down, move.up = slices[number], now[0], 0, 0
            if now[1].lanes - now.first_node > 2:
                move.down, move.up = padded(now.lanes - now.first_node), padded(now[1].lanes - now.lanes)
                move.trial.width = move.down + 2 * move.up
            move.trial.start = width
            width += move.trial.width
        self.trial_doubles.assign(DOUBLES * width, 0)
        self.trial_singles.assign(SINGLES * width, 0)
        for number in range(self.moves.size()):
            move = &self.moves[number]
            place(&move.trial, &self.trial_doubles[move.trial.start], &self.trial_singles[move.trial.start], width)
            if move.up:
                self.prepare_shifts(move)
            else:
                self.prepare_swap(move.slice, &move.trial)

    cdef void prepare_swap(self, int k, Slice* trial) noexcept:
        """The younger node comes first, and so its right daughter takes the last lane."""
        cdef Slice* below = &self.slices[k + 1]
        cdef Node* first = &self.speciations[trial.first_node]
        cdef Node* second = first + 1
        cdef int i, last = trial.first_node
        for i in range(last):
            self.set_branch(trial, i, self.branch[self.slices[k - 1].start + i])
        self.set_branch(trial, second.lane, self.left[second.branch])
        self.set_branch(trial, last, self.right[second.branch])
        memcpy(trial.later, below.none, last * sizeof(double))
        trial.later[first.lane] *= below.none[last]
        trial.later[last] = below.none[last + 1]
        solve_extinction(trial, below.none_out)

    cdef void set_trial_lane(self, Slice* trial, int lane, int branch, double later) noexcept:
        self.set_branch(trial, lane, branch)
        trial.later[lane] = later
        trial.none[lane] = none_of(trial, lane)
        set_floats(trial, lane)

    cdef void prepare_shifts(self, Move* move) noexcept:
        cdef Slice* now = &self.slices[move.slice]
        cdef Node* node
        cdef int j, lane
        for j in range(now.first_node, now.lanes):
            node = &self.speciations[j]
            self.set_trial_lane(&move.trial, j - now.first_node, node.branch, now.later[node.lane] * now.later[j])
        for j in range(now.lanes, now[1].lanes):
            node, lane = &self.speciations[j], move.down + j - now.lanes
            self.set_trial_lane(&move.trial, lane, self.left[node.branch], node.none[LEFT])
            self.set_trial_lane(&move.trial, lane + move.up, self.right[node.branch], node.none[RIGHT])

    def none_at_the_top(self):
        """For each branch but the root's, the chance that a lineage at its top leaves no gene."""
        chances = np.zeros(self.nodes)
        cdef double* chance = <double*>address(chances, "f8")
        cdef int j
        cdef Node* node
        for j in range(1, self.internal + 1):
            node = &self.speciations[j]
            chance[self.left[node.branch]], chance[self.right[node.branch]] = node.none[LEFT], node.none[RIGHT]
        return chances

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
            for i in range(now.lanes):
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

    def log_chance(self, counts, in_cells, uses):
        """The logarithm of the chance of what `Sums.tallies` has counted, under this process or another one like it."""
        cdef const Counts* count = <Counts*>address(counts, "f8")
        cdef const double* counted = <double*>address(in_cells, "f8")
        cdef const double* use = <double*>address(uses, "f8")
        cdef double total = 0
        cdef int k, i
        cdef size_t cell
        cdef Slice* now
        for k in range(self.last + 1):
            now = &self.slices[k]
            for i in range(DRAWS):
                total += log_of(now.p[i], count[k][i])
            total += log_of(now.origin, count[k][ORIGIN]) + log_of(now.origin_out, count[k][ORIGIN_OUT])
            total += log_of(now.none_mean, use[self.cells + MEAN * self.stride + k])
            total += log_of(now.none_out, use[self.cells + OUT * self.stride + k])
            for i in range(now.lanes):
                cell = now.start + i
                total += log_of(now.none[i], use[cell]) - log_of(total_chance(now, i), counted[VISITS * self.cells + cell])
                total += log_of(self.factors[2 * self.branch[cell]], counted[DUPLICATED * self.cells + cell])
        for i in range(1, self.internal + 1):
            total += log_of(self.speciations[i].none[LEFT], use[self.node_margin(LEFT) + i])
            total += log_of(self.speciations[i].none[RIGHT], use[self.node_margin(RIGHT) + i])
        return total

    def unseen(self, uses, double gone):
        """The expected draws and origins of lineages that left no gene, by slice and by cell, and what they add to the
        moves that were prepared, by place in the ranking.

        `uses` is laid out as a table. It counts those that the families' histories have in each cell, in each daughter,
        among the unsampled, and as the MEAN, sent to a lane at random. So many more
        families began that `gone` times `none` have left no gene at all.
        """
        counts, by_cell, gains = np.zeros((self.last + 1, DRAWS + 2)), np.zeros((3, self.cells)), np.zeros(self.internal)
        count_unseen(
            self, <double*>address(uses, "f8"), gone,
            <Counts*>address(counts, "f8"), <double*>address(by_cell, "f8"), <double*>address(gains, "f8"),
        )
        return counts, by_cell, gains



include "unseen.pxi"
