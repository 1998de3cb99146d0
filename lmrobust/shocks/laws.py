"""The distributions that a model's likelihood can give its shocks. Each has unit variance."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray


@dataclass(frozen=True)
class Law:
    """`residuals` names the recursion that the likelihood is of, or is None for the exact one."""

    name: ClassVar[str]
    residuals: ClassVar[str | None]
    heavy_tailed: ClassVar[bool]

    @property
    def distribution(self) -> Any:
        """The same law, from scipy."""
        raise NotImplementedError

    def log_density(self, z: FloatArray) -> FloatArray:
        raise NotImplementedError

    def variance(self, shocks: FloatArray) -> float:
        """The variance at which these shocks are likeliest."""
        raise NotImplementedError

    def variance_terms(self, shocks: FloatArray) -> FloatArray:
        """Terms whose mean varies as `variance` does, to first order."""
        raise NotImplementedError

    def for_display(self, shocks: FloatArray) -> FloatArray:
        """Standardised residuals, with their NaN, on the scale to compare with this law."""
        return shocks


class Normal(Law):
    name, residuals, heavy_tailed = "Normal", None, False

    @property
    def distribution(self) -> Any:
        return stats.norm

    def log_density(self, z: FloatArray) -> FloatArray:
        return -(np.log(2 * np.pi) + z**2) / 2

    def variance(self, shocks: FloatArray) -> float:
        return float((shocks**2).mean())

    def variance_terms(self, shocks: FloatArray) -> FloatArray:
        return shocks**2


class Laplace(Law):
    name, residuals, heavy_tailed = "Laplace", "conditional", True

    @property
    def distribution(self) -> Any:
        return stats.laplace(0, 0.5**0.5)

    def log_density(self, z: FloatArray) -> FloatArray:
        return -np.log(2) / 2 - np.sqrt(2) * np.abs(z)

    def variance(self, shocks: FloatArray) -> float:
        return float(2 * np.abs(shocks).mean() ** 2)

    def variance_terms(self, shocks: FloatArray) -> FloatArray:
        return 4 * np.abs(shocks).mean() * np.abs(shocks)

    def for_display(self, shocks: FloatArray) -> FloatArray:
        """By the median size, since a few huge residuals would shrink all the others."""
        return shocks / np.nanmedian(np.abs(shocks[shocks != 0])) * np.log(2) / np.sqrt(2)


NORMAL, LAPLACE = Normal(), Laplace()
