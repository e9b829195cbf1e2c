# The sum over the trees of a graph of clades, without any species. Included by sums.pyx.

def split_shares(clades, log_weights):
    """The logarithm of the trees' total weight, and each split's share of it.

    A tree's weight is the product of its splits'. A split that lies on no whole tree has the share 0.
    """
    firsts, lefts, rights, homes, _ = clades.arrays
    shares = np.zeros(len(log_weights))
    cdef const int* first = <int*>address(firsts, "intc")
    cdef const int* left = <int*>address(lefts, "intc")
    cdef const int* right = <int*>address(rights, "intc")
    cdef const int* species = <int*>address(homes, "intc")
    cdef const double* weights = <double*>address(log_weights, "f8")
    cdef double* share = <double*>address(shares, "f8")
    cdef int clade, split, count = len(homes)
    cdef vector[double] inside = vector[double](count), outside = vector[double](count)
    cdef double top, total, nothing = -1e250
    for clade in range(count):
        top, total = nothing, 0
        for split in range(first[clade], first[clade + 1]):
            share[split] = weights[split] + inside[left[split]] + inside[right[split]]
            top = max(top, share[split])
        for split in range(first[clade], first[clade + 1]):
            share[split] = exp(share[split] - top) if top > nothing else 0
            total += share[split]
        for split in range(first[clade], first[clade + 1] if total else 0):
            share[split] /= total
        inside[clade] = 0 if species[clade] >= 0 else top + log(total) if total else 10 * nothing
    outside[count - 1] = 1
    for clade in range(count - 1, -1, -1):
        for split in range(first[clade], first[clade + 1]):
            share[split] *= outside[clade]
            outside[left[split]] += share[split]
            outside[right[split]] += share[split]
    return inside[count - 1], shares
