"""One pass through a series, weighing each far value as an error against a real shock.

A cost is minus a log density. `law` holds the centre, the inverse scales of the left and right
sides, 1 / ν and the cost at the centre. A `prior` holds the cost of an outlier's chance, the mean
and spread of its log size, the densities of those sizes and of all others, and a flat cost.
"""

import numpy as np

from lmrobust._kernels.compiler import helper, kernel
from lmrobust._types import BoolArray, FloatArray

_EVEN_ODDS = np.log(2.0)


@helper
def _charge(z: float, prior: FloatArray) -> float:
    if prior[5] > 0:
        return prior[5]
    size = max(abs(z), 1.0)
    usual = prior[3] * np.exp(-(((np.log(size) - prior[1]) / prior[2]) ** 2) / 2)
    return prior[0] - np.log((usual + prior[4]) / (2 * size))


@helper
def _scaled(z: float, law: FloatArray) -> float:
    return (z - law[0]) * (law[2] if z > law[0] else law[1])


@helper
def _cost(z: float, law: FloatArray, rare: FloatArray) -> float:
    """The cost of a shock: by the law, or as one of the `rare` ones beyond it."""
    u = _scaled(z, law)
    cost = law[4] + (1 + law[3]) / (2 * law[3]) * np.log(1 + law[3] * u * u)
    if abs(u) < 2:
        return cost
    charge = _charge(z, rare)
    return min(cost, charge) - np.log(1 + np.exp(-abs(cost - charge)))


@kernel
def total_cost(
    z: FloatArray, aside: BoolArray, law: FloatArray, rare: FloatArray, errors: FloatArray
) -> float:
    total = 0.0
    for t in range(z.size):
        total += _charge(z[t], errors) if aside[t] else _cost(z[t], law, rare)
    return total


@kernel
def saving_of_runs(
    z: FloatArray, sizes: FloatArray, aside: BoolArray, law: FloatArray, errors: FloatArray
) -> float:
    """What `total_cost` overcharges if one fault can last: it goes on, or ends, at even odds.

    While it lasts, the error keeps its size but for a shock. `z` is `sizes` over their deviations.
    """
    saving, run = 0.0, 0.0
    for t in range(1, z.size):
        if aside[t] and aside[t - 1] and sizes[t] != 0:
            change = z[t] * (1 - sizes[t - 1] / sizes[t])
            run += max(_charge(z[t], errors) - _cost(change, law, errors) - _EVEN_ODDS, 0.0)
        else:
            saving, run = saving + max(run - _EVEN_ODDS, 0.0), 0.0
    return saving + max(run - _EVEN_ODDS, 0.0)


@helper
def _wake(pi: FloatArray, unseen: BoolArray, wake: FloatArray) -> None:
    """How a unit change of one value moves the residuals from there, with gaps at predictions."""
    for k in range(wake.size):
        wake[k] = pi[k]
    for gap in range(1, wake.size):
        if unseen[gap]:
            moved = wake[gap]
            for k in range(gap + 1, wake.size):
                wake[k] -= moved * pi[k - gap]


@helper
def _evidence(
    later: FloatArray, moves: FloatArray, z: float, law: FloatArray, rare: FloatArray
) -> float:
    """Log likelihood ratio of an error of size `z` to a shock, from the residuals after it.

    Those are `later` if the value was as predicted, and rise by `moves` for each unit above that.
    An error hides a shock of its own, which is integrated out by Laplace's method.
    """
    hidden, information = law[0], 1.0
    for _ in range(3):
        total = 1 / (1 + law[3] * _scaled(hidden, law) ** 2)
        pull = total * law[0]
        for k in range(later.size):
            u = _scaled(later[k] + hidden * moves[k], law)
            weight = 1 / (1 + max(law[3], 0.02) * u * u)
            total += weight * moves[k] ** 2
            pull -= weight * moves[k] * (later[k] - law[0])
        hidden = pull / total
    ratio = law[4] - _cost(hidden, law, rare)
    for k in range(later.size):
        ratio += _cost(later[k] + z * moves[k], law, rare)
        ratio -= _cost(later[k] + hidden * moves[k], law, rare)
        information += moves[k] ** 2
    return ratio - np.log(information) / 2


@kernel
def sweep(
    residuals: FloatArray,
    variances: FloatArray,
    scale: FloatArray,
    aside: BoolArray,
    unseen: BoolArray,
    bounds: FloatArray,
    pi: FloatArray,
    reaches: FloatArray,
    law: FloatArray,
    rare: FloatArray,
    errors: FloatArray,
    odds: FloatArray,
) -> None:
    """Revise `aside`, `unseen` and the `residuals` in time order, and fill the log `odds` of error.

    A residual within rows 1 and 2 of `bounds` is no error. Beyond rows 0 and 3 the law cannot have
    made it, and only its wake counts. A shock's wake fades at lag k if it is under ``reaches[k]``.
    """
    n = residuals.size
    wake, later, moves = np.empty(pi.size), np.empty(pi.size), np.empty(pi.size)
    for t in range(n):
        odds[t], size = -np.inf, residuals[t]
        far = size < bounds[1, t] or size > bounds[2, t]
        if not aside[t] and (unseen[t] or not far):
            continue
        length, deviation = 1, scale[t] * np.sqrt(variances[t])
        while length < min(pi.size, n - t) and abs(size) > reaches[length] * scale[t]:
            length += 1
        while length < min(pi.size, n - t) and unseen[t + length - 1] and length > 1:
            length += 1
        _wake(pi, unseen[t:], wake[:length])
        if far:
            count, z = 0, size / deviation
            for k in range(1, length):
                if not unseen[t + k]:
                    variance, residual = variances[t + k], residuals[t + k] - size * wake[k]
                    if aside[t]:
                        variance = max(variance - wake[k] ** 2 * variances[t], 1.0)
                        residual = residuals[t + k]
                    own = scale[t + k] * np.sqrt(variance)
                    later[count], moves[count] = residual / own, wake[k] * deviation / own
                    count += 1
            chance = _cost(z, law, rare) - _charge(z, errors)
            if size < bounds[0, t] or size > bounds[3, t]:
                chance = max(chance, rare[0] - errors[0])
            odds[t] = chance + _evidence(later[:count], moves[:count], z, law, rare)
        if (odds[t] > 0) != aside[t]:
            for k in range(1, length):
                residuals[t + k] += size * wake[k] * (1 if aside[t] else -1)
            aside[t] = unseen[t] = odds[t] > 0
