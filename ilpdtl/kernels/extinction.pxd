# One slice of the process, and the chance that a lineage in it leaves no gene.

from libc.math cimport sqrt

# What a lineage can draw in a slice: on a branch, then among unsampled lineages. As in likelihood.process.EventType.
cdef enum:
    PASS, DUPLICATE, SEND, LEAVE, LOSE, WAIT, FORK, ENTER, DIE, ORIGIN, ORIGIN_OUT
    DRAWS = 9

ctypedef double Draws[9]
ctypedef double Origins[2]  # on a branch, and among unsampled lineages
ctypedef double Counts[11]  # the draws, then the origins
ctypedef double Factors[2]  # on a branch's rates of duplication and of loss

# What is counted in each cell of a table.
cdef enum:
    VISITS, DUPLICATED, LOST

cdef enum:
    DOUBLES = 4
    SINGLES = 7

cdef struct Slice:
    int lanes, width
    size_t start  # of its row in a table
    int first_node  # It begins with the speciations from this number to `lanes` - 1.
    int split_lane  # that of the first of them
    double p[9]  # the chance of each draw, on a branch whose factors are 1
    double* duplicate  # for each lane, those two chances times its branch's factors
    double* lose
    # A transfer goes to one other branch with the chance `send_one`. The sums let it go to any branch, with the
    # chance `send_any`, and take its own branch's part off the duplications, which leaves `twice_here`.
    double send_one, send_any
    float* twice_here
    float twice_out  # the chance of a fork, for both orders of its children
    double origin, origin_out  # the chance that a family starts here: on one given branch, and unsampled
    double in_vain  # the chance of sending off a copy that leaves no gene
    double none_out, none_mean  # of leaving no gene, when unsampled and on a branch drawn at random
    double moves_in  # the chance that an unsampled lineage sends a copy to a branch, and itself leaves no gene
    double repeat_out, repeat_none_sum  # the factor for unsampled draws whose other child leaves no gene, and the sum of `repeat_none`
    double each, direct, loops  # 1 / lanes; the chance to go from a branch to any; the factor for going on so
    double* none
    double* later  # the same at the slice's end
    float* repeat  # for each lane, the factor for events whose other child leaves no gene; 0 if it is not alive
    float* repeat_none  # that, times `none`
    float* gone  # `none`, for the vector code
    float* stays  # the chance to pass, over that of all draws that show something
    # What a lane takes from the same lane of the next slice, and 1 for the lane of that slice's first speciation.
    float* passes
    float* speciates
    # A clade's mean and its weight outside, once the loops are closed: by the total of its row, and by its `out`.
    float mean_by_row, mean_by_out, out_by_row, out_by_out


cdef inline double least_root(double a, double b, double c) noexcept:
    """Of a x^2 - b x + c."""
    return 2 * c / (b + sqrt(max(b * b - 4 * a * c, 0.0)))


cdef inline double total_chance(Slice* now, int lane) noexcept:
    """Of all draws in a lane, which its factors move from 1. Each chance there stands for its share of this."""
    return 1 + now.duplicate[lane] - now.p[DUPLICATE] + now.lose[lane] - now.p[LOSE]


cdef inline double repeat_of(Slice* now, int lane) noexcept:
    cdef double twice = now.duplicate[lane] - now.send_one
    return 1 / max(total_chance(now, lane) - now.in_vain - 2 * twice * now.none[lane], 1e-6)


cdef inline double none_of(Slice* now, int lane) noexcept:
    return least_root(
        now.duplicate[lane] - now.send_one, total_chance(now, lane) - now.in_vain, now.lose[lane] + now.p[PASS] * now.later[lane]
    )


cdef inline void set_floats(Slice* now, int lane) noexcept:
    now.repeat[lane], now.gone[lane] = repeat_of(now, lane), now.none[lane]
    now.repeat_none[lane] = now.repeat[lane] * now.none[lane]
    now.twice_here[lane] = now.duplicate[lane] - now.send_one
    now.stays[lane] = <float>now.p[PASS] * now.repeat[lane] / (1 - now.repeat_none[lane] * <float>now.send_one)


cdef inline void place(Slice* now, double* doubles, float* singles, size_t apart) noexcept:
    """Give a slice its DOUBLES and SINGLES arrays of lanes, so far `apart`."""
    now.none, now.later, now.duplicate, now.lose = doubles, doubles + apart, doubles + 2 * apart, doubles + 3 * apart
    now.repeat, now.repeat_none, now.twice_here = singles, singles + apart, singles + 2 * apart
    now.gone, now.stays, now.passes, now.speciates = singles + 3 * apart, singles + 4 * apart, singles + 5 * apart, singles + 6 * apart


cdef inline void solve_extinction(Slice* now, double later_out) noexcept:
    """Fill in a slice, from the chances of leaving no gene at its end.

    All follows from their mean. Newton's method, begun at 0, rises to its least solution.
    """
    cdef double* p = now.p
    cdef double mean = 0, found, slope, step
    cdef int i, rounds
    for rounds in range(60):
        now.none_out = least_root(p[FORK], 1 - p[ENTER] * mean, p[DIE] + p[WAIT] * later_out)
        now.moves_in, now.repeat_out = p[ENTER] * now.none_out, 1 / max(1 - 2 * p[FORK] * now.none_out - p[ENTER] * mean, 1e-6)
        now.in_vain, found, slope = now.send_any * mean + p[LEAVE] * now.none_out, 0, 0
        for i in range(now.lanes):
            now.none[i] = none_of(now, i)
            found += now.none[i]
            slope += now.none[i] * repeat_of(now, i)
        slope *= (now.send_any + p[LEAVE] * now.moves_in * now.repeat_out) / now.lanes
        step = (found / now.lanes - mean) / (1 - slope if slope < 0.999 else 1)
        if abs(step) < 4e-15:
            break
        mean = min(mean + step, 1)
    now.none_mean, now.repeat_none_sum = mean, 0
    for i in range(now.lanes):
        set_floats(now, i)
        now.repeat_none_sum += repeat_of(now, i) * now.none[i]
    now.each, now.direct = 1.0 / now.lanes, now.send_any + p[LEAVE] * now.repeat_out * now.moves_in
    now.loops = 1 / (1 - now.repeat_none_sum * now.direct * now.each)
    now.mean_by_row = now.each * now.loops
    now.mean_by_out = now.each * now.loops * now.repeat_none_sum * p[LEAVE] * now.repeat_out
    now.out_by_row = now.repeat_out * now.moves_in * now.mean_by_row
    now.out_by_out = now.repeat_out * (1 + now.moves_in * now.mean_by_out)


cdef inline double flow_back(Slice* now, double on_branches, double* out) noexcept:
    """Close the loops of a slice, from the root down.

    `on_branches` is the inflow summed with `repeat_none`, and `out` that of the unsampled lineages, which becomes their
    total. Gives what each branch gains by lineages that have left no copy where they were.
    """
    cdef double* p = now.p
    cdef double given = now.moves_in * now.repeat_out * out[0] * now.each
    cdef double leaving = (on_branches + now.repeat_none_sum * given) * now.loops
    out[0] = now.repeat_out * (out[0] + p[LEAVE] * leaving)
    return now.direct * now.each * leaving + given
