"""Where a series' own tail ends: at a gap that no smooth tail would leave.

With one side sorted downward, the spacings k log(x[k] / x[k + 1]) of a Pareto tail are independent
and exponential, and those of a lighter tail are smaller at the top (Schluter and Trede 2008). So a
spacing of many times the mean of the next ones marks a gap.
"""

import numpy as np
from scipy import special

from lmrobust._types import FloatArray

_FALSE_GAPS = 0.02  # on each side of a Pareto sample; rank k gets 1 / k(k + 1) of it
_RUNS = (1, 8)  # spacings in a row: outliers of all sizes leave no one gap, but a thin stretch
_REFERENCE = 100  # spacings that give their mean to a tenth
_LEAST_SPACING = 0.2  # about the mean for a normal tail: a shorter tail may be a bound of the data
_PRIOR_SPACING, _PRIOR_WEIGHT = 0.5, 3  # few spacings are drawn towards those of infinite variance
_MOST_BEYOND = 1 / 3  # of one side: what lies beyond a gap must be the few


def fence(
    distances: FloatArray, runs: tuple[int, ...] = (1,), reach: int = 0, reference: int = _REFERENCE
) -> float:
    """A size within the lowest gap in the positive `distances`, or infinity if there is none.

    A few of them may lie beyond it, or else as many as `reach`.
    """
    x = -np.sort(-distances[distances > 0])
    if x.size < 2:
        return np.inf
    # Measured from that far behind the centre, a tail of index 1 is Pareto all the way in.
    offset = x[x.size // 2]
    x = x + offset
    spacings = np.arange(1, x.size) * np.log(x[:-1] / x[1:])
    ranks = np.arange(1, min(max(int(_MOST_BEYOND * x.size), reach, 1), spacings.size) + 1)
    sums, stops = np.cumsum(spacings), np.minimum(ranks + reference, spacings.size)
    counts = stops - ranks + _PRIOR_WEIGHT
    means = (sums[stops - 1] - sums[ranks - 1] + _PRIOR_WEIGHT * _PRIOR_SPACING) / counts
    means, beyond = np.maximum(means, _LEAST_SPACING), 0
    for run in runs:
        # The ratio of two such means has an F distribution.
        ratios = (sums[ranks - 1] - np.append(np.zeros(run), sums)[ranks - 1]) / run / means
        large = ratios > 2  # no smaller one is rare enough, and the distribution is slow to find
        probabilities, wide = special.fdtrc(2 * run, 2 * counts[large], ratios[large]), ranks[large]
        wide = wide[probabilities < _FALSE_GAPS / wide / (wide + 1)]
        if wide.size:
            first = max(wide[-1] - run, 0)
            beyond = max(beyond, first + 1 + int(spacings[first : wide[-1]].argmax()))
    return float(np.sqrt(x[beyond - 1] * x[beyond]) - offset) if beyond else np.inf


def two_fences(distances: FloatArray) -> FloatArray:
    """The sizes that bound the negative and the positive `distances`.

    Several outliers on the short side say that the long tail hides as many of their size. The two
    sides together show a gap that neither has values enough for. But they also thin out where the
    short one ends, so a gap with only one side beyond it must show on that side alone, if that
    side has values within the gap to measure it from.
    """
    sides, pooled = (-distances, distances), fence(np.abs(distances))
    fewer, more = sorted(sides, key=lambda side: (side > pooled).sum())
    has_body = ((more > 0) & (more < pooled)).any()
    if np.isfinite(pooled) and has_body and not (fewer > pooled).any():
        pooled = fence(more, reach=int((more > pooled).sum()), reference=_REFERENCE // 2)
    own = [min(fence(side, _RUNS), pooled) for side in sides]
    fences = np.array(own)
    for this, other in ((0, 1), (1, 0)):
        count = int((sides[other] > own[other]).sum())
        if count > 2:
            fences[this] = min(own[this], max(own[other], np.sort(sides[this])[-count - 1]))
    return fences
