"""What a likelihood says at one θ of all that it integrates out."""

from typing import NamedTuple

from lmrobust._types import FloatArray
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.process.core import Process


class Conditional(NamedTuple):
    """Given θ: the estimates of the rows that are integrated out on this `basis`, and of σ².

    That is None under weights, which hold the scale. The `floor` stands for any small outliers.
    """

    theta: FloatArray
    basis: Differences
    coefficients: FloatArray
    covariance: FloatArray
    dof: int
    sigma2: float | None
    floor: float = 0.0

    def process(self, spec: Specification, step: FloatArray | float = 0.0) -> Process:
        """At its θ, or at a `step` from that."""
        return spec.process(self.theta + step, self.basis).with_floor(self.floor)
