"""`hurst`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats
from statsmodels.tsa.stattools import acf

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import choice, flag, holding_warnings, significance, whole_number
from lmrobust.data.values import require_variation
from lmrobust.models.arfima import ARFIMA
from lmrobust.persistence.cleaning import Cleaned, cleaned, read_series, whitened
from lmrobust.persistence.scaling import STATISTICS, implied
from lmrobust.plots.canvas import axes
from lmrobust.plots.persistence import scaling_plot
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor
from lmrobust.process.filters import interpolate
from lmrobust.process.gaussian_noise import GaussianNoise
from lmrobust.process.precision import Precision
from lmrobust.process.simulation import gaussian_paths
from lmrobust.results.rendering import Report, facts, number

_FEWEST, _MOST = 50, 1_000_000
_RANGE = 0.002, 0.998  # of the likelihood's H
_STEP = 1e-3  # of H, for the likelihood's curvature
_LAGS = 10  # of the residuals' autocorrelations, in which short memory shows
_MISFIT = 0.01  # the level of that test, so the share of true noises whose interval is widened
_LOW_BAND = 0.55  # the exponent of n for the ordinates that short memory hardly touches
_NAMES = {"likelihood": "likelihood", "dfa": "DFA", "rs": "R/S", "climacogram": "climacogram"}


def _gaussian_noise(hurst: float) -> Process:
    return GaussianNoise(hurst=hurst)


def _arfima(hurst: float) -> Process:
    return Process((Factor(hurst - 0.5),))


class _Likelihood:
    """Of a `process` of each H, at the best σ². If `restricted`, the mean is integrated."""

    def __init__(
        self, y: FloatArray, restricted: bool, process: Callable[[float], Process] = _gaussian_noise
    ) -> None:
        self.y, self.gaps, self.restricted = y, np.flatnonzero(np.isnan(y)), restricted
        self.process = process
        self.rows = np.stack((interpolate(y), np.ones(y.size)))

    def at(self, hurst: float) -> tuple[float, float, FloatArray]:
        """Minus its log, the mean, and the residuals."""
        (y, ones), log_variances, used = whitened(self.process(hurst), self.rows, self.gaps)
        mean = y @ ones / (ones @ ones)
        residuals = (y - mean * ones)[used]
        deviance = (residuals.size - self.restricted) * np.log(residuals @ residuals)
        deviance += log_variances.sum() + self.restricted * np.log(ones @ ones)
        return float(deviance / 2), float(mean), residuals

    def maximum(self) -> tuple[float, float]:
        """H and its standard error."""
        found = optimize.minimize_scalar(
            lambda h: self.at(h)[0], bounds=_RANGE, options={"xatol": 1e-5}
        )
        below, above = (self.at(found.x + step)[0] for step in (-_STEP, _STEP))
        curvature = (below + above - 2 * found.fun) / _STEP**2
        # At a bound the likelihood need not curve. No H is harder to estimate than with n / 4.
        return float(found.x), float(max(curvature, (self.y.size - self.gaps.size) / 4) ** -0.5)

    def completed(self, hurst: float) -> FloatArray:
        """With a seeded draw in each gap, given the rest. A smooth filling would raise H."""
        if not self.gaps.size:
            return self.y
        (_, mean, residuals), noise = self.at(hurst), GaussianNoise(hurst=hurst)
        path = residuals.std() * gaussian_paths(noise, self.y.size, 1, np.random.default_rng(0))
        path *= np.sign(residuals[np.abs(residuals).argmax()])  # so that y and −y agree
        filled = Precision(noise, self.y.size, self.gaps).fill(self.rows[:1] - mean - path)[0]
        return np.asarray(mean + path[0] + filled[0])


def _by_arfima(likelihood: _Likelihood, best: float) -> list[float]:
    """Its H and 95% limits, if it fits better. The two differ at short lags, so their H do too."""
    with single_blas():
        other = _Likelihood(likelihood.y, True, _arfima)
        estimate, bse = other.maximum()
        if other.at(estimate)[0] >= likelihood.at(best)[0]:
            return []
    return [estimate + side * special.ndtri(0.975) * bse for side in (0, -1, 1)]


def _has_short_memory(residuals: FloatArray) -> bool:
    """By a portmanteau test that allows for a variance that changes."""
    squares = np.square(residuals := residuals - residuals.mean())
    spreads = [squares[k:] @ squares[:-k] / squares.sum() ** 2 for k in range(1, _LAGS + 1)]
    stat = np.sum(acf(residuals, nlags=_LAGS)[1:] ** 2 / np.maximum(spreads, 1e-300))
    return bool(stats.chi2.sf(stat, _LAGS - 1) < _MISFIT)


def _read_scales(scales: Any, least: int, n: int) -> tuple[int, ...]:
    chosen = {
        whole_number(k, "Each of the scales", least, n // 2) for k in np.ravel(scales).tolist()
    }
    if not 2 <= len(chosen) <= 100:
        raise ValueError(f"scales has {len(chosen)} different box sizes. Give from 2 to 100.")
    return tuple(sorted(chosen))


class HurstResult:
    """The outcome of `hurst`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    estimate, bse : float
        The Hurst exponent H, and its standard error.
    method : str
        As it was given.
    nobs : int
        The values in use.
    table : pandas.DataFrame
        The ``statistic`` at each scale. For the likelihood it is the climacogram's.
    """

    def __init__(
        self,
        series: Cleaned,
        method: str,
        estimates: tuple[float, float],
        limits: FloatArray,
        table: pd.DataFrame,
        notes: list[str],
    ) -> None:
        (self.estimate, self.bse), self.method, self.table = estimates, method, table
        self.nobs, self._name = series.observed, series.data.label
        self._limits, self._notes = limits, [*notes, *series.notes]

    def __repr__(self) -> str:
        return "<Hurst exponent {:.3f} (95%: {:.3f} to {:.3f})>".format(
            self.estimate, *self.conf_int()
        )

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """The interval for H.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        numpy.ndarray
            Its two limits.
        """
        return _interval(self._limits, significance(alpha))

    def summary(self, alpha: float = 0.05) -> Report:
        """The estimate and its interval, with the verdict in plain words.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(report)s
        """
        low, high = self.conf_int(alpha)
        verdict = "The data do not reject it."
        if low > 0.5:
            verdict = "It is rejected: the series is persistent, so high values follow high ones."
        elif high < 0.5:
            verdict = "It is rejected: the series is anti-persistent, so it tends to turn back."
        pairs = [("Series", self._name), ("No. Observations", str(self.nobs))]
        pairs += [("Method", _NAMES[self.method]), ("H", number(self.estimate, 3))]
        pairs += [("Std. err.", number(self.bse, 3))]
        pairs += [(f"{100 * (1 - alpha):g}% interval", f"{low:.3f} to {high:.3f}")]
        hypothesis = f"The null hypothesis is H = 0.5, which is no long memory. {verdict}"
        return Report([facts(pairs, "Hurst exponent")], [hypothesis, *self._notes])

    def plot(self, ax: Any = None, fig: Any = None, figsize: Any = None) -> Any:
        """Draw the statistic against the scale, on log axes.

        Parameters
        ----------
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        statistic = STATISTICS.get(self.method, STATISTICS["climacogram"])
        scales, values = self.table.index.to_numpy(), self.table["statistic"].to_numpy()
        own = float(statistic.textbook(values, tuple(scales)))
        lines = {f"Least squares, H = {own:.2f}": own, "H = 0.5": 0.5}
        slopes = {key: (h - statistic.offset) / statistic.factor for key, h in lines.items()}
        title = f"{self._name}: H = {self.estimate:.2f} by {_NAMES[self.method]}"
        ax = axes(ax, fig, figsize or (6.5, 4.5))
        return scaling_plot(ax, scales, values, slopes, title, statistic.label)


def _interval(limits: FloatArray, alpha: float) -> FloatArray:
    """`limits` has rows of an estimate and its 95% limits. The interval holds that of each."""
    z = special.ndtri(alpha / 2) / special.ndtri(0.025)
    ends = limits[:, :1] + z * (limits[:, 1:] - limits[:, :1])
    return np.array([max(ends[:, 0].min(), 0.0), max(ends[:, 1].max(), 0.0)])


def _notes(limits: FloatArray, kind: str, is_biased: bool) -> Iterator[str]:
    if limits[:, 2].max() >= 1:
        cure = 'For a walk, pass kind="walk". ' * (kind == "noise")
        yield (
            f"The interval reaches 1, so the {'series' if kind == 'noise' else 'increments'} may "
            f"be a walk or have a trend, and then H means little. {cure}"
            "For a trend, see trend_test."
        )
    if len(limits) > 1:
        yield (
            "Fractional Gaussian noise does not fit the correlation at short lags. Short memory or "
            f"a cycle bends the plot, and may bias the estimate. The lowest frequencies alone give "
            f"H = {limits[1, 0]:.2f}, and the interval was widened to allow for that."
        )
    if is_biased:
        yield "The estimate is not corrected for bias. The interval is, so it may be off centre."


def hurst(
    y: Any,
    method: str = "likelihood",
    *,
    kind: str = "noise",
    robust: bool = True,
    correct: bool = True,
    scales: Any = None,
    s: Any = None,
) -> HurstResult:
    """The Hurst exponent, with an interval. For a stationary series it is d + ½.

    Parameters
    ----------
    y : array_like
        The series, of at least 50 values. NaN means not observed.
    method : {"likelihood", "dfa", "rs", "climacogram"}
        The exact likelihood of fractional Gaussian noise, or the slope of detrended fluctuation
        analysis, of the rescaled range, or of the variance of means.
    kind : {"noise", "walk"}
        Whether the series is stationary, or its increments are.
    robust : bool
        Whether the additive outliers of the default fit count as gaps.
    correct : bool
        Whether to correct the bias, and to take out a season. With neither this nor `robust`, the
        estimate is the textbook one.
    scales : list of int, optional
        The sizes of the boxes. By default there are 12, up to a tenth of the series, or a
        twentieth for the climacogram.
    s : float or list of float, optional
        The seasons to look for, or 1 for none. By default the index or the periodogram suggests
        them.

    Returns
    -------
    HurstResult
        The ``estimate``, with ``conf_int()``, ``summary()`` and ``plot()``.

    See Also
    --------
    spurious_memory : Whether level shifts explain the memory instead.

    Notes
    -----
    A slope is corrected, and gets its interval, from its own distribution under fractional Gaussian
    noise of the same length, by seeded simulation. The likelihood is corrected by integrating out
    the mean. If that noise does not fit, the interval is widened, and the summary says why.

    Over boxes of k values, the fluctuation of DFA and the rescaled range grow as k to the power H.
    The variance of the boxes' means falls as k to the power 2H - 2.

    References
    ----------
    %(Hurst 1951)s
    %(Peng and others 1994)s
    %(Koutsoyiannis 2003)s

    Examples
    --------
    >>> from lmrobust import LongMemoryProcess, hurst
    >>> y = LongMemoryProcess(d=0.2).generate_sample(5000, rng=0)
    >>> round(hurst(y).estimate, 1) == 0.7
    True
    """
    method, kind = choice(method, "method", _NAMES), choice(kind, "kind", ("noise", "walk"))
    robust, correct = flag(robust, "robust"), flag(correct, "correct")
    data, statistic = (
        read_series(y, _FEWEST, _MOST),
        STATISTICS.get(method, STATISTICS["climacogram"]),
    )
    trend = "c" if kind == "noise" else "ct"
    series = cleaned(data, s, trend, robust, adjusts=correct or s is not None)
    if kind == "walk":
        series = replace(series, y=np.diff(series.y))
        require_variation(series.y, _FEWEST // 2)
    n, unit = series.y.size, float(np.nanstd(series.y))
    scales = (
        statistic.usual_scales(n) if scales is None else _read_scales(scales, statistic.least, n)
    )
    with single_blas():
        standardized = (series.y - np.nanmean(series.y)) / unit
        likelihood = _Likelihood(standardized, True)
        best, bse = likelihood.maximum()
        whole = likelihood.completed(best)
        values = statistic.values(unit * whole[None], scales)[0]
        if not values.min() > 0:
            raise ValueError("The series does not vary at one of the scales. Give other scales.")
        z = special.ndtri(0.975)
        if method == "likelihood":
            limits = [[best, best - z * bse, best + z * bse]]
            estimate = best if correct else _Likelihood(standardized, False).maximum()[0]
        else:
            textbook = float(statistic.textbook(values, scales))
            limits = [[implied(method, n, scales, textbook, side * z) for side in (0, 1, -1)]]
            bse = (limits[0][2] - limits[0][1]) / (2 * z)
            # Only DFA can show an H above 1, and there it has no bias to correct.
            most = max(textbook, 1.0) if method == "dfa" else 1.0
            limits[0] = list(np.subtract(limits[0], max(limits[0][0] - most, 0.0)))
            estimate = max(limits[0][0], 0.0) if correct else textbook
        if _has_short_memory(likelihood.at(best)[2]):
            with holding_warnings():
                low_band = ARFIMA(whole).fit("lw", bandwidth=_LOW_BAND)
                limits.append(0.5 + np.append(low_band.params[1], low_band.conf_int()[1]))
    table = pd.DataFrame({"statistic": values}, pd.Index(scales, name="scale"))
    notes = list(_notes(np.array(limits), kind, not correct))
    if method == "likelihood" and (other := _by_arfima(likelihood, best)):
        limits.append(other)
        notes.append(
            f"ARFIMA(0, d, 0) fits better than fractional Gaussian noise, and gives H = "
            f"{other[0]:.2f}. The interval allows for both."
        )
    return HurstResult(
        series, method, (float(estimate), float(bse)), np.array(limits), table, notes
    )
