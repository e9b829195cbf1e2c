"""Partial orders on the internal species nodes, and the cycles that a history's demands make in them."""

cimport cython
from libcpp.algorithm cimport fill, sort
from libcpp.pair cimport pair

import numpy as np

from .arrays cimport address
from .bits cimport add, count, following, has, unite, within


@cython.final
cdef class Order:
    """For each internal node, the set of itself and all that are known to be older."""

    def __init__(self, parents, int size):
        cdef const int* parent = <int*>address(parents, "intc")
        cdef int node
        self.size = size
        self.words = size // 64 + 1
        self.rows.resize((size + 1) * self.words)
        for node in range(size):
            unite(self.older(node), self.older(parent[node]), self.words)
            add(self.older(node), node)

    def add(self, int older, int younger):
        cdef int node
        if has(self.older(older), younger):
            raise ValueError("the order already holds the opposite")
        if has(self.older(younger), older):
            return
        for node in range(self.size):
            if has(self.older(node), younger):
                unite(self.older(node), self.older(older), self.words)

    def place_after(self, int node, others):
        """A quick `add` for many pairs. Call it for every node, oldest first, with its parent in `others`."""
        cdef int other
        for other in others:
            unite(self.older(node), self.older(other), self.words)

    def copy(self):
        cdef Order order = Order.__new__(Order)
        order.size, order.words = self.size, self.words
        order.rows = self.rows
        return order

    def knows(self, int older, int younger):
        return has(self.older(younger), older)

    def matrix(self):
        """Entry [b, a] says that a is b or is known to be older."""
        cdef int a, b
        matrix = np.zeros((self.size, self.size), bool)
        cdef char* known = <char*>address(matrix, "?")
        for b in range(self.size):
            for a in range(self.size):
                known[<size_t>b * self.size + a] = has(self.older(b), a)
        return matrix


@cython.final
cdef class Demands:
    """For each internal node, the nodes that a history needs before it, on top of a known order."""

    def __init__(self, Order order, pairs=()):
        self.order = order.copy()
        self.rows.resize(order.size * order.words)
        for older, younger in pairs:
            unite(self.before(younger), order.older(older), order.words)

    cdef word_t* before(self, int node) noexcept:
        return self.rows.data() + node * self.order.words

    cdef bint is_direct(self, int older, int younger) noexcept:
        """Whether a demanded pair is neither known nor implied by a demand on a younger node."""
        cdef int other = following(self.before(younger), -1, self.order.words)
        if has(self.order.older(younger), older):
            return False
        while other >= 0:
            if other != older and has(self.order.older(other), older):
                return False
            other = following(self.before(younger), other, self.order.words)
        return True

    def pairs(self):
        """The (older, younger) pairs that imply all the demands."""
        cdef int older, younger
        found = []
        for younger in range(self.order.size):
            older = following(self.before(younger), -1, self.order.words)
            while older >= 0:
                if self.is_direct(older, younger):
                    found.append((older, younger))
                older = following(self.before(younger), older, self.order.words)
        return found

    cdef int place(self, const double* priority, vector[int]& ranking) except -1:
        """Rank all nodes. Where a cycle is in the way, break the fewest demands."""
        cdef int size = self.order.size, words = self.order.words
        cdef int node, best
        cdef vector[int] blocked = vector[int](size), unmet = vector[int](size)
        for node in range(size):
            blocked[node] = count(self.order.older(node), words) - 1
            unmet[node] = count(self.before(node), words)
        while <int>ranking.size() < size:
            best = -1
            for node in range(size):
                if blocked[node] == 0 and (
                    best < 0 or unmet[node] < unmet[best]
                    or (unmet[node] == unmet[best] and priority[node] < priority[best])
                ):
                    best = node
            ranking.push_back(best)
            for node in range(size):
                blocked[node] -= has(self.order.older(node), best)
                unmet[node] -= has(self.before(node), best)
        return 0

    def ranking(self, priority):
        """A ranking that fits the order, and the demands if it can. Low priority goes first."""
        cdef vector[int] ranking
        self.place(<double*>address(priority, "f8"), ranking)
        return ranking

    cdef bint is_acyclic(self) noexcept:
        cdef int node, words = self.order.words, left = self.order.size, before = -1
        cdef vector[word_t] placed = vector[word_t](words)
        cdef vector[pair[int, int]] queue  # In an order that fits the known one, so that few rounds will do.
        cdef pair[int, int] entry
        for node in range(left):
            queue.push_back(pair[int, int](count(self.order.older(node), words), node))
        sort(queue.begin(), queue.end())
        while left and left != before:
            before = left
            for entry in queue:
                node = entry.second
                if not has(placed.data(), node) and within(self.before(node), placed.data(), words):
                    add(placed.data(), node)
                    if within(self.order.older(node), placed.data(), words):
                        left -= 1
                    else:
                        placed[node >> 6] ^= (<word_t>1) << (node & 63)
        return left == 0

    def conflicts(self):
        """(cycle length, older, younger) for each demand on a cycle. Known pairs add no length."""
        cdef int size = self.order.size, words = self.order.words
        cdef int node, other, older, length
        if self.is_acyclic():
            return []
        # step[b] holds what one demand, with any known pairs, puts before b.
        cdef vector[word_t] step = vector[word_t](size * words)
        cdef vector[word_t] seen = vector[word_t](words), expanded = vector[word_t](words)
        cdef vector[word_t] reach = vector[word_t](words), demanded = vector[word_t](words)
        for node in range(size):
            unite(demanded.data(), self.before(node), words)
            other = following(self.order.older(node), -1, words)
            while other >= 0:
                unite(&step[node * words], self.before(other), words)
                other = following(self.order.older(node), other, words)
        found = []
        for older in range(size):
            if not has(demanded.data(), older):
                continue
            fill(expanded.begin(), expanded.end(), 0)
            fill(seen.begin(), seen.end(), 0)
            fill(reach.begin(), reach.end(), 0)
            unite(reach.data(), &step[older * words], words)
            length = 2
            while not within(reach.data(), expanded.data(), words):
                seen = reach
                node = following(seen.data(), -1, words)
                while node >= 0:
                    if not has(expanded.data(), node):
                        unite(reach.data(), &step[node * words], words)
                        if has(self.before(node), older) and self.is_direct(older, node):
                            found.append((length, older, node))
                    node = following(seen.data(), node, words)
                expanded = seen
                length += 1
        return found
