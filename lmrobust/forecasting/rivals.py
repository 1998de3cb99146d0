"""A record's restricted likelihood, its rival optima, and what they do to the intervals."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.scaling import Scaling
from lmrobust.inference import rivals
from lmrobust.inference.estimate import Covariance
from lmrobust.inference.information import rescaled
from lmrobust.inference.optima import Optima, has_twins
from lmrobust.inference.profiles import Ridge
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.restricted import Point, RestrictedLikelihood
from lmrobust.likelihood.sample import InnovationOutliers, Sample
from lmrobust.likelihood.weighted import Weighting
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import EXTREME
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.series import past_terms, with_past
from lmrobust.outliers.shapes import AO, IO, regressor_rows
from lmrobust.process.core import DeterministicError, InadmissibleError


class Rivals:
    """What the fit set aside stays aside, and what it learned of the innovations is held."""

    def __init__(self, record: Record) -> None:
        self.record, self.spec = record, record.spec
        self._ridges: dict[int, Ridge] = {}

    @cached_property
    def scaling(self) -> Scaling:
        return self.record.setup.scaling(self.record.fixed)

    @cached_property
    def likelihood(self) -> RestrictedLikelihood:
        record, scaling, spec = self.record, self.scaling, self.spec
        outliers, y = record.outliers or Outliers(), scaling.y.copy()
        y[outliers.of(AO)] = np.nan
        shifts, dropped, unit = outliers.only(outliers.in_regression), outliers.of(IO), scaling.unit
        rows, beta = scaling.regressors, scaling.scaled_beta(record.beta)
        if shifts.at.size:
            shapes = regressor_rows(shifts.at, shifts.kind, record.dynamics(y.size))
            rows, beta = np.vstack((rows, shapes)), np.append(beta, shifts.size / unit)
        sample = Sample(y, rows, rough_fill(y, spec.season))
        spec = replace(spec, sigma2=record.fixed.get("sigma2", 0) / unit**2 or None)
        if record.innovations.is_gaussian:
            if dropped.size:
                level = sample.filled - beta @ rows
                sizes = outliers.size[outliers.kind == IO] / unit
                effect = InnovationOutliers(record.process, level, dropped, sizes, False)
                sample = replace(sample, innovation_outliers=effect)
            return RestrictedLikelihood(sample, spec)
        series = fitted_series(replace(record, seeks_pattern=False))
        scale, distribution = record.innovations.weights(series.residuals, dropped)
        extreme = np.flatnonzero(np.abs(series.residuals) > EXTREME * scale)
        extreme = extreme[: extreme.size * distribution.has_heavy_tail]
        if extreme.size > 1 and (count := past_terms(y.size)):
            sample = replace(sample, regressors=np.vstack((rows, with_past(rows, count)[:count])))
            beta = np.pad(beta, (0, count))
        weighting = Weighting(beta, scale * series.sigma / unit, distribution, dropped, extreme)
        return RestrictedLikelihood(sample, spec, weighting)

    @cached_property
    def optima(self) -> Optima:
        return Optima(self.likelihood, self.record.theta)

    def ridge(self, slot: int) -> Ridge:
        if slot not in self._ridges:
            self._ridges[slot] = Ridge(self.optima, slot)
        return self._ridges[slot]

    def point_of(self, optimum: Optimum) -> Point:
        """The likelihood at its θ. The last step of a climb may have been left unchecked."""
        point = cast(Point, optimum.point)
        same = np.allclose(point.theta, optimum.theta, 0, 1e-12)
        return point if same else self.likelihood.at(optimum.theta)

    def log_likelihood(self, values: FloatArray) -> FloatArray:
        """In the data's units, from the criterion's `values`."""
        setup, likelihood = self.record.setup, self.likelihood
        seen = np.flatnonzero(~np.isnan(likelihood.sample.y))
        if self.record.outliers is not None:
            seen = np.setdiff1d(seen, self.record.outliers.of(IO))
        integrated = len(likelihood.sample_on(likelihood.top).regressors)
        seen = seen[likelihood.delta(likelihood.top).size - 1 :]
        jacobian = setup.transform.log_jacobian(setup.data.y[setup.span][seen])
        return jacobian - values - (seen.size - integrated) * np.log(self.scaling.unit)

    def _with_regression(self, covariance: Covariance) -> Covariance:
        to_beta, count = self.scaling.to_beta, len(self.likelihood.sample.regressors)
        to_beta = np.pad(to_beta, ((0, 0), (0, count - to_beta.shape[1])))
        rows = np.flatnonzero(rivals.visible_coefficients(self.likelihood, to_beta))
        if not rows.size:
            return covariance
        ridge = self.ridge(self.spec.free_lag_memories[0])
        factors = rivals.regression_factors(ridge, self.record.theta, to_beta[rows])
        standard_errors = np.sqrt(covariance.matrix.diagonal())
        # The mixture takes the place of the first-order allowance, where it asks for more.
        allowances, free = np.ones(len(to_beta)), to_beta.any(1)
        allowances[free] = np.resize(covariance.allowances, free.sum())
        standard_errors[rows] *= np.maximum(factors / allowances[rows], 1.0)
        return replace(covariance, matrix=rescaled(covariance.matrix, standard_errors))

    def _with_ranges(self, covariance: Covariance) -> Covariance:
        record, spec = self.record, self.spec
        if not (slots := rivals.ridge_slots(self.optima)):
            return covariance
        (shown, rows), standard_errors = record.theta_in_params, np.zeros(len(spec.names))
        standard_errors[shown] = np.sqrt(covariance.matrix.diagonal()[rows])
        if not rivals.may_have_rival(self.optima, standard_errors / covariance.inflation):
            return covariance
        ridges = [self.ridge(slot) for slot in slots]
        found = rivals.rival_ranges(ridges, record.theta, standard_errors, covariance.inflation)
        if np.isnan(found).all():
            return covariance
        ranges, farthest = np.full((len(found), record.params.size, 2), np.nan), record.params
        ranges[:, rows] = found[:, shown]
        farthest[rows] = self.farthest(covariance.inflation)[shown]
        return rivals.with_ranges(covariance, record.params, ranges, farthest)

    def farthest(self, inflation: float = 1.0) -> FloatArray:
        """The θ of most different memory that a test at 5% does not reject: an optimum, if any."""
        theta, slots, optima = self.record.theta, rivals.ridge_slots(self.optima), self.optima
        ridge = self.ridge(slots[0])
        points = [each for slot in slots for each in self.ridge(slot).points]
        points = [each for each in points if ridge.depth(each) < rivals.Z * inflation]
        others = {id(each) for each in optima.all if each is not optima.own}
        peaks = [each for each in points if id(each) in others]
        thetas = [each.theta for each in peaks or points or optima.all]
        return max(thetas, key=lambda each: np.abs(each - theta)[slots].max())

    def widened(self, covariance: Covariance) -> Covariance:
        """The default covariance of a likelihood's estimate, from the one that is local to it."""
        if not self.spec.free_lag_memories:
            return covariance
        with single_blas():
            if len(self.scaling.regressors) > 1 or np.ptp(self.scaling.regressors, axis=1).any():
                covariance = self._with_regression(covariance)
            if not self.spec.free_arma:
                return covariance
            covariance = self._with_ranges(covariance)
            return replace(covariance, notes=tuple(self._notes(covariance)))

    def described(self, theta: FloatArray) -> str:
        """Its memories, and the AR or MA term that differs most from the estimate's."""
        spec, own = self.spec, self.record.theta
        term = max(spec.free_arma, key=lambda slot: abs(theta[slot] - own[slot]))
        memories = " and ".join(f"{spec.names[i]} = {theta[i]:.2f}" for i in spec.free_lag_memories)
        return f"{memories} with {spec.names[term]} = {theta[term]:.3g}"

    def _notes(self, covariance: Covariance) -> Iterator[str]:
        if covariance.ranges.size and not np.isnan(covariance.ranges[rivals.USUAL]).all():
            yield (
                "The data cannot tell memory from the AR and MA terms: they do not reject the "
                f"rival {self.described(self.farthest(covariance.inflation))}. So the intervals "
                "are the profile likelihood's, and hold it. See optima and plot_profile(). To "
                "narrow them, drop a term (try select_order), fix the memory, or use more data."
            )

    @cached_property
    def heavier(self) -> FloatArray | None:
        """θ at an optimum of more weight than the estimate's."""
        with single_blas(), suppress(InadmissibleError, DeterministicError):
            if has_twins(self.spec) and (found := self.optima.heavier) is not None:
                return found.theta
        return None

    def warnings(self) -> tuple[str, ...]:
        if self.heavier is None:
            return ()
        return (
            f"A rival optimum has more weight than this estimate: {self.described(self.heavier)}. "
            "A root near the unit circle can stand in for a unit of memory. See optima, and try "
            'method="robust" or fewer terms.',
        )


def rivals_of(record: Record) -> Rivals:
    if "rivals" not in record.derived:
        record.derived["rivals"] = Rivals(record)
    return record.derived["rivals"]
