"""`OutlierReport`."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.estimators.robust import learned_at
from lmrobust.estimators.robust_start import limits_of
from lmrobust.outliers.marks import UNMARKED, Outliers
from lmrobust.outliers.rule import Rule
from lmrobust.outliers.search import find_outliers
from lmrobust.outliers.shapes import KINDS, SHAPES, USUAL
from lmrobust.outliers.statistics import Scan, Shapes
from lmrobust.plots.canvas import axes
from lmrobust.plots.series import outlier_plot
from lmrobust.process.filters import interpolate
from lmrobust.results.conditional_series import fitted_series
from lmrobust.results.notes import count_kinds, time_label
from lmrobust.results.record import Record
from lmrobust.results.rendering import Report, facts, grid, number

_LISTED = 50


def _legend(rule: Rule) -> str:
    """What the usual kinds are, and any others that were sought."""
    names = dict.fromkeys((*USUAL, *(KINDS[kind] for kind in rule.kinds)))
    first, *others, last = (f"{name} {SHAPES[name].meaning}" for name in names)
    return ", ".join((first.replace(" ", " is ", 1), *others, f"and {last}."))


class OutlierReport:
    """The outliers of a series under a fitted model. ``results.outliers()`` makes it.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each outlier, on the data's index. ``type`` is AO (a bad value), IO (a large
        shock that the series passes on), LS (a level shift) or, on request, TC (a temporary change)
        or SLS (a shift of one season). ``size`` is in the data's units,
        and ``statistic`` is standard normal when there is no outlier.
    adjusted : pandas.Series or numpy.ndarray
        The series with their effects removed.
    critical : float
        The value that their statistics passed.

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess, contaminate
    >>> y = LongMemoryProcess(d=0.3).generate_sample(300, rng=0)
    >>> ARFIMA(contaminate(y, at=100, size=12)).fit().outliers().table["type"].to_dict()
    {100: 'AO'}
    """

    def __init__(self, record: Record, rule: Rule) -> None:
        setup, skip = record.setup, record.skip
        self._set_aside = record.outliers is not None and rule in (Rule(), record.rule)
        self._record, self._process = record, record.process
        self._rule = record.rule if self._set_aside else rule
        self._sigma = float(np.sqrt(record.sigma2))
        self._errors = record.errors / self._sigma
        self._scaling = setup.scaling(record.fixed)
        self._regressors = self._scaling.regressors
        if record.outliers is not None and self._set_aside:
            outliers, unit = record.outliers, 1.0
        else:
            outliers, unit = self._findings[0], self._sigma
        data, span, transform = setup.data, setup.span, setup.transform
        at, values = outliers.at + span.start, transform.forward(data.y)
        cleaned = values.copy()
        cleaned[span] -= unit * outliers.effect(record.dynamics(self._errors.size))
        adjusted = np.where(cleaned == values, data.y, transform.backward(cleaned))
        sizes = unit * outliers.size
        if transform.power is not None:
            sizes = data.y[at] - transform.backward(values[at] - sizes)
        columns = {
            "type": np.array(KINDS)[outliers.kind],
            "size": sizes,
            "statistic": outliers.statistic,
        }
        self.table = pd.DataFrame(columns, data.timeline.index[at])[at >= skip]
        self.adjusted = data.labelled(adjusted[skip:], skip, data.name)
        self.critical = float(outliers.critical)
        self._kinds = np.full(data.y.size, "", object)
        self._kinds[at] = columns["type"]

    @cached_property
    def _findings(self) -> tuple[Outliers, FloatArray | float]:
        """The outliers of a new search, and the shocks' deviations, in units of σ."""
        record, errors, rule = self._record, self._errors, self._rule
        scaling, unit = self._scaling, self._scaling.unit / self._sigma
        # A critical value after a classical fit asks for the classical statistics.
        classical = not fitted_series(record).changes_scale and (
            record.outliers is not None or rule.critical
        )
        with single_blas():
            spec = replace(record.spec, sigma2=None)
            own = None if classical else learned_at(scaling.sample, spec, record.theta, rule)
            if own is not None and own.outliers is not None and own.weighting is not None:
                sized = replace(own.outliers, size=unit * own.outliers.size)
                return sized, unit * own.weighting.scale
            marks = None if record.outliers is None else record.outliers.marks(errors.size)
            if marks is not None:
                marks[~np.isin(marks, rule.kinds)] = UNMARKED
            limits = limits_of(scaling.sample, record.spec)
            found = find_outliers(self._process, errors, self._regressors, rule, limits, marks)
        return found.outliers, found.sigma

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """The statistic of each type at every time, before any outlier is removed; NaN in gaps."""
        setup, n, gaps = self._record.setup, self._errors.size, np.isnan(self._errors)
        shapes = Shapes(self._process, n, setup.spec.season, self._rule.kinds)
        names, marks = KINDS[: len(shapes.kinds)], np.full(n, UNMARKED)
        scan = Scan(
            shapes, interpolate(self._errors), np.flatnonzero(gaps), self._regressors, marks
        )
        values: FloatArray = np.full((setup.data.y.size, len(names)), np.nan)
        series = fitted_series(self._record)
        sigma = series.future(n).past(n) if series.changes_scale else 1.0
        sigma = sigma if self._set_aside else self._findings[1]
        values[setup.span] = np.where(gaps, np.nan, scan.statistics / sigma).T
        frame = pd.DataFrame(values, setup.data.timeline.index, names)
        return frame.iloc[self._record.skip :, list(self._rule.kinds)]

    def summary(self) -> Report:
        """The outliers as a printable table."""
        table, name = self.table, self._record.setup.data.label
        pairs = [("Series", name), ("Method", self._record.method)]
        pairs += [
            ("Found", count_kinds(table["type"]) or "none"),
            ("Critical value", f"{self.critical:.2f}"),
        ]
        tables, notes = [facts(pairs, "Outliers")], []
        if len(table):
            largest = np.sort(np.argsort(-table["statistic"].abs().to_numpy())[:_LISTED])
            listed = table.iloc[largest].itertuples()
            rows = [[time_label(t), kind, number(size), f"{z:.2f}"] for t, kind, size, z in listed]
            tables.append(grid(["", "type", "size", "statistic"], rows))
            notes.append(_legend(self._rule) + " The fit set these aside." * self._set_aside)
        if len(table) > _LISTED:
            notes.append(f"These are the {_LISTED} strongest. The attribute table has them all.")
        return Report(tables, notes)

    def plot(self, ax: Any = None, fig: Any = None, figsize: Any = None) -> Any:
        """Draw the series, its outliers and the adjusted series, and return the figure."""
        data, skip = self._record.setup.data, self._record.skip
        index, adjusted = (
            data.timeline.axis(skip, data.y.size),
            np.asarray(self.adjusted),
        )
        groups = [
            (np.flatnonzero(self._kinds[skip:] == name), shape.marker, f"{shape.title} ({name})")
            for name, shape in SHAPES.items()
        ]
        ax = axes(ax, fig, figsize)
        return outlier_plot(ax, index, data.y[skip:], adjusted, groups, data.label)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
