"""The steps of the search that hold θ: β, the innovations, and the additive outliers."""

from dataclasses import replace

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.innovations import estimation
from lmrobust.innovations.learned import LearnedInnovations
from lmrobust.innovations.variance import ConditionalVariance
from lmrobust.likelihood.student import SkewedStudent
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.rule import EXTREME, kept_variance
from lmrobust.outliers.screen import robust_scale
from lmrobust.outliers.series import WhitenedSeries
from lmrobust.outliers.shapes import AO, IO
from lmrobust.process.core import DeterministicError
from lmrobust.process.filters import correlate
from lmrobust.process.regression import least_absolute, least_squares
from lmrobust.process.whitening import gap_memory

_CAUTIOUS = SkewedStudent(inverse_dof=1 / 3)  # stands in until a distribution has been fitted
_DOUBTFUL = 0.8  # a statistic that falls short of the critical value by more is worth no trial
_FEWEST = 8  # residuals from which a distribution can be learned
_SHORT = 30  # values: in fewer that have no ties, a Cauchy tail or a skew explains any wrong digit
_SPARE_ROOM = 32  # for the gaps that a sweep adds to those in mind, and at most as many of those


def regress(whitened: WhitenedSeries, beta: FloatArray, weights: FloatArray) -> FloatArray:
    """Weighted least squares. What differencing hides stays as it is in `beta`."""
    if not beta.size or not weights.any():
        return beta
    root = np.sqrt(weights / weights.mean())
    return beta + least_squares(whitened.white_design * root, whitened.residuals(beta) * root)


def with_beta(candidate: Candidate) -> Candidate:
    """By the likelihood's weights, or else by least squares."""
    whitened, beta, ordinary = candidate.whitened, candidate.beta, candidate.ordinary
    model, scale = candidate.innovations, candidate.scale
    if not candidate.weighs_beta:
        return replace(candidate, beta=regress(whitened, beta, ordinary * 1.0))
    for _ in range(3 if model.distribution.has_heavy_tail else 1):
        weights = model.distribution.weights(whitened.residuals(beta) / scale) / scale**2
        beta = regress(whitened, beta, weights * ordinary)
    return replace(candidate, beta=beta)


def _constant(distribution: SkewedStudent, scale: float) -> LearnedInnovations:
    if not scale > 1e-9:
        raise DeterministicError
    return LearnedInnovations(distribution, ConditionalVariance(float(scale) ** 2))


def with_innovations(
    candidate: Candidate, anew: bool, counted: BoolArray | None = None
) -> Candidate:
    """Choose their features `anew`, or only bring their parameters up to date."""
    counted = candidate.ordinary if counted is None else counted
    residuals, series, model = candidate.kept_residuals, candidate.series, candidate.innovations
    normal = _constant(
        SkewedStudent(), float(np.linalg.norm(residuals[counted])) / max(counted.sum(), 1) ** 0.5
    )
    is_short = counted.size < _SHORT and not series.ties.present
    if not candidate.learns or is_short or counted.sum() < _FEWEST:
        model = normal
    elif anew:
        model = estimation.select(residuals, counted, series.period, series.ties.present)
    elif not model.is_gaussian:
        model = estimation.update(residuals, counted, model)
    if model.is_gaussian:
        # The largest ordinary innovations go with the outliers.
        trimmed = (counted != candidate.whitened.predicted).any()
        model = normal.in_units_of(kept_variance(candidate.critical) ** 0.5 if trimmed else 1.0)
    return replace(
        candidate, innovations=model, selected_for=counted if anew else candidate.selected_for
    )


def with_outliers(candidate: Candidate, additive: BoolArray) -> Candidate:
    """With these values set aside, the extreme innovations that are left, and β again."""
    whitened = candidate.whitened
    extreme = ~additive & (np.abs(candidate.residuals) > EXTREME * candidate.scale)
    times = np.flatnonzero(extreme & (not candidate.has_fences))
    if np.array_equal(additive, whitened.additive) and np.array_equal(times, whitened.extreme):
        return candidate
    whitened = replace(whitened, additive=additive, extreme=times)
    return with_beta(replace(candidate, whitened=whitened))


def first_candidate(whitened: WhitenedSeries, theta: FloatArray) -> Candidate:
    """With a β and a scale that no outlier has moved."""
    seen = ~np.isnan(whitened.kept)
    beta = least_absolute(whitened.design[:, seen], whitened.kept[seen])
    start = Candidate(whitened, theta, beta, LearnedInnovations(), True)
    if whitened.series.ties.present:  # whose median residual can be made zero
        start = replace(start, beta=regress(whitened, beta, whitened.used * 1.0))
        scale = np.sqrt(np.nanmean(start.kept_residuals**2))
        return replace(start, innovations=_constant(_CAUTIOUS, scale))
    return rescaled(start)


def rescaled(start: Candidate) -> Candidate:
    """With a robust scale and β again, for as long as that shrinks the residuals.

    After a huge innovation the median is far from the level, and the residuals far too large.
    """
    whitened, before = start.whitened, np.inf
    while (scale := robust_scale(start.kept_residuals)) < 0.98 * before:
        start, before = replace(start, innovations=_constant(_CAUTIOUS, scale)), scale
        weights = _CAUTIOUS.weights(start.residuals / scale) * whitened.used
        start = replace(start, beta=regress(start.whitened, start.beta, weights))
        start = with_outliers(start, whitened.additive)
    return start


def as_normal(start: Candidate) -> Candidate:
    normal = _constant(SkewedStudent(), start.scale[0])
    return with_innovations(replace(start, innovations=normal, learns=False), True)


def as_learned(start: Candidate) -> Candidate:
    """No residual counts as an outlier yet, or a heavy tail would never show."""
    learned = with_innovations(start, True, start.whitened.used)
    if learned.has_fences:
        return within_fences(learned)
    return with_innovations(learned, True) if learned.innovation_outliers.any() else learned


def _doubtful(candidate: Candidate, lags: int) -> BoolArray:
    """The outliers, and the times whose residual or whose statistic for an AO is not small."""
    z = np.clip(candidate.residuals / candidate.scale, -EXTREME, EXTREME) / candidate.spread
    pi = candidate.whitened.process.pi(lags)
    statistics = correlate(pi, z * candidate.whitened.used) / np.linalg.norm(pi)
    far = np.maximum(np.abs(z), np.abs(statistics)) > candidate.critical - _DOUBTFUL
    low, high = candidate.terms.fences
    if not np.isnan(low):
        far = (candidate.residuals < low) | (candidate.residuals > high)
    return far | candidate.whitened.additive | np.isinf(candidate.whitened.variances)


def within_fences(candidate: Candidate) -> Candidate:
    """With the values restored that the series' own tail reaches. A sweep would take longer."""
    (low, high), whitened = candidate.terms.fences, candidate.whitened
    errors = candidate.residuals * np.sqrt(np.where(whitened.predicted, whitened.variances, 0.0))
    inside = (low < errors) & (errors < high) & whitened.predicted & whitened.additive
    return with_outliers(candidate, whitened.additive & ~inside) if inside.any() else candidate


def swept(candidate: Candidate) -> Candidate:
    """After one pass that adds, drops and retypes additive outliers and patches."""
    from lmrobust._kernels.gaps import SET_ASIDE, GapFilter
    from lmrobust._kernels.sweep import sweep

    candidate = within_fences(candidate)
    whitened, series, status = candidate.whitened, candidate.series, candidate.status
    complete, n = whitened.complete, status.size
    room, lags = gap_memory(whitened.process, whitened.gaps, n)
    room, lags = min(room, _SPARE_ROOM + series.season) + _SPARE_ROOM, min(lags, n)
    doubtful = _doubtful(candidate, lags)
    if not doubtful.any():
        return with_outliers(candidate, whitened.additive)
    rows, variances = complete.padded()
    marked = candidate.innovation_outliers
    count = int(marked.sum())
    next_two = candidate.penalties(IO, count + 1)[[max(count - 1, 0), count]]
    io_penalties = np.where(candidate.may_be_innovation_outlier, next_two[~marked * 1], np.inf)
    sweep(
        (rows[0] - candidate.beta @ rows[1:])[None],
        variances,
        status,
        whitened.offsets,
        complete.reflections,
        *(GapFilter.start(complete.delta, 1, room, lags) for _ in range(2)),
        candidate.terms,
        candidate.first_memory,
        series.may_be_additive,
        doubtful,
        candidate.patches,
        np.append(0.0, candidate.penalties(AO, candidate.n).cumsum()),
        io_penalties,
    )
    return with_outliers(candidate, series.allowed(status == SET_ASIDE))
