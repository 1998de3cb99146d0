"""The search for the maximum of the exact likelihood, on either side of memory ½."""

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.exact import Likelihood
from lmrobust.likelihood.local_minima import CLOSE
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import information_grid
from lmrobust.likelihood.starts import start_points, whittle_criterion
from lmrobust.process.core import InadmissibleError

ROUGH = 1e-2  # a tolerance that is enough to choose between optima


def _doubtful_differences(spec: Specification, theta: FloatArray, n: int) -> Differences:
    """The differencing for two standard errors more memory than θ has."""
    free = spec.free_lag_memories
    if not free:
        return spec.differences(theta)
    grid = information_grid(spec, n)
    information = grid.information(grid.log_spectrum(theta)[1][spec.free])
    cov = np.linalg.inv(information + np.eye(spec.free.size))[: len(free), : len(free)]
    zero, seasonal = np.minimum(0.01 + 2 * np.sqrt([cov.sum(), cov[-1, -1]]), 0.4)
    return spec.differences(theta, (zero, seasonal))


def climb(
    sample: Sample,
    spec: Specification,
    theta: FloatArray,
    maxiter: int,
    tolerance: float = 1e-8,
    criterion: Callable[..., Any] = Likelihood,
) -> Optimum:
    """The maximum nearest to θ. Near ½, the likelihood of the differences decides the side."""
    basis = _doubtful_differences(spec, theta, sample.n)
    while True:
        likelihood = criterion(sample, spec, basis)
        deciding = basis != spec.differences(theta)
        optimum = likelihood.minimise(theta, maxiter, ROUGH if deciding else tolerance)
        theta, wider = optimum.theta, _doubtful_differences(spec, optimum.theta, sample.n)
        if basis.at_least(wider) == basis:
            break
        basis = basis.at_least(wider)
    side = spec.differences(theta)
    if side == basis and not deciding:
        return optimum
    if side != basis:
        # The likelihood of the levels falls without limit at ½, so start clear of it.
        likelihood = criterion(sample, spec, side)
        x, count = likelihood.box.locate(theta), len(spec.free_lag_memories)
        x[:count] = np.minimum(x[:count], likelihood.box.high[:count] - 0.3 / np.sqrt(sample.n))
        theta = likelihood.box.theta(x)
    return likelihood.minimise(theta, maxiter, tolerance)


def common_values(
    sample: Sample,
    spec: Specification,
    thetas: list[FloatArray],
    criterion: Callable[..., Any] = Likelihood,
) -> FloatArray:
    """Minus the log-likelihood at each θ, after enough differencing for all of them."""
    basis = reduce(Differences.at_least, (spec.differences(theta) for theta in thetas))
    likelihood, values = criterion(sample, spec, basis), np.full(len(thetas), np.inf)
    for i, theta in enumerate(thetas):
        with suppress(InadmissibleError):
            values[i] = likelihood.at(theta).value
    return values


def best_of(
    sample: Sample,
    spec: Specification,
    starts: list[FloatArray],
    maxiter: int,
    tolerance: float = 1e-8,
) -> Optimum:
    """The highest of the maxima nearest to the `starts` that come close to the best."""
    if len(starts) > 1:
        values = common_values(sample, spec, starts)
        starts = [starts[i] for i in np.argsort(values)[:4] if values[i] <= values.min() + CLOSE]
    first, optima = tolerance if len(starts) == 1 else ROUGH, []
    for start in starts:
        with suppress(InadmissibleError):
            optima.append(climb(sample, spec, start, maxiter, first))
    if not optima:
        return climb(sample, spec, spec.blank(), maxiter, tolerance)
    thetas, values = [o.theta for o in optima], np.array([o.value for o in optima])
    if len({spec.differences(theta) for theta in thetas}) > 1:
        values = common_values(sample, spec, thetas)
    best = optima[int(values.argmin())]
    return best if first == tolerance else climb(sample, spec, best.theta, maxiter, tolerance)


def _with_unknown_cycles(sample: Sample, spec: Specification, maxiter: int) -> Optimum:
    """Follow Whittle's search stage by stage, so that a cycle can only raise the likelihood."""
    criterion = whittle_criterion([sample.filled], sample.regressors, spec, spec.least_differences)
    theta, best = spec.blank(), None
    for stage, slots in cycle_search.stages(spec):
        starts = [mode.theta for mode in cycle_search.search_stage(criterion, stage, slots, theta)]
        theta = starts[0]
        if best is not None:
            starts += [
                best.theta,
                *cycle_search.placements(criterion, stage, best.theta, slots[-1], 1),
            ]
        best = best_of(sample, stage, starts, maxiter, ROUGH)
    assert best is not None
    for _ in range(4):
        slots = spec.free_frequencies
        starts = [
            s
            for slot in slots
            for s in cycle_search.placements(criterion, spec, best.theta, slot, 5)
        ]
        other = best_of(sample, spec, starts, maxiter, ROUGH) if starts else best
        if other.value > best.value - ROUGH:
            break
        best = other
    return climb(sample, spec, best.theta, maxiter)


def maximise(
    sample: Sample, spec: Specification, start: FloatArray | None, maxiter: int
) -> Optimum:
    """The global maximum, or the one nearest to the user's `start`."""
    if start is not None or not spec.free.size:
        return climb(sample, spec, spec.blank() if start is None else start, maxiter)
    if spec.free_frequencies:
        return _with_unknown_cycles(sample, spec, maxiter)
    return best_of(sample, spec, start_points(sample, spec), maxiter)
