"""From a file of any released version, which are 1, 2 and 5, to the present schema."""

import io
import re
from typing import Any

import msgspec
import numpy as np
import pandas as pd
from pandas.tseries import holiday as rules
from pandas.tseries.holiday import Holiday

from lmrobust.data.holidays import day_numbers
from lmrobust.data.openings import DAY_NS
from lmrobust.io import schema
from lmrobust.io.archive import flattened, require, unpacked
from lmrobust.io.labels import encoded, read_step
from lmrobust.io.schema import Arrays
from lmrobust.io.tables import read_index

Header = dict[str, Any]

_BY_USERS_NAMES = ("params", "fixed", "names", "layout")  # whose keys may be anything
_LISTED = pd.DateOffset(years=60)  # from a series' end: past the longest forecast of working days
_FIXED = {"New Year": (1, 1), "1 May": (5, 1), "19 June": (6, 19), "4 July": (7, 4)}
_FIXED |= {"11 November": (11, 11), "Christmas Eve": (12, 24), "Christmas": (12, 25)}
_FIXED |= {"Boxing Day": (12, 26), "New Year's Eve": (12, 31)}
_MOVING = {
    "Martin Luther King Day": rules.USMartinLutherKingJr,
    "Presidents' Day": rules.USPresidentsDay,
    "Good Friday": rules.GoodFriday,
    "Easter Monday": rules.EasterMonday,
    "first Monday of May": Holiday("", month=5, day=1, offset=pd.DateOffset(weekday=rules.MO)),
    "last Monday of May": rules.USMemorialDay,
    "late August": Holiday("", month=8, day=31, offset=pd.DateOffset(weekday=rules.MO(-1))),
    "Labor Day": rules.USLaborDay,
    "Columbus Day": rules.USColumbusDay,
    "Thanksgiving": rules.USThanksgivingDay,
}


def _step(step: Any) -> Any:
    """In any of its earlier forms."""
    if isinstance(step, str) and (easter := re.match(r"<(?:(\d+) \* )?Easter", step)):
        step = {"class": "Easter", "n": int(easter[1] or 1), "with": {}}
    if not isinstance(step, dict):
        return step
    if "times" in step:
        days = read_step(msgspec.convert(_step(step["days"]), schema.Step))
        week = pd.date_range("2001-01-01", "2001-01-07", freq=days).day_of_week.tolist()
        times = (day * DAY_NS + time for day in week for time in step["times"])
        return sorted({time % (7 * DAY_NS) for time in times})
    if "openings" in step:
        return step["openings"]
    if "weekmask" in step:
        step = {"class": "CustomBusinessDay", "n": step.pop("n"), "with": step}
    elif "hours" in step:
        hours = dict(zip(("start", "end"), step["hours"]))
        step = {"class": "BusinessHour", "n": step["n"], "with": hours}
    elif "offset" in step:
        step = {"class": "DateOffset", "n": step["n"], "with": step["offset"]}
    if "offset" in (arguments := step["with"]):
        arguments["offset"] = {"timedelta": [arguments["offset"], "ns"]}
    if isinstance(arguments.get("weekday"), list):
        arguments["weekday"] = {"weekday": arguments["weekday"]}
    return {"normalize": False} | step


def _holiday(name: str) -> Holiday:
    """By its name in version 2. A day off for a weekend holiday is a rule of its own."""
    if name in _MOVING:
        return _MOVING[name]
    own, _, moved = name.partition(", ")
    month, day = _FIXED[own]
    observances = {"from Sunday": rules.sunday_to_monday, "nearest": rules.nearest_workday}
    observances["next"] = rules.next_monday_or_tuesday if day == 26 else rules.next_monday
    return Holiday(name, month=month, day=day, observance=observances[moved] if moved else None)


def _from_version_1(header: Header, arrays: Arrays) -> Header:
    """Its fits learned no innovations or holidays."""
    fit = header["fit"] | {"effort": {}, "sigma2": header["fit"]["params"]["sigma2"]}
    return header | {"shocks": None, "fit": fit, "data": header["data"] | {"closed": []}}


def _fit_of_version_2(header: Header) -> Header:
    fit, learned = header["fit"], header.pop("shocks")
    if learned is not None:
        tail, scale = learned["tail"], learned["scale"]
        shape = {"mode": tail["centre"], "skew": tail["skew"], "width": 1.0}
        # A 1 / ν of 1e-4 stood for normal innovations, as one of 1e-9 has since.
        shape["inverse_dof"] = tail["heaviness"] if tail["heaviness"] > 1e-4 else 1e-9
        variance = {key: scale[key] for key in ("omega", "alpha", "beta")}
        variance |= {"backcast": scale["start"], "seasonal": [*scale["seasonal"]] or [1.0]}
        learned = {
            "distribution": shape,
            "variance": variance | {"seasonal_terms": 0},
            "tied": learned["tied"],
            "quasi_likelihood": bool(learned["tied"] or abs(tail["skew"]) > np.log(1.5) / 2),
        }
    innovations = {"recursion": fit.pop("residuals"), "learned": learned}
    innovations["own_likelihood"] = fit["method"] == "robust"
    fit |= {"criterion": None, "findings": [], "seeks_pattern": False}
    return header | {"innovations": innovations, "history": None, "own_share": None}


def _from_version_2(header: Header, arrays: Arrays) -> Header:
    """Its holidays were names of rules. Automatic members were whole files, of equal weight."""
    data = header["data"]
    data |= {"phase": 0, "effects": [], "style": None, "holidays": None}
    if names := [*data.pop("closed")]:
        index = msgspec.convert(data["index"] | {"freq": None}, schema.Index)
        last = read_index(index, "index", arrays)[-1].tz_localize(None).normalize()
        days = sorted({day for name in names for day in _holiday(name).dates(last, last + _LISTED)})
        data["holidays"] = {"code": None, "days": day_numbers(pd.DatetimeIndex(days)).tolist()}
    if (auto := header.get("auto")) is None:
        return _fit_of_version_2(header)
    fits, count = [], max(len(auto["members"]), 1)
    for key in (f"member.{j}" for j in range(len(auto["members"]))):
        _, member, own = unpacked(io.BytesIO(arrays[key].tobytes()))
        del member["data"], member["formula"], own["endog"], own["exog"]
        own = {name: array for name, array in own.items() if not name.startswith("index")}
        member["arrays"], arrays[key] = flattened(own)
        fits.append(_fit_of_version_2(member))
    auto |= {"columns": [*range(len(data["exog_names"]))], "launch": 0, "effects": [], "kept": []}
    auto |= {"fits": fits, "weights": [1 / count] * count, "best": None, "older_file": True}
    return header


def _arguments(arguments: Header) -> Header:
    """An infinite period was text, and `trend=None` meant no constant."""
    if arguments.get("periods") is not None:
        arguments["periods"] = np.ravel(arguments["periods"]).astype(float).tolist()
    if "trend" in arguments:
        arguments["trend"] = arguments["trend"] or "n"
    if isinstance(arguments.get("freq"), dict):
        arguments["freq"] = read_step(msgspec.convert(_step(arguments["freq"]), schema.Step))
    return {key: encoded(value) for key, value in arguments.items()}


def _update_parts(entry: Any) -> None:
    """Steps and arguments, wherever in the header they stand."""
    for key, part in entry.items() if isinstance(entry, dict) else enumerate(entry):
        if key in ("settings", "options"):
            entry[key] = _arguments(part)
        elif key in ("step", "freq"):
            entry[key] = _step(part)
        elif isinstance(part, dict | list) and key not in _BY_USERS_NAMES:
            _update_parts(part)


def _intervals(fitted: Header) -> str:
    """Where today's intervals come from, for a fit of this method."""
    fit = fitted["fit"]
    is_applied = fitted["history"] is None and any("on other data" in note for note in fit["notes"])
    is_default = str(fit["options"].get("cov_type", "default")).lower() in ("default", "robust")
    if is_applied or fit["method"] == "filter" or not is_default:
        return "wald"
    if fit["method"] in ("mle", "robust"):
        return "profile" if fit["method"] == "mle" else "hull"
    memories = [name for name in fit["params"] if re.fullmatch(r"d|D|lambda\.\d+", name)]
    if set(memories) <= set(fit["fixed"]):
        return "wald"
    return "hull" if fit["method"] in ("whittle", "whittle-ao", "l1") else "mixture"


def _fit_of_version_5(fitted: Header) -> None:
    """Its ranges, nodes and notes on modes are worked out again."""
    fit, learned = fitted["fit"], fitted["innovations"]["learned"]
    fitted["own_share"], fit["intervals"], fit["small_outliers"] = None, _intervals(fitted), None
    fit["warnings"], fit["data_notes"] = fit.pop("doubts"), fit.pop("findings")
    for key in ("first_format", "older_file", "rivals", "inflation"):
        fit.pop(key, None)
    if learned is not None:
        learned.pop("always_centred", None)
        learned["weighs"] = True


def _from_version_5(header: Header, arrays: Arrays) -> Header:
    """It had no grid, its harmonics kept to elapsed time, and it marked earlier files."""
    if "panel" in header:
        header["panel"]["bad_rows"] = [[] for _ in header["panel"]["errors"]]
    else:
        header["data"] |= {"grid": None, "unseen": []}
    if "fcvar" in header:
        del header["fcvar"]["doubts"]  # The notes on its intervals are worked out again.
        empty = dict.fromkeys(("harmonics", "beta_zeros", "alpha_zeros", "chosen", "kept"), ())
        header["fcvar"] |= {"drift": False, "appended": 0, **empty}
        arrays["mean"] = arrays.pop("level")[None]
    if auto := header.get("auto"):
        auto |= {"averaged": auto.pop("older_file"), "unseen": []}
    for fitted in auto["fits"] if auto else [header] * ("fit" in header):
        fitted["model"]["local_clock"] = False
        _fit_of_version_5(fitted)
    _update_parts(header)
    return header


def opened(file: Any) -> schema.Contents:
    version, header, arrays = unpacked(file)
    require(version in (1, 2, 5, schema.VERSION), f"no release wrote its version, {version}")
    for own, migrate in ((1, _from_version_1), (2, _from_version_2), (5, _from_version_5)):
        header = migrate(header, arrays) if version <= own else header
    kind = schema.FILES.get(header["model"]["class"], schema.ModelFile)
    return msgspec.convert(header, kind), arrays
