"""The covariance of the FCVAR's estimates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.multivariate.equation import Equation
from lmrobust.multivariate.estimation import Fit
from lmrobust.multivariate.gaps import Completion, completed
from lmrobust.multivariate.scores import Scores, Terms

_STEP = 1e-6
_FLATTEST = 1e-12  # an eigenvalue of the information, scaled to a unit diagonal, beyond rounding


class Information(NamedTuple):
    """Its `inverse`, the standard `errors`, and the `ratios` of variances from a sandwich."""

    inverse: FloatArray
    errors: FloatArray
    ratios: FloatArray
    is_peak: bool


def _scores(equation: Equation, data: Completion) -> Scores:
    return Scores(equation, Terms(equation.d, equation.b, equation.structure, equation.mean, data))


def _observed(fit: Fit, y: FloatArray, free: FloatArray) -> FloatArray:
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
    own = np.flatnonzero(np.abs(free) @ beta)
    rest = np.delete(np.delete(information, own, 0), own, 1)
    return _inverse(rest, np.delete(free, own, 0))[0].diagonal()


def information_of(fit: Fit, y: FloatArray, sandwich: bool) -> Information:
    equation, (p, rank) = fit.equation, fit.equation.beta.shape
    free = equation.structure.free_params(p)
    information = _observed(fit, y, free)
    inverse, is_peak = _inverse(information, free)
    errors = classic = np.sqrt(inverse.diagonal())
    if sandwich:
        # The level rests on the first few rows, where a sandwich sees too little.
        influences = inverse @ _scores(equation, fit.data).by_time()
        errors = np.maximum(classic, np.linalg.norm(influences, axis=1))
    elif equation.b > 0.5:
        places = 2 + equation.mean.size + np.arange((p - rank) * rank)
        beta = np.isin(np.arange(classic.size), places)
        errors = np.where(beta, classic, np.sqrt(_with_beta_known(information, free, beta)))
    ratios = np.maximum(errors / classic.clip(1e-300), 1.0) ** 2
    return Information(inverse, errors, ratios, is_peak)
