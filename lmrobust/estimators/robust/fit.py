"""The default fit: make the candidates, search from each, and take the best."""

from dataclasses import replace
from functools import partial

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.estimators.mle import mle
from lmrobust.estimators.robust.confirm import with_confirmed_shifts
from lmrobust.estimators.robust.estimate import estimate_of
from lmrobust.estimators.robust.small import small_outliers
from lmrobust.estimators.robust.start import candidates
from lmrobust.estimators.robust.step import step_in_theta
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.innovations.constant import NORMAL
from lmrobust.likelihood.maximum import ROUGH
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import MANY_OUTLIERS, Rule
from lmrobust.outliers.search import Search, best_search, race
from lmrobust.outliers.series import Series
from lmrobust.outliers.shifts import hidden_shifts
from lmrobust.outliers.steps import with_innovations
from lmrobust.process.core import DeterministicError

_MARGIN = 4.0  # of the criterion: a candidate that trails by less may win once it has its own θ


def _best(series: Series, spec: Specification, options: Options) -> Search:
    step = partial(step_in_theta, spec, options)
    starts = [Search(each) for each in candidates(series, spec, options)]
    leaders = [Search(each.candidate, step) for each in race(starts, _MARGIN)]
    if options.start is None and spec.free_frequencies and np.isfinite(leaders[0].candidate.value):
        # The first θ saw other outliers, so the cycles may have better places by now.
        leaders[0].advance(partial(step, everywhere=True))
    best = best_search(leaders)
    if np.isinf(best.candidate.value):
        return best
    for trial in hidden_shifts(best.candidate) if spec.free.size else ():
        shortfall = max(trial.value - best.candidate.value, ROUGH)
        if (moved := step(trial, shortfall)).distance > shortfall:
            other = with_innovations(moved.candidate, anew=True)
            best = best_search([best, Search(other, step)])
    if (confirmed := with_confirmed_shifts(best.candidate)) is not best.candidate:
        best = best_search([Search(confirmed, step)])
    return best


def _with_none_aside(sample: Sample, spec: Specification, options: Options) -> Estimate:
    warning = (
        "The values that would count as outliers are too many, or are all the variation there is. "
        "So none was set aside."
    )
    estimate = mle(sample, spec, options)
    return replace(estimate, outliers=Outliers(), innovations=NORMAL, warnings=(warning,))


def robust(sample: Sample, spec: Specification, options: Options) -> Estimate:
    """The outliers, innovations and parameters that minimise the criterion."""
    series = Series.of(sample, spec.season, options.rule)
    try:
        search = _best(series, spec, options)
        if np.isinf(search.candidate.value):
            return _with_none_aside(sample, spec, options)
        estimate = estimate_of(search.candidate, sample, spec, options)
    except DeterministicError:
        return _with_none_aside(sample, spec, options)
    share = search.candidate.whitened.additive.sum() / search.candidate.n
    many = (
        f"{share:.0%} of the values were set aside, and so many may be part of the series. Check "
        'outliers(), and compare with method="mle".'
    )
    peaks = (
        f"A peak comes back every {series.period} values. It is no outlier, but this model does "
        "not forecast it. Try SARFIMA, or seasonal dummies."
    )
    assert estimate.outliers is not None
    return replace(
        estimate,
        small_outliers=partial(small_outliers, search.candidate, estimate.outliers, spec, options),
        converged=estimate.converged and search.converged,
        notes=(peaks,) * bool(series.peaks.any() and series.period != spec.season),
        warnings=(many,) * bool(share > MANY_OUTLIERS),
    )


def soda(
    sample: Sample,
    spec: Specification,
    theta: FloatArray,
    rule: Rule = Options.rule,
) -> Estimate:
    """The same search at a θ that was found some other way."""
    held = spec.fixing(dict(enumerate(theta)))
    return replace(robust(sample, held, Options(rule=rule)), spec=spec)
