"""`mle` and `robust` on a series with censored values.

The estimate maximises the filter's likelihood. Its start, and any outliers, come from the method
itself, on a series whose censored values are drawn from the fit so far. So do any learned
innovations, which give no weights, but a sandwich and the shape of the forecasts.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Covariance, Estimate, Estimator, Options
from lmrobust.inference.information import identification_warnings, inverse_information
from lmrobust.innovations.constant import NORMAL
from lmrobust.innovations.learned import LearnedInnovations
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.filtered import FilteredLikelihood, Observation
from lmrobust.likelihood.maximum import ROUGH, climb, common_values
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.marks import Outliers, mask
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.shapes import AO, IO, Dynamics, regressor_rows
from lmrobust.process.censoring import CensoredValues, lags_in_mind
from lmrobust.process.regression import hidden_directions, least_squares
from lmrobust.process.seen import Seen

_ROUNDS = 2  # of draws: the first are from a fit that knows only the grossest outliers
_SURPRISE = 3.0  # the statistic that a limit itself needs to be an outlier, whatever was drawn


@dataclass(frozen=True, eq=False)
class CensoredFit:
    """Parameters for a censored `sample`. `beta` ends with the sizes of any shifts."""

    sample: Sample
    spec: Specification
    theta: FloatArray
    beta: FloatArray
    sigma: float
    outliers: Outliers
    converged: bool = True

    @property
    def rows(self) -> FloatArray:
        shifts, n = self.outliers.only(self.outliers.in_regression), self.sample.n
        if not shifts.at.size:
            return self.sample.regressors
        dynamics = Dynamics(self.spec.process(self.theta).psi(n), self.spec.season)
        return np.vstack((self.sample.regressors, regressor_rows(shifts.at, shifts.kind, dynamics)))

    @property
    def values(self) -> CensoredValues:
        """The disturbances over σ, without the additive outliers."""
        assert self.sample.sides is not None
        y = np.where(mask(self.outliers.of(AO), self.sample.n), np.nan, self.sample.y)
        rest = rough_fill(y - self.beta @ self.rows, self.spec.season) / self.sigma
        return CensoredValues(self.spec.process(self.theta), rest, np.isnan(y), self.sample.sides)

    def likelihood(self, spec: Specification) -> FilteredLikelihood:
        """About these values, for the model `spec`, on the differences that this θ needs."""
        values = self.values
        filled, lags = self.sigma * values.fillings, lags_in_mind(values.process)
        offsets = np.where(values.unseen, np.nan, self.sigma * values.values - filled)
        seen = Seen.of(offsets, values.sides, self.outliers.of(IO), lags)
        sample = Sample(np.where(values.unseen, np.nan, filled), self.rows, filled)
        return Observation(seen, self.sigma).likelihood(sample, spec, spec.differences(self.theta))

    def improved(self, other: FloatArray, maxiter: int, tolerance: float) -> "CensoredFit":
        """At the maximum nearest to its θ, or to an `other` if that is likelier."""
        likelihood, spec = self.likelihood(self.spec), self.spec
        sample, criterion, starts = (
            likelihood.sample,
            likelihood.observation.likelihood,
            [self.theta, other],
        )
        start = starts[common_values(sample, spec, starts, criterion).argmin()]
        best = climb(sample, spec, start, maxiter, tolerance, criterion)
        point, converged = best.point, best.converged and best.point.converged
        theta, beta = cycle_search.snapped(spec, best.theta, sample.n), self.beta + point.beta
        # A coefficient that differencing hides describes the sample's level.
        if len(hidden := hidden_directions(spec.process(theta).delta, rows := sample.regressors)):
            beta += least_squares(hidden @ rows, sample.filled - point.beta @ rows) @ hidden
        return replace(self, theta=theta, beta=beta, sigma=point.run.sigma, converged=converged)

    def completed(self, rng: np.random.Generator) -> Sample:
        values, y = self.values, self.sample.y.copy()
        y[values.at] += self.sigma * (values.draw(rng) - values.values)[values.at]
        return replace(self.sample, y=y, filled=rough_fill(y, self.spec.season), sides=None)

    def covariance(self) -> Covariance:
        point, spec = self.likelihood(self.spec).at(self.theta), self.spec
        box = point.likelihood.box
        jacobian = box.theta_and_jacobian(point.x)[1].T
        to_params = linalg.block_diag(np.eye(self.beta.size), jacobian, 2 * self.sigma**2)
        flat = box.free[inverse_information(point.information(), box.reach)[1]]
        return Covariance(
            to_params @ point.covariance @ to_params.T, identification_warnings(spec, flat)
        )


def _at_limits(found: Outliers, sample: Sample, completed: Sample) -> Outliers:
    """The outliers of a `completed` series, as they are seen. No draw makes one."""
    assert sample.sides is not None
    is_drawn = (sample.sides[found.at] != 0) & ~found.in_regression
    sizes = found.size + (sample.y - completed.y)[found.at] * is_drawn
    found = replace(found, size=sizes, statistic=found.statistic * sizes / found.size)
    is_far = (found.kind == AO) & (sample.sides[found.at] * found.statistic > _SURPRISE)
    return found.only(~is_drawn | is_far)


def with_censoring(
    estimator: Estimator, sample: Sample, spec: Specification, options: Options
) -> Estimate:
    assert sample.sides is not None
    # Where the limit changes, the series of limits shifts. So only its bad values are of use.
    pilot, count = estimator(replace(sample, sides=None), spec, options), len(sample.regressors)
    found = pilot.outliers or Outliers()
    found = found.only((found.kind == AO) & (sample.sides[found.at] == 0))
    fit = CensoredFit(sample, spec, pilot.theta, pilot.beta[:count], pilot.sigma2**0.5, found)
    rng = np.random.default_rng(options.seed)
    for _ in range(_ROUNDS if pilot.outliers else 1):
        fit = fit.improved(pilot.theta, options.maxiter, ROUGH)
        pilot = estimator(completed := fit.completed(rng), spec, options)
        found = _at_limits(pilot.outliers or Outliers(), sample, completed)
        fit = replace(fit, beta=pilot.beta, outliers=found)
    for tolerance in ROUGH, 0.0:  # The second has the fillings of the first.
        fit = fit.improved(pilot.theta, options.maxiter, tolerance)
    innovations = pilot.innovations
    if isinstance(innovations, LearnedInnovations):  # They shape the intervals alone.
        innovations = replace(innovations, weighs=False, scored_by=NORMAL)
    return replace(
        pilot,
        theta=fit.theta,
        beta=fit.beta,
        sigma2=spec.sigma2 or fit.sigma**2 / found.kept_variance,
        covariance=fit.covariance,
        converged=fit.converged,
        outliers=pilot.outliers and found,
        innovations=innovations,
        criterion=None,
    )
