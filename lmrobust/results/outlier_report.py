"""`OutlierReport`."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray, IntArray
from lmrobust.estimators.robust.fit import soda
from lmrobust.forecasting.conditional_series import completed, fitted_series
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.scaling import Scaling
from lmrobust.inference.estimate import Estimate
from lmrobust.outliers.marks import UNMARKED, Outliers
from lmrobust.outliers.rule import Rule
from lmrobust.outliers.shapes import AO, KINDS, SHAPES, USUAL
from lmrobust.outliers.statistics import Scan, Shapes
from lmrobust.plots.canvas import axes
from lmrobust.plots.series import outlier_plot
from lmrobust.process.filters import interpolate
from lmrobust.results.notes import count_kinds, time_label
from lmrobust.results.rendering import Report, facts, grid, number

_LISTED = 50


def strongest(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows that a summary lists, in time order, and a note if there are more."""
    largest = np.sort(np.argsort(-table["statistic"].abs().to_numpy())[:_LISTED])
    more = f"These are the {_LISTED} strongest. The attribute table has them all."
    return table.iloc[largest], [more] * (len(table) > _LISTED)


def _within_range(values: FloatArray, y: FloatArray) -> FloatArray:
    """None is negative unless one of `y` is. Beyond a transform's range, y's largest stands in."""
    values = np.where(np.isposinf(values), np.nanmax(y), values)
    return values if (y < 0).any() else np.maximum(values, 0.0)


def _legend(rule: Rule) -> str:
    """What the usual kinds are, and any others that were sought."""
    names = dict.fromkeys((*USUAL, *(KINDS[kind] for kind in rule.kinds)))
    first, *others, last = (f"{name} {SHAPES[name].meaning}" for name in names)
    return ", ".join((first.replace(" ", " is ", 1), *others, f"and {last}."))


class OutlierReport:
    """The outliers of a series under a fitted model. ``results.outliers()`` makes it.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each outlier, on the data's index. ``type`` is AO (a bad value), IO (a large
        innovation that the series passes on), LS (a level shift) or, on request, TC (a temporary
        change) or SLS (a shift of one season). ``size`` is in the data's units, and
        ``statistic`` is standard normal when there is no outlier.
    adjusted : pandas.Series or numpy.ndarray
        The series with their effects removed. If no value was negative, none of these is.
    critical : float
        About the value that the statistic of a lone outlier had to pass.

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess, contaminate
    >>> y = LongMemoryProcess(d=0.3).generate_sample(300, rng=0)
    >>> ARFIMA(contaminate(y, at=100, size=12)).fit().outliers().table["type"].to_dict()
    {100: 'AO'}
    """

    def __init__(self, record: Record, rule: Rule | None = None) -> None:
        setup, skip = record.setup, record.skip
        self._set_aside = record.outliers is not None and rule in (None, record.rule)
        self._record = record
        self._rule = record.rule if self._set_aside else rule or Rule()
        self._sigma = float(np.sqrt(record.sigma2))
        if record.outliers is not None and self._set_aside:
            outliers, unit = record.outliers, 1.0
        else:
            outliers, unit = self._found[0], self._sigma
            is_drawn = setup.data.sides[setup.span][outliers.at] != 0
            outliers = outliers.only(outliers.in_regression | ~is_drawn)
        data, span, transform = setup.data, setup.span, setup.transform
        at, values = outliers.at + span.start, transform.forward(data.y)
        cleaned = values.copy()
        cleaned[span] -= unit * outliers.effect(record.dynamics(record.disturbances.size))
        adjusted = np.where(
            cleaned == values, data.y, _within_range(transform.backward(cleaned), data.y)
        )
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
    def _completed(self) -> Record:
        return completed(self._record)

    @cached_property
    def _disturbances(self) -> FloatArray:
        return self._completed.disturbances / self._sigma

    @property
    def _scaling(self) -> Scaling:
        return self._completed.scaling

    @cached_property
    def _shapes(self) -> Shapes:
        spec, theta = self._record.spec, fitted_series(self._record).outlier_theta
        return Shapes(spec.process(theta), self._disturbances.size, spec.season, self._rule.kinds)

    def _scan(self, marks: IntArray) -> Scan:
        y, regressors = self._disturbances, self._scaling.regressors
        return Scan(self._shapes, interpolate(y), np.flatnonzero(np.isnan(y)), regressors, marks)

    @cached_property
    def _unmarked(self) -> Scan:
        return self._scan(np.full(self._disturbances.size, UNMARKED))

    def _search(self, rule: Rule) -> Estimate:
        spec, theta = self._record.spec, fitted_series(self._record).outlier_theta
        with single_blas():
            return soda(self._scaling.sample, replace(spec, sigma2=None), theta, rule)

    def _classical_outliers(self, masked: bool) -> tuple[Outliers, float]:
        """For normal innovations, with sizes that are estimated jointly."""
        rule, observed = self._rule, int((~np.isnan(self._disturbances)).sum())
        critical = rule.critical or self._shapes.critical(rule.kinds, observed, observed - 2)
        scan, found = self._unmarked, Outliers()
        # Outliers may mask each other, unless the search with learned innovations found none.
        largest = np.abs(scan.statistics[list(rule.kinds)]).max() / scan.sigma(critical)
        if masked or largest > 0.9 * critical:
            found = self._search(Rule(rule.kinds, critical, classical=True)).outliers or found
            scan = self._scan(found.marks(self._disturbances.size))
        at, kind = found.at, found.kind
        critical = rule.critical or self._shapes.critical(rule.kinds, observed, scan.dof)
        sigma = scan.sigma(critical)
        statistics = scan.statistics[kind, at] / sigma
        return Outliers(at, kind, scan.sizes[at], statistics, (kind == AO) * 1.0, critical), sigma

    @cached_property
    def _found(self) -> tuple[Outliers, FloatArray | float]:
        """The outliers of a new search, and the innovations' deviations, in units of σ."""
        # A critical value after a fit of constant variance asks for the classical statistics.
        if self._rule.critical is not None and not self._record.innovations.has_own_scale:
            return self._classical_outliers(masked=True)
        estimate, unit = self._search(self._rule), self._scaling.unit / self._sigma
        found = estimate.outliers or Outliers()
        if estimate.weighting is None:
            return self._classical_outliers(masked=found.at.size > 0)
        return replace(found, size=unit * found.size), unit * estimate.weighting.scale

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """The statistic of each type at every time, before any outlier is removed; NaN in gaps."""
        setup, gaps = self._record.setup, np.isnan(self._disturbances)
        gaps |= setup.data.sides[setup.span] != 0
        rows = np.where(gaps, np.nan, self._unmarked.statistics)
        scale = fitted_series(self._record).volatility if self._set_aside else self._found[1]
        names, values = KINDS[: len(rows)], np.full((setup.data.y.size, len(rows)), np.nan)
        values[setup.span] = (rows / scale).T
        frame = pd.DataFrame(values, setup.data.timeline.index, names)
        return frame.iloc[self._record.skip :, list(self._rule.kinds)]

    def summary(self) -> Report:
        """The outliers as a printable table.

        Returns
        -------
        %(report)s
        """
        table, name = self.table, self._record.setup.data.label
        pairs = [("Series", name), ("Method", self._record.method)]
        pairs += [
            ("Found", count_kinds(table["type"]) or "none"),
            ("Critical value", f"{self.critical:.2f}"),
        ]
        tables, notes = [facts(pairs, "Outliers")], []
        if len(table):
            shown, more = strongest(table)
            listed = shown.itertuples()
            rows = [[time_label(t), kind, number(size), f"{z:.2f}"] for t, kind, size, z in listed]
            tables.append(grid(["", "type", "size", "statistic"], rows))
            notes.append(_legend(self._rule) + " The fit set these aside." * self._set_aside)
            notes += more
        return Report(tables, notes)

    def plot(self, ax: Any = None, fig: Any = None, figsize: Any = None) -> Any:
        """Draw the series, its outliers and the adjusted series.

        Parameters
        ----------
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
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
