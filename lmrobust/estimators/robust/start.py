"""The candidates that the default fit starts from."""

from dataclasses import replace

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.estimators.robust.step import step_in_theta
from lmrobust.inference.estimate import Options
from lmrobust.likelihood.maximum import ROUGH, best_of, common_values
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.starts import start_points
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.rule import EXTREME
from lmrobust.outliers.screen import lone_spikes, rough_fill, suspects
from lmrobust.outliers.search import MOST_ROUNDS, Search, best_search
from lmrobust.outliers.series import Series, WhitenedSeries, past_terms, with_past
from lmrobust.outliers.steps import as_learned, as_normal, first_candidate, rescaled, swept

_MANY_GAPS = 0.1  # of the values: so many smooth fillings would pass for memory
_ON_EACH_SIDE = 0.2  # of the suspects: a skewed series has fewer on its short side
_FAR = 2.0  # standard deviations, which a strongly skewed series does not reach on its short side
_ENOUGH = 15  # suspects: of so many bad values, four fifths are on one side in under 4% of series


def _first_theta(sample: Sample, spec: Specification, exact: bool) -> FloatArray:
    """By Whittle's likelihood, or by the `exact` one."""
    starts = start_points(sample, spec)
    # Whittle's likelihood is blind to a fixed seasonal pattern, whose peaks are not outliers.
    if exact or spec.has_seasonal_poles:
        return best_of(sample, spec, starts, Options.maxiter, ROUGH).theta
    if len({spec.differences(theta) for theta in starts}) > 1:
        return starts[int(common_values(sample, spec, starts).argmin())]
    return starts[0]


def _start(
    series: Series,
    spec: Specification,
    options: Options,
    aside: BoolArray,
    exact: bool = False,
    past: int = 0,
) -> Candidate:
    theta = spec.blank() if options.start is None else options.start
    if options.start is None and spec.free.size:
        exact |= bool(np.isnan(series.y).mean() > _MANY_GAPS)
        y = np.where(aside, np.nan, series.y)
        sample = Sample(y, with_past(series.regressors, past), rough_fill(y, spec.season))
        theta = _first_theta(sample, spec, exact)
    return first_candidate(WhitenedSeries(series, spec.process(theta), aside, past=past), theta)


def _sharpened(start: Candidate, spec: Specification, options: Options) -> Candidate:
    """After an extreme innovation, the least error in θ leaves large residuals. So close in."""
    for _ in range(MOST_ROUNDS if start.whitened.extreme.size else 0):
        step = step_in_theta(spec, options, start)
        start = rescaled(step.candidate)
        if step.distance < 1:
            break
    return start


def _is_one_sided(above: int, below: int, fewest: int = 0) -> bool:
    total = above + below
    return total >= fewest and min(above, below) <= max(_ON_EACH_SIDE * total, 1)


def _are_two_sided(start: Candidate, learned: Candidate, season: int) -> bool:
    """The suspects, and those far out for their time: a volatile stretch has some on each side."""
    y, aside = start.series.y, start.whitened.additive
    above = (y > rough_fill(np.where(aside, np.nan, y), season))[aside]
    z = (start.residuals / learned.scale / learned.spread)[aside]
    far = (z > _FAR).sum(), (z < -_FAR).sum()
    return not (_is_one_sided(above.sum(), (~above).sum()) or _is_one_sided(*far, _ENOUGH))


def candidates(series: Series, spec: Specification, options: Options) -> list[Candidate]:
    """Two starts with learned innovations, and the first with normal ones too.

    In the first, the suspects are set aside, or they would mask each other. In the second only the
    lone spikes are, since a real innovation that is set aside leaves an impulse response that no θ
    can explain. A tied series has only the second: without its suspects it may be constant.
    """
    doubtful = series.allowed(suspects(series.y, series.regressors, series.season))
    spikes = lone_spikes(series.y, doubtful, series.season, series.ties)
    fitted = as_normal if options.rule.classical else as_learned
    if series.ties.present:
        return [fitted(_start(series, spec, options, spikes))]

    first = _start(series, spec, options, doubtful)
    learned = fitted(first)
    if learned.has_fences:
        # Its fences have restored the suspects. But bad values on both sides can pass for a skew.
        if not _are_two_sided(first, learned, spec.season):
            return [learned]
        cleaned = best_search([Search(as_normal(first))]).candidate
        again = as_learned(replace(cleaned, learns=True))
        return [learned, again if again.whitened.additive.any() else cleaned]
    extreme = bool((np.abs(first.residuals) > EXTREME * first.scale)[~spikes].any())
    if learned.innovations.is_gaussian and not extreme:
        learned = swept(learned)
        if not (learned.whitened.additive & ~spikes).any():
            return [learned]
        second = first_candidate(replace(first.whitened, additive=spikes), first.theta)
        return [learned, fitted(second)]

    # One huge value can mislead Whittle's likelihood, but in a skewed series such values abound.
    symmetric = learned.innovations.is_symmetric
    second = _start(series, spec, options, spikes, extreme and symmetric)
    second = _sharpened(second, spec, options) if symmetric else second
    found = [learned, as_normal(first), fitted(second)]
    # A series with several extreme innovations may open in the impulse response of another.
    # That response can pass for a skew, but only where the suspects are kept.
    has_several = second.whitened.extreme.size > 1 and (symmetric or not found[-1].has_fences)
    if has_several and past_terms(second.n) and not options.rule.classical:
        third = _start(series, spec, options, spikes, True, past_terms(second.n))
        found.append(as_learned(_sharpened(third, spec, options)))
    return found
