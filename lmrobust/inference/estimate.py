"""The options that an estimator takes, and the estimate that it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.innovations.constant import NORMAL, ConstantInnovations
from lmrobust.innovations.interface import Innovations
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.weighted import Weighting
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import Rule
from lmrobust.spectra.estimates import Periodogram

# Where a fit's intervals come from. "wald": all from its covariance. "mixture": those of β from the
# nodes. "profile": those of θ too. "hull": the same, but no test rejects the estimate itself.
Intervals = Literal["wald", "mixture", "profile", "hull"]


@dataclass(frozen=True)
class Options:
    """The options of `fit`, checked. `start` is a value of θ."""

    spectrum: Periodogram = Periodogram()
    band: str | int | None = None
    bandwidth: Any = None
    cov_type: str = "default"
    start: FloatArray | None = None
    seed: int = 0
    maxiter: int = 200
    algorithm: str | None = None
    residuals: str = "conditional"
    rule: Rule = Rule()
    innovations: ConstantInnovations = NORMAL  # of the model's own likelihood


@dataclass(frozen=True)
class Covariance:
    """Covariance of (β, θ, σ²), with zeros for what is fixed, and warnings about it.

    Each row of `cycles` has the ends of a 95% interval for a cycle's frequency, and whether the
    data support the cycle. Where β is mixed over the nodes, `ratios` has the method's variance of
    each coefficient over the likelihood's, at the same θ.
    """

    matrix: FloatArray
    warnings: tuple[str, ...] = ()
    cycles: FloatArray = field(default_factory=lambda: np.empty((0, 3)))
    ratios: FloatArray = field(default_factory=lambda: np.empty(0))


class SmallOutlierFit(NamedTuple):
    """The `share` and `size` of outliers too small to name, where the data do not reject them.

    `excess` is the criterion with them less that without. The noise `floor` stands for them in the
    residuals and forecasts, if the estimate is theirs.
    """

    share: float
    size: float
    steps: bool
    excess: float
    floor: float = 0.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """`notes` go to the summary, and `warnings` are warned of too.

    `outliers` is None if the method did not look for any. `cleaned` is the sample that the
    likelihood saw, with those set aside.
    """

    spec: Specification
    theta: FloatArray
    beta: FloatArray
    sigma2: float
    cleaned: Sample
    covariance: Callable[[], Covariance]
    converged: bool = True
    outliers: Outliers | None = None
    innovations: Innovations | None = None  # in units of σ; None for the model class's own
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    weighting: Weighting | None = None  # of the likelihood that gave θ
    criterion: tuple[float, int] | None = None  # of the default fit, and its number of terms
    small_outliers: Callable[[], SmallOutlierFit | None] = lambda: None  # sought only if asked for


Estimator = Callable[[Sample, Specification, Options], Estimate]
