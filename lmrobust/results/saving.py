"""A record as the entries and arrays of a saved file."""

from dataclasses import asdict
from typing import Any

import numpy as np

from lmrobust.fitted.record import Record
from lmrobust.forecasting.parameters import saved_nodes
from lmrobust.innovations.interface import Innovations
from lmrobust.innovations.learned import LearnedInnovations
from lmrobust.io import schema
from lmrobust.io.labels import arguments_entry, encoded
from lmrobust.io.schema import Arrays
from lmrobust.io.tables import data_entry, table_entry
from lmrobust.outliers.marks import COLUMNS

NODE_ARRAYS = ("thetas", "chances", "steps")


def _innovations_entry(own: Innovations) -> schema.Innovations:
    learned = None
    if isinstance(own, LearnedInnovations):
        shape = schema.Distribution(**asdict(own.distribution))
        variance = schema.Variance(**asdict(own.variance))
        learned = schema.Learned(shape, variance, own.tied, own.needs_quasi_likelihood)
    return schema.Innovations(own.recursion, not own.scored_by, learned)


def fitted_entries(record: Record, arrays: Arrays) -> tuple[Any, ...]:
    """The fields of a `schema.Fitted`, which is all but the data and the formula."""
    setup, covariance, nodes = record.setup, record.covariance(), saved_nodes(record)
    arrays |= {"beta": record.beta, "theta": record.theta, "cov": covariance.matrix}
    arrays |= {"cycles": covariance.cycles, "ranges": covariance.ranges}
    if nodes is not None:
        arrays |= {f"nodes.{name}": getattr(nodes, name) for name in NODE_ARRAYS}
    if (history := record.history) is not None:
        arrays |= {"history.steps": history.steps, "history.parts": history.parts}
    for key, found in ("outliers", record), ("history.outliers", history and history.fitted):
        if found and found.outliers:
            arrays |= {f"{key}.{name}": getattr(found.outliers, name) for name in COLUMNS}
    critical = record.outliers and record.outliers.critical
    fit = schema.Fit(
        method=record.method,
        params=dict(zip(record.param_names, record.params.tolist())),
        sigma2=record.sigma2,
        options=arguments_entry(record.options),
        fixed=record.fixed,
        converged=record.converged,
        effort=record.effort,
        criterion=record.criterion,
        settings=arguments_entry(record.settings),
        notes=record.notes,
        findings=record.findings,
        seeks_pattern=record.seeks_pattern,
        doubts=covariance.doubts,
        rivals=covariance.notes,
        inflation=covariance.inflation,
        critical="inf" if critical == np.inf else critical,
    )
    return (
        schema.Model(setup.kind, arguments_entry(setup.settings), setup.power, setup.local_clock),
        fit,
        _innovations_entry(record.innovations),
        None if nodes is None else nodes.own_share,
        history and schema.History(history.fitted.setup.data.y.size),
    )


def _is_data(value: Any) -> bool:
    if isinstance(value, list | tuple | np.ndarray):
        return all(map(_is_data, np.ravel(value) if isinstance(value, np.ndarray) else value))
    return isinstance(value, str | int | float | np.number)


def contents(record: Record) -> schema.Contents:
    arrays: Arrays = {}
    entry = None
    if (formula := record.setup.formula) is not None:
        names = {name: encoded(value) for name, value in formula.names.items() if _is_data(value)}
        entry = schema.Formula(*table_entry(formula.frame, "formula", arrays), formula.text, names)
    data = data_entry(record.setup.data, arrays, record.skip)
    return schema.ModelFile(*fitted_entries(record, arrays), data, entry), arrays
