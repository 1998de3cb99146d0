"""A level shift that the search proposes must stand against all that could imitate it.

The criterion judges it under the user's order alone, which may be too simple for that.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from lmrobust.estimators.robust.step import weighting_of
from lmrobust.inference.breaks import shift_evidence
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.shapes import LS
from lmrobust.outliers.shifts import shift_statistics, with_shifts

_CONVINCING = np.log(100)  # the evidence of a shift whose p-value is 1%


def _over_all_dates(candidate: Candidate, time: int) -> float:
    """The log of a shift's mean likelihood over the dates, less that at the best date."""
    others = {t: kind for t, kind in candidate.whitened.shifts.items() if t != time}
    gains = shift_statistics(with_shifts(candidate, others), LS)[1] ** 2 / 2
    return float(special.logsumexp(gains - gains.max()) - np.log(candidate.n))


def _unconfirmed(candidate: Candidate) -> list[int]:
    """The times of all but the strongest few, since false shifts can vouch for each other."""
    whitened, ordinary = candidate.whitened, candidate.ordinary
    times, first = sorted(whitened.shifts), len(whitened.regressors)
    places = np.argsort(-np.abs(candidate.shift_ratios)).tolist()
    places = [j for j in places if whitened.shifts[times[j]] == LS]
    rows, weighting = first + np.array(places), weighting_of(candidate)
    design = (whitened.white_design / weighting.scale)[:, ordinary]
    # Scores stand in for the residuals, so that a heavy tail does not drown the shifts.
    z, distribution = (candidate.residuals / weighting.scale)[ordinary], weighting.distribution
    z = distribution.scores(z) / distribution.curvature(z).mean()
    # The same tail makes a shift's first jump less of a surprise: it may be one large innovation.
    design[rows] *= distribution.tail_factors(candidate.beta[rows, None] * design[rows])
    z += candidate.beta[rows] @ design[rows]
    others = np.setdiff1d(np.flatnonzero(np.ptp(whitened.design, axis=1)), rows)
    evidence = shift_evidence(whitened.process, z, design[others], design[rows])
    evidence[1:] += np.cumsum([_over_all_dates(candidate, times[j]) - _CONVINCING for j in places])
    return [times[j] for j in places[evidence.argmax() :]]


def with_confirmed_shifts(candidate: Candidate) -> Candidate:
    """Itself if all are confirmed. Otherwise the others go, and its search may add no more."""
    shifts, series = candidate.whitened.shifts, candidate.series
    # A stated critical value decides alone.
    if series.rule.critical is not None or LS not in shifts.values():
        return candidate
    if not (unconfirmed := _unconfirmed(candidate)):
        return candidate
    rule = replace(series.rule, kinds=tuple(kind for kind in series.rule.kinds if kind != LS))
    whitened = replace(candidate.whitened, series=replace(series, rule=rule))
    kept = {time: kind for time, kind in shifts.items() if time not in unconfirmed}
    return with_shifts(replace(candidate, whitened=whitened), kept)
