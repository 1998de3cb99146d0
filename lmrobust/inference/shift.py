"""The evidence for level shifts, against all that could imitate them.

That is more memory, an AR term, or memory under a noise floor. Each is averaged out over a grid, on
both sides of the likelihood ratio. The series comes whitened by a fit, so only the ratio of two
spectra is left, and the cosine transform nearly makes that diagonal.
"""

import numpy as np
from scipy import fft, special

from lmrobust._types import FloatArray
from lmrobust.process.core import Process

_MEMORIES = np.linspace(-0.5, 1.5, 41)
_AR_TERMS = np.append(np.linspace(-0.5, 0.9, 15), 0.95)
_NOISE_RATIOS = 2.0 ** np.arange(-3, 13)  # to the variance of the innovations
# The k-th cosine beyond so many counts as this over k. A spectrum's far end says little of what can
# imitate a shift at its near end, and in a long series it would also outresolve the grid.
_LOWEST = 256
_BINS = 120  # of cosines, even in their logs


def _imitators(process: Process, freqs: FloatArray, blur: float) -> tuple[FloatArray, FloatArray]:
    """Rows of their spectra over that of the `process`, and their prior probabilities.

    Memory alone, with an AR term, and with a noise floor have a third each.
    """
    own = sum(memory for frequency, memory in process.poles if frequency == 0)
    memory = (2 * np.sin(freqs / 2)) ** (-2 * (_MEMORIES[:, None, None] - own))
    terms = _AR_TERMS[:, None]
    with_ar = memory / (1 - 2 * terms * np.cos(freqs) + terms**2)
    with_noise = memory + _NOISE_RATIOS[:, None] * np.exp(-process.log_spectrum(freqs, blur))
    kinds = [each.reshape(-1, freqs.size) for each in (memory, with_ar, with_noise)]
    priors = [np.full(len(each), 1 / len(each) / len(kinds)) for each in kinds]
    return np.vstack(kinds), np.concatenate(priors)


def shift_evidence(
    process: Process, z: FloatArray, regressors: FloatArray, shifts: FloatArray
) -> FloatArray:
    """The log likelihood ratio of none of the `shifts`, of the first, of the first two, and so on.

    They, the `regressors` and the series `z` are rows that the `process` has whitened. The
    regression and the scale are integrated out, and each shift has its best size.
    """
    n = z.size
    z, regressors, shifts = (fft.dct(x, norm="ortho") for x in (z, regressors, shifts))
    _, sizes, basis = np.linalg.svd(regressors, full_matrices=False)
    basis = basis[sizes > 1e-8 * np.linalg.norm(z)]
    rows, count = np.vstack((basis, shifts, z)), len(basis)

    edges = np.append(0, np.unique(np.geomspace(1, n, _BINS).round().astype(int)))
    centres = np.maximum((edges[:-1] + edges[1:] - 1) / 2, 0.5)  # The mean holds those below 1.
    shares = np.minimum(_LOWEST / centres, 1.0)
    products = np.array([part @ part.T for part in np.split(rows, edges[1:-1], axis=1)])
    spectra, priors = _imitators(process, np.pi / n * centres, np.pi / n)
    moments = np.tensordot(shares / spectra, products, 1)
    factors = np.linalg.cholesky(moments * (1 + 1e-10 * np.eye(len(rows))))

    counts = shares * np.diff(edges)
    squares = np.cumsum(factors[:, -1, count:][:, ::-1] ** 2, axis=1)[:, ::-1]
    volumes = np.log(factors.diagonal(0, 1, 2)[:, :count]).sum(1) + np.log(spectra) @ counts / 2
    logs = -(counts.sum() - count) / 2 * np.log(squares) - volumes[:, None]
    averaged = special.logsumexp(logs, 0, priors[:, None])
    return averaged - averaged[0]
