"""The likelihood with each residual weighed by the series' own scale and tail."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.optimiser import Optimum, minimise
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.student import STANDARD_NORMAL, SkewedStudent
from lmrobust.process.core import Process
from lmrobust.process.whitening import NONE, whiten

_STEP = 1e-6  # of a coordinate's reach, for the residuals' derivatives


@dataclass(frozen=True, eq=False)
class Weighting:
    """What is held while θ moves: β, each innovation's `scale`, and its distribution over that.

    The residuals at the times `dropped` do not count. `extreme` are those of huge innovations.
    """

    beta: FloatArray
    scale: FloatArray
    distribution: SkewedStudent = STANDARD_NORMAL
    dropped: IntArray = field(default_factory=lambda: NONE)
    extreme: IntArray = field(default_factory=lambda: NONE)
    weighs_beta: bool = False  # if not, β is that of least squares
    one_step_variance: float = 1.0  # of the process that the `scale` was found under

    def deviations(self, process: Process, variances: FloatArray) -> FloatArray:
        """Of errors with these `variances`. They keep their size as a noise floor changes."""
        return np.sqrt(variances * self.one_step_variance / process.one_step_variance) * self.scale

    def likelihood(
        self, sample: Sample, spec: Specification, basis: Differences
    ) -> "WeightedLikelihood":
        return WeightedLikelihood(sample, spec, basis, self)


@dataclass(frozen=True, eq=False)
class MEstimate:
    """One that minimised a `distribution`'s loss of residuals `z`, whose derivatives are `rows`."""

    rows: FloatArray
    z: FloatArray
    distribution: SkewedStudent

    @cached_property
    def _bend(self) -> float:
        return max(float(self.distribution.curvature(self.z).mean()), 1e-3)

    @cached_property
    def curvature(self) -> FloatArray:
        return self._bend * self.rows @ self.rows.T

    @cached_property
    def dispersion(self) -> float:
        """Its covariance over the inverse `curvature`, if the z are independent and alike."""
        return float(np.mean(self.distribution.scores(self.z) ** 2)) / self._bend

    @property
    def influences(self) -> FloatArray:
        """The z over the spread that this covariance gives each."""
        return self.z * np.sqrt(self._bend / self.dispersion)


class WeightedLikelihood:
    """Minus the log-likelihood over free θ. With normal innovations of one scale it is exact."""

    def __init__(
        self,
        sample: Sample,
        spec: Specification,
        basis: Differences,
        weighting: Weighting,
        box: Coordinates | None = None,
    ) -> None:
        self.sample, self.spec, self.basis, self.weighting = sample, spec, basis, weighting
        self.box = box or Coordinates(spec, sample.n, basis)

    @cached_property
    def _disturbances(self) -> FloatArray:
        return (self.sample.filled - self.weighting.beta @ self.sample.regressors)[None]

    def standardized(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, np.ndarray]:
        """The residuals over their deviations, those deviations' logs, and their times."""
        process, gaps = self.spec.process(theta, self.basis), self.sample.gaps
        (errors,), variances, initial = whiten(
            process, self._disturbances, gaps, self.weighting.extreme
        )
        used = ~initial & ~np.isnan(self.sample.y)
        used[self.weighting.dropped] = False
        deviations = self.weighting.deviations(process, variances)[used]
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
        self.likelihood, self.x = likelihood, x
        self.distribution = likelihood.weighting.distribution
        self.z, self.logs, self.used = likelihood.standardized(theta)
        self.value = float(self.distribution.loss(self.z).sum() + self.logs.sum())

    @cached_property
    def slopes(self) -> tuple[FloatArray, FloatArray]:
        """Derivatives by each coordinate: of each z, in rows, and of the sum of the logs."""
        box, x = self.likelihood.box, self.x
        steps = _STEP * box.reach * np.where(x + _STEP * box.reach > box.high, -1, 1)
        rows, sums = np.empty((x.size, self.z.size)), np.empty(x.size)
        for i, step in enumerate(np.diag(steps)):
            z, logs, _ = self.likelihood.standardized(box.theta(x + step))
            rows[i], sums[i] = z - self.z, (logs - self.logs).sum()
        return rows / steps[:, None], sums / steps

    @cached_property
    def weights(self) -> FloatArray:
        return self.distribution.weights(self.z)

    def gradient(self) -> FloatArray:
        return self.slopes[0] @ (self.weights * (self.z - self.distribution.mode)) + self.slopes[1]

    def information(self) -> FloatArray:
        """That of reweighted least squares, whose steps never overshoot."""
        return (self.slopes[0] * self.weights) @ self.slopes[0].T
