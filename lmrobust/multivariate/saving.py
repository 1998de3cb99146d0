"""A fitted FCVAR in the saved format."""

from dataclasses import replace

import numpy as np

from lmrobust.io import schema
from lmrobust.io.archive import require
from lmrobust.io.schema import Arrays, copied
from lmrobust.io.tables import data_entry, index_entry, read_data, read_index
from lmrobust.multivariate.equation import Equation
from lmrobust.multivariate.estimation import Fit, linear_algebra
from lmrobust.multivariate.frame import Frame
from lmrobust.multivariate.gaps import completed
from lmrobust.multivariate.record import JointRecord, Uncertainty
from lmrobust.multivariate.structure import Deterministic, Structure

_MATRICES = ("mean", "alpha", "beta", "gamma", "sigma")
_SETTINGS = ("lags", "rank", "same_order", "d", "b")


def contents(record: JointRecord) -> schema.Contents:
    frame, equation, errors = record.frame, record.fit.equation, record.uncertainty
    arrays: Arrays = {name: getattr(equation, name) for name in _MATRICES}
    arrays |= {"centre": frame.centre, "unit": frame.unit}
    arrays |= {"aside": record.aside, "restored": record.restored}
    arrays |= {"inverse_information": errors.inverse_information, "bse": errors.standard_errors}
    data = replace(frame.series(0), exog=frame.values[1:].T, exog_names=tuple(frame.names[1:]))
    structure, columns = record.structure, index_entry(frame.columns, "columns", arrays)
    sources = frame, equation, record.fit, record, structure, structure.deterministic
    entry = copied(schema.Fcvar, *sources, columns=columns)
    model = schema.Settings("FCVAR", {name: getattr(structure, name) for name in _SETTINGS})
    return schema.FcvarFile(model, data_entry(data, arrays), entry), arrays


def _require_shapes(arrays: Arrays, structure: Structure, p: int, n: int) -> None:
    rank, lagged = structure.rank, p * structure.lags
    terms = len(structure.deterministic.names)
    count = 2 + p * terms + (2 * p - rank) * rank + p * lagged
    zeros = structure.beta_zeros + structure.alpha_zeros
    require(all(len(row) == p for row in zeros), "its hypothesis does not suit its series")
    shapes: dict[str, tuple[int, ...]] = {"mean": (terms, p), "centre": (p,), "unit": (p,)}
    shapes |= {"alpha": (p, rank), "beta": (p, rank), "gamma": (p, lagged), "sigma": (p, p)}
    shapes |= {"aside": (p, n), "restored": (p, n)}
    shapes |= {"inverse_information": (count, count), "bse": (count,)}
    for name, shape in shapes.items():
        suits = arrays[name].shape == shape and np.isfinite(arrays[name]).all()
        require(suits, f"its array {name} does not suit its model")


def read(file: schema.FcvarFile, arrays: Arrays) -> JointRecord:
    entry, data = file.fcvar, read_data(file.data, arrays)
    values, columns = np.vstack((data.y, data.exog.T)), read_index(entry.columns, "columns", arrays)
    require(len(columns) == len(values), "its series and their names do not agree")
    require(entry.appended < values.shape[1], "it has more appended rows than rows")
    structure = Structure(
        **file.model.settings,
        deterministic=copied(Deterministic, entry),
        beta_zeros=entry.beta_zeros,
        alpha_zeros=entry.alpha_zeros,
        chosen=entry.chosen,
    )
    _require_shapes(arrays, structure, *values.shape)
    scaling = arrays["centre"], arrays["unit"]
    frame = Frame(values, columns, data.timeline, data.pandas, *scaling, entry.notes)
    mean, alpha, beta, gamma, sigma = (arrays[name] for name in _MATRICES)
    equation = Equation(entry.d, entry.b, mean, alpha, beta, gamma, sigma, structure)
    with linear_algebra():
        filled = completed(equation, np.where(arrays["aside"], np.nan, frame.scaled))
    fit, outliers = Fit(equation, filled, entry.converged), (arrays["aside"], arrays["restored"])
    errors = Uncertainty(arrays["inverse_information"], arrays["bse"])
    return JointRecord(
        frame, entry.method, entry.cov_type, fit, *outliers, entry.kept, entry.appended, errors
    )
