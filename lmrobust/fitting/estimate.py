"""The options that an estimator takes, and the estimate that it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.fitting.sample import Sample
from lmrobust.fitting.specification import Specification
from lmrobust.fitting.weighted import Weighting
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import Rule
from lmrobust.shocks.learned import LearnedShocks
from lmrobust.spectra.estimates import Periodogram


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
    rule: Rule = Rule(adaptive=True)


@dataclass(frozen=True)
class Covariance:
    """Covariance of (β, θ, σ²), with zeros for what is fixed, and doubts about it.

    Each row of `cycles` has the ends of a 95% interval for a cycle's frequency, and whether the
    data support the cycle.
    """

    matrix: FloatArray
    doubts: tuple[str, ...] = ()
    cycles: FloatArray = field(default_factory=lambda: np.empty((0, 3)))


@dataclass(frozen=True, eq=False)
class Estimate:
    """`notes` go to the summary, and `doubts` are warned of too.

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
    residuals: str | None = None  # of least absolute residuals
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    shocks: LearnedShocks | None = None  # in units of σ; None if they are normal
    weighting: Weighting | None = None  # of the likelihood that gave θ


Estimator = Callable[[Sample, Specification, Options], Estimate]
