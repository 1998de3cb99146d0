"""The likelihood of shocks with a two-piece Student law, and a GARCH(1, 1) scale."""

import numpy as np

from lmrobust._kernels.compiler import kernel
from lmrobust._types import FloatArray


@kernel
def scale_filter(
    x: FloatArray,
    weights: FloatArray,
    params: FloatArray,
    start: float,
    cap: float,
    squares: FloatArray,
    slopes: FloatArray,
) -> None:
    """Fill `squares` with h[t + 1] = ω + α min(x², cap h) + β h, and `slopes` with d log h.

    `params` are ω, α and β. Every square before the first is `start`. A value with under half its
    weight leaves h as it is.
    """
    omega, alpha, beta = params[0], params[1], params[2]
    h = (omega + alpha * start) / (1 - beta)
    by_omega, by_alpha, by_beta = 1 / (1 - beta), start / (1 - beta), h / (1 - beta)
    for t in range(x.size):
        squares[t] = h
        slopes[t, 0], slopes[t, 1], slopes[t, 2] = omega * by_omega / h, by_alpha / h, by_beta / h
        if weights[t] >= 0.5:
            square, carry = x[t] * x[t], beta
            if square > cap * h:
                square, carry = cap * h, beta + alpha * cap
            by_omega, by_alpha = 1 + carry * by_omega, square + carry * by_alpha
            by_beta = h + carry * by_beta
            h = omega + alpha * square + beta * h
    squares[x.size] = h


@kernel
def student_scores(
    x: FloatArray,
    weights: FloatArray,
    squares: FloatArray,
    slopes: FloatArray,
    law: FloatArray,
    scores: FloatArray,
) -> float:
    """The weighted log-likelihood, and each value's `scores`, both without the law's constant.

    `law` is the centre, the skew and 1 / ν. The scores are for those and then for the scale's.
    """
    centre, eta = law[0], law[2]
    left, right, total = np.exp(law[1]), np.exp(-law[1]), 0.0
    for t in range(x.size):
        z = x[t] / np.sqrt(squares[t])
        side, sign = (right, 1.0) if z > centre else (left, -1.0)
        u = (z - centre) * side
        log, pull = np.log(1 + eta * u * u), (1 + eta) * u / (1 + eta * u * u)
        total -= weights[t] * (1 + eta) / (2 * eta) * log
        scores[t, 0], scores[t, 1] = pull * side, pull * u * sign
        scores[t, 2] = (log / eta - pull * u) / (2 * eta)
        by_scale = (pull * side * z - 1) / 2
        for k in range(3):
            scores[t, 3 + k] = by_scale * slopes[t, k]
    return total
