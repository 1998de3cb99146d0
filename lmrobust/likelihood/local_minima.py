"""The local minima of a spectral criterion over memory and ARMA terms.

An AR root near 1 can stand in for memory, and an MA root near 1 can cancel it. Near-equal AR and
MA roots cancel each other. Each of these gives the criterion a second valley, and gets a start.
"""

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.spectral_criteria import Criterion
from lmrobust.process.core import InadmissibleError

CLOSE = 3.0  # log-likelihood within which a second mode is worth a closer look
_APART = 0.1  # in some parameter: nearer modes are one


def arma_starts(spec: Specification, theta: FloatArray) -> list[FloatArray]:
    """θ, and a start in each of the other valleys."""
    moves: list[dict[int, float]] = []
    for memory, (ar, ma) in enumerate((spec.polynomials[:2], spec.polynomials[2:])):
        slot = memory if memory in spec.free_lag_memories else None
        for part, first, shift in ((ar, 0.9, -0.8), (ma, -0.85, 0.7)):
            if part.slots and slot is not None:
                moves.append({part.slots[0]: first, slot: theta[slot] + shift})
        if ar.slots and ma.slots:
            moves += [{ar.slots[0]: 0.8 * sign, ma.slots[0]: -0.7 * sign} for sign in (1, -1)]
    starts = [theta]
    for move in moves:
        if not any(slot in spec.fixed for slot in move):
            starts.append(theta.copy())
            starts[-1][list(move)] = list(move.values())
    return starts


def are_apart(theta: FloatArray, other: FloatArray, spec: Specification, n: int) -> bool:
    spacing = np.full(theta.size, _APART)
    spacing[list(spec.cycle_slots)] = 2 / n
    distances = np.abs(spec.with_sorted_cycles(theta) - spec.with_sorted_cycles(other))
    return bool((distances > spacing).any())


def distinct(optima: list[Optimum], spec: Specification, n: int) -> list[Optimum]:
    """The best optimum and those close to it, best first."""
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda o: o.value):
        new = all(are_apart(optimum.theta, other.theta, spec, n) for other in kept)
        if new and (not kept or optimum.value < kept[0].value + CLOSE):
            kept.append(optimum)
    return kept


def find_modes(criterion: Criterion, spec: Specification, theta: FloatArray) -> list[Optimum]:
    """Modes of `criterion`, from θ with its ARMA terms at zero."""
    theta = theta.copy()
    theta[spec.free_arma] = 0.0
    if spec.noise and len(theta) - 1 not in spec.fixed:
        theta[-1] = 0.3
    optima, failure = [], None
    if spec.free_arma and spec.free_memories:
        held = spec.fixing(dict.fromkeys(spec.free_arma, 0.0))
        theta = criterion.minimise(held, theta, 1.0).theta
    for start in arma_starts(spec, theta):
        try:
            optima.append(criterion.minimise(spec, start, 0.05))
        except InadmissibleError as error:
            failure = error
    if failure and not optima:
        raise failure
    return distinct(optima, spec, criterion.grid.n)
