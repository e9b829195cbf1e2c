# The loops over the lanes of a row, which the compiler turns into vector code.

from libc.math cimport sqrtf

from .narrow cimport BLOCK
from .wide cimport floats

# The totals of a row of flows with the rows of two parts: each alone, and both with the chance of copying.
cdef struct Overlap:
    float left, right, both

# Of a row of total flows: the part that leaves no copy behind, and the expected visits of the clade.
cdef struct Totals:
    float leaving, visits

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


cdef inline void add_split(
    floats row, floats v, floats w, floats twice_here, float twice, float v_departs, float w_departs, int width
) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        row[i] += v[i] * (twice * twice_here[i] * w[i] + w_departs) + w[i] * v_departs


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


cdef inline float set_duplications(
    floats counts, floats flow, floats v, floats w, floats twice_here, float send_one, float factor, int width
) noexcept:
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        counts[i] = factor * (twice_here[i] + send_one) * flow[i] * v[i] * w[i]
        total += counts[i]
    return total


cdef inline float total_of(floats row, int width) noexcept:
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        total += row[i]
    return total


cdef inline float repeated(floats row, floats repeat, int width) noexcept:
    """Multiply the row by `repeat`, and return its total."""
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        row[i] *= repeat[i]
        total += row[i]
    return total


cdef inline float passed_and_repeated(
    floats row, floats later, floats passes, floats speciates, float further, floats repeat, int width
) noexcept:
    """The same, after adding the next slice's row, and `further` in the lane of its first speciation."""
    cdef int i
    cdef float total = 0
    for i in range(width & -BLOCK):
        row[i] = (row[i] + passes[i] * later[i] + speciates[i] * further) * repeat[i]
        total += row[i]
    return total


cdef inline void pass_flow(floats later, floats flow, floats passes, int width) noexcept:
    cdef int i
    for i in range(width & -BLOCK):
        later[i] += passes[i] * flow[i]


cdef inline Totals total_flow(
    floats flow, floats own, floats repeat, floats repeat_none, floats visits, floats departures, float back, float departs, int width
) noexcept:
    """Turn a row's inflow into its total, and tally it."""
    cdef int i
    cdef float leaving = 0, here = 0
    for i in range(width & -BLOCK):
        leaving += (flow[i] + back) * repeat_none[i]
        flow[i] = (flow[i] + back) * repeat[i]
        here += flow[i] * own[i]
        visits[i] += flow[i] * own[i]
        departures[i] += flow[i] * departs
    return Totals(leaving, here)


cdef inline Overlap overlap_of(floats flow, floats v, floats w, floats twice_here, int width) noexcept:
    cdef int i
    cdef float left = 0, right = 0, both = 0
    for i in range(width & -BLOCK):
        left += flow[i] * v[i]
        right += flow[i] * w[i]
        both += flow[i] * v[i] * w[i] * twice_here[i]
    return Overlap(left, right, both)


cdef inline void add_flow_to_parts(
    floats to_v, floats to_w, floats pairs, floats flow, floats v, floats w, floats twice_here,
    float factor, float v_departs, float w_departs, int width,
) noexcept:
    cdef int i
    cdef float own, twice
    for i in range(width & -BLOCK):
        own, twice = factor * flow[i], twice_here[i] + twice_here[i]
        pairs[i] += own * v[i] * w[i]
        to_v[i] += own * (twice * w[i] + w_departs)
        to_w[i] += own * (twice * v[i] + v_departs)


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
