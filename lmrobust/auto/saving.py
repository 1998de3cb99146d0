"""An automatic fit in the saved format. Its members share one copy of the data."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from lmrobust.auto.combination import Combination
from lmrobust.auto.preparation import Preparation
from lmrobust.auto.report import mean_absolute_errors
from lmrobust.auto.seasons import Seasons
from lmrobust.data.checks import real_number, whole_number
from lmrobust.fitted.record import Record
from lmrobust.models.loading import load, read_data, read_effects, read_results
from lmrobust.results import storage
from lmrobust.results.encoding import Arrays, flattened, unflattened
from lmrobust.results.results import record_of

KIND = "AutoARFIMA"


def contents(fit: Combination) -> storage.Contents:
    arrays: Arrays = {}
    plan, fits = fit.preparation, []
    for j, record in enumerate(fit.members.values()):
        header, own = storage.fit_contents(record)
        header["arrays"], arrays[f"member.{j}"] = flattened(own)
        fits.append(header)
    entry = {
        "periods": fit.periods,
        "short": fit.seasons.short,
        "harmonics": list(fit.seasons.harmonics.items()),
        "columns": plan.columns,
        "launch": plan.launch,
        "effects": plan.effects,
        "errors": plan.errors,
        "members": list(fit.members),
        "fits": fits,
        "weights": fit.weights.tolist(),
        "best": fit.best,
        "left_out": fit.left_out,
        "lag": fit.lag,
        "kept": list(fit.kept),
        "older_file": fit.averaged,
    }
    header = {"model": {"class": KIND}, "data": storage.data_entry(fit.data, arrays), "auto": entry}
    return header, arrays


def _with_older_members(fit: Combination, labels: list[str], arrays: Arrays) -> Combination:
    """Before format 4 each was a whole file, and the best the most accurate that estimated d."""
    members: dict[str, Record] = {}
    for j, label in enumerate(labels):
        members[label] = record_of(load(io.BytesIO(arrays[f"member.{j}"].tobytes())))
        if not np.array_equal(members[label].setup.data.y, fit.prepared.y, equal_nan=True):
            raise ValueError("a member is of another series")
    errors = mean_absolute_errors(members)
    best = min(members, key=lambda k: ("d" in members[k].fixed, errors[k]), default=None)
    return replace(fit, members=members, best=best)


def read(header: dict[str, Any], arrays: Arrays) -> Combination:
    entry, data = header["auto"], read_data(header["data"], arrays)
    labels, last = list(map(str, entry["members"])), data.y.size - 1

    def positions(key: str, most: int) -> tuple[int, ...]:
        return tuple(whole_number(each, f"one of the {key}", 0, most) for each in entry[key])

    plan = Preparation(
        positions("columns", len(data.exog_names) - 1),
        whole_number(entry["launch"], "the launch", 0, last),
        read_effects(entry["effects"]),
        positions("errors", last),
    )
    weights = np.array([real_number(weight, "a weight", 0, 1) for weight in entry["weights"]])
    if weights.size != max(len(labels), 1) or not np.isclose(weights.sum(), 1, 0, 1e-9):
        raise ValueError("its weights are not those of its members")
    fit = Combination(
        data,
        [real_number(period, "a period", 2) for period in entry["periods"]],
        plan,
        Seasons(whole_number(entry["short"], "the season", 1), dict(entry["harmonics"])),
        weights=weights,
        left_out=dict(entry["left_out"]),
        lag=whole_number(entry["lag"], "the lag", 1, data.y.size),
        kept=positions("kept", last),
        averaged=bool(entry["older_file"]),
    )
    if "fits" not in entry:
        return _with_older_members(fit, labels, arrays)
    members = {}
    for j, (label, own) in enumerate(zip(labels, entry["fits"], strict=True)):
        numbers = unflattened(own["arrays"], arrays[f"member.{j}"])
        members[label] = record_of(read_results(own, numbers, fit.prepared))
    if entry["best"] not in members and (members or entry["best"] is not None):
        raise ValueError("its best is none of its members")
    return replace(fit, members=members, best=entry["best"])
