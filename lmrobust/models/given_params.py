"""Results at parameters that were not estimated from the model's own data."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.estimators.l1 import l1_covariance
from lmrobust.estimators.methods import final_covariance
from lmrobust.estimators.mle import mle
from lmrobust.estimators.robust import set_aside
from lmrobust.fitting.estimate import Covariance, Estimate, Options
from lmrobust.fitting.setup import Setup
from lmrobust.fitting.specification import NOISE, Specification
from lmrobust.models.parameters import named_values, shape_values
from lmrobust.models.volatility import at_stated_values
from lmrobust.outliers.shapes import IO
from lmrobust.results.record import Lazy, Record
from lmrobust.uncertainty.information import likelihood_covariance

METHOD = "filter"


def record_at(setup: Setup, fixed: dict[str, float], params: Any) -> Record:
    values = fixed | named_values(params, [*setup.param_names, NOISE])
    spec = replace(setup.spec, noise=NOISE in values)
    known = {*values, *(spec.names[slot] for slot in spec.fixed)}
    if lacking := [name for name in setup.param_names if name not in known]:
        raise ValueError(f"params lacks {lacking}. Give a value for each of {setup.param_names}.")
    theta = spec.fixing(shape_values(values, spec)).blank()
    spec, beta = (
        spec.fixing(shape_values(fixed, spec)),
        setup.beta(values),
    )
    residuals, fixed = spec.law.residuals, dict(fixed)
    # Under a stated volatility σ is only a unit, which the size of the changes can give.
    unit = values.get("sigma2") or float(
        np.mean(np.diff(setup.values[~np.isnan(setup.values)]) ** 2)
    )
    stated = spec, beta, theta, unit
    covariance = Lazy(partial(_covariance, setup, fixed, residuals, *stated))
    record = Record(
        setup, *stated, covariance, METHOD, fixed=fixed, residuals=residuals, estimated=False
    )
    return record if setup.variance is None else at_stated_values(record, values)


def _covariance(
    setup: Setup,
    fixed: dict[str, float],
    residuals: str | None,
    spec: Specification,
    beta: FloatArray,
    theta: FloatArray,
    sigma2: float,
) -> Covariance:
    scaling = setup.scaling(fixed)
    sample, beta = scaling.sample, scaling.scaled_beta(beta)
    if residuals:
        own = partial(l1_covariance, sample, spec, theta, beta, residuals, "default")
    else:
        own = partial(likelihood_covariance, sample, spec, theta, "default", False)
    estimate = Estimate(spec, theta, beta, sigma2 / scaling.unit**2, sample, own)
    scaled = partial(final_covariance, estimate, mle, sample, Options())
    return scaling.covariance(scaled, spec, theta, sigma2)


def carried_over(setup: Setup, record: Record) -> Record:
    """An earlier fit's record for this model's data. A robust one seeks its outliers and learns its
    shocks anew.
    """
    note = "The parameters and their standard errors were estimated on other data."
    record = replace(record, setup=setup, notes=tuple(dict.fromkeys((*record.notes, note))))
    if record.outliers is None:
        return record
    scaling = setup.scaling(dict(zip(setup.regressor_names, record.beta)))
    with single_blas():
        estimate = set_aside(scaling.sample, record.spec, record.theta, record.rule)
    unit = np.sqrt(record.sigma2 / estimate.sigma2) / scaling.unit
    shocks = estimate.shocks and estimate.shocks.in_units_of(unit)
    outliers = scaling.outliers(estimate)
    if outliers is not None and record.stated is not None:
        outliers, shocks = outliers.only(outliers.kind != IO), None
    return replace(record, outliers=outliers, shocks=shocks, first_format=False)
