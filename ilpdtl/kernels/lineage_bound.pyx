"""The bound with memory: the cheapest history in which no single lineage runs against a known order.

A state is a cell (clade, branch) and the set of species nodes that the lineage has passed. States
are far too many to list, so the search starts from the undated table and repairs only the bounds
that the cheapest-looking history leans on. docs/algorithm.md has the argument.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset
from libcpp.vector cimport vector

from time import monotonic

from .memory_vectors import vector_bytes

from .bits cimport add, count, following, has, lowest, meet, ones, unite, within, word_t
from .instance cimport INFINITE, LATE_TL, SECOND_LATE, SL, TL, C, D, Instance, S, T
from .narrow cimport read
from .order cimport Demands, Order
from .undated cimport Relaxation
from .memory_vectors cimport MemoryVectors

cdef enum:
    RAISED = -1  # What a frame returns when it proved its target too low; otherwise, a witness.
    PAUSED = -2
    WORK_PER_CHECK = 1 << 16

cdef enum Stage:
    ENTER, AFTER_FIRST, AFTER_SECOND

cdef struct Move:
    int64_t cost
    int clade1, branch1, clade2, branch2  # clade2 is -1 for SL and TL
    int passes  # The node that both children are later than, or -1. After SECOND_LATE, only the second is.
    int step, code

cdef struct Frame:
    int clade, branch, cursor, first
    Stage stage
    int64_t target, second_target, next_bound
    Move move


cdef inline int first_passes(const Move* move) noexcept nogil:
    return -1 if move.step == SECOND_LATE else move.passes


include "store.pxi"


@cython.final
cdef class LineageBound(BoundStore):
    cdef int64_t pause_at
    cdef bint just_refreshed
    cdef int root_branch, barred_clade, barred_branch, barred_recipient
    cdef vector[Frame] frames
    cdef vector[word_t] pasts  # For each frame: what it has passed, and the part that refuted its moves.

    def __init__(self, Relaxation relaxation, Order order, double deadline, size_t budget):
        super().__init__(relaxation, order, deadline, budget)
        self.barred_clade = -1

    def bar(self, int clade, int branch, int recipient):
        """Rule out one transfer, or a duplication if the recipient is -1. Clade -1 rules out nothing.

        Save first, and restore before the next call: what is learned holds only without that event.
        """
        self.barred_clade, self.barred_branch, self.barred_recipient = clade, branch, recipient
        self.forget_witnesses()

    # Questions

    def bound(self, int64_t cap, int64_t effort):
        """A lower bound under the present order. It stops rising above `cap`, or after `effort` work."""
        cdef int64_t value
        self.root_witness, self.pause_at = RAISED, self.work + effort
        with nogil:
            value = self.raise_root(cap)
        return value

    cdef int64_t raise_root(self, int64_t cap) except -1 nogil:
        cdef int x, root = self.instance.clades - 1
        cdef int64_t* row = self.table + self.cell(root, 0)
        if self.has_vectors:
            self.vectors.update_masks()
        while True:
            for x in range(self.nodes):
                if row[x] < row[self.root_branch]:
                    self.root_branch = x
            if row[self.root_branch] > cap or self.root_witness != RAISED:
                return row[self.root_branch]
            self.root_witness = self.settle(root, self.root_branch)
            if self.root_witness >= 0:
                return self.witnesses[self.root_witness].cost

    @property
    def settled(self):
        """Whether the last bound is met by a history in which no lineage runs against the order."""
        return self.root_witness >= 0

    def moves(self):
        """That history, as its first state and the move of each state."""
        if self.root_witness < 0:
            raise ValueError("the last bound has no history")
        cdef Witness witness
        cdef vector[int] stack = vector[int](1, self.root_witness)
        cdef int index
        found = {}
        while not stack.empty():
            index = stack.back()
            stack.pop_back()
            witness, after = self.witnesses[index], []
            if witness.first >= 0:
                stack.push_back(witness.first)
                after.append(self.state(witness.first))
            if witness.second >= 0:
                stack.push_back(witness.second)
                after.append(self.state(witness.second))
            found[self.state(index)] = witness.step, tuple(after)
        return self.state(self.root_witness), found

    cdef tuple state(self, int witness):
        return self.witnesses[witness].cell // self.nodes, self.witnesses[witness].cell % self.nodes, witness

    def demands(self, Order known=None):
        """What the history behind the last bound asks beyond the present order, or beyond a weaker one."""
        if self.root_witness < 0:
            raise ValueError("the last bound has no history")
        known = known or self.order
        cdef Demands demands = Demands(known)
        cdef vector[int] stack = vector[int](1, self.root_witness)
        cdef vector[word_t] sets = vector[word_t](self.words)
        cdef Witness witness
        cdef word_t* passed
        cdef size_t top
        cdef int x
        while not stack.empty():
            top = stack.size() - 1
            witness = self.witnesses[stack.back()]
            stack.pop_back()
            sets.resize((top + 2) * self.words)
            passed = &sets[top * self.words]
            x = witness.cell % self.nodes
            unite(passed, known.older(self.instance.parent[x]), self.words)
            if witness.step == T or witness.step == TL:
                unite(passed, known.older(witness.passes), self.words)
            if x < self.internal:
                unite(demands.before(x), passed, self.words)
            if witness.first >= 0:
                stack.push_back(witness.first)
            if witness.second >= 0:
                stack.push_back(witness.second)
                memcpy(passed + self.words, passed, self.words * sizeof(word_t))
        return demands

    # The search

    cdef inline Past passed(self, size_t depth) noexcept nogil:
        cdef word_t* sets = &self.pasts[4 * depth * self.words]
        return Past(sets, sets + self.words)

    cdef inline Past reason(self, size_t depth) noexcept nogil:
        cdef word_t* sets = &self.pasts[(4 * depth + 2) * self.words]
        return Past(sets, sets + self.words)

    cdef int enter(self, size_t depth, int clade, int branch, int passes, int64_t target) except -1 nogil:
        """Open a frame, for a lineage that has passed what the frame above has, and `passes`."""
        cdef int i
        if self.frames.size() < depth + 2:
            self.frames.resize(2 * depth + 2)
            self.pasts.resize(4 * self.frames.size() * self.words)
        cdef Frame* frame = &self.frames[depth]
        frame.clade, frame.branch, frame.target, frame.stage = clade, branch, target, ENTER
        for i in range(2 * self.words):
            self.passed(depth).nodes[i] = self.passed(depth - 1).nodes[i] if depth else 0
            self.reason(depth).nodes[i] = 0
        self.add_node(self.passed(depth), passes)
        self.add_node(self.reason(depth), self.instance.parent[branch])
        return 0

    cdef int settle(self, int clade, int branch) except -3 nogil:
        """Find a history that meets a cell's bound, or raise that bound."""
        cdef int depth = 0, result = RAISED
        cdef int64_t first_target
        cdef size_t cell
        cdef Frame* frame
        self.enter(0, clade, branch, self.instance.parent[branch], self.table[self.cell(clade, branch)])
        while depth >= 0:
            self.work += 1
            if self.work >= self.next_check:
                self.check_limits()
            if self.work > self.pause_at:
                return PAUSED
            frame = &self.frames[depth]
            cell = self.cell(frame.clade, frame.branch)
            if frame.stage == ENTER:
                result = self.recall(depth)
                if result != RAISED:
                    depth -= 1
                    continue
                frame.next_bound, frame.cursor, frame.move.code = INFINITE, 0, self.shelf(cell).move
            elif result == RAISED:
                if self.just_refreshed or self.stale[self.frames[depth + 1].clade]:
                    self.stale[frame.clade] = True
                if self.table[cell] > frame.target:
                    depth -= 1
                    continue
            elif frame.stage == AFTER_FIRST and frame.move.clade2 >= 0:
                frame.first, frame.stage = result, AFTER_SECOND
                depth += 1
                self.enter(depth, frame.move.clade2, frame.move.branch2, frame.move.passes, frame.second_target)
                continue
            else:
                if frame.stage == AFTER_FIRST:
                    result = self.record(cell, &frame.move, result, -1)
                else:
                    result = self.record(cell, &frame.move, frame.first, result)
                depth -= 1
                continue
            first_target = self.next_move(depth)
            if first_target < 0:
                self.learn(depth)
                result = RAISED
                depth -= 1
            else:
                frame.stage = AFTER_FIRST
                depth += 1
                self.enter(depth, frame.move.clade1, frame.move.branch1, first_passes(&frame.move), first_target)
        return result

    cdef inline int recall(self, int depth) except -2 nogil:
        """A witness for a frame that needs no search, or RAISED if there is none."""
        cdef Frame* frame = &self.frames[depth]
        cdef size_t cell = self.cell(frame.clade, frame.branch)
        cdef int known = self.shelf(cell).witness
        if (
            0 <= known < <int>self.witnesses.size()
            and self.witnesses[known].cell == cell
            and self.witnesses[known].cost <= frame.target
            and not meet(&self.witness_sets[<size_t>known * self.words], self.passed(depth).nodes, self.words)
        ):
            return known
        if self.instance.species[frame.clade] == frame.branch:
            return self.record(cell, NULL, -1, -1)
        return RAISED

    # A cell's moves are numbered in blocks of `nodes + 2`. Each split has two blocks, one for each
    # child that may stay; the last block has no split. In a block, 0 and 1 need no recipient
    # (S and D; or the two SLs), and 2 + y sends a lineage to branch y (T; or TL).

    cdef int64_t next_move(self, int depth) noexcept nogil:
        """Leave in the frame a move that may meet its target, and give its first child's target, or -1."""
        cdef Frame* frame = &self.frames[depth]
        cdef int width = self.nodes + 2, first = self.instance.first_split[frame.clade]
        cdef int last_block = 2 * (self.instance.first_split[frame.clade + 1] - first)
        cdef int block, item, stays, moves
        cdef int64_t found, fixed, send = 0
        if frame.move.code >= 0:
            found = self.try_move(depth, frame.move.code // width, frame.move.code % width, last_block)
            if found >= 0:
                return found
        for block in range(frame.cursor // width, last_block + 1):
            if block == last_block:
                moves, fixed = frame.clade, self.instance.transfer + self.instance.loss
            else:
                self.children(first, block, &stays, &moves)
                send = self.instance.penalty[first + block // 2]
                fixed = send + self.least[stays] + self.least[moves]
                if fixed > frame.target:
                    frame.next_bound = min(frame.next_bound, fixed)
                    continue
                send += self.instance.transfer
                fixed = send + self.table[self.cell(stays, frame.branch)]
            for item in range(max(frame.cursor - block * width, 0), 2):
                found = self.try_move(depth, block, item, last_block)
                if found >= 0:
                    frame.cursor = block * width + item + 1
                    return found
            if block == last_block and not self.instance.transfer_loss:
                break
            if block < last_block and fixed + self.least[moves] <= frame.target:
                # What the staying child costs whatever the recipient, as far as the reason so far tells.
                fixed = send + self.look_up(stays, frame.branch, self.reason(depth), -1, frame.target)
            found = self.try_recipients(depth, block, last_block, moves, fixed)
            if found >= 0:
                return found
        return -1

    cdef inline int64_t try_recipients(
        self, int depth, int block, int last_block, int moves, int64_t fixed
    ) noexcept nogil:
        """As `try_move`, for the transfers of clade `moves`. All else in them costs at least `fixed`."""
        cdef Frame* frame = &self.frames[depth]
        cdef const int64_t* row = self.table + self.cell(moves, 0)
        cdef const word_t* named = self.reason(depth).latest
        cdef int64_t found, nearest = self.least[moves], spare = frame.target - fixed
        cdef int y, node, column = -1, start = block * (self.nodes + 2) + 2
        # Most recipients fail in the one column of the reason in which the best of them costs most.
        node = following(named, -1, self.words) if self.has_vectors and nearest <= spare else -1
        while node >= 0:
            found = read(self.vectors.row(moves, self.nodes), node + 1, self.vectors.itemsize)
            if found >= nearest:
                nearest, column = found, node + 1
            node = following(named, node, self.words)
        if nearest <= spare:
            nearest = INFINITE
            for y in range(max(frame.cursor - start, 0), self.nodes):
                found = row[y]
                if found <= spare and column >= 0:
                    found = read(self.vectors.row(moves, y), column, self.vectors.itemsize)
                if found > spare:
                    nearest = min(nearest, found)
                    continue
                found = self.try_move(depth, block, y + 2, last_block)
                if found >= 0:
                    frame.cursor = start + y + 1
                    frame.next_bound = min(frame.next_bound, fixed + nearest)
                    return found
        frame.next_bound = min(frame.next_bound, fixed + nearest)
        return -1

    cdef inline void children(self, int first, int block, int* stays, int* moves) noexcept nogil:
        stays[0] = self.instance.split_left[first + block // 2]
        moves[0] = self.instance.split_right[first + block // 2]
        if block & 1:
            stays[0], moves[0] = moves[0], stays[0]

    cdef inline bint decode(self, Frame* frame, int block, int item, int last_block) noexcept nogil:
        """Write out a move in the frame. False if the known order alone rules it out."""
        cdef Move* move = &frame.move
        cdef int x = frame.branch, y = item - 2
        move.code = block * (self.nodes + 2) + item
        if frame.clade == self.barred_clade and x == self.barred_branch and y == self.barred_recipient:
            if y >= 0 or block != last_block:
                return False
        if block == last_block:
            move.clade1, move.clade2, move.cost = frame.clade, -1, self.instance.loss
        else:
            self.children(self.instance.first_split[frame.clade], block, &move.clade1, &move.clade2)
            move.cost = self.instance.penalty[self.instance.first_split[frame.clade] + block // 2]
        if y >= 0:
            move.cost += self.instance.transfer
            move.passes = self.instance.parent[y]
            move.branch1, move.branch2 = (y if block == last_block else x), y
            if self.instance.unsampled:
                move.step = LATE_TL if block == last_block else SECOND_LATE
                if y == x:
                    return block != last_block
                return not (y < self.internal and has(self.order.older(self.instance.parent[x]), y))
            move.step = TL if block == last_block else T
            return not (
                y == x
                or (x < self.internal and has(self.order.older(move.passes), x))
                or (y < self.internal and has(self.order.older(self.instance.parent[x]), y))
            )
        if item == 1 and block != last_block:
            move.cost += self.instance.duplication_on[x]
            move.step, move.passes, move.branch1, move.branch2 = D, -1, x, x
            return not block & 1
        if x >= self.internal:
            return False
        move.step, move.passes, move.branch2 = SL if block == last_block else S, x, self.instance.right[x]
        move.branch1 = move.branch2 if item else self.instance.left[x]
        return True

    cdef int64_t try_move(self, int depth, int block, int item, int last_block) noexcept nogil:
        """The first child's target if the move may meet the frame's. If not, note why, and give -1."""
        cdef Frame* frame = &self.frames[depth]
        cdef Move* move = &frame.move
        if not self.decode(frame, block, item, last_block):
            return -1
        self.effort[frame.clade] += 1
        self.work += 1
        cdef Past passed = self.passed(depth), reason = self.reason(depth)
        cdef bint forks = move.clade2 >= 0
        cdef int64_t spare = frame.target - move.cost
        cdef int64_t first = self.table[self.cell(move.clade1, move.branch1)]
        cdef int64_t second = self.table[self.cell(move.clade2, move.branch2)] if forks else 0
        cdef int64_t full_first, full_second = 0
        cdef int y = item - 2, passes = first_passes(move)
        if first + second <= spare:
            # The fewer passed nodes a lesson names, the more states it serves. Try those named so far.
            if 0 <= y < self.internal and has(reason.nodes, y):
                return -1
            if forks:
                second = self.look_up(move.clade2, move.branch2, reason, move.passes, spare - first)
            if first + second <= spare:
                first = self.look_up(move.clade1, move.branch1, reason, passes, spare - second)
        if first + second <= spare:
            if 0 <= y < self.internal and has(passed.nodes, y):
                self.add_node(reason, y)
                return -1
            full_first = max(first, self.look_up(move.clade1, move.branch1, passed, passes, spare - second))
            if forks and full_first + second <= spare:
                full_second = self.look_up(move.clade2, move.branch2, passed, move.passes, spare - full_first)
            full_second = max(full_second, second)
            if full_first + full_second <= spare:
                frame.second_target = full_second
                return full_first
            if first + full_second <= spare:
                first = self.explain(depth, move.clade1, move.branch1, passes, spare - full_second)
            if first + second <= spare:
                second = self.explain(depth, move.clade2, move.branch2, move.passes, spare - first)
        frame.next_bound = min(frame.next_bound, move.cost + first + second)
        return -1

    cdef int64_t explain(self, int depth, int clade, int branch, int passes, int64_t beaten) noexcept nogil:
        """Give a child's bound above `beaten`, and add the passed nodes it needs to the frame's reason."""
        cdef Past passed = self.passed(depth), reason = self.reason(depth)
        cdef const word_t* added = self.order.older(passes)
        cdef const word_t* lesson = NULL
        cdef const word_t* best = NULL
        cdef const char* row
        cdef int i, node, new, fewest = self.nodes
        if self.has_vectors:
            row, node = self.vectors.row(clade, branch), following(passed.latest, -1, self.words)
            while node >= 0 and read(row, node + 1, self.vectors.itemsize) <= beaten:
                node = following(passed.latest, node, self.words)
            if node >= 0:
                while node and read(row, self.instance.parent[node] + 1, self.vectors.itemsize) > beaten:
                    node = self.instance.parent[node]
                if not has(added, node):
                    self.add_node(reason, node)
                return read(row, node + 1, self.vectors.itemsize)
        while fewest:
            lesson = self.next_lesson(self.cell(clade, branch), lesson, passed.nodes, passes, beaten)
            if not lesson:
                break
            new = 0
            for i in range(self.words):
                new += ones(lesson[i + 1] & ~(reason.nodes[i] | added[i]))
            if new < fewest:
                best, fewest = lesson, new
        node = following(best + 1, -1, self.words)
        while node >= 0:
            if not has(added, node):
                self.add_node(reason, node)
            node = following(best + 1, node, self.words)
        return best[0]

    cdef int learn(self, int depth) except -1 nogil:
        """No move meets the frame's target: keep the higher bound, with the passed nodes it needs."""
        cdef Frame* frame = &self.frames[depth]
        cdef Past reason = self.reason(depth)
        cdef size_t cell = self.cell(frame.clade, frame.branch)
        cdef int start = self.instance.parent[frame.branch], node = following(reason.latest, -1, self.words)
        cdef int causes = count(reason.latest, self.words) - (start >= 0 and has(reason.latest, start))
        if causes > self.has_vectors:
            self.shelve(cell, reason.nodes, frame.next_bound)
        else:
            # Only what the rows hold can reach the clades above by a refresh.
            self.save_row(frame.clade)
            self.stale[frame.clade] = True
            if causes:
                node = following(reason.latest, node, self.words) if node == start else node
                self.vectors.lift(frame.clade, frame.branch, node, frame.next_bound)
            else:
                self.table[cell] = max(self.table[cell], frame.next_bound)
        self.just_refreshed = self.stale[frame.clade] and self.effort[frame.clade] > self.patience
        if self.just_refreshed:
            self.refresh(frame.clade)
        return 0
