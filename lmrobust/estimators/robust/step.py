"""The default fit's step in θ, with the outliers and the innovations held."""

from dataclasses import replace

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Options
from lmrobust.innovations.learned import LearnedInnovations
from lmrobust.likelihood.maximum import ROUGH, climb, maximise
from lmrobust.likelihood.sample import InnovationOutliers, Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.weighted import Weighting
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.search import ThetaStep
from lmrobust.outliers.steps import with_beta
from lmrobust.process.core import DeterministicError


def weighing(candidate: Candidate) -> LearnedInnovations:
    """Its innovations, which weigh nothing where a peak comes back."""
    innovations = candidate.innovations
    return replace(innovations, weighs=False) if candidate.series.peaks.any() else innovations


def weighting_of(candidate: Candidate) -> Weighting:
    dropped, extreme = np.flatnonzero(candidate.innovation_outliers), candidate.whitened.extreme
    if not np.abs(candidate.residuals[candidate.ordinary]).max(initial=0) > 1e-9:
        raise DeterministicError
    scale, distribution, weighs_beta = weighing(candidate).weights(
        candidate.kept_residuals, dropped
    )
    variance = candidate.whitened.process.one_step_variance
    return Weighting(candidate.beta, scale, distribution, dropped, extreme, weighs_beta, variance)


def cleaned_sample(candidate: Candidate) -> Sample:
    """With each outlier set aside: as a gap, as a dropped residual, or with a regressor."""
    whitened, at = candidate.whitened, np.flatnonzero(candidate.innovation_outliers)
    sample = Sample(whitened.kept, whitened.design, whitened.filled, None, candidate.series.period)
    if not at.size:
        return sample
    sizes = candidate.residuals[at] * np.sqrt(whitened.variances[at])
    level = whitened.filled - candidate.beta @ whitened.design
    dropped = InnovationOutliers(whitened.process, level, at, sizes)
    return replace(sample, innovation_outliers=dropped)


def at_theta(candidate: Candidate, spec: Specification, theta: FloatArray) -> Candidate:
    whitened = replace(candidate.whitened, process=spec.process(theta))
    return with_beta(replace(candidate, whitened=whitened, theta=theta))


def step_in_theta(
    spec: Specification,
    options: Options,
    candidate: Candidate,
    tolerance: float = ROUGH,
    everywhere: bool = False,
) -> ThetaStep:
    """To the nearest optimum, or to the one near the best Gaussian mode from `everywhere`."""
    if not spec.free.size:
        return ThetaStep(candidate)
    whitened, start, maxiter = candidate.whitened, candidate.theta, options.maxiter
    mode = maximise(cleaned_sample(candidate), spec, options.start, maxiter) if everywhere else None
    if candidate.innovations.is_gaussian:
        optimum = mode or climb(cleaned_sample(candidate), spec, start, maxiter, tolerance)
    else:
        sample = Sample(whitened.kept, whitened.design, whitened.filled)
        # The Gaussian likelihood may prefer a mode that the innovations' own does not.
        if mode and at_theta(candidate, spec, mode.theta).excess_over(candidate) < np.log(sample.n):
            start = mode.theta
        optimum = climb(sample, spec, start, maxiter, tolerance, weighting_of(candidate).likelihood)
    point = optimum.point
    step = point.x - point.likelihood.box.locate(candidate.theta)
    if np.allclose(step, 0, atol=1e-12):
        return ThetaStep(candidate, 0.0, optimum.converged)
    distance = float(step @ point.information() @ step)
    return ThetaStep(at_theta(candidate, spec, optimum.theta), distance, optimum.converged)
