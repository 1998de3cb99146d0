"""The default fit's step in θ, with the outliers and the innovations held."""

from dataclasses import replace
from typing import cast

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Options
from lmrobust.likelihood.maximum import ROUGH, climb, maximise
from lmrobust.likelihood.sample import InnovationOutliers, Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.student import STANDARD_NORMAL
from lmrobust.likelihood.weighted import WeightedPoint, Weighting
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.search import ThetaStep
from lmrobust.outliers.steps import with_beta
from lmrobust.process.core import DeterministicError


def weighting_of(candidate: Candidate) -> Weighting:
    """The likelihood's, or those of least squares, which aims at the mean whatever the density.

    Where a peak comes back, a scale would discount the very season that holds it.
    """
    distribution, scale = candidate.innovations.distribution, candidate.scale
    if candidate.series.peaks.any():
        scale = np.ones(scale.size)
    if candidate.series.peaks.any() or candidate.innovations.needs_quasi_likelihood:
        z = (candidate.residuals / scale)[candidate.ordinary]
        if not np.abs(z).max(initial=0) > 1e-9:
            raise DeterministicError
        distribution, scale = STANDARD_NORMAL, scale * np.sqrt(np.mean(z**2))
    dropped, extreme = candidate.innovation_outliers, candidate.whitened.extreme
    given = candidate.beta, scale, distribution, np.flatnonzero(dropped), extreme
    return Weighting(*given, candidate.weighs_beta)


def cleaned_sample(candidate: Candidate) -> Sample:
    """With each outlier set aside: as a gap, as a dropped residual, or with a regressor."""
    whitened, at = candidate.whitened, np.flatnonzero(candidate.innovation_outliers)
    sample = Sample(whitened.kept, whitened.design, whitened.filled, None, candidate.series.period)
    if not at.size:
        return sample
    sizes = candidate.residuals[at] * np.sqrt(whitened.variances[at])
    level = whitened.filled - candidate.beta @ whitened.design
    dropped = InnovationOutliers(whitened.process, level, at, sizes, whitened.extreme.size > 0)
    return replace(sample, innovation_outliers=dropped)


def at_theta(candidate: Candidate, spec: Specification, theta: FloatArray) -> Candidate:
    whitened = replace(candidate.whitened, process=spec.process(theta))
    return with_beta(replace(candidate, whitened=whitened, theta=theta))


def hold_theta(candidate: Candidate) -> ThetaStep:
    return ThetaStep(candidate)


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
    mode = maximise(cleaned_sample(candidate), spec, options) if everywhere else None
    if candidate.innovations.is_gaussian:
        optimum = mode or climb(cleaned_sample(candidate), spec, start, maxiter, tolerance)
    else:
        sample = Sample(whitened.kept, whitened.design, whitened.filled)
        # The Gaussian likelihood may prefer a mode that the innovations' own does not.
        if mode and at_theta(candidate, spec, mode.theta).excess_over(candidate) < np.log(sample.n):
            start = mode.theta
        optimum = climb(sample, spec, start, maxiter, tolerance, weighting_of(candidate).likelihood)
    point = cast(WeightedPoint, optimum.point)
    step = point.x - point.likelihood.box.locate(candidate.theta)
    if np.allclose(step, 0, atol=1e-12):
        return ThetaStep(candidate, 0.0, optimum.converged)
    distance = float(step @ point.information() @ step)
    return ThetaStep(at_theta(candidate, spec, optimum.theta), distance, optimum.converged)
