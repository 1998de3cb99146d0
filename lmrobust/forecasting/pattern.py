"""Seasonal means and a drift that a fit has left in its disturbances.

Both lie wholly at the poles' own frequencies, which the spectral methods leave out. So those can
find D near 0 in a plainly seasonal series, and a d that has taken up some of the season.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.likelihood.restricted import RestrictedLikelihood
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.screen import rough_fill
from lmrobust.process.core import DeterministicError, InadmissibleError
from lmrobust.process.precision import Precision
from lmrobust.process.regression import GLS

_LEVEL = 0.01  # of each test: a series that the model fits should seldom get a pattern


class Pattern(NamedTuple):
    """The `means` of the seasons, and a `drift` for each step. Both count from the first value.

    They leave `shrinkage` of the innovations' standard deviation. What they leave of the series may
    reject the fit's d, and then has its own `theta`.
    """

    means: FloatArray
    drift: float = 0.0
    shrinkage: float = 1.0
    theta: FloatArray | None = None

    @property
    def is_seasonal(self) -> bool:
        return self.means.size > 1

    def values(self, n: int) -> FloatArray:
        return np.resize(self.means, n) + self.drift * np.arange(n)


NO_PATTERN = Pattern(np.zeros(1))


def _seasonal_means(u: FloatArray, season: int) -> FloatArray:
    """From the changes, so that a wandering level does not blur them."""
    changes = np.diff(u, prepend=np.nan)
    seen, phase = ~np.isnan(changes), np.arange(u.size) % season
    counts = np.bincount(phase[seen], minlength=season)
    steps = np.bincount(phase[seen], changes[seen], season) / np.maximum(counts, 1)
    means = np.cumsum(steps - steps.mean())
    return means - means.mean()


def _tested(u: FloatArray, spec: Specification, theta: FloatArray) -> tuple[Pattern, float, float]:
    """What F tests find at θ, and the innovations' variance with it and without."""
    n, season, filled = u.size, spec.season, rough_fill(u, spec.season)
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
    if is_needed(with_drift.rss, fit.rss, sloped.basis.shape[1] - level.basis.shape[1]):
        fit, drift = with_drift, float(with_drift.beta[1] / n)
    return Pattern(means + fit.beta[0], drift), fit.rss / dof, plain.rss / precision.nobs


def _own_theta(rest: FloatArray, spec: Specification, theta: FloatArray) -> FloatArray | None:
    """θ with the d that the `rest` of the series has, if that rejects the fit's."""
    if 0 in spec.fixed:
        return None
    held = spec.fixing(dict(list(enumerate(theta))[1:]))
    sample = Sample(rest, np.empty((0, rest.size)), rough_fill(rest, 1))
    likelihood = RestrictedLikelihood(sample, held)
    try:
        best, own = likelihood.minimise(theta, 1e-3), likelihood.at(theta)
    except (InadmissibleError, DeterministicError):
        return None
    return best.theta if stats.chi2.sf(2 * (own.value - best.value), 1) < _LEVEL else None


def find_pattern(u: FloatArray, spec: Specification, theta: FloatArray) -> Pattern:
    """In the disturbances `u` of a fit at θ, in their units."""
    spec = replace(spec, sigma2=None)
    pattern, variance, plain = _tested(u, spec, theta)
    if not (pattern.is_seasonal or pattern.drift):
        return NO_PATTERN
    if (own := _own_theta((u - pattern.values(u.size)) / np.sqrt(plain), spec, theta)) is not None:
        pattern, variance, _ = _tested(u, spec, own)
    return Pattern(pattern.means, pattern.drift, float(np.sqrt(variance / plain)), own)
