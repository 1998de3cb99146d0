"""A series with its regressors and without its bad values, for the questions of persistence."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._types import FloatArray, IntArray
from lmrobust.auto.seasons import read_seasons, regression_residuals, unseen_waves
from lmrobust.data.censoring import check_sides
from lmrobust.data.checks import MIN_NOBS, warn, whole_number
from lmrobust.data.dataset import Dataset, read_dataset
from lmrobust.data.trend import Harmonics, harmonic_names, names_of
from lmrobust.data.values import observed_span, require_variation
from lmrobust.estimators.censored import with_censoring
from lmrobust.estimators.robust.fit import robust as default_fit
from lmrobust.forecasting.clock import follows_local_clock
from lmrobust.forecasting.scaling import Scaling
from lmrobust.inference.average import Average
from lmrobust.inference.breaks import steps
from lmrobust.inference.completion import average_of
from lmrobust.inference.cosines import design_of
from lmrobust.inference.estimate import Options
from lmrobust.inference.lattice import Shares
from lmrobust.likelihood.specification import Specification
from lmrobust.models.validation import require_distinct, require_independent
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import Rule
from lmrobust.outliers.screen import not_measured, not_measured_note
from lmrobust.outliers.shapes import AO, IO, LS
from lmrobust.persistence.screen import may_have_outliers, may_have_shifts
from lmrobust.persistence.seasons import harmonics_of
from lmrobust.process.core import DeterministicError
from lmrobust.results.notes import time_label

STUCK = 10  # equal values in a row, and as many times the length of the series' usual long run
_SHOWN = 2.0  # over log n: the squared t ratio of a harmonic that the series is seen to have


class Question(NamedTuple):
    """What a call allows for: a `trend`, the processes in their `shares`, and the seasons `s`.

    If it is `robust`, additive outliers are gaps. Its search knows of level shifts if it
    `sees_shifts`, and they are regressors if it `takes_shifts` too.
    """

    trend: str
    shares: Shares
    s: Any = None
    robust: bool = True
    sees_shifts: bool = False
    takes_shifts: bool = False


@dataclass(frozen=True, eq=False)
class Cleaned:
    """The part of the `data` from `start`, with NaN in `y` at its gaps and additive outliers.

    The regressors are any trend, the harmonics, any exog, and the level `shifts`.
    """

    question: Question
    data: Dataset
    harmonics: Harmonics
    start: int
    y: FloatArray
    rows: FloatArray
    shifts: IntArray
    aside: int = 0
    earlier_notes: tuple[str, ...] = ()

    @property
    def sides(self) -> IntArray:
        return self.data.sides[self.start :][: self.y.size] * ~np.isnan(self.y)

    @property
    def observed(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.y)))

    @property
    def has_trend(self) -> bool:
        return "t" in self.question.trend

    @cached_property
    def regressors(self) -> FloatArray:
        return np.vstack((self.rows, steps(self.shifts, self.y.size)))

    def averaged(self, regressors: FloatArray) -> tuple[Average, FloatArray]:
        """The average over the processes, and the series with its hidden values filled in."""
        return average_of(self.y, design_of(regressors), self.question.shares, self.sides)

    @cached_property
    def _averaged(self) -> tuple[Average, FloatArray]:
        return self.averaged(self.regressors)

    @property
    def average(self) -> Average:
        return self._averaged[0]

    @property
    def beyond_limits(self) -> FloatArray:
        """From each limit to the expectation of its value."""
        return np.where(self.sides, self._averaged[1] - self.y, 0.0)

    @property
    def _waves(self) -> slice:
        return slice(int(self.has_trend), len(self.rows) - len(self.data.exog_names))

    def coefficients(self, average: Average) -> FloatArray:
        """At the heaviest process, with zeros for the harmonics that the series does not show."""
        node, design = average.best[0], average.columns.design
        beta = average.in_full.coefficients[node, 1:, 0] + average.columns.origin[0]
        variances = average.in_full.spectra.inverses[node].diagonal()[1:] * average.variances[node]
        beta[self._waves] *= (beta**2 / variances)[self._waves] > np.log(self.y.size) + _SHOWN
        return np.asarray(beta / design.sizes)

    def adjusted(self, average: Average | None = None) -> FloatArray:
        """Without what its season, exog and level shifts add to its mean."""
        rows = self.regressors[int(self.has_trend) :]
        beta = self.coefficients(average or self.average)[int(self.has_trend) :][: len(rows)]
        return self.y - beta @ (rows - rows.mean(1, keepdims=True))

    @property
    def season(self) -> str:
        """In words, or empty if the series shows none."""
        if not self.harmonics:
            return ""
        unseen, sizes = self.data.unseen, self.coefficients(self.average)[self._waves]
        counts = [
            len(harmonic_names(self.harmonics[:j], unseen)) for j in range(len(self.harmonics))
        ]
        parts = zip(self.harmonics, np.split(sizes, counts[1:]))
        periods = " and ".join(f"{period:.4g}" for (period, _), own in parts if own.any())
        return f"A season of {periods} observations" if periods else ""

    @property
    def notes(self) -> list[str]:
        times = ", ".join(time_label(self.time(at)) for at in self.shifts.tolist())
        censored = np.count_nonzero(self.sides)
        notes = {
            f"A shift of the level was taken out at {times}.": times,
            f"{self.aside} of the values are additive outliers, and count as gaps. To use every "
            "value, pass robust=False.": self.aside,
            f"{censored} of the values are censored, and are taken to be normal.": censored,
            f"{self.season} was taken out.": self.season,
        }
        return [*self.earlier_notes, *(note for note, applies in notes.items() if applies)]

    def time(self, position: int) -> Any:
        return self.data.timeline.index[self.start + position]

    def position(self, key: Any, name: str, margin: int) -> int:
        """Of a time that has at least `margin` observed values before it, and from it on.

        A whole number is a label if the index has it, so that a break that was found can be given.
        """
        timeline = self.data.timeline
        is_label = (
            timeline.is_position(key) and timeline.index.dtype.kind == "i" and key in timeline.index
        )
        position = timeline.index.get_loc(key) if is_label else timeline.locate(key, name)
        position -= self.start
        before = np.count_nonzero(~np.isnan(self.y[: max(position, 0)]))
        if min(before, self.observed - before) < margin:
            raise ValueError(
                f"{name}={key!r} is too near an end of the series. Leave {margin} values on each "
                "side."
            )
        return position

    def inner_positions(self, trim: float, margin: int) -> IntArray:
        """Those observed that have this share of the values on each side, and the `margin`."""
        seen = np.flatnonzero(~np.isnan(self.y))
        margin = max(int(trim * seen.size), margin)
        return seen[margin : seen.size - margin + 1]


def read_series(y: Any, fewest: int, most: int, exog: Any = None, censored: Any = None) -> Dataset:
    """A time with no exog is a gap."""
    data = read_dataset(y, exog, missing="drop", censored=censored)
    require_variation(data.y, fewest)
    whole_number(data.y.size, "The length of the series", 1, most)
    if data.censored is not None:
        check_sides(data.y, data.censored)
    data.warn_of_absent_rows()
    return data


def without_stuck_values(data: Dataset, fewest: int) -> tuple[Dataset, tuple[str, ...]]:
    """A stretch of one value has no memory to estimate, so it is a gap. The user is warned."""
    starts = np.flatnonzero(np.diff(data.y, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=data.y.size)
    is_stuck = lengths >= STUCK * np.quantile(
        lengths[~np.isnan(data.y[starts])], 0.95, method="lower"
    )
    is_stuck &= ~not_measured(data.y)[starts]
    if not is_stuck.any():
        return data, ()
    first, longest = starts[lengths.argmax()], lengths.max()
    times = [time_label(data.timeline.index[at]) for at in (first, first + longest - 1)]
    note = (
        f"The series is stuck at one value from {times[0]} to {times[1]}"
        + f", and in {is_stuck.sum() - 1} shorter stretches" * bool(is_stuck.sum() > 1)
        + ". A constant has no memory, so such values count as gaps."
    )
    warn(note, EstimationWarning)
    data = replace(data, y=np.where(np.repeat(is_stuck, lengths), np.nan, data.y))
    require_variation(data.y, fewest)
    return data, (note,)


def with_regressors(data: Dataset, trend: str, harmonics: Harmonics) -> tuple[Dataset, FloatArray]:
    """All but the constant, and but the harmonics that the gaps hide."""
    if harmonics:
        measured = replace(data, y=np.where(data.sides, np.nan, data.y))
        data = replace(data, unseen=unseen_waves(measured, dict(harmonics)))
    waves = harmonic_names(harmonics, data.unseen)
    names = [*names_of(trend), *waves, *data.exog_names]
    rows = data.design(trend, harmonics, None, bool(follows_local_clock(data, harmonics)))
    is_measured = ~np.isnan(data.y) & (data.sides == 0)
    if (count := np.count_nonzero(is_measured)) < len(rows) + MIN_NOBS / 2:
        raise ValueError(
            f"The series is too short for its {len(rows)} regressors: it has {count} measured "
            "values. Use more data, fewer columns of exog, or s=1 for no season."
        )
    require_distinct(names)
    require_independent(rows[:, is_measured], names, waves)
    return data, rows[1:]


def _require_noise(series: Cleaned) -> Cleaned:
    rows, y = np.vstack((np.ones(series.y.size), series.regressors)), series.y
    if not np.nanstd(regression_residuals(y, rows)) > 1e-9 * np.nanstd(y):
        raise DeterministicError(
            "The series has no noise beside its level, trend, season and outliers. Check that it "
            "is the right column."
        )
    return series


def _searched(series: Cleaned) -> Outliers:
    """By the default fit. It knows the calendar's season, unless `s` says that there is none."""
    question, timeline = series.question, series.data.timeline
    has_none = question.s is not None and not read_seasons(question.s, timeline)
    design = np.vstack((np.ones(series.y.size), series.rows))
    period, sides = 1 if has_none else timeline.own_season or 1, series.sides
    given = series.y, design, np.full(len(design), np.nan), 1, period
    sample = Scaling(*given, sides if sides.any() else None).sample
    rule = Rule((AO, IO) * question.robust + (LS,) * question.sees_shifts)
    given_fit = sample, Specification(("d",)), Options(rule=rule)
    estimate = with_censoring(default_fit, *given_fit) if sides.any() else default_fit(*given_fit)
    return estimate.outliers or Outliers()


def needs_a_search(average: Average, question: Question, is_measured: Any) -> Any:
    """For each series of the `average`."""
    needs = np.zeros(average.best.size, bool)
    if question.robust:
        needs |= may_have_outliers(average, is_measured)
    if question.takes_shifts:
        needs |= may_have_shifts(average, "t" in question.trend)
    return needs


def cleaned(data: Dataset, question: Question, notes: tuple[str, ...] = ()) -> Cleaned:
    """Codes go first. Only a series that then fails the screen goes through the search."""
    notes = *data.notes, *notes
    if question.robust and (codes := not_measured(data.y) & (data.sides == 0)).any():
        notes += (f"{not_measured_note(data.y[codes])} To use every value, pass robust=False.",)
        data = replace(data, y=np.where(codes, np.nan, data.y))
        require_variation(data.y, MIN_NOBS)
    span = observed_span(data.y)
    harmonics = harmonics_of(data.y[span], question.s, data.timeline)
    data, rows = with_regressors(data, question.trend, harmonics)
    rows, none = rows[:, span], np.empty(0, np.int64)
    series = _require_noise(
        Cleaned(question, data, harmonics, span.start, data.y[span], rows, none, 0, notes)
    )
    if not needs_a_search(series.average, question, ~np.isnan(series.y) & (series.sides == 0))[0]:
        return series
    found = _searched(series)
    aside, shifts = found.of(AO), found.of(LS) if question.takes_shifts else none
    if not aside.size + shifts.size:
        return series
    y = series.y.copy()
    y[aside] = np.nan
    own = observed_span(y)
    changes: dict[str, Any] = {"y": y[own], "rows": rows[:, own], "shifts": shifts - own.start}
    return _require_noise(
        replace(series, start=span.start + own.start, aside=aside.size, **changes)
    )
