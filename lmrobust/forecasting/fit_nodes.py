"""The table of nodes of a record. It follows from the record alone, so a loaded fit has it too."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.record import Record
from lmrobust.inference.mixtures import (
    StudentMixture,
    coefficient_mixtures,
    memory_limits,
    moments_at,
)
from lmrobust.inference.nodes import Nodes
from lmrobust.likelihood.restricted import Point, RestrictedLikelihood
from lmrobust.likelihood.sample import InnovationOutliers, Sample
from lmrobust.likelihood.weighted import Weighting
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import EXTREME
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.series import past_terms, with_past
from lmrobust.outliers.shapes import AO, IO, regressor_rows
from lmrobust.process.core import DeterministicError, InadmissibleError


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
    if record.innovations.is_gaussian:
        if dropped.size:
            level, sizes = sample.filled - beta @ rows, outliers.size[outliers.kind == IO] / unit
            effect = InnovationOutliers(record.process, level, dropped, sizes)
            sample = replace(sample, innovation_outliers=effect)
        return RestrictedLikelihood(sample, spec)
    series = fitted_series(record)
    scale, distribution, weighs_beta = record.innovations.weights(series.residuals, dropped)
    extreme = np.flatnonzero(np.abs(series.residuals) > EXTREME * scale)
    extreme = extreme[: extreme.size * distribution.has_heavy_tail]
    if extreme.size > 1 and (count := past_terms(y.size)):
        sample = replace(sample, regressors=np.vstack((rows, with_past(rows, count)[:count])))
        beta = np.pad(beta, (0, count))
    scale, variance = scale * series.sigma / unit, record.process.one_step_variance
    weighting = Weighting(beta, scale, distribution, dropped, extreme, weighs_beta, variance)
    return RestrictedLikelihood(sample, spec, weighting)


def nodes_of(record: Record) -> Nodes:
    """Of the values that were fitted."""
    fitted = record.as_fitted
    if "nodes" not in fitted.derived:
        start, has_sandwich = fitted.searched, fitted.cov_type == "robust"
        fitted.derived["nodes"] = Nodes(_likelihood(start), start.theta, has_sandwich)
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
    jacobian = setup.transform.log_jacobian(setup.data.y[setup.span][seen])
    return jacobian - values - (seen.size - integrated) * np.log(record.scaling.unit)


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
