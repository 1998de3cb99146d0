"""`AutoResults`."""

import io
import os
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.auto import saving
from lmrobust.auto.combination import Combination
from lmrobust.auto.fitting import carried_over, combine
from lmrobust.auto.report import outlier_report, summarise
from lmrobust.data.future_rows import read_steps
from lmrobust.data.values import require_observed
from lmrobust.models import loading, new_data
from lmrobust.plots.canvas import axes
from lmrobust.results import storage
from lmrobust.results.outlier_report import OutlierReport
from lmrobust.results.prediction import Prediction, plot_of
from lmrobust.results.rendering import Report
from lmrobust.results.results import LongMemoryResults


class AutoResults:
    """The fit of an `AutoARFIMA`.

    Attributes
    ----------
    nobs : int
        Length of the time axis.
    """

    def __init__(self, combination: Combination) -> None:
        self._combination, self._data = combination, combination.data
        self.nobs = combination.data.y.size

    def __repr__(self) -> str:
        count = len(self._combination.members)
        return f"<AutoARFIMA results, {count} members, {self.nobs} observations>"

    def __reduce__(self) -> tuple[Any, ...]:
        file = io.BytesIO()
        self.save(file)
        return loading.load, (file,)

    @cached_property
    def _mean_absolute_errors(self) -> dict[str, float]:
        """Each member's mean absolute one-step error, on the times that all of them predict."""
        members = self._combination.members
        first = max((member.loglikelihood_burn for member in members.values()), default=0) + 1
        errors = {label: member.forecasts_error[0] for label, member in members.items()}
        return {label: float(np.abs(e[~np.isnan(e)][first:]).mean()) for label, e in errors.items()}

    @property
    def members(self) -> pd.DataFrame:
        """A row for each model, with its weight, its memory d, and its mean one-step error."""
        members = self._combination.members
        rows = {
            k: (1 / len(members), m.process.d, self._mean_absolute_errors[k])
            for k, m in members.items()
        }
        rows = rows or {"naive": (1.0, np.nan, float(np.nanmean(np.abs(self.resid))))}
        index = pd.Index(list(rows), name="model")
        return pd.DataFrame(list(rows.values()), index, ["weight", "d", "mae"])

    @property
    def best(self) -> LongMemoryResults | None:
        """The member to report: the most accurate that estimates d. None for a naive forecast."""
        members = self._combination.members
        ranked = sorted(
            members, key=lambda k: ("d" in members[k].fixed_params, self._mean_absolute_errors[k])
        )
        return members[ranked[0]] if ranked else None

    def summary(self) -> Report:
        """The members, and in plain words what was chosen and what memory was found."""
        return summarise(self._combination, self.members, self.best, self.outliers().table)

    @cached_property
    def _fitted(self) -> FloatArray:
        return np.asarray(self._combination.predict(0, self.nobs, self.nobs, None).predicted_mean)

    @property
    def fittedvalues(self) -> Any:
        """One-step predictions."""
        return self._data.labelled(self._fitted)

    @property
    def resid(self) -> Any:
        """The series less `fittedvalues`, and NaN in its gaps."""
        return self._data.labelled(self._data.y - self._fitted)

    def outliers(self) -> OutlierReport:
        """The values that were set aside as outliers."""
        return outlier_report(self._combination, self.best)

    def get_forecast(self, steps: Any = 1, exog: Any = None, *, index: Any = None) -> Prediction:
        """Forecasts with their intervals, which allow for the error in the parameters.

        `steps` is a count or the last time to forecast, and `exog` the regressors of those times.
        """
        places, n = read_steps(self._data.timeline, steps, exog), self.nobs
        return self._combination.predict(n, n + int(places[-1]) + 1, n, exog, places, index)

    def forecast(self, steps: Any = 1, exog: Any = None, *, index: Any = None) -> Any:
        """The point forecasts of `get_forecast`."""
        return self.get_forecast(steps, exog, index=index).predicted_mean

    def plot_forecast(
        self,
        steps: Any = 12,
        exog: Any = None,
        *,
        alpha: float = 0.05,
        history: int | None = None,
        ax: Any = None,
        fig: Any = None,
        figsize: Any = None,
    ) -> Any:
        """Draw the last `history` values and the forecast with its interval; return the figure."""
        forecast, places = (
            self.get_forecast(steps, exog),
            read_steps(self._data.timeline, steps, exog),
        )
        return plot_of(forecast, self._data, places, alpha, history, axes(ax, fig, figsize))

    def _on(self, data: Any, refit: bool) -> "AutoResults":
        require_observed(data.y)
        earlier = self._combination
        return AutoResults(combine(data, earlier.periods) if refit else carried_over(earlier, data))

    def append(self, endog: Any, exog: Any = None, refit: bool = False) -> "AutoResults":
        """Results with later values added, by the same members or after a `refit`."""
        return self._on(new_data.joined(self._data, endog, exog), refit)

    def apply(self, endog: Any, exog: Any = None, refit: bool = False) -> "AutoResults":
        """Results for another series, by the same members or after a `refit`."""
        return self._on(new_data.replaced(self._data, endog, exog), refit)

    def save(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Write data, and no code, for `lmrobust.load`: to a path, or to an open binary file."""
        storage.save(saving.contents(self._combination), path)


def combination_of(results: AutoResults) -> Combination:
    """For the package's own use."""
    return results._combination


loading.OTHER_READERS[saving.KIND] = lambda header, arrays: AutoResults(saving.read(header, arrays))
