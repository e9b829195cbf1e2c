# The loops over the lanes of a row, which the compiler turns into vector code.

from libc.math cimport sqrtf

from .narrow cimport BLOCK
from .wide cimport doubles, floats

# A clade's margins in the slice that is being tried, if it `is_made`.
cdef struct Trial:
    bint is_made
    float mean, out


cdef inline void scaled(floats row, floats source, float factor, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] = factor * source[i]


cdef inline void rescale(floats row, float factor, size_t width) noexcept:
    cdef size_t i
    for i in range(width & -BLOCK):
        row[i] *= factor


cdef inline void add_scaled(floats row, floats source, float factor, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] += factor * source[i]


cdef inline float dot(floats one, floats other, int width) noexcept:
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        total += one[i] * other[i]
    return total


cdef inline float dot_of_difference(floats weights, floats one, floats other, int width) noexcept:
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        total += weights[i] * (one[i] - other[i])
    return total


cdef inline void widen(doubles values, floats row, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        values[i] = row[i]


cdef inline void add_split(
    floats row, floats v, floats w, floats v_departs, floats w_departs, floats twice, float factor, int width
) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] += factor * (v[i] * (twice[i] * w[i] + w_departs[i]) + w[i] * v_departs[i])


cdef inline void add_apart(floats row, floats factor, floats v_left, floats v_right, floats w_left, floats w_right, float unit, int width) noexcept:
    """For each speciation, add the weight of two parts that it puts into its daughters."""
    cdef int j
    for j in range(width & -BLOCK):
        row[j] += unit * factor[j] * (v_left[j] * w_right[j] + v_right[j] * w_left[j])


cdef inline float set_uses_apart(
    floats uses, floats flow, floats factor, floats v_left, floats v_right, floats w_left, floats w_right, int width
) noexcept:
    """The same, times the flows. Returns their total."""
    cdef int j
    cdef float total = 0
    for j in range(width & -BLOCK):
        uses[j] = flow[j] * factor[j] * (v_left[j] * w_right[j] + v_right[j] * w_left[j])
        total += uses[j]
    return total


cdef inline void add_parted_outside(
    floats out, floats factor, floats twice_out, floats enter, floats v_mean, floats v_out, floats w_mean, floats w_out, int width
) noexcept:
    """`parted_outside`, for each slice."""
    cdef int k
    for k in range(width & -BLOCK):
        out[k] += factor[k] * (twice_out[k] * v_out[k] * w_out[k] + enter[k] * (v_mean[k] * w_out[k] + w_mean[k] * v_out[k]))


cdef inline void add_product(floats row, floats one, floats other, float factor, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] += factor * one[i] * other[i]


cdef inline float set_duplications(floats counts, floats flow, floats v, floats w, floats twice, float factor, int width) noexcept:
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        counts[i] = factor * twice[i] * flow[i] * v[i] * w[i]
        total += counts[i]
    return total


cdef inline float total_of(floats row, int width) noexcept:
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        total += row[i]
    return total


cdef inline void allow_sorting(floats factors, floats chances, float plain, int width) noexcept:
    """Each speciation sorts its lineages out of step with one of the `chances`. Otherwise only the share `plain` counts."""
    cdef int j
    for j in range(width & -BLOCK):
        factors[j] *= plain + chances[j] * (1 - 2 * plain)


cdef inline void multiply(floats row, floats factors, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] *= factors[i]


cdef inline void add_passed(floats row, floats later, floats passes, floats speciates, float further, int width) noexcept:
    """Add the next slice's row, and `further` in the lane of its first speciation."""
    cdef int i
    for i in range(width & -BLOCK):
        row[i] += passes[i] * later[i] + speciates[i] * further


cdef inline void set_departing(floats departing, floats sent, floats flow, floats repeat_none, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        departing[i] = sent[i] + flow[i] * repeat_none[i]


cdef inline float total_flow(
    floats flow, floats sent, floats arriving, floats own, floats departs, floats repeat, floats gone, floats visits, floats jumps, int width
) noexcept:
    """Turn a row's inflow and its departing flow into their totals, and tally them. Returns the clade's expected visits."""
    cdef int i
    cdef float here = 0
    for i in range(width & -BLOCK):
        flow[i] = (flow[i] + arriving[i]) * repeat[i]
        sent[i] += flow[i] * gone[i]
        here += flow[i] * own[i]
        visits[i] += flow[i] * own[i]
        jumps[i] += flow[i] * departs[i]
    return here


cdef inline float use_of_split(floats flow, floats v, floats w, floats v_departs, floats w_departs, floats twice, int width) noexcept:
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        total += flow[i] * (v[i] * (twice[i] * w[i] + w_departs[i]) + w[i] * v_departs[i])
    return total


cdef inline void add_flow_to_parts(
    floats to_v, floats to_w, floats v_sent, floats w_sent, floats pairs, floats flow,
    floats v, floats w, floats v_departs, floats w_departs, floats twice, float factor, int width
) noexcept:
    """Hand a whole's flow to both parts of a split, and tally the `pairs` of them that share a lane."""
    cdef int i
    cdef float part
    for i in range(width & -BLOCK):
        part = factor * flow[i]
        to_v[i] += part * (twice[i] * w[i] + w_departs[i])
        to_w[i] += part * (twice[i] * v[i] + v_departs[i])
        v_sent[i] += part * w[i]
        w_sent[i] += part * v[i]
        pairs[i] += part * v[i] * w[i]


cdef inline void add_triple(floats row, floats a, floats b, floats c, float factor, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] += factor * a[i] * b[i] * c[i]


cdef inline void set_densities(floats row, floats expected, floats narrowness, float height, float factor, int width) noexcept:
    """The square root of Student's t with four degrees of freedom. See likelihood.clock.HEIGHT_POWER."""
    cdef int k
    cdef float z, base, one = 1, quarter = 0.25, peak = 0.375
    for k in range(width & -BLOCK):
        z = (height - expected[k]) * narrowness[k]
        base = one + quarter * z * z
        row[k] = factor * sqrtf(peak * narrowness[k] / (base * base * sqrtf(base)))


cdef inline float weight_of_transfers(floats factor, floats v_size, floats w_size, floats v_departs, floats w_departs, int width) noexcept:
    cdef int k
    cdef float total = 0
    for k in range(width & -BLOCK):
        total += factor[k] * (v_size[k] * w_departs[k] + w_size[k] * v_departs[k])
    return total
