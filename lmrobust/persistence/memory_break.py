"""`memory_break`."""

from itertools import product
from typing import Any

import numpy as np
from scipy import signal, special, stats

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import flag, holding_warnings, real_number, significance
from lmrobust.forecasting.fit_nodes import nodes_of
from lmrobust.models.arfima import ARFIMA
from lmrobust.persistence.cleaning import Cleaned, cleaned, read_series, whitened
from lmrobust.persistence.memory_splits import MEMORIES, Splits, noise, searched_pvalue, splits_of
from lmrobust.plots.canvas import axes
from lmrobust.plots.persistence import lines_plot
from lmrobust.process.filters import interpolate
from lmrobust.results.notes import time_label
from lmrobust.results.rendering import Report, facts, grid, number
from lmrobust.results.results import record_of

_MARGIN = 25  # values on each side, at the least
_MOST = 200_000
_MOST_ARMA = 0.9  # a term nearer to 1 stands in for a whole unit of d, and drives d to its bound
_LAGS = 20  # at which changing variance adds to the error in d. Later ones have 3% of the weight


def _without_short_memory(y: FloatArray) -> tuple[FloatArray, tuple[int, ...], float]:
    """Filtered by the ARMA terms that BIC picks, with their order and what they add to var(d)."""
    with holding_warnings():
        fits = {pq: ARFIMA(y, order=pq).fit("mle") for pq in product((0, 1), repeat=2)}
        usable = [pq for pq, fit in fits.items() if (np.abs(fit.params[2:-1]) < _MOST_ARMA).all()]
        order = min(usable, key=lambda pq: _criterion(fits[pq], pq))
        added = max(fits[order].bse[1] ** 2 - fits[0, 0].bse[1] ** 2, 0.0) if any(order) else 0.0
    ar, ma, filled = fits[order].process.ar, fits[order].process.ma, interpolate(y)
    numerator, denominator = np.append(1, np.negative(ar)), np.append(1, ma)
    return signal.lfilter(numerator, denominator, filled - filled[:_MARGIN].mean()), order, added


def _criterion(results: Any, order: tuple[int, ...]) -> float:
    """BIC by the restricted likelihood, which compares fits on both sides of ½."""
    record = record_of(results)
    value = nodes_of(record).likelihood.at(record.theta).value
    return float(2 * value + sum(order) * np.log(results.nobs_effective))


def _sandwich_ratio(sides: list[tuple[FloatArray, float]]) -> float:
    """By how much clustered volatility raises the variance of d. Lag j has the weight 1 / j²."""
    squares = []
    for y, d in sides:
        white = whitened(noise(d), interpolate(y)[None], np.flatnonzero(np.isnan(y)))
        own = white.rows[0, white.used] ** 2
        squares.append(own / max(own.mean(), 1e-300))
    whole, lags = np.concatenate(squares), np.arange(1, _LAGS + 1)
    products = [np.mean(whole[lag:] * whole[:-lag]) for lag in lags]
    return max(float(np.average(products, weights=1 / lags**2)), 1.0)


class MemoryBreakResult:
    """The outcome of `memory_break`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    stat, pvalue : float
        The likelihood ratio statistic, and its p-value, which allows for any search.
    break_at : label
        The first time of the second side.
    before, after : float
        The memory d on each side.
    nobs : int
        The values in use.
    """

    def __init__(self, series: Cleaned, known: int | None, trim: float) -> None:
        y, missing = (series.y - np.nanmean(series.y)) / np.nanstd(series.y), np.isnan(series.y)
        filtered, self._order, added = _without_short_memory(y)
        places = (
            splits_of(np.flatnonzero(~missing), trim, _MARGIN)
            if known is None
            else np.array([known])
        )
        splits = Splits.of(filtered[None], np.flatnonzero(missing), places)
        best, sides = int(splits.apart[0].argmax()), (splits.before, splits.after)
        self._series, self._place, self._searches = series, int(places[best]), known is None
        self.nobs, self.break_at = series.observed, series.time(self._place)
        self.before, self.after = memories = [float(side.memory[0, best]) for side in sides]
        parts = np.split(np.where(missing, np.nan, filtered), [self._place])
        sandwich_ratio = _sandwich_ratio(list(zip(parts, memories)))
        self._bse = [
            float(sandwich_ratio * side.variance[0, best] + added) ** 0.5 for side in sides
        ]
        self.stat = float(splits.statistics[0]) / sandwich_ratio
        if known is None:
            shared = splits.shared.memory[0, splits.shared.height[0].argmax()]
            self.pvalue = searched_pvalue(self.stat, self.nobs, shared, trim, _MARGIN)
        else:
            self.pvalue = float(stats.chi2.sf(self.stat, 1))

    def __repr__(self) -> str:
        found = f"d from {self.before:.2f} to {self.after:.2f} at {time_label(self.break_at)}"
        return f"<Test of a break in memory: {found}, p-value {self.pvalue:.3g}>"

    def summary(self, alpha: float = 0.05) -> Report:
        """The memory on each side, with intervals, and the verdict in plain words.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(report)s
        """
        z, level = special.ndtri(1 - significance(alpha) / 2), f"at {100 * alpha:g}%"
        rows = [
            [name, *(number(x, 3) for x in (d, bse, d - z * bse, d + z * bse))]
            for name, d, bse in zip(("before", "after"), (self.before, self.after), self._bse)
        ]
        pairs = [("Series", self._series.data.label), ("No. Observations", str(self.nobs))]
        pairs += [("Break", time_label(self.break_at)), ("Statistic", number(self.stat, 2))]
        pairs += [("P-value", f"{self.pvalue:.3f}")]
        verdict = f"It is not rejected {level}: the two sides could differ so by chance."
        if self.pvalue < alpha:
            way = "more" if self.after > self.before else "less"
            verdict = f"It is rejected {level}: the series has become {way} persistent."
        notes = [
            f"The null hypothesis is one memory throughout, with a level and a variance that "
            f"may change. {verdict}"
        ]
        if self._searches:
            notes.append(
                "The break was searched for. The p-value allows for that, by a simulation that "
                "gives none below 0.002. The intervals take its time as known."
            )
        if (
            not MEMORIES[1]
            < min(self.before, self.after)
            <= max(self.before, self.after)
            < MEMORIES[-2]
        ):
            notes.append(
                "A memory is at the end of its range, so neither it nor the test can be trusted. "
                "Difference the series, or undo a difference."
            )
        if any(self._order):
            notes.append("Short memory of order ({}, {}) was taken out first.".format(*self._order))
        headers = ["", "d", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        tables = [facts(pairs, "Test of a break in memory"), grid(headers, rows)]
        return Report(tables, [*notes, *self._series.notes])

    def plot(self, ax: Any = None, fig: Any = None, figsize: Any = None) -> Any:
        """Draw the series, without any season, and mark the break.

        Parameters
        ----------
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        series, name = self._series, self._series.data.label
        index = series.data.timeline.axis(series.start, series.start + series.y.size)
        title = f"{name}: d = {self.before:.2f}, then {self.after:.2f} (p = {self.pvalue:.3f})"
        return lines_plot(
            axes(ax, fig, figsize), index, series.y, {}, None, self._place, title, name
        )


def memory_break(
    y: Any, at: Any = None, *, trim: float = 0.15, robust: bool = True
) -> MemoryBreakResult:
    """Test whether the memory d has changed, and say when.

    Parameters
    ----------
    y : array_like
        The series, of at least 60 values. NaN means not observed. Any season is taken out.
    at : int or label, optional
        The first time of the second side. By default it is searched for.
    trim : float
        The share of the series at each end in which no break is sought. Each side has at least 25
        values.
    robust : bool
        Whether the additive outliers of the default fit count as gaps. Its level shifts are taken
        out either way.

    Returns
    -------
    MemoryBreakResult
        The ``pvalue``, the time ``break_at``, and the memory ``before`` and ``after``.

    See Also
    --------
    rolling : The memory in a moving window.

    Notes
    -----
    An AR and an MA term that BIC picks are taken out first. Each side is then ARFIMA(0, d, 0), with
    its own level and variance. The statistic is the likelihood ratio of the best split with two
    memories against the best with one, so a change of level or variance alone does not raise it.

    References
    ----------
    %(Hosking 1981)s

    Examples
    --------
    >>> import numpy as np
    >>> from lmrobust import LongMemoryProcess, memory_break
    >>> y = np.concatenate([LongMemoryProcess(d=d).generate_sample(300, rng=0) for d in (0, 0.45)])
    >>> memory_break(y).pvalue < 0.05
    True
    """
    data, trim = read_series(y, 2 * _MARGIN + 10, _MOST), real_number(trim, "trim", 0, 0.49)
    series = cleaned(data, None, "c", flag(robust, "robust"), shifts=True)
    known = None if at is None else series.position(at, "at", _MARGIN)
    with single_blas():
        return MemoryBreakResult(series, known, trim)
