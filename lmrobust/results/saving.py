"""A record as the entries and arrays of a saved file."""

from typing import Any

import numpy as np

from lmrobust.forecasting.parameters import saved_nodes
from lmrobust.forecasting.record import Record
from lmrobust.innovations.interface import Innovations
from lmrobust.innovations.learned import LearnedInnovations, RoughInnovations
from lmrobust.io import schema
from lmrobust.io.labels import arguments_entry, encoded
from lmrobust.io.schema import Arrays, copied
from lmrobust.io.tables import data_entry, table_entry
from lmrobust.outliers.marks import COLUMNS

NODE_ARRAYS = ("thetas", "weights", "steps")
PILOT_ARRAYS = ("theta", "beta", "sizes", "sigma2")


def _innovations_entry(own: Innovations) -> schema.Innovations:
    learned = None
    if isinstance(own, LearnedInnovations):
        shape = copied(schema.Distribution, own.distribution)
        variance = copied(schema.Variance, own.variance)
        is_rough = isinstance(own, RoughInnovations)
        learned = schema.Learned(shape, variance, own.tied, is_rough, own.weighs)
    return schema.Innovations(own.recursion, not own.scored_by, learned)


def fitted_entry(record: Record, arrays: Arrays) -> schema.Fitted:
    """All but the data and the formula."""
    setup, covariance, nodes = record.setup, record.covariance(), saved_nodes(record)
    arrays |= {"beta": record.beta, "theta": record.theta, "cov": covariance.matrix}
    arrays |= {"cycles": covariance.cycles, "ratios": covariance.ratios}
    if nodes is not None:
        arrays |= {f"nodes.{name}": getattr(nodes, name) for name in NODE_ARRAYS}
    if record.pilot is not None:
        arrays |= {f"pilot.{name}": each for name, each in zip(PILOT_ARRAYS, record.pilot)}
    if (history := record.history) is not None:
        arrays |= {"history.steps": history.steps, "history.parts": history.parts}
    for key, found in ("outliers", record), ("history.outliers", history and history.fitted):
        if found and found.outliers:
            arrays |= {f"{key}.{name}": getattr(found.outliers, name) for name in COLUMNS}
    critical: Any = record.outliers and record.outliers.critical
    given = {name: arguments_entry(getattr(record, name)) for name in ("options", "settings")}
    given["params"] = dict(zip(record.param_names, record.params.tolist()))
    critical = "inf" if critical == np.inf else critical
    small: Any = record.small_outliers and copied(schema.SmallOutliers, record.small_outliers)
    fit = copied(schema.Fit, record, covariance, critical=critical, small_outliers=small, **given)
    model = schema.Model(
        setup.kind, arguments_entry(setup.settings), setup.power, setup.local_clock
    )
    innovations = _innovations_entry(record.innovations)
    nobs: Any = history and {"nobs": history.fitted.setup.data.y.size}
    return schema.Fitted(model, fit, innovations, None if nodes is None else nodes.own_share, nobs)


def _is_data(value: Any) -> bool:
    if isinstance(value, list | tuple | np.ndarray):
        return all(map(_is_data, np.ravel(value) if isinstance(value, np.ndarray) else value))
    return isinstance(value, str | int | float | np.number)


def contents(record: Record) -> schema.Contents:
    arrays: Arrays = {}
    entry = None
    if (formula := record.setup.formula) is not None:
        names = {name: encoded(value) for name, value in formula.names.items() if _is_data(value)}
        table = table_entry(formula.frame, "formula", arrays)
        entry = schema.Formula(*table, formula.text, names, formula.appended)
    data = data_entry(record.setup.data, arrays, record.skip)
    return copied(schema.ModelFile, fitted_entry(record, arrays), data=data, formula=entry), arrays
