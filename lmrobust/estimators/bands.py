"""The Fourier frequencies that a regression estimator uses."""

from typing import Any

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import count_or_exponent
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.spectral_criteria import all_harmonics

EVERYTHING, AUTO = "t", "auto"
_FEWEST_AUTOMATIC = 5


def band_width(spec: Specification, n: int, band: Any, bandwidth: Any, default: float) -> int:
    """Ordinates on each side of a pole. Seasonal bands stop short of each other."""
    if isinstance(bandwidth, str):
        raise (ValueError if bandwidth.lower() == AUTO else TypeError)(
            f'bandwidth cannot be {bandwidth!r} here. Give a count, an exponent of n, or "auto" '
            "on ARFIMA."
        )
    if spec.lag_poles.size <= 1:
        least = 2 + spec.lag_poles.size
        return count_or_exponent(
            default if bandwidth is None else bandwidth, "bandwidth", n, least, (n - 1) // 2
        )
    widest = n // (2 * spec.season) - 1
    least = 1 if band is None else len(spec.free_memories) + 2
    if band is not None and widest < least:
        raise ValueError(
            f"The series has too few seasons for one seasonal band, which would hold {widest} "
            'ordinates. Use all frequencies, with the suffix "_t".'
        )
    if bandwidth is None:
        return widest if band is not None else max(min(int(n**default), widest), 1)
    return count_or_exponent(bandwidth, "bandwidth", n, least, max(n // spec.season - 1, 1))


def is_automatic(bandwidth: Any, spec: Specification) -> bool:
    return isinstance(bandwidth, str) and bandwidth.lower() == AUTO and spec.lag_poles.size == 1


def pilot_harmonics(n: int) -> IntArray:
    return np.arange(1, min(max(round(0.3 * n ** (6 / 7)), 4), (n - 1) // 2) + 1)


def automatic_width(logs: FloatArray, n: int, variance: float) -> tuple[int, float]:
    """Hurvich and Deo's (1999) bandwidth, from log ordinates or NaN at `pilot_harmonics`.

    `variance` is that of one log ordinate to the estimator. Second comes the factor by which its
    variance must grow, for the bias at that bandwidth and for the error in the curvature K.
    """
    freqs, seen = 2 * np.pi / n * pilot_harmonics(n), ~np.isnan(logs)
    design = np.stack((np.ones(freqs.size), np.log(2 * np.sin(freqs / 2)), freqs**2 / 2))
    row = np.linalg.pinv(design[:, seen].T)[2]
    curvature = float(row @ logs[seen])

    def best(square: float) -> int:
        width = (27 / (128 * np.pi**2 * max(square, 1e-12)) * variance / (np.pi**2 / 6)) ** 0.2
        return min(max(round(width * n**0.8), _FEWEST_AUTOMATIC), (n - 1) // 2)

    width, careful = best(curvature**2), best(curvature**2 + np.pi**2 / 6 * row @ row)
    # At the best bandwidth, the squared bias is a quarter of the variance.
    return width, 1.25 * width / careful


def band_harmonics(
    spec: Specification, theta: FloatArray, n: int, band: Any, width: int
) -> tuple[IntArray, IntArray]:
    """The harmonics of a band, and which of its poles each is nearest to."""
    harmonics = all_harmonics(spec, n, clearance=1e-9)
    if band == EVERYTHING:
        return harmonics, np.zeros(harmonics.size, int)
    if spec.cycles:
        poles = theta[list(spec.cycle_slots)] * n / (2 * np.pi)
    else:
        poles = np.arange(spec.lag_poles.size) * n / spec.season
    if band is not None:
        side = -1 if 2 * band == spec.season else 1
        offsets = side * (harmonics - poles[band])
        chosen = np.sort(harmonics[offsets > 0][::side][:width])
        return chosen, np.zeros(chosen.size, int)
    poles = np.sort(poles)
    nearest = np.searchsorted((poles[1:] + poles[:-1]) / 2, harmonics)
    distance = np.abs(harmonics - poles[nearest])
    inside = (distance <= width + 1e-9) & (distance >= (0.5 if spec.cycles else 1e-9))
    return harmonics[inside], nearest[inside]
