"""One run of an estimator: from the data's units to its own, and back to a record."""

from dataclasses import replace
from functools import partial
from typing import Any

from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from lmrobust._kernels.threads import single_blas
from lmrobust.data.checks import warn
from lmrobust.estimators.methods import Method, run
from lmrobust.forecasting.record import Lazy, Record
from lmrobust.forecasting.setup import Setup
from lmrobust.inference.estimate import Intervals, Options
from lmrobust.likelihood.optimiser import counting_effort
from lmrobust.likelihood.specification import Specification
from lmrobust.models.covariance import with_final_covariance
from lmrobust.models.heaviest_mode import at_heaviest_mode
from lmrobust.models.parameters import named_values, shape_values
from lmrobust.models.volatility import with_variance
from lmrobust.outliers.shapes import KINDS
from lmrobust.results.notes import bound_warnings, mode_warnings, warn_of_the_end

NOT_CONVERGED = "The search did not converge. Try a smaller model, or a larger maxiter."


def _intervals(method: Method, spec: Specification, options: Options) -> Intervals:
    """Without memory, an inexact method's own standard errors leave nothing out."""
    is_default = options.cov_type in ("default", "robust")
    return method.intervals if is_default and (method.is_exact or spec.free_memories) else "wald"


def estimated_record(
    setup: Setup, fixed: dict[str, float], method: Method, options: Options, given: dict[str, Any]
) -> Record:
    """`given` holds the arguments of `fit` that the `options` were read from."""
    spec = replace(setup.spec, noise=setup.spec.noise or method.noise)
    spec = spec.fixing(shape_values(fixed, spec))
    options = replace(options, innovations=setup.innovations)
    if "start_params" in given:
        values = named_values(given["start_params"], setup.possible_names) | fixed
        options = replace(options, start=spec.fixing(shape_values(values, spec)).blank())
    scaling = setup.scaling(fixed)
    if "sigma2" in fixed:
        spec = replace(spec, sigma2=fixed["sigma2"] / scaling.unit**2)
    joint, intervals = method.is_exact, _intervals(method, spec, options)
    if setup.variance is not None:
        if spec.noise or options.cov_type == "bootstrap":
            raise ValueError(
                "A stated volatility or distribution takes neither a noise floor nor the "
                'bootstrap. Use the method "robust" or "mle", and leave noise and cov_type out.'
            )
        if not joint and options.cov_type == "default":
            options = replace(options, cov_type="robust")
    with counting_effort() as effort:
        estimate = run(method, scaling.sample, spec, options)
    if "types" in given:
        given = given | {"types": [KINDS[kind] for kind in options.rule.kinds]}
    theta, sigma2 = estimate.theta, fixed.get("sigma2", estimate.sigma2 * scaling.unit**2)
    record = Record(
        setup,
        spec,
        scaling.beta(estimate),
        theta,
        sigma2,
        Lazy(partial(scaling.covariance, estimate.covariance, spec, theta, sigma2)),
        method.name,
        {key: value for key, value in given.items() if key not in ("start_params", "rng")},
        fixed,
        estimate.converged,
        scaling.outliers(estimate),
        estimate.innovations or setup.innovations.after_fit(None),
        estimate.settings,
        effort=effort,
        criterion=scaling.criterion(estimate) if joint else None,
        seeks_pattern=method.is_spectral and bool(spec.seasonal_slots) and setup.variance is None,
        intervals=intervals,
    )
    warnings = estimate.warnings
    if setup.variance is not None:
        with counting_effort() as effort:
            record, more = with_variance(record, scaling, estimate, joint, options.maxiter)
        record, warnings = replace(record, effort=effort), warnings + more
    elif method.is_restricted:
        with counting_effort(effort):
            with single_blas():
                record = replace(record, small_outliers=estimate.small_outliers())
            record = at_heaviest_mode(record, options.start is None, options.cov_type)
    if method.intervals != "mixture" and not method.is_restricted:
        warnings += mode_warnings(record)
    for warning in (*warnings, *bound_warnings(record, spec.free)):
        warn(warning, EstimationWarning)
    if not record.converged:
        warn(NOT_CONVERGED, ConvergenceWarning)
    data_notes = () if estimate.outliers is None else (*estimate.warnings, *estimate.notes)
    notes = *[NOT_CONVERGED] * (not record.converged), *warnings, *estimate.notes
    notes = tuple(note for note in notes if note not in data_notes)
    record = with_final_covariance(record, notes=notes, data_notes=data_notes)
    warn_of_the_end(record)
    return record
