"""`load`."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import patsy

from lmrobust.data.calendar_effects import KINDS as EFFECTS
from lmrobust.data.calendar_effects import CalendarEffect
from lmrobust.data.checks import choice, positive_number, real_number, whole_number
from lmrobust.data.dataset import Dataset
from lmrobust.data.formula import Formula
from lmrobust.data.holidays import Holidays, known_codes
from lmrobust.data.time_reading import read_timeline
from lmrobust.data.timeline import Timeline
from lmrobust.estimators.methods import find_method
from lmrobust.fitted.record import History, Lazy, Record
from lmrobust.fitting.estimate import Covariance
from lmrobust.fitting.setup import Setup
from lmrobust.fitting.specification import NOISE
from lmrobust.forecasting.parameters import Nodes
from lmrobust.innovations.constant import NORMAL
from lmrobust.innovations.interface import Innovations
from lmrobust.innovations.learned import LearnedInnovations
from lmrobust.innovations.stated import StatedParameters
from lmrobust.innovations.student import SkewedStudent
from lmrobust.innovations.variance import ConditionalVariance
from lmrobust.models import given_params
from lmrobust.models.arfima import ARFIMA
from lmrobust.models.base import Handle, LongMemoryModel
from lmrobust.models.garma import KFactorGARMA
from lmrobust.models.l1arma import L1ARMA
from lmrobust.models.parameters import shape_values
from lmrobust.models.sarfima import SARFIMA
from lmrobust.models.volatility import require_admissible, with_stated
from lmrobust.outliers.marks import COLUMNS, Outliers
from lmrobust.process.residuals import KINDS as RECURSIONS
from lmrobust.results import storage
from lmrobust.results.encoding import Arrays, decode_frame, decode_index, decode_step, label
from lmrobust.results.results import LongMemoryResults
from lmrobust.uncertainty.profiles import LEVELS

CLASSES: dict[str, Any] = {cls.__name__: cls for cls in (ARFIMA, SARFIMA, KFactorGARMA, L1ARMA)}
# The readers of results that are built on these classes, by the class that their file names.
OTHER_READERS: dict[str, Callable[[dict[str, Any], Arrays], Any]] = {}


def read_effects(entry: list[Any]) -> tuple[CalendarEffect, ...]:
    return tuple(
        CalendarEffect(choice(kind, "calendar effect", EFFECTS), whole_number(code, "code", -99))
        for kind, code in entry
    )


def _holidays(entry: dict[str, Any] | None) -> Holidays | None:
    if entry is None:
        return None
    if entry["code"] is not None and entry["code"] not in known_codes():
        raise ValueError("its calendar of holidays is unknown: try a later version of that package")
    return Holidays(entry["code"], tuple(map(int, entry["days"])))


def read_data(entry: dict[str, Any], arrays: Arrays) -> Dataset:
    index, y, exog = decode_index(entry["index"], "index", arrays), arrays["endog"], arrays["exog"]
    if y.shape != (len(index),) or exog.shape != (y.size, len(entry["exog_names"])):
        raise ValueError("its arrays differ in length")
    periods = isinstance(index, pd.PeriodIndex)
    timeline = read_timeline(index)[0] if periods else Timeline(index, decode_step(entry["step"]))
    timeline = replace(timeline, holidays=_holidays(entry["holidays"]), style=entry["style"])
    if not timeline.is_consistent():
        raise ValueError("its calendar does not give its dates")
    names, flags = (
        tuple(entry["exog_names"]),
        (entry["named_exog"], entry["pandas"], entry["absent"]),
    )
    return Dataset(
        y,
        exog,
        timeline,
        label(entry["name"]),
        names,
        *flags,
        whole_number(entry["phase"], "phase", -(2**53)),
        read_effects(entry["effects"]),
    )


def _model(header: dict[str, Any], data: Dataset) -> LongMemoryModel:
    settings = dict(header["model"]["settings"])
    if settings.get("periods"):
        settings["periods"] = [float(period) for period in settings["periods"]]
    model = CLASSES[header["model"]["class"]](data, **settings)
    power = header["model"]["box_cox"]
    if settings["box_cox"] == "auto":
        model.box_cox = real_number(power, "box_cox", -5, 5)
    elif power != model.box_cox:
        raise ValueError("it has two Box-Cox powers")
    return model


def _learned(entry: dict[str, Any]) -> LearnedInnovations:
    shape, variance = entry["distribution"], entry["variance"]
    factors = tuple(positive_number(factor, "a seasonal factor") for factor in variance["seasonal"])
    return LearnedInnovations(
        SkewedStudent(
            real_number(shape["mode"], "mode"),
            real_number(shape["skew"], "skew"),
            positive_number(shape["inverse_dof"], "inverse_dof"),
            positive_number(shape["width"], "width"),
        ),
        ConditionalVariance(
            positive_number(variance["omega"], "omega"),
            real_number(variance["alpha"], "alpha", 0),
            real_number(variance["beta"], "beta", 0, 0.9999),
            real_number(variance["backcast"], "backcast", 0),
            factors or (1.0,),
            whole_number(variance["seasonal_terms"], "seasonal_terms"),
        ),
        bool(entry["tied"]),
        bool(entry["quasi_likelihood"]),
    )


def _innovations(entry: dict[str, Any], setup: Setup) -> Innovations:
    """A stated model's are in the parameters instead."""
    own, recursion = setup.spec.innovations, entry["recursion"]
    if entry["learned"] is not None:
        return _learned(entry["learned"])
    if recursion is not None and setup.variance is None:
        return own.after_fit(choice(recursion, "recursion", RECURSIONS))
    return NORMAL if entry["own_likelihood"] else own.after_fit(None)


def _covariance(fit: dict[str, Any], arrays: Arrays, size: int) -> Covariance:
    covariance = Covariance(arrays["cov"], tuple(fit["doubts"]), arrays["cycles"])
    ranges = arrays.get("ranges", covariance.ranges)
    if ranges.size and ranges.shape != (LEVELS.size, size, 2):
        raise ValueError("its intervals do not agree with its model")
    inflation, notes = positive_number(fit["inflation"], "inflation"), tuple(fit["rivals"])
    return replace(covariance, ranges=ranges, inflation=inflation, notes=notes)


def _outliers(setup: Setup, critical: float, arrays: Arrays, prefix: str) -> Outliers:
    outliers = Outliers(critical=critical, **{key: arrays[f"{prefix}.{key}"] for key in COLUMNS})
    outliers.marks(setup.span.stop - setup.span.start)
    return outliers


def _with_history(record: Record, entry: dict[str, Any] | None, arrays: Arrays) -> Record:
    if entry is None:
        return record
    setup = record.setup.head(whole_number(entry["nobs"], "nobs", 1, record.setup.data.y.size))
    outliers, steps, parts = record.outliers, arrays["history.steps"], arrays["history.parts"]
    if outliers is not None:
        outliers = _outliers(setup, outliers.critical, arrays, "history.outliers")
    if steps.shape != (record.setup.span.stop - setup.span.stop, 3) or parts.shape[1:] != (4,):
        raise ValueError("its predictions are not those of its new values")
    fitted = replace(record, setup=setup, outliers=outliers, skip=0)
    return replace(record, history=History(fitted, steps, parts))


def _record(setup: Setup, header: dict[str, Any], arrays: Arrays, skip: int) -> Record:
    fit = header["fit"]
    spec = replace(setup.spec, noise=NOISE in fit["params"])
    outliers, size = None, len(setup.param_names) + spec.noise
    if fit["critical"] is not None:
        outliers = _outliers(setup, float(fit["critical"]), arrays, "outliers")
    record = Record(
        setup,
        spec.fixing(shape_values(fit["fixed"], spec)),
        arrays["beta"],
        arrays["theta"],
        positive_number(fit["sigma2"], "sigma2"),
        Lazy(_covariance(fit, arrays, size)),
        str(fit["method"]),
        fit["options"],
        fit["fixed"],
        fit["converged"],
        outliers,
        _innovations(header["innovations"], setup),
        fit["settings"],
        tuple(fit["notes"]),
        fit["method"] != given_params.METHOD,
        skip,
        {key: whole_number(count, key) for key, count in fit["effort"].items()},
        None if fit["criterion"] is None else real_number(fit["criterion"], "criterion"),
        tuple(fit["findings"]),
        bool(fit["seeks_pattern"]),
    )
    if setup.variance is not None:
        parameters = StatedParameters(
            setup.variance,
            np.array([fit["params"][name] for name in setup.variance.names], float),
        )
        require_admissible(parameters)
        record = with_stated(record, parameters)
    stated = np.array(list(fit["params"].values()), float)
    if arrays["cov"].shape != (size, size) or not np.allclose(record.params, stated, 1e-9, 1e-14):
        raise ValueError("its estimates do not agree with its model")
    if list(fit["params"]) != record.param_names:
        raise ValueError("its parameters are not those of its model")
    if not all(np.isclose(fit["params"][name], v, 1e-9, 1e-14) for name, v in fit["fixed"].items()):
        raise ValueError("a fixed parameter has two values")
    if record.estimated and find_method(record.method, spec).noise != spec.noise:
        raise ValueError("its method does not give its parameters")
    record = _with_history(record, header["history"], arrays)
    if header["own_share"] is not None:
        record.as_fitted.derived["nodes"] = _nodes(header["own_share"], arrays, record.theta.size)
    return record


def _nodes(own_share: Any, arrays: Arrays, size: int) -> Nodes:
    thetas, chances, steps = (arrays[f"nodes.{name}"] for name in storage.NODE_ARRAYS)
    shaped = thetas.shape == (chances.size, size) and steps.shape[1:] == (size,)
    if not (shaped and np.isclose(chances.sum(), 1)):
        raise ValueError("the error in its parameters does not agree with its model")
    return Nodes(thetas, chances, steps, real_number(own_share, "own_share", 0, 1))


def read_results(
    header: dict[str, Any],
    arrays: Arrays,
    data: Dataset,
    formula: Formula | None = None,
    skip: int = 0,
) -> LongMemoryResults:
    handle = Handle(_model(header, data)).with_formula(formula)
    return LongMemoryResults(handle, _record(handle.setup, header, arrays, skip))


def results_of(record: Record) -> LongMemoryResults:
    """With a model of its own."""
    setup = record.setup
    return LongMemoryResults(Handle(CLASSES[setup.kind](setup.data, **setup.settings)), record)


def _formula(entry: dict[str, Any], arrays: Arrays, names: Any, trusted: bool) -> Formula:
    frame = decode_frame(entry, "formula", arrays)
    formula = Formula(str(entry["text"]), frame, names if trusted else {}, trusted)
    formula.names |= entry["names"]
    return formula


def _given(file: Any) -> AbstractContextManager[Any]:
    """The caller's own file, which stays open."""
    if not hasattr(file, "read"):
        raise TypeError(f"path must be a file's name or an open binary file, not {file!r}.")
    return nullcontext(file)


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
    names = patsy.EvalEnvironment.capture(1).namespace
    with open(path, "rb") if isinstance(path, str | bytes | os.PathLike) else _given(path) as file:
        try:
            header, arrays = storage.read(file)
            if reader := OTHER_READERS.get(header["model"]["class"]):
                return reader(header, arrays)
            data, entry = read_data(header["data"], arrays), header["formula"]
            formula = None if entry is None else _formula(entry, arrays, names, trust_formula)
            skip = whole_number(header["data"]["skip"], "skip", 0, data.y.size - 1)
            return read_results(header, arrays, data, formula, skip)
        except (storage.NewerFileError, ImportError):
            raise
        except Exception as error:
            raise ValueError(
                f"{getattr(file, 'name', 'The file')} is damaged, or is not a file of lmrobust "
                f"results ({error}). Restore it from a copy, or fit and save again."
            ) from error
