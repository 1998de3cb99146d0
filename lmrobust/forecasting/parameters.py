"""The error in the parameters, as parts of a forecast: one for each node of the main profile.

At each, the regression and σ² are integrated out, and the rest of θ is taken as normal.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np
from scipy import special
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import warn
from lmrobust.forecasting.distribution import NodeParts
from lmrobust.forecasting.fit_nodes import nodes_of, point_at_estimate
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.mixture import ParameterPart, at_the_estimates, principal_loadings
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.scenarios import LAST_VALUES
from lmrobust.inference.curves import TABLE_DEPTH, depth_of
from lmrobust.inference.mixtures import in_range
from lmrobust.inference.nodes import LEAST_WEIGHT, mode_at
from lmrobust.likelihood.conditional import Conditional
from lmrobust.likelihood.restricted import RestrictedLikelihood
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.shapes import regressor_rows
from lmrobust.process.core import DeterministicError, InadmissibleError, Process
from lmrobust.process.filters import integrate
from lmrobust.process.precision import Precision
from lmrobust.process.prediction import Forecast, forecast
from lmrobust.process.whitening import whiten

_FEWEST_DOF = 3  # of σ²: with fewer, an error would have no variance
_REJECTED = 2.0  # the depth of a step that should have had a depth of 1


class Predicted(NamedTuple):
    """Of values that each have their own origin."""

    mean: FloatArray
    variances: FloatArray


T = TypeVar("T", Forecast, Predicted)
U = TypeVar("U")
# From a node to its level less the fit's, and then its errors, in rows.
Regressions = Callable[[Conditional], FloatArray]
Predict = Callable[[Process, FloatArray], Predicted]


def _root(covariance: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.abs(values)))[:, values > 1e-14 * values.max(initial=0)]


class WeightedNodes(NamedTuple):
    """Values of θ in rows, with their `weights`. `steps` are errors in the rest of θ.

    The fit's own estimates have `own_share` of the weight. A file holds all this, so that a
    forecast need not wait for the profile.
    """

    thetas: FloatArray
    weights: FloatArray
    steps: FloatArray
    own_share: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """`points` are the likelihood at the `nodes`."""

    record: Record
    points: list[Conditional]
    nodes: WeightedNodes

    @property
    def likelihood(self) -> RestrictedLikelihood:
        return nodes_of(self.record).likelihood

    @cached_property
    def _counts(self) -> tuple[int, int]:
        """The residuals, and their degrees of freedom."""
        regression = self.points[0]
        dof = max(regression.dof - len(self.nodes.steps), _FEWEST_DOF)
        return max(regression.dof + regression.coefficients.size, dof), dof

    def dof(self, series: FittedSeries) -> float:
        """Of σ². The quantiles of the residuals allow for the error in their own scale."""
        known = "sigma2" in self.record.fixed or not series.last_future.is_normal
        return np.inf if known else self._counts[1]

    def _scale(self, point: Conditional, series: FittedSeries) -> float:
        """Its σ over that of the `series`."""
        (count, dof), outliers = self._counts, self.record.outliers
        if "sigma2" in self.record.fixed:
            return 1.0
        if point.sigma2 is None:
            at_node = point.process(self.record.spec).one_step_variance
            return float(np.sqrt(count / dof * series.process.one_step_variance / at_node))
        variance = point.sigma2 * max(point.dof / dof, 1.0)
        variance /= (outliers or Outliers()).kept_variance
        return float(np.sqrt(variance)) * self.record.scaling.unit / series.sigma

    def _regressors(self, design: FloatArray, origin: int) -> tuple[FloatArray, FloatArray]:
        """The likelihood's regressors over the times of the `design`, and the fit's coefficients.

        A late shift's size belongs to the scenarios, and one after the `origin` is not yet known.
        So their rows are zero here.
        """
        record, scaling, stop = self.record, self.record.scaling, design.shape[1]
        outliers = record.outliers or Outliers()
        shifts = outliers.only(outliers.in_regression)
        rows = np.zeros((len(self.likelihood.sample.regressors), stop))
        beta, count = np.zeros(len(rows)), len(scaling.regressors)
        rows[:count], beta[:count] = (
            scaling.to_beta.T @ design / scaling.unit,
            scaling.scaled_beta(record.beta),
        )
        if shifts.at.size:
            early = shifts.at < min(record.disturbances.size - LAST_VALUES, origin)
            at = slice(count, count + shifts.at.size)
            rows[at] = (
                regressor_rows(shifts.at, shifts.kind, record.dynamics(stop)) * early[:, None]
            )
            beta[at] = shifts.size / scaling.unit
        return rows, beta

    def _regressions(self, series: FittedSeries, design: FloatArray, origin: int) -> Regressions:
        likelihood, stop = self.likelihood, design.shape[1]
        (rows, beta), unit = (
            self._regressors(design, origin),
            self.record.scaling.unit / series.sigma,
        )
        start = likelihood.origin
        taken_out = series.pattern.values(stop) / series.sigma + unit * ((beta - start) @ rows)
        visible = likelihood.visible @ rows

        def regression_at(point: Conditional) -> FloatArray:
            integrated = unit * np.vstack((likelihood.powers(point.basis, stop), visible))
            level = point.coefficients @ integrated - taken_out
            return np.vstack((level, _root(point.covariance).T @ integrated))

        return regression_at

    def _at_nodes(
        self,
        series: FittedSeries,
        regression_at: Regressions,
        predict: Callable[[Process, FloatArray], T],
        own: FloatArray,
    ) -> Iterator[tuple[Conditional, float, FloatArray, FloatArray, T]]:
        """Each point, its weight, its prediction less the fit's `own`, its loadings, and the whole.

        `predict` takes the rows of a regression. Its `mean` has the prediction of the series, and
        then the errors that each further row gives.
        """
        spec, nodes, slopes = self.likelihood.spec, self.nodes, np.empty((own.size, 0))
        # A likelihood's centre need not be the residuals', as a median is not. And the nodes take
        # censored values as the fit has smoothed them. So they count from their own prediction.
        is_plain = self.likelihood.weighting is None and series.censored is None
        if not is_plain and (fit := point_at_estimate(self.record)) is not None:
            process = fit.conditional.process(spec)
            own = predict(process, regression_at(fit.conditional)[:1]).mean[0]
        for point, weight in zip(self.points, nodes.weights * (1 - nodes.own_share)):
            rows = regression_at(point)
            found = predict(point.process(spec), rows)
            if point is self.points[0] and len(nodes.steps):
                ends = (point.process(spec, step) for step in nodes.steps)
                slopes = ([predict(end, rows[:1]).mean[0] for end in ends] - found.mean[0]).T
            yield point, weight, found.mean[0] - own, np.hstack((found.mean[1:].T, slopes)), found

    def _opening_parts(
        self, series: FittedSeries, regression_at: Regressions, own: Forecast, origin: int
    ) -> list[ParameterPart]:
        """Too few values are known to start each node. So the fit's process takes their β and σ."""
        parts = []
        for point, weight in zip(self.points, self.nodes.weights):
            known, later = np.split(regression_at(point)[1:], [origin], axis=1)
            loadings = later - integrate(own.delta, 0 * later, known) if len(later) else later
            scale, part = self._scale(point, series), at_the_estimates(own)
            parts.append(part._replace(probability=weight, loadings=loadings.T, scale=scale))
        return parts

    def parts(self, series: FittedSeries, design: FloatArray, own: Forecast) -> list[ParameterPart]:
        """For the forecast `own` of a `series`, which may be longer than the one fitted.

        The `design` ends where the forecast does. That may start within the series.
        """
        steps = own.mean.size
        n = design.shape[1] - steps
        gaps = series.gaps[series.gaps < n]
        if n < series.n and not _starts_every_node(series, n):
            return self._opening_parts(series, self._regressions(series, design, n), own, n)

        def predict(process: Process, rows: FloatArray) -> Forecast:
            precision = Precision(process, n, gaps, final=False)
            past = np.vstack((series.filled[:n] - rows[0, :n], -rows[1:, :n]))
            past = precision.fill(past)[0] if gaps.size else past
            ahead = forecast(precision, past, steps, gaps_known=True)
            return replace(ahead, mean=ahead.mean + rows[:, n:])

        parts, regressions = [], self._regressions(series, design, n)
        for point, weight, offset, loadings, ahead in self._at_nodes(
            series, regressions, predict, own.mean
        ):
            ahead, scale = replace(ahead, mean=ahead.mean[0]), self._scale(point, series)
            parts.append(ParameterPart(weight, offset, principal_loadings(loadings), ahead, scale))
        share = self.nodes.own_share
        return parts + [at_the_estimates(own)._replace(probability=share)] * bool(share)

    def node_parts(
        self, series: FittedSeries, design: FloatArray, predict: Predict, own: Predicted
    ) -> NodeParts:
        """For the fit's `own` predictions, from origins after the values that were fitted."""
        weights, rows, regressions = [], [], self._regressions(series, design, series.fitted.n)
        for point, weight, offset, loadings, found in self._at_nodes(
            series, regressions, predict, own.mean[0]
        ):
            scales = self._scale(point, series) * np.sqrt(found.variances / own.variances)
            weights.append(weight)
            rows.append((offset, scales, np.linalg.norm(loadings, axis=1)))
        if self.nodes.own_share:
            weights.append(self.nodes.own_share)
            rows.append((0 * offset, np.ones(offset.size), 0 * offset))
        offsets, scales, spreads = np.transpose(rows, (1, 0, 2))
        return NodeParts(np.array(weights), offsets, scales, spreads, self.dof(series))


def _starts_every_node(series: FittedSeries, origin: int) -> bool:
    """Whether the values before `origin` are enough for the most differencing that θ can need."""
    spec, seen = series.record.spec, np.flatnonzero(~np.isnan(series.disturbances[:origin]))
    zero, seasonal = spec.most_differences
    in_each_season = np.bincount(seen % spec.season, minlength=spec.season).min()
    return in_each_season >= seasonal and seen.size > zero + seasonal * spec.season


def _cut_back(
    likelihood: RestrictedLikelihood, theta: FloatArray, steps: FloatArray, ratio: float
) -> FloatArray:
    """The `steps`, each cut back to about a standard error if the likelihood plainly rejects it.

    On the unit circle an MA term has no information, though the likelihood falls steeply from it.
    """
    steps = steps.copy()
    with suppress(InadmissibleError):
        top = likelihood.at(theta).value if len(steps) else 0.0
        for step in steps:
            while (depth := depth_of(likelihood.at(theta + step).value - top, ratio)) > _REJECTED:
                step /= min(depth, TABLE_DEPTH)
    return steps


def _steps(likelihood: RestrictedLikelihood, point: Conditional, spread: FloatArray) -> FloatArray:
    """Each row of a `spread`, to the side that has more room and suits the point's differences."""
    box, basis, steps = likelihood.box, point.basis, []
    for axis in spread:
        ends = in_range(box, point.theta + np.outer([1, -1], axis))
        ends = [end for end in ends if box.spec.differences(end).at_least(basis) == basis]
        steps += sorted((end - point.theta for end in ends), key=np.linalg.norm)[-1:]
    return np.reshape(steps, (len(steps), point.theta.size))


def _posterior(record: Record, by_profile: bool) -> Posterior:
    """Along the main profile, or else with all of θ normal about the estimate."""
    nodes, own = nodes_of(record), point_at_estimate(record)
    if (profile := nodes.main_profile if by_profile else None) is None:
        mode, slot = mode_at(own or nodes.top.point), None
        points, weights, share = [mode.node.given], np.ones(1), 0.0
    else:
        mode, slot = profile.modes[0], profile.slot
        weights, share = special.softmax(profile.knot_log_masses), nodes.own_share(own)
        # The rest of θ moves from the first, so that is the nearest to the mode.
        # The others keep their order: they lie in pairs about it, which rounding would swap.
        order = np.flatnonzero(weights >= LEAST_WEIGHT)
        order = np.roll(order, -np.abs(profile.places[order] - mode.node.theta[slot]).argmin())
        points, weights = [profile.knots[i].given for i in order], weights[order]
    spread = mode.spread(slot) * np.sqrt(nodes.ratios)
    thetas, steps = np.array([p.theta for p in points]), _steps(nodes.likelihood, points[0], spread)
    steps = _cut_back(nodes.likelihood, thetas[0], steps, nodes.ratios.max(initial=1.0))
    return Posterior(record, points, WeightedNodes(thetas, weights / weights.sum(), steps, share))


def posterior_of(record: Record, by_profile: bool = True) -> Posterior | None:
    """Of a record as it was fitted. It is made once, and is None if it cannot be found."""
    derived = record.derived
    if "posterior" not in derived:
        posterior = None
        with single_blas(), suppress(InadmissibleError, DeterministicError):
            if saved := derived.get("saved nodes"):
                points = [
                    nodes_of(record).likelihood.at(theta).conditional for theta in saved.thetas
                ]
                posterior = Posterior(record, points, saved)
            else:
                posterior = _posterior(record, by_profile)
        derived["posterior"] = posterior
    return cast(Posterior | None, derived["posterior"])


def saved_nodes(record: Record) -> WeightedNodes | None:
    """Those that a file holds."""
    fitted = record.as_fitted
    if record.estimated and "saved nodes" not in fitted.derived:
        posterior = posterior_of(fitted)
        fitted.derived["saved nodes"] = posterior and posterior.nodes
    return fitted.derived.get("saved nodes")


def _from_posterior(series: FittedSeries, read: Callable[[Posterior], U]) -> U | None:
    if (posterior := posterior_of(series.fitted.record)) is not None:
        with single_blas(), suppress(InadmissibleError, DeterministicError):
            return read(posterior)
    warn(
        "The error in the parameters cannot be found for this fit, so the intervals take them as "
        "known, and are too narrow. Try a smaller model, or more data.",
        EstimationWarning,
    )
    return None


def parameter_parts(
    series: FittedSeries, design: FloatArray, own: Forecast
) -> tuple[list[ParameterPart], float]:
    """And the degrees of freedom of σ². The `design` runs over the series and the forecast."""
    found = _from_posterior(
        series, lambda each: (each.parts(series, design, own), each.dof(series))
    )
    return found or ([at_the_estimates(own)], np.inf)


def node_parts(
    series: FittedSeries, design: FloatArray, predict: Predict, own: Predicted
) -> NodeParts | None:
    return _from_posterior(series, lambda each: each.node_parts(series, design, predict, own))


def one_step_parts(series: FittedSeries, design: FloatArray) -> NodeParts | None:
    """For the values of a `series` that were appended after the fit."""
    first, (own, variances, _) = series.fitted.n, series.one_step
    if series.censored is not None:
        variances = whiten(series.process, series.filled[None], series.gaps).variances

    def predict(process: Process, rows: FloatArray) -> Predicted:
        past = np.vstack((series.filled - rows[0], -rows[1:]))
        errors, variances, _ = whiten(process, past, series.gaps)
        return Predicted((past - errors + rows)[:, first:], variances[first:])

    return node_parts(series, design, predict, Predicted(own[None, first:], variances[first:]))
