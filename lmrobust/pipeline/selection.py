"""`select_order`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import (
    MAX_CYCLES,
    affordable,
    choice,
    holding_warnings,
    warn,
    whole_number,
)
from lmrobust.data.progress import tracked
from lmrobust.estimators.methods import Method
from lmrobust.estimators.robust.fit import soda
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.fit_nodes import heavier_mode, nodes_of
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.setup import Setup
from lmrobust.inference.estimate import Options
from lmrobust.likelihood.exact import Likelihood
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.models.base import Handle, LongMemoryModel
from lmrobust.models.orders import read_order
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.shapes import IO
from lmrobust.pipeline.arguments import check_model
from lmrobust.pipeline.screening import screen
from lmrobust.process.core import InadmissibleError
from lmrobust.process.whitening import NONE
from lmrobust.results.fit_statistics import information_criteria
from lmrobust.results.results import LongMemoryResults, record_of

MAX_CANDIDATES = 500
_FINALISTS, _CLOSE = 3, 2.0  # the most full fits after a screen, and how far behind they may be


@dataclass(frozen=True, eq=False, repr=False)
class OrderSelection:
    """The outcome of `select_order`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each candidate, best first: its orders, and its likelihood and criteria on the
        common basis. ``error`` says why a candidate could not be fitted. ``stage`` is ``"fitted"``,
        or else ``"screened"``, and then the likelihood is only a lower bound.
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
    fits, model, values = list(map(fitted_series, records)), records[0].setup.innovations, []
    used = np.all([fit.one_step[2] for fit in fits], axis=0)
    for fit in fits:
        residuals = fit.sigma * fit.residuals[used]
        sigma = np.sqrt(model.variance(residuals))
        values.append(float((model.log_densities(residuals / sigma) - np.log(sigma)).sum()))
    return values, used


def _conditional_likelihoods(records: list[Record]) -> tuple[list[float], np.ndarray]:
    """On the times that have a term in every fit."""
    terms, used = map(np.array, zip(*(fitted_series(each).log_densities() for each in records)))
    common = np.asarray(used.all(0))
    return terms[:, common].sum(1).tolist(), common


def _exact_likelihoods(
    reference: Record, points: list[tuple[Specification, FloatArray]]
) -> tuple[list[float], np.ndarray]:
    """With the most differencing of any point, and the outliers and weights of the `reference`."""
    scaling = reference.setup.scaling({})
    sample, weighting, dropped, values = scaling.sample, None, NONE, []
    criterion: Callable[..., Any] = Likelihood
    if sample.sides is not None:
        own = nodes_of(reference).likelihood
        own = own.rival or own
        assert own.observation is not None
        sample = replace(own.sample, filled=own.sample.filled - own.origin @ own.sample.regressors)
        criterion, dropped = own.observation.likelihood, (reference.outliers or Outliers()).of(IO)
    elif reference.outliers is not None:
        common = soda(sample, reference.spec, reference.searched.theta)
        assert common.outliers is not None
        sample, weighting, dropped = common.cleaned, common.weighting, common.outliers.of(IO)
    basis = reduce(Differences.at_least, (spec.differences(theta) for spec, theta in points))
    order = reference.spec.process(reference.theta, basis).delta.size - 1
    used = ~np.isnan(sample.y)
    used[np.flatnonzero(used)[:order]] = False
    used[dropped] = False
    criterion = criterion if weighting is None else weighting.likelihood
    count = np.count_nonzero(used & (reference.setup.data.sides[reference.setup.span] == 0))
    for spec, theta in points:
        try:
            value = criterion(sample, spec, basis).at(theta).value
            values.append(-value - count * float(np.log(scaling.unit)))
        except InadmissibleError:
            values.append(-np.inf)
    return values, used


@dataclass
class _Candidate:
    """`point` is its θ, from a full `fit` or else from the screen."""

    row: dict[str, Any]
    model: Any = None
    point: tuple[Specification, FloatArray] | None = None
    screened: tuple[Specification, FloatArray] | None = None
    fit: LongMemoryResults | None = None
    warnings: tuple[Warning, ...] = ()

    def attempt(self, work: Callable[["_Candidate"], None], needed: bool) -> None:
        try:
            work(self)
        except ValueError as error:
            if needed:
                raise
            self.model = self.point = None
            self.row |= {"converged": False, "error": str(error)}

    def fit_by(self, method: str | None) -> None:
        with holding_warnings() as held:
            self.fit = self.model.fit(method)
        record = record_of(self.fit)
        # An order gets no credit for a narrow second mode.
        heavier = heavier_mode(record)
        theta = record.searched.theta if heavier is None else heavier
        self.point, self.warnings = (record.spec, theta), tuple(held)


def _finalists(
    candidates: list[_Candidate],
    method: Method,
    ic: str,
    progress: bool | None,
    leader: Record | None = None,
) -> list[_Candidate]:
    """Screen all the candidates, and return the few that still deserve a full fit.

    The outliers are those of the `leader`, or else of the smallest order.
    """
    setup = Handle(candidates[0].model).setup
    sample = setup.scaling({}).sample
    penalties = [information_criteria(0.0, sample.n, count)[ic] for count in (1, 2)]
    by_orders = {tuple(each.row[k] for k in "pqPQ" if k in each.row): each for each in candidates}
    specs = {orders: Handle(each.model).setup.spec for orders, each in by_orders.items()}
    bar = iter(tracked(range(len(specs)), len(specs), "Candidates", progress))
    with single_blas():
        pilot = method.estimator(sample, setup.spec, Options())
        common = pilot if leader is None else soda(sample, leader.spec, leader.searched.theta)
        given = common.cleaned, common.weighting, pilot.theta
        found = screen(*given, specs, penalties[1] - penalties[0], lambda: next(bar))
    list(bar)
    for orders, each in found.items():
        if (candidate := by_orders[orders]).fit is None and candidate.model is not None:
            candidate.point = candidate.screened = each.spec, each.theta
    ranked = sorted((each.score, orders) for orders, each in found.items() if each.searched)
    close = [by_orders[o] for score, o in ranked[:_FINALISTS] if score < ranked[0][0] + _CLOSE]
    return [each for each in close if each.fit is None]


def _was_misled(leader: _Candidate) -> bool:
    """Whether the screen had other outliers than the full fit, so that it stopped far from it."""
    if leader.fit is None or leader.point is None or leader.screened is None:
        return False
    if (record := record_of(leader.fit)).outliers is None or not any(record.spec.orders):
        return False
    with single_blas():
        fitted, screened = _exact_likelihoods(record, [leader.point, leader.screened])[0]
    return fitted - screened > _CLOSE


def _rank(candidates: list[_Candidate]) -> None:
    """Put each candidate's likelihood and criteria, on the common basis, in its row."""
    records = [record_of(each.fit) for each in candidates if each.fit is not None]
    reference = max(records, key=lambda record: record.spec.free.size)
    setup, points = reference.setup, [each.point for each in candidates if each.point]
    with single_blas():
        if setup.variance is not None:
            values, used = _conditional_likelihoods(records)
        elif reference.innovations.likelihood.recursion and reference.innovations.recursion:
            values, used = _recursive_likelihoods(records)
        else:
            values, used = _exact_likelihoods(reference, points)
    jacobian = float(setup.log_slopes(used).sum())
    delta = max((spec.process(theta).delta for spec, theta in points), key=len)
    others = reference.free_parameters(delta) - reference.spec.free.size
    for each, (spec, _), value in zip(candidates, points, values):
        criteria = information_criteria(value + jacobian, int(used.sum()), others + spec.free.size)
        converged = each.fit is not None and each.fit.converged
        each.row |= {"llf": value + jacobian, **criteria, "converged": converged, "error": ""}
        each.row["stage"] = "screened" if each.fit is None else "fitted"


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
    """Rank every order up to the limits by an information criterion, and fit the best.

    With ``robust`` and ``mle``, each order is first fitted roughly, from its smaller neighbours.
    Only the leaders get a full fit.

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

    Returns
    -------
    OrderSelection
        The ``table`` of the candidates, and the fit of the ``best``.

    References
    ----------
    %(Schwarz 1978)s

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess, select_order
    >>> y = LongMemoryProcess(d=0.3, ar=[0.6]).generate_sample(1000, rng=0)
    >>> select_order(ARFIMA, y, max_order=(1, 1)).best.model.order
    (1, 0, 0)
    """
    check_model(model_class, method, model_kwargs)
    if not issubclass(model_class, LongMemoryModel):
        raise TypeError("AutoARFIMA has no orders to select. Call its fit().")
    ic, d = (
        choice(ic, "ic", ("aic", "aicc", "bic", "hqic")),
        read_order(model_kwargs.get("order", (0, 0)))[1],
    )
    model_kwargs["order"] = (0, d, 0)
    model = model_class(y, **model_kwargs)
    whole = Handle(model)
    ranges = _ranges(model, model_kwargs, max_order, max_seasonal_order, max_k)
    candidates = [_Candidate(dict(zip(ranges, orders))) for orders in product(*ranges.values())]

    def build(candidate: _Candidate) -> None:
        candidate.model = whole.on(whole.setup.data, **_settings(whole.setup, candidate.row)).model
        candidate.model.box_cox = model.box_cox

    for candidate in candidates:
        candidate.attempt(build, candidate is candidates[0])
    chosen, waiting = whole.method(method), [each for each in candidates if each.model]
    quick = chosen.is_exact and not whole.setup.spec.free_frequencies
    quick &= whole.setup.data.censored is None
    if quick and whole.setup.variance is None and len(waiting) > _FINALISTS:
        waiting = _finalists(waiting, chosen, ic, progress)
    screened_twice = False
    while waiting:
        for candidate in tracked(waiting, len(waiting), "Fits", progress):
            needed = candidate is candidates[0]
            candidate.attempt(partial(_Candidate.fit_by, method=method), needed)
        usable = [each for each in candidates if each.point]
        if any(each.fit for each in usable):
            _rank(usable)
        best = min(usable, key=lambda each: each.row.get(ic, 0.0))
        waiting = [best] if best.fit is None else []
        if best.fit is not None and not screened_twice and _was_misled(best):
            screened_twice = True
            built = [each for each in candidates if each.model]
            waiting = _finalists(built, chosen, ic, progress, record_of(best.fit))
            _rank(usable)
            best = min(usable, key=lambda each: each.row.get(ic, 0.0))
            waiting = waiting or [best] * (best.fit is None)
    assert best.fit is not None
    for warning in best.warnings:
        warn(str(warning), type(warning))
    table = pd.DataFrame([each.row for each in candidates])
    return OrderSelection(table.sort_values(ic, kind="stable", ignore_index=True), best.fit)
