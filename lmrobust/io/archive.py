"""The container: a zip file of `results.json` and arrays."""

import io
import json
import math
import os
import secrets
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from lmrobust.data.checks import MAX_CELLS
from lmrobust.io.schema import VERSION, Arrays, Contents

FORMAT, HEADER = "lmrobust-results", "results.json"


class NewerFileError(ValueError):
    """The file is whole, but from a later version of the format."""


def require(condition: Any, fault: str) -> None:
    """For what the schema cannot see: that the parts of a file agree."""
    if not condition:
        raise ValueError(fault)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Whatever goes wrong as a file is opened means that it is damaged."""
    try:
        yield
    except (NewerFileError, ImportError):
        raise
    except Exception as error:
        raise ValueError(
            f"{name} is damaged, or is not a file of lmrobust results ({error}). Restore it from a "
            "copy, or fit and save again."
        ) from error


def _nulls(entry: Any) -> int:
    if isinstance(entry, dict | list | tuple):
        return sum(map(_nulls, entry.values() if isinstance(entry, dict) else entry))
    return entry is None


def packed(contents: Contents) -> bytes:
    """The entries go through the schema, so that what is written can be read, and has one form."""
    body, file = msgspec.to_builtins(contents[0], enc_hook=np.generic.item), io.BytesIO()
    body = msgspec.to_builtins(msgspec.convert(body, type(contents[0])))
    header = {"format": FORMAT, "version": VERSION, "nulls": _nulls(body), **body}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open(HEADER, "w") as member:  # Unlike writestr, it leaves the time out.
            member.write(json.dumps(header, allow_nan=False).encode())
        for key, array in contents[1].items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return file.getvalue()


def unpacked(file: Any) -> tuple[int, dict[str, Any], Arrays]:
    """The version of an open file, its header as it was written, and its arrays."""
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
        require(size <= 8 * MAX_CELLS, "it unpacks to more than any result can hold")
        header = msgspec.json.decode(archive.read(HEADER))
        require(header.pop("format") == FORMAT, "its header names another format")
        if (version := msgspec.convert(header.pop("version"), int)) > VERSION:
            raise NewerFileError(
                f"The file has format version {version}, which is newer than the {VERSION} that "
                "this lmrobust reads. Upgrade lmrobust."
            )
        require(version < 5 or header.pop("nulls") == _nulls(header), "a field has become null")
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {n[:-4]: np.load(io.BytesIO(archive.read(n)), allow_pickle=False) for n in names}
    return version, header, arrays


def save(contents: Contents, path: Any) -> None:
    """Write beside `path` and then rename, so that a failure leaves the old file whole."""
    if not isinstance(path, str | os.PathLike):
        if not hasattr(path, "write") or isinstance(path, io.TextIOBase):
            raise TypeError(f'path must be a name, or a file opened with "wb", not {path!r}.')
        path.write(packed(contents))
        return
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it first.")
    draft = target.with_name(f".lmrobust-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(packed(contents))
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def flattened(arrays: Arrays) -> tuple[dict[str, Any], np.ndarray]:
    """Many small arrays as one, which is far quicker to write, with each one's kind and shape."""
    shapes = {key: [array.dtype.kind, *array.shape] for key, array in arrays.items()}
    return shapes, np.concatenate([array.ravel() for array in arrays.values()], dtype=float)


def unflattened(shapes: dict[str, Any], values: np.ndarray) -> Arrays:
    parts = np.split(values, np.cumsum([math.prod(shape) for _, *shape in shapes.values()])[:-1])
    return {
        key: part.reshape(shape).astype(float if kind == "f" else np.int64)
        for (key, (kind, *shape)), part in zip(shapes.items(), parts)
    }
