"""What an automatic fit says about itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray, IntArray
from lmrobust.auto.combination import Combination
from lmrobust.auto.naive import Naive
from lmrobust.data.checks import holding_warnings
from lmrobust.fitted.conditional_series import fitted_series
from lmrobust.fitted.record import Lazy, Record
from lmrobust.fitting.estimate import Covariance
from lmrobust.fitting.setup import Setup
from lmrobust.fitting.specification import Specification
from lmrobust.forecasting.predictor import Predictor
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.screen import robust_scale
from lmrobust.outliers.shapes import AO
from lmrobust.process.filters import interpolate
from lmrobust.results.notes import time_label
from lmrobust.results.outlier_report import OutlierReport
from lmrobust.results.rendering import Report, facts, grid, number
from lmrobust.results.results import LongMemoryResults, record_of

_LISTED = 5


def _random_walk(fit: Combination) -> tuple[Record, FloatArray, FloatArray]:
    """A stand-in for a model, with its estimate of every value and that estimate's deviation."""
    data, spec, filled = fit.data, Specification(integration=(1, 0)), interpolate(fit.clean)
    setup = Setup("AutoARFIMA", "naive", {"trend": "c", "box_cox": None}, data, spec)
    level, sigma = (
        np.zeros(1 + len(data.exog_names)),
        robust_scale(np.diff(filled, prepend=filled[0])),
    )
    covariance = Lazy(Covariance(np.zeros((level.size + 1,) * 2)))
    record = Record(setup, spec, level, spec.blank(), sigma**2 or 1.0, covariance, "naive")
    return record, filled, np.full(filled.size, sigma or 1.0)


def set_aside(fit: Combination, best: LongMemoryResults | None) -> IntArray:
    """The positions of the fit's outliers, and of those that the `best` has found in new data."""
    if best is None or (later := record_of(best).outliers) is None:
        return fit.outliers
    return np.union1d(fit.outliers, record_of(best).setup.span.start + later.of(AO))


def outlier_report(fit: Combination, best: LongMemoryResults | None) -> OutlierReport:
    """What was set aside, as measured by the `best` member if its transform can take it."""
    if best is None or (best.box_cox is not None and (fit.data.y[fit.outliers] <= 0).any()):
        record, expected, deviations = _random_walk(fit)
    else:
        record = replace(record_of(best), setup=replace(record_of(best).setup, data=fit.data))
        predictor, n = Predictor(fitted_series(record_of(best))), fit.data.y.size
        smoothed = predictor.distributions(0, n, n, None, smoothed=True)[1]
        expected, deviations = smoothed.centre, smoothed.deviations()
    at = set_aside(fit, best)
    sizes, ones = record.setup.values[at] - expected[at], np.ones(at.size)
    statistics = sizes / np.maximum(deviations[at], 1e-3 * np.sqrt(record.sigma2))
    critical = float(np.abs(statistics).min(initial=np.inf))
    found = Outliers(
        at - record.setup.span.start, AO * ones.astype(int), sizes, statistics, ones, critical
    )
    return OutlierReport(replace(record, outliers=found, history=None))


def _memory(best: LongMemoryResults) -> str:
    place, d = best.param_names.index("d"), best.process.d
    if "d" in best.fixed_params:
        return "The series is too short for its memory to be estimated."
    with holding_warnings():
        low, high = np.asarray(best.conf_int())[place]
    meaning = "The data cannot tell short memory from long."
    if low >= 0.5:
        meaning = "Innovations " + ("fade, but very slowly." if high < 1 else "may last for good.")
    elif low > 0:
        meaning = "That is long memory: innovations fade slowly."
    elif high < 0.2:
        meaning = "There is little or no long memory."
    after = " after a seasonal difference" * (best.process.D > 0)
    found = f"d = {d:.2f} (95%: {low:.2f} to {high:.2f})"
    return f"The memory{after}, in the best that estimates it, is {found}. {meaning}"


def _notes(
    fit: Combination, best: LongMemoryResults | None, outliers: pd.DataFrame
) -> Iterator[str]:
    yield from fit.data.notes
    if best is None:
        cause = "fits no model" if fit.left_out else "has no noise"
        yield (
            f"The series {cause}, so the forecast is {Naive(fit.data.y, fit.lag).label} plus any "
            "clear drift." + " It does not use exog." * bool(fit.data.exog_names)
        )
    else:
        yield f"The forecast is the mean of {len(fit.members)} models. {_memory(best)}"
    found = [f"{period:g}" for period in fit.seasons.harmonics]
    others = [f"{period:g}" for period in fit.periods if period not in fit.seasons.harmonics]
    if found:
        yield f"The series has a season of {' and one of '.join(found)} observations."
    if others and best is not None:
        yield f"It is too short to show, or does not show, a season of {' or '.join(others)}."
    if len(outliers):
        times = ", ".join(map(time_label, outliers.index[:_LISTED]))
        times += ", …" * (len(outliers) > _LISTED)
        yield f"Set aside as outliers: {times}. See outliers()."
    for reason in dict.fromkeys(fit.left_out.values()):
        labels = [label for label, own in fit.left_out.items() if own == reason]
        yield f"Left out: {'; '.join(labels)}. {reason}."


def summarise(
    fit: Combination, members: pd.DataFrame, best: LongMemoryResults | None, outliers: pd.DataFrame
) -> Report:
    index = fit.data.timeline.index
    pairs = [("Dep. Variable", fit.data.label), ("No. Observations", str(len(index)))]
    pairs += [("Start", time_label(index[0])), ("End", time_label(index[-1]))]
    rows = [
        [label, f"{w:.2f}", number(d, 2), number(e, 3)] for label, w, d, e in members.itertuples()
    ]
    tables = [facts(pairs, "AutoARFIMA Results"), grid(["", "weight", "d", "MAE"], rows, "Members")]
    return Report(tables, list(_notes(fit, best, outliers)))
