"""One step in θ for a search by the series' own shocks."""

from dataclasses import replace

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.fitting.likelihood import DeterministicError
from lmrobust.fitting.maximum import climb
from lmrobust.fitting.optimiser import Optimum
from lmrobust.fitting.sample import Sample
from lmrobust.fitting.specification import Specification
from lmrobust.fitting.weighted import LEAST_SQUARES, Weighting
from lmrobust.outliers.own_search import OwnSearch

_TOLERANCE = 1e-4  # of each search for θ, in twice the log-likelihood


def cleaned_sample(search: OwnSearch) -> Sample:
    reading = search.reading
    return Sample(reading.kept, reading.design, reading.filled, None, search.limits.period)


def _weighting(search: OwnSearch) -> Weighting:
    z = (search.residuals / search.scale)[search.reading.used]
    if not np.abs(z).max() > 1e-9:
        raise DeterministicError
    if search.has_peaks:
        size = np.sqrt(np.mean(search.residuals[search.reading.used] ** 2))
        return Weighting(search.beta, np.full(search.scale.size, size), LEAST_SQUARES)
    weighting = Weighting.of(search.shocks, search.beta, search.scale, z)
    return replace(weighting, giants=search.reading.giants)


def weighted_step(
    search: OwnSearch, spec: Specification, theta: FloatArray, maxiter: int
) -> tuple[Optimum, Weighting]:
    """The best θ with the search's outliers, β and scale held. The search moves there."""
    weighting = _weighting(search)
    optimum = climb(cleaned_sample(search), spec, theta, maxiter, _TOLERANCE, weighting.likelihood)
    search.move(spec.process(optimum.theta))
    return optimum, weighting
