"""The table of nodes of a record. It follows from the record alone, so a loaded fit has it too."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.scenarios import is_real
from lmrobust.inference.mixtures import (
    StudentMixture,
    coefficient_mixtures,
    memory_limits,
    moments_at,
)
from lmrobust.inference.modes import DEEPEST, TOLERANCE
from lmrobust.inference.nodes import Nodes
from lmrobust.likelihood.filtered import FilteredPoint, Observation
from lmrobust.likelihood.restricted import Point, RestrictedLikelihood
from lmrobust.likelihood.sample import InnovationOutliers, Sample
from lmrobust.likelihood.weighted import Weighting
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import EXTREME
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.series import past_terms, with_past
from lmrobust.outliers.shapes import AO, IO, regressor_rows
from lmrobust.process.censoring import lags_in_mind
from lmrobust.process.core import DeterministicError, InadmissibleError
from lmrobust.process.seen import TYPICAL_SIZE, Seen, SmallOutliers


def _likelihood(record: Record) -> RestrictedLikelihood:
    """What the fit set aside stays aside, and what it learned of the innovations is held."""
    scaling, outliers = record.scaling, record.outliers or Outliers()
    y, unit = scaling.y.copy(), scaling.unit
    y[outliers.of(AO)] = np.nan
    shifts, dropped = outliers.only(outliers.in_regression), outliers.of(IO)
    rows, beta = scaling.regressors, scaling.scaled_beta(record.beta)
    if shifts.at.size:
        shapes = regressor_rows(shifts.at, shifts.kind, record.dynamics(y.size))
        rows, beta = np.vstack((rows, shapes)), np.append(beta, shifts.size / unit)
    sample = Sample(y, rows, rough_fill(y, record.spec.season))
    spec = replace(record.spec, sigma2=record.fixed.get("sigma2", 0) / unit**2 or None)
    if (values := (series := fitted_series(record)).censored) is not None:
        offsets = (values.values - values.fillings) * series.sigma / unit
        filled = np.where(values.unseen, beta @ rows + values.values * series.sigma / unit, y)
        filled -= offsets
        sample = Sample(np.where(values.unseen, np.nan, filled), rows, filled)
        offsets[values.unseen] = np.nan
        seen = Seen.of(offsets, values.sides, dropped, lags_in_mind(record.process))
        return RestrictedLikelihood(
            sample, spec, None, Observation(seen, series.sigma / unit), start=beta
        )
    if record.innovations.is_gaussian:
        if dropped.size:
            level, sizes = sample.filled - beta @ rows, outliers.size[outliers.kind == IO] / unit
            effect = InnovationOutliers(record.process, level, dropped, sizes)
            sample = replace(sample, innovation_outliers=effect)
        return RestrictedLikelihood(sample, spec, start=beta if record.small_outliers else None)
    scale, distribution, weighs_beta = record.innovations.weights(series.residuals, dropped)
    extreme = np.flatnonzero(np.abs(series.residuals) > EXTREME * scale)
    extreme = extreme[: extreme.size * distribution.has_heavy_tail]
    if extreme.size > 1 and (count := past_terms(y.size)):
        sample = replace(sample, regressors=np.vstack((rows, with_past(rows, count)[:count])))
        beta = np.pad(beta, (0, count))
    scale, variance = scale * series.sigma / unit, record.process.one_step_variance
    weighting = Weighting(beta, scale, distribution, dropped, extreme, weighs_beta, variance)
    return RestrictedLikelihood(sample, spec, weighting)


def _has_sandwich(record: Record) -> bool:
    """A censored series gets no weights from the innovations that were learned."""
    is_censored = record.setup.data.censored is not None
    return record.cov_type == "robust" or is_censored and not record.innovations.is_gaussian


def _with_small_outliers(record: Record, plain: RestrictedLikelihood) -> Nodes:
    """Where the criterion rejects neither model, their tops lie as far apart as it has them."""
    small, outliers, scaling = record.small_outliers, record.outliers, record.scaling
    assert small is not None and outliers is not None
    sample, named = plain.sample, outliers.near_critical
    offsets = np.where(np.isnan(sample.y), np.nan, scaling.y - sample.filled)
    offsets[named] = (scaling.y - sample.filled)[named]
    real, sides = np.flatnonzero(is_real(fitted_series(record))), record.setup.data.sides
    sides = sides[record.setup.span]
    seen = Seen.with_small_outliers(record.process, offsets, sides, outliers.of(IO), real)
    residuals = fitted_series(record).ordinary_residuals * np.sqrt(record.sigma2) / scaling.unit
    sigma = np.nanmedian(np.abs(residuals)) / TYPICAL_SIZE
    observation = Observation(seen, sigma, SmallOutliers(*small[:3]), named)
    top = replace(plain, observation=observation).minimise(record.theta, TOLERANCE)
    assert isinstance(top.point, FilteredPoint)
    observation = replace(observation, sigma=top.point.run.sigma, small=top.point.run.small)
    if small.excess < -DEEPEST:
        return Nodes(replace(plain, observation=observation), top.theta)
    other = plain.minimise(record.theta, TOLERANCE)
    observation = replace(observation, penalty=other.value + small.excess - top.value)
    first, second = (top, other) if small.excess < 0 else (other, top)
    both = replace(plain, observation=observation, rival=plain)
    return Nodes(both, first.theta, _has_sandwich(record), (second.theta,))


def nodes_of(record: Record) -> Nodes:
    """Of the values that were fitted."""
    fitted = record.as_fitted
    if "nodes" not in fitted.derived:
        start = fitted.searched
        likelihood = _likelihood(start)
        fitted.derived["nodes"] = (
            _with_small_outliers(start, likelihood)
            if start.small_outliers
            else Nodes(likelihood, start.theta, _has_sandwich(fitted))
        )
    return cast(Nodes, fitted.derived["nodes"])


def usable_nodes(record: Record) -> Nodes | None:
    """None if the restricted likelihood has no mode, as when its differences leave no noise."""
    with single_blas(), suppress(InadmissibleError, DeterministicError):
        return nodes if (nodes := nodes_of(record)).modes else None
    return None


def point_at_estimate(record: Record) -> Point | None:
    """None if the likelihood does not reach so far."""
    with suppress(InadmissibleError):
        return nodes_of(record).at(record.theta)
    return None


def heavier_mode(record: Record) -> FloatArray | None:
    """θ at the heaviest mode, if memory and ARMA terms gave another than the search ended at."""
    spec = record.spec
    nodes = (
        usable_nodes(record)
        if spec.free_arma and (record.pilot or spec.free_lag_memories)
        else None
    )
    return None if nodes is None or nodes.top is nodes.own else nodes.top.theta


def log_likelihood(record: Record, values: FloatArray) -> FloatArray:
    """In the data's units, from the criterion's `values`."""
    record, likelihood = record.as_fitted, nodes_of(record).likelihood
    seen, setup = np.flatnonzero(~np.isnan(likelihood.sample.y)), record.setup
    seen = np.setdiff1d(seen, (record.outliers or Outliers()).of(IO))
    integrated = len(likelihood.sample_on(likelihood.top).regressors)
    seen = seen[likelihood.delta(likelihood.top).size - 1 :]
    count = np.count_nonzero(setup.data.sides[setup.span][seen] == 0) - integrated
    return setup.log_slopes(seen).sum() - values - count * np.log(record.scaling.unit)


def beta_rows(record: Record) -> FloatArray:
    """From the coefficients of the likelihood's regressors to β, less its offset."""
    to_beta, count = record.scaling.to_beta, len(nodes_of(record).likelihood.sample.regressors)
    return np.pad(to_beta, ((0, 0), (0, count - to_beta.shape[1])))


def beta_at_estimate(record: Record) -> tuple[FloatArray, FloatArray]:
    """The likelihood's own means and variances at the record's θ. NaN where it has none."""
    likelihood, rows = nodes_of(record).likelihood, beta_rows(record)
    if (point := point_at_estimate(record)) is None:
        return np.full(len(rows), np.nan), np.full(len(rows), np.nan)
    means, variances = moments_at(likelihood, point.conditional, rows)
    known = point.likelihood.basis.zero < memory_limits(likelihood, rows)
    return np.where(known, means + record.scaling.offset, np.nan), np.where(
        known, variances, np.nan
    )


def beta_mixtures(record: Record, ratios: FloatArray) -> dict[int, StudentMixture]:
    """By their place in β. The method's own estimate and variance `ratios` set each one's level."""
    record = record.as_fitted
    free = np.flatnonzero(record.scaling.to_beta.any(1) & ~record.unidentified)
    if "mixtures" not in record.derived:
        record.derived["mixtures"] = found = {}
        if free.size and (nodes := usable_nodes(record)):
            means, variances = beta_at_estimate(record)
            shifts = record.scaling.offset + np.nan_to_num(record.beta - means)
            share = nodes.own_share(point_at_estimate(record))
            for j, mixture in zip(
                free.tolist(), coefficient_mixtures(nodes, beta_rows(record)[free])
            ):
                if mixture is not None:
                    factor = np.sqrt(ratios[j]) if ratios.size else 1.0
                    mixture = mixture.moved(shifts[j], factor)
                    own = record.beta[j], factor * np.sqrt(variances[j])
                    found[j] = mixture.with_part(share * (variances[j] > 0), *own)
    return cast(dict[int, StudentMixture], record.derived["mixtures"])
