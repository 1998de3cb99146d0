"""`trend_test`."""

from typing import Any

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import flag, significance
from lmrobust.persistence.cleaning import Cleaned, cleaned, read_series
from lmrobust.persistence.trend_mixture import Node, coefficient, nodes_of, scan
from lmrobust.plots.canvas import axes
from lmrobust.plots.persistence import lines_plot
from lmrobust.process.core import Process
from lmrobust.results.notes import time_label
from lmrobust.results.rendering import Report, facts, grid, number

_FEWEST, _MOST = 20, 1_000_000
_MARGIN = 5  # values on each side of a break
_TRIM = 0.15  # of the series at each end, in which no break is sought
_CANDIDATES = 36  # for a break, evenly spread. As many again are tried about the best


def _kinks(places: Any, n: int) -> FloatArray:
    """Rows that rise from each of these positions, by 1 over the series' length."""
    return np.maximum(np.arange(n) - np.reshape(places, (-1, 1)), 0) / n


def _searched(y: FloatArray, line: FloatArray) -> tuple[int, list[Node], float]:
    """The best break, the processes given it, and a p-value that allows for the search."""
    seen = np.flatnonzero(~np.isnan(y))
    margin = max(int(_TRIM * seen.size), _MARGIN)
    seen = seen[margin : seen.size - margin]
    coarse = np.unique(seen[np.linspace(0, seen.size - 1, _CANDIDATES).astype(int)])
    kinks = _kinks(coarse, y.size)
    # Least squares gives a first break, and the memory that is left about it a better one.
    first = scan([Node(1.0, Process())], y, line, kinks)[0]
    nodes = nodes_of(y, kinks[first])
    if (best := scan(nodes, y, line, kinks)[0]) != first:
        nodes = nodes_of(y, kinks[best])
    near = np.linspace(
        coarse[max(best - 1, 0)], coarse[min(best + 1, coarse.size - 1)], _CANDIDATES
    )
    places = np.union1d(coarse, near.round().astype(int))
    best, pvalue = scan(nodes, y, line, _kinks(places, y.size))
    return int(places[best]), nodes, pvalue


class TrendResult:
    """The outcome of `trend_test`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    slope, pvalue : float
        The rise for each observation, and the two-sided p-value of no trend. With a break, they are
        those before it.
    d : float
        The memory about the trend: its mean over the models.
    break_at : label or None
        The time from which the slope is another.
    change, change_pvalue : float or None
        The slope after the break less that before it, and the p-value of no change.
    nobs : int
        The values in use.
    """

    def __init__(self, series: Cleaned, place: int | None, searches: bool) -> None:
        n, unit = series.y.size, float(np.nanstd(series.y))
        y, line = (series.y - np.nanmean(series.y)) / unit, np.vander(np.arange(n) / n, 2).T
        if searches:
            place, nodes, searched = _searched(y, line)
        else:
            nodes = nodes_of(y, None if place is None else _kinks(place, n)[0])
        kink = _kinks([] if place is None else place, n)
        self._slopes = {"slope": coefficient(nodes, y, np.vstack((line[1], kink)), line[0])}
        self._series, self._unit, self._place, self._searches = series, unit / n, place, searches
        self.nobs = series.observed
        self.d = float(sum(weight * process.factors[0].memory for weight, process in nodes))
        self.slope, self.pvalue = self._row("slope", 0.5)[0], self._slopes["slope"].pvalue
        self.break_at: Any = None
        self.change: float | None = None
        self.change_pvalue: float | None = None
        if place is not None:
            earlier = np.vstack((line[1], line[0] - kink))
            self._slopes["slope after"] = coefficient(nodes, y, earlier, kink[0])
            self._slopes["change"] = change = coefficient(nodes, y, line, kink[0])
            self.break_at, self.change = series.time(place), self._row("change", 0.5)[0]
            self.change_pvalue = max(searched, change.pvalue) if searches else change.pvalue

    def __repr__(self) -> str:
        return f"<Trend test: slope {self.slope:.4g}, p-value {self.pvalue:.3g}>"

    def _row(self, name: str, alpha: float) -> list[float]:
        slope = self._slopes[name]
        return [self._unit * value for value in (slope.beyond(0.5, 1), *slope.interval(alpha))]

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """The interval for the `slope`.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        numpy.ndarray
            Its two limits.
        """
        return np.array(self._row("slope", significance(alpha))[1:])

    def _verdicts(self, alpha: float) -> list[str]:
        where, level = " before the break" * (self._place is not None), f"at {100 * alpha:g}%"
        verdict = f"It is not rejected {level}: the series' own wandering could give this slope."
        if self.pvalue < alpha:
            way = "rises" if self.slope > 0 else "falls"
            verdict = f"It is rejected {level}: the series {way} by more than its memory explains."
        notes = [f"The null hypothesis is no trend{where}. {verdict}"]
        if self.change_pvalue is not None:
            outcome = "rejected" if self.change_pvalue < alpha else "not rejected"
            notes.append(f"The null hypothesis of one slope throughout is {outcome} {level}.")
        if self._searches:
            notes.append(
                "The break was searched for. The p-value of the change allows for that, and the "
                "rest take its time as known."
            )
        notes.append(
            "Slopes are for each observation. They are averaged over the memory d, and over models "
            "with and without an AR and an MA term."
            + " With d above 0.5 the series wanders, so a trend is hard to show."
            * (self.d > 0.5)
        )
        return notes

    def summary(self, alpha: float = 0.05) -> Report:
        """The slopes with their intervals, and the verdict in plain words.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(report)s
        """
        alpha, rows = significance(alpha), []
        for name, slope in self._slopes.items():
            pvalue = self.change_pvalue if name == "change" else slope.pvalue
            rows.append([name, *(f"{x:.4g}" for x in self._row(name, alpha)), f"{pvalue:.4f}"])
        pairs = [("Series", self._series.data.label), ("No. Observations", str(self.nobs))]
        pairs += [("Memory d", number(self.d, 2))]
        pairs += [] if self._place is None else [("Break", time_label(self.break_at))]
        headers = ["", "estimate", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]", "p-value"]
        tables = [facts(pairs, "Test of trend"), grid(headers, rows)]
        return Report(tables, [*self._verdicts(alpha), *self._series.notes])

    def plot(self, ax: Any = None, fig: Any = None, figsize: Any = None) -> Any:
        """Draw the series, without any season, and its trend.

        With no break, the band has the lines whose slopes are in the 95% interval.

        Parameters
        ----------
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        series, band = self._series, None
        time = np.arange(series.y.size) - (series.y.size - 1) / 2
        trend = self.slope * time
        if self._place is not None and self.change is not None:
            trend += self.change * time.size * _kinks(self._place, time.size)[0]
        trend += (level := np.nanmean(series.y - trend))
        if self._place is None:
            band = np.sort(level + np.outer(self.conf_int(), time), 0)
        index = series.data.timeline.axis(series.start, series.start + time.size)
        ax, name = axes(ax, fig, figsize), series.data.label
        lines, title, band_label = {"Trend": trend}, f"Trend in {name}", "Slope's 95% interval"
        return lines_plot(ax, index, series.y, lines, band, self._place, title, name, band_label)


def trend_test(y: Any, *, s: Any = None, break_at: Any = None, robust: bool = True) -> TrendResult:
    """Test for a linear trend, allowing for long memory and short memory.

    A persistent series wanders, and tests that ignore that find trends where there are none.

    Parameters
    ----------
    y : array_like
        The series, of at least 20 values. NaN means not observed.
    s : float or list of float, optional
        The seasons to look for and take out, or 1 for none. By default the index or the periodogram
        suggests them.
    break_at : int, label or "auto", optional
        A time at which the slope may change, with no jump. "auto" searches the middle 70%.
    robust : bool
        Whether the additive outliers of the default fit count as gaps.

    Returns
    -------
    TrendResult
        The ``slope`` and its ``pvalue``, with ``conf_int()``, ``summary()`` and ``plot()``.

    See Also
    --------
    memory_break : A change in the memory.

    Notes
    -----
    Given an ARFIMA process, the slope of generalised least squares has a Student t distribution.
    Those are mixed over d from −0.5 to 1.5 and orders up to (1, 1), by their restricted likelihood.

    References
    ----------
    %(Patterson and Thompson 1971)s
    %(Davies 1987)s

    Examples
    --------
    >>> import numpy as np
    >>> from lmrobust import LongMemoryProcess, trend_test
    >>> y = LongMemoryProcess(d=0.3).generate_sample(200, rng=0)
    >>> trend_test(y).pvalue < 0.05, trend_test(y + 0.05 * np.arange(200)).pvalue < 0.05
    (False, True)
    """
    data, searches = (
        read_series(y, _FEWEST, _MOST),
        isinstance(break_at, str) and break_at == "auto",
    )
    series = cleaned(data, s, "ct", flag(robust, "robust"))
    known = None if break_at is None or searches else series.position(break_at, "break_at", _MARGIN)
    with single_blas():
        return TrendResult(series, known, searches)
