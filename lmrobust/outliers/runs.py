"""Runs of marks that may be the wake of a single outlier."""

from collections.abc import Iterator

import numpy as np

from lmrobust._types import IntArray
from lmrobust.outliers.marks import UNMARKED
from lmrobust.outliers.shapes import AO, IO, effect_of
from lmrobust.outliers.statistics import Scan

_AFTER = 3  # unmarked places after a run, where a wake would still show
_SLACK = 3  # sizes are only roughly independent, so a run is tried at up to this times its price


def look_alike_runs(
    scan: Scan, marks: IntArray, kinds: list[int], price: float
) -> Iterator[IntArray]:
    """Runs, a step or a season apart, whose sizes are near one shape. Each mark has a `price`."""
    dynamics, n = scan.shapes.dynamics, marks.size
    times = np.flatnonzero((marks == AO) | (marks == IO))
    if times.size < 2:
        return
    wakes = np.array([effect_of(kind, np.eye(1, n)[0], dynamics) for kind in kinds]).reshape(-1, n)
    for lag in {1, dynamics.season}:
        ordered = times[np.argsort(times % lag, kind="stable")]
        steps = np.diff(ordered)
        for run in np.split(ordered, np.flatnonzero((steps != lag) & (steps != 2 * lag)) + 1):
            # Nothing after a run at the end can tell it from a shift, so it stays as it is.
            if run.size < 2 or run[-1] == n - 1:
                continue
            places = np.arange(run[0], min(run[-1] + _AFTER * lag + 1, n), lag)
            sizes = np.where(marks[places] == UNMARKED, 0.0, scan.sizes[places])
            # The model has taken a lasting wake for its level after the run, so try without too.
            for stop in (places.size, (run[-1] - run[0]) // lag + 1):
                shapes, seen = wakes[:, places[:stop] - run[0]], sizes[:stop]
                misfit = seen @ seen - (shapes @ seen) ** 2 / (shapes**2).sum(1)
                if misfit.min(initial=np.inf) < _SLACK * (run.size - 1) * price:
                    yield run
                    break
