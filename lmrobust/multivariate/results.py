"""`FCVARResults`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import MAX_STEPS, flag, significance, warn, whole_number
from lmrobust.io import archive
from lmrobust.multivariate import hypotheses, saving
from lmrobust.multivariate.appending import continued, longer
from lmrobust.multivariate.estimation import linear_algebra
from lmrobust.multivariate.forecasts import (
    JointPrediction,
    forecast_errors,
    forecast_means,
    impulse_responses,
)
from lmrobust.multivariate.outlier_report import JointOutlierReport
from lmrobust.multivariate.record import JointRecord, estimated_record, require_no_keep
from lmrobust.multivariate.summary import (
    last_values_note,
    residual_tests,
    summarise,
    usual_lags,
    warn_of_the_search,
)
from lmrobust.outliers.kept import all_kept
from lmrobust.plots.canvas import figure, stacked_axes
from lmrobust.plots.responses import responses_plot
from lmrobust.results.forecast_plot import plot_of
from lmrobust.results.likelihood_ratio import LikelihoodRatioResult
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
        ``d``, ``b``, the terms of the mean, the free entries of β, α, and the lags. ``L1.x.y`` is
        the first lag of x in the equation of y, and ``trend.y`` is its drift in one step.
    alpha, beta : numpy.ndarray
        The adjustment coefficients and the cointegrating vectors, with a column for each relation.
        β has an identity matrix in the first rows that may enter the relations.
    gamma : numpy.ndarray
        The matrices of the lags, side by side.
    level : numpy.ndarray
        The constant of μ, from which the series start.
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
    trend : {"c", "ct"}
        Whether the mean has a drift.
    harmonics : dict
        The pairs of harmonics of each period of the fixed season.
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
        terms = record.structure.deterministic
        self.trend, self.harmonics = "ct" if terms.drift else "c", dict(terms.harmonics)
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
        """The root of each likelihood ratio at zero, signed as a t ratio. NaN if it was fixed."""
        record = self._record
        with linear_algebra():
            return self._named(record.intervals.scores(-record.offsets / record.units))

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
        frame, equation = self._record.frame, self._record.equation
        apart = frame.unscaled(self._record.fit.data.filled) - equation.path(self.nobs)
        values = apart.T @ equation.beta
        names = [f"ec{j + 1}" for j in range(self.coint_rank)]
        return pd.DataFrame(values, frame.timeline.index, names) if frame.pandas else values

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates.

        Returns
        -------
        pandas.DataFrame
            It has the correlations of the inverse information, and the standard errors `bse`.
        """
        inverse, errors = self._record.inverse_information, self.bse
        factors = errors.to_numpy() / np.sqrt(inverse.diagonal()).clip(1e-300)
        return pd.DataFrame(inverse * np.outer(factors, factors), errors.index, errors.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for the parameters, from the profile likelihood of d and b.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        pandas.DataFrame
            The lower and upper limits, in columns 0 and 1.
        """
        record = self._record
        with linear_algebra():
            limits = record.intervals.limits(-special.ndtri(significance(alpha) / 2))
        return pd.DataFrame((record.offsets + record.units * limits).T, self.params.index)

    def _tested(self, null: hypotheses.Hypothesis) -> "RestrictionTest":
        test, restricted = hypotheses.tested(self._record.as_fitted, null)
        warn_of_the_search(restricted)
        return RestrictionTest(**vars(test), restricted=FCVARResults(restricted))

    def lr_test(self, params: Any) -> "RestrictionTest":
        """Test that d, b or both have stated values, by their likelihood ratio.

        Parameters
        ----------
        params : dict
            Such as ``{"d": 1}``, which with d = b is the vector error correction model.

        Returns
        -------
        RestrictionTest
            The statistic, its p-value, and the ``restricted`` fit.
        """
        return self._tested(hypotheses.on_orders(self._record, params))

    def test_beta(self, H: Any) -> "RestrictionTest":
        """Test that β = Hφ: that every relation is a combination of the columns of H.

        Parameters
        ----------
        H : list of labels, or array_like
            The series that are left out of the relations, or a matrix with a row for each series.
            With two series, ``[1, -1]`` says that the relation is their difference.

        Returns
        -------
        RestrictionTest
            The statistic, its p-value, and the ``restricted`` fit.

        References
        ----------
        %(Johansen 1995)s
        %(Jones, Nielsen and Popiel 2014)s
        """
        return self._tested(hypotheses.on_matrix(self._record, "beta", H))

    def test_alpha(self, A: Any) -> "RestrictionTest":
        """Test that α = Aψ: that the series adjust only in the directions of the columns of A.

        Parameters
        ----------
        A : list of labels, or array_like
            The series that are weakly exogenous, so do not adjust to the relations, or a matrix
            with a row for each series.

        Returns
        -------
        RestrictionTest
            The statistic, its p-value, and the ``restricted`` fit.

        References
        ----------
        %(Johansen 1995)s
        %(Jones, Nielsen and Popiel 2014)s
        """
        return self._tested(hypotheses.on_matrix(self._record, "alpha", A))

    def append(self, data: Any, refit: bool = False, *, keep: Any = None) -> "FCVARResults":
        """Results for the series with later rows added.

        After ``"robust"``, the new values are checked for outliers, and so are any at the end of
        the earlier rows that no value had yet followed.

        Parameters
        ----------
        data : DataFrame, Series, dict or array_like
            The later rows, or one row, with NaN where a series has no value. Rows with no times of
            their own follow on at once.
        refit : bool
            Whether to fit again, on all the rows. What the data chose is then chosen again.
            Otherwise the parameters, their intervals and their tests stay as they are.
        keep : labels, slice or mask, optional
            Times whose values are real, so are never set aside.

        Returns
        -------
        FCVARResults
            For the longer series. These results stay as they are.
        """
        record, refit = self._record, flag(refit, "refit")
        require_no_keep(self.method, keep)
        frame = longer(record.frame, data)
        kept = all_kept(record.kept, keep, frame.timeline, frame.values.shape[1] - self.nobs)
        if not refit:
            return FCVARResults(continued(record, frame, kept))
        record = estimated_record(frame, record.structure, self.method, self.cov_type, kept)
        warn_of_the_search(record)
        return FCVARResults(record)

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


@dataclass(frozen=True, eq=False, repr=False)
class RestrictionTest(LikelihoodRatioResult):
    """A likelihood-ratio test of a hypothesis on an `FCVAR`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    stat : float
        Twice the log-likelihood that is lost, with all else estimated again. With
        ``cov_type="robust"`` it is divided by the sandwich's factor for changing variance.
    df : int
        The free parameters that are lost.
    pvalue : float
        From the χ² distribution with `df` degrees of freedom.
    restricted : FCVARResults
        The fit under the hypothesis, with the same lags, mean and outliers. Its own tests add a
        further hypothesis to this one.
    """

    restricted: FCVARResults = field(kw_only=True)
