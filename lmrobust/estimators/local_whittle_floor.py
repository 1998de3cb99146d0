"""Local Whittle with a second term in the spectrum: λ^(-2d) + θ h(λ).

Level shifts and trends add h = λ⁻² / n (Hou and Perron 2014). Added noise has h = 1 (Hurvich,
Moulines and Soulier 2005).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, optimize

from lmrobust._types import FloatArray
from lmrobust.estimators.gap_filling import completions
from lmrobust.estimators.memory_slopes import whittle_slope
from lmrobust.estimators.two_step import FirstStep, chosen_width, second_step
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.inference.information import Z
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.spectral_criteria import Grid
from lmrobust.likelihood.starts import detrended

_WIDE_BAND = 0.8  # exponent of n: a second term takes many ordinates to tell from the first
_LOW, _HIGH = -0.49, 0.99  # at d = 1 the first term has the shape of the shifts'
_LOG_THETAS = np.linspace(-14, 14, 29)
_MEMORIES = np.linspace(_LOW, _HIGH, 16)
_POLISHED = 3  # valleys of the scan


@dataclass(frozen=True)
class _Criterion:
    """Whittle's, over d and log θ. `gains` is -2 log λ, and `extra` is log h."""

    power: FloatArray
    gains: FloatArray
    extra: FloatArray

    def slopes(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log spectrum, and its derivatives in rows."""
        logs = np.logaddexp(x[0] * self.gains, x[1] + self.extra)
        share = np.exp(x[1] + self.extra - logs)
        return logs, np.stack(((1 - share) * self.gains, share))

    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]:
        logs, slopes = self.slopes(x)
        ratios = self.power * np.exp(-logs)
        value = logs.size * np.log(ratios.mean()) + logs.sum()
        return float(value), slopes @ (1 - ratios / ratios.mean())

    def _scanned(self, d: float) -> tuple[float, FloatArray]:
        spectra = np.exp(d * self.gains) + np.outer(np.exp(_LOG_THETAS), np.exp(self.extra))
        values = np.log((self.power / spectra).mean(1)) + np.log(spectra).mean(1)
        return float(values.min()), np.array([d, _LOG_THETAS[values.argmin()]])

    def minimum(self, held: float | None = None) -> tuple[float, FloatArray]:
        """It is flat in θ and has several valleys, so scan, polish, and try θ = 0 too."""
        low, high = (_LOW, _HIGH) if held is None else (held, held)
        scans = sorted(
            map(self._scanned, _MEMORIES if held is None else [held]), key=lambda s: s[0]
        )
        plain = np.array([whittle_slope(self.power[None], self.gains, low, high)[0], -np.inf])
        found, bounds = [(self(plain)[0] - 1e-7, plain)], [(low, high), _LOG_THETAS[[0, -1]]]
        for _, start in scans[:_POLISHED]:
            polished = optimize.minimize(self, start, jac=True, bounds=bounds, tol=1e-14)
            found.append((polished.fun, polished.x))
        return min(found, key=lambda each: each[0])

    def profile_ratio(self, value: float, d: float, error: float) -> float:
        """By how much the profile likelihood's interval is longer than the curvature's."""
        ends = [end for end in (d - Z * error, d + Z * error) if _LOW < end < _HIGH]
        rises = [2 * (self.minimum(end)[0] - value) for end in ends]
        return float(np.clip(Z**2 / max(min(rises, default=Z**2), 1e-9), 1, 9))


def _estimate(shifts: bool, sample: Sample, spec: Specification, options: Options) -> Estimate:
    series, basis = completions(sample, spec, options), spec.least_differences
    rows = np.array([detrended(y, sample.regressors, spec, basis, False) for y in series])
    n, theta, slots = rows.shape[1], spec.blank(), spec.free_memories
    width, factor = chosen_width(series, sample, spec, options, _WIDE_BAND, 1.0)
    grid = Grid.of(spec, n, np.arange(1, min(width, (n - 1) // 2) + 1))
    if grid.freqs.size < 5:
        raise ValueError("This method needs at least 5 ordinates. Use a wider bandwidth.")
    gains, m = -2 * np.log(grid.freqs), grid.freqs.size
    power = (np.abs(fft.rfft(rows)[:, 1 : m + 1]) ** 2).mean(0) + 1e-300
    criterion = _Criterion(power, gains, gains - np.log(n) if shifts else 0 * gains)
    value, x = criterion.minimum(None if slots else theta[0] - basis.zero)
    theta[0], (logs, slopes) = basis.zero + x[0], criterion.slopes(x)
    by_theta = np.exp(criterion.extra - logs)
    design = np.vstack((slopes[: len(slots)], np.ones(m), by_theta / by_theta.max()))
    first = FirstStep(theta, slots, basis, grid, design, 1.0, 1.0, bandwidth_factor=factor)
    warnings: tuple[str, ...] = ()
    if slots:
        unit = max(float(first.unit_covariance[0, 0]), 1 / (4 * m))
        classic = 1 / (4 * m) * (1 if shifts else ((1 + 2 * x[0]) / max(2 * x[0], 0.02)) ** 2)
        variance = criterion.profile_ratio(value, x[0], np.sqrt(unit)) * unit
        scale = float(first.unit_covariance[0, 0])
        first = replace(first, variance=min(variance, 1.0) / scale, classic=classic / scale)
        if not _LOW + 0.004 < x[0] < _HIGH - 0.004:
            warnings = (
                f"d is at a bound of this method, {_LOW} to {_HIGH}. Check the differencing"
                + ("." if shifts else ", and test for level shifts with spurious_memory."),
            )
    what = "level shifts" if shifts else "added noise"
    note = f"Theta weighs the term for {what}. Only d allows for it: the forecasts do not."
    settings = {"bandwidth": width, "theta": float(f"{np.exp(x[1]):.5g}")}
    estimate = second_step(sample, spec, options, first)
    return replace(
        estimate, settings=settings, notes=(note,), warnings=estimate.warnings + warnings
    )


def with_shifts(sample: Sample, spec: Specification, options: Options) -> Estimate:
    return _estimate(True, sample, spec, options)


def with_noise(sample: Sample, spec: Specification, options: Options) -> Estimate:
    return _estimate(False, sample, spec, options)
