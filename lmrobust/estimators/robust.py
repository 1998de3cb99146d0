"""The default fit: outliers are set aside, as judged by the series' own scale and tail."""

from dataclasses import replace
from functools import partial

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.estimators.robust_learned import fit_learned
from lmrobust.estimators.robust_normal import fit_normal, with_none_aside
from lmrobust.estimators.robust_shifts import shifts_beside_a_drift, shifts_taken_for_memory
from lmrobust.estimators.robust_start import first_marks, limits_of, own_account, stepped
from lmrobust.fitting.estimate import Estimate, Options
from lmrobust.fitting.likelihood import DeterministicError
from lmrobust.fitting.sample import Sample
from lmrobust.fitting.specification import Specification
from lmrobust.outliers.limits import Limits
from lmrobust.outliers.marks import UNMARKED, mask
from lmrobust.outliers.rule import MUCH, Rule
from lmrobust.outliers.shapes import AO, LS


def _fit(sample: Sample, spec: Specification, options: Options, limits: Limits) -> Estimate:
    marks = first_marks(stepped(sample, limits), spec.season)
    marks[limits.patterned(marks == AO)] = UNMARKED
    marks[list(limits.first_shifts)] = UNMARKED
    search, theta, suspects = own_account(sample, spec, options, limits, marks == AO)
    marks = np.where(suspects, AO, UNMARKED)
    marks[list(limits.first_shifts)] = LS
    if search is not None:
        estimate, is_normal = fit_learned(search, spec, options, theta)
        if not is_normal:
            return estimate
        assert estimate.outliers is not None
        marks, theta = estimate.outliers.marks(sample.n), estimate.theta
    marks[~np.isin(marks, options.rule.kinds)] = UNMARKED
    return fit_normal(sample, spec, options, limits, marks, theta)


def _with_shifts_revised(
    sample: Sample, spec: Specification, options: Options, limits: Limits
) -> Estimate:
    estimate = _fit(sample, spec, options, limits)
    if (times := shifts_taken_for_memory(estimate, options)) is not None:
        limits = replace(limits, first_shifts=tuple(times.tolist()))
        estimate = _fit(sample, spec, options, limits)
    refit = partial(_fit, spec=spec, options=options, limits=limits)
    if (times := shifts_beside_a_drift(sample, estimate, options, refit)) is None:
        return estimate
    kept = tuple(time for time in limits.first_shifts if time in times)
    limits = replace(limits, shift_times=mask(times, sample.n), first_shifts=kept)
    note = 'The series has a steady trend, not a run of level shifts. Try trend="ct".'
    return replace(_fit(sample, spec, options, limits), notes=(note,))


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
        estimate = _with_shifts_revised(sample, spec, options, limits)
    except DeterministicError:
        return with_none_aside(sample, spec, options)
    notes = list(estimate.notes)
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
