"""One more candidate of the default fit: normal innovations, and outliers too small to name.

They cannot be told one by one, but their share and size can be estimated. Alone, that model would
read a heavy tail or a missing MA term as errors, so it must win under the criterion.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.estimators.robust.step import step_in_theta
from lmrobust.inference.estimate import Options, SmallOutlierFit
from lmrobust.inference.modes import DEEPEST
from lmrobust.likelihood.filtered import FilteredLikelihood, Observation, Run
from lmrobust.likelihood.maximum import ROUGH, climb
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.shapes import AO, IO
from lmrobust.outliers.steps import with_innovations
from lmrobust.process.core import DeterministicError, InadmissibleError
from lmrobust.process.seen import TYPICAL_SIZE, Seen, SmallOutliers

_START = SmallOutliers(0.1, 3.0)
_MOST_GAIN = 0.06  # for each value: what a fit takes off the criterion at that start, at most
_FEWEST = 3  # named outliers: under normal innovations, fewer cannot pay for two parameters


def _observation(candidate: Candidate, outliers: Outliers) -> Observation:
    whitened, named = candidate.whitened, outliers.near_critical
    offsets = np.where(np.isnan(whitened.kept), np.nan, 0.0)
    offsets[named] = whitened.offsets[named]
    real, sides = np.flatnonzero(candidate.series.real), np.zeros(offsets.size, np.int64)
    seen = Seen.with_small_outliers(whitened.process, offsets, sides, outliers.of(IO), real)
    typical = np.median(np.abs(candidate.residuals[candidate.ordinary])) / TYPICAL_SIZE
    return Observation(seen, float(typical), _START, named)


def _excess(candidate: Candidate, run: Run) -> float:
    """Of its criterion over the candidate's. What both set aside costs them the same."""
    both, named = run.filtered.used & candidate.whitened.predicted, run.likelihood.observation.named
    left = candidate.patches - np.unique(named - np.arange(named.size)).size
    spared = candidate.penalties(AO, candidate.patches)[left:].sum()
    spared += candidate.innovations.penalty(candidate.n)
    return float((run.terms - candidate.by_time)[both].sum() + np.log(candidate.n) - spared)


def _gain_from_a_floor(candidate: Candidate, spec: Specification, options: Options) -> float:
    """What white noise would take off the criterion. That much is no sign of outliers."""
    if spec.noise:
        return 0.0
    start = replace(candidate, theta=np.append(candidate.theta, 0.0))
    noisy = step_in_theta(replace(spec, noise=True), options, start).candidate
    gain = candidate.excess_over(with_innovations(noisy, anew=False))
    return max(gain - float(np.log(candidate.n)) / 2, 0.0)


def _first_run(likelihood: FilteredLikelihood, theta: FloatArray) -> Run:
    return Run(likelihood, likelihood.errors_at(theta), likelihood.rest[1])


def _best_run(candidate: Candidate, first: FilteredLikelihood, maxiter: int) -> Run | None:
    """None as soon as it trails by more than it can still gain."""
    theta, sample, spec = candidate.theta, first.sample, first.spec
    if _excess(candidate, _first_run(first, theta)) > _MOST_GAIN * candidate.n + DEEPEST:
        return None
    point = first.at(theta)
    hope = point.gradient() @ np.linalg.pinv(point.information()) @ point.gradient()
    if _excess(candidate, point.run) - hope > 2 * DEEPEST:
        return None
    normal = point.run.small
    starts = [replace(first.observation, sigma=point.run.sigma, small=normal)]
    steps = replace(starts[0], small=SmallOutliers(normal.share / 2, normal.size * 2**0.5, True))
    if _first_run(steps.likelihood(sample, spec, first.basis), theta).value < point.value + DEEPEST:
        starts.append(steps)
    found = [climb(sample, spec, theta, maxiter, ROUGH, each.likelihood) for each in starts]
    runs = [each.point.run for each in found if each.point.converged]
    return min(runs, key=partial(_excess, candidate), default=None)


def small_outliers(
    candidate: Candidate, outliers: Outliers, spec: Specification, options: Options
) -> SmallOutlierFit | None:
    """None if the criterion rejects them, or has no density to compare them with."""
    rule, whitened = candidate.series.rule, candidate.whitened
    if candidate.has_fences or rule.critical is not None or AO not in rule.kinds:
        return None
    is_plain = candidate.innovations.is_gaussian and outliers.near_critical.size < _FEWEST
    if is_plain or not spec.free.size:
        return None
    rest = whitened.filled - candidate.beta @ whitened.design
    sample, basis = Sample(whitened.kept, whitened.design, rest), spec.differences(candidate.theta)
    first = _observation(candidate, outliers).likelihood(sample, spec, basis)
    with suppress(InadmissibleError, DeterministicError):
        run = _best_run(candidate, first, options.maxiter)
        if run is None or (excess := _excess(candidate, run)) > DEEPEST:
            return None
        if (excess := excess + _gain_from_a_floor(candidate, spec, options)) < DEEPEST:
            return SmallOutlierFit(*run.small, excess)
    return None
