"""A cheap look at many series at once, which spares nearly all of them the search for outliers."""

import numpy as np
from scipy import special

from lmrobust._types import BoolArray
from lmrobust.inference.average import Average
from lmrobust.inference.breaks import rough_evidence
from lmrobust.inference.cosines import from_cosines

_FALSE_ALARMS = 0.003  # the share of clean series that go through the search for their outliers
_MIDDLE = 2 / 3  # the share of the statistics that set their scale, so a third may be wild
_EFFICIENCY = 0.55  # of that scale, against the standard deviation
_HINT = 3.0  # the rough evidence for a shift that is worth a search: well below what confirms one


def may_have_outliers(average: Average, is_measured: BoolArray) -> BoolArray:
    """Whether the statistic of an additive outlier is large at any time that `is_measured`."""
    residuals, precisions = average.residuals
    sizes = np.abs(from_cosines(residuals * precisions))[:, is_measured]
    n, place = sizes.shape[1], int(_MIDDLE * sizes.shape[1])
    scales = np.partition(sizes, place)[:, place] / special.ndtri((1 + _MIDDLE) / 2)
    return np.asarray(
        sizes.max(1) > -special.stdtrit(_EFFICIENCY * n, _FALSE_ALARMS / 2 / n) * scales
    )


def may_have_shifts(average: Average, has_trend: bool) -> BoolArray:
    return rough_evidence(average, has_trend) > _HINT
