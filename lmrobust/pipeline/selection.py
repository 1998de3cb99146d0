"""`select_order`."""

import inspect
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._kernels.threads import single_blas
from lmrobust.data.checks import (
    MAX_CYCLES,
    affordable,
    choice,
    holding_warnings,
    warn,
    whole_number,
)
from lmrobust.data.progress import tracked
from lmrobust.estimators.robust import set_aside
from lmrobust.fitting.likelihood import evaluate
from lmrobust.fitting.setup import Setup
from lmrobust.fitting.specification import Differences
from lmrobust.models.base import Handle, LongMemoryModel
from lmrobust.models.orders import read_order
from lmrobust.pipeline.arguments import check_model
from lmrobust.process.core import InadmissibleError
from lmrobust.results.fit_statistics import information_criteria
from lmrobust.results.fitted_series import FittedSeries
from lmrobust.results.record import Record
from lmrobust.results.results import LongMemoryResults, record_of

MAX_CANDIDATES = 500


@dataclass(frozen=True, eq=False, repr=False)
class OrderSelection:
    """The outcome of `select_order`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each candidate, best first: its orders, and its likelihood and criteria on the
        common basis. ``error`` says why a candidate could not be fitted.
    best : results
        The fit of the first row.
    """

    table: pd.DataFrame
    best: LongMemoryResults

    def __repr__(self) -> str:
        return f"Best: {record_of(self.best).setup.title}\n{self.table.head(10)}"


def _ranges(
    model: LongMemoryModel, given: dict[str, Any], most: Any, seasonal: Any, cycles: Any
) -> dict[str, range]:
    """The values to try for each order. Those that the user gave to the model are not searched."""
    arguments, spec = inspect.signature(type(model)).parameters, Handle(model).setup.spec
    if np.shape(most) == (4,) and seasonal is None:
        most, seasonal = most[:2], most[2:]
    if (
        seasonal is None
        and spec.has_seasonal_poles
        and spec.free_lag_memories
        and not any(spec.orders[2:])
    ):
        seasonal = (1, 1)
    if cycles is None and spec.cycles and not given.keys() & {"k", "periods"}:
        cycles = 2
    ranges: dict[str, range] = {}
    for name, value, letters in (("max_order", most, "pq"), ("max_seasonal_order", seasonal, "PQ")):
        if value is None and letters == "PQ":
            continue
        if np.shape(value) != (2,):
            raise ValueError(f"{name} must be a pair, such as (2, 2), not {value!r}.")
        ranges |= {letter: range(whole_number(v, name) + 1) for letter, v in zip(letters, value)}
    if "P" in ranges and "seasonal_order" not in arguments:
        raise ValueError(f"{type(model).__name__} has no seasonal orders. Leave them out.")
    if cycles is not None:
        if not spec.free_frequencies:
            raise ValueError("max_k is for KFactorGARMA without periods. Leave it out.")
        ranges["k"] = range(1, whole_number(cycles, "max_k", 1, MAX_CYCLES) + 1)
    count = float(np.prod([float(len(values)) for values in ranges.values()]))
    affordable(count, MAX_CANDIDATES, "The number of candidates", "Lower max_order.")
    return ranges


def _settings(setup: Setup, orders: dict[str, int]) -> dict[str, Any]:
    settings: dict[str, Any] = {"order": (orders["p"], setup.spec.integration[0], orders["q"])}
    if "P" in orders:
        _, D, _, s = setup.settings["seasonal_order"]
        settings |= {"seasonal_order": (orders["P"], D, orders["Q"]), "s": s or None}
    return settings | ({"k": orders["k"]} if "k" in orders else {})


def _recursive_likelihoods(records: list[Record]) -> tuple[list[float], np.ndarray]:
    """On the times that have a residual in every fit."""
    fits, law, values = list(map(FittedSeries, records)), records[0].spec.law, []
    used = np.all([fit.one_step[2] for fit in fits], axis=0)
    for fit in fits:
        shocks = fit.sigma * fit.shocks[used]
        sigma = np.sqrt(law.variance(shocks))
        values.append(float((law.log_density(shocks / sigma) - np.log(sigma)).sum()))
    return values, used


def _exact_likelihoods(records: list[Record]) -> tuple[list[float], np.ndarray]:
    """With the most differencing of any fit, and the outliers and weights of the largest model."""
    largest, scaling = records[-1], records[-1].setup.scaling({})
    sample, weighting, values = scaling.sample, None, []
    if largest.outliers is not None:
        common = set_aside(sample, largest.spec, largest.theta)
        sample, weighting = common.cleaned, common.weighting
    basis = reduce(Differences.at_least, (r.spec.differences(r.theta) for r in records))
    used = ~np.isnan(sample.y)
    used[np.flatnonzero(used)[: largest.spec.process(largest.theta, basis).delta.size - 1]] = False
    used[sample.shocks.at if sample.shocks else []] = False
    for record in records:
        try:
            point = evaluate(sample, record.spec, record.theta, basis)
            value = point.value
            if weighting is not None:
                value = weighting.likelihood(sample, record.spec, basis).at(record.theta).value
            values.append(-value - point.nobs * float(np.log(scaling.unit)))
        except InadmissibleError:
            values.append(-np.inf)
    return values, used


def select_order(
    model_class: type[LongMemoryModel],
    y: Any,
    *,
    max_order: Any = (2, 2),
    ic: str = "bic",
    method: str | None = None,
    max_seasonal_order: Any = None,
    max_k: int | None = None,
    progress: bool | None = None,
    **model_kwargs: Any,
) -> OrderSelection:
    """Fit every order up to the limits, and rank the fits by an information criterion.

    The fits' own likelihoods need not be comparable, so each is taken again on a common basis:
    the same differencing, the same outliers set aside, and the same Box-Cox power.

    Parameters
    ----------
    model_class : type
        `ARFIMA`, `SARFIMA`, `KFactorGARMA` or `L1ARMA`.
    y : array_like
        The series.
    max_order : (int, int)
        The largest p and q.
    ic : {"bic", "aic", "aicc", "hqic"}
        The criterion.
    method : str, optional
        As in ``fit``.
    max_seasonal_order : (int, int), optional
        The largest P and Q. On `SARFIMA` the default is (1, 1), unless `seasonal_order` sets them.
    max_k : int, optional
        The most cycles. On `KFactorGARMA` the default is 2, unless `k` or `periods` sets them.
    progress : bool, optional
        Whether to show a bar. By default, long work does in a terminal or a notebook.
    **model_kwargs
        For the class. An `order` gives only its differencing, as in ``order=(0, 1, 0)``.

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess, select_order
    >>> y = LongMemoryProcess(d=0.3, ar=[0.6]).generate_sample(1000, rng=0)
    >>> select_order(ARFIMA, y, max_order=(1, 1)).best.model.order
    (1, 0, 0)
    """
    check_model(model_class, method, model_kwargs)
    ic, d = (
        choice(ic, "ic", ("aic", "aicc", "bic", "hqic")),
        read_order(model_kwargs.get("order", (0, 0)))[1],
    )
    model_kwargs["order"] = (0, d, 0)
    model = model_class(y, **model_kwargs)
    whole = Handle(model)
    ranges = _ranges(model, model_kwargs, max_order, max_seasonal_order, max_k)
    rows: list[dict[str, Any]] = [dict(zip(ranges, orders)) for orders in product(*ranges.values())]
    fits, fitted, doubts = [], [], []
    for row in tracked(rows, len(rows), "Candidates", progress):
        try:
            with holding_warnings() as held:
                candidate = whole.on(whole.setup.data, **_settings(whole.setup, row)).model
                candidate.box_cox = model.box_cox
                fits.append(candidate.fit(method))
        except ValueError as error:
            if row is rows[0]:
                raise
            row |= {"converged": False, "error": str(error)}
        else:
            fitted.append(row)
            doubts.append(held)
    records, setup = list(map(record_of, fits)), whole.setup
    recursive = setup.spec.law.residuals and records[0].residuals
    with single_blas():
        values, used = (_recursive_likelihoods if recursive else _exact_likelihoods)(records)
    jacobian = setup.transform.log_jacobian(setup.data.y[setup.span][used])
    delta = max((record.process.delta for record in records), key=len)
    for row, fit, value in zip(fitted, fits, values):
        count = record_of(fit).free_parameters(delta)
        criteria = information_criteria(value + jacobian, int(used.sum()), count)
        row |= {"llf": value + jacobian, **criteria, "converged": fit.converged, "error": ""}
    best = int(np.argmin([row[ic] for row in fitted]))
    for doubt in doubts[best]:
        warn(str(doubt), type(doubt))
    table = pd.DataFrame(rows).sort_values(ic, kind="stable", ignore_index=True)
    return OrderSelection(table, fits[best])
