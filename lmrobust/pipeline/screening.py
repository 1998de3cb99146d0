"""A quick likelihood for every candidate order, each climbed from its smaller neighbours."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.fitting.estimate import Estimate
from lmrobust.fitting.likelihood import Likelihood
from lmrobust.fitting.maximum import climb, common_values
from lmrobust.fitting.specification import Specification
from lmrobust.process.core import InadmissibleError

Orders = tuple[int, ...]

# By how much an order's criterion may trail the best, for the orders above it to be tried. Two
# terms can pay together where neither does alone, so it is one term's price and this much more.
_SPARE = 1.0
_ENOUGH, _MOST_STEPS = 0.1, 15  # twice the log-likelihood that a climb may leave, and its steps


class Screened(NamedTuple):
    """If it was not `searched`, θ is that of a smaller order, with zeros for the new terms."""

    spec: Specification
    theta: FloatArray
    score: float
    searched: bool


def padded(smaller: Screened, spec: Specification) -> FloatArray:
    known = dict(zip(smaller.spec.names, smaller.theta))
    return np.array([known.get(name, 0.0) for name in spec.names])


def screen(
    pilot: Estimate, specs: dict[Orders, Specification], price: float, step: Callable[[], object]
) -> dict[Orders, Screened]:
    """`pilot` is the fit of the first of `specs`. Its outliers and weights serve all the others.

    A parameter costs `price`, and `step` is called once for each order.
    """
    sample, weighting = pilot.cleaned, pilot.weighting
    criterion = Likelihood if weighting is None else weighting.likelihood
    first = next(iter(specs))
    found = {first: Screened(specs[first], pilot.theta, 0.0, True)}

    def gain(spec: Specification, start: FloatArray, theta: FloatArray) -> float:
        if weighting is None:
            return float(-np.diff(common_values(sample, spec, [start, theta]))[0])
        basis = spec.differences(start).at_least(spec.differences(theta))
        likelihood = weighting.likelihood(sample, spec, basis)
        return likelihood.at(start).value - likelihood.at(theta).value

    for orders in sorted(specs, key=sum)[1:]:
        below = ((*orders[:i], k - 1, *orders[i + 1 :]) for i, k in enumerate(orders))
        neighbour = min((found[o] for o in below if o in found), key=lambda each: each.score)
        spec, lowest = specs[orders], min(each.score for each in found.values())
        start = padded(neighbour, spec)
        found[orders] = Screened(spec, start, neighbour.score + price, False)
        if neighbour.searched and neighbour.score < lowest + price + _SPARE:
            try:
                theta = climb(sample, spec, start, _MOST_STEPS, _ENOUGH, criterion).theta
                score = neighbour.score + price - 2 * gain(spec, start, theta)
                found[orders] = Screened(spec, theta, score, True)
            except InadmissibleError:
                pass
        step()
    return found
