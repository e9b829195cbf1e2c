"""The sum over the trees of a graph of clades, without any species."""

from libc.math cimport exp, log
from libcpp.vector cimport vector

import numpy as np

from .arrays cimport address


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
            share[split] = 0 if top <= nothing else exp(share[split] - top) if share[split] < top else 1
            total += share[split]
        for split in range(first[clade], first[clade + 1] if total else 0):
            share[split] /= total
        inside[clade] = 0 if species[clade] >= 0 else top if total == 1 else top + log(total) if total else 10 * nothing
    outside[count - 1] = 1
    for clade in range(count - 1, -1, -1):
        for split in range(first[clade], first[clade + 1]):
            share[split] *= outside[clade]
            outside[left[split]] += share[split]
            outside[right[split]] += share[split]
    return inside[count - 1], shares


def weighted_terms(base, terms, coefficients):
    """For each split, its `base` plus its row of `terms` times the coefficients."""
    totals = base.copy()
    cdef double* total = <double*>address(totals, "f8")
    cdef const float* term = <float*>address(terms, "f4")
    cdef const double* factor = <double*>address(coefficients, "f8")
    cdef size_t split, i, count = len(coefficients), splits = len(totals)
    for split in range(splits):
        for i in range(count):
            total[split] += term[split * count + i] * factor[i]
    return totals


def summed_terms(terms, uses):
    """The total of each column of `terms`, with each split counted by its `uses`."""
    totals = np.zeros(terms.shape[1])
    cdef double* total = <double*>address(totals, "f8")
    cdef const float* term = <float*>address(terms, "f4")
    cdef const double* use = <double*>address(uses, "f8")
    cdef size_t split, i, count = len(totals), splits = len(uses)
    for split in range(splits):
        for i in range(count):
            total[i] += term[split * count + i] * use[split]
    return totals


def covariance_of_terms(clades, terms, shares):
    """That of a tree's totals of the `terms`, if trees are drawn by these shares of their splits.

    Each clade adds the scatter of what its splits lead one to expect.
    """
    firsts, lefts, rights, homes, _ = clades.arrays
    cdef size_t clade, i, j, split, count = terms.shape[1], clade_count = len(homes)
    covariance = np.zeros((count, count))
    cdef const int* first = <int*>address(firsts, "intc")
    cdef const int* left = <int*>address(lefts, "intc")
    cdef const int* right = <int*>address(rights, "intc")
    cdef const float* term = <float*>address(terms, "f4")
    cdef const double* share = <double*>address(shares, "f8")
    cdef double* found = <double*>address(covariance, "f8")
    cdef vector[double] means = vector[double](clade_count * count), own = vector[double](count)
    cdef double total
    cdef double* mean
    for clade in range(clade_count):
        total, mean = 0, means.data() + clade * count
        for split in range(first[clade], first[clade + 1]):
            total += share[split]
            for i in range(count):
                own[i] = term[split * count + i] + means[left[split] * count + i] + means[right[split] * count + i]
                mean[i] += share[split] * own[i]
                for j in range(i + 1):
                    found[i * count + j] += share[split] * own[i] * own[j]
        for i in range(count if total else 0):
            mean[i] /= total
            for j in range(i + 1):
                found[i * count + j] -= total * mean[i] * mean[j]
    return covariance + np.tril(covariance, -1).T


def split_heights(clades, parents, lengths, leaf_of_gene):
    """For each split, half of the mean length of the paths between its parts, in a tree of the same genes.

    That tree's nodes are in preorder, each with its parent and length. `leaf_of_gene` has the node of each clade that is
    a gene. A branch lies on the path between two genes if just one of them is below it.
    """
    firsts, lefts, rights, homes, _ = clades.arrays
    heights = np.zeros(len(lefts))
    cdef const int* first = <int*>address(firsts, "intc")
    cdef const int* left = <int*>address(lefts, "intc")
    cdef const int* right = <int*>address(rights, "intc")
    cdef const int* parent = <int*>address(parents, "intc")
    cdef const int* leaf = <int*>address(leaf_of_gene, "intc")
    cdef const double* length = <double*>address(lengths, "f8")
    cdef double* height = <double*>address(heights, "f8")
    cdef int node, clade, split, count = len(homes), nodes = len(lengths)
    cdef vector[int] end = vector[int](nodes)  # the last node below each
    cdef vector[double] size = vector[double](count), below = vector[double](count), within = vector[double](count)
    for node in range(nodes - 1, 0, -1):
        end[node] = max(end[node], node)
        end[parent[node]] = max(end[parent[node]], end[node])
    for clade in range(count):
        size[clade] = 1 if leaf[clade] >= 0 else size[left[first[clade]]] + size[right[first[clade]]]
    for node in range(1, nodes):
        for clade in range(count if length[node] else 0):
            if leaf[clade] >= 0:
                below[clade] = node <= leaf[clade] <= end[node]
            else:
                below[clade] = below[left[first[clade]]] + below[right[first[clade]]]
                within[clade] += length[node] * below[clade] * (size[clade] - below[clade])
    for clade in range(count):
        for split in range(first[clade], first[clade + 1]):
            height[split] = max(within[clade] - within[left[split]] - within[right[split]], 0)
            height[split] /= 2 * size[left[split]] * size[right[split]]
    return heights
