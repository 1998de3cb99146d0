"""Level shifts that a robust fit has confused with something else: memory, or a steady trend."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.fitting.estimate import Estimate, Options
from lmrobust.fitting.likelihood import evaluate
from lmrobust.fitting.maximum import ROUGH, best_of
from lmrobust.fitting.sample import Sample
from lmrobust.fitting.starts import start_points
from lmrobust.outliers.screen import robust_scale
from lmrobust.outliers.shapes import IO, LS, Dynamics, regressor_rows
from lmrobust.process.whitening import whiten

# A drift's t ratio: beside the shifts, to be worth a fit of its own; and in that fit, to be taken.
_HINT_OF_DRIFT, _CLEAR_DRIFT = 1.5, 3.0
_LASTS = 1 / 3  # of a shock, on average over the next four steps, as at d = ½
_MOST_JUMPS = 5  # more jumps than these are a heavy tail


def with_outliers(sample: Sample, times: IntArray, kind: int, psi: FloatArray) -> Sample:
    """The sample with a regressor for an outlier of this kind at each time."""
    rows = regressor_rows(times, np.full(times.size, kind), Dynamics(psi))
    return replace(sample, regressors=np.vstack((sample.regressors, rows)), shocks=None)


def shifts_taken_for_memory(estimate: Estimate, options: Options) -> IntArray | None:
    """The jumps that are likelier as shifts with another θ, if any, than as shocks with this one.

    A large shift pulls d towards 1, where it looks like a shock and so holds d there.
    """
    sample, spec, theta = estimate.cleaned, estimate.spec, estimate.theta
    process, rule = spec.process(theta), options.rule
    if LS not in rule.kinds or not spec.free.size or process.psi(5)[1:].mean() < _LASTS:
        return None
    level = sample.filled - estimate.beta @ sample.regressors
    (errors,), variances, initial = whiten(process, level[None], sample.gaps)
    used = np.flatnonzero(~initial & ~np.isnan(sample.y))[1:]
    sizes = np.abs(errors[used]) / np.sqrt(variances[used])
    largest = np.argsort(-sizes)[:_MOST_JUMPS]
    rest = np.delete(sizes, largest)
    if not rest.size:
        return None
    limit = rule.threshold(1, sample.n, sample.n) * max(robust_scale(rest), rest.std())
    times = np.sort(used[largest[sizes[largest] > limit]])
    if not times.size:
        return None
    shocked, stepped = (with_outliers(sample, times, k, process.psi(sample.n)) for k in (IO, LS))
    other = best_of(stepped, spec, start_points(stepped, spec), options.maxiter, ROUGH).theta
    basis = spec.differences(theta).at_least(spec.differences(other))
    gain = evaluate(shocked, spec, theta, basis).value - evaluate(stepped, spec, other, basis).value
    return times if 2 * gain > times.size * rule.margin(LS) else None


def _with_drift(sample: Sample) -> Sample:
    line = np.linspace(-np.sqrt(3), np.sqrt(3), sample.n)
    return replace(sample, regressors=np.vstack((line, sample.regressors)))


def _t_ratios(sample: Sample, estimate: Estimate) -> FloatArray:
    """The size of each regressor's t ratio at the estimate's θ, and 0 if others stand in for it."""
    point = evaluate(sample, estimate.spec, estimate.theta)
    errors = np.sqrt(point.sigma2 * (point.gls.basis**2).sum(1))
    hidden = np.abs(point.gls.hidden).sum(1) > 1e-6
    return np.abs(point.fit.beta) / np.where(hidden, np.inf, errors)


def shifts_beside_a_drift(
    sample: Sample, estimate: Estimate, options: Options, fit: Callable[[Sample], Estimate]
) -> IntArray | None:
    """The shifts that remain with a linear trend in the model, if it clearly replaces some."""
    found = estimate.outliers
    if found is None or not found.of(LS).size:
        return None
    ratios = _t_ratios(_with_drift(estimate.cleaned), estimate)
    weakest = ratios[1 + len(sample.regressors) :].min()
    if ratios[0] < _HINT_OF_DRIFT or weakest > options.rule.threshold(1, sample.n, sample.n):
        return None
    drifting = fit(_with_drift(sample))
    assert drifting.outliers is not None
    fewer = drifting.outliers.of(LS).size < found.of(LS).size
    if fewer and _t_ratios(drifting.cleaned, drifting)[0] > _CLEAR_DRIFT:
        return drifting.outliers.at[drifting.outliers.in_regression]
    return None
