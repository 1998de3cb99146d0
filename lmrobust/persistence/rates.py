"""From a slope for each observation to one for a unit of time."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.timeline import DAY, Timeline

_YEARS = {"century": 100, "decade": 10, "year": 1, "month": 1 / 12}
_DAYS = {"week": 7, "day": 1, "hour": 1 / 24}
_USUAL = "decade", "year", "day", "hour"  # a summary takes the longest that the series has twice


def _seconds(per: Any, timeline: Timeline) -> float:
    name = str(per).strip().lower().removesuffix("s")
    if name in _YEARS | _DAYS:
        return _YEARS[name] * timeline.year if name in _YEARS else _DAYS[name] * DAY
    if isinstance(per, timedelta | np.timedelta64) or isinstance(per, str) and per[-1:].isalpha():
        with suppress(ValueError):
            if (seconds := pd.Timedelta(per).total_seconds()) > 0:
                return float(seconds)
    raise ValueError(
        f"per={per!r} is no length of time. Give one of {', '.join(_YEARS | _DAYS)}, or a duration "
        'such as "90D".'
    )


def steps_in(per: Any, timeline: Timeline) -> float:
    """How many of the series' steps make this unit."""
    seconds = _seconds(per, timeline)
    if timeline.seconds is None:
        raise ValueError(
            f"per={per!r} needs dates. Give a date index, or use the slope for each step."
        )
    return seconds / timeline.seconds


def usual_unit(timeline: Timeline, n: int) -> str | None:
    """None without dates."""
    if timeline.seconds is None:
        return None
    return next((unit for unit in _USUAL if n >= 2 * steps_in(unit, timeline)), None)
