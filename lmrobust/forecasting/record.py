"""All that a fit found, in the data's own units. Results are computed from this alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.forecasting.scaling import Scaling
from lmrobust.forecasting.setup import Setup
from lmrobust.inference.estimate import Covariance, Intervals, SmallOutlierFit
from lmrobust.innovations.constant import NORMAL
from lmrobust.innovations.interface import Innovations
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import Rule, read_rule
from lmrobust.outliers.shapes import USUAL, Dynamics
from lmrobust.process.core import Process
from lmrobust.process.filters import difference
from lmrobust.process.regression import hidden_directions, is_hidden

_ROUNDING = 1e-10  # of a regressor's size: smaller differences are no change


class Lazy:
    """A covariance that is computed once, when it is first asked for."""

    def __init__(self, source: Covariance | Callable[[], Covariance]) -> None:
        self.source = source

    def __call__(self) -> Covariance:
        if not isinstance(self.source, Covariance):
            self.source = self.source()
        return self.source


@dataclass(frozen=True, eq=False)
class History:
    """The record as it was `fitted`, and the prediction of each value since, as it was made.

    `steps` has a row for each: the prediction of its disturbance, that prediction's standard error,
    and the innovation's standard deviation, all in units of σ. Where the last values had several
    scenarios, `parts` has a row for each: the time, its probability, its offset and its deviation.
    """

    fitted: "Record"
    steps: FloatArray = field(default_factory=lambda: np.empty((0, 3)))
    parts: FloatArray = field(default_factory=lambda: np.empty((0, 4)))


class Pilot(NamedTuple):
    """Where the default fit's search ended: θ, β, the outliers' sizes, and σ² in an array."""

    theta: FloatArray
    beta: FloatArray
    sizes: FloatArray
    sigma2: FloatArray


@dataclass(frozen=True, eq=False)
class Record:
    """`covariance` is that of `params`. `outliers` is None unless the method set some aside.

    Positions count from the first observed value.
    """

    setup: Setup
    spec: Specification
    beta: FloatArray
    theta: FloatArray
    sigma2: float
    covariance: Lazy
    method: str
    options: dict[str, Any] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    converged: bool = True
    outliers: Outliers | None = None
    innovations: Innovations = NORMAL  # in units of σ
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    estimated: bool = True  # False if the user gave the parameters
    skip: int = 0  # earlier values, which `extend` conditions on but does not report
    effort: dict[str, int] = field(default_factory=dict)  # of the searches, if it is known
    criterion: float | None = None  # that the default fit minimised
    data_notes: tuple[str, ...] = ()  # notes on the data, which do not carry over to other data
    seeks_pattern: bool = False  # the method is blind to a level, seasonal means or a drift
    intervals: Intervals = "wald"
    pilot: Pilot | None = None  # if the estimate went on from there to the heaviest mode
    small_outliers: SmallOutlierFit | None = None
    history: History | None = None  # if values were added after the fit
    derived: dict[str, Any] = field(default_factory=dict, init=False)  # kept, to be made once

    @property
    def cov_type(self) -> str:
        return str(self.options.get("cov_type", "default")).lower()

    @property
    def as_fitted(self) -> "Record":
        """Before any values were added."""
        return self if self.history is None else self.history.fitted

    @cached_property
    def searched(self) -> "Record":
        """As the search for outliers left it, with a process that carries the whole series."""
        fitted = self.as_fitted
        if (pilot := fitted.pilot) is None or fitted.outliers is None:
            return self
        outliers = replace(fitted.outliers, size=pilot.sizes)
        given: dict[str, Any] = {"theta": pilot.theta, "beta": pilot.beta, "outliers": outliers}
        given["sigma2"] = float(pilot.sigma2[0])
        if small := fitted.small_outliers:
            given["small_outliers"] = small._replace(floor=0.0)
        return replace(fitted, pilot=None, seeks_pattern=False, **given)

    @cached_property
    def scaling(self) -> Scaling:
        return self.setup.scaling(self.fixed)

    @cached_property
    def unidentified(self) -> BoolArray:
        """The entries of β that have no meaning at this θ, as a constant has none from d = ½."""
        delta, scaling = self.process.delta, self.scaling
        if delta.size == 1:
            return np.zeros(self.beta.size, bool)
        return is_hidden(hidden_directions(delta, scaling.regressors), scaling.to_beta)

    @property
    def param_names(self) -> list[str]:
        return self.setup.possible_names if self.spec.noise else self.setup.param_names

    @cached_property
    def disturbances(self) -> FloatArray:
        """The series less its regression, from the first observed value to the last."""
        return (self.setup.values - self.beta @ self.setup.design)[self.setup.span]

    @property
    def rule(self) -> Rule:
        """What the fit was told to count as an outlier."""
        options = self.options
        rule = read_rule(options.get("critical"), options.get("types", USUAL), self.spec.season)
        return rule.keeping(options.get("keep", ()), self.setup.span.start)

    def dynamics(self, n: int) -> Dynamics:
        return Dynamics(self.process.psi(n), self.spec.season)

    @property
    def floor(self) -> float:
        return self.small_outliers.floor if self.small_outliers else 0.0

    @property
    def process(self) -> Process:
        """Of the values that are kept."""
        return self.spec.process(self.theta).with_floor(self.floor)

    def free_parameters(self, delta: FloatArray) -> int:
        """How many were estimated and can be seen by the likelihood of the differences `delta`."""
        setup = self.setup
        rows = setup.design[np.isnan(setup.beta(self.fixed)), setup.span]
        seen = len(rows)
        if seen and delta.size > 1:
            rows = rows / np.abs(rows).max(1, keepdims=True)
            seen = int(np.linalg.matrix_rank(difference(delta, rows), _ROUNDING))
        scale = set(setup.variance.names if setup.variance else ["sigma2"]) - set(self.fixed)
        learned = self.innovations.likelihood.parameter_count + bool(self.floor)
        return seen + self.spec.free.size + len(scale) + learned + setup.chooses_power

    @property
    def theta_in_params(self) -> tuple[list[int], IntArray]:
        """The slots of θ that `params` shows in their order, and their places there."""
        slots = self.spec.shown[: len(self.spec.shown) - self.spec.noise]
        return slots, self.beta.size + np.arange(len(slots))

    @property
    def profiled(self) -> tuple[list[int], list[int]]:
        """The same for those that have a profile: the free memory, AR and MA parameters."""
        slots, places = self.theta_in_params
        free = sorted({*self.spec.free_memories, *self.spec.free_arma})
        return free, [int(places[slots.index(slot)]) for slot in free]

    @property
    def params(self) -> FloatArray:
        """β, θ with cosines for its frequencies, σ², and any noise variance."""
        shape, slots = self.theta.copy(), list(self.spec.cycle_slots)
        shape[slots] = np.cos(shape[slots])
        shape = shape[self.spec.shown]
        if self.spec.noise:
            return np.concatenate((self.beta, shape[:-1], [self.sigma2, shape[-1] * self.sigma2]))
        return np.concatenate((self.beta, shape, self.innovations.scale_params(self.sigma2)))


class Origin(Protocol):
    """What a model hands to its results: the work that needs a model, and the model for users."""

    @property
    def model(self) -> Any: ...

    def joined(self, endog: Any, exog: Any, censored: Any) -> "Origin":
        """The same model, with later values added."""

    def replaced(self, endog: Any, exog: Any, refit: bool, censored: Any) -> "Origin":
        """The same model, of another series."""

    def carry_over(self, record: Record, refit: bool, fit_kwargs: Any) -> Record:
        """A record for this model's data, with the parameters or the method of another."""

    def update(self, record: Record, refit: bool, fit_kwargs: Any, keep: Any, skip: int) -> Record:
        """The same, where this model's data begin with those of the `record`.

        The first `skip` values are not reported.
        """

    def rebuilt(self, setup: Setup, model_class: Any) -> "Origin":
        """The model of `setup`, in a subclass if one is given."""
