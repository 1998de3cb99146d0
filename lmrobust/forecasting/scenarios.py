"""The scenarios of the last few values.

A bad value, a real innovation and a new level all start alike. A scenario says which of them each
value is. It is weighed by how well it fits the values since, and by how often its kinds have come
before. Each scenario is a Kalman filter, and branches at each suspect value (Harrison and Stevens
1976). The filter for new data takes the likeliest, and a forecast takes them all.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.mixture import ScenarioPart, principal_loadings
from lmrobust.innovations.quantiles import Quantiles
from lmrobust.outliers.marks import UNMARKED, Outliers
from lmrobust.outliers.rule import run_survival
from lmrobust.outliers.screen import missing_value_codes, seasonal_peaks
from lmrobust.outliers.shapes import AO, IO, LS, regressor_rows
from lmrobust.process.prediction import Forecast

LAST_VALUES = 8  # by then, a run of bad values is a sixth as likely as a shift
SUSPECT = 3.0  # the normal score from which a value is worth a scenario as an outlier
_PRIOR_AO, _PRIOR_OTHER = 1.5, 0.5  # outliers' worth of prior: a lone one is likelier a bad value
_SHIFT_ODDS = 0.1  # against a bad value: a shift is the likelier from its fourth value on
_OUTLIER_FOLLOWS = 0.25  # the probability that an outlier is followed by another of any like size
_CHANGE_DEVIATION = 0.3  # of its size: how far a change may move again, when it has only just come
_LARGEST_REAL = 100.0  # deviations: a lone value that is much farther off is an error
_LEAST_PROBABILITY, _MOST_SCENARIOS = 1e-4, 12
_RUNS_AHEAD = np.array([0, 1, 2, 3, 6, 12])  # the further lengths that stand for all those of a run


def absolute_scores(quantiles: Quantiles, z: FloatArray) -> FloatArray:
    """The size of each standardized residual, as a normal score.

    Just beyond the short side of a skewed distribution is no surprise: that side's end is a guess.
    """
    spread = np.ptp(quantiles.drawn(np.array([-2.0, 2.0]))) / 4 or 1.0
    return np.fmin(np.abs(quantiles.scores_of(z)), np.abs(z) / spread)


def _marked(series: FittedSeries) -> BoolArray:
    """The outliers that are open to doubt. A code for missing values is not."""
    marked, outliers = np.zeros(series.n, bool), series.outliers
    marked[outliers.at] = True
    return marked & ~is_code(series) if outliers.of(AO).size > 1 else marked


def is_code(series: FittedSeries) -> BoolArray:
    """Where the series has a value that the fit set aside as a code for missing ones."""
    fitted, setup = series.fitted, series.record.setup
    if "codes" not in fitted.record.derived:
        y = setup.values[setup.span][: fitted.n]
        aside = fitted.outliers.of(AO)
        codes = y[aside[missing_value_codes(y)[aside]]] if aside.size > 1 else y[:0]
        fitted.record.derived["codes"] = np.unique(codes)
    return np.isin(setup.values[setup.span], fitted.record.derived["codes"])


def is_real(series: FittedSeries) -> BoolArray:
    """The values that the user kept, and the seasons whose peak the fit saw come back."""
    fitted, period = series.fitted.record, series.record.setup.period
    if "peaks" not in fitted.derived:
        peaks = seasonal_peaks(fitted.disturbances, period) if period > 1 else False
        fitted.derived["peaks"] = np.unique(np.flatnonzero(peaks) % period)
    peaks = np.isin(np.arange(series.n) % period, fitted.derived["peaks"])
    peaks[series.fitted.outliers.at] = False
    return peaks | series.record.rule.is_kept(series.n)


def first_suspect(series: FittedSeries, n: int, others: BoolArray | bool = False) -> int | None:
    """Among the last of `n` values, the first that is an outlier or one of these `others`."""
    if others is False and not (series.outliers.at >= n - LAST_VALUES).any():
        return None
    start = max(n - LAST_VALUES, series.least_history, 1)
    times = np.flatnonzero((_marked(series) | others)[start:n])
    return start + int(times[0]) if times.size else None


@dataclass(frozen=True, eq=False)
class Scenario:
    """Of the values so far. `cost` is minus the log of its weight.

    `mean` and `loadings` have a row for each time from the first suspect one, and a last row for
    the offset of a run of bad values, if one is `running`. `size` is the last value's distance, if
    that began an outlier, and `score` the same as a normal score.
    """

    cost: float
    mean: FloatArray
    loadings: FloatArray
    marks: tuple[int, ...] = ()
    begun: tuple[int, ...] = ()  # the kinds of the outliers
    residuals: tuple[float, ...] = ()
    running: bool = False
    size: float = 0.0
    score: float = 0.0


def _survival(scenario: Scenario, steps: IntArray | int) -> Any:
    """The probability that its run of bad values lasts so many more steps."""
    return run_survival(
        len(list(takewhile(lambda mark: mark == AO, reversed(scenario.marks)))) or 1, steps
    )


def _likeliest(scenarios: list[Scenario]) -> list[Scenario]:
    scenarios = sorted(scenarios, key=lambda each: each.cost)[:_MOST_SCENARIOS]
    return [
        each for each in scenarios if each.cost <= scenarios[0].cost - np.log(_LEAST_PROBABILITY)
    ]


@dataclass(frozen=True, eq=False)
class Window:
    """The values of a `series` from `origin` to `n`, and the forecast from before them."""

    series: FittedSeries
    origin: int
    n: int
    ahead: Forecast
    kinds: tuple[int, ...]

    @property
    def width(self) -> int:
        return self.n - self.origin

    @cached_property
    def _expected(self) -> FloatArray:
        """The regression's disturbances, if none of these values were an outlier."""
        series, origin = self.series, self.origin
        offsets = series.offsets(origin + self.ahead.mean.size, origin)[origin:]
        return self.ahead.mean + offsets / series.sigma

    @cached_property
    def _values(self) -> FloatArray:
        series, at = self.series, slice(self.origin, self.n)
        values = series.record.disturbances[at] / series.sigma + series.beyond_limits[at]
        return np.where(is_code(series)[at], np.nan, values)

    @cached_property
    def _responses(self) -> FloatArray:
        """To each value's innovation, in a column."""
        return np.pad(self.ahead.errors(np.eye(self.width)), ((0, 1), (0, 0)))

    @cached_property
    def _shapes(self) -> dict[int, FloatArray]:
        kinds, size = np.array(self.kinds), self.ahead.mean.size
        rows = regressor_rows(0 * kinds, kinds, self.series.record.dynamics(size))
        return dict(zip(self.kinds, rows))

    def _shape(self, kind: int, j: int) -> FloatArray:
        """Of an outlier at the j-th value."""
        if kind == IO:
            return self._responses[:, j] / self._responses[j, j]
        return np.concatenate((np.zeros(j), self._shapes[kind][: self.ahead.mean.size - j], [0.0]))

    @cached_property
    def _earlier(self) -> Outliers:
        return self.series.outliers.only(self.series.outliers.at < self.origin)

    @cached_property
    def _critical(self) -> float:
        count = self._earlier.at.size + 1
        return self.series.record.rule.critical_value(AO, self.series.fitted.n, count)

    @cached_property
    def _flags(self) -> tuple[BoolArray, BoolArray]:
        return _marked(self.series)[self.origin :], is_real(self.series)[self.origin :]

    def _shares(self, scenario: Scenario) -> dict[int, float]:
        """The probability that the next outlier is of each kind."""
        counts = np.bincount([*self._earlier.kind, *scenario.begun], minlength=max(self.kinds) + 1)
        odds = {kind: counts[kind] + _PRIOR_OTHER for kind in self.kinds}
        bad = odds[AO] = counts[AO] + _PRIOR_AO
        for kind in self.kinds:
            if (
                kind not in (AO, IO)
                and self._shapes[kind][-self.series.record.spec.season :].max() == 1
            ):
                odds[kind] = counts[kind] + _SHIFT_ODDS * bad
        return {kind: odds[kind] / sum(odds.values()) for kind in self.kinds}

    def _outlier_cost(self, scenario: Scenario, score: float) -> float:
        """At the critical value, it is that of an ordinary value. A size has a Cauchy prior."""
        critical = self._critical
        cost = (critical**2 + np.log((1 + score**2) / (1 + critical**2))) / 2
        if not scenario.score:
            return cost
        density = np.sqrt(2 / np.pi) * scenario.score / (scenario.score**2 + score**2)
        return min(cost, -np.log(_OUTLIER_FOLLOWS * density))

    def _seen(self, scenario: Scenario, j: int, deviation: float) -> Iterator[Scenario]:
        """Each way to read the j-th value, whose innovation has this `deviation`."""
        row = scenario.loadings[j] + scenario.running * scenario.loadings[-1]
        error = self._values[j] - scenario.mean[j] - scenario.running * scenario.mean[-1]
        spread = float(np.linalg.norm(row))
        score = float(
            absolute_scores(self.series.last_future.quantiles, np.array([error / spread]))[0]
        )
        cost, (marked, real) = scenario.cost + np.log(spread), self._flags
        residual = error / spread * deviation

        def child(kind: int, cost: float, gain: FloatArray, **changes: object) -> Scenario:
            moved = scenario.mean + gain * error, scenario.loadings - np.outer(gain, row)
            marks = *scenario.marks, kind
            residuals = *scenario.residuals, residual if kind in (UNMARKED, IO) else np.nan
            return replace(Scenario(cost, *moved, marks, scenario.begun, residuals), **changes)  # type: ignore[arg-type]

        gain, kind = scenario.loadings @ row / spread**2, AO if scenario.running else UNMARKED
        yield child(kind, cost + score**2 / 2, gain, running=scenario.running)
        if scenario.running or not (score > SUSPECT or marked[j]):
            return
        cost += self._outlier_cost(scenario, score)
        for kind, share in self._shares(scenario).items():
            if real[j] and kind in (AO, IO):
                continue
            new = {"begun": (*scenario.begun, kind), "size": error, "score": max(score, 1.0)}
            if kind != AO:
                yield child(kind, cost - np.log(share), self._shape(kind, j), **new)
                continue
            bad = child(AO, cost - np.log(share), 0 * gain, running=True, **new)
            bad.mean[-1], bad.loadings[-1] = error, -row
            yield bad

    def _branches(self, scenario: Scenario, j: int) -> Iterator[Scenario]:
        residuals = np.append(self.series.residuals[: self.origin], scenario.residuals)
        deviation = self.series.last_future.next_deviation(residuals)
        loadings = np.column_stack((scenario.loadings, deviation * self._responses[:, j]))
        stems = [replace(scenario, loadings=loadings)]
        if scenario.running:
            goes_on = _survival(scenario, 1)
            ended = replace(stems[0], cost=scenario.cost - np.log(1 - goes_on), running=False)
            going = replace(stems[0], cost=scenario.cost - np.log(goes_on))
            stems = [ended] if self._flags[1][j] else [ended, going]
        for stem in stems:
            if np.isnan(self._values[j]):
                yield replace(
                    stem, marks=(*stem.marks, UNMARKED), residuals=(*stem.residuals, np.nan)
                )
            else:
                yield from self._seen(stem, j, deviation)

    @cached_property
    def _unknowns(self) -> FloatArray:
        """The loadings on earlier gaps."""
        first = self.series.last_future.next_deviation(self.series.residuals[: self.origin])
        return np.pad(first * principal_loadings(self.ahead.gap_loadings), ((0, 1), (0, 0)))

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """The likeliest comes first."""
        scenarios = [Scenario(0.0, np.append(self._expected, 0.0), self._unknowns)]
        for j in range(self.width):
            scenarios = _likeliest([new for old in scenarios for new in self._branches(old, j)])
        return scenarios

    def outliers(self, scenario: Scenario) -> Outliers:
        """Those of a scenario, with sizes by generalised least squares on these values."""
        marks, seen = np.array(scenario.marks), np.flatnonzero(~np.isnan(self._values))
        at, series = np.flatnonzero(marks != UNMARKED), self.series
        rows = [self._shape(scenario.marks[j], j)[seen] for j in at.tolist()]
        shapes = np.reshape(rows, (at.size, seen.size))
        deviation = series.last_future.next_deviation(series.residuals[: self.origin])
        loadings = np.hstack((self._unknowns, deviation * self._responses))[seen]
        whitener = np.linalg.pinv(loadings)
        solver = np.linalg.pinv(whitener @ shapes.T)
        sizes = solver @ whitener @ (self._values - self._expected[: self.width])[seen]
        statistics = sizes / np.linalg.norm(solver, axis=1)
        bad = (marks[at] == AO) * 1.0
        return Outliers(self.origin + at, marks[at], series.sigma * sizes, statistics, bad)

    def _onward(self, scenario: Scenario, own: FloatArray) -> Iterator[ScenarioPart]:
        """The scenario's forecast less the fit's `own`, for each length that its run may have."""
        later, series = slice(self.width, self.width + own.size), self.series
        residuals = np.append(series.residuals[: self.origin], scenario.residuals)
        future, steps = series.last_future.given(residuals, self.n), np.arange(own.size)
        offset, loadings = scenario.mean[later] - own, scenario.loadings[later]
        weight = np.exp(self.scenarios[0].cost - scenario.cost)
        deviations = scenario.size / future.next_deviation(residuals[:-1])
        credit = 1 / (1 + (deviations / _LARGEST_REAL) ** 2)
        lengths, probabilities = _RUNS_AHEAD[:1], np.array([weight * credit])
        if scenario.running:
            lengths = _RUNS_AHEAD[: np.searchsorted(_RUNS_AHEAD, own.size) + 1]
            lasts = np.append(1.0, credit * _survival(scenario, lengths[1:]))
            probabilities = weight * -np.diff(lasts, append=0.0)
        for length, probability in zip(lengths, probabilities):
            shape = inside = (steps < length) * 1.0
            if scenario.size and not scenario.running:
                last = int(np.flatnonzero(np.array(scenario.marks) != UNMARKED)[-1])
                shape = self._shape(scenario.marks[last], last)[later]
                # One value is no sign of a shift for good: that lasts as the longest run does.
                if scenario.marks[last] == LS:
                    shape = steps < _RUNS_AHEAD[-1]
                    offset = offset - scenario.size * ~shape
            moved = loadings + np.outer(inside, scenario.loadings[-1])
            moved = principal_loadings(
                np.column_stack((moved, _CHANGE_DEVIATION * scenario.size * shape))
            )
            yield ScenarioPart(
                float(probability), offset + inside * scenario.mean[-1], moved, future
            )

    def parts(self, own: FloatArray) -> list[ScenarioPart]:
        """For the fit's `own` forecast of the disturbances."""
        series, n = self.series, self.n
        own = own + series.offsets(n + own.size, n)[n:] / series.sigma
        parts = [part for each in self.scenarios for part in self._onward(each, own)]
        least = _LEAST_PROBABILITY * sum(part.probability for part in parts)
        parts = [part for part in parts if part.probability >= least]
        total = sum(part.probability for part in parts)
        return [part._replace(probability=part.probability / total) for part in parts]


def plausible_kinds(series: FittedSeries) -> tuple[int, ...]:
    """A forecast allows for the usual kinds, whether the fit looked for them or not."""
    return tuple(sorted({AO, IO, LS, *series.record.rule.kinds}))


def scenario_parts(series: FittedSeries, n: int, own: Forecast) -> list[ScenarioPart]:
    """For the forecast `own` from position `n`. There are none if no late value is an outlier."""
    if (origin := first_suspect(series, n)) is None:
        return []
    ahead = series.forecast(n - origin + own.mean.size, origin)
    return Window(series, origin, n, ahead, plausible_kinds(series)).parts(own.mean)
