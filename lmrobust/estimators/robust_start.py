"""Where a robust fit starts: the suspects, a θ that they have not moved, and the kind of shocks."""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.estimators.robust_shifts import with_outliers
from lmrobust.estimators.robust_step import weighted_step
from lmrobust.fitting.estimate import Options
from lmrobust.fitting.maximum import ROUGH, best_of, common_values
from lmrobust.fitting.sample import Sample
from lmrobust.fitting.specification import Specification
from lmrobust.fitting.starts import start_points
from lmrobust.outliers.limits import Limits, seasonal_peaks
from lmrobust.outliers.marks import UNMARKED
from lmrobust.outliers.own_search import OwnSearch
from lmrobust.outliers.reading import Reading
from lmrobust.outliers.rule import GIANT, MOST_OUTLIERS, Rule
from lmrobust.outliers.screen import lone_spikes, rough_fill, suspects
from lmrobust.outliers.shapes import AO, LS
from lmrobust.outliers.ties import Ties, find_ties
from lmrobust.process.core import Process
from lmrobust.process.regression import least_absolute

_FIRST_TURNS = 3  # of each account at the first θ, before they are compared
_ONE_SIDED = 0.5  # the mean sign of suspects of which three in four are on one side
_LEANING = 2.0  # standard errors of a normal sample's skewness
_MANY_GIANTS = 3  # so many are no rare events among normal shocks, but a tail
_LONG_ENOUGH = 100  # residuals, of which the regressors for an earlier shock take under a tenth
_DOMINANT = 0.25  # of the sum of squares: giants that hold less leave no wakes worth the work
_SHARP = 0.9  # θ is close enough once a step shrinks the residuals by less
_FEWEST = 8  # residuals from which a law can be learned


def stepped(sample: Sample, limits: Limits) -> Sample:
    """The sample with a regressor for each of the first shifts."""
    times = np.array(limits.first_shifts, int)
    return with_outliers(sample, times, LS, np.zeros(sample.n)) if times.size else sample


def first_marks(sample: Sample, season: int) -> IntArray:
    """AO at the suspects, but for those without which a season would have too few values."""
    suspect = suspects(sample.y, sample.regressors, season)
    phase = np.arange(sample.n) % season
    left = np.bincount(phase, ~suspect & ~np.isnan(sample.y), season)
    return np.where(suspect & (left[phase] > 1), AO, UNMARKED)


def first_theta(
    sample: Sample, spec: Specification, options: Options, aside: BoolArray, exact: bool
) -> FloatArray:
    """By Whittle's likelihood, or by the `exact` one, which a single huge shock cannot mislead."""
    if options.start is not None:
        return options.start
    if not spec.free.size:
        return spec.blank()
    y = np.where(aside, np.nan, sample.y)
    screened = Sample(y, sample.regressors, rough_fill(y, spec.season))
    starts = start_points(screened, spec)
    # Whittle's likelihood is blind to a fixed seasonal pattern, whose peaks are not outliers.
    if exact or spec.has_seasonal_poles:
        return best_of(screened, spec, starts, Options.maxiter, ROUGH).theta
    if len({spec.differences(theta) for theta in starts}) > 1:
        return starts[int(common_values(screened, spec, starts).argmin())]
    return starts[0]


def limits_of(sample: Sample, spec: Specification) -> Limits:
    peaks = None
    if sample.period > 1:
        seen = ~np.isnan(sample.y)
        beta = least_absolute(sample.regressors[:, seen], sample.y[seen])
        peaks = seasonal_peaks(sample.y - beta @ sample.regressors, sample.period)
    return Limits(spec.season, sample.period, peaks)


def _turns(search: OwnSearch, learn: Callable[[], None]) -> None:
    for _ in range(_FIRST_TURNS):
        before, aside = search.real, search.reading.aside
        search.sweep()
        if np.abs(search.real - before).sum() < 0.5 and (aside == search.reading.aside).all():
            break
        learn()


def _is_one_tail(start: OwnSearch) -> bool:
    """Whether the suspects are nearly all on one side, and the other values lean that way too.

    A normal law with many one-sided outliers can imitate any skewed law, so the likelihood cannot
    be left to decide. Errors on one side of a normal series leave the rest symmetric.
    """
    residuals, reading = start.residuals, start.reading
    rest = residuals[reading.used]
    sides = np.sign(residuals[reading.aside & reading.judged] - np.median(rest))
    lean = stats.skew(np.clip(rest, *np.quantile(rest, [0.01, 0.99]))) * np.sqrt(rest.size / 6)
    side = float(sides.mean()) if sides.size else float(np.sign(lean))
    return abs(side) > _ONE_SIDED and np.sign(side) * lean > _LEANING


def _normal_cost(start: OwnSearch) -> float:
    """The cost of normal shocks with outliers, sought from `start`. Infinite if they are absurd."""
    normal = copy(start)
    normal.odds = np.where(normal.reading.aside, np.inf, -np.inf)
    normal.learn_as_normal()
    _turns(normal, normal.learn_as_normal)
    count = normal.reading.aside.sum() + normal.rare.sum()
    if (
        count > MOST_OUTLIERS * normal.reading.judged.sum()
        or normal.reading.giants.size >= _MANY_GIANTS
    ):
        return np.inf
    # The mean and spread of the outliers' sizes are parameters too.
    return float(normal.cost() + np.log(1 + count))


def normal_is_better(own: OwnSearch) -> bool:
    """Whether normal shocks with outliers explain the series as well as those that were learned."""
    if own.shocks.is_normal or own.shocks.is_lopsided:
        return own.shocks.is_normal
    return _normal_cost(own) < own.account_cost()


def _start(
    sample: Sample,
    process: Process,
    aside: BoolArray,
    ties: Ties,
    rule: Rule,
    limits: Limits,
    leans: bool = False,
) -> OwnSearch | None:
    """None if nothing is left to learn from."""
    shifts = dict.fromkeys(limits.first_shifts, LS)
    reading = Reading(process, sample.y, sample.regressors, limits.season, aside, shifts)
    if reading.used.sum() < _FEWEST:
        return None
    search = OwnSearch(reading, ties, rule, limits, leans)
    return search if np.nanmax(np.abs(search.residuals)) > 1e-9 else None


def _first_cost(start: OwnSearch) -> float:
    trial = copy(start)
    trial.sweep()
    return trial.cost()


def _sharpened(
    start: OwnSearch, spec: Specification, theta: FloatArray
) -> tuple[OwnSearch, FloatArray]:
    """After a giant shock, the least error in θ leaves large residuals. So close in on it."""
    for _ in range(_FIRST_TURNS):
        before, theta = start.scale[0], weighted_step(start, spec, theta, Options.maxiter)[0].theta
        start = OwnSearch(start.reading, start.ties, start.rule, start.limits)
        if start.scale[0] > _SHARP * before:
            break
    return start, theta


def _giants_dominate(start: OwnSearch) -> bool:
    squares = np.nan_to_num(start.residuals) ** 2 * start.reading.used
    return bool(squares[start.reading.giants].sum() > _DOMINANT * squares.sum())


def _among_giants(
    start: OwnSearch, spec: Specification, theta: FloatArray
) -> tuple[OwnSearch, FloatArray]:
    """A series with giant shocks may open in the wake of one, which would pass for memory."""
    reading = start.reading
    plain = _sharpened(start, spec, theta)
    if reading.giants.size < _MANY_GIANTS - 1 or reading.used.sum() < _LONG_ENOUGH:
        return plain
    other = OwnSearch(reading.with_past(), start.ties, start.rule, start.limits)
    other, theta = _sharpened(other, spec, theta)
    price = other.reading.past * np.log(reading.y.size) / 2
    return (other, theta) if other.cost() + price < plain[0].cost() else plain


class Start(NamedTuple):
    """`search` is None if normal shocks explain the series as well as its own."""

    search: OwnSearch | None
    theta: FloatArray
    suspects: BoolArray


def own_account(
    sample: Sample, spec: Specification, options: Options, limits: Limits, suspects: BoolArray
) -> Start:
    """Whether the series has shocks of its own, and where a fit should start.

    There are two starts. In one the `suspects` are errors. In the other they are real shocks, but
    for the lone spikes: a shock that is set aside leaves a wake that no θ can explain.
    """
    ties, rule = find_ties(sample.y), options.rule
    spikes = partial(lone_spikes, sample.y, suspects, limits.season, ties)
    # Without its suspects a tied series may be constant, so it has only the second start.
    aside = spikes() if ties.present else suspects
    theta = first_theta(stepped(sample, limits), spec, options, aside, False)
    start = _start(sample, spec.process(theta), aside, ties, rule, limits)
    if start is None:
        return Start(None, theta, suspects)
    one_tail, own = ties.present or _is_one_tail(start), copy(start)
    first, first_at = start, theta
    if not one_tail:
        own.learn()
        if own.shocks.is_normal:
            return Start(None, theta, suspects)
    if not ties.present:
        aside = spikes()
        huge = np.abs(start.residuals[suspects & ~aside]) > GIANT * start.scale[0]
        exact = not one_tail and bool(huge.any())
        other_theta = first_theta(stepped(sample, limits), spec, options, aside, exact)
        other = _start(sample, spec.process(other_theta), aside, ties, rule, limits, one_tail)
        if other is not None and not one_tail and _giants_dominate(other):
            other, other_theta = _among_giants(other, spec, other_theta)
        if other is not None and _first_cost(other) < _first_cost(start):
            start, own, theta = other, copy(other), other_theta
    if not own.has_learned:
        own.learn()
    _turns(own, own.learn)
    if ties.present or (one_tail and own.shocks.is_lopsided):
        return Start(own, theta, suspects)
    bar, cost = own.account_cost(), _normal_cost(start)
    normal = Start(None, theta, suspects if start is first else own.reading.aside)
    # Errors side by side are no lone spikes. So if it is close, the first start has its say too.
    if start is not first and cost < bar + suspects.sum() and (again := _normal_cost(first)) < cost:
        cost, normal = again, Start(None, first_at, suspects)
    return normal if own.shocks.is_normal or cost < bar else Start(own, theta, suspects)
