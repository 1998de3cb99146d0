"""`contaminate`."""

from typing import Any

import numpy as np

from lmrobust._types import IntArray, Seed
from lmrobust.data.checks import choice, generator, positive_number, real_number
from lmrobust.data.time_reading import read_timeline
from lmrobust.data.timeline import Timeline
from lmrobust.data.values import as_series, like
from lmrobust.outliers.shapes import KINDS, SHAPES, Dynamics
from lmrobust.process.long_memory_process import LongMemoryProcess


def contaminate(
    y: Any,
    kind: str = "AO",
    *,
    at: Any = None,
    rate: float | None = None,
    size: Any = None,
    scale: float | None = None,
    process: LongMemoryProcess | None = None,
    s: int | None = None,
    rng: Seed = None,
) -> Any:
    """A copy of a series with outliers added.

    Parameters
    ----------
    y : array_like
        The series. A pandas one keeps its labels.
    kind : {"AO", "IO", "LS", "TC", "SLS"}
        A spike; an innovation that is passed on; a lasting shift of the level; a change that
        falls to 0.7 of itself at each step; or a lasting shift of one season.
    at : int, label or list of them, optional
        Where the outliers go.
    rate : float, optional
        Instead of `at`, the probability that each value gets one.
    size : float or list of float, optional
        Size in the data's units. With `rate`, each gets a random sign.
    scale : float, optional
        Instead of `size`, the standard deviation of normal sizes.
    process : LongMemoryProcess, optional
        The process that passes an IO on.
    s : int, optional
        Observations in the season of an SLS. By default that of `process`, or of the index.
    rng : int or numpy.random.Generator, optional
        Source of randomness. Without one, each call differs.

    Returns
    -------
    pandas.Series or numpy.ndarray
        The series with the outliers.

    References
    ----------
    %(Chen and Liu 1993)s
    %(Kaiser and Maravall 1999)s

    Examples
    --------
    >>> from lmrobust import contaminate
    >>> contaminate([0, 0, 0, 0], "LS", at=2, size=5).tolist()
    [0.0, 0.0, 5.0, 5.0]
    """
    series, kind, random = as_series(y), choice(kind, "kind", KINDS), generator(rng)
    if (at is None) == (rate is None):
        raise ValueError("Say where the outliers go with either at or rate, and not both.")
    if (size is None) == (scale is None):
        raise ValueError("Say how large the outliers are with either size or scale, and not both.")
    if SHAPES[kind].aside_as == "innovation" and not isinstance(process, LongMemoryProcess):
        raise ValueError("An IO is passed on by the process. Give process=LongMemoryProcess(...).")
    rows = (timeline := read_timeline(series.index)).rows
    if rate is None:
        times = _times(at, timeline, rows)
    else:
        times = rows[random.random(rows.size) < real_number(rate, "rate", 0, 1)]
    if scale is not None:
        sizes = random.normal(0, positive_number(scale, "scale"), times.size)
    else:
        sizes = np.array([real_number(value, "size") for value in np.ravel(size).tolist()])
        if sizes.size != 1 and (rate is not None or sizes.size != times.size):
            raise ValueError("Give one size, or one for each entry of at.")
        sizes = sizes if rate is None else sizes * random.choice((-1, 1), times.size)
    effect = np.zeros(len(timeline.index))
    np.add.at(effect, times, sizes)
    process = process if isinstance(process, LongMemoryProcess) else None
    season = 1
    if SHAPES[kind].needs_season:
        season = timeline.season(process.s if s is None and process else s)
    if times.size:
        later = effect[times.min() :]
        psi = np.ones(1) if process is None else process.impulse_response(later.size)
        later[:] = SHAPES[kind].effect(later, Dynamics(psi, season))
    return like(y, series.to_numpy() + effect[rows])


def _times(at: Any, timeline: Timeline, rows: IntArray) -> IntArray:
    times = np.array([timeline.locate(key, "at") for key in (at if np.ndim(at) else [at])], int)
    if (times > rows.max()).any():
        raise ValueError(f"at={times.max()} is past the end. Use positions up to {rows.max()}.")
    return times
