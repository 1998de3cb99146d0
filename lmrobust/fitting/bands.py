"""The Fourier frequencies that a regression estimator uses."""

from typing import Any

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import count_or_exponent
from lmrobust.fitting.specification import Specification
from lmrobust.fitting.spectral_criteria import all_harmonics

EVERYTHING = "t"


def band_width(spec: Specification, n: int, band: Any, bandwidth: Any, default: float) -> int:
    """Ordinates on each side of a pole. Seasonal bands stop short of each other."""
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
