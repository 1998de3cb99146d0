"""Draws of the values that a fit did not see."""

from dataclasses import replace

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Estimate
from lmrobust.likelihood.exact import evaluate

DRAWS = 6


def draw_completions(estimate: Estimate, count: int, rng: np.random.Generator) -> FloatArray:
    """Rows of the series with its gaps, and the AO that were set aside, drawn from the fit."""
    sample = replace(estimate.cleaned, innovation_outliers=None)
    point = evaluate(sample, estimate.spec, estimate.theta)
    expected = point.fit.disturbances + point.fit.beta @ sample.regressors
    rows = np.tile(np.where(np.isnan(sample.y), expected, sample.y), (count, 1))
    for row in rows if sample.gaps.size else ():
        row[sample.gaps] += np.sqrt(estimate.sigma2) * point.precision.draw_gaps(rng)
    return rows
