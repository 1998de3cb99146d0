"""A quick likelihood for every candidate order, each climbed from its smaller neighbours."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.likelihood.exact import Likelihood
from lmrobust.likelihood.maximum import climb, common_values
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.starts import start_points, whittle_criterion
from lmrobust.likelihood.weighted import Weighting
from lmrobust.process.core import InadmissibleError

Orders = tuple[int, ...]

# A start is climbed if its criterion trails the best by less than one term's penalty and this much.
_SPARE = 1.0
_ENOUGH, _MOST_STEPS = 0.1, 15  # twice the log-likelihood that a climb may leave, and its steps


class Screened(NamedTuple):
    """If it was not `searched` by the exact likelihood, θ is only the best start."""

    spec: Specification
    theta: FloatArray
    score: float
    searched: bool


def padded(smaller: Screened, spec: Specification) -> FloatArray:
    known = dict(zip(smaller.spec.names, smaller.theta))
    return np.array([known.get(name, 0.0) for name in spec.names])


def _starts(sample: Sample, spec: Specification, neighbours: list[Screened]) -> list[FloatArray]:
    """The best neighbour's θ, and Whittle's optimum from the best two.

    New valleys open with the first AR and MA terms, so those orders get the whole search.
    """
    starts = [padded(neighbours[0], spec)]
    if sum(spec.orders) == 1 or spec.orders == (1, 1, 0, 0):
        return starts + start_points(sample, spec)
    for theta in (padded(neighbour, spec) for neighbour in neighbours[:2]):
        basis = spec.differences(theta)
        criterion = whittle_criterion([sample.filled], sample.regressors, spec, basis).coarse()
        found = criterion.minimise(spec, theta, _ENOUGH, _MOST_STEPS)
        starts.append(spec.with_computable_roots(found.theta))
    return starts


def screen(
    sample: Sample,
    weighting: Weighting | None,
    pilot: FloatArray,
    specs: dict[Orders, Specification],
    penalty: float,
    step: Callable[[], object],
) -> dict[Orders, Screened]:
    """`pilot` is θ for the first of `specs`. One cleaned `sample` and `weighting` serve them all.

    Each parameter has this `penalty`, and `step` is called once for each order.
    """
    criterion = Likelihood if weighting is None else weighting.likelihood

    def climbed(spec: Specification, start: FloatArray) -> FloatArray:
        with suppress(InadmissibleError):
            return climb(sample, spec, start, _MOST_STEPS, _ENOUGH, criterion).theta
        return start

    first = next(iter(specs))
    found = {first: Screened(specs[first], climbed(specs[first], pilot), 0.0, True)}

    def rises(spec: Specification, thetas: list[FloatArray]) -> FloatArray:
        """Twice the log-likelihood that each θ loses against the first."""
        values = common_values(sample, spec, thetas, criterion)
        return 2 * (values - values[0]) if np.isfinite(values[0]) else np.zeros(len(thetas))

    for orders in sorted(specs, key=sum)[1:]:
        below = ((*orders[:i], k - 1, *orders[i + 1 :]) for i, k in enumerate(orders))
        neighbours = sorted((found[o] for o in below if o in found), key=lambda each: each.score)
        spec, lowest = specs[orders], min(each.score for each in found.values())
        starts = _starts(sample, spec, neighbours)
        scores = neighbours[0].score + penalty + rises(spec, starts)
        start, score = starts[int(scores.argmin())], float(scores.min())
        found[orders] = Screened(spec, start, score, False)
        if score < lowest + penalty + _SPARE:
            theta = climbed(spec, start)
            found[orders] = Screened(spec, theta, score + rises(spec, [start, theta])[1], True)
        step()
    return found
