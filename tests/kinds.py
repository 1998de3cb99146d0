"""An index of each kind of time, and a key of each ordinary type."""

import datetime
import decimal
import enum
import io
import uuid
from importlib import resources

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from dateutil import tz

import lmrobust

N = 84
HOURS = pd.date_range(
    "2021-03-25", periods=N, freq="h", tz="Europe/Berlin"
)  # The clocks change late.
MONTHS = pd.date_range("2001-01-01", periods=N, freq="MS")
DAYS = pd.date_range("2020-01-15", periods=N)
BERLIN = (resources.files("tzdata") / "zoneinfo/Europe/Berlin").read_bytes()


def arrow(index, kind):
    return pd.Index(index, dtype=pd.ArrowDtype(kind))


def climate(calendar, freq="D", start="2000-01-15", periods=N):
    return xr.date_range(start, periods=periods, freq=freq, calendar=calendar, use_cftime=True)


def middles(starts):
    """As climate files stamp a month or a season."""
    return type(starts)([a + (b - a) / 2 for a, b in zip(starts[:-1], starts[1:])])


def jittered(index, seconds):
    return index + pd.to_timedelta(
        np.random.default_rng(0).uniform(-1, 1, len(index)) * seconds, "s"
    )


# Forecasts continue these exactly.
EXACT = {
    "days": DAYS,
    "working days": pd.bdate_range("2020-01-15", periods=N),
    "months": MONTHS,
    "periods": pd.period_range("1700Q1", periods=N, freq="Q"),
    "years": pd.Index(range(1900, 1900 + N), name="year"),
    "named zone": HOURS,
    "fixed zone": HOURS.tz_convert("+05:30"),
    "dateutil's zone": HOURS.tz_convert("dateutil/Europe/Berlin"),
    "zone from a file": HOURS.tz_convert(tz.tzfile(io.BytesIO(BERLIN), "office")),
    "local zone": HOURS.tz_convert(tz.tzlocal()),
    "durations": pd.to_timedelta(np.arange(N) * 10, "min"),
    "Arrow timestamps": arrow(HOURS, pa.timestamp("us", "Europe/Berlin")),
    "Arrow dates": DAYS.astype(pd.ArrowDtype(pa.date32())),
    "Arrow durations": arrow(pd.to_timedelta(np.arange(N), "h"), pa.duration("s")),
    "360-day days": climate("360_day"),
    "days with no leap": climate("noleap"),
    "standard cftime": climate("standard", "6h"),
    "Julian days": climate("julian", start="1500-01-15"),
    "360-day month ends": climate("360_day", "ME"),
    "months of a control run": climate("noleap", "MS", "0001-01-01"),
}
# Forecasts continue these to within a tenth of a step or so.
STRAYING = {
    "logger": jittered(pd.date_range("2023-05-01", periods=N, freq="10min"), 50),
    "logger in a zone": jittered(HOURS, 3),
    "logger on working days": jittered(EXACT["working days"] + pd.Timedelta(hours=16), 300),
    "stopwatch": jittered(pd.to_timedelta(np.arange(1, N + 1), "min"), 2),
    "mid-months": middles(pd.date_range("2000", periods=N + 1, freq="MS")),
    "mid-seasons": middles(pd.date_range("1999-12", periods=N + 1, freq="QS-DEC")),
    "mid-months with no leap": middles(climate("noleap", "MS", "1850-01-01", N + 1)),
}


class Colour(enum.StrEnum):
    RED = "red"
    BLUE = "blue"


KEYS = {
    "text": ["north", "<b>"],
    "whole numbers": [3, 2**62 + 1],
    "floats": [1.5, np.nan],
    "mixed": [1, "1"],
    "truth": [True, False],
    "UUID": [uuid.UUID(int=1), uuid.UUID(int=2)],
    "date": [datetime.date(2014, 1, 1), datetime.date(2014, 7, 1)],
    "time": [datetime.time(9), datetime.time(17, 30)],
    "timestamp": list(HOURS[[0, -1]]),
    "timedelta": [pd.Timedelta(hours=1), pd.Timedelta(days=2)],
    "period": list(pd.period_range("2020", periods=2, freq="Y")),
    "Decimal": [decimal.Decimal("1.50"), decimal.Decimal("2.5")],
    "bytes": [b"north", b"\xff"],
    "interval": list(pd.cut([10, 40], [0, 18, 65])),
    "enum of text": list(Colour),
    "tuple": [("a", uuid.UUID(int=1)), ("a", uuid.UUID(int=2))],
}


def reopened(results):
    results.save(file := io.BytesIO())
    return lmrobust.load(file)
