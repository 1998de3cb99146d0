"""`ManyResults`."""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any, BinaryIO

import pandas as pd

from lmrobust.data.checks import flag, significance
from lmrobust.data.values import as_pandas
from lmrobust.io import archive
from lmrobust.pipeline import saving
from lmrobust.pipeline.panel import (
    Panel,
    appended,
    estimates,
    forecast_rows,
    outlier_rows,
    point_forecast,
)
from lmrobust.pipeline.workers import Outcomes, for_each

_FORECAST_COLUMNS = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]


class ManyResults(Mapping[Any, Any]):
    """The outcome of `fit_many`: a mapping from each series' name to its results.

    Its methods run through joblib, by default with the `n_jobs` and `progress` of the fit. A series
    that fails in one is named in a warning, and the rest go on.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    errors : dict
        The exception of each series that could not be fitted, whose latest rows could not be
        appended, or that has bad rows which are not yet mended.
    warnings : dict
        The warnings of each series that gave any, in its fit or its latest `append`.
    """

    def __init__(
        self, panel: Panel, n_jobs: int | None = None, progress: bool | None = None
    ) -> None:
        self._panel, self._n_jobs, self._progress = panel, n_jobs, progress
        self.errors, self.warnings = panel.all_errors, dict(panel.warnings)

    def __getitem__(self, name: Any) -> Any:
        if name in self._panel.waiting and name not in self:
            raise KeyError(f"{name!r} could not be fitted: {self._panel.errors[name]}")
        return self._panel.fits[name].results

    def __contains__(self, name: Any) -> bool:
        return name in self._panel.fits

    def __iter__(self) -> Iterator[Any]:
        return iter(self._panel.fits)

    def __len__(self) -> int:
        return len(self._panel.fits)

    def __repr__(self) -> str:
        return f"<{len(self)} fits, {len(self.errors)} errors, {len(self.warnings)} with warnings>"

    def _run(
        self,
        function: Callable[..., Any],
        arguments: Mapping[Any, tuple[Any, ...]],
        label: str,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Outcomes:
        n_jobs = self._n_jobs if n_jobs is None else n_jobs
        progress = self._progress if progress is None else progress
        return for_each(function, arguments, n_jobs, progress, label)

    def _estimates(self, attribute: str, n_jobs: int | None) -> pd.DataFrame:
        arguments = {name: (fit, attribute) for name, fit in self._panel.fits.items()}
        rows = self._run(estimates, arguments, "Estimates", n_jobs).reported(f"have no {attribute}")
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows)))

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, with a row for each series. For `AutoARFIMA`, those of its ``best``."""
        return self._estimates("params", 1)

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of `params`, in a frame of the same shape."""
        return self._estimates("bse", None)

    def _forecast_arguments(self, steps: Any, exog: Any, *more: Any) -> dict[Any, tuple[Any, ...]]:
        own = self._panel.layout.future_exog(exog, list(self))
        return {name: (fit, steps, own.get(name), *more) for name, fit in self._panel.fits.items()}

    def forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """The point forecasts, with a column for each series.

        Parameters
        ----------
        steps : int or date
            How many steps after its own end each series is forecast, or the last time to forecast.
        exog : DataFrame, dict or array_like, optional
            The future regressors, as in `forecast_frame`.
        %(workers)s

        Returns
        -------
        pandas.DataFrame
            Where series end at different times, each column is NaN outside its own steps.
        """
        arguments = self._forecast_arguments(steps, exog)
        outcomes = self._run(point_forecast, arguments, "Forecasts", n_jobs, progress)
        columns = outcomes.reported("have no forecast")
        return pd.concat(columns, axis=1, sort=True) if columns else pd.DataFrame()

    def forecast_frame(
        self,
        steps: Any = 1,
        exog: Any = None,
        alpha: float = 0.05,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """The forecasts and their intervals, in one long frame.

        Parameters
        ----------
        steps : int or date
            How many steps after its own end each series is forecast, or the last time to forecast.
        exog : DataFrame, dict or array_like, optional
            The future regressors: rows in the format of the fit's data, a dict of each series' own,
            or one table for all of them.
        %(alpha)s
        %(workers)s

        Returns
        -------
        pandas.DataFrame
            A row for each series and time, under the data's own names for those. The other columns
            are ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``.
        """
        arguments = self._forecast_arguments(steps, exog, significance(alpha))
        outcomes = self._run(forecast_rows, arguments, "Forecasts", n_jobs, progress)
        return self._panel.layout.stacked(outcomes.reported("have no forecast"), _FORECAST_COLUMNS)

    def outliers(self, *, n_jobs: int | None = None, progress: bool | None = None) -> pd.DataFrame:
        """The outliers of every series, in one long frame.

        Parameters
        ----------
        %(workers)s

        Returns
        -------
        pandas.DataFrame
            A row for each, with its series and time, and its ``type``, ``size`` and ``statistic``.
        """
        arguments = {name: (fit,) for name, fit in self._panel.fits.items()}
        outcomes = self._run(outlier_rows, arguments, "Outliers", n_jobs, progress)
        tables = outcomes.reported("have no report of outliers")
        return self._panel.layout.stacked(tables, ["type", "size", "statistic"])

    def append(
        self,
        data: Any,
        refit: bool = False,
        *,
        exog: Any = None,
        keep: Mapping[Any, Any] | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> "ManyResults":
        """A panel with later rows added. This one stays as it is.

        A series that is new is fitted. One that is too short for that keeps its rows, and is tried
        again as more come. A bad row becomes a gap, and keeps its series in ``errors`` until it
        comes again. A row that comes late fills its gap, as if it had come in time.

        Parameters
        ----------
        data : DataFrame or dict
            The new rows of some or all of the series, in the format of the fit's data.
        refit : bool
            Whether to fit those series again. Otherwise their new values go through the filter.
        exog : array_like, optional
            The new rows of regressors that all the series share.
        keep : dict, optional
            For some series, by name, the times whose values are real, so are never set aside.
        %(workers)s

        Returns
        -------
        ManyResults
            With every series, whether it got rows or not.
        """
        panel, refit, keep = self._panel, flag(refit, "refit"), {} if keep is None else keep
        if isinstance(data := as_pandas(data), pd.Series) and data.index.isin(list(self)).any():
            data = data.to_frame().T  # one row of a wide frame
        rows = {k: panel.with_rows(k, pair) for k, pair in panel.layout.split(data, exog).items()}
        if not isinstance(keep, Mapping) or not keep.keys() <= rows.keys():
            raise ValueError("keep must be a dict of times, by the names of series with new rows.")
        arguments = {
            name: (
                panel.recipe,
                panel.fits.get(name),
                pair,
                refit,
                keep.get(name),
                panel.bad_rows.get(name, {}),
            )
            for name, pair in rows.items()
        }
        outcomes = self._run(appended, arguments, "Series", n_jobs, progress)
        outcomes.warn_of_errors("could not take their new rows, and are in errors")
        later = panel.after(rows, outcomes)
        later.warn_of_bad_rows(panel)
        return ManyResults(later, self._n_jobs, self._progress)

    def save(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Write the whole panel as one file of data, and no code, for `lmrobust.load`.

        Parameters
        ----------
        %(path)s
        """
        archive.save(saving.contents(self._panel), path)
