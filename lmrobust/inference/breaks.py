"""The evidence for a break at an unknown date, against all that could imitate it.

The likelihood ratio is averaged over the dates, and on both of its sides over the processes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft, special

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.inference.average import Average, Hidden, log_likelihoods, refined
from lmrobust.inference.cosines import Added, Columns, Design, Regressions, Spectra, from_cosines
from lmrobust.inference.lattice import FOR_A_LEVEL
from lmrobust.process.core import Process
from lmrobust.process.filters import convolve, fractional_weights, interpolate
from lmrobust.process.regression import visible_rows

Shape = Callable[[IntArray, int], FloatArray]

_DATES = 256  # that are tried at once. In a longer series, as many again are tried about the best
_PROPOSED = 20  # more dates, by the largest statistics of a step, which can be sharp
_ROUNDS = 3  # of such dates, which resolve a million
_FAR = 9.0  # of log weight: the dates beyond the last that is so near the best stay coarse
_AT_ONCE = 2_000_000  # values of the regressors


def steps(dates: IntArray, n: int) -> FloatArray:
    return (np.arange(n) >= dates[:, None]) * 1.0


def kinks(dates: IntArray, n: int) -> FloatArray:
    return np.maximum(np.arange(n) - dates[:, None], 0) * 1.0


def step_statistics(average: Average, has_trend: bool) -> FloatArray:
    """Rows of the t ratio of a step at each date, at each series' heaviest process."""
    (residuals, precisions), design = average.residuals, average.columns.design
    n, nodes, lines = design.bins.n, average.best, slice(1 + has_trend)

    def with_steps(coefficients: FloatArray) -> FloatArray:
        return from_cosines(coefficients)[:, ::-1].cumsum(1)[:, ::-1]

    squares = precisions / (2 * np.sin(np.pi / 2 / n * np.arange(1, n))) ** 2 / n
    whole = squares.sum(1, keepdims=True) - fft.fft(np.insert(squares, 0, 0.0, 1)).real
    of_slope = average.in_full.spectra.inverses[nodes, lines, lines].sum((1, 2))[:, None]
    own = whole - of_slope * with_steps(precisions * design.rows[0]) ** 2
    variances = average.variances[nodes, np.arange(nodes.size)][:, None]
    own = np.where(own > 1e-9 * whole.max(1, keepdims=True), own, np.inf)
    return np.asarray(with_steps(residuals * precisions) / np.sqrt(own * variances))


@dataclass(frozen=True, eq=False)
class Scan:
    """`evidence` is the log of the mean likelihood ratio. Each of the `dates` has its weight."""

    evidence: float
    dates: IntArray
    weights: FloatArray
    widths: FloatArray  # how many dates each stands for

    @property
    def pvalue(self) -> float:
        """Under no break the ratio passes x about once in x times, or less, whatever the memory."""
        return float(np.exp(-max(self.evidence, 0.0)))

    @property
    def densities(self) -> FloatArray:
        return self.weights / self.widths

    @property
    def best(self) -> int:
        return int(self.dates[self.densities.argmax()])

    def span(self, alpha: float) -> tuple[int, int]:
        """The first and last date, with at most half of `alpha` beyond each. It holds the best."""
        first, last = np.searchsorted(self.weights.cumsum(), [alpha / 2, 1 - alpha / 2])
        last = min(last, self.dates.size - 1)
        return min(int(self.dates[first]), self.best), max(int(self.dates[last]), self.best)


def _spread(low: int, high: int) -> IntArray:
    return np.unique(np.linspace(low, high, _DATES).round().astype(np.int64))


def _batches(shape: Shape, dates: IntArray, is_gap: BoolArray) -> Iterator[FloatArray]:
    """A break goes straight across a gap, about as the series' own fillings do."""
    size = max(_AT_ONCE // is_gap.size, 1)
    for start in range(0, dates.size, size):
        rows = shape(dates[start : start + size], is_gap.size)
        for row, date in zip(rows, dates[start:]):
            if is_gap[date - 1]:
                row[:] = interpolate(np.where(is_gap, np.nan, row))
        yield rows


def _gains(regressions: Regressions, added: Added, hidden: Hidden | None) -> FloatArray:
    return log_likelihoods(regressions, hidden, added) - log_likelihoods(regressions, hidden)


def rough_evidence(null: Average, has_trend: bool) -> FloatArray:
    """That of a `Scan` for a step, for many series at once, from each one's strongest date."""
    columns, gains = null.columns, step_statistics(null, has_trend) ** 2 / 2
    n, first = columns.design.bins.n, columns.design.first(null.lattice.shares)
    regressions, added = Regressions(columns, first), Added.of([steps(gains.argmax(1), n)], columns)
    logs = log_likelihoods(regressions, null.hidden) + first.lattice.log_priors[:, None]
    at_the_date = special.logsumexp(logs + _gains(regressions, added, null.hidden), 0)
    over_dates = special.logsumexp(gains, 1) - gains.max(1) - np.log(n)
    return np.asarray(at_the_date - special.logsumexp(logs, 0) + over_dates)


def _scanned(null: Average, added: Added, dates: IntArray, widths: FloatArray) -> Scan:
    columns, hidden, log_priors = null.columns, null.hidden, np.log(widths / widths.sum())

    def both_sides(spectra: Spectra) -> FloatArray:
        logs = log_likelihoods(regressions := Regressions(columns, spectra), hidden)
        gains = special.logsumexp(_gains(regressions, added, hidden) + log_priors, 1, keepdims=True)
        return np.hstack((logs, logs + gains))

    spectra, logs = refined(columns.design.first(null.lattice.shares), both_sides)
    without, with_break = special.logsumexp(logs, 0)
    broken = Average(Regressions(columns, spectra), logs[:, 1:], hidden)
    weights = broken.weights[:, 0] @ special.softmax(
        _gains(broken.in_full, added, hidden) + log_priors, 1
    )
    return Scan(float(with_break - without), dates, weights, widths)


def scan(
    null: Average, shape: Shape, allowed: IntArray, is_gap: BoolArray, has_trend: bool
) -> Scan:
    """For a break of this `shape` at one of the `allowed` dates, in the `null`'s one series."""
    added_of = partial(Added.of, columns=null.columns)
    strongest = np.argsort(-np.abs(step_statistics(null, has_trend)[0, allowed]))[:_PROPOSED]
    ranks = np.union1d(_spread(0, allowed.size - 1), strongest)
    added = added_of(_batches(shape, allowed[ranks], is_gap))
    for left in reversed(range(_ROUNDS)):
        edges = np.concatenate(([-0.5], (ranks[1:] + ranks[:-1]) / 2, [allowed.size - 0.5]))
        found = _scanned(null, added, allowed[ranks], np.diff(edges))
        near = np.flatnonzero(found.densities > found.densities.max() * np.exp(-_FAR))
        low, high = ranks[[max(near[0] - 1, 0), min(near[-1] + 1, ranks.size - 1)]]
        new = np.setdiff1d(_spread(low, high), ranks)
        if not (left and new.size) or near.size > _DATES / 4:
            break
        order, more = (
            np.argsort(np.append(ranks, new)),
            added_of(_batches(shape, allowed[new], is_gap)),
        )
        added = Added(*(np.concatenate(pair, -1)[..., order] for pair in zip(added, more)))
        ranks = np.append(ranks, new)[order]
    return found


def shift_evidence(
    process: Process, z: FloatArray, regressors: FloatArray, shifts: FloatArray
) -> FloatArray:
    """The log likelihood ratio of none of the `shifts`, of the first, of the first two, and so on.

    They, the `regressors` beside a constant, and the series `z` are rows that a fit's `process` has
    whitened. They get its memory at frequency zero back, but not its seasons or its short memory.
    """
    memory = min(sum(memory for frequency, memory in process.poles if frequency == 0), 1.0)
    weights, one, logs = fractional_weights(-memory, z.size), np.ones(1), [0.0]
    z, regressors, shifts = (convolve(weights, rows) for rows in (z, regressors, shifts))
    for j, shift in enumerate(shifts):
        rows = np.vstack((regressors, shifts[:j]))
        rows = visible_rows(np.array([1.0, -1.0]), rows / (np.abs(rows).max(initial=0) or 1)) @ rows
        null = Average.of(Columns.of(z[None], Design(rows)), FOR_A_LEVEL)
        added = Added.of([shift[None]], null.columns)
        logs.append(_scanned(null, added, np.zeros(1, np.int64), one).evidence)
    return np.cumsum(logs)
