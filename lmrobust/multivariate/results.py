"""`FCVARResults`."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import MAX_STEPS, flag, significance, warn, whole_number
from lmrobust.io import archive
from lmrobust.multivariate import saving
from lmrobust.multivariate.estimation import linear_algebra
from lmrobust.multivariate.forecasts import (
    JointPrediction,
    forecast_errors,
    forecast_means,
    impulse_responses,
)
from lmrobust.multivariate.outlier_report import JointOutlierReport
from lmrobust.multivariate.record import JointRecord
from lmrobust.multivariate.summary import last_values_note, residual_tests, summarise, usual_lags
from lmrobust.plots.canvas import figure, stacked_axes
from lmrobust.plots.responses import responses_plot
from lmrobust.results.forecast_plot import plot_of
from lmrobust.results.rendering import Report

_MOST_PLOTTED = 1_000  # steps of impulse responses, whose bands take a recursion for each parameter


class FCVARResults:
    """A fitted `FCVAR`. The matrices are arrays, named and shaped as in statsmodels' ``VECM``.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    params : pandas.Series
        ``d``, ``b``, the levels, the free entries of β, α, and the lags. ``L1.x.y`` is the first
        lag of x in the equation of y.
    alpha, beta : numpy.ndarray
        The adjustment coefficients and the cointegrating vectors, with a column for each relation.
        β has an identity matrix on top.
    gamma : numpy.ndarray
        The matrices of the lags, side by side.
    level : numpy.ndarray
        μ, from which the series start.
    sigma_u : numpy.ndarray
        The covariance of the innovations.
    resid : pandas.DataFrame or numpy.ndarray
        The estimated innovations, with NaN in gaps and at outliers.
    llf, aic, bic, hqic : float
        The log-likelihood of the values in use, and the criteria, which do not count `sigma_u`.
        Compare them between fits that set the same values aside.
    names : list of str
        The series.
    nobs, k_ar_diff, coint_rank : int
        The rows in use, the lags, and the number of relations.
    method, cov_type : str
        As in `FCVAR.fit`.
    converged : bool
        Whether the search ended at a maximum.
    """

    def __init__(self, record: JointRecord) -> None:
        self._record, equation = record, record.equation
        self.names, self.nobs = record.frame.names, record.y.shape[1]
        self.k_ar_diff, self.coint_rank = record.structure.lags, record.structure.rank
        self.method, self.cov_type = record.method, record.cov_type
        self.converged = record.fit.converged
        self.params = self._named(equation.params)
        self.alpha, self.beta = equation.alpha.copy(), equation.beta.copy()
        self.gamma, self.level = equation.gamma.copy(), equation.level.copy()
        self.sigma_u, self.resid = equation.sigma.copy(), record.frame.labelled(record.residuals)
        self.llf, costs = record.llf, (2, np.log(self.nobs), 2 * np.log(np.log(self.nobs)))
        self.aic, self.bic, self.hqic = (
            float(c * record.param_count - 2 * self.llf) for c in costs
        )

    def _named(self, values: FloatArray) -> pd.Series:
        return pd.Series(values, self._record.param_names)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`, which are 0 for one that was fixed."""
        return self._named(self._record.uncertainty.standard_errors * self._record.units)

    @property
    def tvalues(self) -> pd.Series:
        """Each parameter over its standard error, or NaN if it was fixed."""
        return self.params / self.bse.where(self.bse.to_numpy() > 0)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of `tvalues`, from the normal distribution."""
        return self._named(2 * special.ndtr(-np.abs(self.tvalues.to_numpy())))

    @property
    def fittedvalues(self) -> Any:
        """The data less `resid`: each value's prediction from those before it."""
        return self._record.frame.labelled(self._record.frame.values - self._record.residuals)

    @property
    def relations(self) -> Any:
        """The distance from each long-run relation, β'(X - μ), with gaps and outliers filled."""
        frame = self._record.frame
        values = (frame.unscaled(self._record.fit.data.filled).T - self.level) @ self.beta
        names = [f"ec{j + 1}" for j in range(self.coint_rank)]
        return pd.DataFrame(values, frame.timeline.index, names) if frame.pandas else values

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates.

        Returns
        -------
        pandas.DataFrame
            It has the correlations of the inverse information, and the standard errors `bse`.
        """
        inverse, errors = self._record.uncertainty.inverse_information, self.bse
        factors = errors.to_numpy() / np.sqrt(inverse.diagonal()).clip(1e-300)
        return pd.DataFrame(inverse * np.outer(factors, factors), errors.index, errors.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        pandas.DataFrame
            The lower and upper limits, in columns 0 and 1.
        """
        half = -special.ndtri(significance(alpha) / 2) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """Tests of the residuals: for correlation, normality and a constant variance.

        Parameters
        ----------
        lags : int, optional
            The autocorrelations to test, which must be more than the model's. By default, 10.

        Returns
        -------
        pandas.DataFrame
            The ``statistic`` and ``pvalue`` of a portmanteau test of all the series, and of the
            Ljung-Box, Jarque-Bera and ARCH-LM tests of each.

        References
        ----------
        %(Hosking 1980)s
        """
        lags = usual_lags(self._record) if lags is None else lags
        lags = whole_number(lags, "lags", self.k_ar_diff + 1, self.nobs // 3)
        return residual_tests(self._record, lags)

    def summary(self, alpha: float = 0.05) -> Report:
        """The estimates, the residual tests, and notes on what deserves care.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(report)s
        """
        columns = self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)
        estimates = pd.DataFrame(np.column_stack(columns), self.params.index)
        criteria = {"Log Likelihood": self.llf, "AIC": self.aic, "BIC": self.bic, "HQIC": self.hqic}
        return summarise(self._record, estimates, criteria, alpha)

    def outliers(self) -> JointOutlierReport:
        """The bad values: those that ``"robust"`` set aside, or after ``"mle"`` would have.

        Returns
        -------
        JointOutlierReport
            Its ``table`` names the series and the time of each.
        """
        return JointOutlierReport(self._record.frame, self._record.cleaned, self.method)

    def get_forecast(self, steps: int = 1) -> JointPrediction:
        """Forecasts with standard errors and intervals.

        Parameters
        ----------
        steps : int
            How many to make.

        Returns
        -------
        JointPrediction
            On the dates that follow the data.

        Notes
        -----
        The intervals are normal, at the innovations' average variance. They allow for the error in
        the parameters, for gaps, and for a last value that was set aside but may be real.
        """
        index, places, mean = self._point_forecasts(steps)
        with linear_algebra():
            errors = forecast_errors(self._record, int(places[-1]) + 1)
        return JointPrediction(self._record.frame, index, mean, errors[:, places])

    def _point_forecasts(self, steps: int) -> tuple[pd.Index, IntArray, FloatArray]:
        """The times, their places among the coming steps (some are holidays), and the means."""
        timeline = self._record.frame.timeline
        places = timeline.open_steps(whole_number(steps, "steps", 1, MAX_STEPS))
        if note := last_values_note(self._record):
            warn(note, EstimationWarning)
        horizon = int(places[-1]) + 1
        with linear_algebra():
            mean = forecast_means(self._record, horizon)
        index = timeline.future(horizon)
        return index if places.size == horizon else index[places], places, mean[:, places]

    def forecast(self, steps: int = 1) -> Any:
        """Point forecasts.

        Parameters
        ----------
        steps : int
            How many to make.

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            A row for each step, and a column for each series.
        """
        index, _, mean = self._point_forecasts(steps)
        return self._record.frame.labelled(mean, index)

    def impulse_responses(
        self,
        steps: int = 10,
        impulse: Any = None,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> Any:
        """How the series respond to one innovation.

        Parameters
        ----------
        steps : int
            The last step. Step 0 is the impulse itself.
        impulse : label or int, optional
            The name or position of the series that gets it. By default, each in turn.
        orthogonalized : bool
            If False, the impulse is one unit of its series. If True, it is one standard deviation,
            and moves the later columns at once, by the Cholesky factor of `sigma_u`.
        cumulative : bool
            Whether to sum over the steps.

        Returns
        -------
        numpy.ndarray or pandas.DataFrame
            An array by step, responding series and impulse, as ``VECM``'s ``irf().irfs``. For one
            `impulse`, a row for each step and a column for each series.
        """
        steps, frame = whole_number(steps, "steps", 0, MAX_STEPS), self._record.frame
        kind = flag(orthogonalized, "orthogonalized"), flag(cumulative, "cumulative")
        found = impulse_responses(self._record, steps, *kind)
        if impulse is None:
            return found
        own = found[:, :, frame.position(impulse, "impulse")]
        return frame.labelled(own.T, pd.RangeIndex(steps + 1, name="step"))

    def plot_impulse_responses(
        self,
        steps: int = 24,
        alpha: float = 0.05,
        orthogonalized: bool = False,
        fig: Any = None,
        figsize: Any = None,
    ) -> Any:
        """Draw the response of each series to each impulse, with a band.

        Parameters
        ----------
        steps : int
            The last step.
        %(alpha)s
        orthogonalized : bool
            As in `impulse_responses`. The bands take `sigma_u` as known.
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        steps, z = (
            whole_number(steps, "steps", 1, _MOST_PLOTTED),
            -special.ndtri(significance(alpha) / 2),
        )
        found = self.impulse_responses(steps, orthogonalized=orthogonalized)
        half = z * impulse_responses(self._record, steps, orthogonalized, False, errors=True)
        side = max(2.2 * len(self.names), 6)
        fig = figure(fig, figsize or (1.3 * side, side))
        return responses_plot(fig, found, half, self.names, 1 - alpha)

    def plot_forecast(
        self,
        steps: int,
        alpha: float = 0.05,
        history: int | None = None,
        fig: Any = None,
        figsize: Any = None,
    ) -> Any:
        """Draw the end of each series, and its forecast with an interval.

        Parameters
        ----------
        steps : int
            How many to forecast.
        %(alpha)s
        %(history)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        record, forecast = self._record, self.get_forecast(steps)
        places = record.frame.timeline.open_steps(steps)
        tables = [forecast.summary_frame(alpha, endog=name) for name in record.frame.columns]
        for j, ax in enumerate(axes := stacked_axes(fig, figsize, len(self.names))):
            aside = np.flatnonzero(record.aside[j])
            plot_of(tables[j], record.frame.series(j), aside, places, alpha, history, ax)
            ax.label_outer()
        return axes[0].figure

    def save(self, path: Any) -> None:
        """Write the results to a file, which `load` opens in this and every later release.

        Parameters
        ----------
        %(path)s
        """
        archive.save(saving.contents(self._record), path)

    def __repr__(self) -> str:
        model = f"FCVAR({self.k_ar_diff}) of rank {self.coint_rank}"
        return f"<{model} results, method {self.method!r}, {self.nobs} observations>"
