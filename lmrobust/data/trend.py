"""The powers of time in a regression."""

from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from lmrobust.data.checks import choice, warn, whole_number

Trend = str | tuple[int, ...]

_POWERS = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}
_NAMES = ("const", "trend", "trend_squared", "trend_cubed", "trend**4", "trend**5")


def powers_of(trend: Trend) -> tuple[int, ...]:
    return _POWERS[trend] if isinstance(trend, str) else tuple(np.flatnonzero(trend).tolist())


def names_of(trend: Trend) -> list[str]:
    return [_NAMES[power] for power in powers_of(trend)]


def read_trend(trend: Any) -> Trend:
    """A name if the trend has one, and otherwise a 0 or 1 for each power from the constant up."""
    if trend is None:
        warn(
            'trend=None leaves the constant out, where ARIMA would keep it. Write trend="n" for '
            'no constant, or trend="c" for one.',
            ValueWarning,
        )
        return "n"
    if not isinstance(trend, list | tuple | np.ndarray):
        return choice(trend, "trend", _POWERS)
    if np.ndim(trend) != 1 or not all(mark in (0, 1) for mark in trend):
        raise ValueError(f"A list for trend has a 0 or 1 for each power of time, not {trend!r}.")
    marks = tuple(map(int, trend))
    powers = powers_of(marks)
    whole_number(max(powers, default=0), "The degree of the trend", 0, len(_NAMES) - 1)
    return next((name for name, own in _POWERS.items() if own == powers), marks)
