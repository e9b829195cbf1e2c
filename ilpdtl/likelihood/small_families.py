"""The chance that a family is too small to be in the study, from the generating function of its size.

If each gene is hidden with the chance z, the chance of seeing no gene is G(z), the sum over sizes n of
P(n) z^n. So the chance of fewer than m genes is a weighted sum of G at a few points, and so are its slopes.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

# Beyond this the weights grow too large for floating point, and there is hardly a family left to allow for.
MOST_LEAST_GENES = 10
_USUAL_LEAST_GENES, _FEW_FAMILIES = 4, 10
_STRAY_SHARE = 0.02


def least_genes(sizes: Sequence[int]) -> int:
    """Return the size below which a study seems to have dropped its families.

    A few strays below it do not count. A handful of families cannot show a limit above the usual four.
    """
    least = sorted(sizes)[int(_STRAY_SHARE * len(sizes))]
    return min(least, MOST_LEAST_GENES if len(sizes) >= _FEW_FAMILIES else _USUAL_LEAST_GENES)


@cache
def points_and_weights(least: int) -> list[tuple[float, float]]:
    """Return points z and weights w such that the sum of w G(z) is the chance of under `least` genes."""
    if least == 1:
        return [(0.0, 1.0)]
    count, radius = least + max(least // 2 + 1, 4), 0.1 + 0.03 * least
    chebyshev = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    wanted = np.where(np.arange(count) < least, radius ** -np.arange(count, dtype=float), 0)
    weights = np.linalg.solve(np.vander(chebyshev, increasing=True).T, wanted)
    return list(zip((radius * chebyshev).tolist(), weights.tolist(), strict=True))
