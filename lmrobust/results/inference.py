"""The part of the results that is about the parameters."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import MultiCompResult, t_test_multi
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from lmrobust._types import FloatArray
from lmrobust.data.checks import significance, warn
from lmrobust.forecasting.record import Origin, Record
from lmrobust.inference.estimate import Covariance
from lmrobust.inference.information import Z
from lmrobust.inference.rivals import limits_at
from lmrobust.process.long_memory_process import LongMemoryProcess


class Inference(TimeSeriesModelResults):
    def __init__(self, origin: Origin, record: Record) -> None:
        self._origin, self._record, self._data = origin, record, record.setup.data
        self.param_names, self._pandas = record.param_names, self._data.pandas
        super().__init__(origin.model, self._named(record.params), None)
        self.method, self.converged = record.method, record.converged
        self.cov_type = str(record.options.get("cov_type", "default")).lower()
        self.fixed_params, self.box_cox = list(record.fixed), record.setup.power
        self.df_model = record.free_parameters(record.process.delta)

    def _named(self, values: FloatArray) -> Any:
        return pd.Series(values, self.param_names) if self._pandas else values

    @cached_property
    def _covariance(self) -> Covariance:
        covariance = self._record.covariance()
        for warning in covariance.warnings:
            warn(warning, EstimationWarning)
        return covariance

    @cached_property
    def _standard_errors(self) -> FloatArray:
        standard_errors = np.sqrt(np.abs(self._covariance.matrix.diagonal()))
        return np.where(np.isin(self.param_names, self.fixed_params), np.nan, standard_errors)

    @property
    def bse(self) -> Any:
        """Standard errors. As in statsmodels, they are NaN for the parameters that were fixed."""
        return self._named(self._standard_errors.copy())

    @property
    def tvalues(self) -> Any:
        """Each estimate over its standard error."""
        standard_errors = self._standard_errors
        return self._named(
            self._record.params / np.where(standard_errors > 0, standard_errors, np.nan)
        )

    @property
    def pvalues(self) -> Any:
        """Two-sided normal p-values of `tvalues`."""
        return self._named(2 * stats.norm.sf(np.abs(self.tvalues)))

    def _frequency_limits(self, z: float) -> FloatArray:
        frequency = self._record.theta[list(self._record.spec.cycle_slots), None]
        return np.clip(frequency + (self._covariance.cycles[:, :2] - frequency) * z / Z, 0, np.pi)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Intervals for the parameters.

        Those of each ``u`` come from the profile likelihood. So do those of the memory and the AR
        and MA terms, where the estimate has a rival. They need not be symmetric.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            The lower and upper limit of each parameter.

        Notes
        -----
        On a stationary series of 200 values or fewer, d is biased downward, and its interval covers
        a little too seldom. `lr_test` is then the better test of a value.
        """
        z, record = stats.norm.isf(significance(alpha) / 2), self._record
        limits = limits_at(z, record.params, self._standard_errors, self._covariance.ranges)
        rows = record.beta.size + np.array(record.spec.cycle_slots, int)
        limits[rows] = np.cos(self._frequency_limits(z))[:, ::-1]
        return pd.DataFrame(limits, self.param_names) if self._pandas else limits

    @cached_property
    def _plain(self) -> LikelihoodModelResults:
        """statsmodels' own results for these estimates, to do its tests."""
        plain = LikelihoodModelResults(
            _Names(self.param_names), self._record.params, self._covariance.matrix
        )
        plain.df_resid = self.df_resid
        return plain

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
        cov = self._plain.cov_params(*args, **kwargs)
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
        if (formula := self._record.setup.formula) is None:
            raise ValueError("Only a formula names factors. Use from_formula, or else t_test.")
        levels, columns = formula.factor(term_name)
        labels = levels if factor_labels is None else list(factor_labels)
        if len(labels) != len(levels):
            raise ValueError(f"factor_labels must name each of the {len(levels)} levels.")
        effects = columns.reindex(columns=self.param_names, fill_value=0.0).to_numpy()
        first, second = np.triu_indices(len(levels), 1)
        contrasts = effects[second] - effects[first]
        names = [f"{labels[j]}-{labels[i]}" for i, j in zip(first, second)]
        frame = t_test_multi(self, contrasts, method, significance(alpha), contrast_names=names)
        return MultiCompResult(
            result_frame=frame,
            contrasts=contrasts,
            term=term_name,
            contrast_labels=names,
            term_encoding_matrix=columns.to_numpy(),
        )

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
        record = self._record
        if not record.spec.cycles:
            raise AttributeError("Only the results of KFactorGARMA have cycles.")
        slots = np.array(record.spec.cycle_slots)
        frequency = np.column_stack((record.theta[slots], self._frequency_limits(Z)))
        standard_errors = np.nan_to_num(self._standard_errors[record.beta.size + slots + 1])
        memory = np.minimum(
            record.theta[slots + 1, None] + np.outer(standard_errors, [0, -Z, Z]), 0.5
        )
        with np.errstate(divide="ignore"):
            period = 2 * np.pi / frequency[:, [0, 2, 1]]
        names = [a + b for a in ("frequency", "period", "memory") for b in ("", "_lower", "_upper")]
        index = pd.RangeIndex(1, slots.size + 1, name="cycle")
        frame = pd.DataFrame(np.hstack((frequency, period, memory)), index, names)
        return frame.assign(supported=self._covariance.cycles[:, 2] > 0)


class _Names:
    """As much of a model as statsmodels needs to read a hypothesis."""

    def __init__(self, names: list[str]) -> None:
        self.data, self.cov_names, self.param_names = self, names, names
