"""`fractional_unit_root`."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import affordable, choice, holding_warnings, real_number
from lmrobust.estimators import methods
from lmrobust.estimators.bands import EVERYTHING, band_harmonics, band_width
from lmrobust.estimators.memory_slopes import regress_logs, whittle_slope
from lmrobust.estimators.mle import mle
from lmrobust.estimators.robust.fit import robust
from lmrobust.forecasting.setup import Setup
from lmrobust.inference.estimate import Options
from lmrobust.inference.imputation import draw_completions
from lmrobust.likelihood.specification import Specification
from lmrobust.models.base import Handle
from lmrobust.models.sarfima import SARFIMA
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor, merged
from lmrobust.process.simulation import gaussian_paths
from lmrobust.spectra.estimates import Periodogram
from lmrobust.unitroot.null_distributions import (
    LEVELS,
    PERCENTILES,
    percentiles_of,
    read_off,
    simulate,
)
from lmrobust.unitroot.result import UnitRootResult

MAX_FRACTIONAL_NOBS = 100_000
_EXACT_COST = 5e6  # nanoseconds for one series, so 20 s in all; longer series imitate well enough


def _rigid(s: int) -> Specification:
    return Specification(("d", "D"), season=s, fixed={0: 0.0})


@dataclass(frozen=True)
class _Statistic:
    """(D̂ - null) / se in the rigid model, from a series that is `differenced` first or not."""

    n: int
    s: int
    null: float
    spectrum: Periodogram
    band: str | int | None
    width: int
    differenced: bool
    is_regression: bool
    variance: str  # "classic" or "regression"

    def prepared(self, y: FloatArray) -> FloatArray:
        """Rows of `y` without what the null leaves free: a drift, or the seasons' own levels."""
        if self.differenced:
            z = y[:, self.s :] - y[:, : -self.s]
            return z - z.mean(1, keepdims=True)
        table = np.pad(y, ((0, 0), (0, -self.n % self.s)), constant_values=np.nan)
        table = table.reshape(len(y), -1, self.s)
        return (table - np.nanmean(table, 1, keepdims=True)).reshape(len(y), -1)[:, : self.n]

    @property
    def harmonics(self) -> IntArray:
        spec, n = _rigid(self.s), self.n - self.s * self.differenced
        return band_harmonics(spec, spec.blank(), n, self.band, self.width)[0]

    def __call__(self, ordinates: FloatArray) -> FloatArray:
        """Rows of the estimate and the statistic, for rows of spectrum estimates."""
        n = self.n - self.s * self.differenced
        gain = Factor(1, self.s).log_gain(2 * np.pi / n * self.harmonics)
        if not self.is_regression:
            memory, error = whittle_slope(ordinates, gain), np.sqrt(6 / self.n) / np.pi
        else:
            fit = regress_logs(ordinates, np.vstack((gain, np.ones(gain.size))))
            variance: Any = self.spectrum.classic_variance(self.n)
            if self.variance == "regression":
                variance = fit.residual_variance
            memory = fit.coefficients[:, 0]
            error = np.sqrt(np.maximum(variance * fit.unit_covariance[:, 0, 0], 1e-300))
        memory = memory + self.differenced
        return np.column_stack((memory, (memory - self.null) / error))


@lru_cache(maxsize=64)
def _null(statistic: _Statistic) -> FloatArray:
    process = Process(merged([Factor(statistic.null, statistic.s)]))
    spectrum, harmonics = statistic.spectrum, statistic.harmonics
    cost = spectrum.exact_cost(statistic.n)

    def draw(count: int, rng: np.random.Generator) -> FloatArray:
        rows = statistic.prepared(gaussian_paths(process, statistic.n, count, rng))
        if cost > _EXACT_COST:
            return statistic(spectrum.imitate(rows, harmonics, rng))[:, 1]
        return statistic(np.array([spectrum(row, harmonics) for row in rows]))[:, 1]

    return simulate(draw, 100 * statistic.n if cost > _EXACT_COST else cost, statistic.n)


def _complete(setup: Setup, resistant: bool) -> FloatArray:
    """The series with draws in its gaps and, if `resistant`, in place of its additive outliers."""
    sample = setup.scaling({}).sample
    if not resistant and not sample.gaps.size:
        return sample.y
    pilot = (robust if resistant else mle)(sample, _rigid(setup.spec.season), Options())
    shifts = pilot.beta[1:] @ pilot.cleaned.regressors[1:]
    return draw_completions(pilot, 1, np.random.default_rng(0))[0] - shifts


class _Outcome(NamedTuple):
    """With the `fact` that the summary gives of its method."""

    memory: float
    stat: float
    pvalue: float
    critical_values: FloatArray
    percentiles: FloatArray
    fact: tuple[str, str]


def _by_spectrum(
    setup: Setup, chosen: methods.Method, null: float, variance: str, options: dict[str, Any]
) -> _Outcome:
    s, n = setup.spec.season, setup.span.stop - setup.span.start
    affordable(n, MAX_FRACTIONAL_NOBS, "The length for this test", "Use a part of the series.")
    spectrum = methods.read_options(chosen, options, n, s).spectrum
    band = chosen.band if chosen.is_regression else EVERYTHING
    width = 0
    if band != EVERYTHING:
        width = band_width(_rigid(s), n, band, options.get("bandwidth"), spectrum.bandwidth)
    differenced = null >= 0.5 and chosen.tested_on == "differences"
    statistic = _Statistic(
        n, s, null, spectrum, band, width, differenced, chosen.is_regression, variance
    )
    with single_blas():
        (z,) = statistic.prepared(_complete(setup, spectrum.robust)[None])
    if statistic.harmonics.size < 4:
        raise ValueError("The series has too few seasons for this test. Use a longer series.")
    if np.abs(z).max() < 1e-10:
        raise ValueError("The series is deterministic, so it has no unit root to test for.")
    ((memory, stat),) = statistic(spectrum(z, statistic.harmonics)[None]).tolist()
    pvalue, critical = read_off(_null(statistic), stat, upper=False)
    percentiles = percentiles_of(_null(statistic))
    return _Outcome(memory, stat, pvalue, critical, percentiles, ("Variance", variance))


def _by_likelihood(
    setup: Setup, chosen: methods.Method, null: float, options: dict[str, Any]
) -> _Outcome:
    model = SARFIMA(setup.data, s=setup.spec.season, trend="ct")
    with holding_warnings():
        results = model.fit_constrained({"d": 0}, method=chosen.name, **options)
    memory, aside = results.process.D, len(results.outliers().table)
    stat = float(np.copysign(np.sqrt(results.lr_test({"D": null}).stat), memory - null))
    quantiles = (special.ndtri(list(levels.values())) for levels in (LEVELS, PERCENTILES))
    critical, percentiles = quantiles
    pvalue = float(special.ndtr(stat))
    return _Outcome(memory, stat, pvalue, critical, percentiles, ("Outliers set aside", str(aside)))


def _result(setup: Setup, chosen: methods.Method, null: float, found: _Outcome) -> UnitRootResult:
    s, n = setup.spec.season, setup.span.stop - setup.span.start
    facts = [("Series", setup.data.label), ("No. Observations", str(n)), ("Season", str(s))]
    facts += [("Method", chosen.name), found.fact, ("Estimate of D", f"{found.memory:.4f}")]
    unit = ", a seasonal unit root" * (null == 1)
    return UnitRootResult(
        found.stat,
        found.pvalue,
        pd.Series(found.critical_values, list(LEVELS)),
        n,
        s,
        None,
        found.memory,
        "Fractional seasonal unit-root test",
        facts,
        f"the seasonal memory D is {null:g}{unit}",
        f"D is below {null:g}",
        percentiles=pd.Series(found.percentiles, list(PERCENTILES)),
    )


def fractional_unit_root(
    y: Any,
    s: int | None = None,
    method: str = "robust",
    null: float = 1.0,
    *,
    cov_type: str = "classic",
    **options: Any,
) -> UnitRootResult:
    """Test D = `null` against D < `null` in the rigid model (1 - Bˢ)^D y = ε (Zamprogno 2004).

    By default the statistic is the signed root of the likelihood ratio of the default fit, with a
    drift. So it resists outliers, and allows for heavy tails and a changing variance.

    By the paper's methods it is (D̂ - null) / se. ``gph`` takes the series as it is. The others
    take its seasonal differences when `null` is ½ or more, which gives them more power. Those on a
    robust spectrum first replace any additive outliers, which would look like a D below 1.

    Parameters
    ----------
    %(y)s
    %(s)s
    method : str
        ``"robust"``, ``"whittle"``, or any regression method of `SARFIMA`, such as ``"gph_t"``.
    null : float
        The memory under the null hypothesis, from 0 to 1.25.
    cov_type : {"classic", "regression"}
        The asymptotic variance, or that of the regression.
    **options
        The method's, as in ``fit``.

    Returns
    -------
    %(test)s

    Notes
    -----
    The default's p-value is from the normal distribution. The others' are simulated under the null
    hypothesis, at the series' length. All presume no AR or MA terms, and no other memory. A
    negative seasonal MA term passes for a D below 1, so if there may be one, use
    ``SARFIMA(y, seasonal_order=(0, 1)).fit().lr_test({"D": 1})``.

    References
    ----------
    %(Zamprogno 2004)s

    Examples
    --------
    >>> from lmrobust import LongMemoryProcess, fractional_unit_root
    >>> y = LongMemoryProcess(D=0.6, s=4).generate_sample(400, rng=0)
    >>> fractional_unit_root(y, s=4).pvalue < 0.01
    True
    """
    setup, null = Handle(SARFIMA(y, s=s)).setup, real_number(null, "null", 0, 1.25)
    chosen = methods.find_method(method, setup.spec)
    if chosen.tested_on is None:
        raise ValueError(
            f"The test takes robust, whittle, gph, sp, m-* or qn-* as method, not {method!r}."
        )
    variances = ("classic", "asymptotic", *["regression"] * chosen.is_regression)
    variance = choice(cov_type, "cov_type", variances).replace("asymptotic", "classic")
    if chosen.tested_on == "likelihood":
        return _result(setup, chosen, null, _by_likelihood(setup, chosen, null, options))
    return _result(setup, chosen, null, _by_spectrum(setup, chosen, null, variance, options))
