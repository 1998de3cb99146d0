"""Local Whittle (Robinson 1995) and exact local Whittle (Shimotsu and Phillips 2005)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft, optimize

from lmrobust._types import FloatArray
from lmrobust.estimators.gap_filling import completions
from lmrobust.estimators.memory_slopes import whittle_slope
from lmrobust.estimators.two_step import (
    FirstStep,
    chosen_width,
    on_enough_differences,
    second_step,
)
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Grid
from lmrobust.likelihood.starts import detrended
from lmrobust.process.filters import convolve, fractional_weights


def _power(rows: FloatArray, width: int) -> FloatArray:
    return (np.abs(fft.rfft(rows)[:, 1 : width + 1]) ** 2).mean(0)


def _local(rows: FloatArray, gains: FloatArray, low: float, high: float) -> float:
    return float(whittle_slope(_power(rows, gains.size)[None] + 1e-300, gains, low, high)[0])


def _exact(rows: FloatArray, gains: FloatArray, low: float, high: float) -> float:
    """With Shimotsu's (2010) level: the mean below d = ½, and the first value above ¾."""

    def criterion(d: float) -> float:
        share = (1 - np.cos(4 * np.pi * np.clip(d - 0.5, 0, 0.25))) / 2
        differences = convolve(fractional_weights(d, rows.shape[1]), rows - share * rows[:, :1])
        return float(np.log(_power(differences, gains.size).mean()) + d * gains.mean())

    start = _local(rows, gains, low, high)
    if start > 0.75:
        start = 1 + _local(np.diff(rows), gains[: (rows.shape[1] - 1) // 2], low - 1, high - 1)
    bounds = max(start - 0.4, low), min(start + 0.4, high)
    return float(optimize.minimize_scalar(criterion, bounds=bounds, options={"xatol": 1e-6}).x)


def _estimate(
    solve: Callable[..., float],
    may_difference: bool,
    sample: Sample,
    spec: Specification,
    options: Options,
) -> Estimate:
    series, box = completions(sample, spec, options), Coordinates(spec, sample.n)
    slots, default = spec.free_memories, options.spectrum.bandwidth
    width, factor = chosen_width(series, sample, spec, options, default, 1.0, not may_difference)

    def step(basis: Differences) -> FirstStep:
        rows = np.array([detrended(y, sample.regressors, spec, basis, False) for y in series])
        n, theta = rows.shape[1], spec.blank()
        grid = Grid.of(spec, n, np.arange(1, min(width, (n - 1) // 2) + 1))
        gains = -2 * np.log(grid.freqs)
        if slots:
            limits = box.low[0] - basis.zero, box.high[0] - basis.zero
            theta[0] = basis.zero + solve(rows, gains, *limits)
        design = np.vstack((gains, np.ones(gains.size)))[1 - len(slots) :]
        # The few lowest ordinates carry much of the weight, which the asymptotic variance misses.
        shares = (gains - gains.mean()) ** 2 / gains.var() / gains.size
        variance = float(shares @ (1 / (1 - np.minimum(shares + 1 / gains.size, 0.9))))
        return FirstStep(theta, slots, basis, grid, design, variance, float(gains.var() / 4))

    if may_difference:
        first = on_enough_differences(step, spec, options.spectrum)
    else:
        first = step(spec.differences(spec.blank()))
    first = replace(first, bandwidth_factor=factor)
    return replace(second_step(sample, spec, options, first), settings={"bandwidth": width})


def local_whittle(sample: Sample, spec: Specification, options: Options) -> Estimate:
    return _estimate(_local, True, sample, spec, options)


def exact_local_whittle(sample: Sample, spec: Specification, options: Options) -> Estimate:
    return _estimate(_exact, False, sample, spec, options)
