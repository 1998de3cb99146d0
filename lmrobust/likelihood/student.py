"""The skewed Student t distribution of Fernández and Steel (1998)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from lmrobust._types import FloatArray

NORMAL_TAIL = 1e-9  # the 1 / ν that stands for a normal distribution


@dataclass(frozen=True)
class SkewedStudent:
    """Two halves of a Student t about a `mode`, with scales of `width` times exp(∓`skew`)."""

    mode: float = 0.0
    skew: float = 0.0
    inverse_dof: float = NORMAL_TAIL
    width: float = 1.0

    @property
    def has_heavy_tail(self) -> bool:
        return self.inverse_dof > NORMAL_TAIL

    @cached_property
    def inverse_scales(self) -> tuple[float, float]:
        """Of the left half, and of the right."""
        return math.exp(self.skew) / self.width, math.exp(-self.skew) / self.width

    @cached_property
    def loss_at_mode(self) -> float:
        nu = 1 / self.inverse_dof
        student = special.betaln(nu / 2, 0.5) + math.log(nu) / 2
        return float(student + math.log(self.width * math.cosh(self.skew)))

    def _scaled(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        left, right = self.inverse_scales
        sides: FloatArray = np.where(z > self.mode, right, left)
        return (z - self.mode) * sides, sides

    def loss(self, z: FloatArray) -> FloatArray:
        """Minus the log density."""
        eta, u = self.inverse_dof, self._scaled(z)[0]
        return self.loss_at_mode + (1 + eta) / (2 * eta) * np.log1p(eta * u * u)

    def weights(self, z: FloatArray) -> FloatArray:
        """The slope of `loss`, over the distance from the mode."""
        eta, (u, sides) = self.inverse_dof, self._scaled(z)
        return (1 + eta) * sides**2 / (1 + eta * u * u)

    def scores(self, z: FloatArray) -> FloatArray:
        """The slope of `loss`."""
        return self.weights(z) * (z - self.mode)

    def tail_factors(self, jumps: FloatArray) -> FloatArray:
        """Each of the `jumps` times this is as unlikely under a normal tail as it is under this."""
        squares = np.maximum(self.inverse_dof * jumps**2, NORMAL_TAIL)
        return np.asarray(np.sqrt(np.log1p(squares) / squares))

    def curvature(self, z: FloatArray) -> FloatArray:
        """The second derivative of `loss`."""
        squares = self.inverse_dof * self._scaled(z)[0] ** 2
        return self.weights(z) * (1 - squares) / (1 + squares)


STANDARD_NORMAL = SkewedStudent()
