"""`LongMemoryResults`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import WaldTestResults
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from lmrobust._types import FloatArray, IntArray, Seed
from lmrobust.data.checks import (
    MAX_NOBS,
    MAX_SIMULATED,
    MAX_STEPS,
    affordable,
    choice,
    flag,
    generator,
    significance,
    warn,
    whole_number,
)
from lmrobust.data.future_rows import open_places
from lmrobust.data.trend import powers_of
from lmrobust.forecasting import hidden
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.prediction import Prediction
from lmrobust.forecasting.predictor import Predictor
from lmrobust.forecasting.record import Origin, Record
from lmrobust.forecasting.spans import labelled_paths, position_of, read_span, read_steps
from lmrobust.inference.impulses import half_life
from lmrobust.io import archive
from lmrobust.outliers.rule import read_rule
from lmrobust.outliers.shapes import AO, USUAL
from lmrobust.plots.canvas import axes, figure
from lmrobust.plots.diagnostics import diagnostics_plot
from lmrobust.plots.profile import profile_plot
from lmrobust.plots.spectrum import spectrum_plot
from lmrobust.process.long_memory_process import LongMemoryProcess
from lmrobust.results import diagnostics, parameters, saving, wald
from lmrobust.results.fit_statistics import (
    criteria_of,
    diagnostics_of,
    dynamic_terms,
    parameter_count,
    standardized,
    usual_lags,
)
from lmrobust.results.forecast_plot import plot_of
from lmrobust.results.likelihood_ratio import LikelihoodRatioResult
from lmrobust.results.notes import clock_note
from lmrobust.results.outlier_report import OutlierReport
from lmrobust.results.rendering import Report
from lmrobust.results.summary import summarise


class LongMemoryResults(TimeSeriesModelResults):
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

    def __init__(self, origin: Origin, record: Record) -> None:
        self._origin, self._record, self._data = origin, record, record.setup.data
        self.param_names, self._pandas = record.param_names, self._data.pandas
        super().__init__(origin.model, self._named(record.params), None)
        self.method, self.converged = record.method, record.converged
        self.cov_type = record.cov_type
        self.fixed_params, self.box_cox = list(record.fixed), record.setup.power
        y = self._data.y[record.skip :]
        self.nobs, self.nobs_effective = y.size, int((~np.isnan(y)).sum())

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
        series = fitted_series(self._with_errors)
        return summarise(series, self.outliers().table, title, alpha)

    # Parameters

    def _named(self, values: FloatArray) -> Any:
        return pd.Series(values, self.param_names) if self._pandas else values

    @cached_property
    def _with_errors(self) -> Record:
        """The record, once anything that is doubtful about its standard errors is warned of."""
        for warning in self._record.covariance().warnings:
            warn(warning, EstimationWarning)
        return self._record

    @property
    def bse(self) -> Any:
        """Standard errors: NaN for a fixed parameter, and infinite for one that has no meaning.

        After a likelihood, those of the memory, AR and MA terms are from the curvature at each
        mode, mixed by weight. A coefficient's is the half-width of its 95% interval over 1.96.
        """
        return self._named(parameters.standard_errors(self._with_errors))

    @property
    def tvalues(self) -> Any:
        """Each estimate over its standard error."""
        return self._named(parameters.wald_ratios(self._with_errors))

    @property
    def pvalues(self) -> Any:
        """Two-sided, for a value of 0. Each is below α exactly where `conf_int` leaves 0 out."""
        return self._named(parameters.pvalues(parameters.scores(self._with_errors)))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Intervals for the parameters.

        They need not be symmetric.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            The lower and upper limit of each parameter.

        Notes
        -----
        After a likelihood, the interval of a memory, AR or MA parameter is the least range that
        holds every value which `lr_test` does not reject. A coefficient of the regression has a
        Student t distribution at each of those values, and its interval is that of their mixture.
        A constant has a meaning only in a stationary series, and otherwise its limits are infinite.

        References
        ----------
        %(Patterson and Thompson 1971)s
        """
        limits = parameters.intervals(self._with_errors, significance(alpha))
        return pd.DataFrame(limits, self.param_names) if self._pandas else limits

    @cached_property
    def _plain(self) -> LikelihoodModelResults:
        return wald.plain_results(self._with_errors, self.df_resid)

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """Covariance of the estimates, with zeros for those that were fixed.

        Parameters
        ----------
        *args, **kwargs
            As in statsmodels, for the covariance of some parameters, or of linear combinations.

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            A row and a column for each parameter.
        """
        cov = wald.with_infinities(self._plain.cov_params(*args, **kwargs))
        if self._pandas and not args and not kwargs:
            return pd.DataFrame(cov, self.param_names, self.param_names)
        return cov

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test each linear hypothesis on its own, such as ``"d = 0.5"``.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The hypotheses: as text, as rows of weights, or as those with their values.
        cov_p : array_like, optional
            A covariance to use in place of the fit's.
        use_t : bool, optional
            Whether to use Student's t. By default the distribution is normal.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``effect``, ``tvalue``, ``pvalue`` and ``summary()``.

        See Also
        --------
        lr_test : More reliable where memory and AR terms can stand in for each other.

        References
        ----------
        %(Wald 1943)s
        """
        return self._plain.t_test(r_matrix, cov_p=cov_p, use_t=use_t)

    def t_test_pairwise(
        self, term_name: str, method: Any = "hs", alpha: float = 0.05, factor_labels: Any = None
    ) -> Any:
        """Compare each pair of levels of a formula's factor, allowing for the number of tests.

        Parameters
        ----------
        term_name : str
            The factor as the formula has it, such as ``"C(quarter)"``.
        method : str or list of str
            The correction, as in statsmodels' ``multipletests``.
        alpha : float
            The level of all the tests together.
        factor_labels : list of str, optional
            Names for the levels.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
            Its ``result_frame`` has a row for each pair.

        References
        ----------
        %(Wald 1943)s
        """
        return wald.pairwise(self._record, self._plain, term_name, method, alpha, factor_labels)

    def wald_test(self, r_matrix: Any, *args: Any, scalar: bool = True, **kwargs: Any) -> Any:
        """Test linear hypotheses jointly, such as ``"d = 0, ar.L1 = 0"``.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The hypotheses: as text, as rows of weights, or as those with their values.
        *args
            As in statsmodels.
        scalar : bool
            Whether the statistic is a number, and not a matrix.
        **kwargs
            As in statsmodels.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``statistic``, ``pvalue`` and ``summary()``.

        Notes
        -----
        For the hypothesis Rθ = q, the statistic is (Rθ - q)' (R V R')⁻¹ (Rθ - q), where V is
        `cov_params`. It presumes that the estimates are near to normal.

        References
        ----------
        %(Wald 1943)s
        """
        wald.require_identified(self._with_errors, r_matrix)
        return self._plain.wald_test(r_matrix, *args, scalar=scalar, **kwargs)

    @cached_property
    def process(self) -> LongMemoryProcess:
        """The fitted process of the regression's disturbances, without any noise floor."""
        spec, theta = self._record.spec, self._record.theta
        (d, D), slots = spec.lag_memories(theta), np.array(spec.cycle_slots, int)
        ar, ma, seasonal_ar, seasonal_ma = (theta[list(part.slots)] for part in spec.polynomials)
        return LongMemoryProcess(
            d=d,
            D=D,
            s=spec.season if spec.season > 1 else None,
            u=np.cos(theta[slots]),
            lam=theta[slots + 1],
            ar=ar,
            ma=ma,
            seasonal_ar=seasonal_ar,
            seasonal_ma=seasonal_ma,
            sigma2=self._record.sigma2,
        )

    @property
    def hurst(self) -> float:
        """The Hurst exponent, d + ½. Above 1 the series is not stationary."""
        return self.process.d + 0.5

    @property
    def cycles(self) -> pd.DataFrame:
        """Angular frequency, period and memory of each cycle, with 95% limits.

        ``supported`` is False for a cycle that is no stronger than noise often looks, or whose
        interval spans most frequencies.
        """
        if not self._record.spec.cycles:
            raise AttributeError("Only the results of KFactorGARMA have cycles.")
        return parameters.cycles_of(self._with_errors)

    # The likelihood

    @property
    def optima(self) -> pd.DataFrame:
        """A row for each mode of the likelihood, by falling weight.

        It has the memory, cycle, AR and MA parameters; ``llf``, the restricted log-likelihood of
        `profile`; and ``weight``, the mode's share of the probability. A weight allows for the
        width as well as the height, so a narrow mode near the unit circle gets less. Modes that the
        data plainly reject may be left out.
        """
        return parameters.optima(self._record)

    def profile(self, name: str = "d") -> pd.Series:
        """The highest log-likelihood at each value of one parameter.

        Parameters
        ----------
        name : str
            A memory, AR or MA parameter that the fit estimated.

        Returns
        -------
        pandas.Series
            The log-likelihood, indexed by values over the parameter's whole range.

        See Also
        --------
        plot_profile : Draws it.
        lr_test : A test from the same likelihood.
        optima : Its local maxima.

        Notes
        -----
        It is the restricted likelihood: that of the differences, with the regression integrated
        out. So it is smooth across d = ½, and its level is not that of `llf`. Values within 1.92 of
        the heaviest mode are not rejected at 5%. What the fit set aside stays aside. What it
        learned of the innovations is held, and the 1.92 is then scaled by White's sandwich.

        References
        ----------
        %(Patterson and Thompson 1971)s

        Examples
        --------
        >>> from lmrobust import ARFIMA, LongMemoryProcess
        >>> results = ARFIMA(LongMemoryProcess(d=0.5).generate_sample(500, rng=0)).fit()
        >>> round(float(results.profile().idxmax()), 1)
        0.5
        """
        return parameters.profile(self._record, name)

    def plot_profile(
        self,
        name: str = "d",
        *,
        alpha: float = 0.05,
        ax: Any = None,
        fig: Any = None,
        figsize: Any = None,
    ) -> Any:
        """Draw `profile`, with the estimate and the line below which values are rejected.

        Parameters
        ----------
        name : str
            A memory, AR or MA parameter that the fit estimated.
        alpha : float
            The level of that line.
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        alpha, curve = significance(alpha), self.profile(name)
        estimate = self._record.params[self.param_names.index(name)]
        level, ax = parameters.rejection_level(self._record, name, alpha), axes(ax, fig, figsize)
        return profile_plot(ax, curve, estimate, level, alpha, self._data.label)

    def lr_test(self, values: Mapping[str, float]) -> LikelihoodRatioResult:
        """Test that some parameters have the given values, by the likelihood ratio.

        Parameters
        ----------
        values : dict
            By name, for memory, AR or MA parameters: ``{"d": 1}``, or ``{"d": 0, "D": 0}``.

        Returns
        -------
        LikelihoodRatioResult
            With ``stat``, ``pvalue`` and ``summary()``.

        Notes
        -----
        The ratio is that of the restricted likelihood of `profile`, so the test holds on either
        side of ½. It is measured from the heaviest mode, and a higher point counts as 0. For one
        parameter it is taken at the best value on the null's side, as `pvalues` and `conf_int` are.

        References
        ----------
        %(Patterson and Thompson 1971)s

        Examples
        --------
        >>> from lmrobust import ARFIMA, LongMemoryProcess
        >>> results = ARFIMA(LongMemoryProcess(d=0.4).generate_sample(300, rng=0)).fit()
        >>> results.lr_test({"d": 1}).pvalue < 0.01
        True
        """
        return parameters.lr_test(self._record, values)

    def impulse_bands(
        self, steps: int = 1, alpha: float = 0.05, *, cumulative: bool = False
    ) -> pd.DataFrame:
        """The response to an innovation of 1, with limits for the error in the estimates.

        Parameters
        ----------
        steps : int
            The last lead.
        alpha : float
            Each lead's limits hold its true response with probability ``1 - alpha``.
        cumulative : bool
            Whether to sum the responses up to each lead.

        Returns
        -------
        pandas.DataFrame
            Columns ``response``, ``lower`` and ``upper``, at leads 0 to `steps`.

        Notes
        -----
        The limits are quantiles of the response over the parameters. After a likelihood those are
        weighted by it, and after any other method they are normal about the estimates.
        """
        length, alpha = whole_number(steps, "steps", 0, MAX_STEPS) + 1, significance(alpha)

        def respond(theta: FloatArray) -> FloatArray:
            psi = self._record.spec.process(theta).without_noise.psi(length)
            return np.cumsum(psi) if cumulative else psi

        columns = parameters.with_limits(self._with_errors, respond, alpha)
        return pd.DataFrame(columns, columns=["response", "lower", "upper"]).rename_axis("lead")

    def half_life(self, alpha: float = 0.05) -> pd.Series:
        """The steps that it takes the response to an innovation to halve for good.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        pandas.Series
            The ``estimate``, and its ``lower`` and ``upper`` limit. Each is infinite if the
            response never halves, as in a random walk.

        See Also
        --------
        impulse_bands : The whole response, with limits found in the same way.

        Notes
        -----
        It is the lead from which the size of the response stays below ½. Between whole leads the
        response decays geometrically, so an AR(1) has log(½) / log(φ). Under long memory the
        response then fades far more slowly than by half in each such span.

        Examples
        --------
        >>> from lmrobust import ARFIMA, LongMemoryProcess
        >>> y = LongMemoryProcess(d=0.7).generate_sample(2000, rng=0)
        >>> round(ARFIMA(y).fit().half_life()["estimate"]) in (3, 4, 5, 6)
        True
        """
        spec, alpha = self._record.spec, significance(alpha)
        found = parameters.with_limits(
            self._with_errors, lambda x: half_life(spec.process(x).without_noise), alpha
        )
        return pd.Series(found, ["estimate", "lower", "upper"], name="half_life")

    # Criteria and residual tests

    @cached_property
    def _fitted_series(self) -> FittedSeries:
        return fitted_series(self._record)

    @cached_property
    def df_model(self) -> int:
        """How many parameters were estimated, of those that `llf` can see."""
        return parameter_count(self._fitted_series)

    @property
    def df_resid(self) -> int:
        """The observed values, less `df_model`."""
        return self.nobs_effective - self.df_model

    @cached_property
    def _criteria(self) -> dict[str, float]:
        return criteria_of(self._fitted_series)

    @property
    def llf(self) -> float:
        """The log-likelihood of the fitted model, without any outliers that were set aside."""
        return self._criteria["llf"]

    @property
    def innovation_params(self) -> pd.Series:
        """What a robust fit learned of the innovations. It is empty for plain normal ones.

        An innovation is a scale times a Student t variable with ``dist.nu`` degrees of freedom. The
        squared scale is ``vol.omega``, or follows a GARCH(1, 1) with ``vol.alpha[1]`` and
        ``vol.beta[1]``. ``vol.season[j]`` multiplies the scale in season j, counted from the first
        observed value. ``dist.skew`` is positive if the right tail is the longer.

        If the estimates allow for outliers too small to name, ``outliers.share`` of the values have
        an error whose root mean square is ``outliers.size``.
        """
        sigma, small = float(np.sqrt(self._record.sigma2)), self._record.small_outliers
        params = self._record.innovations.learned_params(sigma)
        if small and small.excess < 0:
            params |= {"outliers.share": small.share, "outliers.size": small.size * sigma}
        return pd.Series(params, dtype=float, name="innovation_params")

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._criteria["aic"]

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for a small sample."""
        return self._criteria["aicc"]

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self._criteria["bic"]

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        return self._criteria["hqic"]

    @property
    def _standardized(self) -> FloatArray:
        return standardized(self._fitted_series)

    def test_serial_correlation(
        self, method: str | None = "ljungbox", df_adjust: bool = False, lags: int | None = None
    ) -> FloatArray:
        """Test the standardized residuals for correlation, up to each lag.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce", "rank"}
            The last is Ljung and Box's test on the ranks, which needs no finite variance.
        df_adjust : bool
            Whether each estimated parameter of the process costs a degree of freedom.
        lags : int, optional
            The last lag. By default it suits the length and the season.

        Returns
        -------
        numpy.ndarray
            As in statsmodels, of shape (1, 2, lags): statistics, then p-values.

        Notes
        -----
        Ljung and Box's statistic is n(n + 2) Σ r² / (n - h), over the autocorrelations r at lags h.
        It is χ² if the innovations are independent. Changing variance makes it reject too often.

        References
        ----------
        %(Ljung and Box 1978)s
        """
        if lags is None:
            lags = diagnostics.default_lags(self._standardized, self._record.spec.season, 0)
        fitted = dynamic_terms(self._record) if df_adjust else 0
        return diagnostics.serial_correlation(self._standardized, method, lags, fitted)[None]

    def test_normality(self, method: str | None = "jarquebera") -> FloatArray:
        """Test that the standardized residuals are normal.

        Parameters
        ----------
        method : {"jarquebera"}
            The only one, as in statsmodels.

        Returns
        -------
        numpy.ndarray
            One row: the statistic, its p-value, the skewness and the kurtosis.

        Notes
        -----
        The statistic is n (skewness² + (kurtosis - 3)² / 4) / 6, which is χ² with 2 degrees of
        freedom in long series.

        References
        ----------
        %(Jarque and Bera 1980)s
        """
        choice(method or "jarquebera", "method", ("jarquebera",))
        return diagnostics.normality(self._standardized)[None]

    def test_heteroskedasticity(
        self, method: str | None = "breakvar", alternative: str = "two-sided", use_f: bool = True
    ) -> FloatArray:
        """Test that the residuals have the same variance in the first and last third.

        Parameters
        ----------
        method : {"breakvar"}
            The only one, as in statsmodels.
        alternative : {"two-sided", "increasing", "decreasing"}
            How the variance may have changed.
        use_f : bool
            Whether to use the F distribution, or else χ².

        Returns
        -------
        numpy.ndarray
            One row: the last third's variance over the first third's, and its p-value.

        Notes
        -----
        The p-value presumes normal innovations. Heavy tails make it too small.

        References
        ----------
        %(Harvey 1990)s
        """
        choice(method or "breakvar", "method", ("breakvar",))
        return diagnostics.heteroskedasticity(self._standardized, alternative, use_f)[None]

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """Test the residuals for correlation, normality and ARCH effects.

        Parameters
        ----------
        lags : int, optional
            The autocorrelations to test. By default they suit the length and the season.

        Returns
        -------
        pandas.DataFrame
            A row for each test, with its ``statistic``, ``pvalue`` and ``null`` hypothesis.

        References
        ----------
        %(Ljung and Box 1978)s
        %(Jarque and Bera 1980)s
        %(Engle 1982)s
        """
        lags = usual_lags(self._fitted_series) if lags is None else whole_number(lags, "lags", 1)
        return diagnostics_of(self._fitted_series, lags)

    # As in ARIMA

    @property
    def zvalues(self) -> Any:
        """The same as `tvalues`."""
        return self.tvalues

    @property
    def cov_params_default(self) -> Any:
        """The same as ``cov_params()``."""
        return self.cov_params()

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """Whether the searches ``converged``, their ``iterations``, and their ``fcalls``.

        After ``"robust"``, ``criterion`` is the value that its search for outliers minimised.
        """
        criterion = {} if self._record.criterion is None else {"criterion": self._record.criterion}
        return {"converged": self.converged, **self._record.effort, **criterion}

    @property
    def mle_settings(self) -> dict[str, Any]:
        """The method, and the options that it was given."""
        return {"method": self.method, **self._record.options}

    def info_criteria(self, criteria: str) -> float:
        """An information criterion, by name.

        Parameters
        ----------
        criteria : {"aic", "aicc", "bic", "hqic"}
            Which one.

        Returns
        -------
        float
            Lower is better.
        """
        return self._criteria[choice(criteria, "criteria", ("aic", "aicc", "bic", "hqic"))]

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """A Wald test of each estimated parameter, or of all the columns of a formula's term.

        Parameters
        ----------
        skip_single : bool
            Whether to leave out the terms that have one parameter.
        extra_constraints : list of tuple, optional
            More tests, each a name and a matrix of restrictions.
        combine_terms : list of str, optional
            Each adds a joint test of the parameters whose names hold that text.
        scalar : bool
            As in statsmodels.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
            Its ``table`` has a row for each test.

        References
        ----------
        %(Wald 1943)s
        """
        given = skip_single, extra_constraints, combine_terms, scalar
        return wald.of_terms(self._record, self._plain, *given)

    # Polynomials

    def _coefficients(self, which: int) -> FloatArray:
        spec = self._record.spec
        return self._record.theta[
            [i for i in spec.polynomials[which].slots if i not in spec.absent]
        ]

    def _polynomial(self, which: int) -> FloatArray:
        return self._record.spec.polynomials[which].at(self._record.theta)

    @property
    def arparams(self) -> FloatArray:
        """The AR coefficients."""
        return self._coefficients(0)

    @property
    def maparams(self) -> FloatArray:
        """The MA coefficients."""
        return self._coefficients(1)

    @property
    def seasonalarparams(self) -> FloatArray:
        """The seasonal AR coefficients."""
        return self._coefficients(2)

    @property
    def seasonalmaparams(self) -> FloatArray:
        """The seasonal MA coefficients."""
        return self._coefficients(3)

    @property
    def polynomial_ar(self) -> FloatArray:
        """φ(B), from its leading 1."""
        return self._polynomial(0)

    @property
    def polynomial_ma(self) -> FloatArray:
        """θ(B), from its leading 1."""
        return self._polynomial(1)

    @property
    def polynomial_seasonal_ar(self) -> FloatArray:
        """Φ(Bˢ), with a coefficient for every lag."""
        return self._polynomial(2)

    @property
    def polynomial_seasonal_ma(self) -> FloatArray:
        """Θ(Bˢ), with a coefficient for every lag."""
        return self._polynomial(3)

    @property
    def polynomial_reduced_ar(self) -> FloatArray:
        """φ(B) Φ(Bˢ)."""
        return np.convolve(self.polynomial_ar, self.polynomial_seasonal_ar)

    @property
    def polynomial_reduced_ma(self) -> FloatArray:
        """θ(B) Θ(Bˢ)."""
        return np.convolve(self.polynomial_ma, self.polynomial_seasonal_ma)

    @property
    def polynomial_trend(self) -> FloatArray:
        """The trend's coefficient of each power of time, from the constant up."""
        powers = list(powers_of(self._record.setup.settings["trend"]))
        coefficients = np.zeros(max(powers, default=-1) + 1)
        coefficients[powers] = self._record.beta[: len(powers)]
        return coefficients

    def _roots(self, which: int) -> Any:
        """Seasonal roots are the s-th roots of those of a short polynomial."""
        season = self._record.spec.season
        plain, seasonal = self._polynomial(which), self._polynomial(which + 2)[::season]
        turns = np.exp(2j * np.pi * np.arange(season) / season)
        spread = np.outer(np.roots(seasonal[::-1]).astype(complex) ** (1 / season), turns)
        return np.real_if_close(np.concatenate((np.roots(plain[::-1]), spread.ravel())))

    @property
    def arroots(self) -> Any:
        """The roots of `polynomial_reduced_ar`."""
        return self._roots(0)

    @property
    def maroots(self) -> Any:
        """The roots of `polynomial_reduced_ma`."""
        return self._roots(1)

    @property
    def arfreq(self) -> FloatArray:
        """The frequency of each of `arroots`, in cycles for each observation."""
        return np.angle(self.arroots) / (2 * np.pi)

    @property
    def mafreq(self) -> FloatArray:
        """The frequency of each of `maroots`, in cycles for each observation."""
        return np.angle(self.maroots) / (2 * np.pi)

    # One-step errors

    @cached_property
    def _one_step(self) -> tuple[FloatArray, FloatArray]:
        n, skip = self._data.y.size, self._record.skip
        prediction = Predictor(self._fitted_series).predict(skip, n, n, None, False)
        return np.asarray(prediction.predicted_mean), np.asarray(prediction.var_pred_mean)

    @property
    def forecasts(self) -> FloatArray:
        """`fittedvalues`, as one row."""
        return self._one_step[0][None].copy()

    @property
    def forecasts_error(self) -> FloatArray:
        """`resid`, as one row."""
        measured = np.where(self._data.sides, np.nan, self._data.y)
        return measured[self._record.skip :] - self.forecasts

    @property
    def forecasts_error_cov(self) -> FloatArray:
        """The variance of each of those errors, with the shape (1, 1, nobs)."""
        return self._one_step[1][None, None].copy()

    @property
    def standardized_forecasts_error(self) -> FloatArray:
        """The residuals that the tests use, as one row. NaN at gaps, and at what was set aside."""
        return self._fitted_series.standardized_residuals[None].copy()

    @property
    def _one_step_errors(self) -> FloatArray:
        """Of the observed values, but for those that start a differenced series."""
        errors = self.forecasts_error[0]
        return errors[~np.isnan(errors) & (self._one_step[1] > 0)]

    @property
    def sse(self) -> float:
        """The sum of the squared one-step errors, outliers included."""
        return float(self._one_step_errors @ self._one_step_errors)

    @property
    def mse(self) -> float:
        """The mean squared one-step error, outliers included."""
        return float(np.mean(self._one_step_errors**2))

    @property
    def mae(self) -> float:
        """The mean absolute one-step error, outliers included."""
        return float(np.abs(self._one_step_errors).mean())

    @property
    def llf_obs(self) -> FloatArray:
        """Each time's term of `llf`, and 0 where there is none."""
        setup, (terms, used) = self._record.setup, self._fitted_series.log_densities()
        terms[used] += setup.log_slopes(used)
        whole = np.zeros(setup.data.y.size)
        whole[setup.span] = terms
        return whole[self._record.skip :]

    @property
    def loglikelihood_burn(self) -> int:
        """How many first values start the differenced series, and so have no term in `llf`."""
        return 0 if self._record.skip else self._record.process.delta.size - 1

    # Residuals

    @property
    def fittedvalues(self) -> Any:
        """One-step predictions. The values that start a differenced series stand for themselves."""
        return self._data.labelled(self.forecasts[0], self._record.skip)

    @property
    def resid(self) -> Any:
        """The series less `fittedvalues`, and NaN in its gaps and where it is censored."""
        return self._data.labelled(self.forecasts_error[0], self._record.skip)

    @property
    def conditional_volatility(self) -> Any:
        """The standard deviation of each innovation, given the past.

        It is √sigma2 throughout, unless the model has a `volatility`, or a robust method found that
        the variance changes. After a Box-Cox transform it is on the transformed scale.
        """
        skip = self._record.skip
        return self._data.labelled(self._predictor.volatility()[skip:], skip, "cond_vol")

    @property
    def signal(self) -> Any:
        """The series without its measurement noise, given all of it. See ``noise=True``.

        It has the regression and any level shifts, and goes on through gaps and additive outliers.
        """
        skip = self._record.skip
        return self._data.labelled(hidden.signal(self._predictor)[skip:], skip, self._data.name)

    def impute(self, size: int | None = None, rng: Seed = None) -> Any:
        """The series with its gaps, additive outliers and censored values filled in from the rest.

        Parameters
        ----------
        size : int, optional
            How many joint draws to make. By default, each hidden value is at its expectation.
        rng : int or numpy.random.Generator, optional
            The source of the draws.

        Returns
        -------
        pandas.Series, pandas.DataFrame or numpy.ndarray
            The series, or a column for each draw.

        Notes
        -----
        Expectations are smoother than the series, so use draws for a count, an extreme or an
        interval. They are at the fit's estimates. Under normal innovations they are exact, and
        otherwise their errors have the fit's distribution and volatility. A censored value always
        lies beyond its limit, but its distribution is approximate.

        References
        ----------
        %(Durbin and Koopman 2002)s

        Examples
        --------
        >>> import numpy as np
        >>> from lmrobust import ARFIMA, LongMemoryProcess
        >>> y = LongMemoryProcess(d=0.3).generate_sample(200, rng=0)
        >>> y[50:80] = np.nan
        >>> ARFIMA(y).fit().impute(100, rng=0).mean(axis=0).shape
        (100,)
        """
        data, skip = self._data, self._record.skip
        if size is None:
            return data.labelled(hidden.expected_values(self._predictor)[skip:], skip, data.name)
        count = whole_number(size, "size", 1, MAX_SIMULATED)
        affordable(count * data.y.size, MAX_SIMULATED, "The length times size", "Draw in batches.")
        draws = hidden.drawn_values(self._predictor, count, generator(rng))[skip:]
        return pd.DataFrame(draws, data.timeline.index[skip:]) if self._pandas else draws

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
        return flag(parameter_uncertainty, "parameter_uncertainty", self._record.estimated)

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
        length = whole_number(steps, "steps", 0, MAX_NOBS) + 1
        psi = self._record.process.without_noise.psi(length)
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
        censored: Any = None,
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
        %(new_marks)s

        Returns
        -------
        LongMemoryResults
            For the longer series. These results stay as they are.
        """
        origin = self._origin.joined(endog, exog, censored)
        return LongMemoryResults(origin, origin.update(self._record, refit, fit_kwargs, keep, 0))

    def extend(
        self, endog: Any, exog: Any = None, *, keep: Any = None, censored: Any = None
    ) -> "LongMemoryResults":
        """Like `append`, but residuals, predictions and likelihood cover only the new values.

        Parameters
        ----------
        %(new_values)s
        %(keep)s
        %(new_marks)s

        Returns
        -------
        LongMemoryResults
            For the new values, given all the earlier ones.
        """
        origin, skip = self._origin.joined(endog, exog, censored), self._data.y.size
        return LongMemoryResults(origin, origin.update(self._record, False, None, keep, skip))

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Any = None,
        *,
        censored: Any = None,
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
        %(new_marks)s

        Returns
        -------
        LongMemoryResults
            For that series alone.
        """
        origin = self._origin.replaced(endog, exog, refit, censored)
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
        if "saved nodes" in self._record.derived:
            record.derived["saved nodes"] = self._record.derived["saved nodes"]
        LongMemoryResults.__init__(self, origin, record)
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
