"""The slope of a line, averaged over the memory and the short memory of what is left."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from lmrobust._types import FloatArray
from lmrobust.data.checks import holding_warnings
from lmrobust.forecasting import fit_nodes
from lmrobust.inference.mixtures import StudentMixture
from lmrobust.models.arfima import ARFIMA
from lmrobust.persistence.cleaning import whitened
from lmrobust.process.core import Process
from lmrobust.process.filters import interpolate
from lmrobust.results.results import record_of

_LEAST_WEIGHT = 2e-4  # of a process: a smaller one moves no p-value near 1%


class Node(NamedTuple):
    weight: float
    process: Process


def nodes_of(y: FloatArray, kink: FloatArray | None) -> list[Node]:
    """ARFIMA processes of orders up to (1, 1), by their probability given a line and any `kink`.

    They lie along each order's profile of d, and the ARMA terms are integrated out by Laplace's
    approximation. The priors are flat, but that of d falls from 1 to nothing at 1.5. There a slope
    has no meaning, and any weight would make its interval vast.
    """
    logs: list[float] = []
    processes, n = [], np.count_nonzero(~np.isnan(y))
    for order in product((0, 1), repeat=2):
        with holding_warnings():
            record = record_of(ARFIMA(y, kink, order=order, trend="ct").fit("mle"))
        profile = fit_nodes.nodes_of(record).profile(0)
        priors = np.clip(3 - 2 * profile.places, 1e-12, 1.0)
        terms = sum(order) * np.log(np.sqrt(2 * np.pi / n) / 2)
        logs.extend(profile.knot_log_masses - profile.top.value + np.log(priors) + terms)
        processes += [record.spec.process(knot.theta) for knot in profile.knots]
    weights = special.softmax(logs)
    kept = weights >= _LEAST_WEIGHT
    weights /= weights[kept].sum()
    return [Node(float(weights[j]), processes[j]) for j in np.flatnonzero(kept)]


def beside(
    process: Process, y: FloatArray, held: FloatArray, rows: FloatArray
) -> tuple[FloatArray, FloatArray, int]:
    """`y` and the `rows`, whitened and without what the `held` rows explain, and the count left."""
    gaps = np.flatnonzero(np.isnan(y))
    white = whitened(process, np.vstack((interpolate(y), rows, held)), gaps)
    own, others = np.split(white.rows, [1 + len(rows)])
    _, sizes, basis = np.linalg.svd(others, full_matrices=False)
    basis = basis[sizes > 1e-9]  # Differencing removes a constant.
    own -= own @ basis.T @ basis
    return own[0], own[1:], int(white.used.sum()) - len(basis)


def coefficient(
    nodes: list[Node], y: FloatArray, held: FloatArray, row: FloatArray
) -> StudentMixture:
    moments = []
    for weight, process in nodes:
        z, (x,), count = beside(process, y, held, row[None])
        mean = x @ z / (x @ x)
        variance = np.sum((z - mean * x) ** 2) / (count - 1) / (x @ x)
        moments.append((weight, mean, np.sqrt(variance), count - 1))
    return StudentMixture(*np.transpose(moments))


def _scanned(
    process: Process, y: FloatArray, line: FloatArray, kinks: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each of the `kinks`, the log likelihood ratio, and a p-value that allows for all.

    That is Hotelling's tube bound, as in Davies (1987): it grows with the angle that they sweep.
    """
    z, rows, count = beside(process, y, line, kinks)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    left = np.maximum(1 - (rows @ z) ** 2 / (z @ z), 1e-300)
    angle = np.arccos(np.einsum("ij,ij->i", rows[1:], rows[:-1]).clip(-1, 1)).sum()
    alone = special.betainc((count - 1) / 2, 0.5, left)
    pvalues = np.minimum(alone + angle / np.pi * left ** ((count - 2) / 2), 1.0)
    return -count / 2 * np.log(left), pvalues


def scan(
    nodes: list[Node], y: FloatArray, line: FloatArray, kinks: FloatArray
) -> tuple[int, float]:
    """The best of the `kinks`, and its p-value.

    The `nodes` take the best kink as known, which flatters those of little memory. So each is
    weighted anew, by its mean likelihood over all the kinks.
    """
    weights = np.array([node.weight for node in nodes])
    gains, pvalues = np.stack([_scanned(node.process, y, line, kinks) for node in nodes], 1)
    best = int((weights @ gains).argmax())
    widths = np.gradient(np.count_nonzero(kinks == 0, axis=1)) if len(kinks) > 1 else 1.0
    means = special.logsumexp(gains, 1, widths) - gains[:, best]
    return best, float(special.softmax(np.log(weights) + means) @ pvalues[:, best])
