"""What the rest of the package may ask of a model of the innovations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray, IntArray
from lmrobust.innovations.future import NormalFuture
from lmrobust.likelihood.student import STANDARD_NORMAL, SkewedStudent

Self = TypeVar("Self", bound="Innovations")


class Reference(NamedTuple):
    """The distribution that standardized residuals are plotted against, with `pdf` and `ppf`."""

    name: str = "Normal"
    distribution: Any = stats.norm
    heavy_tailed: bool = False


class Weights(NamedTuple):
    """Each residual's `scale`, and a smooth `distribution` over it, to compare θ by."""

    scale: FloatArray
    distribution: SkewedStudent = STANDARD_NORMAL
    weighs_beta: bool = True  # if not, β is that of least squares


class Outlook(NamedTuple):
    """The series at hand, for a note.

    `future` is seen from the end of its `n` residuals, and `season_of` names a position's season.
    """

    future: NormalFuture
    n: int
    sigma: float
    season_of: Callable[[int], str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Innovations:
    """A model of the innovations, in units of σ. Residuals are NaN where there is none.

    `recursion` names the residuals that the model was fitted to, or is None for the exact one-step
    errors. If the fit did not maximise the model's own likelihood, that is `scored_by` another.
    """

    recursion: str | None = None
    scored_by: "Innovations | None" = None

    @property
    def likelihood(self) -> "Innovations":
        """The model whose log-likelihood the results report."""
        return self.scored_by or self

    @property
    def is_gaussian(self) -> bool:
        """Whether the series is jointly normal, so that its likelihood has a closed form."""
        return False

    @property
    def has_own_scale(self) -> bool:
        """Whether a conditional standard deviation may be other than σ."""
        return False

    @property
    def parameter_count(self) -> int:
        """How many parameters were estimated beside those in `params`."""
        return 0

    @property
    def reference(self) -> Reference:
        return Reference()

    def scale_params(self, sigma2: float) -> FloatArray:
        """The last entries of `params`."""
        return np.array([sigma2])

    def learned_params(self, sigma: float) -> dict[str, float]:
        """`innovation_params`, in the data's units."""
        return {}

    def log_densities(self, residuals: FloatArray) -> FloatArray:
        """Of each residual, given those before it."""
        raise NotImplementedError

    def future(self, residuals: FloatArray) -> NormalFuture:
        """The innovations that follow the `residuals` of a fit."""
        raise NotImplementedError

    def warnings(self, residuals: FloatArray) -> tuple[str, ...]:
        """Warnings, if the model has broken down on these `residuals`."""
        return ()

    def scale_path(self, residuals: FloatArray) -> FloatArray:
        """What a bootstrap divides each residual by, to make them all alike."""
        return np.ones(residuals.size)

    def weights(self, residuals: FloatArray, dropped: IntArray) -> Weights:
        """Those of the restricted likelihood. The residuals at the times `dropped` do not count."""
        return Weights(self.future(residuals).past(residuals.size))

    def centre_of(self, sample: FloatArray) -> float:
        """The location that is zero for these innovations."""
        return float(np.mean(sample))

    def in_units_of(self: Self, unit: float) -> Self:
        """The same model, for a σ that is `unit` times as large."""
        return self

    def for_display(self, residuals: FloatArray) -> FloatArray:
        """Standardized residuals, on the scale of the `reference`."""
        return residuals

    def notes(self, outlook: Outlook) -> Iterator[str]:
        """What a summary says of them."""
        yield from ()
