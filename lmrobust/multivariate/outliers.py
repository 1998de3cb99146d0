"""The additive outliers of several series: found in each alone, and judged under the joint model.

The judge is the likelihood of multivariate t innovations, with a penalty for each value that is set
aside. A huge innovation costs about one penalty, however many series share it. A bad value that is
kept costs that twice or more, since the series do not go on from it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.data.checks import holding_warnings
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.innovations.learned import RoughInnovations
from lmrobust.models.arfima import ARFIMA
from lmrobust.multivariate.choices import lowest_bic
from lmrobust.multivariate.equation import Equation, filtered
from lmrobust.multivariate.estimation import Fit, stepped
from lmrobust.multivariate.frame import Frame
from lmrobust.multivariate.gaps import completed
from lmrobust.multivariate.structure import Structure
from lmrobust.outliers.rule import Rule
from lmrobust.outliers.shapes import AO
from lmrobust.results.results import record_of

_DEGREES = (200.0, 30.0, 12.0, 7.0, 4.5, 3.0)  # of freedom, among which the likelihood chooses
_REWEIGHTINGS = 8
_LAGS = 30  # over which a value's effect on the residuals is followed
_TOGETHER = 24  # values that are judged at once, at the most
_ALIKE = 0.25  # of its size: a bad value so near the one before is the same fault going on
_GOING_ON = 1.0  # the penalty of such a value, so that a long run of one code stays aside
_MOST_ROUNDS = 6


class Cleaned(NamedTuple):
    """A `fit` without the values set `aside`, and those that were `restored` by the joint model."""

    fit: Fit
    aside: BoolArray
    restored: BoolArray


def _alone(frame: Frame, structure: Structure, keep: list[int]) -> tuple[BoolArray, FloatArray]:
    """Those of the default fit of each series, and by what factor any other must stand out more.

    That is its volatility at the time. No factor is enough in a series that is tied or very skewed,
    since its own tail would pass for outliers under a symmetric distribution.
    """
    aside, factors = np.zeros(frame.values.shape, bool), np.full(frame.values.shape, np.inf)
    waves = dict(structure.deterministic.harmonics) or None
    for j, name in enumerate(frame.names):
        try:
            with holding_warnings():
                record = record_of(ARFIMA(frame.series(j), harmonics=waves).fit(keep=keep or None))
        except ValueError as error:
            raise ValueError(f"Column {name!r}: {error}") from None
        series, span = fitted_series(record), record.setup.span
        aside[j, span.start + series.outliers.of(AO)] = True
        if not isinstance(record.innovations, RoughInnovations):
            factors[j, span] = np.maximum(series.volatility / np.median(series.volatility), 1.0)
    factors[:, keep] = np.inf
    return aside, factors


def _student(residuals: FloatArray) -> tuple[float, FloatArray]:
    """The degrees of freedom of a multivariate t, and the matrix that whitens its scatter."""
    (p, n), found = residuals.shape, []
    weights = np.ones(n)
    for dof in _DEGREES:
        for _ in range(_REWEIGHTINGS):
            scatter = (residuals * weights) @ residuals.T / weights.sum()
            whitener = np.linalg.inv(np.linalg.cholesky(scatter))
            squares = ((whitener @ residuals) ** 2).sum(0)
            weights = (dof + p) / (dof + squares)
        constant = special.gammaln((dof + p) / 2) - special.gammaln(dof / 2) - p / 2 * np.log(dof)
        llf = constant + np.log(whitener.diagonal()).sum()
        found.append((llf - (dof + p) / 2 * np.log1p(squares / dof).mean(), dof, whitener))
    return max(found, key=lambda each: each[0])[1:]


def size_errors(weights: FloatArray) -> FloatArray:
    """The standard error of an additive outlier's size at each value, from white `weights`."""
    return 1 / np.sqrt((weights**2).sum(0).cumsum(1)[:, ::-1])


def _t_ratios(weights: FloatArray, residuals: FloatArray) -> FloatArray:
    """Of an additive outlier at each value. Both arguments are white."""
    return filtered(weights.transpose(1, 0, 2), residuals[:, ::-1])[:, ::-1] * size_errors(weights)


def _groups(doubtful: BoolArray) -> Iterator[tuple[IntArray, IntArray]]:
    """The series and times of doubtful values that adjoin."""
    times, series = np.nonzero(doubtful.T)
    for run in np.split(np.arange(times.size), np.flatnonzero(np.diff(times) > 1) + 1):
        for start in range(0, run.size, _TOGETHER):
            yield series[run[start : start + _TOGETHER]], times[run[start : start + _TOGETHER]]


@dataclass(frozen=True, eq=False)
class _Group:
    """Some doubtful values, with their `effects` on the white `residuals` that follow.

    Those are at the values' filling. `sizes` are the observed values less that.
    """

    residuals: FloatArray
    effects: FloatArray
    sizes: FloatArray
    dof: float
    penalty: float
    follows: FloatArray  # 1 where the value of a column is like that of a row, and just after it
    follows_outlier: BoolArray  # of an earlier group

    def _losses(self, squares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of residuals with these squared lengths, and their weights in a regression."""
        p, large = len(self.residuals), 2 * self.penalty
        ordinary = (self.dof + p) / 2 * np.log1p(squares / self.dof)
        huge = self.penalty + p / 2 * np.log1p(squares / large)
        weights = np.where(
            huge < ordinary, p / (large + squares), (self.dof + p) / (self.dof + squares)
        )
        return np.minimum(ordinary, huge), weights.clip(1e-8)

    def criteria(self, choices: BoolArray) -> tuple[FloatArray, FloatArray]:
        """For each row of `choices` to set aside, the criterion and the residuals at its best."""
        effects, (count, _, length) = self.effects, self.effects.shape
        known = self.residuals + np.tensordot(~choices * self.sizes, effects, 1)
        products = np.einsum("ait,bit->tab", effects, effects)
        pairs = choices[:, :, None] & choices[:, None]
        weights: FloatArray = np.ones((len(choices), length))
        for _ in range(_REWEIGHTINGS):
            information = np.where(pairs, np.tensordot(weights, products, 1), np.eye(count))
            right = choices * np.tensordot(known * weights[:, None], effects, ((1, 2), (1, 2)))
            moves = np.linalg.solve(information, right[..., None])[..., 0]
            left = known - np.tensordot(moves, effects, 1)
            losses, weights = self._losses((left**2).sum(1))
        goes_on = (choices @ self.follows > 0) | self.follows_outlier
        penalties = (choices * np.where(goes_on, _GOING_ON, self.penalty)).sum(1)
        return losses.sum(1) + penalties, left

    def descended(self, choice: BoolArray) -> tuple[float, BoolArray, FloatArray]:
        """Change the verdict on one value at a time, while that lowers the criterion."""
        changes = np.eye(choice.size + 1, choice.size, -1, bool)
        for _ in range(2 * choice.size):
            values, residuals = self.criteria(choice ^ changes)
            best = int(values.argmin())
            choice = choice ^ changes[best]
            if not best:
                break
        return float(values[best]), choice, residuals[best]


def _judged(y: FloatArray, fit: Fit, aside: BoolArray, factors: FloatArray) -> BoolArray:
    n, residuals = y.shape[1], fit.equation.residuals(fit.data.filled)
    whole = ~(aside | np.isnan(y)).any(0)
    dof, whitener = _student(residuals[:, whole] if 2 * whole.sum() > n else residuals)
    weights, residuals = np.tensordot(whitener, fit.equation.weights(n), 1), whitener @ residuals
    sizes = np.nan_to_num(y - fit.data.filled)
    goes_on = np.abs(np.diff(sizes, prepend=0)) < _ALIKE * np.abs(sizes)
    critical = Rule().critical_value(AO, y.size, int((aside & ~goes_on).sum()) + 1)
    stands_out = np.abs(_t_ratios(weights, residuals)) > critical * factors
    doubtful, aside = (aside | stands_out) & ~np.isnan(y), aside.copy()
    for series, times in _groups(doubtful):
        window = np.arange(times[0], min(times[-1] + _LAGS, n))
        lags = window - times[:, None]
        effects = (weights[:, series[:, None], lags.clip(0)] * (lags >= 0)).transpose(1, 0, 2)
        alike = goes_on[series, times]
        follows = (series == series[:, None]) & (times == times[:, None] + 1) & alike
        after_outlier = aside[series, times - 1] & alike & ~follows.any(0)
        group = _Group(
            residuals[:, window],
            effects,
            sizes[series, times],
            dof,
            critical**2 / 2,
            follows * 1.0,
            after_outlier,
        )
        own = aside[series, times]
        ends = [group.descended(start) for start in ([own, own & False] if own.any() else [own])]
        _, aside[series, times], residuals[:, window] = min(ends, key=lambda end: end[0])
    return aside


def cleaned(frame: Frame, structure: Structure, keep: list[int]) -> Cleaned:
    """Fit and judge in turn, until the outliers repeat. No value at the times to `keep` is one."""
    y, (first, factors) = frame.scaled, _alone(frame, structure, keep)
    tried, fit = [first], lowest_bic(np.where(first, np.nan, y), structure, []).fit
    for _ in range(_MOST_ROUNDS):
        aside = _judged(y, fit, tried[-1], factors)
        if any(np.array_equal(aside, each) for each in tried):
            break
        tried.append(aside)
        fit = stepped(np.where(aside, np.nan, y), fit.equation.structure, fit.equation)
    if len(tried) > 1:
        fit = lowest_bic(np.where(tried[-1], np.nan, y), structure, [fit.equation]).fit
    return Cleaned(fit, tried[-1], first & ~tried[-1])


def judged_anew(
    frame: Frame, equation: Equation, aside: BoolArray, is_open: BoolArray, keep: list[int]
) -> BoolArray:
    """The same under a fixed `equation`, for the values whose verdict `is_open`."""
    y, (first, factors) = frame.scaled, _alone(frame, equation.structure, keep)
    aside = aside | (first & is_open)
    for _ in range(_MOST_ROUNDS):
        fit = Fit(equation, completed(equation, np.where(aside, np.nan, y)), True)
        before, aside = aside, np.where(is_open, _judged(y, fit, aside, factors), aside)
        if np.array_equal(before, aside):
            break
    return aside


def unconfirmed(y: FloatArray, aside: BoolArray) -> BoolArray:
    """The outliers that no value of their own series follows, among those in use, `y`."""
    later = (~np.isnan(y))[:, ::-1].cumsum(1)[:, ::-1]
    return aside & (later == 0)
