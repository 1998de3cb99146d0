"""`hurst`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import choice, flag, significance, whole_number
from lmrobust.data.values import observed_span, require_variation
from lmrobust.inference.average import Average, Memory
from lmrobust.inference.completion import average_of
from lmrobust.inference.cosines import Design
from lmrobust.inference.information import Z
from lmrobust.inference.lattice import FOR_THE_MEMORY
from lmrobust.persistence.cleaning import (
    Cleaned,
    Question,
    cleaned,
    read_series,
    without_stuck_values,
)
from lmrobust.persistence.scaling import STATISTICS, implied
from lmrobust.plots.canvas import axes
from lmrobust.plots.persistence import scaling_plot
from lmrobust.process.filters import interpolate
from lmrobust.process.gaussian_noise import GaussianNoise
from lmrobust.process.precision import Precision
from lmrobust.process.regression import GLS, Fit
from lmrobust.results.rendering import Report, facts, number

FEWEST, _MOST = 50, 1_000_000
_RANGE = 0.002, 0.998  # of the H of fractional Gaussian noise
_FAR = 100.0  # beyond any quantile of H
_NAMES = {"likelihood": "likelihood", "dfa": "DFA", "rs": "R/S", "climacogram": "climacogram"}


def _as_gaussian_noise(y: FloatArray, hurst: float) -> tuple[Precision, Fit]:
    precision = Precision(GaussianNoise(hurst=hurst), y.size, np.flatnonzero(np.isnan(y)), False)
    return precision, GLS(precision, np.ones((1, y.size))).fit(interpolate(y))


def _textbook_likelihood(y: FloatArray) -> float:
    """The H that maximises the exact likelihood of fractional Gaussian noise."""

    def deviance(hurst: float) -> float:
        precision, fit = _as_gaussian_noise(y, hurst)
        return float(precision.nobs * np.log(fit.rss) + precision.logdet)

    return float(optimize.minimize_scalar(deviance, bounds=_RANGE, options={"xatol": 1e-5}).x)


def _completed(y: FloatArray, average: Average) -> FloatArray:
    """With a seeded draw in each gap, given the rest. A smooth filling would raise H."""
    if not (gaps := np.flatnonzero(np.isnan(y))).size:
        return y
    precision = Precision(average.lattice.process(average.best[0]), y.size, gaps, False)
    fit, whole = GLS(precision, np.ones((1, y.size))).fit(interpolate(y)), y.copy()
    sigma = np.sqrt(fit.rss / precision.nobs) * np.sign(
        y[np.nanargmax(np.abs(y))]
    )  # y and −y agree
    errors = sigma * precision.draw_gaps(np.random.default_rng(0))
    whole[gaps] = fit.beta + fit.disturbances[gaps] + errors
    return whole


class _Slope(NamedTuple):
    """The H that a slope implies, and its 95% limits, if there is no short memory."""

    estimate: float
    lower: float
    upper: float

    @classmethod
    def of(cls, method: str, n: int, scales: tuple[int, ...], textbook: float) -> "_Slope":
        limits = np.array([implied(method, n, scales, textbook, side * Z) for side in (0, 1, -1)])
        # Only DFA can show an H above 1, and there it has no bias to correct.
        most = max(textbook, 1.0) if method == "dfa" else 1.0
        return cls(*(limits - max(limits[0] - most, 0.0)))

    def share_below(self, hurst: float) -> float:
        """Each side is half of a normal distribution."""
        limit = self.lower if hurst < self.estimate else self.upper
        return float(
            special.ndtr(Z * (hurst - self.estimate) / (abs(limit - self.estimate) + 1e-9))
        )


class _Distribution(NamedTuple):
    """That of H: the `slope`'s with this `weight`, and otherwise that of the `memory` plus ½.

    A slope shows H only if there is no short memory, so its weight is the probability of that.
    """

    memory: Memory
    slope: _Slope | None = None
    weight: float = 0.0

    def quantile(self, level: float) -> float:
        if (slope := self.slope) is None:
            return 0.5 + float(self.memory.quantile(level)[0])

        def excess(hurst: float) -> float:
            otherwise = self.memory.share_below(hurst - 0.5)
            return self.weight * slope.share_below(hurst) + (1 - self.weight) * otherwise - level

        return float(optimize.brentq(excess, -_FAR, _FAR))

    def interval(self, alpha: float) -> FloatArray:
        """It is stretched to hold a slope's own estimate."""
        ends = [self.quantile(alpha / 2), self.quantile(1 - alpha / 2)]
        ends += [self.slope.estimate] if self.slope else []
        return np.maximum([min(ends), max(ends)], 0.0)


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
        The Hurst exponent H, and the half-width of its 95% interval over 1.96.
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
        estimate: float,
        distribution: _Distribution,
        table: pd.DataFrame,
        notes: list[str],
    ) -> None:
        self.estimate, self.method, self.table = estimate, method, table
        self.nobs, self._name = series.observed, series.data.label
        self._distribution = distribution
        self.bse = float(np.ptp(self.conf_int())) / 2 / Z
        is_noise = not series.has_trend
        walk = (
            f"The interval reaches 1, so the {'series' if is_noise else 'increments'} may be a "
            "walk or have a trend, and then H means little. "
            + 'For a walk, pass kind="walk". ' * is_noise
            + "For a trend, see trend_test."
        )
        self._notes = [walk] * bool(self.conf_int()[1] >= 1) + notes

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
        return self._distribution.interval(significance(alpha))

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


def _notes(average: Average, method: str, is_biased: bool) -> Iterator[str]:
    if average.without_short_memory[0] < 0.5:  # likelier than not
        yield "Short memory or measurement noise is likely, and bends the plot. " + (
            "This H is that of the long run, which allows for it."
            if method == "likelihood"
            else "It biases this estimate, so the interval leans on the likelihood, "
            f"whose long-run H is {0.5 + average.memory.quantile(0.5)[0]:.2f}."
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
        The long-run H by likelihood, or the slope of detrended fluctuation analysis, of the
        rescaled range, or of the variance of means.
    kind : {"noise", "walk"}
        Whether the series is stationary, or its increments are.
    robust : bool
        Whether additive outliers count as gaps. If a screen shows any, the default fit finds them.
    correct : bool
        Whether to correct the bias, and to take out a season and plain level shifts. With neither
        this nor `robust`, the estimate is the textbook one: by likelihood, that of fractional
        Gaussian noise.
    scales : list of int, optional
        The sizes of the boxes. By default there are 12, up to a tenth of the series, or a
        twentieth for the climacogram.
    s : float or list of float, optional
        The seasons to allow for, or 1 for none. By default the index or the periodogram suggests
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
    By likelihood, H is the median of d + ½, averaged over fractional Gaussian noise and over ARFIMA
    processes, alone and with AR and MA terms or a noise floor. A walk has an H of 1.5.

    A slope is corrected, and gets its interval, from its own distribution under fractional Gaussian
    noise of the same length, by seeded simulation. Short memory and noise bias a slope, so by their
    probability the interval is the likelihood's.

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
    data = read_series(y, FEWEST, _MOST)
    notes: tuple[str, ...] = ()
    if correct:
        data, notes = without_stuck_values(data, FEWEST)
    statistic, shifts = (
        STATISTICS.get(method, STATISTICS["climacogram"]),
        correct and kind == "noise",
    )
    with single_blas():
        question = Question(
            "c" if kind == "noise" else "ct", FOR_THE_MEMORY, s, robust, shifts, shifts
        )
        series = cleaned(data, question, notes)
        adjusts, said = correct or s is not None, series.notes
        values, average = series.adjusted() if adjusts else series.y, series.average
        if series.season and not adjusts:
            said[-1] = f"{series.season} distorts H. Pass it as s."
        if kind == "walk":
            require_variation(values := np.diff(values), FEWEST // 2)
            series = replace(series, y=(values := values[observed_span(values)]))
            average = average_of(values, Design(np.empty((0, values.size))), FOR_THE_MEMORY)[0]
        n, values = values.size, values - np.nanmean(values)
        scales = (
            statistic.usual_scales(n)
            if scales is None
            else _read_scales(scales, statistic.least, n)
        )
        found = statistic.values(_completed(values, average)[None], scales)[0]
        if not found.min() > 0:
            raise ValueError("The series does not vary at one of the scales. Give other scales.")
        distribution = _Distribution(average.memory)
        estimate = distribution.quantile(0.5)
        if method != "likelihood":
            slope = _Slope.of(
                method, n, scales, textbook := float(statistic.textbook(found, scales))
            )
            estimate = max(slope.estimate, 0.0) if correct else textbook
            weight = float(average.without_short_memory[0])
            distribution = _Distribution(average.memory_under_short_memory, slope, weight)
        elif not correct:
            estimate = _textbook_likelihood(values / np.nanstd(values))
    table = pd.DataFrame({"statistic": found}, pd.Index(scales, name="scale"))
    said = [*_notes(average, method, not correct), *said]
    return HurstResult(series, method, float(estimate), distribution, table, said)
