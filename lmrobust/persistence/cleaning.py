"""A series without its season and its bad values, for the questions of persistence and trend."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, ndimage

from lmrobust._types import FloatArray, IntArray
from lmrobust.auto.seasons import find_seasons, read_seasons, regression_residuals, unseen_waves
from lmrobust.data.checks import MIN_NOBS, holding_warnings, whole_number
from lmrobust.data.dataset import Dataset, read_dataset
from lmrobust.data.timeline import Timeline
from lmrobust.data.values import observed_span, require_variation
from lmrobust.forecasting.clock import follows_local_clock
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.models.arfima import ARFIMA
from lmrobust.outliers.screen import not_measured, not_measured_note
from lmrobust.outliers.shapes import AO, LS
from lmrobust.process.core import DeterministicError, Process
from lmrobust.process.filters import interpolate
from lmrobust.process.whitening import whiten
from lmrobust.results.notes import time_label
from lmrobust.results.results import record_of

_AT_ONCE = 1_500_000  # values that are whitened together, since that takes many copies of them
_NEIGHBOURS = 41  # ordinates, whose median is the noise beside a peak
_PEAK = 8.0  # over log n, in units of that noise: chance gives one in under 1% of series
_FEWEST_CYCLES = 6  # of a season that the index does not suggest


@dataclass(frozen=True, eq=False)
class Cleaned:
    """`y` runs from the first observed value of the `data`, at `start`, to the last.

    It is NaN in gaps, and at additive outliers.
    """

    data: Dataset
    start: int
    y: FloatArray
    notes: list[str]

    @property
    def observed(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.y)))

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


def read_series(y: Any, fewest: int, most: int) -> Dataset:
    data = read_dataset(y)
    require_variation(data.y, fewest)
    whole_number(data.y.size, "The length of the series", 1, most)
    data.warn_of_absent_rows()
    return data


def _sharpest_cycle(y: FloatArray) -> list[float]:
    """The period of a peak of the periodogram that stands far above its neighbours, if any."""
    changes = np.diff(interpolate(y))
    n, power = changes.size, np.abs(fft.rfft(changes - changes.mean())) ** 2
    noise = ndimage.median_filter(power, _NEIGHBOURS, mode="mirror") / np.log(2)
    peaks = np.flatnonzero(power > (np.log(n) + _PEAK) * noise + 1e-12 * power.mean())
    if not (peaks := peaks[peaks >= _FEWEST_CYCLES]).size:
        return []
    # The first is the season, and any others its harmonics. A finer transform places it.
    fine = np.abs(fft.rfft(changes - changes.mean(), 16 * n))[16 * (peaks[0] - 1) :][:33]
    period = n / (peaks[0] - 1 + fine.argmax() / 16)
    return [float(round(period)) if abs(n / round(period) - n / period) < 0.25 else period]


def _seasons_of(data: Dataset, s: Any) -> dict[float, int]:
    """The harmonics of each season that the data show, among those of `s` or of the index."""
    periods = read_seasons(s, data.timeline)
    if s is None and not periods:
        periods = _sharpest_cycle(data.y[observed_span(data.y)])
    return find_seasons(data, periods).harmonics


def cleaned(
    data: Dataset, s: Any, trend: str, robust: bool, shifts: bool = False, adjusts: bool = True
) -> Cleaned:
    """Codes go first, then the seasons if it `adjusts` for them, and then the outliers.

    The default fit's search finds those, and the level `shifts` if they are to go.
    """
    notes = list(data.notes)
    if robust and (codes := not_measured(data.y)).any():
        notes.append(f"{not_measured_note(data.y[codes])} To use every value, pass robust=False.")
        data = replace(data, y=np.where(codes, np.nan, data.y))
        require_variation(data.y, MIN_NOBS)
    span, seasons = observed_span(data.y), _seasons_of(data, s)
    listed = " and one of ".join(f"{period:.4g}" for period in seasons)
    if seasons and not adjusts:
        notes.append(f"A season of {listed} observations distorts H. Pass it as s.")
        seasons = {}
    data = replace(data, unseen=unseen_waves(data, seasons))
    y = data.y[span].copy()
    aside: IntArray = np.empty(0, np.int64)
    if types := ["AO", "IO"] * robust + ["LS"] * shifts:
        with holding_warnings():
            # The search looks for the calendar's season too, unless `s` says that there is none.
            has_none = s is not None and not read_seasons(s, data.timeline)
            steps = replace(data, timeline=Timeline(pd.RangeIndex(data.y.size), 1))
            model = ARFIMA(steps if has_none else data, trend=trend, harmonics=seasons)
            series = fitted_series(record_of(model.fit(types=types)))
        y, aside = y - series.shifts, series.outliers.of(AO)
        y[aside] = np.nan
        if times := [time_label(data.timeline.index[span][at]) for at in series.outliers.of(LS)]:
            notes.append(f"A shift of the level was taken out at {', '.join(times)}.")
    if aside.size:
        notes.append(
            f"{aside.size} of the values are additive outliers, and count as gaps. To use every "
            "value, pass robust=False."
        )
    if seasons:
        harmonics = list(seasons.items())
        local_clock = bool(follows_local_clock(data, harmonics))
        rows = data.design("ct", harmonics, None, local_clock)[:, span]
        seen = ~np.isnan(y)
        y -= np.linalg.lstsq(rows[:, seen].T, y[seen], rcond=None)[0][2:] @ rows[2:]
        notes.append(f"A season of {listed} observations was taken out.")
    line = np.vander(np.arange(y.size, dtype=float), len(trend)).T
    if not np.nanstd(regression_residuals(y, line)) > 1e-9 * data.y[span][~np.isnan(y)].std():
        raise DeterministicError(
            "The series has no noise beside its level, trend, season and outliers. Check that it "
            "is the right column."
        )
    own = observed_span(y)
    return Cleaned(data, span.start + own.start, y[own], notes)


class White(NamedTuple):
    """Rows of standardized one-step errors, which are zero at the times that are not `used`."""

    rows: FloatArray
    log_variances: FloatArray
    used: np.ndarray


def whitened(process: Process, rows: FloatArray, gaps: IntArray) -> White:
    """The `rows` hold any finite values in the `gaps`."""
    errors, batch = np.empty(rows.shape), max(_AT_ONCE // rows.shape[1], 2)
    for start in range(0, len(rows), batch):
        own = slice(start, start + batch)
        errors[own], variances, initial = whiten(process, rows[own], gaps)
    used = ~initial
    used[gaps] = False
    variances = np.where(used, variances, 1.0)
    return White(np.multiply(errors, used / np.sqrt(variances), errors), np.log(variances), used)
