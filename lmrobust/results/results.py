"""`LongMemoryResults`."""

import os
from dataclasses import replace
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from lmrobust._types import IntArray, Seed
from lmrobust.data.checks import (
    MAX_NOBS,
    MAX_SIMULATED,
    affordable,
    choice,
    flag,
    generator,
    significance,
    warn,
    whole_number,
)
from lmrobust.data.future_rows import open_places
from lmrobust.forecasting.prediction import Prediction
from lmrobust.forecasting.predictor import Predictor
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.spans import labelled_paths, position_of, read_span, read_steps
from lmrobust.io import archive
from lmrobust.outliers.rule import read_rule
from lmrobust.outliers.shapes import AO, USUAL
from lmrobust.plots.canvas import axes, figure
from lmrobust.plots.diagnostics import diagnostics_plot
from lmrobust.plots.spectrum import spectrum_plot
from lmrobust.results import diagnostics, saving
from lmrobust.results.forecast_plot import plot_of
from lmrobust.results.notes import clock_note
from lmrobust.results.outlier_report import OutlierReport
from lmrobust.results.profiling import Profiling
from lmrobust.results.rendering import Report
from lmrobust.results.summary import summarise


class LongMemoryResults(Profiling):
    """A fitted model. What costs time is computed when it is first asked for.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    params : pandas.Series or numpy.ndarray
        The estimates, in the order of ``param_names``.
    method : str
        The method of the fit.
    converged : bool
        Whether the search ended at an optimum.
    nobs, nobs_effective : int
        Length of the time axis, and how many values were observed on it.
    box_cox : float or None
        The power of the transform.

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess
    >>> results = ARFIMA(LongMemoryProcess(d=0.3).generate_sample(500, rng=0)).fit()
    >>> results.get_forecast(3).summary_frame().shape
    (3, 4)
    """

    def __repr__(self) -> str:
        title = self._record.setup.title
        return f"<{title} results, method {self.method!r}, {self.nobs} observations>"

    def summary(self, alpha: float = 0.05) -> Report:
        """The estimates, the residual tests, and notes on what deserves care.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(report)s
        """
        alpha, title = significance(alpha), f"{type(self.model).__name__} Results"
        return summarise(self, self._fitted_series, self.outliers().table, title, alpha)

    # Residuals

    @property
    def fittedvalues(self) -> Any:
        """One-step predictions. The values that start a differenced series stand for themselves."""
        return self._data.labelled(self.forecasts[0], self._record.skip)

    @property
    def resid(self) -> Any:
        """The series less `fittedvalues`, and NaN in its gaps."""
        return self._data.labelled(self.forecasts_error[0], self._record.skip)

    @property
    def conditional_volatility(self) -> Any:
        """The standard deviation of each innovation, given the past.

        It is √sigma2 throughout, unless the model has a `volatility`, or a robust method found that
        the variance changes. After a Box-Cox transform it is on the transformed scale.
        """
        skip = self._record.skip
        return self._data.labelled(self._predictor.volatility()[skip:], skip, "cond_vol")

    @cached_property
    def _usual_report(self) -> OutlierReport:
        return OutlierReport(self._record)

    def outliers(self, critical: float | None = None, types: Any = USUAL) -> OutlierReport:
        """Find outliers by SODA, or list those that a robust method set aside.

        Parameters
        ----------
        critical : float, optional
            The value that a statistic must pass. By default it grows with the length, so that
            about 1 clean series in 20 gets any report.
        types : sequence of {"AO", "IO", "LS", "TC", "SLS"}
            The types to look for. With `types` or a `critical` that the fit did not have, the
            search is run anew. With neither, the report has what the fit looked for.

        Returns
        -------
        OutlierReport
            Their times, types and sizes, and the series without them.

        Notes
        -----
        SODA is the spectrum-based outlier detection algorithm. With the parameters held, it takes
        at each time the least squares size of each type's shape in the residuals, over its standard
        error. Outliers are taken out until no such statistic passes the critical value.

        References
        ----------
        %(Choy 2001)s
        %(The GARMA paper)s
        %(Chen and Liu 1993)s
        """
        if critical is None and types is USUAL:
            return self._usual_report
        return OutlierReport(self._record, read_rule(critical, types, self._record.spec.season))

    # Predictions

    @property
    def _predictor(self) -> Predictor:
        return Predictor(self._fitted_series)

    def _is_uncertain(self, parameter_uncertainty: Any) -> bool:
        return flag(
            parameter_uncertainty, "parameter_uncertainty", self._record.parameter_uncertainty
        )

    def _options(self, parameter_uncertainty: Any, bias_adjust: Any) -> tuple[bool, bool]:
        return self._is_uncertain(parameter_uncertainty), flag(bias_adjust, "bias_adjust")

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str = "predicted",
        *,
        exog: Any = None,
        index: Any = None,
        parameter_uncertainty: bool | None = None,
        bias_adjust: bool = False,
    ) -> Prediction:
        """Predictions with their intervals, in the sample and beyond it.

        Parameters
        ----------
        %(span)s
        %(information_set)s
        %(later_exog)s
        %(index)s
        %(parameter_uncertainty)s
        %(bias_adjust)s

        Returns
        -------
        %(prediction)s
        """
        n = self._data.y.size
        smoothed = (
            choice(information_set, "information_set", ("predicted", "smoothed")) == "smoothed"
        )
        first, last, origin = read_span(self._data.timeline, start, end, dynamic, self._record.skip)
        if smoothed and origin < n:
            raise ValueError("Smoothed values use later data, so leave dynamic out.")
        options, times = (
            self._options(parameter_uncertainty, bias_adjust),
            (first, last + 1, origin),
        )
        return self._predictor.predict(*times, exog, smoothed, slice(None), index, *options)

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str = "predicted",
        *,
        exog: Any = None,
        index: Any = None,
        bias_adjust: bool = False,
    ) -> Any:
        """The point predictions of `get_prediction`.

        Parameters
        ----------
        %(span)s
        %(information_set)s
        %(later_exog)s
        %(index)s
        %(bias_adjust)s

        Returns
        -------
        %(points)s
        """
        given = start, end, dynamic, information_set
        prediction = self.get_prediction(*given, exog=exog, index=index, bias_adjust=bias_adjust)
        return prediction.predicted_mean

    def get_forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        index: Any = None,
        parameter_uncertainty: bool | None = None,
        bias_adjust: bool = False,
    ) -> Prediction:
        """Forecasts with their distribution: intervals, probabilities, totals and paths.

        Parameters
        ----------
        %(steps)s
        %(index)s
        %(parameter_uncertainty)s
        %(bias_adjust)s

        Returns
        -------
        %(prediction)s
        """
        places, n = read_steps(self._data.timeline, steps, exog), self._data.y.size
        stop = n + int(places[-1]) + 1
        if note := clock_note(self._record, n - 1, stop):
            warn(note, ValueWarning)
        options = self._options(parameter_uncertainty, bias_adjust)
        return self._predictor.predict(n, stop, n, exog, False, places, index, *options)

    def forecast(
        self, steps: Any = 1, exog: Any = None, *, index: Any = None, bias_adjust: bool = False
    ) -> Any:
        """The point forecasts of `get_forecast`.

        Parameters
        ----------
        %(steps)s
        %(index)s
        %(bias_adjust)s

        Returns
        -------
        %(points)s
        """
        return self.get_forecast(steps, exog, index=index, bias_adjust=bias_adjust).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        *,
        repetitions: int | None = None,
        anchor: Any = None,
        exog: Any = None,
        rng: Seed = None,
        parameter_uncertainty: bool | None = None,
    ) -> Any:
        """Simulate the fitted model: other records like the series, or its future.

        Paths from the start keep the series' regression, level shifts and seasonal variance. Those
        from the end are drawn from the distribution of `get_forecast`.

        Parameters
        ----------
        nsimulations : int
            Length of each path.
        repetitions : int, optional
            Number of paths. As in statsmodels, an array of them has shape (length, 1, paths).
        anchor : {"start", "end"}, int or label
            The first time. The paths are conditional on the data before it.
        exog : array_like or DataFrame, optional
            The regressors of any times beyond the sample.
        rng : int or numpy.random.Generator, optional
            Source of randomness. Without one, each call gives new paths.
        parameter_uncertainty : bool, optional
            As in `get_forecast`. Paths from the very start of the data are at the estimates.

        Returns
        -------
        pandas.Series, pandas.DataFrame or numpy.ndarray
            One path, or a column for each. Holidays beyond the data are skipped.
        """
        data, length = self._data, whole_number(nsimulations, "nsimulations", 1, MAX_NOBS)
        count = 1 if repetitions is None else whole_number(repetitions, "repetitions", 1)
        affordable(length * count, MAX_SIMULATED, "The size of the simulation", "Use batches.")
        named = {None: self._record.skip, "start": self._record.skip, "end": data.y.size}
        timeline, skip = self._data.timeline, self._record.skip
        start = named[anchor] if anchor in named else position_of(timeline, anchor, "anchor", skip)
        positions: IntArray = np.arange(start, start + length)
        n = data.y.size
        if start + length > n:
            opened = n + open_places(data.timeline, start + length - n, exog)
            positions = np.append(positions[positions < n], opened)[-length:]
        uncertain = self._is_uncertain(parameter_uncertainty)
        paths = self._predictor.simulate(positions, count, exog, generator(rng), uncertain)
        return labelled_paths(data, paths, positions, repetitions is None)

    def impulse_responses(
        self, steps: int = 1, *, orthogonalized: bool = False, cumulative: bool = False
    ) -> Any:
        """The response of the series to one innovation.

        Parameters
        ----------
        steps : int
            The last lead.
        orthogonalized : bool
            Whether the innovation is one standard deviation. Otherwise it is 1.
        cumulative : bool
            Whether to sum the responses up to each lead.

        Returns
        -------
        pandas.Series or numpy.ndarray
            The response at leads 0 to `steps`.

        See Also
        --------
        impulse_bands : The same, with limits.
        """
        psi = self._record.process.psi(whole_number(steps, "steps", 0, MAX_NOBS) + 1)
        psi = (np.cumsum(psi) if cumulative else psi) * np.sqrt(
            self._record.sigma2
        ) ** orthogonalized
        return pd.Series(psi, name=self._data.name) if self._pandas else psi

    # New data

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Any = None,
        *,
        keep: Any = None,
    ) -> "LongMemoryResults":
        """Results for the series with later values added.

        The parameters and the model of the innovations stay as fitted. Each new value is predicted
        from those before it alone, so adding them all at once is the same as one at a time. After
        a robust method, each is then checked for being an outlier.

        Parameters
        ----------
        %(new_values)s
        refit : bool
            Whether to fit the model again, on all the values.
        fit_kwargs : dict, optional
            For that fit. By default it has the method and options of this one.
        keep : labels, slice or mask, optional
            Times whose values are real, so are never set aside. A mask covers the new values, or
            the whole series.

        Returns
        -------
        LongMemoryResults
            For the longer series. These results stay as they are.
        """
        origin = self._origin.joined(endog, exog)
        return LongMemoryResults(origin, origin.update(self._record, refit, fit_kwargs, keep, 0))

    def extend(self, endog: Any, exog: Any = None, *, keep: Any = None) -> "LongMemoryResults":
        """Like `append`, but residuals, predictions and likelihood cover only the new values.

        Parameters
        ----------
        %(new_values)s
        %(keep)s

        Returns
        -------
        LongMemoryResults
            For the new values, given all the earlier ones.
        """
        origin, skip = self._origin.joined(endog, exog), self._data.y.size
        return LongMemoryResults(origin, origin.update(self._record, False, None, keep, skip))

    def apply(
        self, endog: Any, exog: Any = None, refit: bool = False, fit_kwargs: Any = None
    ) -> "LongMemoryResults":
        """Results for another series, at these parameters or after a `refit`.

        If its times are on this series' calendar, harmonics keep their phase. After a robust
        method, its outliers and the model of its innovations are found from all its values.

        Parameters
        ----------
        %(new_values)s
        refit : bool
            Whether to estimate the parameters again.
        fit_kwargs : dict, optional
            For that fit. By default it has the method and options of this one.

        Returns
        -------
        LongMemoryResults
            For that series alone.
        """
        origin = self._origin.replaced(endog, exog, refit)
        return LongMemoryResults(origin, origin.carry_over(self._record, refit, fit_kwargs))

    # Plots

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
        aside = self._fitted_series.outliers.of(AO) + self._record.setup.span.start
        frame, ax = forecast.summary_frame(alpha), axes(ax, fig, figsize)
        return plot_of(frame, self._data, aside, places, alpha, history, ax)

    def plot_diagnostics(
        self, lags: int | None = None, fig: Any = None, figsize: Any = None
    ) -> Any:
        """Draw the residuals, and their histogram, Q-Q plot and correlogram.

        A model with a `volatility` also shows that.

        Parameters
        ----------
        lags : int, optional
            The last lag of the correlogram. By default, that of the summary's tests.
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        data, residuals, innovations = self._data, self._standardized, self._record.innovations
        most = diagnostics.observed(residuals).size - 1
        usual = min(max(20, 2 * self._record.spec.season), most)
        lags = usual if lags is None else whole_number(lags, "lags", 1, most)
        reference, index = innovations.reference, data.timeline.axis(self._record.skip, data.y.size)
        acf = diagnostics.autocorrelations(residuals, lags, reference.heavy_tailed)
        stated, volatility = self._record.setup.variance, None
        if stated is not None and stated.volatility:
            volatility = np.asarray(self.conditional_volatility)
        fig = figure(fig, figsize or (10, 7 if volatility is None else 9.5))
        shown = innovations.for_display(residuals)
        return diagnostics_plot(fig, index, shown, acf, reference, data.label, volatility)

    def plot_spectrum(
        self, ax: Any = None, fig: Any = None, figsize: Any = None, *, period: bool | str = False
    ) -> Any:
        """Draw the fitted spectrum and its poles over the periodogram.

        The periodogram is that of the series less its regression, and any AO or LS set aside.

        Parameters
        ----------
        %(ax)s
        %(fig)s
        period : bool or str
            If True, the axis shows each wave's period and not its frequency, in a unit that suits
            the calendar. Or name the unit: ``"years"``, ``"months"``, ``"weeks"``, ``"days"``,
            ``"hours"``, ``"minutes"``, ``"seconds"`` or ``"observations"``.

        Returns
        -------
        %(figure)s
        """
        points, curve = self._fitted_series.as_stated.spectra()
        poles = [frequency for frequency, _ in self._record.process.poles]
        step = None if period is False else self._data.timeline.step_length(period)
        return spectrum_plot(axes(ax, fig, figsize), points, curve, poles, self._data.label, step)

    # Storage

    def save(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Write the results as data, with no code. `load` opens them in every later release.

        Parameters
        ----------
        %(path)s
        """
        archive.save(saving.contents(self._record), path)

    def __setstate__(self, extras: dict[str, Any]) -> None:
        """Put back what a pickle holds beside the saved format."""
        setup = self._record.setup
        index, step = extras["timeline"]
        timeline = replace(setup.data.timeline, index=index, step=step)
        data = replace(setup.data, name=extras["name"], timeline=timeline)
        formula = setup.formula and setup.formula.with_names(*extras["names"])
        setup = replace(setup, data=data, formula=formula)
        origin = self._origin.rebuilt(setup, extras["subclass"])
        record = replace(self._record, setup=setup)
        if "nodes" in self._record.derived:
            record.derived["nodes"] = self._record.derived["nodes"]
        Profiling.__init__(self, origin, record)
        for name, value in extras["attributes"].items():
            setattr(self, name, value)

    @classmethod
    def load(cls, path: Any) -> None:
        """Not supported: statsmodels' own would run a pickle.

        Parameters
        ----------
        path : str or path
            Give it to `lmrobust.load` instead.
        """
        raise NotImplementedError("Saved results are not pickles. Read them with lmrobust.load.")

    def remove_data(self) -> None:
        """Not supported: a long-memory forecast needs the whole series."""
        raise NotImplementedError(
            "A long-memory forecast needs the whole series, so keep the data."
        )


def record_of(results: LongMemoryResults) -> Record:
    """For the package's own use: users have no need of it, so it is no attribute."""
    return results._record
