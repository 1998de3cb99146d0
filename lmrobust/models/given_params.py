"""Results at parameters that were not estimated from the model's own data."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.estimators.censored import CensoredFit
from lmrobust.estimators.l1 import l1_covariance
from lmrobust.estimators.methods import final_covariance
from lmrobust.estimators.mle import mle
from lmrobust.estimators.robust.fit import soda
from lmrobust.forecasting.conditional_series import completed, fitted_series
from lmrobust.forecasting.filter import filtered
from lmrobust.forecasting.record import History, Lazy, Record
from lmrobust.forecasting.setup import Setup
from lmrobust.inference.estimate import Covariance, Estimate, Options
from lmrobust.inference.information import likelihood_covariance
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.specification import NOISE, Specification
from lmrobust.models.covariance import with_final_covariance
from lmrobust.models.parameters import named_values, shape_values
from lmrobust.models.volatility import at_stated_values
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.shapes import IO
from lmrobust.results.notes import warn_of_the_end

METHOD = "filter"


def record_at(setup: Setup, fixed: dict[str, float], params: Any) -> Record:
    values = fixed | named_values(params, setup.possible_names)
    spec = replace(setup.spec, noise=setup.spec.noise or NOISE in values)
    known = {*values, *(spec.names[slot] for slot in spec.fixed)}
    if lacking := [name for name in setup.param_names if name not in known]:
        raise ValueError(f"params lacks {lacking}. Give a value for each of {setup.param_names}.")
    theta = spec.fixing(shape_values(values, spec)).blank()
    spec, beta = (
        spec.fixing(shape_values(fixed, spec)),
        setup.beta(values),
    )
    residuals, fixed = setup.innovations.recursion, dict(fixed)
    # Under a stated volatility σ is only a unit, which the size of the changes can give.
    unit = values.get("sigma2") or float(
        np.mean(np.diff(setup.values[~np.isnan(setup.values)]) ** 2)
    )
    stated = spec, beta, theta, unit
    covariance = Lazy(partial(_covariance, setup, fixed, residuals, *stated))
    record = Record(
        setup,
        *stated,
        covariance,
        METHOD,
        fixed=fixed,
        innovations=setup.innovations,
        estimated=False,
    )
    return with_final_covariance(
        record if setup.variance is None else at_stated_values(record, values)
    )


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
    if sample.sides is not None:
        own = CensoredFit(
            sample, spec, theta, beta, sigma2**0.5 / scaling.unit, Outliers()
        ).covariance
    elif residuals:
        options = Options(residuals=residuals, innovations=setup.innovations)
        own = partial(l1_covariance, sample, spec, theta, beta, options)
    else:
        own = partial(likelihood_covariance, evaluate(sample, spec, theta), "default")
    estimate = Estimate(spec, theta, beta, sigma2 / scaling.unit**2, sample, own)
    scaled = partial(final_covariance, estimate, mle, sample, Options())
    return scaling.covariance(scaled, spec, theta, sigma2)


def _with_note(record: Record) -> tuple[str, ...]:
    note = "The parameters and their standard errors were estimated on other data."
    return tuple(dict.fromkeys((*record.notes, note)))


def continued(setup: Setup, record: Record, kept: list[int], skip: int) -> Record:
    """The record for data that begin with its own. The values at the positions `kept` are real."""
    options = record.options | {"keep": kept} if kept else record.options
    history = record.history or History(record)
    changes: dict[str, Any] = {"options": options, "notes": _with_note(record), "skip": skip}
    record = filtered(replace(record, history=history, criterion=None, **changes), setup)
    warn_of_the_end(record)
    return record


def carried_over(setup: Setup, record: Record) -> Record:
    """An earlier fit's record for this model's data.

    On other numbers, a robust one seeks its outliers and learns its innovations anew. On the same
    ones it keeps them: a search from a new start might end elsewhere.
    """
    new, old = setup.data, record.setup.data
    same = np.array_equal(new.y, old.y, equal_nan=True) and np.array_equal(new.exog, old.exog)
    same = same and setup.period == record.setup.period and np.array_equal(new.sides, old.sides)
    earlier, record = (
        record,
        replace(record, setup=setup, notes=_with_note(record), criterion=None, skip=0),
    )
    if not same:
        options = {key: value for key, value in record.options.items() if key != "keep"}
        record = replace(record, options=options, history=None, intervals="wald", pilot=None)
    if record.outliers is None or same:
        return record
    whole = completed(replace(record, outliers=None, seeks_pattern=False)).setup
    scaling = whole.scaling(dict(zip(setup.regressor_names, record.beta)))
    with single_blas():
        theta = fitted_series(earlier).outlier_theta
        estimate = soda(scaling.sample, record.spec, theta, record.rule)
    outliers, innovations = scaling.outliers(estimate), estimate.innovations
    assert outliers is not None and innovations is not None
    outliers = outliers.only(outliers.in_regression | (new.sides[setup.span][outliers.at] == 0))
    innovations = innovations.in_units_of(np.sqrt(record.sigma2 / estimate.sigma2) / scaling.unit)
    if record.innovations.recursion is not None:  # They were stated, or are those of `l1`.
        outliers, innovations = outliers.only(outliers.kind != IO), record.innovations
    found = replace(record, outliers=outliers, innovations=innovations)
    found = replace(found, data_notes=(*estimate.warnings, *estimate.notes))
    warn_of_the_end(found)
    return found
