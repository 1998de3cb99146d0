"""Where the likelihoods' modes are, found with Whittle's approximation."""

from collections.abc import Sequence

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Criterion, Grid, all_harmonics
from lmrobust.process.factors import polynomial_of
from lmrobust.process.filters import difference
from lmrobust.process.regression import least_squares, with_level
from lmrobust.spectra.estimates import Periodogram


def whittle_criterion(
    series: Sequence[FloatArray], regressors: FloatArray, spec: Specification, basis: Differences
) -> Criterion:
    """Whittle's criterion for the mean periodogram of complete `series`, after differencing."""
    delta = polynomial_of(spec.factors_of(basis))
    rows = difference(delta, regressors)
    rows = with_level(rows[np.abs(rows).max(1, initial=0) > 1e-9])
    n = rows.shape[1]
    harmonics = all_harmonics(spec, n)
    ordinates = np.zeros(harmonics.size)
    for y in series:
        z = difference(delta, y)
        z = z - least_squares(rows, z) @ rows if len(rows) else z
        if spec.has_seasonal_poles and n % spec.season:
            # The seasonal frequencies are left out, but off the grid their mass leaks.
            season = np.arange(n) % spec.season
            z = z - (np.bincount(season, z) / np.bincount(season))[season]
        ordinates += 2 * np.pi * Periodogram()(z, harmonics) / len(series)
    grid = Grid.of(spec, n, harmonics)
    return Criterion(grid, np.maximum(ordinates, 1e-200) * grid.differencing_gain(basis))


def apparent_differences(spec: Specification, theta: FloatArray, n: int) -> Differences:
    """The differencing that θ calls for, if AR roots too near 1 to tell from it count as memory."""
    offsets = 2 * np.pi / n * np.array([2.0, 6.0])
    process, margins = spec.process(theta), []
    for pole in (0.0, 2 * np.pi / spec.season):
        gain = np.abs(np.polyval(process.ar[::-1], np.exp(1j * (pole + offsets))))
        margins.append(float(gain[1] > 2 * gain[0]))
    return spec.differences(theta, (margins[0], margins[1]))


def whittle_modes(
    series: Sequence[FloatArray], regressors: FloatArray, spec: Specification
) -> list[tuple[FloatArray, Differences]]:
    """The modes of Whittle's criterion, each with the differencing that it was found under.

    The periodogram of levels cannot show memory above 1, so the search is repeated on whatever
    differences its modes call for.
    """
    n, first = regressors.shape[1], spec.differences(spec.blank())
    waiting, found = [first], {}
    while waiting:
        basis = waiting.pop()
        criterion = whittle_criterion(series, regressors, spec, basis).coarse()
        found[basis] = [
            spec.with_computable_roots(mode.theta)
            for mode in cycle_search.search(criterion, spec)[:3]
        ]
        wanted = apparent_differences(spec, found[basis][0], n)
        for other in (wanted, *(spec.differences(theta) for theta in found[basis])):
            if other not in found and other not in waiting and len(found) + len(waiting) < 4:
                waiting.append(other)
    modes = [(theta, basis) for basis, thetas in found.items() for theta in thetas]
    consistent = [(theta, basis) for theta, basis in modes if spec.differences(theta) == basis]
    # A best mode that each side of ½ puts on the other side is taken from the differences.
    for basis, (theta, *_) in found.items():
        other = spec.differences(theta)
        disputed = other in found and spec.differences(found[other][0]) == basis
        if disputed and basis > other:
            consistent.append((theta, basis))
    return consistent or [(found[max(found)][0], max(found))]


def start_points(sample: Sample, spec: Specification) -> list[FloatArray]:
    return [theta for theta, _ in whittle_modes([sample.filled], sample.regressors, spec)]
