"""`trend_test`."""

from typing import Any

import numpy as np
import pandas as pd

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import choice, flag, significance
from lmrobust.inference.breaks import kinks, scan
from lmrobust.inference.lattice import FOR_A_LEVEL
from lmrobust.inference.mixtures import StudentMixture
from lmrobust.persistence.cleaning import Cleaned, Question, cleaned, read_series
from lmrobust.persistence.rates import steps_in, usual_unit
from lmrobust.plots.canvas import axes
from lmrobust.plots.persistence import lines_plot
from lmrobust.results.notes import time_label
from lmrobust.results.rendering import Report, facts, grid, number

FEWEST, MOST = 20, 1_000_000
_MARGIN = 5  # values on each side of a break
_TRIM = 0.15  # of the series at each end, in which no break is sought
# The sign of the slope under each alternative, by the names of scipy and of statsmodels too.
_SIGNS = {"two-sided": 0, "increasing": 1, "greater": 1, "larger": 1}
_SIGNS |= {"decreasing": -1, "less": -1, "smaller": -1}


def _row(
    name: str, mixture: StudentMixture, alpha: float, pvalue: Any, factor: float = 1
) -> list[str]:
    values = factor * np.append(mixture.mean, mixture.interval(alpha))
    return [name, *(f"{value:.4g}" for value in values), f"{pvalue:.4f}"]


class TrendResult:
    """The outcome of `trend_test`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    slope, pvalue : float
        The rise for each observation, and the p-value of no trend. With a break, they are those
        before it.
    params, bse : pandas.Series
        The slope as ``trend``, the coefficients of any `exog`, and any ``change``. A standard error
        is the half-width of the 95% interval, over 1.96.
    d : float
        The memory about the trend: its mean over the models.
    break_at : label or None
        The time from which the slope is another.
    change, change_pvalue : float or None
        The slope after the break less that before it, and the p-value of no change.
    nobs : int
        The values in use.
    """

    def __init__(self, series: Cleaned, place: int | None, searches: bool, sign: int) -> None:
        average, names, searched = series.average, series.data.exog_names, 0.0
        if searches:
            found = scan(
                average, kinks, series.inner_positions(_TRIM, _MARGIN), np.isnan(series.y), True
            )
            place, searched = found.best, found.pvalue
        if place is not None:
            kink = kinks(np.array([place]), series.y.size)
            average = series.averaged(np.vstack((series.regressors, kink)))[0]
        units = np.eye(len(average.columns.design.regressors))
        rows = dict(zip(names, units[len(series.rows) - len(names) :]))
        self._slopes = {"slope": average.coefficient(units[0]).column(0)}
        self._others = {name: average.coefficient(row).column(0) for name, row in rows.items()}
        self._series, self._average, self._sign = series, average, sign
        self._place, self._searches = place, searches
        self.nobs, self.d = series.observed, float(average.mean_memory[0])
        slope = self._slopes["slope"]
        self.slope = float(slope.mean)
        self.pvalue = float(slope.tail(0.0, -sign) if sign else slope.pvalue)
        self.break_at: Any = None
        self.change: float | None = None
        self.change_pvalue: float | None = None
        shown = {"trend": slope, **self._others}
        if place is not None:
            self._slopes["slope after"] = average.coefficient(units[0] + units[-1]).column(0)
            self._slopes["change"] = change = average.coefficient(units[-1]).column(0)
            self.break_at, self.change = series.time(place), float(change.mean)
            self.change_pvalue = max(searched, float(change.pvalue))
        mixtures = [*shown.values(), *[self._slopes.get("change", slope)] * (place is not None)]
        labels = [*shown, *["change"] * (place is not None)]
        self.params = pd.Series([each.mean for each in mixtures], labels)
        self.bse = pd.Series([each.standard_error for each in mixtures], labels)

    def __repr__(self) -> str:
        return f"<Trend test: slope {self.slope:.4g}, p-value {self.pvalue:.3g}>"

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """The two-sided interval for the `slope`.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        numpy.ndarray
            Its two limits.
        """
        return np.array(self._slopes["slope"].interval(significance(alpha)))

    def rate(self, per: Any = "year", alpha: float = 0.05) -> pd.Series:
        """The `slope` and its interval, for a unit of time.

        Parameters
        ----------
        per : str or Timedelta
            "hour", "day", "week", "month", "year", "decade" or "century", or a duration.
        %(alpha)s

        Returns
        -------
        pandas.Series
            The ``estimate``, and its ``lower`` and ``upper`` limits.
        """
        values = steps_in(per, self._series.data.timeline) * np.append(
            self.slope, self.conf_int(alpha)
        )
        return pd.Series(values, ["estimate", "lower", "upper"], name=f"per {per}")

    def _verdicts(self, alpha: float) -> list[str]:
        where, level = " before the break" * (self._place is not None), f"at {100 * alpha:g}%"
        verdict = f"It is not rejected {level}: the series' own wandering could give this slope."
        if self.pvalue < alpha:
            way = "rises" if self.slope > 0 else "falls"
            verdict = f"It is rejected {level}: the series {way} by more than its memory explains."
        against = {0: "", 1: ", against a rise", -1: ", against a fall"}[self._sign]
        if self._sign * self.slope < 0 and self.pvalue >= alpha:
            verdict = f"It is not rejected {level}: the slope has the other sign."
        notes = [f"The null hypothesis is no trend{where}{against}. {verdict}"]
        if self.change_pvalue is not None:
            outcome = "rejected" if self.change_pvalue < alpha else "not rejected"
            notes.append(f"The null hypothesis of one slope throughout is {outcome} {level}.")
        if self._searches:
            notes.append(
                "The break was searched for. The p-value of the change allows for that, and the "
                "rest take its time as known."
            )
        notes.append(
            "The slope is averaged over the memory d, alone and with an AR term, an MA term or "
            "measurement noise."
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
        alpha, timeline, rows = significance(alpha), self._series.data.timeline, []
        own = {"slope": self.pvalue, "change": self.change_pvalue}
        unit = usual_unit(timeline, self._series.y.size)
        for name, slope in self._slopes.items():
            pvalue = own.get(name, slope.pvalue)
            if unit:
                rows.append(
                    _row(f"{name} per {unit}", slope, alpha, pvalue, steps_in(unit, timeline))
                )
            rows.append(_row(f"{name} per observation", slope, alpha, pvalue))
        rows += [_row(name, each, alpha, each.pvalue) for name, each in self._others.items()]
        pairs = [("Series", self._series.data.label), ("No. Observations", str(self.nobs))]
        pairs += [("Memory d", number(self.d, 2))]
        pairs += [] if self._place is None else [("Break", time_label(self.break_at))]
        headers = ["", "estimate", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]", "p-value"]
        tables = [facts(pairs, "Test of trend"), grid(headers, rows)]
        return Report(tables, [*self._verdicts(alpha), *self._series.notes])

    def plot(self, ax: Any = None, fig: Any = None, figsize: Any = None) -> Any:
        """Draw the series, without its season and regressors, and its trend.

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
        y = series.adjusted(self._average)
        time = np.arange(y.size) - (y.size - 1) / 2
        trend = self.slope * time
        if self._place is not None and self.change is not None:
            trend += self.change * kinks(np.array([self._place]), time.size)[0]
        trend += (level := np.nanmean(np.where(np.isnan(y), y, y + series.beyond_limits) - trend))
        if self._place is None:
            band = np.sort(level + np.outer(self.conf_int(), time), 0)
        index = series.data.timeline.axis(series.start, series.start + time.size)
        ax, name = axes(ax, fig, figsize), series.data.label
        lines, title, band_label = {"Trend": trend}, f"Trend in {name}", "Slope's 95% interval"
        return lines_plot(ax, index, y, lines, band, self._place, title, name, band_label)


def trend_test(
    y: Any,
    *,
    s: Any = None,
    exog: Any = None,
    break_at: Any = None,
    alternative: str = "two-sided",
    censored: Any = None,
    robust: bool = True,
) -> TrendResult:
    """Test for a linear trend, allowing for long memory and short memory.

    A persistent series wanders, and tests that ignore that find trends where there are none.

    Parameters
    ----------
    y : array_like
        The series, of at least 20 values. NaN means not observed.
    s : float or list of float, optional
        The seasons to allow for, or 1 for none. By default the index or the periodogram suggests
        them.
    exog : array_like, optional
        Regressors, such as the weather for a pollutant, or a step at a known change of instrument.
        A time at which one is NaN is a gap.
    break_at : int, label or "auto", optional
        A time at which the slope may change, with no jump. "auto" searches the middle 70%.
    alternative : {"two-sided", "increasing", "decreasing"}
        Of the slope's p-value. scipy's "greater" and "less" will do.
    censored : array_like, optional
        Marks the values that hold a limit: True for below it, or -1, 0 and 1 for below, exact and
        above.
    robust : bool
        Whether additive outliers count as gaps. If a screen shows any, the default fit finds them.

    Returns
    -------
    TrendResult
        The ``slope`` and its ``pvalue``, with ``conf_int()``, ``rate()`` and ``summary()``.

    See Also
    --------
    level_break : A shift of the level.
    memory_break : A change in the memory.

    Notes
    -----
    Given an ARFIMA process, the slope of generalised least squares has a Student t distribution.
    Those are mixed by their restricted likelihood: over d from −0.5 to 1.5, alone and with an AR
    term, an MA term or a noise floor.

    References
    ----------
    %(Patterson and Thompson 1971)s

    Examples
    --------
    >>> import numpy as np
    >>> from lmrobust import LongMemoryProcess, trend_test
    >>> y = LongMemoryProcess(d=0.3).generate_sample(200, rng=0)
    >>> trend_test(y).pvalue < 0.05, trend_test(y + 0.05 * np.arange(200)).pvalue < 0.05
    (False, True)
    """
    sign = _SIGNS[choice(alternative, "alternative", _SIGNS)]
    data, searches = (
        read_series(y, FEWEST, MOST, exog, censored),
        isinstance(break_at, str) and break_at == "auto",
    )
    with single_blas():
        series = cleaned(data, Question("ct", FOR_A_LEVEL, s, flag(robust, "robust")))
        is_known = break_at is not None and not searches
        known = series.position(break_at, "break_at", _MARGIN) if is_known else None
        return TrendResult(series, known, searches, sign)
