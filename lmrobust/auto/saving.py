"""An automatic fit in the saved format. Each of its models is a whole file, held as an array."""

import io
from typing import Any

import numpy as np

from lmrobust.auto.combination import Combination
from lmrobust.auto.seasons import Seasons
from lmrobust.data.checks import real_number, whole_number
from lmrobust.models.loading import load, read_data
from lmrobust.results import storage
from lmrobust.results.encoding import Arrays
from lmrobust.results.results import LongMemoryResults, record_of

KIND = "AutoARFIMA"


def _as_array(results: LongMemoryResults) -> np.ndarray:
    file = io.BytesIO()
    results.save(file)
    return np.frombuffer(file.getvalue(), np.uint8)


def contents(fit: Combination) -> tuple[dict[str, Any], Arrays]:
    arrays = {f"member.{j}": _as_array(member) for j, member in enumerate(fit.members.values())}
    entry = {
        "periods": fit.periods,
        "short": fit.seasons.short,
        "harmonics": list(fit.seasons.harmonics.items()),
        "members": list(fit.members),
        "left_out": fit.left_out,
        "errors": fit.outliers.tolist(),
        "lag": fit.lag,
        "kept": list(fit.kept),
        "older_file": fit.older_file,
    }
    header = {"model": {"class": KIND}, "data": storage.data_entry(fit.data, arrays), "auto": entry}
    return header, arrays


def read(header: dict[str, Any], arrays: Arrays) -> Combination:
    entry, data = header["auto"], read_data(header["data"], arrays)

    def model(key: str) -> LongMemoryResults:
        results = load(io.BytesIO(arrays[key].tobytes()))
        own = record_of(results).setup.data.y
        if own.shape != data.y.shape or not (np.isnan(own) | (own == data.y)).all():
            raise ValueError("a member is of another series")
        return results

    return Combination(
        data,
        [real_number(period, "a period", 2) for period in entry["periods"]],
        Seasons(whole_number(entry["short"], "the season", 1), dict(entry["harmonics"])),
        {str(label): model(f"member.{j}") for j, label in enumerate(entry["members"])},
        dict(entry["left_out"]),
        np.array([whole_number(t, "an outlier", 0, data.y.size - 1) for t in entry["errors"]], int),
        whole_number(entry["lag"], "the lag", 1, data.y.size),
        tuple(whole_number(t, "a kept time", 0, data.y.size - 1) for t in entry["kept"]),
        bool(entry["older_file"]),
    )
