"""Seasonal means, a drift or a level that a fit has left in its disturbances.

They lie wholly at the poles' own frequencies, which the spectral methods leave out, and which the
differences of the restricted likelihood remove. So those can find D near 0 in a seasonal series.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.likelihood.restricted import RestrictedLikelihood
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.outliers.screen import rough_fill
from lmrobust.process.core import DeterministicError, InadmissibleError
from lmrobust.process.precision import Precision
from lmrobust.process.regression import GLS

SPECTRAL_BLINDNESS = Differences(2, 1)  # those that remove a level, a drift and a season
_LEVEL = 0.01  # of each test: a series that the model fits should seldom get a pattern


class Pattern(NamedTuple):
    """The `means` of the seasons, and a `drift` for each step. Both count from the first value.

    They leave innovations of this `variance`. What they leave of the series may reject the fit's
    d, and then has its own `theta`.
    """

    means: FloatArray
    drift: float = 0.0
    variance: float = np.inf
    theta: FloatArray | None = None

    @property
    def is_seasonal(self) -> bool:
        return self.means.size > 1

    @property
    def terms(self) -> int:
        """How many numbers it has beside a constant's, or that one alone."""
        return self.means.size - 1 + bool(self.drift) or int(self.means.any())

    def values(self, n: int) -> FloatArray:
        return self.means[(times := np.arange(n)) % self.means.size] + self.drift * times


NO_PATTERN = Pattern(np.zeros(1))


def _seasonal_means(u: FloatArray, season: int) -> FloatArray:
    """From the changes, so that a wandering level does not blur them."""
    changes = np.diff(u, prepend=np.nan)
    seen, phase = ~np.isnan(changes), np.arange(u.size) % season
    counts = np.bincount(phase[seen], minlength=season)
    steps = np.bincount(phase[seen], changes[seen], season) / np.maximum(counts, 1)
    means = np.cumsum(steps - steps.mean())
    return means - means.mean()


def find_pattern(
    u: FloatArray, spec: Specification, theta: FloatArray, blind: Differences
) -> Pattern:
    """What F tests find at θ in the disturbances `u`, of all that `blind` differences remove."""
    n, season, filled = u.size, spec.season if blind.seasonal else 1, rough_fill(u, spec.season)
    precision = Precision(spec.process(theta), n, np.flatnonzero(np.isnan(u)), final=False)
    line = np.vstack((np.ones(n), np.arange(n) / n))
    level, sloped = GLS(precision, line[:1]), GLS(precision, line)
    plain, means, dof = level.fit(filled), _seasonal_means(u, season), precision.nobs - season - 1

    def is_needed(rss: float, without: float, terms: int) -> bool:
        if terms < 1 or dof < 2 or not rss > 1e-12 * plain.rss:
            return False
        return bool(stats.f.sf((without - rss) / terms / (rss / dof), terms, dof) < _LEVEL)

    rest, drift = filled - np.resize(means, n), 0.0
    with_drift, unseasoned = sloped.fit(rest), sloped.fit(filled)
    if is_needed(with_drift.rss, unseasoned.rss, season - 1):
        fit = level.fit(rest)
    else:
        means, with_drift, fit, dof = np.zeros(1), unseasoned, plain, max(precision.nobs - 2, 1)
    slopes = (sloped.basis.shape[1] - level.basis.shape[1]) * (blind.zero > 1)
    if is_needed(with_drift.rss, fit.rss, slopes):
        fit, drift = with_drift, float(with_drift.beta[1] / n)
    if means.size == 1 and not drift:
        bare = GLS(precision, line[:0]).fit(filled)
        if not is_needed(plain.rss, bare.rss, level.basis.shape[1] * (blind.zero > 0)):
            return NO_PATTERN
    return Pattern(means + fit.beta[0], drift, fit.rss / dof)


def with_own_memory(u: FloatArray, spec: Specification, theta: FloatArray) -> Pattern:
    """After a spectral method, whose d may have taken up some of the pattern."""
    pattern = find_pattern(u, spec, theta, SPECTRAL_BLINDNESS)
    if pattern is NO_PATTERN or 0 in spec.fixed:
        return pattern
    rest = (u - pattern.values(u.size)) / np.sqrt(pattern.variance)
    sample = Sample(rest, np.empty((0, u.size)), rough_fill(rest, 1))
    held = replace(spec, sigma2=None).fixing(dict(list(enumerate(theta))[1:]))
    likelihood = RestrictedLikelihood(sample, held)
    try:
        best, own = likelihood.minimise(theta, 1e-3), likelihood.at(theta)
    except (InadmissibleError, DeterministicError):
        return pattern
    if stats.chi2.sf(2 * (own.value - best.value), 1) >= _LEVEL:
        return pattern
    return find_pattern(u, spec, best.theta, SPECTRAL_BLINDNESS)._replace(theta=best.theta)
