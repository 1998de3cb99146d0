"""The covariance of the FCVAR's estimates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import signal

from lmrobust._types import BoolArray, FloatArray
from lmrobust.inference.information import Z
from lmrobust.multivariate.equation import Equation, Structure
from lmrobust.multivariate.estimation import Fit
from lmrobust.multivariate.gaps import Completion, completed
from lmrobust.multivariate.maximum import profiles
from lmrobust.multivariate.scores import Scores, Terms

_STEP = 1e-6
_FLATTEST = 1e-12  # an eigenvalue of the information, scaled to a unit diagonal, beyond rounding
_DOUBTFUL = 2.8  # the root of a likelihood ratio which, with a lag too many, the truth can reach
_TOO_NARROW = 1.3  # a profile interval so much wider shows that the papers' formula fails


class Uncertainty(NamedTuple):
    """The inverse `information`, and the `standard_errors`, which may be wider than it says."""

    inverse_information: FloatArray
    standard_errors: FloatArray
    notes: tuple[str, ...]


def _scores(equation: Equation, data: Completion) -> Scores:
    return Scores(equation, Terms(equation.d, equation.b, equation.lags, equation.level, data))


def _information(fit: Fit, y: FloatArray, free: FloatArray) -> FloatArray:
    """By differences of the gradient. Last come the entries of E, where sigma is C (I + E) C'."""
    best, (p, n) = fit.equation, y.shape
    root, lower = np.linalg.cholesky(best.sigma), np.tril_indices(p)

    def gradient(step: FloatArray) -> FloatArray:
        change = np.zeros((p, p))
        change[lower] = step[len(free) :]
        relative = np.eye(p) + change + change.T
        moved = best.with_params(best.params + step[: len(free)] @ free)
        moved = replace(moved, sigma=root @ relative @ root.T)
        scores = _scores(moved, completed(moved, y) if len(fit.data.deviations) else fit.data)
        weighted = root.T @ scores.weighted.reshape(p, -1)
        in_sigma = weighted @ weighted.T - n * np.linalg.inv(relative)
        return np.append(free @ scores.total(), in_sigma[lower])

    steps = _STEP * np.eye(len(free) + lower[0].size)
    information = (gradient(0 * steps[0]) - np.array([gradient(step) for step in steps])) / _STEP
    return (information + information.T) / 2


def _inverse(information: FloatArray, free: FloatArray) -> tuple[FloatArray, bool]:
    """For the equation's parameters, and whether the information is that of a maximum."""
    sizes = np.sqrt(np.abs(information.diagonal()).clip(_FLATTEST))
    values, vectors = np.linalg.eigh(information / np.outer(sizes, sizes))
    axes = (vectors / np.sqrt(np.abs(values).clip(_FLATTEST)) / sizes[:, None])[: len(free)]
    return free.T @ axes @ axes.T @ free, bool(values[0] > _FLATTEST)


def _with_beta_known(information: FloatArray, free: FloatArray, beta: BoolArray) -> FloatArray:
    """The variances of the other parameters. β converges faster than they do, if b is over ½."""
    own = np.flatnonzero(free @ beta)
    rest = np.delete(np.delete(information, own, 0), own, 1)
    return _inverse(rest, np.delete(free, own, 0))[0].diagonal()


def _not_rejected(profile: FloatArray, limit: float) -> tuple[float, float]:
    """The lowest and highest order at which the likelihood ratio's root is within a `limit`."""
    orders, roots = profile[0], np.sqrt(2 * profile[1])
    first, last = np.flatnonzero(roots <= limit)[[0, -1]]
    pairs = [first, max(first - 1, 0)], [last, min(last + 1, orders.size - 1)]
    low, high = (float(np.interp(limit, roots[pair], orders[pair])) for pair in pairs)
    return low, high


def _is_ambiguous(profile: FloatArray, limit: float) -> bool:
    """Whether it is flat over a factor of 2, or has a second mode within the `limit`."""
    (low, high), roots = _not_rejected(profile, _DOUBTFUL), np.sqrt(2 * profile[1])
    modes = signal.find_peaks(np.pad(-roots, 1, constant_values=-np.inf), -limit)[0]
    return high > 2 * low or modes.size > 1


def _widened(
    errors: FloatArray,
    inverse: FloatArray,
    fit: Fit,
    structure: Structure,
    limit: float,
    slack: float,
) -> tuple[FloatArray, list[str]]:
    """So that the 95% interval of each order holds its profile's, and the others move with it.

    A model with a lag too many is also one with half the memory and other lags. Where the profile
    is ambiguous, the p² lags fit some noise at each end, so the critical value grows p-fold.
    """
    best, slots, notes = fit.equation, structure.free_orders.argmax(1), []
    curves = profiles(fit.data, structure, best)
    wider = limit * np.sqrt(best.level.size)
    if structure.lags and any(_is_ambiguous(curve, wider) for curve in curves):
        ranges = [_not_rejected(curve, wider) for curve in curves]
        spans = (f"{'db'[j]} may be from {x:.2f} to {y:.2f}" for j, (x, y) in zip(slots, ranges))
        notes.append(
            f"The data hardly tell the memory from the lags: {', and '.join(spans)}. So the "
            "standard errors are widened. A lag too many often causes this: try a smaller "
            "k_ar_diff."
        )
    else:
        ranges = [_not_rejected(curve, limit) for curve in curves]
    for slot, (low, high) in zip(slots, ranges):
        wanted = max(best.params[slot] - low, high - best.params[slot]) / Z
        if wanted > slack * errors[slot]:
            slopes = inverse[slot] / inverse[slot, slot]
            errors = np.sqrt(errors**2 + (wanted**2 - errors[slot] ** 2) * slopes**2)
    return errors, notes


def uncertainty(fit: Fit, y: FloatArray, structure: Structure, sandwich: bool) -> Uncertainty:
    params, (p, rank), notes = fit.equation.params, fit.equation.beta.shape, []
    free = structure.free_params(params.size)
    information = _information(fit, y, free)
    inverse, is_peak = _inverse(information, free)
    errors = classic = np.sqrt(inverse.diagonal())
    if not is_peak:
        notes.append(
            "The likelihood has no clear peak, so the standard errors are only rough. Try fewer "
            "lags, a lower rank, or same_order=True."
        )
    if sandwich:
        # The level rests on the first few rows, where a sandwich sees too little.
        influences = inverse @ _scores(fit.equation, fit.data).by_time()
        errors = np.maximum(classic, np.linalg.norm(influences, axis=1))
    elif fit.equation.b > 0.5:
        beta = np.isin(np.arange(params.size), 2 + p + np.arange((p - rank) * rank))
        errors = np.where(beta, classic, np.sqrt(_with_beta_known(information, free, beta)))
    # The profile is that of completed data, with innovations of constant variance.
    ratio = max(errors[0] / classic[0], 1.0) if classic[0] else 1.0
    limit = Z * ratio / np.sqrt(1 - np.isnan(y).mean())
    errors, warnings = _widened(
        errors, inverse, fit, structure, limit, 1.0 if sandwich else _TOO_NARROW
    )
    return Uncertainty(inverse, errors, (*notes, *warnings))
