"""What a summary says in plain words: what the fit learned, and what deserves care."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._types import FloatArray
from lmrobust.data.checks import warn
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.fit_nodes import heavier_mode, usable_nodes
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.scenarios import LAST_VALUES
from lmrobust.inference.information import Z
from lmrobust.innovations.interface import Outlook
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.outliers.rule import MANY_OUTLIERS
from lmrobust.outliers.screen import missing_value_codes
from lmrobust.outliers.shapes import AO, KINDS, LS
from lmrobust.results.advice import advice_of
from lmrobust.results.parameters import cycles_of

_LISTED_SHIFTS = 10
_MANY = 0.05  # of the values: with more set aside, the reader should look at them


def time_label(label: object) -> str:
    if isinstance(label, pd.Timestamp):
        return str(label.date() if label == label.normalize() else label.tz_localize(None))
    return str(label)


def count_kinds(kinds: pd.Series) -> str:
    counts = Counter(kinds)
    return ", ".join(f"{counts[kind]} {kind}" for kind in KINDS if counts[kind])


def _latest_note(record: Record) -> str | None:
    """A word on the latest values, if they were set aside."""
    if record.outliers is None:
        return None
    times, aside = record.setup.data.timeline.index[record.setup.span], record.outliers.of(AO)
    seen = np.flatnonzero(~np.isnan(record.disturbances))
    count = int(np.isin(seen[::-1], aside).argmin())
    if not count:
        return None
    time = time_label(times[seen[-count]])
    which, them = f"The last observation ({time}) is an outlier, and was", "it"
    if count > 1:
        which, them = f"The last {count} observations (from {time}) are outliers, and were", "them"
    return (
        f"{which} set aside, so the forecasts do not follow {them}. The intervals allow for a real "
        "change. If the change is real, name its times in keep=."
    )


def _variance_warnings(record: Record) -> tuple[str, ...]:
    if record.setup.variance is None:
        return ()
    return record.innovations.warnings(fitted_series(record).residuals)


def warn_of_the_end(record: Record) -> None:
    """Of what makes the forecasts doubtful, as the series now ends."""
    for warning in filter(None, (_latest_note(record), *_variance_warnings(record))):
        warn(warning, EstimationWarning)


def _outlier_notes(record: Record, table: pd.DataFrame) -> Iterator[str]:
    if table.empty:
        return
    found = f"{len(table)} outlier{'s' * (len(table) > 1)} ({count_kinds(table['type'])})"
    if record.outliers is not None:
        yield (
            f"The fit set aside {found}: see outliers(). The likelihood and the tests leave them "
            "out, so compare models with select_order rather than by these criteria."
        )
        share = record.outliers.of(AO).size / np.count_nonzero(~np.isnan(record.disturbances))
        if _MANY < share <= MANY_OUTLIERS and record.outliers.of(AO).size > 2:
            yield f"That is much: {share:.0%} of the values count as bad. Check that they are."
        late = record.outliers.at[-1] if record.outliers.at.size else -1
        if note := _latest_note(record):
            yield note
        elif late >= record.disturbances.size - LAST_VALUES:
            yield (
                "An outlier is among the last values, so its type is not certain. Forecast "
                "intervals allow for each type that fits."
            )
    elif (
        not record.innovations.reference.heavy_tailed
        or (table["type"] != "IO").sum() > len(table) / 2
    ):
        yield (
            f"The series has {found}, which this method did not set aside and which can bias it. "
            'See outliers(), and try method="robust".'
        )


def bound_warnings(record: Record, slots: Iterable[int]) -> Iterator[str]:
    """For those of these entries of θ that are at an end of their range."""
    spec = record.spec
    box, slots = Coordinates(spec, record.disturbances.size), set(slots)
    moving_average = {slot for part in spec.polynomials[1::2] for slot in part.slots}
    for slot, value, low, high in zip(box.free, box.locate(record.theta), box.low, box.high):
        name = spec.names[slot]
        if slot in spec.free_memories:
            near = value > high - 0.004 or (value < low + 0.004 and low != 0)
            name = " + ".join(spec.memories[slot:]) or name
            cure = "Check the differencing, trend and seasonal terms."
        else:
            limit = high - (0.002 if slot in moving_average else high * (1 - high) / 2)
            near = slot in spec.free_arma and abs(value) > limit
            cure = "It has a unit root: try other orders, or other differencing."
        if near and slot in slots:
            yield f"{name} is at a bound, so its standard error is unreliable. {cure}"


def _described(record: Record, theta: FloatArray) -> str:
    """Its memories, and the AR or MA term that differs most from the estimate's."""
    spec, own = record.spec, record.theta
    term = max(spec.free_arma, key=lambda slot: abs(theta[slot] - own[slot]))
    memories = " and ".join(f"{spec.names[i]} = {theta[i]:.2f}" for i in spec.free_lag_memories)
    return f"{memories} with {spec.names[term]} = {theta[term]:.3g}"


def mode_warnings(record: Record) -> tuple[str, ...]:
    if (theta := heavier_mode(record)) is None:
        return ()
    return (
        f"Another mode has more weight than this estimate: {_described(record, theta)}. A root "
        "near the unit circle can stand in for a unit of memory. See optima, and try "
        'method="robust" or fewer terms.',
    )


def _mode_notes(record: Record) -> Iterator[str]:
    slots, has_profile = record.spec.free_lag_memories, record.intervals in ("profile", "hull")
    if not (has_profile and slots and record.spec.free_arma and (nodes := usable_nodes(record))):
        return
    limit = nodes.top.value + nodes.ratios[slots].max() * Z**2 / 2
    if len(thetas := [mode.theta for mode in nodes.modes if mode.value < limit]) > 1:
        farthest = max(thetas, key=lambda theta: np.abs(theta - record.theta)[slots].max())
        yield (
            "The data cannot tell memory from the AR and MA terms: they do not reject a second "
            f"mode, {_described(record, farthest)}. The intervals hold it. See optima and "
            "plot_profile(). To narrow them, drop a term (try select_order), fix the memory, or "
            "use more data."
        )


def clock_note(record: Record, start: int, stop: int) -> str | None:
    """A word on a change of the clocks among these positions, if it moves the model's season."""
    timeline, season = record.setup.data.timeline, record.spec.season
    if season == 1 or not (moved := np.flatnonzero(timeline.clock_shifts(start, stop))).size:
        return None
    if season * pd.Timedelta(timeline.step) < pd.Timedelta(days=1):
        return None
    time = timeline.regular.labels(start, stop)[moved[0]]
    return (
        f"The clocks change at {time_label(time)}. The season keeps to elapsed time, so a pattern "
        "that follows the clock moves by the change. For one, drop the time zone: "
        "y.tz_localize(None).groupby(level=0).mean()."
    )


def _model_notes(record: Record) -> Iterator[str]:
    yield from (
        *record.notes,
        *record.data_notes,
        *bound_warnings(record, record.spec.free if record.estimated else ()),
        *_variance_warnings(record),
        *record.covariance().warnings,
        *_mode_notes(record),
        *record.setup.data.notes,
    )
    if note := clock_note(record, 0, record.setup.data.y.size):
        yield note
    if record.setup.local_clock:
        yield "The daily pattern moved when the clocks changed, so it keeps to the local clock."
    if record.process.differences and record.spec.lag_poles.size:
        yield (
            "The memory is non-stationary (0.5 or more at a pole). The likelihood is that of the "
            "differences, and cannot be compared with that of a stationary fit."
        )
    if hidden := list(compress(record.setup.regressor_names, record.unidentified)):
        yield (
            f"Such a series has no mean to return to, so {', '.join(hidden)} is not identified "
            "and its interval is infinite. The value shown describes the sample's level, and the "
            "forecasts do not depend on it."
        )
    if record.spec.cycles:
        cycles = cycles_of(record)
        for j in cycles.index[~cycles["supported"]]:
            yield (
                f"The data do not support cycle {j}: noise often looks as strong, or its period "
                "could be almost any. Lower k, or state the periods."
            )


def _season_of(record: Record, position: int) -> str:
    """The season of a position, in the calendar's words if it has any."""
    setup = record.setup
    index, period = setup.data.timeline.times, setup.period
    times = index[setup.span.start + position :: period]
    if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        forms = ("on %As at %H:%M", "at %H:%M", "on %As", "in %B")
        for form in forms:
            cycle = index[setup.span.start :][:period].strftime(form)
            if cycle.is_unique and times.strftime(form).nunique() == 1:
                return str(times[0].strftime(form))
    return f"in season {position + 1} of {period}, which begins at {time_label(times[0])},"


def _censoring_notes(record: Record) -> Iterator[str]:
    data = record.setup.data
    if data.censored is None:
        return
    counts = {"below": np.sum(data.censored < 0), "above": np.sum(data.censored > 0)}
    listed = " and ".join(f"{count} {side}" for side, count in counts.items() if count)
    yield (
        f"{np.count_nonzero(data.censored) / np.count_nonzero(~np.isnan(data.y)):.0%} of the "
        f"values are censored: {listed} a limit. The parameters and forecasts are those of the "
        "true values, which are taken to be normal beyond the limits. The tests draw their "
        "residuals from that distribution. See impute()."
    )


def _small_outlier_notes(record: Record) -> Iterator[str]:
    if (small := record.small_outliers) is None:
        return
    errors = (
        f"About {small.share:.0%} of the values {'seem to' if small.excess < 0 else 'may'} have "
        f"errors of about {small.size:.1f} times the innovations' size"
    )
    is_close = abs(small.excess) < Z**2 / 2
    if small.excess < 0:
        yield (
            f"{errors}, and not all of those can be named. The parameters are those of the "
            "series without them. Forecast intervals include any that are not named."
            + " The data do not reject large innovations instead, so the intervals hold both."
            * is_close
        )
    elif is_close:
        yield f"{errors}. The estimates take them as real, and the intervals allow for either."


def _code_notes(record: Record) -> Iterator[str]:
    y = record.setup.data.y
    for code in np.unique(y[missing_value_codes(y)]):
        at = np.flatnonzero(y[record.setup.span] == code)
        aside = record.outliers is not None and np.isin(at, record.outliers.of(AO)).all()
        yield (
            f"The value {code:g} comes {at.size} times, in runs and far from all the others, as a "
            "code for missing values does. "
            + ("The fit set it aside. " if aside else "This fit took it as real. ")
            + "If it is a code, replace it with NaN."
        )


def _shift_notes(series: FittedSeries, table: pd.DataFrame) -> Iterator[str]:
    record, setup = series.record, series.record.setup
    if record.outliers is None or not record.outliers.of(LS).size:
        return
    shifts = table.loc[table["type"] == "LS", "size"]
    listed = [f"by {size:+.4g} at {time_label(time)}" for time, size in shifts.items()]
    listed = listed[-_LISTED_SHIFTS:]
    level = record.beta @ setup.design[:, setup.span.stop - 1] + series.shifts[-1:]
    moved = f"The level shifted {', '.join(listed)}. " if listed else ""
    yield (
        f"{moved}The current level is {setup.transform.backward(level)[0]:.5g}, and forecasts "
        "keep it. The parameters describe the level before any shift."
    )


def notes_of(series: FittedSeries, outliers: pd.DataFrame) -> list[str]:
    record = series.record
    outlook = Outlook(series.future(series.n), series.n, series.sigma, partial(_season_of, record))
    return [
        *dict.fromkeys(_model_notes(record)),
        *(() if record.floor else record.innovations.notes(outlook)),
        *advice_of(series),
        *_censoring_notes(record),
        *_small_outlier_notes(record),
        *_code_notes(record),
        *_outlier_notes(record, outliers),
        *_shift_notes(series, outliers),
    ]
