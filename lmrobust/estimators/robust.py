"""The default fit: outliers are set aside, as judged by the series' own scale and tail."""

from dataclasses import replace

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.estimators.robust_learned import fit_learned
from lmrobust.estimators.robust_normal import fit_normal, with_none_aside
from lmrobust.estimators.robust_start import first_marks, limits_of, own_account
from lmrobust.fitting.estimate import Estimate, Options
from lmrobust.fitting.likelihood import DeterministicError, evaluate
from lmrobust.fitting.sample import Sample
from lmrobust.fitting.specification import Specification
from lmrobust.outliers.limits import Limits
from lmrobust.outliers.marks import UNMARKED, mask
from lmrobust.outliers.rule import MUCH, Rule
from lmrobust.outliers.shapes import AO, LS

# A drift's t ratio: beside the shifts, to be worth a fit of its own; and in that fit, to be taken.
_HINT_OF_DRIFT, _CLEAR_DRIFT = 1.5, 3.0


def _fit(sample: Sample, spec: Specification, options: Options, limits: Limits) -> Estimate:
    marks = first_marks(sample, spec.season)
    marks[limits.patterned(marks == AO)] = UNMARKED
    search, theta, suspects = own_account(sample, spec, options, limits, marks == AO)
    marks = np.where(suspects, AO, UNMARKED)
    if search is not None:
        estimate, is_normal = fit_learned(search, spec, options, theta)
        if not is_normal:
            return estimate
        assert estimate.outliers is not None
        marks, theta = estimate.outliers.marks(sample.n), estimate.theta
    marks[~np.isin(marks, options.rule.kinds)] = UNMARKED
    return fit_normal(sample, spec, options, limits, marks, theta)


def _with_drift(sample: Sample) -> Sample:
    line = np.linspace(-np.sqrt(3), np.sqrt(3), sample.n)
    return replace(sample, regressors=np.vstack((line, sample.regressors)))


def _t_ratios(sample: Sample, estimate: Estimate) -> FloatArray:
    """The size of each regressor's t ratio at the estimate's θ, and 0 if others stand in for it."""
    point = evaluate(sample, estimate.spec, estimate.theta)
    errors = np.sqrt(point.sigma2 * (point.gls.basis**2).sum(1))
    hidden = np.abs(point.gls.hidden).sum(1) > 1e-6
    return np.abs(point.fit.beta) / np.where(hidden, np.inf, errors)


def _shifts_beside_a_drift(
    sample: Sample, estimate: Estimate, options: Options, limits: Limits
) -> IntArray | None:
    """The shifts that remain with a linear trend in the model, if it clearly replaces some."""
    found = estimate.outliers
    if found is None or not found.of(LS).size:
        return None
    ratios = _t_ratios(_with_drift(estimate.cleaned), estimate)
    weakest = ratios[1 + len(sample.regressors) :].min()
    if ratios[0] < _HINT_OF_DRIFT or weakest > options.rule.threshold(1, sample.n, sample.n):
        return None
    drifting = _fit(_with_drift(sample), estimate.spec, options, limits)
    assert drifting.outliers is not None
    fewer = drifting.outliers.of(LS).size < found.of(LS).size
    if fewer and _t_ratios(drifting.cleaned, drifting)[0] > _CLEAR_DRIFT:
        return drifting.outliers.at[drifting.outliers.in_regression]
    return None


def _much(estimate: Estimate, sample: Sample) -> tuple[str, ...]:
    share = (estimate.cleaned.gaps.size - sample.gaps.size) / (sample.n - sample.gaps.size)
    doubt = (
        f"{share:.0%} of the values were set aside, and so many may be part of the series. Check "
        'outliers(), and compare with method="mle".'
    )
    return (doubt,) * (share > MUCH)


def robust(sample: Sample, spec: Specification, options: Options) -> Estimate:
    """The fit for normal shocks, or for the series' own if those explain it better."""
    limits = limits_of(sample, spec)
    try:
        estimate = _fit(sample, spec, options, limits)
    except DeterministicError:
        return with_none_aside(sample, spec, options)
    times = _shifts_beside_a_drift(sample, estimate, options, limits)
    notes = []
    if times is not None:
        estimate = _fit(sample, spec, options, replace(limits, shift_times=mask(times, sample.n)))
        notes.append('The series has a steady trend, not a run of level shifts. Try trend="ct".')
    if limits.peaks is not None and limits.period != spec.season:
        notes.append(
            f"A peak comes back every {limits.period} values. It is no outlier, but this model "
            "does not forecast it. Try SARFIMA, or seasonal dummies."
        )
    return replace(estimate, notes=tuple(notes), doubts=estimate.doubts + _much(estimate, sample))


def set_aside(
    sample: Sample, spec: Specification, theta: FloatArray, rule: Rule = Options.rule
) -> Estimate:
    """The outliers and shocks at a θ that was found some other way, and β and σ² without them."""
    estimate = robust(
        sample, spec.fixing(dict(enumerate(theta))), Options(rule=replace(rule, adaptive=True))
    )
    return replace(estimate, spec=spec)


def learned_at(
    sample: Sample, spec: Specification, theta: FloatArray, rule: Rule
) -> Estimate | None:
    """`set_aside` if the series has shocks of its own, and None if they are normal."""
    held, options = spec.fixing(dict(enumerate(theta))), Options(rule=replace(rule, adaptive=True))
    suspects = first_marks(sample, spec.season) == AO
    search = own_account(sample, held, options, limits_of(sample, spec), suspects).search
    if search is None:
        return None
    estimate, is_normal = fit_learned(search, held, options, theta)
    return None if is_normal else estimate
