"""The global search for the frequencies of cycles.

Whittle's criterion has a local minimum at almost every Fourier frequency. So each pole is tried
on a grid of half that spacing: a score statistic, which is a convolution, picks the promising
places, and there the criterion is minimised over the pole's memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from lmrobust._types import FloatArray
from lmrobust.likelihood.coordinates import HALF, Coordinates
from lmrobust.likelihood.local_minima import CLOSE, distinct, find_modes
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.spectral_criteria import Criterion
from lmrobust.process.factors import highest_memory


@dataclass(frozen=True)
class Profile:
    """The criterion, and the cycle's memory, with the cycle at each of some rising frequencies."""

    freqs: FloatArray
    values: FloatArray
    memories: FloatArray
    without: float


def _promising(
    criterion: Criterion, ratios: FloatArray, basis: FloatArray, count: int
) -> FloatArray:
    """The points of the half-spaced grid where a new pole has the highest score statistic."""
    n, harmonics = criterion.grid.n, 2 * criterion.grid.harmonics.astype(int)
    gain = -np.log(4 * np.sin(np.pi / 2 / n * np.arange(2 * n)) ** 2 + n**-2)
    rows = np.zeros((len(basis) + 2, 2 * n))
    residuals = ratios / ratios.mean() - 1
    rows[:, harmonics] = np.vstack(
        (np.ones(ratios.size), residuals - basis.T @ (basis @ residuals), basis)
    )
    kernel, spectra = fft.rfft(gain).real, 2 * fft.rfft(rows).real
    sums = fft.irfft(spectra[1:] * kernel)[:, : n + 1]
    squares = fft.irfft(spectra[0] * fft.rfft(gain**2).real)[: n + 1]
    squares += fft.irfft(kernel**2)[2 * np.arange(n + 1) % (2 * n)] / 2
    scores = sums[0] / np.sqrt(np.maximum(squares - (sums[1:] ** 2).sum(0), 0.05 * squares))
    # The best of every stretch, so that one strong peak does not take all the places.
    stretches = np.array_split(np.arange(n + 1), min(count // 3, n))
    local = [stretch[scores[stretch].argmax()] for stretch in stretches]
    return np.union1d(np.argsort(-scores)[: count - len(local)], local)


def profile(
    criterion: Criterion,
    spec: Specification,
    theta: FloatArray,
    slot: int,
    count: int = 36,
    follow: bool = False,
) -> Profile:
    """Move the cycle in `slot` to about `count` promising places, and those next to its own.

    If the other parameters `follow`, they do so to first order. The search holds them: otherwise a
    spare pole splits another, and a weak cycle is lost.
    """
    grid, n = criterion.grid, criterion.grid.n
    logs, slopes = grid.log_spectrum(theta)
    others = [i for i in spec.free if follow and i not in (slot + 1, *spec.cycle_slots)]
    left, sizes, _ = np.linalg.svd(np.vstack((np.ones(logs.size), slopes[others])).T, False)
    basis = left[:, sizes > 1e-3 * sizes[0]].T

    def projected(gains: FloatArray) -> FloatArray:
        return gains - gains @ basis.T @ basis

    logs = logs - theta[slot + 1] * projected(slopes[slot + 1])
    ratios = criterion.ordinates * np.exp(-logs)
    around = np.round(theta[slot] * n / np.pi) + np.arange(-count // 6, count // 6 + 1)
    places = np.union1d(_promising(criterion, ratios, basis, count), np.clip(around, 0, n))
    freqs = np.union1d(np.clip(places * np.pi / n, 0.2 / n, np.pi - 0.2 / n), theta[slot])
    held = spec.fixed.get(slot + 1)
    memories, totals = np.full(freqs.size, 0.1 if held is None else held), np.empty(freqs.size)
    for part in np.array_split(np.arange(freqs.size), 1 + freqs.size * logs.size // 2_000_000):
        gains = projected(grid.cycle_gain(freqs[part])[0])
        for _ in range(4 if held is None else 0):
            weights = ratios * np.exp(-memories[part, None] * gains)
            total, weighted = weights.sum(1), weights * gains
            mean = weighted.sum(1) / total
            variance = np.einsum("ij,ij->i", weighted, gains) / total - mean**2
            step = np.clip(mean / np.maximum(variance, 1e-9), -0.15, 0.15)
            memories[part] = np.clip(memories[part] + step, 0, HALF)
        totals[part] = np.exp(-memories[part, None] * gains) @ ratios
    return Profile(freqs, logs.size * np.log(totals), memories, logs.size * np.log(ratios.sum()))


def placements(
    criterion: Criterion, spec: Specification, theta: FloatArray, slot: int, count: int
) -> list[FloatArray]:
    """θ with one cycle moved to each of its best `count` other places that are nearly as good."""
    found, spacing = profile(criterion, spec, theta, slot), np.pi / criterion.grid.n
    taken = [theta[slot]] if theta[slot + 1] else []
    starts: list[FloatArray] = []
    for i in np.argsort(found.values):
        if len(starts) == count or found.values[i] > found.values.min() + CLOSE:
            break
        if all(abs(found.freqs[i] - other) > 0.9 * spacing for other in taken):
            taken.append(found.freqs[i])
            starts.append(theta.copy())
            starts[-1][slot : slot + 2] = found.freqs[i], found.memories[i]
    return starts


def placements_without_arma(
    criterion: Criterion, spec: Specification, theta: FloatArray, slot: int
) -> list[FloatArray]:
    """Starts in the valley where the cycle has the peak that an AR or MA term has in θ."""
    if not spec.free_arma:
        return []
    plain = theta.copy()
    plain[[*spec.free_arma, *{slot + 1} - set(spec.fixed)]] = 0.0
    return placements(criterion, spec, plain, slot, 2)


def stages(spec: Specification) -> Iterator[tuple[Specification, list[int]]]:
    """`spec` with its unknown cycles switched on one at a time, and the slots of those on."""
    slots, blank = spec.free_frequencies, spec.blank()
    for count in range(len(slots) + 1):
        off = {i: value for j in slots[count:] for i, value in ((j, blank[j]), (j + 1, 0.0))}
        yield spec.fixing(off), slots[:count]


def search_stage(
    criterion: Criterion, spec: Specification, slots: list[int], theta: FloatArray
) -> list[Optimum]:
    """Add the last of `slots` to θ, then take each cycle out and try it elsewhere."""
    if not slots:
        return find_modes(criterion, spec, theta)
    n = criterion.grid.n
    found = [criterion.minimise(spec, s) for s in placements(criterion, spec, theta, slots[-1], 2)]
    # A later pole often gains a little by standing in for an AR term, and loses a weak cycle so.
    bar = min(optimum.value for optimum in found) - CLOSE if len(slots) > 1 else np.inf
    for start in placements_without_arma(criterion, spec, theta, slots[-1]):
        found += [other] if (other := criterion.minimise(spec, start)).value < bar else []
    best = min(found, key=lambda optimum: optimum.value)
    for turn in range(6):
        before = best.value
        if turn == 0 and spec.free_arma:
            found += find_modes(criterion, spec, best.theta)
        for slot in slots:
            best = min(found, key=lambda optimum: optimum.value)
            starts = placements(criterion, spec, best.theta, slot, 1)
            found += [criterion.minimise(spec, start) for start in starts]
        best = min(found, key=lambda optimum: optimum.value)
        if best.value > before - 0.05:
            break
    return distinct(found, spec, n)


def search(criterion: Criterion, spec: Specification) -> list[Optimum]:
    """The modes of `criterion`. Each stage starts from the last, so a cycle can only help."""
    theta, modes = spec.blank(), []
    for stage, slots in stages(spec):
        modes = search_stage(criterion, stage, slots, theta)
        theta = modes[0].theta
    return modes


def snapped(spec: Specification, theta: FloatArray, n: int) -> FloatArray:
    """θ with the cycles in order, and those that ran into 0 or π put there if they can be."""
    theta, box = theta.copy(), Coordinates(spec, n)
    for slot, low, high in zip(spec.free, box.low, box.high):
        at_end = theta[slot] <= low or theta[slot] >= high
        if slot in spec.cycle_slots and at_end and theta[slot + 1] < 0.245:
            moved = theta.copy()
            moved[slot] = np.pi * round(theta[slot] / np.pi)
            if highest_memory(spec.process(moved).remainder) < 0.49:
                theta = moved
    return spec.with_sorted_cycles(theta)
