"""From the highest optimum of a likelihood to the one of most weight."""

from contextlib import suppress

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.inference.optima import Optima, has_twins
from lmrobust.likelihood.exact import Likelihood
from lmrobust.likelihood.maximum import ROUGH, climb
from lmrobust.likelihood.restricted import RestrictedLikelihood
from lmrobust.process.core import InadmissibleError


def heavier_optimum(estimate: Estimate, options: Options) -> tuple[FloatArray, bool] | None:
    """θ at the optimum of most weight, unless the estimate is there already.

    Second comes whether the estimate's own likelihood has an optimum there too, which θ then is.
    Otherwise estimating the mean has tilted it away, and θ is the restricted likelihood's.
    """
    spec, sample, weighting = estimate.spec, estimate.cleaned, estimate.weighting
    if not has_twins(spec):
        return None
    heavier = None
    with suppress(InadmissibleError):
        optima = Optima(RestrictedLikelihood(sample, spec, weighting), estimate.theta)
        if (heavier := optima.heavier) is not None:
            criterion = Likelihood if weighting is None else weighting.likelihood
            theta = climb(sample, spec, heavier.theta, options.maxiter, ROUGH, criterion).theta
            ways = [np.linalg.norm(theta - each) for each in (heavier.theta, estimate.theta)]
            if ways[0] < ways[1] / 2:
                return theta, True
    return None if heavier is None else (heavier.theta, False)
