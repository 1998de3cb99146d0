"""`AutoResults`."""

import os
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray, Seed
from lmrobust.auto import saving
from lmrobust.auto.combination import Combination
from lmrobust.auto.fitting import carried_over, combine, continued
from lmrobust.auto.report import mean_absolute_errors, outlier_report, set_aside, summarise
from lmrobust.data.checks import MAX_STEPS, flag, whole_number
from lmrobust.data.values import require_observed
from lmrobust.forecasting.prediction import Prediction
from lmrobust.forecasting.spans import labelled_paths, read_span, read_steps
from lmrobust.io import archive
from lmrobust.models import new_data
from lmrobust.models.classes import results_of
from lmrobust.outliers.kept import all_kept
from lmrobust.plots.canvas import axes
from lmrobust.results.forecast_plot import plot_of
from lmrobust.results.outlier_report import OutlierReport
from lmrobust.results.rendering import Report
from lmrobust.results.results import LongMemoryResults


class AutoResults:
    """The fit of an `AutoARFIMA`.

    Parameters
    ----------
    %(private)s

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

    @cached_property
    def _mean_absolute_errors(self) -> dict[str, float]:
        return mean_absolute_errors(self._combination.members)

    @property
    def members(self) -> pd.DataFrame:
        """A row for each model, with its weight, its memory d, and its mean one-step error."""
        fit = self._combination
        rows = {
            label: (weight, record.spec.lag_memories(record.theta)[0], error)
            for (label, record), weight, error in zip(
                fit.members.items(), fit.weights, self._mean_absolute_errors.values()
            )
        }
        rows = rows or {"naive": (1.0, np.nan, float(np.nanmean(np.abs(self.resid))))}
        index = pd.Index(list(rows), name="model")
        return pd.DataFrame(list(rows.values()), index, ["weight", "d", "mae"])

    @cached_property
    def best(self) -> LongMemoryResults | None:
        """The member to report, the weightiest that estimates d. None for a naive forecast."""
        fit = self._combination
        return None if fit.best is None else results_of(fit.members[fit.best])

    def summary(self) -> Report:
        """The members, and in plain words what was chosen and what memory was found.

        Returns
        -------
        %(report)s
        """
        return summarise(self._combination, self.members, self.best, self.outliers().table)

    @cached_property
    def _fitted(self) -> FloatArray:
        return np.array(self.predict())

    @property
    def fittedvalues(self) -> Any:
        """One-step predictions."""
        return self._data.labelled(self._fitted)

    @property
    def resid(self) -> Any:
        """The series less `fittedvalues`, and NaN in its gaps."""
        return self._data.labelled(self._data.y - self._fitted)

    def outliers(self) -> OutlierReport:
        """The outliers that the default fit's search found, with their sizes under `best`.

        Returns
        -------
        OutlierReport
            Their times, types and sizes.
        """
        return outlier_report(self._combination)

    def get_forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        index: Any = None,
        parameter_uncertainty: bool | None = None,
        bias_adjust: bool = False,
    ) -> Prediction:
        """Forecasts with their distribution, which is a weighted mixture of the members'.

        Parameters
        ----------
        steps : int or date
            How many steps ahead, or the last time to forecast.
        exog : array_like or DataFrame, optional
            The regressors of those times.
        index : array_like, optional
            Labels for the forecasts, in place of their times.
        parameter_uncertainty : bool, optional
            Whether to allow for the error in the members' estimates, as is the default.
        bias_adjust : bool
            Whether to give the mixture's mean. Otherwise the forecast is close to its median.

        Returns
        -------
        %(prediction)s
        """
        places, n = read_steps(self._data.timeline, steps, exog), self.nobs
        if parameter_uncertainty is not None:
            parameter_uncertainty = flag(parameter_uncertainty, "parameter_uncertainty")
        options = places, index, parameter_uncertainty, flag(bias_adjust, "bias_adjust")
        return self._combination.predict(n, n + int(places[-1]) + 1, n, exog, *options)

    def forecast(
        self, steps: Any = 1, exog: Any = None, *, index: Any = None, bias_adjust: bool = False
    ) -> Any:
        """The point forecasts of `get_forecast`.

        Parameters
        ----------
        %(steps)s
        %(index)s
        bias_adjust : bool
            Whether to give the mixture's mean. Otherwise the forecast is close to its median.

        Returns
        -------
        %(points)s
        """
        return self.get_forecast(steps, exog, index=index, bias_adjust=bias_adjust).predicted_mean

    def get_prediction(
        self, start: Any = None, end: Any = None, dynamic: Any = False, *, exog: Any = None
    ) -> Prediction:
        """Predictions with their intervals, in the sample and beyond it.

        Parameters
        ----------
        %(span)s
        %(later_exog)s

        Returns
        -------
        %(prediction)s
        """
        first, last, origin = read_span(self._data.timeline, start, end, dynamic)
        return self._combination.predict(first, last + 1, min(origin, self.nobs), exog)

    def predict(
        self, start: Any = None, end: Any = None, dynamic: Any = False, *, exog: Any = None
    ) -> Any:
        """The point predictions of `get_prediction`.

        Parameters
        ----------
        %(span)s
        %(later_exog)s

        Returns
        -------
        %(points)s
        """
        return self.get_prediction(start, end, dynamic, exog=exog).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        *,
        repetitions: int | None = None,
        anchor: str = "end",
        exog: Any = None,
        rng: Seed = None,
        parameter_uncertainty: bool | None = None,
    ) -> Any:
        """Draw paths of the future, from the distribution of `get_forecast`.

        Parameters
        ----------
        nsimulations : int
            Length of each path.
        repetitions : int, optional
            Number of paths. As in statsmodels, an array of them has shape (length, 1, paths).
        anchor : {"end"}
            The paths go on from the data. For other records like the series, simulate `best`.
        exog : array_like or DataFrame, optional
            The regressors of those times.
        rng : int or numpy.random.Generator, optional
            Source of randomness. Without one, each call gives new paths.
        parameter_uncertainty : bool, optional
            As in `get_forecast`.

        Returns
        -------
        pandas.Series, pandas.DataFrame or numpy.ndarray
            One path, or a column for each.
        """
        if not (isinstance(anchor, str) and anchor == "end"):
            raise ValueError(
                f'anchor must be "end", not {anchor!r}. For another, use best.simulate.'
            )
        length = whole_number(nsimulations, "nsimulations", 1, MAX_STEPS)
        count = 1 if repetitions is None else whole_number(repetitions, "repetitions", 1)
        forecast = self.get_forecast(length, exog, parameter_uncertainty=parameter_uncertainty)
        positions = self.nobs + read_steps(self._data.timeline, length, exog)
        paths = np.asarray(forecast.sample(count, rng))
        return labelled_paths(self._data, paths, positions, repetitions is None)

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
        """Draw the end of the series, its outliers, and the forecast with an interval.

        Parameters
        ----------
        %(steps)s
        %(alpha)s
        %(history)s
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        forecast, places = (
            self.get_forecast(steps, exog),
            read_steps(self._data.timeline, steps, exog),
        )
        aside = set_aside(self._combination)
        frame, ax = forecast.summary_frame(alpha), axes(ax, fig, figsize)
        return plot_of(frame, self._data, aside, places, alpha, history, ax)

    def append(
        self, endog: Any, exog: Any = None, refit: bool = False, *, keep: Any = None
    ) -> "AutoResults":
        """Results with later values added.

        With the same members, each new value is predicted from those before it alone. Only a value
        that a member's transform cannot take, such as a first zero, has them all chosen and fitted
        again, with a warning.

        Parameters
        ----------
        %(new_values)s
        refit : bool
            Whether to choose and fit the members again, on all the values.
        %(keep)s

        Returns
        -------
        AutoResults
            For the longer series. These results stay as they are.
        """
        data, earlier = new_data.joined(self._data, endog, exog), self._combination
        kept = tuple(all_kept(earlier.kept, keep, data.timeline, data.y.size - self.nobs))
        return AutoResults(
            combine(data, earlier.periods, kept) if refit else continued(earlier, data, kept)
        )

    def apply(self, endog: Any, exog: Any = None, refit: bool = False) -> "AutoResults":
        """Results for another series, by the same members or after a `refit`.

        Parameters
        ----------
        %(new_values)s
        refit : bool
            Whether to choose and fit the members again.

        Returns
        -------
        AutoResults
            For that series alone.
        """
        data, earlier = new_data.replaced(self._data, endog, exog, not refit), self._combination
        require_observed(data.y)
        return AutoResults(combine(data, earlier.periods) if refit else carried_over(earlier, data))

    def save(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Write the results as data, with no code. `load` opens them in every later release.

        Parameters
        ----------
        %(path)s
        """
        archive.save(saving.contents(self._combination), path)


def combination_of(results: AutoResults) -> Combination:
    """For the package's own use."""
    return results._combination
