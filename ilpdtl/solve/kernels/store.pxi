# What the bound with memory has learned and found, and how that is undone. Included by memory.pyx.

# "This cell costs at least `bound` once the lineage has passed this lesson's set."
cdef struct Lesson:
    int64_t bound, highest  # `highest` is over this lesson and the earlier ones of the cell.
    size_t cell
    int earlier

# A subtree of a history. Its set holds the internal branches that it runs along.
cdef struct Witness:
    int64_t cost
    size_t cell
    int step, passes, first, second

cdef struct SavedRow:
    int clade, level
    int64_t least

cdef struct Level:
    size_t lessons, rows


class Interrupted(Exception):
    """The deadline or the memory budget came before the answer."""


cdef class BoundStore:
    cdef readonly Order order
    cdef readonly int64_t work  # A count of steps that stands for time, and is the same on every run.
    cdef int64_t next_check
    cdef public double deadline
    cdef size_t budget
    cdef Relaxation relaxation
    cdef Instance instance
    cdef readonly MemoryVectors vectors
    cdef bint has_vectors
    cdef int patience
    cdef int nodes, internal, words, root_witness
    cdef int64_t* table
    cdef int64_t* least
    cdef vector[int] last_lesson, last_witness, saved_at, effort, pending
    cdef vector[char] stale, saved_vectors
    cdef vector[Lesson] lessons
    cdef vector[Witness] witnesses
    cdef vector[Level] levels
    cdef vector[SavedRow] saved_rows
    cdef vector[int64_t] saved_bounds
    cdef vector[word_t] lesson_sets, witness_sets, saved_orders

    def __init__(self, Relaxation relaxation, Order order, double deadline, size_t budget):
        """Takes over `order` and the table of `relaxation`, and raises both. `budget` is in bytes."""
        self.relaxation, self.instance = relaxation, relaxation.instance
        self.deadline, self.budget = deadline, budget
        self.nodes, self.internal = self.instance.nodes, self.instance.internal
        self.order = order
        self.words = self.order.words
        self.table, self.least = &relaxation.bounds[0, 0], relaxation.least.data()
        cdef size_t cells = <size_t>self.instance.clades * self.nodes
        self.last_lesson.resize(cells, -1)
        self.last_witness.resize(cells, -1)
        self.saved_at.resize(self.instance.clades)
        self.effort.resize(self.instance.clades)
        self.stale.resize(self.instance.clades)
        self.root_witness, self.patience = RAISED, self.nodes // 2

    def add_vectors(self):
        """Bring in the vector bounds, if they fit the budget. Nothing may be saved yet."""
        if not self.levels.empty():
            raise ValueError("vectors must be added before any save")
        if self.has_vectors or vector_bytes(self.instance) > self.budget // 2:
            return
        self.budget -= vector_bytes(self.instance)
        self.vectors, self.has_vectors = MemoryVectors(self.relaxation, self.order), True
        self.patience = 4 * self.nodes
        self.refresh_all()

    def refresh_all(self):
        """Compute every row anew, which is quicker than repairs after many pairs were assumed."""
        cdef int clade
        for clade in range(self.instance.clades):
            self.refresh_one(clade)
            self.check_limits()

    @property
    def depth(self):
        return self.levels.size()

    def assume(self, int older, int younger):
        """Add a pair to the order, until the next `restore`."""
        self.order.add(older, younger)
        self.forget_witnesses()

    def save(self):
        self.levels.push_back(Level(self.lessons.size(), self.saved_rows.size()))
        self.saved_orders.insert(self.saved_orders.end(), self.order.rows.begin(), self.order.rows.end())

    def restore(self):
        """Undo all that was assumed and learned since the matching `save`."""
        if self.levels.empty():
            raise ValueError("nothing was saved")
        cdef Level level = self.levels.back()
        cdef SavedRow row
        cdef size_t start = self.saved_orders.size() - self.order.rows.size()
        self.levels.pop_back()
        memcpy(self.order.rows.data(), &self.saved_orders[start], self.order.rows.size() * sizeof(word_t))
        self.saved_orders.resize(start)
        while self.lessons.size() > level.lessons:
            self.last_lesson[self.lessons.back().cell] = self.lessons.back().earlier
            self.lessons.pop_back()
        self.lesson_sets.resize(self.lessons.size() * self.words)
        while self.saved_rows.size() > level.rows:
            row = self.saved_rows.back()
            self.saved_rows.pop_back()
            start = self.saved_rows.size() * self.nodes
            memcpy(self.table + self.cell(row.clade, 0), &self.saved_bounds[start], self.nodes * 8)
            if self.has_vectors:
                start = self.saved_vectors.size() - self.vectors.clade_bytes
                memcpy(self.vectors.row(row.clade, 0), &self.saved_vectors[start], self.vectors.clade_bytes)
                self.saved_vectors.resize(start)
            self.least[row.clade], self.saved_at[row.clade] = row.least, row.level
            self.stale[row.clade] = self.effort[row.clade] = 0
        self.saved_bounds.resize(self.saved_rows.size() * self.nodes)
        self.forget_witnesses()

    @cython.final
    cdef void forget_witnesses(self) noexcept:
        self.witnesses.clear()
        self.witness_sets.clear()
        self.root_witness = RAISED

    @cython.final
    cdef int save_row(self, int clade) except -1:
        cdef int64_t* row = self.table + self.cell(clade, 0)
        if self.saved_at[clade] != <int>self.levels.size():
            self.saved_rows.push_back(SavedRow(clade, self.saved_at[clade], self.least[clade]))
            self.saved_bounds.insert(self.saved_bounds.end(), row, row + self.nodes)
            if self.has_vectors:
                self.saved_vectors.insert(
                    self.saved_vectors.end(), self.vectors.row(clade, 0), self.vectors.row(clade + 1, 0)
                )
            self.saved_at[clade] = self.levels.size()
        return 0

    @cython.final
    cdef inline size_t cell(self, int clade, int branch) noexcept:
        return <size_t>clade * self.nodes + branch

    @cython.final
    cdef int check_limits(self) except -1:
        cdef size_t used = (
            self.lessons.size() * (sizeof(Lesson) + 8 * self.words)
            + self.witnesses.size() * (sizeof(Witness) + 8 * self.words)
            + 8 * (self.saved_bounds.size() + self.saved_orders.size())
            + self.saved_vectors.size()
        )
        self.next_check = self.work + WORK_PER_CHECK
        PyErr_CheckSignals()
        if monotonic() > self.deadline:
            raise Interrupted("time")
        if 3 * used > self.budget:  # A vector that doubles holds three times its size for a moment.
            raise Interrupted("memory")
        return 0

    @cython.final
    cdef inline int record(self, size_t cell, const Move* move, int first, int second) except -2:
        """Without a move, the lineage has reached its gene."""
        cdef int64_t cost = move.cost if move else 0
        cdef int i, index = self.witnesses.size(), branch = cell % self.nodes
        cdef word_t word
        for i in range(self.words):
            word = self.witness_sets[<size_t>first * self.words + i] if first >= 0 else 0
            word |= self.witness_sets[<size_t>second * self.words + i] if second >= 0 else 0
            self.witness_sets.push_back(word)
        if branch < self.internal:
            add(&self.witness_sets[<size_t>index * self.words], branch)
        cost += self.witnesses[first].cost if first >= 0 else 0
        cost += self.witnesses[second].cost if second >= 0 else 0
        self.witnesses.push_back(Witness(cost, cell, move.step if move else C, move.passes if move else -1, first, second))
        self.last_witness[cell] = index
        return index

    @cython.final
    cdef inline int64_t look_up(
        self, int clade, int branch, const word_t* passed, const word_t* latest, int64_t enough
    ) noexcept:
        """The best bound known for a passed set, whose youngest are in `latest`; or any above `enough`."""
        cdef const char* row
        cdef int node, seen = 0, index = self.last_lesson[self.cell(clade, branch)]
        cdef int64_t bound = self.table[self.cell(clade, branch)]
        if self.has_vectors:
            row, node = self.vectors.row(clade, branch), following(latest, -1, self.words)
            while node >= 0:
                bound = max(bound, read(row, node + 1, self.vectors.itemsize))
                node = following(latest, node, self.words)
        while bound <= enough and index >= 0 and self.lessons[index].highest > bound:
            if self.lessons[index].bound > bound and within(
                &self.lesson_sets[<size_t>index * self.words], passed, self.words
            ):
                bound = self.lessons[index].bound
            index = self.lessons[index].earlier
            seen += 1
        self.work += seen >> 3
        return bound

    @cython.final
    cdef int refresh(self, int top) except -1:
        """Lift whole rows at once, when lifting their cells one by one has cost as much."""
        cdef int clade, split, child
        cdef size_t waiting
        self.pending.assign(1, top)
        while not self.pending.empty():
            clade, waiting = self.pending.back(), self.pending.size()
            if self.stale[clade]:
                for split in range(self.instance.first_split[clade], self.instance.first_split[clade + 1]):
                    for child in (self.instance.split_left[split], self.instance.split_right[split]):
                        if self.stale[child]:
                            self.pending.push_back(child)
                if self.pending.size() > waiting:
                    continue
                self.refresh_one(clade)
            self.pending.pop_back()
        return 0

    @cython.final
    cdef int refresh_one(self, int clade) except -1:
        cdef int splits = self.instance.first_split[clade + 1] - self.instance.first_split[clade]
        self.save_row(clade)
        if self.has_vectors:
            self.vectors.refresh(clade)
        else:
            self.relaxation.refresh(clade)
        self.work += self.nodes * (splits + 1) * (4 + self.has_vectors * self.internal // 4) // 16
        self.stale[clade] = self.effort[clade] = 0
        return 0
