"""`load`, which opens what any results saved. Results also pickle as a call of it."""

import copyreg
import io
import os
from contextlib import nullcontext
from functools import partial
from typing import Any, BinaryIO

import patsy

from lmrobust.auto import saving as auto
from lmrobust.auto.results import AutoResults
from lmrobust.io import schema
from lmrobust.io.archive import reading
from lmrobust.io.migrations import opened
from lmrobust.models import loading as models
from lmrobust.multivariate import saving as multivariate
from lmrobust.multivariate.results import FCVARResults
from lmrobust.pipeline import saving as pipeline
from lmrobust.pipeline.many_results import ManyResults
from lmrobust.results.results import LongMemoryResults, record_of


def load(path: str | os.PathLike[str] | BinaryIO, trust_formula: bool = False) -> Any:
    """Read results that ``results.save`` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str, path or binary file
        The file, by name or open for reading.
    trust_formula : bool
        A formula is code, so the file's own is only evaluated if this is True. Without it, all
        works but turning raw rows into regressors. Names in the formula that are not columns are
        looked up where `load` is called.

    Returns
    -------
    results
        Of the class that was saved: of one model, of `AutoARFIMA` or `FCVAR`, or of a panel.

    Examples
    --------
    >>> import os, tempfile
    >>> import lmrobust
    >>> y = lmrobust.LongMemoryProcess(d=0.3).generate_sample(200, rng=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lmrobust.ARFIMA(y).fit().save(os.path.join(folder, "fit.zip"))
    ...     lmrobust.load(os.path.join(folder, "fit.zip")).method
    'robust'
    """
    if not isinstance(trust_formula, bool):
        raise TypeError(f"trust_formula must be True or False, not {trust_formula!r}.")
    is_name = isinstance(path, str | bytes | os.PathLike)
    if not is_name and not hasattr(path, "read"):
        raise TypeError(f"path must be a file's name or an open binary file, not {path!r}.")
    names = patsy.EvalEnvironment.capture(1).namespace if trust_formula else None
    source: Any = partial(open, mode="rb") if is_name else nullcontext
    with source(path) as file, reading(getattr(file, "name", "The file")):
        entry, arrays = opened(file)
        match entry:
            case schema.AutoFile():
                return AutoResults(auto.read(entry, arrays))
            case schema.FcvarFile():
                return FCVARResults(multivariate.read(entry, arrays))
            case schema.PanelFile():
                return ManyResults(pipeline.read(entry, arrays))
        return models.read(entry, arrays, names)


def _reduce(results: Any) -> tuple[Any, ...]:
    """So a pickle stores no private name."""
    results.save(file := io.BytesIO())
    if isinstance(results, AutoResults):
        return load, (file,)
    formula = record_of(results).setup.formula
    return load, (file, formula is not None and formula.trusted), models.extras_of(results)


load.__module__ = "lmrobust"
copyreg.pickle(LongMemoryResults, _reduce)
copyreg.pickle(AutoResults, _reduce)
