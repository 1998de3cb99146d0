"""`memory_break`."""

from typing import Any

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust.data.checks import flag, real_number, significance
from lmrobust.data.values import observed_span
from lmrobust.inference.completion import average_of
from lmrobust.inference.cosines import Design
from lmrobust.inference.information import Z
from lmrobust.inference.lattice import FOR_A_SIDE, HIGHEST, LOWEST
from lmrobust.inference.splits import likeliest_split, one_memory_statistic, split_pvalue
from lmrobust.persistence.cleaning import (
    Cleaned,
    Question,
    cleaned,
    read_series,
    without_stuck_values,
)
from lmrobust.plots.canvas import axes
from lmrobust.plots.persistence import lines_plot
from lmrobust.results.notes import time_label
from lmrobust.results.rendering import Report, facts, grid, number

_MARGIN = 25  # values on each side, at the least
_FEWEST, _MOST = 2 * _MARGIN + 10, 200_000
_EDGE = 0.12  # a memory so near to the end of its range may lie beyond it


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
        y, places = series.adjusted(), series.inner_positions(trim, _MARGIN)
        self._place = likeliest_split(y, places) if known is None else known
        self._series, self._y, self._searches = series, y, known is None
        self.nobs, self.break_at = series.observed, series.time(self._place)
        parts = [part[observed_span(part)] for part in np.split(y, [self._place])]
        if not min(np.nanstd(part) for part in parts) > 1e-9 * np.nanstd(y):
            raise ValueError(
                f"The series is constant on one side of {time_label(self.break_at)}, so it has no "
                "memory there. Test the part that varies."
            )
        sides = [average_of(x, Design(np.empty((0, x.size))), FOR_A_SIDE)[0] for x in parts]
        self._memories = [side.memory for side in sides]
        self.before, self.after = (float(each.quantile(0.5)[0]) for each in self._memories)
        self.stat = one_memory_statistic(sides)
        self.pvalue = split_pvalue(self.stat, places.size / self.nobs if known is None else 0.0)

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
        alpha, level = significance(alpha), f"at {100 * alpha:g}%"
        rows = []
        for name, memory in zip(("before", "after"), self._memories):
            levels = 0.5, 0.025, 0.975, alpha / 2, 1 - alpha / 2
            d, low, high, *limits = (memory.quantile(each)[0] for each in levels)
            rows.append([name, *(number(x, 3) for x in (d, (high - low) / 2 / Z, *limits))])
        pairs = [("Series", self._series.data.label), ("No. Observations", str(self.nobs))]
        pairs += [("Break", time_label(self.break_at)), ("Statistic", number(self.stat, 2))]
        pairs += [("P-value", f"{self.pvalue:.3f}")]
        verdict = f"It is not rejected {level}: the two sides could differ so by chance."
        if self.pvalue < alpha:
            way = "more" if self.after > self.before else "less"
            verdict = f"It is rejected {level}: the series has become {way} persistent."
        notes = [
            f"The null hypothesis is one memory throughout, with a level, a variance and a short "
            f"memory that may change. {verdict}"
        ]
        if self._searches:
            notes.append(
                "The break was searched for. The p-value allows for that, and the intervals take "
                "its time as known."
            )
        if not all(LOWEST + _EDGE < d < HIGHEST - _EDGE for d in (self.before, self.after)):
            notes.append(
                "A memory is at the end of its range, so neither it nor the test can be trusted. "
                "Difference the series, or undo a difference."
            )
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
            axes(ax, fig, figsize), index, self._y, {}, None, self._place, title, name
        )


def memory_break(
    y: Any, at: Any = None, *, trim: float = 0.15, robust: bool = True
) -> MemoryBreakResult:
    """Test whether the memory d has changed, and say when.

    Parameters
    ----------
    y : array_like
        The series, of at least 60 values. NaN means not observed. Any season is taken out, and a
        stretch that is stuck at one value is a gap.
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
    Each side has its own level, variance and short memory, and its likelihood of d is averaged over
    those. The statistic is twice the log of the likelihood ratio of two memories against one, and
    the p-value is 1 over that ratio. A split that is searched for is the likeliest under
    ARFIMA(0, d, 0), and about doubles the p-value.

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
    trim, robust = real_number(trim, "trim", 0, 0.49), flag(robust, "robust")
    data, notes = without_stuck_values(read_series(y, _FEWEST, _MOST), _FEWEST)
    with single_blas():
        series = cleaned(data, Question("c", FOR_A_SIDE, None, robust, True, True), notes)
        if series.observed < 2 * _MARGIN:
            raise ValueError(
                f"Only {series.observed} values are not outliers. Use a longer series."
            )
        known = None if at is None else series.position(at, "at", _MARGIN)
        return MemoryBreakResult(series, known, trim)
