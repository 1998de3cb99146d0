"""Hypotheses on an FCVAR's orders, relations and adjustment, and their likelihood-ratio tests."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from lmrobust._types import FloatArray
from lmrobust.data.checks import choice, real_number
from lmrobust.multivariate.estimation import estimated, linear_algebra
from lmrobust.multivariate.frame import Frame
from lmrobust.multivariate.maximum import HIGHEST, LOWEST
from lmrobust.multivariate.record import JointRecord
from lmrobust.multivariate.structure import Structure, basis
from lmrobust.results.likelihood_ratio import LikelihoodRatioResult


class Hypothesis(NamedTuple):
    """The `structure` under it, and the positions of the `params` that it is about."""

    structure: Structure
    words: str
    params: list[int]
    is_on_orders: bool = False


def with_orders(structure: Structure, params: Any) -> Structure:
    """With d, b or both fixed."""
    if not isinstance(params, Mapping | pd.Series):
        raise TypeError(f'Give the fixed parameters by name, as {{"d": 1}}, not {params!r}.')
    given = {
        choice(name, "parameter to fix", "db"): real_number(value, name, LOWEST, HIGHEST)
        for name, value in params.items()
    }
    if structure.same_order and len(set(given.values())) > 1:
        raise ValueError("The model has d = b. Give them one value, or pass same_order=False.")
    if structure.same_order and given:
        given = dict.fromkeys("db", max(given.values()))
    return replace(structure, d=given.get("d", structure.d), b=given.get("b", structure.b))


def on_orders(record: JointRecord, params: Any) -> Hypothesis:
    before, after = record.structure, with_orders(record.structure, params)
    held = {j: name for j, name in enumerate("db") if getattr(after, name) != getattr(before, name)}
    if any(getattr(before, name) is not None for name in held.values()):
        raise ValueError("That order is fixed in this fit. Test it in a fit that estimates it.")
    if after.d and after.b and after.b > after.d:
        raise ValueError(f"b cannot pass d, but they would be {after.b:g} and {after.d:g}.")
    words = " and ".join(f"{name} = {getattr(after, name):g}" for name in held.values())
    return Hypothesis(after, words, list(held), True)


def _read_space(given: Any, name: str, frame: Frame) -> tuple[FloatArray, list[str]]:
    """Rows at right angles to a matrix's columns, or to all but the named series, and any names."""
    p = len(frame.names)
    if isinstance(given, pd.DataFrame | pd.Series) and set(given.index) == set(frame.columns):
        given = given.loc[frame.columns]
    items = list(np.asarray(given, object)) if pd.api.types.is_list_like(given) else [given]
    if any(isinstance(item, str) for item in items) or (
        len(items) < p and all(isinstance(item, tuple) or np.isscalar(item) for item in items)
    ):
        places = sorted({frame.position(item, name) for item in items})
        return np.eye(p)[places], [frame.names[j] for j in places]
    matrix = np.array(items, float)
    if matrix.ndim > 2 or len(matrix) != p or not np.isfinite(matrix).all():
        raise ValueError(
            f"{name} must be a list of columns, or a finite matrix with a row for each of the {p} "
            f"series. Its shape is {matrix.shape}."
        )
    matrix = matrix.reshape(p, -1)
    return linalg.null_space((matrix / np.abs(matrix).max(0).clip(1e-300)).T).T, []


def on_matrix(record: JointRecord, matrix: str, given: Any) -> Hypothesis:
    """That β = Hφ, or that α = Aψ, as `matrix` is "beta" or "alpha"."""
    structure, frame, is_beta = record.structure, record.frame, matrix == "beta"
    if not structure.rank:
        raise ValueError(f"At rank 0 there is no {matrix} to test. Fit a higher coint_rank.")
    zeros, names = _read_space(given, "H" if is_beta else "A", frame)
    zeros = zeros / frame.unit if is_beta else zeros * frame.unit
    zeros /= np.linalg.norm(zeros, axis=1, keepdims=True)
    rows = (*getattr(structure, f"{matrix}_zeros"), *map(tuple, zeros.tolist()))
    if (left := len(basis(rows, len(frame.names))[0])) < structure.rank:
        raise ValueError(
            f"The hypothesis leaves {left} free directions for {matrix}, and a rank of "
            f"{structure.rank} needs as many. Restrict less, or fit a lower coint_rank."
        )
    listed = " and ".join(names)
    if is_beta:
        after, concerned = replace(structure, beta_zeros=rows), frame.names
        words = f"no part for {listed} in the relations" if names else "beta = H phi"
    else:
        after, concerned = replace(structure, alpha_zeros=rows), names or frame.names
        words = f"the weak exogeneity of {listed}" if names else "alpha = A psi"
    wanted = {f"{matrix}.{name}.ec{j + 1}" for name in concerned for j in range(structure.rank)}
    return Hypothesis(after, words, [j for j, x in enumerate(record.param_names) if x in wanted])


def tested(record: JointRecord, null: Hypothesis) -> tuple[LikelihoodRatioResult, JointRecord]:
    """The test, and the fit under the null. Both fits set the same values aside."""
    df = record.param_count - len(null.structure.free_params(len(record.y)))
    if df < 1:
        raise ValueError("The hypothesis restricts nothing that is free in this fit.")
    with linear_algebra():
        fit = estimated(record.y, null.structure, [record.fit.equation])
        values = [fit.data.llf]
        for _, credit in record.intervals.shorter if null.is_on_orders else []:
            fewer = replace(null.structure, lags=null.structure.lags - 1)
            values.append(estimated(record.y, fewer).data.llf + credit)
        ratio = record.information.ratios[null.params].mean() if record.has_sandwich else 1.0
    stat = max(2 * (record.fit.data.llf - max(values)) / float(ratio), 0.0)
    restricted = replace(record, fit=fit, stored=None)
    pairs = [("Model", f"FCVAR({null.structure.lags}) of rank {null.structure.rank}")]
    pairs += [("Method", record.method), *record.frame.facts()]
    pairs += [("Log Likelihood", f"{record.llf:.3f}"), ("Restricted", f"{restricted.llf:.3f}")]
    notes = [f"The statistic is divided by {ratio:.2f}, for changing variance."] * int(
        ratio > 1.005
    )
    if max(values) > values[0]:
        notes.append("The statistic is that of a lag fewer, which suits the hypothesis better.")
    if not (fit.converged and record.fit.converged):
        notes.append("A search did not converge, so the statistic is rough. Try fewer lags.")
    pvalue = float(special.chdtrc(df, stat))
    return LikelihoodRatioResult(stat, df, pvalue, null.words, pairs, tuple(notes)), restricted
