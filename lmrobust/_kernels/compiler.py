"""How kernels are compiled, and when.

Compiling takes seconds, and Python can fit a short series sooner than that. So a `kernel` that is
not in the cache runs as Python, until that stops paying. Both ways give the same bits: the compiler
may not reorder or fuse its arithmetic, and it takes logarithms from `elementary` alone.

numba's public interface has no say in where its cache lies or when it is stale. So this file
extends its internal classes, and `pyproject.toml` caps it at the latest version that was tested.
"""

import hashlib
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from importlib import resources
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.extending import overload, register_jitable

Function = Callable[..., Any]

_EXACT: Any = {
    "nogil": True,
    "no_cfunc_wrapper": True,  # no kernel is passed as a value, so spare compiling that entry
    "fastmath": False,
    "error_model": "numpy",
}
# These flags let sums vectorise, and leave NaN and infinity their meaning.
_FAST = _EXACT | {"fastmath": {"reassoc", "contract", "nsz", "arcp"}}
_PATIENCE = 4.0  # seconds in Python, which is about what compiling the default fit takes
_LONGEST_SERIES = 600  # values: the fit of more would outlast that patience, so it compiles at once
_LONGEST_GRID = 50_000  # lags or frequencies, which even a short series may need thousands of


@cache
def _sources_digest() -> bytes:
    files = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
    sources = (file.read_bytes() for file in files if file.name.endswith(".py"))
    return hashlib.sha256(b"".join(sources)).digest()


class _StampedByFolder:
    """numba watches a kernel's own file alone, though the code that it calls is compiled in."""

    def get_source_stamp(self) -> Any:
        return _sources_digest()


class _OutsideThePackage(CompileResultCacheImpl):
    """Files beside the source outlive an uninstall, and their folder then hides a later install."""

    _locator_classes: Any = [
        type(locator.__name__, (_StampedByFolder, locator), {})
        for locator in vars(CompileResultCacheImpl.__base__)["_locator_classes"]
        if "InTree" not in locator.__name__
    ]


class _ForgivingCache(FunctionCache):
    """numba raises the error of a full disk, or of a damaged file. The code runs without either."""

    _impl_class = _OutsideThePackage

    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:  # Damaged bytes can raise anything as they are unpickled.
            with suppress(OSError):
                self.flush()  # An empty index lets the kernel be saved again.
            return None

    def save_overload(self, *args: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*args)

    def holds_any(self) -> bool:
        try:
            return bool(self._cache_file._load_index())
        except Exception:
            return True  # Loading it then replaces the damaged file.


def _compiled(function: Function, options: dict[str, Any]) -> Any:
    """It is compiled on its first call, and cached in the user's folder if that can be done."""
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):
        # `cache=True` sets this attribute, and offers no choice of the class.
        vars(compiled).update(_cache=_ForgivingCache(function))
    return compiled


class Kernel:
    """A function that Python runs while the process has `patience` left, and numba after that."""

    patience = _PATIENCE

    def __init__(
        self, function: Function, in_python: Function | None = None, longest: int = _LONGEST_SERIES
    ) -> None:
        update_wrapper(self, function)
        self.in_python, self.longest = in_python or function, longest
        self.compiled = _compiled(function, _EXACT)

    @cached_property
    def is_cached(self) -> bool:
        cache = getattr(self.compiled, "_cache", None)
        return isinstance(cache, _ForgivingCache) and cache.holds_any()

    @property
    def _numba_type_(self) -> Any:
        """What numba looks for when one kernel calls another."""
        return numba.typeof(self.compiled)

    def __call__(self, *args: Any) -> Any:
        if Kernel.patience <= 0 or self.is_cached:
            return self.compiled(*args)
        if any(size > self.longest for arg in args for size in getattr(arg, "shape", ())):
            Kernel.patience = 0.0
            return self.compiled(*args)
        deadline = time.perf_counter() + Kernel.patience
        with np.errstate(all="ignore"):
            answer = self.in_python(*args)
        Kernel.patience = min(Kernel.patience, deadline - time.perf_counter())
        return answer


def kernel(function: Function) -> Function:
    """For a loop along a series."""
    return Kernel(function)


def grid_kernel(function: Function) -> Function:
    """For a loop along lags or frequencies."""
    return Kernel(function, longest=_LONGEST_GRID)


def helper(function: Function) -> Function:
    """For what only kernels call. It compiles sooner, since it needs no entry from Python."""
    return register_jitable(**_EXACT)(function)


def compiled_as(loop: Function) -> Callable[[Function], Function]:
    """For a helper on whole arrays, which Python runs quickly. The `loop` gives the same bits."""

    def register(function: Function) -> Function:
        overload(function, jit_options=_EXACT, strict=False)(lambda *_: loop)
        return function

    return register


def fast_kernel(function: Function) -> Function:
    """For the loops that Python is too slow for at any length. They may reorder their sums."""
    return _compiled(function, _FAST)


def fast_helper(function: Function) -> Function:
    return register_jitable(**_FAST)(function)
