"""The part of the results that says how well the model fits: criteria and residual tests."""

from functools import cached_property

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.data.checks import choice, whole_number
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.record import Origin, Record
from lmrobust.results import diagnostics
from lmrobust.results.inference import Inference


class FitStatistics(Inference):
    def __init__(self, origin: Origin, record: Record) -> None:
        super().__init__(origin, record)
        y = self._data.y[record.skip :]
        self.nobs, self.nobs_effective = y.size, int((~np.isnan(y)).sum())
        self.df_resid = self.nobs_effective - self.df_model

    @cached_property
    def _fitted_series(self) -> FittedSeries:
        return fitted_series(self._record)

    @cached_property
    def _likelihood(self) -> tuple[float, int]:
        setup, skip = self._record.setup, self._record.skip
        series = self._fitted_series.as_stated
        if skip:
            terms, used = series.log_densities()
            used = used & (np.arange(setup.span.start, setup.span.stop) >= skip)
            value = float(terms[used].sum())
        else:
            value, used = series.loglike()
        return value + setup.transform.log_jacobian(self._data.y[setup.span][used]), int(used.sum())

    @property
    def llf(self) -> float:
        """The log-likelihood of the fitted model, without any outliers that were set aside."""
        return self._likelihood[0]

    @property
    def innovation_params(self) -> pd.Series:
        """What a robust fit learned of the innovations. It is empty for plain normal ones.

        An innovation is a scale times a Student t variable with ``dist.nu`` degrees of freedom. The
        squared scale is ``vol.omega``, or follows a GARCH(1, 1) with ``vol.alpha[1]`` and
        ``vol.beta[1]``. ``vol.season[j]`` multiplies the scale in season j, counted from the first
        observed value. ``dist.skew`` is positive if the right tail is the longer.
        """
        params = self._record.innovations.learned_params(float(np.sqrt(self._record.sigma2)))
        return pd.Series(params, dtype=float, name="innovation_params")

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for a small sample."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self._criterion("bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        return self._criterion("hqic")

    def _criterion(self, name: str) -> float:
        return information_criteria(*self._likelihood, self.df_model)[name]

    @property
    def _standardized(self) -> FloatArray:
        residuals = self._fitted_series.standardized_residuals
        if not diagnostics.can_test(residuals):
            raise ValueError("Residual tests need at least 5 residuals that vary. Use more data.")
        return residuals

    @property
    def _dynamic_terms(self) -> int:
        return _dynamic_terms(self._record)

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
        fitted = self._dynamic_terms if df_adjust else 0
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
        heavy_tailed = self._record.innovations.reference.heavy_tailed
        return diagnostics.table(self._standardized, lags, self._dynamic_terms, heavy_tailed)


def _dynamic_terms(record: Record) -> int:
    return len(record.spec.free_memories) + len(record.spec.free_arma)


def usual_lags(series: FittedSeries) -> int:
    """Of the Ljung-Box test in `diagnostics`."""
    residuals, record = series.standardized_residuals, series.record
    return diagnostics.default_lags(residuals, record.spec.season, _dynamic_terms(record))


def information_criteria(llf: float, nobs: int, df: int) -> dict[str, float]:
    deviance, spare = -2 * llf, nobs - df - 1
    return {
        "aic": deviance + 2 * df,
        "aicc": deviance + 2 * df * nobs / spare if spare > 0 else np.inf,
        "bic": deviance + df * float(np.log(max(nobs, 1))),
        "hqic": deviance + 2 * df * float(np.log(np.log(max(nobs, 3)))),
    }
