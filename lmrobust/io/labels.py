"""The user's labels, arguments and calendars as JSON, each with its type."""

import datetime
import math
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from operator import attrgetter
from typing import Any
from uuid import UUID

import msgspec
import numpy as np
import pandas as pd
from dateutil.relativedelta import weekday
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from lmrobust.data.openings import Openings
from lmrobust.data.time_kinds import since_1970
from lmrobust.io.archive import require
from lmrobust.io.schema import Offset, Step, Value, Zone
from lmrobust.io.zones import read_zone, zone_entry

_AS_TEXT = {kind.__name__: kind for kind in (datetime.date, datetime.time, UUID, Decimal, bytes)}


def _timestamp_parts(time: datetime.datetime) -> list[Any]:
    return [time.isoformat(), msgspec.to_builtins(zone_entry(time.tzinfo))]


def _timestamp(text: str, zone: Any) -> pd.Timestamp:
    zone = read_zone(msgspec.convert(zone, Zone))
    return pd.Timestamp(text) if zone is None else pd.Timestamp(text).tz_convert(zone)


def _duration_parts(span: datetime.timedelta) -> list[Any]:
    return [(own := pd.Timedelta(span)).asm8.view(np.int64), own.unit]


def _cftime(calendar: str, has_year_zero: bool, microseconds: int) -> Any:
    from cftime import num2date

    units = "microseconds since 1970-01-01"
    return num2date(microseconds, units, calendar, has_year_zero=has_year_zero)


# For each other type: its class, its parts, and how to make it from those.
_TYPES: dict[str, tuple[Any, Callable[..., Any], Callable[..., Any]]] = {
    "float": (float, lambda value: [str(value)], float),
    "dict": (dict, lambda value: list(value.items()), lambda *pairs: dict(pairs)),
    "timestamp": (datetime.datetime, _timestamp_parts, _timestamp),
    "timedelta": (datetime.timedelta, _duration_parts, lambda *p: pd.Timedelta(np.timedelta64(*p))),
    "period": (pd.Period, attrgetter("ordinal", "freqstr"), lambda k, f: pd.Period(None, f, k)),
    "interval": (pd.Interval, attrgetter("left", "right", "closed"), pd.Interval),
    "weekday": (weekday, attrgetter("weekday", "n"), weekday),
    "cftime": ((), list, _cftime),  # Its class is known only where it is installed.
    "offset": (
        offsets.BaseOffset,
        lambda step: [msgspec.to_builtins(step_entry(step))],
        lambda entry: read_step(msgspec.convert(entry, Step)),
    ),
}


def encoded(value: Any) -> Value:
    """A value of no known type becomes its text."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Index([value])[0]
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index | range):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return [encoded(item) for item in value]
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if type(value) in (str, int, bool) or (type(value) is float and math.isfinite(value)):
        return value
    if hasattr(value, "has_year_zero"):
        elapsed = int(since_1970([value]).astype(np.int64)[0])
        return {"cftime": [value.calendar, value.has_year_zero, elapsed]}
    for name, (kind, parts, _) in _TYPES.items():
        if isinstance(value, kind):
            return {name: encoded(parts(value))}
    for name, kind in _AS_TEXT.items():
        if isinstance(value, kind):
            return {name: msgspec.to_builtins(value)}
    return getattr(value, "value", value) if isinstance(value, str | int) else str(value)


def decoded(value: Value, sequence: type = tuple) -> Any:
    """Labels are tuples, and arguments may as well be lists."""
    if isinstance(value, list | tuple):
        return sequence(decoded(item, sequence) for item in value)
    if not isinstance(value, dict):
        return value
    ((name, parts),) = value.items()
    if name in _AS_TEXT:
        return msgspec.convert(parts, _AS_TEXT[name])
    return _TYPES[name][2](*decoded(parts, sequence))


def arguments_entry(arguments: dict[str, Any]) -> dict[str, Value]:
    return {name: encoded(value) for name, value in arguments.items()}


def read_arguments(entry: dict[str, Value]) -> dict[str, Any]:
    return {name: decoded(value, list) for name, value in entry.items()}


def step_entry(step: Any) -> Step:
    """An offset as its alias if that says everything, and otherwise as its class and arguments."""
    if not isinstance(step, offsets.BaseOffset):
        return step.times if isinstance(step, Openings) else encoded(step)
    arguments = dict(step.kwds)
    if (calendar := arguments.pop("calendar", None)) is not None:
        arguments["weekmask"] = "".join(str(int(day)) for day in calendar.weekmask)
        arguments["holidays"] = [str(day) for day in arguments["holidays"] or ()]
    else:
        with suppress(ValueError):
            if to_offset(step.freqstr) == step:
                return str(step.freqstr)
    kind = next(each for each in type(step).__mro__ if each.__module__.startswith("pandas"))
    return Offset(kind.__name__, step.n, step.normalize, arguments_entry(arguments))


def read_step(entry: Step) -> Any:
    if isinstance(entry, tuple):
        return Openings(entry)
    if not isinstance(entry, Offset):
        return to_offset(entry) if isinstance(entry, str) else entry
    kind = getattr(offsets, entry.kind)
    require(isinstance(kind, type) and issubclass(kind, offsets.BaseOffset), "its step is unknown")
    return kind(entry.n, entry.normalize, **read_arguments(entry.arguments))
