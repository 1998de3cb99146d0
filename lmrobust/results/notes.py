"""What a summary says in plain words: what the fit learned, and what deserves care."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from lmrobust.outliers.rule import MUCH
from lmrobust.outliers.shapes import AO, KINDS, LS
from lmrobust.process.filters import difference
from lmrobust.results.endings import LAST_VALUES
from lmrobust.results.fit_statistics import FitStatistics
from lmrobust.results.fitted_series import FittedSeries
from lmrobust.results.record import Record

_LISTED_SHIFTS = 10
_MANY = 0.05  # of the values: with more set aside, the reader should look at them
_HEAVY = 1 / 20  # 1 / ν above which a tail is worth a word


def time_label(label: object) -> str:
    if isinstance(label, pd.Timestamp):
        return str(label.date() if label == label.normalize() else label.tz_localize(None))
    return str(label)


def count_kinds(kinds: pd.Series) -> str:
    return ", ".join(f"{(kinds == kind).sum()} {kind}" for kind in KINDS if (kinds == kind).any())


def _outlier_notes(record: Record, table: pd.DataFrame) -> Iterator[str]:
    found = f"{len(table)} outlier{'s' * (len(table) > 1)} ({count_kinds(table['type'])})"
    if table.empty:
        return
    if record.outliers is not None:
        yield (
            f"The fit set aside {found}: see outliers(). The likelihood and the tests leave them "
            "out, so compare models with select_order rather than by these criteria."
        )
        share = record.outliers.of(AO).size / np.count_nonzero(~np.isnan(record.errors))
        if _MANY < share <= MUCH and record.outliers.of(AO).size > 2:
            yield f"That is much: {share:.0%} of the values count as bad. Check that they are."
        late = record.outliers.at[-1] if record.outliers.at.size else -1
        if (record.outliers.of(AO) == record.errors.size - 1).any():
            yield (
                "The last observation is an outlier. Its type cannot be known yet, so it is "
                "treated as additive, and the forecasts do not follow it."
                + " Their intervals allow for a real change."
                * (not record.first_format)
            )
        elif late >= record.errors.size - LAST_VALUES and not record.first_format:
            yield (
                "An outlier is among the last values, so its type is not certain. Forecast "
                "intervals allow for each type that fits."
            )
    elif record.residuals is None or (table["type"] != "IO").sum() > len(table) / 2:
        yield (
            f"The series has {found}, which this method did not set aside and which can bias it. "
            'See outliers(), and try method="robust".'
        )


def _hidden_names(record: Record) -> list[str]:
    """The regressors that the process's differencing removes."""
    rows = record.setup.design[:, record.setup.span]
    changes = np.abs(difference(record.process.delta, rows)).max(1, initial=0)
    vanish = changes <= 1e-9 * np.abs(rows).max(1, initial=0)
    return [name for name, gone in zip(record.setup.regressor_names, vanish) if gone]


def clock_note(record: Record, start: int, stop: int) -> str | None:
    """A word on a change of the clocks among these positions, if it moves the model's season."""
    timeline, season = record.setup.data.timeline, record.spec.season
    if season == 1 or (time := timeline.clock_change(start, stop)) is None:
        return None
    if season * pd.Timedelta(timeline.step) < pd.Timedelta(days=1):
        return None
    return (
        f"The clocks change at {time_label(time)}. The season keeps to elapsed time, so a pattern "
        "that follows the clock moves by the change. For one, drop the time zone: "
        "y.tz_localize(None).groupby(level=0).mean()."
    )


def _model_notes(results: FitStatistics, record: Record) -> Iterator[str]:
    yield from (*record.notes, *record.covariance().doubts, *record.setup.data.notes)
    if note := clock_note(record, 0, record.setup.data.y.size):
        yield note
    if record.process.differences and record.spec.lag_poles.size:
        yield (
            "The memory is non-stationary (0.5 or more at a pole). The likelihood is that of the "
            "differences, and cannot be compared with that of a stationary fit."
        )
    if hidden := _hidden_names(record):
        yield (
            f"Differencing leaves {', '.join(hidden)} not identified. The value shown describes "
            "the sample's level, its standard error is how far the series wanders, and the "
            "forecasts depend on neither."
        )
    if record.spec.cycles:
        cycles = results.cycles
        for j in cycles.index[~cycles["supported"]]:
            yield f"The data do not support cycle {j}: noise often looks as strong. Lower k."


def _shock_notes(series: FittedSeries) -> Iterator[str]:
    learned, stated = series.record.shocks, series.record.stated
    if stated is not None:
        now = series.sigma * series.future(series.n).ahead(1)[0]
        yield (
            f"The variance has a persistence of {stated.persistence:.3f}, and the next shock a "
            f"standard deviation of {now:.3g}: see conditional_volatility. "
        ) * bool(stated.model.volatility) + (
            "The likelihood is conditional, so its criteria cannot be compared with those of a "
            "model with no stated volatility or distribution."
        )
    if learned is None:
        return
    future, tail, scale = series.future(series.n), learned.tail, learned.scale
    if scale.changes:
        past, now = series.sigma * future.past(series.n), series.sigma * future.ahead(1)[0]
        yield (
            f"The variance changes over time. The shocks' standard deviation has run from "
            f"{past.min():.3g} to {past.max():.3g}, and is now {now:.3g}: see "
            "conditional_volatility. Calm times count for more, and intervals follow it."
        )
    if scale.follows_season:
        setup = series.record.setup
        wildest = setup.data.timeline.index[setup.span.start + int(np.argmax(scale.seasonal))]
        ratio = max(scale.seasonal) / min(scale.seasonal)
        yield (
            f"The variance follows the season. Shocks are {ratio:.1f} "
            f"times as large in the season of {time_label(wildest)} as in the calmest."
        )
    traits = ["tied (the series often repeats one value)"] * learned.tied
    lean = tail.skew or (
        stats.skew(future.pool) if learned.tied and np.ptp(future.quantiles(1e-9)) else 0
    )
    if tail.skew or abs(lean) > 1:
        traits.append(f"skewed to the {'right' if lean > 0 else 'left'}")
    if tail.heaviness > _HEAVY:
        traits.append(f"heavy-tailed (about {1 / tail.heaviness:.2g} degrees of freedom)")
    if traits:
        yield (
            f"The shocks are {' and '.join(traits)}. Large ones count as part of the series, and "
            "intervals come from the residuals' own distribution."
        )


def _shift_notes(series: FittedSeries, table: pd.DataFrame) -> Iterator[str]:
    record, setup = series.record, series.record.setup
    shifts = table.loc[table["type"] == "LS", "size"]
    if record.outliers is None or not record.outliers.of(LS).size:
        return
    listed = [f"by {size:+.4g} at {time_label(time)}" for time, size in shifts.items()]
    listed = listed[-_LISTED_SHIFTS:]
    level = record.beta @ setup.design[:, setup.span.stop - 1] + series.shifts[-1:]
    moved = f"The level shifted {', '.join(listed)}. " if listed else ""
    yield (
        f"{moved}The current level is {setup.transform.backward(level)[0]:.5g}, and forecasts "
        "keep it. The parameters describe the level before any shift."
    )


def notes_of(results: FitStatistics, series: FittedSeries, outliers: pd.DataFrame) -> list[str]:
    record = series.record
    return [
        *_model_notes(results, record),
        *_shock_notes(series),
        *_outlier_notes(record, outliers),
        *_shift_notes(series, outliers),
    ]
