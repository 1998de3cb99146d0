"""The saved format: a zip file of JSON and arrays. `docs/saved-format.md` describes it."""

import io
import json
import os
import secrets
import shutil
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from lmrobust.data.checks import MAX_CELLS
from lmrobust.data.dataset import Dataset
from lmrobust.fitted.record import Record
from lmrobust.forecasting.parameters import saved_nodes
from lmrobust.outliers.marks import COLUMNS
from lmrobust.results.encoding import Arrays, encode_frame, encode_index, encode_step, plain
from lmrobust.results.migrations import migrated

FORMAT, VERSION = "lmrobust-results", 5
HEADER = "results.json"
NODE_ARRAYS = ("thetas", "chances", "steps")
# The fields that may be null, and those whose content is the user's or pandas' own.
_OPTIONAL = {"name", "step", "freq", "zone", "holidays", "code", "style", "formula", "history"}
_OPTIONAL |= {"box_cox", "critical", "criterion", "own_share", "recursion", "learned", "best"}
_OPTIONAL |= {"shocks", "residuals"}  # of version 2
_FREE = {"name", "names", "labels", "settings", "options", "with", "offset", "layout", "waiting"}
_IMPLIED_BY = {("fit", "critical"): "outliers.at", ("history",): "history.steps"}

Contents = tuple[dict[str, Any], Arrays]


def _is_data(value: Any) -> bool:
    if isinstance(value, list | tuple | np.ndarray):
        return all(map(_is_data, np.ravel(value) if isinstance(value, np.ndarray) else value))
    return isinstance(value, str | int | float | np.number)


def data_entry(data: Dataset, arrays: Arrays) -> dict[str, Any]:
    """Describe the data, and put their numbers in `arrays`."""
    timeline = data.timeline
    arrays |= {"endog": data.y, "exog": data.exog}
    return {
        "name": plain(data.name),
        "index": encode_index(timeline.index, "index", arrays),
        "step": None if isinstance(timeline.index, pd.PeriodIndex) else encode_step(timeline.step),
        "exog_names": data.exog_names,
        "named_exog": data.named_exog,
        "pandas": data.pandas,
        "absent": data.absent,
        "holidays": timeline.holidays and asdict(timeline.holidays),
        "style": timeline.style,
        "phase": data.phase,
        "effects": data.effects,
    }


def fit_contents(record: Record) -> Contents:
    """All but the data and the formula."""
    setup, covariance, nodes = record.setup, record.covariance(), saved_nodes(record)
    arrays: Arrays = {
        "beta": record.beta,
        "theta": record.theta,
    }
    arrays |= {"cov": covariance.matrix, "cycles": covariance.cycles, "ranges": covariance.ranges}
    header: dict[str, Any] = {
        "model": {
            "class": setup.kind,
            "settings": plain(setup.settings),
            "box_cox": setup.power,
        },
        "fit": {
            "method": record.method,
            "params": dict(zip(record.param_names, record.params.tolist())),
            "sigma2": record.sigma2,
            "options": plain(record.options),
            "fixed": record.fixed,
            "converged": record.converged,
            "effort": record.effort,
            "criterion": record.criterion,
            "settings": plain(record.settings),
            "notes": record.notes,
            "findings": record.findings,
            "seeks_pattern": record.seeks_pattern,
            "doubts": covariance.doubts,
            "rivals": covariance.notes,
            "inflation": covariance.inflation,
            "critical": None if record.outliers is None else plain(record.outliers.critical),
        },
        "innovations": record.innovations.entry(),
        "own_share": None if nodes is None else nodes.own_share,
        "history": None,
    }
    if nodes is not None:
        arrays |= {f"nodes.{name}": getattr(nodes, name) for name in NODE_ARRAYS}
    if (history := record.history) is not None:
        header["history"] = {"nobs": history.fitted.setup.data.y.size}
        arrays |= {"history.steps": history.steps, "history.parts": history.parts}
        if (fitted := history.fitted.outliers) is not None:
            arrays |= {f"history.outliers.{name}": getattr(fitted, name) for name in COLUMNS}
    if record.outliers is not None:
        arrays |= {f"outliers.{name}": getattr(record.outliers, name) for name in COLUMNS}
    return header, arrays


def contents(record: Record) -> Contents:
    header, arrays = fit_contents(record)
    header["data"] = data_entry(record.setup.data, arrays) | {"skip": record.skip}
    header["formula"] = None
    if (formula := record.setup.formula) is not None:
        header["formula"] = {
            "text": formula.text,
            **encode_frame(formula.frame, "formula", arrays),
            "names": plain({k: v for k, v in formula.names.items() if _is_data(v)}),
        }
    return header, arrays


def write(saved: Contents, file: BinaryIO) -> None:
    header, arrays = {"format": FORMAT, "version": VERSION, **saved[0]}, saved[1]
    header["nulls"] = len(_nulls(header))
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open(HEADER, "w") as member:  # Unlike writestr, it leaves the time out.
            member.write(json.dumps(header, allow_nan=False).encode())
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def save(saved: Contents, path: Any) -> None:
    """Write beside `path` and then rename, so that a failure leaves the old file whole."""
    if not isinstance(path, str | os.PathLike):
        if not hasattr(path, "write") or isinstance(path, io.TextIOBase):
            raise TypeError(f'path must be a name, or a file opened with "wb", not {path!r}.')
        whole = io.BytesIO()
        write(saved, whole)
        path.write(whole.getvalue())
        return
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it first.")
    draft = target.with_name(f".lmrobust-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            write(saved, file)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


class NewerFileError(ValueError):
    """The file is whole, but from a later version of the format."""


def _nulls(entry: Any, path: tuple[Any, ...] = ()) -> list[tuple[Any, ...]]:
    """The keys that lead to each field that is null."""
    if isinstance(entry, dict | list | tuple):
        fields = entry.items() if isinstance(entry, dict) else enumerate(entry)
        return [found for key, value in fields for found in _nulls(value, (*path, key))]
    return [path] * (entry is None)


def _require_values(header: dict[str, Any], arrays: Arrays) -> None:
    """A null may not stand where the file was written with a value."""
    nulls = _nulls(header)
    for path in nulls:
        is_optional = path[-1] in _OPTIONAL or _FREE.intersection(path[:-1])
        if not is_optional or _IMPLIED_BY.get(path) in arrays:
            raise ValueError(f"its field {'.'.join(map(str, path))} is null")
    if header["version"] >= 5 and header["nulls"] != len(nulls):
        raise ValueError("a field has become null, or has ceased to be")


def read(file: Any) -> tuple[dict[str, Any], Arrays]:
    """The header and arrays of an open file. Any other error means that it is damaged."""
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > 8 * MAX_CELLS:
            raise ValueError("it unpacks to more than any result can hold")
        header = json.loads(archive.read(HEADER))
        if header["format"] != FORMAT or not header["version"] or header["version"] < 1:
            raise ValueError("its header names another format")
        if header["version"] > VERSION:
            raise NewerFileError(
                f"The file has format version {header['version']}, which is newer than the "
                f"{VERSION} that this lmrobust reads. Upgrade lmrobust."
            )
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {n[:-4]: np.load(io.BytesIO(archive.read(n)), allow_pickle=False) for n in names}
    _require_values(header, arrays)
    return migrated(header, arrays), arrays
