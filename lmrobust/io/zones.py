"""Time zones of any kind: by name, by a fixed offset, or by their changes of the clock."""

import datetime
import hashlib
import io
import struct
import zoneinfo
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from dateutil.tz import tzfile

from lmrobust.io.schema import Transitions, Zone

_DAYS = np.arange(-(2**31), 2**31, 86_400)  # in seconds from 1970: all that such a zone can span
_FOUND: dict[str, Transitions] = {}  # by the zone's repr, since a panel asks once for each series


def _transitions(zone: Any) -> Transitions:
    def offsets(seconds: np.ndarray) -> np.ndarray:
        times = pd.DatetimeIndex(seconds.astype("M8[s]"), tz="UTC")
        return times.tz_convert(zone).tz_localize(None).asi8 - seconds

    daily = offsets(_DAYS)
    days = np.flatnonzero(np.diff(daily))
    before, after = _DAYS[days], _DAYS[days + 1]
    while (after - before > 1).any():
        middle = (before + after) // 2
        is_early = offsets(middle) == daily[days]
        before, after = np.where(is_early, middle, before), np.where(is_early, after, middle)
    return Transitions(after.tolist(), daily[np.append(0, days + 1)].tolist())


def zone_entry(zone: Any) -> Zone:
    if zone is None:
        return None
    path = getattr(zone, "_filename", "").rpartition("zoneinfo/")[2]  # dateutil has only this
    with suppress(KeyError, ValueError, OSError):
        return zoneinfo.ZoneInfo(getattr(zone, "key", None) or getattr(zone, "zone", path)).key
    if (fixed := zone.utcoffset(None)) is not None:
        return float(fixed.total_seconds())
    return _FOUND.get(repr(zone)) or _FOUND.setdefault(repr(zone), _transitions(zone))


def read_zone(entry: Zone) -> Any:
    if isinstance(entry, float):
        return datetime.timezone(datetime.timedelta(0, entry))
    if not isinstance(entry, Transitions):
        return entry and zoneinfo.ZoneInfo(entry).key
    # The only such zone that pandas takes is dateutil's, from a file as in RFC 8536.
    kinds, changes = list(dict.fromkeys(entry.offsets)), [int(_DAYS[0]), *entry.changes]
    content = struct.pack(">4s28x3l", b"TZif", len(changes), len(kinds), 1)
    content += np.array(changes, ">i4").tobytes() + bytes(map(kinds.index, entry.offsets))
    content += b"".join(struct.pack(">l2x", offset) for offset in kinds) + b"\0"
    return tzfile(io.BytesIO(content), f"saved zone {hashlib.sha256(content).hexdigest()[:16]}")
