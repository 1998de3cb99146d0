"""The state of an automatic fit, and the mean of its members' predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.auto.mixture import MemberMixture, ReleasedMixture
from lmrobust.auto.naive import Naive
from lmrobust.auto.outliers import without
from lmrobust.auto.seasons import Seasons
from lmrobust.data.dataset import Dataset
from lmrobust.data.future_rows import given_labels
from lmrobust.fitted.conditional_series import fitted_series
from lmrobust.forecasting.distribution import ModelDistribution
from lmrobust.forecasting.prediction import Prediction
from lmrobust.forecasting.predictor import Predictor
from lmrobust.results.results import LongMemoryResults, record_of

# A forecast stays within the series' range, and this many more for each length of series ahead.
_PACE = 4.0
_ROOM_FOR_BOUNDS = 4.0  # times that distance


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
    kept: tuple[int, ...] = ()  # the positions of the values that the user said were real
    older_file: bool = False  # of format 2, whose intervals stay as they were

    @property
    def clean(self) -> FloatArray:
        return without(self.data, self.outliers).y

    def _distributions(
        self, start: int, stop: int, origin: int, exog: Any, rows: IntArray | slice, uncertain: bool
    ) -> list[tuple[ModelDistribution, ModelDistribution]]:
        """Of each member: its own, and that at its estimates."""
        if self.members:
            predictors = (Predictor(fitted_series(record_of(m))) for m in self.members.values())
            given = start, stop, origin, exog, False, rows, uncertain
            return [predictor.distributions(*given) for predictor in predictors]
        self.data.future_exog(exog, max(stop - self.data.y.size, 0))
        naive, times = Naive(self.clean, self.lag), (start, stop, origin, rows)
        return [(naive.distribution(*times, uncertain), naive.distribution(*times, False))]

    def _range(self, steps: IntArray, room: float) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest that a forecast may be, so many `steps` ahead."""
        y = self.clean
        low, high = np.nanmin(y), np.nanmax(y)
        # Regressors may take a series anywhere, and a naive forecast cannot run away.
        tame = self.members and not self.data.exog_names
        reach = (high - low) * (1 + _PACE * steps / y.size) if tame else np.full(steps.size, 1e100)
        return np.maximum(low - room * reach, self._floor), high + room * reach

    @property
    def _floor(self) -> float:
        return 0.0 if np.nanmin(self.clean) >= 0 else -np.inf

    def _counts(self) -> list[tuple[int, int]]:
        """Each member's residuals, and their degrees of freedom."""
        members = self.members.values()
        counts = [member.nobs_effective - member.loglikelihood_burn for member in members]
        return [(n, max(n - member.df_model, 3)) for n, member in zip(counts, members)]

    def predict(
        self,
        start: int,
        stop: int,
        origin: int,
        exog: Any,
        rows: IntArray | slice = slice(None),
        index: Any = None,
        uncertain: bool | None = None,
        bias_adjust: bool = False,
    ) -> Prediction:
        """The mean of the members' forecasts, with the mixture of their distributions."""
        as_released = self.older_file and uncertain is None
        uncertain = not (as_released and self.members) if uncertain is None else uncertain
        pairs = self._distributions(start, stop, origin, exog, rows, uncertain)
        own, plain = (list(each) for each in zip(*pairs))
        steps = np.maximum(np.arange(start, stop) - origin + 1, 0)[rows]
        with np.errstate(over="ignore"):
            points = np.clip([each.points(bias_adjust) for each in plain], *self._range(steps, 1.0))
        ends = self._range(steps, _ROOM_FOR_BOUNDS)
        mixture = MemberMixture(own, *ends)
        if as_released and self.members:
            mixture = ReleasedMixture(own, *ends, points, self._counts(), steps, self._floor)
        labels = given_labels(self.data.timeline, self.data.pandas, start, stop, rows, index)
        return Prediction(
            points.mean(0), mixture, MemberMixture(plain, *ends), labels, self.data.label
        )
