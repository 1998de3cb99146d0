"""The terms of a regression that depend on time alone: its powers, and harmonics."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.deterministic import Fourier

from lmrobust._types import FloatArray
from lmrobust.data.checks import MAX_REGRESSORS, choice, real_number, whole_number

Trend = str | tuple[int, ...]
Harmonics = list[tuple[float, int]]

_POWERS = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}
_NAMES = ("const", "trend", "trend_squared", "trend_cubed", "trend**4", "trend**5")


def powers_of(trend: Trend) -> tuple[int, ...]:
    return _POWERS[trend] if isinstance(trend, str) else tuple(np.flatnonzero(trend).tolist())


def names_of(trend: Trend) -> list[str]:
    return [_NAMES[power] for power in powers_of(trend)]


def read_trend(trend: Any, differenced: bool = False) -> Trend:
    """A name if the trend has one, and otherwise a 0 or 1 for each power from the constant up."""
    if trend is None:  # as in ARIMA
        return "n" if differenced else "c"
    if not isinstance(trend, list | tuple | np.ndarray):
        return choice(trend, "trend", _POWERS)
    if np.ndim(trend) != 1 or not all(mark in (0, 1) for mark in trend):
        raise ValueError(f"A list for trend has a 0 or 1 for each power of time, not {trend!r}.")
    marks = tuple(map(int, trend))
    powers = powers_of(marks)
    whole_number(max(powers, default=0), "The degree of the trend", 0, len(_NAMES) - 1)
    return next((name for name, own in _POWERS.items() if own == powers), marks)


def read_harmonics(harmonics: Any) -> Harmonics:
    """Each period, with its number of pairs. A list of such pairs will do for the mapping."""
    if harmonics is None:
        return []
    if not isinstance(harmonics, Mapping) and np.shape(harmonics)[1:] != (2,):
        raise TypeError(f"harmonics must be like {{24: 4, 365.25: 2}}, not {harmonics!r}.")
    pairs = [
        (real_number(period, "A period of harmonics", 2), whole_number(count, "A count of pairs"))
        for period, count in dict(harmonics).items()
    ]
    for period, count in pairs:
        if 2 * count > period:
            raise ValueError(f"A period of {period:g} has at most {int(period / 2)} harmonics.")
    whole_number(2 * sum(count for _, count in pairs), "The number of harmonics", 0, MAX_REGRESSORS)
    return [(period, count) for period, count in pairs if count]


@lru_cache(maxsize=64)
def _waves(harmonics: tuple[tuple[float, int], ...]) -> list[tuple[str, float, Any]]:
    """The name of each, its frequency in turns, and its function.

    The sine at π is zero, so it is left out, and so is a wave that an earlier period has too.
    """
    waves: list[tuple[str, float, Any]] = []
    seen: set[tuple[float, Any]] = {(0.5, np.sin)}
    for period, count in harmonics:
        names = iter(Fourier(period, count).in_sample(pd.RangeIndex(1)).columns)
        for k, function in product(range(1, count + 1), (np.sin, np.cos)):
            name, wave = next(names), (round(k / period, 12), function)
            if wave not in seen:
                waves.append((name, k / period, function))
            seen.add(wave)
    return waves


def harmonic_names(harmonics: Harmonics, unseen: Collection[str] = ()) -> list[str]:
    return [name for name, *_ in _waves(tuple(harmonics)) if name not in unseen]


def harmonic_rows(
    harmonics: Harmonics, steps: np.ndarray, shifts: Any = 0.0, week: float = 0.0
) -> list[FloatArray]:
    """At so many `steps` from the start of the waves, plus the `shifts` of the local clock.

    Only a wave that repeats in a `week` of steps can follow a clock, which a tide does not.
    """
    return [
        function(2 * np.pi * (steps + shifts * (round(week * turns, 6) % 1 == 0)) * turns)
        for _, turns, function in _waves(tuple(harmonics))
    ]
