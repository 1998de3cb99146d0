"""The trend or the memory of many series that share a time axis.

Complete series that pass the screen are answered together. Any other goes the way of a single one,
whose likelihood is the same.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from lmrobust._kernels.threads import serial, single_blas
from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.auto.seasons import read_seasons
from lmrobust.data.checks import LEAST_OBSERVED, holding_warnings
from lmrobust.data.dataset import Dataset
from lmrobust.data.values import observed_span
from lmrobust.inference.average import Average
from lmrobust.inference.cosines import Columns, Design, design_of
from lmrobust.persistence.cleaning import (
    STUCK,
    Question,
    cleaned,
    needs_a_search,
    with_regressors,
    without_stuck_values,
)
from lmrobust.persistence.seasons import harmonics_for, peaks, seeks_a_cycle
from lmrobust.process.core import DeterministicError

_TOGETHER = 256  # series at most: their weights then stay in the processor's cache
_MOST_VALUES = 400_000  # of the series that are answered together
_LARGEST = 1e70  # a value beyond it is no measurement


class Status(IntEnum):
    fitted = 0
    no_data = 1
    too_few_values = 2
    constant = 3
    failed = 4


def trend_answers(average: Average, alpha: float) -> FloatArray:
    """Rows of the slope, its limits, its p-value and d."""
    slope = average.coefficient(np.eye(len(average.columns.design.regressors))[0])
    return np.array([slope.mean, *slope.interval(alpha), slope.pvalue, average.mean_memory])


def memory_answers(average: Average, alpha: float) -> FloatArray:
    """Rows of d and its limits."""
    return np.array([average.memory.quantile(level) for level in (0.5, alpha / 2, 1 - alpha / 2)])


@dataclass(frozen=True, eq=False)
class Cells:
    """The `axis` is a series whose values are the field's own positions in time, with any exog.

    Each series gets so many `answers`, and then its values in use, its outliers and its status.
    """

    axis: Dataset
    question: Question
    answer: Callable[[Average, float], FloatArray]
    answers: int
    alpha: float
    fewest: int

    @property
    def size(self) -> int:
        """Of a block of series that are answered together."""
        return int(np.clip(_MOST_VALUES // self.axis.y.size, 1, _TOGETHER))

    @cached_property
    def _design(self) -> Design | None:
        """That of a complete series. None if the axis itself has gaps."""
        axis, s = self.axis, self.question.s
        if np.isnan(axis.y).any():
            return None
        harmonics = harmonics_for(read_seasons(s, axis.timeline), axis.y.size)
        return design_of(with_regressors(axis, self.question.trend, harmonics)[1])

    def require_possible(self) -> None:
        """What would fail in every cell is the caller's to hear of."""
        periods = read_seasons(self.question.s, self.axis.timeline)
        with_regressors(self.axis, self.question.trend, harmonics_for(periods, self.axis.y.size))

    def _placed(self, values: FloatArray) -> FloatArray:
        is_there = ~np.isnan(self.axis.y)
        rows = np.full((len(values), is_there.size), np.nan)
        rows[:, is_there] = values[:, self.axis.y[is_there].astype(int)]
        rows[np.abs(rows) > _LARGEST] = np.nan
        return rows

    def _is_plain(self, rows: FloatArray) -> BoolArray:
        """Whether a series is complete, and has nothing of its own to be taken out."""
        is_plain = ~np.isnan(rows).any(1) & (np.count_nonzero(np.diff(rows) == 0, 1) < STUCK - 1)
        if is_plain.any() and seeks_a_cycle(self.question.s, self.axis.timeline):
            is_plain[is_plain] = ~peaks(rows[is_plain]).any(1)
        return np.asarray(is_plain)

    def _together(self, rows: FloatArray, design: Design) -> tuple[FloatArray, BoolArray]:
        """The answers, and whether they stand."""
        columns = Columns.of(rows, design)
        average = Average.of(columns, self.question.shares)
        has_noise = columns.values.std(1) > 1e-8 * np.abs(rows).max(1)
        stands = has_noise & ~needs_a_search(average, self.question, slice(None))
        return self.answer(average, self.alpha).T, stands

    def _status(self, y: FloatArray) -> Status:
        if not (count := np.count_nonzero(~np.isnan(y))):
            return Status.no_data
        if count < max(self.fewest, LEAST_OBSERVED * y[observed_span(y)].size):
            return Status.too_few_values
        varies = np.nanmax(y) - np.nanmin(y) > 1e-15 * np.nanmax(np.abs(y))
        return Status.fitted if varies else Status.constant

    def _alone(self, y: FloatArray) -> FloatArray:
        status, count = self._status(y), np.count_nonzero(~np.isnan(y))
        if status == Status.fitted:
            try:
                data = replace(self.axis, y=y)
                if self.question.takes_shifts:
                    data = without_stuck_values(data, self.fewest)[0]
                series = cleaned(data, self.question)
                answers = self.answer(series.average, self.alpha)[:, 0]
                if np.isfinite(answers).all():
                    return np.append(answers, [series.observed, count - series.observed, status])
                status = Status.failed
            except DeterministicError:
                status = Status.constant
            except (ValueError, ArithmeticError):
                status = Status.failed
        return np.append(np.full(self.answers, np.nan), [count, 0, status])

    def _block(self, values: FloatArray) -> FloatArray:
        rows = self._placed(values)
        found = np.zeros((len(rows), self.answers + 3))
        found[:, -3], is_done = rows.shape[1], np.zeros(len(rows), bool)
        plain: IntArray = np.flatnonzero(self._is_plain(rows))
        if plain.size and self._design is not None:
            with np.errstate(all="ignore"):  # A series with no noise goes the other way.
                found[plain, :-3], is_done[plain] = self._together(rows[plain], self._design)
        for i in np.flatnonzero(~is_done):
            found[i] = self._alone(rows[i])
        return found

    def __call__(self, values: FloatArray) -> FloatArray:
        """For an array of series with time last, whose place the answers take."""
        rows = values.reshape(-1, values.shape[-1])
        found = np.empty((len(rows), self.answers + 3))
        with single_blas(), serial(), holding_warnings():
            for start in range(0, len(rows), self.size):
                found[start : start + self.size] = self._block(rows[start : start + self.size])
        return found.reshape(*values.shape[:-1], self.answers + 3)
