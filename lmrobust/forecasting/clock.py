"""Whether a daily or weekly pattern keeps to the local clock, or to elapsed time."""

import numpy as np

from lmrobust.data.dataset import Dataset
from lmrobust.data.trend import Harmonics

_EVIDENCE = 3.0  # the log of the likelihood ratio that settles it: odds of 20 to 1
_KEPT = 0.98  # the share of the changes that are not pulled in, so that outliers have no say


def follows_local_clock(data: Dataset, harmonics: Harmonics) -> bool | None:
    """None until the series has shown it, over a change of the clocks.

    Each clock's harmonics are fitted to the changes, which have little memory left.
    """
    if not (harmonics and data.timeline.clock_shifts(-data.phase, data.y.size).any()):
        return None
    changes = np.diff(data.y)
    seen = ~np.isnan(changes)
    if not seen.any():
        return None
    limit = np.quantile(np.abs(changes[seen]), _KEPT)
    changes, squares = changes[seen].clip(-limit, limit), []
    for local_clock in (False, True):
        columns = np.diff(data.design("t", harmonics, None, local_clock))[:, seen].T
        residuals = changes - columns @ np.linalg.lstsq(columns, changes, rcond=None)[0]
        squares.append(residuals @ residuals + np.finfo(float).tiny)
    evidence = changes.size / 2 * (np.log(squares[0]) - np.log(squares[1]))
    return bool(evidence > 0) if abs(evidence) > _EVIDENCE else None
