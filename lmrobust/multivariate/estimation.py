"""The FCVAR's maximum likelihood estimate, with gaps (Dempster, Laird and Rubin 1977)."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.multivariate.equation import Equation
from lmrobust.multivariate.gaps import Completion, completed, require_few_gaps, roughly_completed
from lmrobust.multivariate.maximum import Maximum, is_degenerate, maxima, nearest_maximum
from lmrobust.multivariate.structure import Structure

_MOST_STEPS = 200
_SETTLED = 1e-4  # of log-likelihood, in one step of EM
_NO_NOISE = 1e-10  # of the largest innovation variance


class Fit(NamedTuple):
    equation: Equation
    data: Completion
    converged: bool


@contextmanager
def linear_algebra() -> Iterator[None]:
    """On one thread, which is quicker for small matrices, and with a plain error."""
    try:
        with single_blas():
            yield
    except np.linalg.LinAlgError:
        raise ValueError(
            "The series are collinear once their lags are allowed for: some combination of them "
            "has next to no noise. Leave out a column that the others or its own past determine, "
            "and replace any huge code for a missing value by NaN."
        ) from None


def settled(y: FloatArray, structure: Structure, top: Maximum, tolerance: float = _SETTLED) -> Fit:
    """Fill the gaps and climb again, in turn, until the likelihood stops rising."""
    data = completed(top.equation, y)
    if not len(data.deviations):
        return Fit(top.equation, data, top.converged)
    for _ in range(_MOST_STEPS):
        top, before = nearest_maximum(data, structure, top.equation), data.llf
        data = completed(top.equation, y)
        if data.llf - before < tolerance:
            return Fit(top.equation, data, top.converged)
    return Fit(top.equation, data, False)


def _require_noise(equation: Equation) -> None:
    spread = np.sqrt(equation.sigma.diagonal().clip(1.0))
    if np.linalg.eigvalsh(equation.sigma / np.outer(spread, spread))[0] < _NO_NOISE:
        raise np.linalg.LinAlgError


def stepped(y: FloatArray, structure: Structure, start: Equation) -> Fit:
    """One step of EM from the `start`, for data whose gaps have changed a little."""
    require_few_gaps(y)
    top = nearest_maximum(completed(start, y), structure, start)
    return Fit(top.equation, completed(top.equation, y), False)


def estimated(y: FloatArray, structure: Structure, starts: Sequence[Equation] = ()) -> Fit:
    """The best local maximum that is not explosive, if the search finds any.

    It also tries those `starts` that have the same deterministic terms. Their rank may be another.
    """
    require_few_gaps(y)
    starts = [each for each in starts if each.structure.deterministic == structure.deterministic]
    data = roughly_completed(y)
    if np.isnan(y).any():
        data = completed(starts[0] if starts else maxima(data, structure)[0].equation, y)
    tops = maxima(data, structure) + [nearest_maximum(data, structure, each) for each in starts]
    distinct: list[Maximum] = []
    for top in sorted(tops, key=lambda each: -each.value):
        _require_noise(top.equation)
        if not any(np.allclose(top.equation.params, e.params, 0, 0.01) for e, *_ in distinct):
            distinct.append(top)
    fits = (settled(y, structure, top) for top in distinct)
    return min(
        fits, key=lambda x: (is_degenerate(x.equation), x.equation.is_explosive, -x.data.llf)
    )
