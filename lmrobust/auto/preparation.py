"""From the user's data to those that the members see."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.auto.seasons import Seasons, unseen_waves
from lmrobust.data.calendar_effects import CalendarEffect
from lmrobust.data.dataset import Dataset
from lmrobust.data.values import as_frame, has_labels
from lmrobust.models.validation import independent
from lmrobust.outliers.screen import not_measured

_FEWEST_ZEROS = 3  # before a launch, and as many values after it


@dataclass(frozen=True)
class Preparation:
    """The members take these `columns` of exog and these `effects`, and start at the `launch`.

    The values at `errors`, such as codes for missing values, are gaps for all of them.
    """

    columns: tuple[int, ...] = ()
    launch: int = 0
    effects: tuple[CalendarEffect, ...] = ()
    errors: tuple[int, ...] = ()
    unseen: tuple[str, ...] = ()

    def __call__(self, data: Dataset) -> Dataset:
        y = data.y.copy()
        y[: self.launch] = y[list(self.errors)] = np.nan
        return replace(
            data.with_columns(list(self.columns)), y=y, effects=self.effects, unseen=self.unseen
        )

    def with_codes(self, data: Dataset, kept: tuple[int, ...], start: int = 0) -> "Preparation":
        """With those from position `start` on among its errors, unless they are `kept`."""
        codes = self.launch + np.flatnonzero(not_measured(data.y[self.launch :]))
        errors = {*self.errors, *codes[codes >= start].tolist()} - set(kept)
        return replace(self, errors=tuple(sorted(errors)))

    def unused(self, data: Dataset) -> list[str]:
        return [name for j, name in enumerate(data.exog_names) if j not in self.columns]

    def future_exog(self, data: Dataset, exog: Any, steps: int) -> Any:
        """The members' columns of it. Those that are unused may be given or not."""
        if exog is None or len(self.columns) == len(data.exog_names):
            return exog
        if not self.columns:
            return None
        names = [data.exog_names[j] for j in self.columns]
        if data.named_exog and has_labels(exog) and {*names} <= {*map(str, as_frame(exog, "exog"))}:
            return exog
        return data.own_columns(exog, steps, "The future exog")[names]


def find_launch(y: FloatArray) -> int:
    """The end of a first run of zeros, if the series is seldom zero after it. Otherwise 0."""
    seen = np.flatnonzero(~np.isnan(y))
    zeros = int((y[seen] != 0).argmax())
    later = y[seen[zeros:]]
    if min(zeros, later.size) < _FEWEST_ZEROS or np.mean(later == 0) > 0.5:
        return 0
    longest = int(np.diff(np.flatnonzero(np.append(later, 1))).max()) - 1
    return int(seen[zeros]) if zeros > 2 * longest else 0


def without_redundant(plan: Preparation, data: Dataset, seasons: Seasons) -> Preparation:
    """Less each wave, effect and regressor that the terms before it make up."""
    plan = replace(plan, unseen=unseen_waves(plan(data), seasons.harmonics))
    if not (plan.columns or plan.effects):
        return plan
    prepared = plan(data)
    rows = prepared.design("ct", list(seasons.harmonics.items()))[:, ~np.isnan(prepared.y)]
    kept = set(independent(rows, True))
    first_column = len(rows) - len(plan.columns)
    first_effect = first_column - len(plan.effects)
    return replace(
        plan,
        columns=tuple(each for j, each in enumerate(plan.columns, first_column) if j in kept),
        effects=tuple(each for j, each in enumerate(plan.effects, first_effect) if j in kept),
    )
