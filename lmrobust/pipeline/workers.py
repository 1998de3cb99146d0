"""Run one function on each of many series, so that one that fails stops no other."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._kernels.threads import serial
from lmrobust.auto import saving
from lmrobust.auto.results import AutoResults
from lmrobust.data.checks import holding_warnings, warn
from lmrobust.data.progress import tracked
from lmrobust.io import schema
from lmrobust.io.archive import reading
from lmrobust.io.migrations import opened
from lmrobust.models.loading import extras_of, read
from lmrobust.results.results import LongMemoryResults

_EXPLAINED = 3  # errors whose message a warning gives in full
_DEATHS = ("TerminatedWorkerError", "KilledWorker")  # what joblib and Dask raise


class Packed:
    """One series' results, as an object or as its saved file. Each is made from the other once.

    It travels as the file, so only the process that uses the results has to open them.
    """

    def __init__(self, results: Any = None, file: bytes | None = None, extras: Any = None) -> None:
        self._results, self._file, self._extras = results, file, extras

    @property
    def results(self) -> Any:
        if self._results is None:
            with reading("The file of this series"):
                entry, arrays = opened(io.BytesIO(self.file))
                if isinstance(entry, schema.ModelFile):
                    results: Any = read(entry, arrays)
                elif isinstance(entry, schema.AutoFile):
                    results = AutoResults(saving.read(entry, arrays))
                else:
                    raise ValueError("it holds no fit of one series")
            if self._extras is not None:
                results.__setstate__(self._extras)
            self._results = results
        return self._results

    @property
    def file(self) -> bytes:
        if self._file is None:
            file = io.BytesIO()
            self._results.save(file)
            self._file = file.getvalue()
        return self._file

    def __reduce__(self) -> tuple[Any, ...]:
        is_open = isinstance(self._results, LongMemoryResults)
        return Packed, (None, self.file, extras_of(self._results) if is_open else self._extras)


@dataclass
class Outcomes:
    """By the name of each series: its value or its exception, and any warnings."""

    values: dict[Any, Any] = field(default_factory=dict)
    errors: dict[Any, Exception] = field(default_factory=dict)
    warnings: dict[Any, list[Warning]] = field(default_factory=dict)

    def warn_of_errors(self, what: str) -> None:
        """`what` goes on from a count of series, as in "have no forecast"."""
        if self.errors:
            first = list(self.errors.items())[:_EXPLAINED]
            others = list(self.errors)[_EXPLAINED:]
            warn(
                f"{len(self.errors)} series {what}. "
                + " ".join(f"{name!r}: {error}" for name, error in first)
                + f" The others are {others}." * bool(others),
                EstimationWarning,
            )

    def reported(self, what: str) -> dict[Any, Any]:
        """The values, after a word on the rest. If there are none, the call itself was wrong."""
        if self.errors and not self.values:
            raise next(iter(self.errors.values()))
        self.warn_of_errors(what)
        for name, held in list(self.warnings.items())[:1]:
            count = len(self.warnings)
            warn(f"{count} series gave warnings. The first, {name!r}: {held[0]}", type(held[0]))
        return self.values


def _attempt(
    function: Callable[..., Any], arguments: tuple[Any, ...], alone: bool
) -> tuple[Any, list[Warning]]:
    with holding_warnings() as held, nullcontext() if alone else serial():
        try:
            value = function(*arguments)
            # Packing could fail too, and in joblib's hands that would stop every series.
            for part in value if isinstance(value, tuple) and not alone else ():
                _ = part.file if isinstance(part, Packed) else None
            return value, held
        except Exception as error:
            return error.with_traceback(None), held


def _attempts(run: Callable[..., Any], calls: list[Any]) -> Iterator[tuple[Any, list[Warning]]]:
    """In order. A worker that dies takes others' work with it, so the rest go again in halves."""
    done = 0
    try:
        for outcome in run(calls):
            done += 1
            yield outcome
    except Exception as error:
        if type(error).__name__ not in _DEATHS:
            raise
    if done < len(calls) == 1:
        yield RuntimeError("Its worker died, as one does when the memory runs out."), []
        return
    middle = (done + len(calls)) // 2
    for half in filter(None, (calls[done:middle], calls[middle:])):
        yield from _attempts(run, half)


def _on_joblib(n_jobs: int | None, streams: bool, calls: list[Any]) -> Any:
    import joblib

    # Some backends, such as multiprocessing, give nothing until all is done.
    parallel = joblib.Parallel(n_jobs, return_as="generator" if streams else "list")
    return parallel(joblib.delayed(call)() for call in calls)


def _on_dask(client: Any, calls: list[Any]) -> Any:
    """Not through joblib, which would wait for ever on a task whose worker died."""
    futures = [client.submit(call, pure=False) for call in calls]
    return (future.result() for future in futures)


def for_each(
    function: Callable[..., Any],
    arguments: Mapping[Any, tuple[Any, ...]],
    n_jobs: int | None,
    progress: bool | None,
    label: str,
) -> Outcomes:
    """Through joblib, with a bar under this `label`."""
    import joblib

    backend = joblib.parallel.get_active_backend()[0]
    alone = joblib.effective_n_jobs(joblib.Parallel(n_jobs).n_jobs) == 1
    run: Any = partial(_on_joblib, n_jobs, backend.supports_return_generator)
    if hasattr(backend, "client") and not alone:
        run = partial(_on_dask, backend.client)
    calls = [partial(_attempt, function, each, alone) for each in arguments.values()]
    done, outcomes = _attempts(run, calls), Outcomes()
    for name, (value, held) in zip(arguments, list(tracked(done, len(arguments), label, progress))):
        (outcomes.errors if isinstance(value, Exception) else outcomes.values)[name] = value
        if held:
            outcomes.warnings[name] = held
    return outcomes
