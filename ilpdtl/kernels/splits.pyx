"""Count the branches and the three-way nodes of many unrooted trees, without keeping any tree.

A set of genes is known by the exclusive-or of its genes' 128-bit keys. Branch b has the sides 2b and 2b + 1.
"""

cimport cython
from cython.operator cimport dereference
from libc.stdint cimport int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

import numpy as np

cdef struct Part:
    uint64_t low, high
    int size, side

cdef struct Branch:
    uint64_t low, high
    int64_t count
    int size

cdef struct Node:
    int64_t count
    int a, b, c

cdef enum:
    OPEN = -1
    CLOSE = -2


cdef bint comes_first(const Part& one, const Part& other) noexcept:
    return one.low < other.low


cdef inline bint is_space(Py_UCS4 c) noexcept:
    return c == u" " or c == u"\n" or c == u"\t"


cdef inline bint ends_a_word(Py_UCS4 c) noexcept:
    return is_space(c) or c in u"(),:;[]'\""


cdef Py_ssize_t after_remarks(str text, Py_ssize_t at) noexcept:
    """Past spaces and plain comments. It stops at a comment that has another inside."""
    cdef Py_ssize_t end, size = len(text)
    while at < size:
        if text[at] == u"[":
            end = at + 1
            while end < size and text[end] not in u"[]":
                end += 1
            if end == size or text[end] == u"[":
                break
            at = end
        elif not is_space(text[at]):
            break
        at += 1
    return at


cdef Py_ssize_t after_word(str text, Py_ssize_t at) noexcept:
    while at < len(text) and not ends_a_word(text[at]):
        at += 1
    return at


cdef bint is_number(str text, Py_ssize_t at, Py_ssize_t end) noexcept:
    cdef int digits = 0, points = 0
    at += at < end and text[at] in u"+-"
    while at < end and text[at] in u"0123456789.":
        points += text[at] == u"."
        digits += text[at] != u"."
        at += 1
    if at < end and text[at] in u"eE":
        at += 1 + (at + 1 < end and text[at + 1] in u"+-")
        if not 0 < end - at < 4:
            return False
        while at < end and text[at] in u"0123456789":
            at += 1
    return at == end and digits and points < 2


@cython.final
cdef class SplitCounter:
    """A leaf whose key is zero is left out. Beyond `most_nodes`, only what has been seen is counted."""

    cdef readonly int64_t trees, polytomies
    cdef readonly bint complete
    cdef size_t most_nodes
    cdef Part everyone
    cdef vector[Part] leaves, stack, joined
    cdef vector[int] steps, opened
    cdef vector[char] seen
    cdef vector[Branch] branches
    cdef vector[Node] nodes
    cdef unordered_map[uint64_t, int] branch_at, node_at

    def __init__(self, keys, size_t most_nodes):
        cdef size_t leaf
        self.most_nodes, self.complete = most_nodes, True
        for key in keys:
            self.leaves.push_back(Part(key & 0xFFFFFFFFFFFFFFFF, key >> 64, key != 0, -1))
            self.everyone = self.joint(self.everyone, self.leaves.back())
        for leaf in range(self.leaves.size()):
            if self.leaves[leaf].size:
                self.leaves[leaf].side = self.side_of(self.leaves[leaf], True)

    def scan(self, str text, Py_ssize_t at, dict leaf_of):
        """Take in a tree of plain Newick that has each leaf once, and give the offset after it; else -1."""
        cdef Py_ssize_t end, size = len(text)
        cdef int depth = 0
        cdef bint quoted
        self.steps.clear()
        while True:
            at = after_remarks(text, at)
            if at < size and text[at] == u"(":
                self.steps.push_back(OPEN)
                at, depth = at + 1, depth + 1
                continue
            quoted = at < size and text[at] == u"'"
            end = text.find("'", at + 1) if quoted else after_word(text, at)
            leaf = leaf_of.get(text[at + quoted : end]) if end > at else None
            if leaf is None:
                return -1
            self.steps.push_back(leaf)
            at = end + quoted
            while True:
                at = after_remarks(text, at)
                if at < size and text[at] == u":":
                    at = after_remarks(text, at + 1)
                    end = after_word(text, at)
                    if not is_number(text, at, end):
                        return -1
                    at = after_remarks(text, end)
                if at == size or text[at] != u")" or not depth or self.steps[self.steps.size() - 2] == OPEN:
                    break
                self.steps.push_back(CLOSE)
                at, depth = after_word(text, after_remarks(text, at + 1)), depth - 1
            if at == size or text[at] != (u"," if depth else u";"):
                return -1
            at += 1
            if not depth:
                return at if self.has_each_leaf_once() else -1

    cdef bint has_each_leaf_once(self) noexcept:
        cdef size_t count = 0
        self.seen.assign(self.leaves.size(), False)
        for step in self.steps:
            if step >= 0:
                if self.seen[step]:
                    return False
                self.seen[step], count = True, count + 1
        return count == self.leaves.size()

    def take(self, parent, leaves):
        """Take in a tree in preorder. `leaves` has each node's number as a leaf, or -1."""
        path = [-1]
        self.steps.clear()
        for node, (above, leaf) in enumerate(zip(parent, leaves)):
            while path[len(path) - 1] != above:
                path.pop()
                self.steps.push_back(CLOSE)
            self.steps.push_back(leaf if leaf >= 0 else OPEN)
            path += [node] * (leaf < 0)
        self.steps.resize(self.steps.size() + len(path) - 1, CLOSE)
        if not self.has_each_leaf_once():
            raise ValueError("the tree has other leaves")

    def count(self):
        """Count the tree that was taken in last. A polytomy is resolved in the order of the keys."""
        cdef size_t start, pair
        cdef int extra = 0, ways = 0
        cdef bint grows = self.nodes.size() < self.most_nodes
        cdef Part whole
        self.stack.clear()
        self.joined.clear()
        for step in self.steps:
            if step == OPEN:
                self.opened.push_back(self.stack.size())
            elif step != CLOSE:
                if self.leaves[step].size:
                    self.stack.push_back(self.leaves[step])
            else:
                start = self.opened.back()
                self.opened.pop_back()
                if self.stack.size() > start + 1:
                    ways = self.stack.size() - start
                    extra += ways - 2
                    sort(self.stack.begin() + start, self.stack.end(), comes_first)
                while self.stack.size() > start + 1:
                    self.joined.insert(self.joined.end(), self.stack.end() - 2, self.stack.end())
                    whole = self.joint(self.stack.back(), self.stack[self.stack.size() - 2])
                    whole.side = self.side_of(whole, grows) if whole.size < self.everyone.size else -1
                    self.stack.pop_back()
                    self.stack[self.stack.size() - 1] = whole
                    self.joined.push_back(whole)
        for pair in range(0, self.joined.size(), 3):
            self.count_branch(self.joined[pair].side)
            if pair + 3 < self.joined.size():  # The two branches at the root are one.
                self.count_branch(self.joined[pair + 1].side)
                self.count_node(
                    self.joined[pair].side, self.joined[pair + 1].side, self.joined[pair + 2].side ^ 1, grows
                )
        self.trees += 1
        self.polytomies += extra > (ways > 2)

    cdef inline Part joint(self, Part one, Part other) noexcept:
        return Part(one.low ^ other.low, one.high ^ other.high, one.size + other.size, -1)

    cdef int side_of(self, Part part, bint grows) except -2:
        cdef Part rest = self.joint(part, self.everyone)
        cdef bint turned = rest.low < part.low
        cdef Branch branch = Branch(part.low, part.high, 0, part.size)
        if turned:
            branch = Branch(rest.low, rest.high, 0, self.everyone.size - part.size)
        cdef uint64_t slot = branch.low
        found = self.branch_at.find(slot)
        while found != self.branch_at.end():
            if self.branches[dereference(found).second].high == branch.high:
                return 2 * dereference(found).second + turned
            slot += 1
            found = self.branch_at.find(slot)
        if not grows:
            return -1
        self.branch_at[slot] = self.branches.size()
        self.branches.push_back(branch)
        return 2 * (self.branches.size() - 1) + turned

    cdef inline void count_branch(self, int side) noexcept:
        if side >= 0:
            self.branches[side >> 1].count += 1

    cdef int count_node(self, int a, int b, int c, bint grows) except -1:
        cdef int least = min(a, b, c), most = max(a, b, c)
        cdef uint64_t slot = <uint64_t>least << 32 | most
        found = self.node_at.find(slot)
        if least >= 0 and found != self.node_at.end():
            self.nodes[dereference(found).second].count += 1
        elif grows:
            self.node_at[slot] = self.nodes.size()
            self.nodes.push_back(Node(1, a, b, c))
        else:
            self.complete = False
        return 0

    def tables(self):
        """Each side's key, size and count, and each node's three sides and count."""
        cdef vector[uint64_t] keys
        cdef vector[int64_t] sides, nodes
        cdef int64_t value
        for branch in self.branches:
            keys.push_back(branch.low)
            keys.push_back(branch.low ^ self.everyone.low)
            for value in (branch.size, branch.count, self.everyone.size - branch.size, branch.count):
                sides.push_back(value)
        for node in self.nodes:
            for value in (node.a, node.b, node.c, node.count):
                nodes.push_back(value)
        return (
            copied(keys.data(), keys.size(), "u8"),
            *copied(sides.data(), sides.size(), "i8").reshape(-1, 2).T,
            copied(nodes.data(), nodes.size(), "i8").reshape(-1, 4),
        )


cdef copied(const void* numbers, size_t count, dtype):
    """As an array. Each number has 8 bytes."""
    return np.frombuffer((<char*>numbers)[: 8 * count], dtype).copy()
