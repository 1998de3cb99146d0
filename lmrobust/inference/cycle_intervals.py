"""Intervals for the frequencies of cycles, and whether the data support each cycle.

A frequency converges at rate n and is not normal, so its interval comes from the profile of
Whittle's likelihood over all frequencies.
"""

from dataclasses import replace

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Covariance, Estimate
from lmrobust.inference.imputation import DRAWS, draw_completions
from lmrobust.inference.information import Z
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.spectral_criteria import Criterion
from lmrobust.likelihood.starts import whittle_criterion

# The frequency is an irregular parameter, so its 95% interval needs a larger drop in log-likelihood
# than the usual 1.92. This one covers in simulation for weak and for strong cycles.
_DROP = 2.7


def support_threshold(n: int) -> float:
    """The gain in log-likelihood that the best spurious cycle passes about 1 time in 20.

    The gains of two poles are correlated until they are far apart on a log scale, so the search
    amounts to far fewer than n tests. The line is fitted to simulations.
    """
    return 2.6 + 0.4 * float(np.log(n))


def with_cycle_standard_errors(
    covariance: Covariance, estimate: Estimate, k: int, seed: int
) -> Covariance:
    """`covariance` with the cycles' intervals. It has `k` regression coefficients before θ."""
    spec, theta, n = estimate.spec, estimate.theta, estimate.cleaned.n
    count = DRAWS if estimate.cleaned.gaps.size else 1
    series = list(draw_completions(estimate, count, np.random.default_rng(seed)))
    criterion = whittle_criterion(series, estimate.cleaned.regressors, spec, spec.least_differences)
    held = spec.fixing({slot: theta[slot] for slot in spec.free_frequencies})
    best = criterion.minimise(held, theta)
    observed = 1 - estimate.cleaned.gaps.size / n
    matrix, rows = covariance.matrix.copy(), []
    for slot in spec.cycle_slots:
        without = criterion.minimise(held.fixing({slot + 1: 0.0}), best.theta)
        gain = observed * (without.value - best.value)
        if slot in spec.fixed:
            rows.append((theta[slot], theta[slot], slot + 1 in spec.fixed or gain > Z**2 / 2))
            continue
        profile = cycle_search.profile(criterion, spec, best.theta, slot, count=360, follow=True)
        low, high = _hull(profile, theta[slot], _DROP / observed, n)
        for other in _in_other_valleys(criterion, spec, best.theta, slot):
            if other.value < best.value + _DROP / observed:
                found = cycle_search.profile(criterion, spec, other.theta, slot, 360, True)
                spare = _DROP / observed - max(other.value - best.value, 0.0)
                ends = _hull(found, other.theta[slot], spare, n)
                low, high = min(low, ends[0]), max(high, ends[1])
        rows.append((low, high, gain > support_threshold(n) and high - low < np.pi / 2))
        matrix[k + slot] = matrix[:, k + slot] = 0.0
        matrix[k + slot, k + slot] = (max(high - theta[slot], theta[slot] - low) / Z) ** 2
    return replace(covariance, matrix=matrix, cycles=np.array(rows, float))


def _in_other_valleys(
    criterion: Criterion, spec: Specification, theta: FloatArray, slot: int
) -> list[Optimum]:
    """Optima in which the cycle and the ARMA terms have changed roles. A profile misses them."""
    if not spec.free_arma:
        return []
    located = spec.fixing({other: theta[other] for other in spec.free_frequencies if other != slot})
    starts = cycle_search.placements_without_arma(criterion, spec, theta, slot)[:1]
    without = located.fixing({slot: theta[slot], slot + 1: 0.0})
    starts += cycle_search.placements(
        criterion, spec, criterion.minimise(without, theta).theta, slot, 1
    )
    return [criterion.minimise(located, start) for start in starts]


def _hull(profile: cycle_search.Profile, frequency: float, drop: float, n: int) -> FloatArray:
    """The range of the frequencies that the profile cannot reject, to the next grid point."""
    limit = profile.values.min() + drop
    if profile.without <= limit:
        return np.array([0.0, np.pi])
    inside = np.append(profile.freqs[profile.values <= limit], frequency)
    return np.clip([inside.min() - np.pi / n / 2, inside.max() + np.pi / n / 2], 0, np.pi)
