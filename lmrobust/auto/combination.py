"""The state of an automatic fit, and the mean of its members' predictions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray, IntArray
from lmrobust.auto.naive import Naive
from lmrobust.auto.outliers import without
from lmrobust.auto.seasons import Seasons
from lmrobust.data.boxcox import BoxCox
from lmrobust.data.checks import holding_warnings
from lmrobust.data.dataset import Dataset
from lmrobust.data.future_rows import given_labels
from lmrobust.results.conditional_series import fitted_series
from lmrobust.results.prediction import Prediction, Predictor, on_model_scale
from lmrobust.results.results import LongMemoryResults, record_of

# The error in a drift adds h / n of the variance at step h. That in the memory adds about as much.
_PARAMETER_ERRORS = 2.0
# A forecast stays within the series' range, and this many more for each length of series ahead.
_PACE = 4.0
_ROOM_FOR_BOUNDS = 4.0  # times that distance


class _Path(NamedTuple):
    """One member's predictions, as a Student t distribution on the scale of its `transform`."""

    centre: FloatArray
    deviation: FloatArray
    freedom: int
    transform: BoxCox = BoxCox()

    def at(self, level: float) -> FloatArray:
        with np.errstate(over="ignore"):
            shift = stats.t.ppf(level, self.freedom) * self.deviation
            return self.transform.backward(self.centre + shift)


@dataclass(frozen=True, eq=False)
class Combination:
    """`members` are by label, and `left_out` says why the others failed. With no members, the
    forecast is naive at the `lag`. The values at `outliers` were set aside for all of them.
    """

    data: Dataset
    periods: list[float]
    seasons: Seasons
    members: dict[str, LongMemoryResults]
    left_out: dict[str, str]
    outliers: IntArray
    lag: int = 1

    @property
    def clean(self) -> FloatArray:
        return without(self.data, self.outliers).y

    def _paths(self, start: int, stop: int, origin: int, exog: Any) -> list[_Path]:
        if not self.members:
            self.data.future_exog(exog, max(stop - self.data.y.size, 0))
            mean, deviations, freedom = Naive(self.clean, self.lag).predict(stop, origin)
            return [_Path(mean[start:], deviations[start:], freedom)]
        paths, steps = [], np.maximum(np.arange(start, stop) - origin + 1, 0)
        for member in self.members.values():
            record, count = record_of(member), member.nobs_effective - member.loglikelihood_burn
            with holding_warnings():
                own = Predictor(fitted_series(record)).predict(start, stop, origin, exog, False)
            (centre, deviation), freedom = on_model_scale(own), max(count - member.df_model, 3)
            wider = np.sqrt(count / freedom * (1 + _PARAMETER_ERRORS * steps / count))
            paths.append(_Path(centre, deviation * wider, freedom, record.setup.transform))
        return paths

    def predict(
        self,
        start: int,
        stop: int,
        origin: int,
        exog: Any,
        rows: IntArray | slice = slice(None),
        index: Any = None,
    ) -> Prediction:
        """The mean forecast, within the mean bounds, widened by how far the members differ."""
        y = self.clean
        paths, (low, high) = self._paths(start, stop, origin, exog), (np.nanmin(y), np.nanmax(y))
        steps = np.maximum(np.arange(start, stop) - origin + 1, 0)
        # Regressors may take a series anywhere, and a naive forecast cannot run away.
        tame = self.members and not self.data.exog_names
        reach = (high - low) * (1 + _PACE * steps / y.size) if tame else np.full(steps.size, 1e100)
        floor = 0.0 if low >= 0 else -np.inf

        def at(level: float, room: float) -> FloatArray:
            ends = np.maximum(low - room * reach, floor), high + room * reach
            return np.clip([path.at(level) for path in paths], *ends)[:, rows]

        centres = at(0.5, 1.0)
        mean, between = centres.mean(0), centres.var(0)

        def limits(alpha: float) -> FloatArray:
            apart = stats.norm.ppf(alpha / 2) ** 2 * between
            sides = [
                at(level, _ROOM_FOR_BOUNDS).mean(0) - mean for level in (alpha / 2, 1 - alpha / 2)
            ]
            below, above = np.sqrt(np.square(sides) + apart)
            return np.column_stack((np.maximum(-below, floor - mean), above))

        deviations = np.ptp(limits(2 * stats.norm.cdf(-1)), axis=1) / 2
        labels = given_labels(self.data.timeline, self.data.pandas, start, stop, rows, index)
        return Prediction(mean, deviations, limits, 1.0, BoxCox(), labels, self.data.label)
