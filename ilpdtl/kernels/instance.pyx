"""One family's problem, as the flat arrays that every kernel reads."""

from .arrays cimport address


cdef const int* ints(array) except? NULL:
    return <int*>address(array, "intc")


cdef class Instance:
    def __init__(self, species, clades, weights, transfer_loss, unsampled, folded):
        self.nodes = len(species.names)
        self.internal = species.internal
        self.clades = len(clades.names)
        self.duplication, self.transfer, self.loss = weights
        self.transfer_loss, self.unsampled = transfer_loss, unsampled
        self.arrays = species.arrays + clades.arrays
        parent, left, right, first, one, other, homes, penalty = self.arrays
        self.parent, self.left, self.right = ints(parent), ints(left), ints(right)
        self.first_split, self.split_left, self.split_right = ints(first), ints(one), ints(other)
        self.species, self.penalty = ints(homes), <int64_t*>address(penalty, "i8")
        self.highest_penalty = penalty.max(initial=0) if clades.penalty else 0
        # No optimum exceeds this: at worst, each gene node is a D or a T among living species.
        self.ceiling = (clades.size - 1) * (max(self.duplication, self.transfer) + self.highest_penalty)
        self.duplication_on.assign(self.nodes, self.duplication)
        for leaf in folded:
            self.duplication_on[leaf] = 0
