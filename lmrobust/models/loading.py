"""Results from the entries and arrays of a saved file."""

from collections import ChainMap
from dataclasses import replace
from typing import Any

import numpy as np

from lmrobust.data.checks import choice
from lmrobust.data.dataset import Dataset
from lmrobust.data.formula import Formula
from lmrobust.estimators.methods import find_method
from lmrobust.forecasting.parameters import WeightedNodes
from lmrobust.forecasting.record import History, Lazy, Pilot, Record
from lmrobust.forecasting.setup import Setup
from lmrobust.inference.estimate import Covariance, SmallOutlierFit
from lmrobust.innovations.constant import NORMAL
from lmrobust.innovations.interface import Innovations
from lmrobust.innovations.learned import LearnedInnovations, RoughInnovations
from lmrobust.innovations.stated import StatedParameters
from lmrobust.innovations.variance import ConditionalVariance
from lmrobust.io import schema
from lmrobust.io.archive import require
from lmrobust.io.labels import read_arguments
from lmrobust.io.schema import Arrays, copied
from lmrobust.io.tables import read_data, read_table
from lmrobust.likelihood.specification import NOISE
from lmrobust.likelihood.student import SkewedStudent
from lmrobust.models import given_params
from lmrobust.models.base import Handle
from lmrobust.models.classes import CLASSES
from lmrobust.models.parameters import shape_values
from lmrobust.models.volatility import require_admissible, with_stated
from lmrobust.outliers.marks import COLUMNS, Outliers
from lmrobust.process.residuals import KINDS as RECURSIONS
from lmrobust.results.results import LongMemoryResults, record_of
from lmrobust.results.saving import NODE_ARRAYS, PILOT_ARRAYS


def read_model(entry: schema.Model, data: Dataset) -> Handle:
    handle = Handle(CLASSES[entry.kind](data, **read_arguments(entry.settings)))
    setup = handle.setup
    agrees = entry.box_cox is not None if setup.chooses_power else entry.box_cox == setup.power
    require(agrees, "it has two Box-Cox powers")
    return handle.choosing(entry.box_cox, entry.local_clock)


def _innovations(entry: schema.Innovations, setup: Setup) -> Innovations:
    """A stated model's are in the parameters instead."""
    if (learned := entry.learned) is not None:
        shape = copied(SkewedStudent, learned.distribution)
        variance = copied(ConditionalVariance, learned.variance)
        kind = RoughInnovations if learned.quasi_likelihood else LearnedInnovations
        return kind(
            shape,
            variance,
            learned.tied,
            learned.weighs,
            scored_by=None if entry.own_likelihood else NORMAL,
        )
    if entry.recursion is not None and setup.variance is None:
        return setup.innovations.after_fit(choice(entry.recursion, "recursion", RECURSIONS))
    return NORMAL if entry.own_likelihood else setup.innovations.after_fit(None)


def _covariance(fit: schema.Fit, arrays: Arrays) -> Covariance:
    parts = {name: arrays[name] for name in ("cycles", "ratios") if name in arrays}
    own = copied(Covariance, fit, matrix=arrays["cov"], **parts)
    size = len(fit.params)
    require(own.matrix.shape == (size, size), "its covariance is of another model")
    require(own.ratios.size in (0, arrays["beta"].size), "its intervals are of another model")
    return own


def _outliers(setup: Setup, fit: schema.Fit, arrays: Arrays, key: str) -> Outliers | None:
    if fit.critical is None:
        require(f"{key}.at" not in arrays, "its outliers' critical value is null")
        return None
    outliers = Outliers(critical=float(fit.critical), **{k: arrays[f"{key}.{k}"] for k in COLUMNS})
    outliers.marks(setup.span.stop - setup.span.start)  # which fails on one past the end
    return outliers


def _require_own_estimates(record: Record, fit: schema.Fit) -> None:
    saved = np.array([*fit.params.values(), *(fit.params[name] for name in fit.fixed)])
    same = np.allclose([*record.params, *fit.fixed.values()], saved, 1e-9, 1e-14)
    require(same and list(fit.params) == record.param_names, "its estimates are of another model")
    spec = record.setup.spec
    has_noise = spec.noise or record.estimated and find_method(fit.method, spec).noise
    suits = not record.estimated or has_noise == record.spec.noise
    require(suits, "its method does not give its parameters")


def _pilot(arrays: Arrays) -> Pilot | None:
    if "pilot.theta" not in arrays:
        return None
    pilot = Pilot(*(arrays[f"pilot.{name}"] for name in PILOT_ARRAYS))
    sizes = arrays.get("history.outliers.size", arrays["outliers.size"])
    shapes = [each.shape for each in (arrays["theta"], arrays["beta"], sizes, np.ones(1))]
    require([each.shape for each in pilot] == shapes, "its search is of another model")
    return pilot


def _history(record: Record, nobs: int, fit: schema.Fit, arrays: Arrays) -> History:
    setup, steps, parts = record.setup.head(nobs), arrays["history.steps"], arrays["history.parts"]
    shapes = (record.setup.span.stop - setup.span.stop, 3), (len(parts), 4)
    require((steps.shape, parts.shape) == shapes, "its predictions are of other values")
    outliers = _outliers(setup, fit, arrays, "history.outliers")
    return History(replace(record, setup=setup, outliers=outliers, skip=0), steps, parts)


def read_record(entry: schema.Fitted, arrays: Arrays, setup: Setup, skip: int = 0) -> Record:
    fit = entry.fit
    spec = replace(setup.spec, noise=NOISE in fit.params)
    record = copied(
        Record,
        fit,
        setup=setup,
        spec=spec.fixing(shape_values(fit.fixed, spec)),
        beta=arrays["beta"],
        theta=arrays["theta"],
        covariance=Lazy(_covariance(fit, arrays)),
        options=read_arguments(fit.options),
        outliers=_outliers(setup, fit, arrays, "outliers"),
        innovations=_innovations(entry.innovations, setup),
        settings=read_arguments(fit.settings),
        estimated=fit.method != given_params.METHOD,
        skip=skip,
        pilot=_pilot(arrays),
        small_outliers=fit.small_outliers and copied(SmallOutlierFit, fit.small_outliers),
    )
    if (stated := setup.variance) is not None:
        parameters = StatedParameters(stated, np.array([fit.params[name] for name in stated.names]))
        require_admissible(parameters)
        record = with_stated(record, parameters)
    _require_own_estimates(record, fit)
    if entry.history is not None:
        record = replace(record, history=_history(record, entry.history["nobs"], fit, arrays))
    if entry.own_share is not None:
        thetas, weights, steps = (arrays[f"nodes.{name}"] for name in NODE_ARRAYS)
        shaped = thetas.shape == (weights.size, record.theta.size) == (weights.size, steps.shape[1])
        require(shaped and np.isclose(weights.sum(), 1), "its nodes are of another model")
        record.as_fitted.derived["saved nodes"] = WeightedNodes(
            thetas, weights, steps, entry.own_share
        )
    return record


def read(file: schema.ModelFile, arrays: Arrays, names: Any = None) -> LongMemoryResults:
    """Any formula is trusted only if it is given `names`, which are where it is being loaded."""
    handle = read_model(file.model, read_data(file.data, arrays))
    require(file.data.skip < handle.setup.data.y.size, "it skips all its values")
    if (entry := file.formula) is not None:
        known = ChainMap(read_arguments(entry.names), names or {})
        frame = read_table(entry, "formula", arrays)
        require(entry.appended <= len(frame), "its formula has too few rows")
        handle.with_formula(Formula(entry.text, frame, known, names is not None, entry.appended))
    return LongMemoryResults(handle, read_record(file, arrays, handle.setup, file.data.skip))


def extras_of(results: LongMemoryResults) -> dict[str, Any]:
    """What a pickle holds beside the file: the user's own objects, which may be code."""
    setup, model_class = record_of(results).setup, type(results.model)
    own = {*dir(LongMemoryResults(Handle(results.model), record_of(results)))}
    return {
        "name": setup.data.name,
        "timeline": (setup.data.timeline.index, setup.data.timeline.step),
        "names": setup.formula and setup.formula.portable_names(),
        "subclass": None if model_class in CLASSES.values() else model_class,
        "attributes": {key: value for key, value in vars(results).items() if key not in own},
    }
