"""The likelihood with each residual weighed by the series' own scale and tail."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.fitting.coordinates import Coordinates
from lmrobust.fitting.optimiser import Optimum, minimise
from lmrobust.fitting.sample import Sample
from lmrobust.fitting.specification import Differences, Specification
from lmrobust.process.whitening import NONE, whiten
from lmrobust.shocks.learned import LearnedShocks, Tail

_STEP = 1e-6  # of a coordinate's reach, for the residuals' derivatives


@dataclass(frozen=True, eq=False)
class Weighting:
    """What is held while θ moves: β, each shock's `scale`, and the law of a shock over that."""

    beta: FloatArray
    scale: FloatArray
    tail: Tail
    giants: IntArray = field(default_factory=lambda: NONE)

    @classmethod
    def of(
        cls, shocks: LearnedShocks, beta: FloatArray, scale: FloatArray, z: FloatArray
    ) -> "Weighting":
        """Lopsided shocks get least squares, which aims at the mean whatever their law.

        `z` holds the residuals over their scale.
        """
        if shocks.is_lopsided:
            return cls(beta, scale * np.sqrt(np.mean(z**2)), LEAST_SQUARES)
        tail = shocks.tail
        return cls(beta, scale, replace(tail, centre=0.0) if shocks.is_symmetric else tail)

    def likelihood(
        self, sample: Sample, spec: Specification, basis: Differences
    ) -> "WeightedLikelihood":
        return WeightedLikelihood(sample, spec, basis, self)


LEAST_SQUARES = Tail(heaviness=1e-9)


class WeightedLikelihood:
    """Minus the log-likelihood over free θ. With normal shocks of one scale it is the exact one."""

    def __init__(
        self, sample: Sample, spec: Specification, basis: Differences, weighting: Weighting
    ) -> None:
        self.sample, self.spec, self.basis, self.weighting = sample, spec, basis, weighting
        self.box = Coordinates(spec, sample.n, basis)
        self._errors = (sample.filled - weighting.beta @ sample.regressors)[None]

    def standardised(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, np.ndarray]:
        """The residuals over their deviations, those deviations' logs, and their times."""
        process, gaps = self.spec.process(theta, self.basis), self.sample.gaps
        (errors,), variances, initial = whiten(process, self._errors, gaps, self.weighting.giants)
        used = ~initial & ~np.isnan(self.sample.y)
        deviations = (np.sqrt(variances) * self.weighting.scale)[used]
        return errors[used] / deviations, np.log(deviations), used

    def __call__(self, x: FloatArray) -> "WeightedPoint":
        theta = self.box.theta(x)
        self.box.require_admitted(theta)
        return WeightedPoint(self, theta, x)

    def at(self, theta: FloatArray) -> "WeightedPoint":
        return WeightedPoint(self, theta, self.box.locate(theta))

    def minimise(self, start: FloatArray, maxiter: int, tolerance: float = 1e-8) -> Optimum:
        return minimise(self, self.box, start, tolerance, maxiter)


class WeightedPoint:
    def __init__(self, likelihood: WeightedLikelihood, theta: FloatArray, x: FloatArray) -> None:
        self.likelihood, self.x, self.tail = likelihood, x, likelihood.weighting.tail
        self.z, self.logs, self.used = likelihood.standardised(theta)
        self.value = float(self.tail.cost(self.z).sum() + self.logs.sum())

    @cached_property
    def slopes(self) -> tuple[FloatArray, FloatArray]:
        """Derivatives by each coordinate: of each z, in rows, and of the sum of the logs."""
        box, x = self.likelihood.box, self.x
        steps = _STEP * box.reach * np.where(x + _STEP * box.reach > box.high, -1, 1)
        rows, sums = np.empty((x.size, self.z.size)), np.empty(x.size)
        for i, step in enumerate(np.diag(steps)):
            z, logs, _ = self.likelihood.standardised(box.theta(x + step))
            rows[i], sums[i] = z - self.z, (logs - self.logs).sum()
        return rows / steps[:, None], sums / steps

    @cached_property
    def weights(self) -> FloatArray:
        return self.tail.weights(self.z)

    def gradient(self) -> FloatArray:
        return self.slopes[0] @ (self.weights * (self.z - self.tail.centre)) + self.slopes[1]

    def information(self) -> FloatArray:
        """That of reweighted least squares, whose steps never overshoot."""
        return (self.slopes[0] * self.weights) @ self.slopes[0].T
