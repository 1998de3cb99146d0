"""Choose the power of a Box-Cox transform."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.boxcox import BoxCox
from lmrobust.estimators.censored import CensoredFit, with_censoring
from lmrobust.estimators.robust.fit import robust
from lmrobust.forecasting.scaling import Scaling
from lmrobust.forecasting.setup import Setup
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.likelihood.exact import evaluate
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.screen import rough_fill

POWERS = (-1.0, 2.0)
_WITH_ZEROS = (0.1, 2.0)  # a smaller power throws the zeros far below all the other values


def _best_power(y: FloatArray, pilot: Estimate) -> float:
    """The power with the highest likelihood at the pilot's θ, without its additive outliers."""
    point, y = (
        evaluate(pilot.cleaned, pilot.spec, pilot.theta),
        np.where(np.isnan(pilot.cleaned.y), np.nan, y),
    )
    seen, count = y[~np.isnan(y)][point.precision.order :], point.precision.nobs
    bounds = _WITH_ZEROS if (y == 0).any() else POWERS

    def deviance(power: float) -> float:
        rss = point.gls.fit(rough_fill(special.boxcox(y, power), pilot.spec.season)).rss
        return float(count * np.log(rss) - 2 * BoxCox(power).log_jacobian(seen))

    return float(optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-4}).x)


def _best_censored_power(
    fit: CensoredFit, scaling_at: Callable[[float], Scaling], y: FloatArray
) -> float:
    """The same by the filter, in which only the measured values have a density."""
    bounds = _WITH_ZEROS if (y == 0).any() else POWERS

    def deviance(power: float) -> float:
        scaling = scaling_at(power)
        run = replace(fit, sample=scaling.sample).likelihood(fit.spec).at(fit.theta).run
        measured = y[run.has_density[-y.size :]]
        return float(run.value + measured.size * np.log(scaling.unit)) - BoxCox(power).log_jacobian(
            measured
        )

    return float(optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-2}).x)


def choose_power(setup: Setup) -> float:
    """Alternate a robust fit and the profile likelihood of the power, from the log or the root."""
    y, design, spec = setup.data.y[setup.span], setup.design[:, setup.span], setup.spec
    y, power, free = y / np.median(y[y > 0]), 0.5 * (y == 0).any(), np.full(len(design), np.nan)
    sides = None if setup.data.censored is None else setup.data.censored[setup.span]

    def scaling_at(power: float) -> Scaling:
        return Scaling(special.boxcox(y, power), design, free, spec.season, 1, sides)

    with single_blas():
        for _ in range(5):
            before, sample = power, scaling_at(power).sample
            if sides is None:
                power = _best_power(y, robust(sample, spec, Options()))
            else:
                pilot = with_censoring(robust, sample, spec, Options())
                given = pilot.theta, pilot.beta, pilot.sigma2**0.5, pilot.outliers or Outliers()
                power = _best_censored_power(CensoredFit(sample, spec, *given), scaling_at, y)
            if abs(power - before) < 0.02:
                break
    return max(round(float(power), 3), _WITH_ZEROS[0] if (y == 0).any() else -np.inf) + 0.0
