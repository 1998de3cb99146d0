"""The state of an automatic fit, and its members' predictions combined."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.auto.mixture import MemberMixture
from lmrobust.auto.naive import Naive
from lmrobust.auto.preparation import Preparation
from lmrobust.auto.seasons import NO_SEASONS, Seasons
from lmrobust.auto.weights import centre_of
from lmrobust.data.dataset import Dataset
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.distribution import ModelDistribution
from lmrobust.forecasting.prediction import Prediction
from lmrobust.forecasting.predictor import Predictor
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.spans import given_labels


@dataclass(frozen=True, eq=False)
class Combination:
    """`members` are by label, and `left_out` says why the others failed.

    `best` is the label of the one to report. With no members, the forecast is naive at the `lag`.
    """

    data: Dataset
    periods: list[float]
    preparation: Preparation
    seasons: Seasons = NO_SEASONS
    members: dict[str, Record] = field(default_factory=dict)
    weights: FloatArray = field(default_factory=lambda: np.ones(1))
    best: str | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    lag: int = 1
    kept: tuple[int, ...] = ()  # the positions of the values that the user said were real
    averaged: bool = False  # the forecast is the mean of the members', and not their centre

    @cached_property
    def prepared(self) -> Dataset:
        return self.preparation(self.data)

    @property
    def _with_weight(self) -> list[Record]:
        return [member for member, weight in zip(self.members.values(), self.weights) if weight]

    def _distributions(
        self, start: int, stop: int, origin: int, exog: Any, rows: IntArray | slice, uncertain: bool
    ) -> list[tuple[ModelDistribution, ModelDistribution]]:
        """Of each member: its own, and that at its estimates."""
        steps = max(stop - self.data.y.size, 0)
        if self.members:
            exog = self.preparation.future_exog(self.data, exog, steps)
            given = start, stop, origin, exog, False, rows, uncertain
            return [Predictor(fitted_series(m)).distributions(*given) for m in self._with_weight]
        if exog is not None:
            self.data.future_exog(exog, steps)
        naive, times = Naive(self.prepared.y, self.lag), (start, stop, origin, rows)
        return [(naive.distribution(*times, uncertain), naive.distribution(*times, False))]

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
        """The mixture of the members' distributions. The forecast is its centre, or its mean."""
        pairs = self._distributions(start, stop, origin, exog, rows, uncertain is not False)
        own, plain = (list(each) for each in zip(*pairs))
        # A series that has never been negative is not forecast to be.
        floor = 0.0 if np.nanmin(self.prepared.y) >= 0 else -np.inf
        with np.errstate(over="ignore"):
            if bias_adjust and self.members:
                points = np.array([MemberMixture([x], np.ones(1), floor).means() for x in plain])
            else:
                points = np.maximum([each.points(False) for each in plain], floor)
        records, weights = self._with_weight, self.weights[self.weights > 0]
        mixture = MemberMixture(own, weights, floor)
        ahead = np.maximum(np.arange(start, stop) - origin + 1, 0)[rows]
        labels = given_labels(self.data.timeline, self.data.pandas, start, stop, rows, index)
        at_the_fit = MemberMixture(plain, weights, floor)
        is_mean = bias_adjust or self.averaged or not records
        forecast = weights @ points if is_mean else centre_of(records, weights, points, ahead)
        forecast[np.arange(start, stop)[rows] < self.preparation.launch] = 0.0
        name, medians = self.data.label, bool(records)
        return Prediction(forecast, mixture, at_the_fit, labels, name, medians, bias_adjust)
