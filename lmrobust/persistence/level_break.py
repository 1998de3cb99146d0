"""`level_break`."""

from typing import Any

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import choice, flag, real_number, significance
from lmrobust.inference.breaks import Scan, scan, steps
from lmrobust.inference.lattice import FOR_A_LEVEL
from lmrobust.persistence.cleaning import Cleaned, Question, cleaned, read_series
from lmrobust.persistence.trend import FEWEST, MOST
from lmrobust.plots.canvas import axes
from lmrobust.plots.persistence import lines_plot
from lmrobust.results.notes import time_label
from lmrobust.results.rendering import Report, facts, grid, number

_MARGIN = 3  # values on each side of a shift


class LevelBreakResult:
    """The outcome of `level_break`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    pvalue : float
        That of no shift. It allows for the memory, and for any search.
    break_at : label
        The first time at the new level.
    size : float
        The new level less the old one.
    d : float
        The memory about the two levels: its mean over the models.
    nobs : int
        The values in use.
    """

    def __init__(self, series: Cleaned, known: int | None, trim: float) -> None:
        self._scan: Scan | None = None
        if known is None:
            places = series.inner_positions(trim, _MARGIN)
            self._scan = scan(series.average, steps, places, np.isnan(series.y), series.has_trend)
            known = self._scan.best
        rows = np.vstack((series.regressors, steps(np.array([known]), series.y.size)))
        if np.linalg.matrix_rank(rows - rows.mean(1, keepdims=True)) < len(rows):
            raise ValueError("exog already has a step at that time. Leave it out, or test another.")
        self._series, self._place, self._average = series, known, series.averaged(rows)[0]
        self._size = self._average.coefficient(np.eye(len(rows))[-1]).column(0)
        self.break_at, self.size = series.time(known), float(self._size.mean)
        self.pvalue = max(float(self._size.pvalue), self._scan.pvalue if self._scan else 0.0)
        self.d, self.nobs = float(self._average.mean_memory[0]), series.observed

    def __repr__(self) -> str:
        found = f"{self.size:+.4g} at {time_label(self.break_at)}"
        return f"<Test of a shift in level: {found}, p-value {self.pvalue:.3g}>"

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """The interval for the `size`, which takes the date as known.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        numpy.ndarray
            Its two limits.
        """
        return np.array(self._size.interval(significance(alpha)))

    def break_range(self, alpha: float = 0.05) -> tuple[Any, Any]:
        """The interval for the date, if there is a shift.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        tuple
            The first and the last time at which the new level may have begun.
        """
        alpha = significance(alpha)
        if self._scan is None:
            return self.break_at, self.break_at
        first, last = self._scan.span(alpha)
        # It may have begun at any time in a gap before the first.
        first = int(np.flatnonzero(~np.isnan(self._series.y[:first]))[-1]) + 1
        return self._series.time(first), self._series.time(last)

    def summary(self, alpha: float = 0.05) -> Report:
        """The size and the date with their intervals, and the verdict in plain words.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(report)s
        """
        alpha, level = significance(alpha), f"at {100 * alpha:g}%"
        rows = [["size", *(f"{x:.4g}" for x in (self.size, *self.conf_int(alpha)))]]
        rows += [["date", *map(time_label, (self.break_at, *self.break_range(alpha)))]]
        pairs = [("Series", self._series.data.label), ("No. Observations", str(self.nobs))]
        pairs += [("Memory d", number(self.d, 2)), ("P-value", f"{self.pvalue:.4f}")]
        verdict = f"It is not rejected {level}: the series' own wandering could give this shift."
        if self.pvalue < alpha:
            way = "rose" if self.size > 0 else "fell"
            verdict = f"It is rejected {level}: the level {way} by more than the memory explains."
        notes = [f"The null hypothesis is no shift in the level. {verdict}"]
        if self._scan is not None:
            notes.append(
                "The date was searched for, and the p-value allows for that. The size's interval "
                "takes the date as known, so it is no test."
            )
        if not self._series.has_trend:
            notes.append('A steady trend can pass for a shift. To allow for one, pass trend="ct".')
        headers = ["", "estimate", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        tables = [facts(pairs, "Test of a shift in level"), grid(headers, rows)]
        return Report(tables, [*notes, *self._series.notes])

    def plot(self, ax: Any = None, fig: Any = None, figsize: Any = None) -> Any:
        """Draw the series without its season and regressors, its levels, and the dates' weights.

        Parameters
        ----------
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        series, name = self._series, self._series.data.label
        y, time = series.adjusted(self._average), np.arange(series.y.size)
        levels = self.size * (time >= self._place)
        if series.has_trend:
            levels += series.coefficients(self._average)[0] * time
        levels += np.nanmean(y - levels)
        index = series.data.timeline.axis(series.start, series.start + y.size)
        title = f"{name}: a shift of {self.size:+.3g} (p = {self.pvalue:.3f})"
        ax, weights = axes(ax, fig, figsize), None
        if self._scan is not None:
            weights = np.interp(time, self._scan.dates, self._scan.densities, 0, 0)
        return lines_plot(ax, index, y, {"Level": levels}, None, None, title, name, weights=weights)


def level_break(
    y: Any,
    at: Any = None,
    *,
    s: Any = None,
    exog: Any = None,
    trend: str = "c",
    trim: float = 0.1,
    robust: bool = True,
) -> LevelBreakResult:
    """Test whether the level has shifted, and say when, allowing for long and short memory.

    A persistent series stays high or low for long spells, which Pettitt's test takes for shifts.

    Parameters
    ----------
    y : array_like
        The series, of at least 20 values. NaN means not observed.
    at : int or label, optional
        The first time at the new level. By default it is searched for.
    s : float or list of float, optional
        The seasons to allow for, or 1 for none. By default the index or the periodogram suggests
        them.
    exog : array_like, optional
        Regressors, such as the rain for a river. A time at which one is NaN is a gap.
    trend : {"c", "ct"}
        Whether the level is constant on each side, or follows one slope.
    trim : float
        The share of the series at each end in which no shift is sought.
    robust : bool
        Whether additive outliers count as gaps. If a screen shows any, the default fit finds them.

    Returns
    -------
    LevelBreakResult
        The ``pvalue``, the ``size`` with ``conf_int()``, and ``break_at`` with ``break_range()``.

    See Also
    --------
    trend_test : A steady rise or fall.
    memory_break : A change in the memory.

    Notes
    -----
    The likelihood ratio of a step is averaged over its dates, and on both sides over d from −0.5 to
    1.5, alone and with an AR term, an MA term or a noise floor. The p-value is 1 over that ratio.
    The default fit keeps a shift by the same ratio, but asks more of it. Each date's share of the
    ratio gives the date's interval.

    References
    ----------
    %(Patterson and Thompson 1971)s
    %(Pettitt 1979)s

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> from lmrobust import level_break
    >>> nile = sm.datasets.nile.load_pandas().data.set_index("year")["volume"]
    >>> found = level_break(nile)
    >>> int(found.break_at), found.pvalue < 0.01
    (1899, True)
    """
    trend, trim = choice(trend, "trend", ("c", "ct")), real_number(trim, "trim", 0, 0.49)
    data = read_series(y, FEWEST, MOST, exog)
    with single_blas():
        series = cleaned(data, Question(trend, FOR_A_LEVEL, s, flag(robust, "robust"), True))
        known = None if at is None else series.position(at, "at", _MARGIN)
        return LevelBreakResult(series, known, trim)
