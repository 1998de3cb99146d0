"""What is said of the parameters. After a likelihood, each answer is read from the same nodes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import real_number
from lmrobust.forecasting.fit_nodes import beta_mixtures, log_likelihood, nodes_of, usable_nodes
from lmrobust.forecasting.record import Record
from lmrobust.inference.information import Z
from lmrobust.inference.mixtures import StudentMixture, draws_along, even_scores, in_range
from lmrobust.inference.nodes import Nodes
from lmrobust.inference.profiles import Profile, range_of, whole_curve
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.specification import NOISE
from lmrobust.process.filters import smallest_root
from lmrobust.results.likelihood_ratio import LikelihoodRatioResult
from lmrobust.results.variances import variance_limits, variance_scores

_EDGE = 2e-3  # a value so near to its range stands for the nearest inside


def standard_errors(record: Record) -> FloatArray:
    found = np.sqrt(np.abs(record.covariance().matrix.diagonal()))
    return np.where(np.isin(record.param_names, list(record.fixed)), np.nan, found)


def wald_ratios(record: Record) -> FloatArray:
    found = standard_errors(record)
    return record.params / np.where(found > 0, found, np.nan)


def _mixtures(record: Record) -> dict[int, StudentMixture]:
    return {} if record.intervals == "wald" else beta_mixtures(record, record.covariance().ratios)


def _profiled_nodes(record: Record) -> Nodes | None:
    return usable_nodes(record) if record.intervals in ("profile", "hull") else None


def _centre(record: Record, nodes: Nodes) -> FloatArray:
    """The θ that no test rejects."""
    return record.theta if record.intervals == "hull" else nodes.top.theta


def _profiles(record: Record) -> Iterator[tuple[int, Profile, float]]:
    """The place in `params` of each that has its interval from one, and its centre."""
    if nodes := _profiled_nodes(record):
        for slot, place in zip(*record.profiled):
            yield place, nodes.profile(slot), _centre(record, nodes)[slot]


def _noise_profile(record: Record) -> tuple[Profile, float] | None:
    """That of the ratio of the two variances, if both are free, and its centre."""
    is_free = record.spec.noise and not {"sigma2", NOISE} & set(record.fixed)
    if is_free and (nodes := _profiled_nodes(record)):
        return nodes.profile(record.theta.size - 1), _centre(record, nodes)[-1]
    return None


def scores(record: Record) -> FloatArray:
    """The normal score of each parameter's p-value."""
    found = wald_ratios(record)
    with single_blas():
        for j, mixture in _mixtures(record).items():
            if pvalue := mixture.pvalue:
                found[j] = np.copysign(special.ndtri(pvalue / 2), mixture.tail(0.0, 1) - 0.5)
        for place, profile, centre in _profiles(record):
            found[place] = profile.curve.score(0.0, centre) + 0.0
        if of_noise := _noise_profile(record):
            found[-2:] = variance_scores(*of_noise)
    found[: record.beta.size][record.as_fitted.unidentified] = 0.0
    for slot, limits in zip(record.spec.cycle_slots, record.covariance().cycles):
        distance = np.pi / 2 - record.theta[slot]  # to the frequency at which u is 0
        if reach := abs(limits[int(distance > 0)] - record.theta[slot]):
            found[record.beta.size + slot] = Z * distance / reach
    return found


def pvalues(scores: FloatArray) -> FloatArray:
    return 2 * special.ndtr(-np.abs(scores))


def _frequency_limits(record: Record, z: float) -> FloatArray:
    frequency = record.theta[list(record.spec.cycle_slots), None]
    return np.clip(frequency + (record.covariance().cycles[:, :2] - frequency) * z / Z, 0, np.pi)


def intervals(record: Record, alpha: float) -> FloatArray:
    z = float(-special.ndtri(alpha / 2))
    limits = record.params[:, None] + np.outer(standard_errors(record), [-z, z])
    with single_blas():
        for j, mixture in _mixtures(record).items():
            limits[j] = mixture.interval(alpha)
        for place, profile, centre in _profiles(record):
            limits[place] = profile.curve.interval(z, centre)
        if of_noise := _noise_profile(record):
            limits[-2:] = variance_limits(record, *of_noise, z)
    limits[: record.beta.size][record.as_fitted.unidentified] = -np.inf, np.inf
    rows = record.beta.size + np.array(record.spec.cycle_slots, int)
    limits[rows] = np.cos(_frequency_limits(record, z))[:, ::-1]
    return limits


def cycles_of(record: Record) -> pd.DataFrame:
    slots = np.array(record.spec.cycle_slots)
    frequency = np.column_stack((record.theta[slots], _frequency_limits(record, Z)))
    estimates, limits = record.theta[slots + 1, None], intervals(record, 0.05)
    limits = limits[record.beta.size + slots + 1]
    memory = np.minimum(np.hstack((estimates, np.where(np.isnan(limits), estimates, limits))), 0.5)
    with np.errstate(divide="ignore"):
        period = 2 * np.pi / frequency[:, [0, 2, 1]]
    names = [a + b for a in ("frequency", "period", "memory") for b in ("", "_lower", "_upper")]
    index = pd.RangeIndex(1, slots.size + 1, name="cycle")
    frame = pd.DataFrame(np.hstack((frequency, period, memory)), index, names)
    return frame.assign(supported=record.covariance().cycles[:, 2] > 0)


def optima(record: Record) -> pd.DataFrame:
    nodes, places = nodes_of(record), record.theta_in_params[1]
    with single_blas():
        modes = nodes.modes
    rows = [replace(record, theta=mode.theta).params[places] for mode in modes]
    frame = pd.DataFrame(rows, columns=np.array(record.param_names)[places]).rename_axis("optimum")
    llf = log_likelihood(record, np.array([mode.value for mode in modes]))
    return frame.assign(llf=llf, weight=nodes.mode_weights)


def _slot(record: Record, name: Any) -> int:
    known = {record.spec.names[slot]: slot for slot in record.profiled[0]}
    if name in list(known):
        return known[name]
    cure = f"Use one of {list(known)}." if known else "This fit has none that does."
    if name in list(record.fixed):
        raise ValueError(f"{name!r} was fixed in the fit, so it has no profile. {cure}")
    if name in record.param_names:
        raise ValueError(
            f"{name!r} has no profile here: only memory, AR and MA parameters do. For the "
            f"others, see conf_int() and t_test(). {cure}"
        )
    raise ValueError(f"Unknown parameter {name!r}. {cure}")


def profile(record: Record, name: str) -> pd.Series:
    slot, nodes = _slot(record, name), nodes_of(record)
    with single_blas():
        places, values = whole_curve(nodes.likelihood, nodes.with_curvature(), slot)
    return pd.Series(log_likelihood(record, values), pd.Index(places, name=name), name="llf")


def rejection_level(record: Record, name: str, alpha: float) -> float:
    """The log-likelihood below which a value is rejected."""
    nodes = nodes_of(record)
    drop = nodes.ratios[_slot(record, name)] * stats.chi2.isf(alpha, 1) / 2
    return float(log_likelihood(record, np.array(nodes.top.value + drop)))


def _held(record: Record, values: Any) -> dict[int, float]:
    if not isinstance(values, Mapping | pd.Series):
        raise TypeError(f'Give the values by name, as {{"d": 1}}, not {values!r}.')
    held = {_slot(record, name): real_number(value, name) for name, value in values.items()}
    if not held:
        raise ValueError('There is nothing to test. Give some values, as {"d": 1}.')
    spec, likelihood = record.spec.fixing(held), nodes_of(record).likelihood
    for slot, value in held.items():
        held[slot] = float(np.clip(value, *range_of(likelihood, slot)))
        parts = [part for part in spec.polynomials if slot in part.slots]
        roots = [smallest_root(p.at(spec.blank())) for p in parts if {*p.slots} <= {*spec.fixed}]
        if abs(held[slot] - value) > _EDGE or min(roots, default=1) < 1 - _EDGE:
            raise ValueError(
                f"{spec.names[slot]} = {value:g} is outside the model's range. Memory runs from "
                "-0.5 to 1.5 above any differencing, a cycle's from 0 to 0.5, and AR and MA roots "
                "lie off the unit circle. For a unit root, test the memory."
            )
    return held


def lr_test(record: Record, values: Any) -> LikelihoodRatioResult:
    held, nodes, spec = _held(record, values), nodes_of(record), record.spec
    with single_blas():
        centre = _centre(record, nodes)
        if len(held) == 1:
            ((slot, place),) = held.items()
            stat = nodes.profile(slot).curve.score(place, centre[slot]) ** 2
        else:
            stat = nodes.statistic(held) if any(centre[i] != v for i, v in held.items()) else 0.0
    if np.isinf(stat):
        raise ValueError("No stationary and invertible model has these values. Test smaller ones.")
    drop = stat * nodes.ratios[list(held)].mean() / 2
    llf = log_likelihood(record, nodes.top.value + np.array([0, drop]))
    facts = [("Dep. Variable", record.setup.data.label), ("Model", record.setup.title)]
    facts += [("Log Likelihood", f"{llf[0]:.3f}"), ("Under the null", f"{llf[1]:.3f}")]
    hypothesis = " and ".join(f"{name} = {value:g}" for name, value in values.items())
    searched = (
        "A cycle's frequency was searched for, which this p-value does not allow for, so it is "
        'too small. Use cycles["supported"].',
    ) * any(held.get(slot + 1) == 0 for slot in spec.free_frequencies)
    pvalue = float(stats.chi2.sf(stat, len(held)))
    return LikelihoodRatioResult(float(stat), len(held), pvalue, hypothesis, facts, searched)


def _theta_draws(record: Record) -> list[FloatArray]:
    """By the nodes' weights, or else from the estimate's own normal distribution."""
    spec, size, (slots, places) = record.spec, record.theta.size, record.profiled
    if not spec.free.size:
        return [record.theta]
    nodes, numbers = _profiled_nodes(record), even_scores(2 * size + 1)
    if nodes and (main := nodes.main_profile) and len(main.knots) > 1:
        draws = draws_along(main, numbers)
    else:
        values, vectors = np.linalg.eigh(record.covariance().matrix[np.ix_(places, places)])
        draws = np.tile(record.theta, (len(numbers), 1))
        draws[:, slots] += numbers[:, : len(slots)] @ (vectors * np.sqrt(np.abs(values))).T[::-1]
    # A frequency's error is apart from the others'.
    cycles = list(spec.cycle_slots)
    reach = np.abs(_frequency_limits(record, 1.0) - record.theta[cycles, None]).max(1, initial=0)
    draws[:, cycles] += numbers[:, size + 1 :][:, : len(cycles)] * reach
    return in_range(Coordinates(spec, record.disturbances.size), draws)


def with_limits(record: Record, function: Callable[[FloatArray], Any], alpha: float) -> FloatArray:
    """A function of θ at the estimate, and its quantiles, which are stretched to hold that."""
    with single_blas():
        estimate, values = function(record.theta), [function(each) for each in _theta_draws(record)]
    low, high = np.quantile(values, [alpha / 2, 1 - alpha / 2], axis=0, method="nearest")
    return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)]).T
