"""Where the likelihoods' modes are, found with Whittle's approximation."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Criterion, Grid, all_harmonics
from lmrobust.process.factors import polynomial_of
from lmrobust.process.filters import difference
from lmrobust.process.regression import least_absolute, least_squares, with_level
from lmrobust.spectra.estimates import Periodogram


def detrended(
    y: FloatArray, regressors: FloatArray, spec: Specification, basis: Differences, resistant: bool
) -> FloatArray:
    """The differenced series, less its trend and exog."""
    delta = polynomial_of(spec.factors_of(basis))
    z, rows = difference(delta, y), difference(delta, regressors)
    rows = with_level(rows[np.abs(rows).max(1, initial=0) > 1e-9])
    return z - (least_absolute if resistant else least_squares)(rows, z) @ rows if len(rows) else z


def deseasonalised(
    y: FloatArray, regressors: FloatArray, spec: Specification, basis: Differences
) -> FloatArray:
    """`detrended` by least squares, and less any seasonal means."""
    z = detrended(y, regressors, spec, basis, False)
    if spec.has_seasonal_poles:
        # The seasonal frequencies are left out, but off the grid their mass leaks.
        season = np.arange(z.size) % spec.season
        z = z - (np.bincount(season, z) / np.bincount(season))[season]
    return z


def whittle_criterion(
    series: Sequence[FloatArray], regressors: FloatArray, spec: Specification, basis: Differences
) -> Criterion:
    """Whittle's criterion for the mean periodogram of complete `series`, after differencing."""
    rows = [deseasonalised(y, regressors, spec, basis) for y in series]
    harmonics = all_harmonics(spec, rows[0].size)
    ordinates = 2 * np.pi * np.mean([Periodogram()(z, harmonics) for z in rows], 0)
    grid = Grid.of(spec, rows[0].size, harmonics)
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
    criterion_of: Callable[[Differences], Criterion], spec: Specification, n: int
) -> list[tuple[FloatArray, Differences]]:
    """The modes of Whittle's criterion, each with the differencing that it was found under.

    The periodogram of levels cannot show memory above 1, so the search is repeated on whatever
    differences its modes call for.
    """
    waiting, found = [spec.differences(spec.blank())], {}
    while waiting:
        basis = waiting.pop()
        criterion = criterion_of(basis).coarse()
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
    criterion_of = partial(whittle_criterion, [sample.filled], sample.regressors, spec)
    return [theta for theta, _ in whittle_modes(criterion_of, spec, sample.n)]
