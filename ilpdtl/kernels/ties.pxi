# The graph of all optimal histories under one dating. Included by dated_tables.pyx.

cdef double _LATE = 1e4

cdef struct State:
    int clade, branch, slice_
    int first, stop  # its moves

cdef struct Place:
    int branch, slice_

cdef struct Tie:
    int step, one, other  # `other` is -1 for SL and TL, and both are for C
    int event
    bint counts  # False for the direct form of a transfer that is listed as late too

cdef struct Ranked:
    int64_t value
    int slice_, state


cdef bint comes_before(const Ranked& a, const Ranked& b) noexcept:
    """SL and TL lead to a later slice or a lower cost."""
    if a.value != b.value:
        return a.value > b.value
    return a.slice_ < b.slice_ if a.slice_ != b.slice_ else a.state < b.state


cdef inline double noise(uint64_t key) noexcept:
    """From 0 to 1, by the finaliser of SplitMix64."""
    key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9ULL
    key = (key ^ key >> 27) * 0x94D049BB133111EBULL
    return (key ^ key >> 31) / 18446744073709551616.0


@cython.final
cdef class Ties:
    """Each move takes the earliest slice that it can, so that a history has one path, however its events slide.

    An event is a move without its time: clade, kind, branch, and where each child goes.
    """

    cdef Tables tables
    cdef Instance instance
    cdef bint only_first
    cdef int origins
    cdef size_t scanned
    cdef vector[State] states
    cdef vector[Tie] ties
    cdef vector[vector[int]] waiting
    cdef vector[int] order  # Wholes come before their parts.
    cdef vector[uint64_t] events
    cdef unordered_map[uint64_t, int] state_at, event_at

    def __init__(self, Tables tables, bint only_first):
        """With `only_first`, the graph is one history."""
        cdef int x, root = tables.instance.clades - 1
        cdef int64_t best = tables.optimum()
        self.tables, self.instance, self.only_first = tables, tables.instance, only_first
        self.waiting.resize(root + 1)
        for x in range(self.instance.nodes - 1, -1, -1):
            if tables.value(root, x, tables.start[x]) == best and not (only_first and self.origins):
                self.origins = self.state(root, x, tables.start[x]) + 1

    @property
    def size(self):
        return self.ties.size()

    cdef inline size_t work(self) noexcept:
        return self.ties.size() + self.scanned // 64

    cdef inline bint has_enough(self, State at) noexcept:
        return self.only_first and <int>self.ties.size() > at.first

    cdef int state(self, int clade, int branch, int k) except -1:
        cdef uint64_t key = <uint64_t>clade << 32 | <uint64_t>branch << 16 | k
        found = self.state_at.find(key)
        if found != self.state_at.end():
            return dereference(found).second
        self.state_at[key] = self.states.size()
        self.waiting[clade].push_back(self.states.size())
        self.states.push_back(State(clade, branch, k, 0, 0))
        return self.states.size() - 1

    cdef int add(self, State at, int step, int split, int a, int b, int k) except -1:
        """The move sends the parts of `split` to the branches a and b; without a split, the clade to a."""
        return self.keep(at, step, split, Place(a, k), Place(b, k), step, a == at.branch, True)

    cdef int keep(self, State at, int step, int split, Place a, Place b, int kind, bint a_stays, bint counts) except -1:
        cdef Tie tie = Tie(step, -1, -1, self.events.size(), counts)
        if self.has_enough(at):
            return 0
        if split >= 0:
            tie.one = self.state(self.instance.split_left[split], a.branch, a.slice_)
            tie.other = self.state(self.instance.split_right[split], b.branch, b.slice_)
        elif step != C:
            tie.one = self.state(at.clade, a.branch, a.slice_)
        cdef uint64_t key = <uint64_t>(split if split >= 0 else at.clade) << 36 | <uint64_t>kind << 33
        key |= <uint64_t>a_stays << 32 | <uint64_t>at.branch << 16 | (b.branch if a_stays else a.branch)
        found = self.event_at.find(key)
        if found == self.event_at.end():
            self.event_at[key] = tie.event
            self.events.push_back(key)
        else:
            tie.event = dereference(found).second
        self.ties.push_back(tie)
        return 0

    cdef int send(self, State at, int split, int stays, int leaves_in, Place arrival, bint late, bint counts) except -1:
        cdef Place staying = Place(at.branch, leaves_in)
        if stays < 0:
            return self.keep(at, LATE_TL if late else TL, -1, arrival, arrival, TL, False, counts)
        if stays == self.instance.split_left[split]:
            return self.keep(at, SECOND_LATE if late else T, split, staying, arrival, T, True, counts)
        return self.keep(at, FIRST_LATE if late else T, split, arrival, staying, T, False, counts)

    cdef int add_transfers(self, State at, int split, int stays, int moves, int64_t rest) except -1:
        """Those in which the two clades cost `rest`. `stays` is -1 for TL."""
        cdef Tables tables = self.tables
        cdef int y, same, x = at.branch, now = at.slice_, last = -1, first = tables.next_open[at.slice_]
        cdef int64_t own = 0, target = tables.value(at.clade, x, now)
        cdef bint direct, late, waits = self.instance.unsampled and first <= tables.end[x]
        cdef vector[int]* recipients
        if self.has_enough(at):
            return 0
        while now <= tables.end[x] and tables.value(at.clade, x, now) == target:
            own = tables.value(stays, x, now) if stays >= 0 else 0
            same = tables.steady_until(at.clade, stays, moves, x, now)
            last = same if own + tables.least(moves, now) <= rest else last
            now = same + 1
        if last < 0:
            return 0
        recipients = tables.within(moves, rest - (tables.value(stays, x, at.slice_) if stays >= 0 else 0))
        self.scanned += recipients.size()
        for y in dereference(recipients):
            now = tables.next_open[max(at.slice_, tables.start[y])]
            if now > tables.end[y] or not (waits or now <= last):
                continue
            own = rest - tables.value(moves, y, now)
            direct = y != x and now <= last and own == (tables.value(stays, x, now) if stays >= 0 else 0)
            late = waits and (own == tables.value(stays, x, first) if stays >= 0 else not own and y != x)
            late &= not (direct and (now == first or stays < 0))
            if late:
                self.send(at, split, stays, first, Place(y, now), True, True)
            if direct:
                self.send(at, split, stays, now, Place(y, now), False, not late)
        return 0

    cdef int add_moves(self, State at) except -1:
        cdef Tables tables = self.tables
        cdef Instance instance = self.instance
        cdef int u = at.clade, x = at.branch, after = tables.end[x] + 1, now = tables.next_open[at.slice_]
        cdef int split, v, w, a, b, side
        cdef int64_t target = tables.value(u, x, at.slice_), rest
        if instance.species[u] == x:
            return self.add(at, C, -1, x, x, 0)
        for split in range(instance.first_split[u], instance.first_split[u + 1]):
            v, w = instance.split_left[split], instance.split_right[split]
            rest = target - instance.penalty[split]
            for side in range(2 * (x < tables.last)):
                a = instance.right[x] if side else instance.left[x]
                b = instance.left[x] + instance.right[x] - a
                if tables.value(v, a, after) + tables.value(w, b, after) == rest:
                    self.add(at, S, split, a, b, after)
            if now < after and instance.duplication + tables.value(v, x, now) + tables.value(w, x, now) == rest:
                self.add(at, D, split, x, x, now)
            self.add_transfers(at, split, v, w, rest - instance.transfer)
            self.add_transfers(at, split, w, v, rest - instance.transfer)
        for side in range(2 * (x < tables.last)):
            a = instance.right[x] if side else instance.left[x]
            if instance.loss + tables.value(u, a, after) == target:
                self.add(at, SL, -1, a, a, after)
        if instance.transfer_loss:
            self.add_transfers(at, -1, -1, u, target - instance.transfer - instance.loss)
        return 0

    def explore(self, list clades, size_t effort):
        """Take clades from the end of the list, for about as long as `effort` moves take."""
        cdef size_t enough = self.work() + effort
        cdef int clade, state
        cdef size_t done
        cdef vector[Ranked] ranked
        cdef State at
        while clades and self.work() < enough:
            clade, done = clades.pop(), 0
            ranked.clear()
            while done < self.waiting[clade].size():
                state, done = self.waiting[clade][done], done + 1
                self.states[state].first = self.ties.size()
                at = self.states[state]
                self.add_moves(at)
                self.states[state].stop = self.ties.size()
                ranked.push_back(Ranked(self.tables.value(clade, at.branch, at.slice_), at.slice_, state))
            sort(ranked.begin(), ranked.end(), comes_before)
            for done in range(ranked.size()):
                self.order.push_back(ranked[done].state)

    def count(self):
        """The number of histories, exactly."""
        cdef list below = [0] * <int>self.states.size() + [1]
        cdef int place, state, move, none = self.states.size()
        cdef Tie tie
        for place in range(self.order.size() - 1, -1, -1):
            state, total = self.order[place], 0
            for move in range(self.states[state].first, self.states[state].stop):
                tie = self.ties[move]
                if tie.counts:
                    total += below[tie.one if tie.one >= 0 else none] * below[tie.other if tie.other >= 0 else none]
            below[state] = total
        return sum(below[: self.origins])

    cdef inline double both(self, vector[double]& values, Tie tie) noexcept:
        return (values[tie.one] if tie.one >= 0 else 0) + (values[tie.other] if tie.other >= 0 else 0)

    cdef vector[double] shares(self):
        """Each event's share of the histories. Counts are held as logarithms."""
        cdef vector[double] below = vector[double](self.states.size()), flow = vector[double](self.states.size())
        cdef vector[double] own = vector[double](self.ties.size()), share = vector[double](self.events.size())
        cdef int place, state, move
        cdef double top, total = 0, part
        cdef Tie tie
        for place in range(self.order.size() - 1, -1, -1):
            state, top, total = self.order[place], -1e300, 0
            for move in range(self.states[state].first, self.states[state].stop):
                own[move] = self.both(below, self.ties[move]) if self.ties[move].counts else -1e300
                top = max(top, own[move])
            for move in range(self.states[state].first, self.states[state].stop):
                total += exp(own[move] - top)
            below[state] = top + log(total)
        top, total = -1e300, 0
        for state in range(self.origins):
            top = max(top, below[state])
        for state in range(self.origins):
            total += exp(below[state] - top)
        for state in range(self.origins):
            flow[state] = exp(below[state] - top) / total
        for state in self.order:
            for move in range(self.states[state].first, self.states[state].stop):
                tie, part = self.ties[move], flow[state] * exp(own[move] - below[state])
                share[tie.event] += part
                if tie.one >= 0:
                    flow[tie.one] += part
                if tie.other >= 0:
                    flow[tie.other] += part
        return share

    def best(self, uint64_t salt):
        """The history with the least doubt: each event adds 1 less its support, and a TL adds 1 more.

        Before that, it has as few late transfers as it can. Gives its first state, each state's move, and each state's support.
        """
        cdef vector[double] support = self.shares()
        cdef vector[double] score = vector[double](self.states.size(), -1e300)
        cdef vector[int] chosen = vector[int](self.states.size())
        cdef int place, state, move, origin = 0
        cdef double value
        cdef Tie tie
        for place in range(self.order.size() - 1, -1, -1):
            state = self.order[place]
            for move in range(self.states[state].first, self.states[state].stop):
                tie = self.ties[move]
                value = self.both(score, tie) + support[tie.event] - 1 - (tie.step == TL or tie.step == LATE_TL)
                value -= _LATE * (tie.step >= FIRST_LATE)
                value += 1e-6 * noise(self.events[tie.event] + salt)
                if value > score[state]:
                    score[state], chosen[state] = value, move
        for state in range(self.origins):
            origin = state if score[state] > score[origin] else origin
        moves, supports, stack = {}, {}, [origin]
        while stack:
            state = stack.pop()
            tie, name = self.ties[chosen[state]], self.named(state)
            after = [] if tie.one < 0 else [tie.one] if tie.other < 0 else [tie.one, tie.other]
            moves[name] = tie.step, tuple([self.named(child) for child in after])
            supports[name] = 1.0 if support[tie.event] > 1 - 1e-11 else support[tie.event]
            stack += after
        return self.named(origin), moves, supports

    cdef tuple named(self, int state):
        return self.states[state].clade, self.states[state].branch, state

    def always(self, rows):
        """Those of the (clade, branch, recipient) that every history has. A duplication's recipient is -1."""
        bit = {row: 1 << <object>number for number, row in enumerate(rows)}
        cdef list below = [0] * <int>(self.states.size() + 1)
        cdef int place, state, move, y, none = self.states.size()
        cdef Tie tie
        cdef State at
        for place in range(self.order.size() - 1, -1, -1):
            state, common = self.order[place], -1
            at = self.states[state]
            for move in range(at.first, at.stop):
                tie = self.ties[move]
                found = below[tie.one if tie.one >= 0 else none] | below[tie.other if tie.other >= 0 else none]
                if tie.step >= D and tie.step != SL:
                    y = -1 if tie.step == D else <int>(self.events[tie.event] & 0xFFFF)
                    found |= bit.get((at.clade, at.branch, y), 0)
                common &= found
            below[state] = common
        common = -1
        for state in range(self.origins):
            common &= below[state]
        return {row for row in bit if bit[row] & common}
