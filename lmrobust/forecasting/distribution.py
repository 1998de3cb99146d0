"""The joint distribution of some predicted values, on the data's scale."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.boxcox import BoxCox
from lmrobust.forecasting.draws import Draws, even_batches, even_count
from lmrobust.forecasting.marginals import Joined, Marginals, Scaled, mixed, sampled
from lmrobust.forecasting.mixture import Mixture, mean_squares
from lmrobust.innovations.quantiles import SCORES, Quantiles, student_quantiles

T = TypeVar("T")
REDUCTIONS = {"mean": np.add, "sum": np.add, "min": np.minimum, "max": np.maximum}


class Deferred(Generic[T]):
    """A value that is made when it is first asked for. A pickle holds the value alone."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make

    @cached_property
    def value(self) -> T:
        return self._make()

    def __getstate__(self) -> dict[str, Any]:
        return {"value": self.value}


class Distribution:
    """Levels are normal scores. `at` and `scores_of` are as in `Marginals`."""

    @property
    def steps(self) -> int:
        """The length of the paths that have to be made for one of its own."""
        raise NotImplementedError

    @property
    def simulated_paths(self) -> int | None:
        """How many stand behind its quantiles, if those have no closed form."""
        raise NotImplementedError

    def at(self, scores: FloatArray) -> FloatArray:
        raise NotImplementedError

    def scores_of(self, values: FloatArray) -> FloatArray:
        raise NotImplementedError

    def paths(self, draws: Draws) -> FloatArray:
        """A column for each."""
        raise NotImplementedError

    def of_sums(self, weights: FloatArray) -> Marginals | None:
        """Of the sums with each row of `weights`, if those have a closed form."""
        return None

    def standard_errors(self) -> FloatArray:
        """Half the width of the central 68%, which is finite even where the variance is not."""
        return np.ptp(self.at(np.array([-1.0, 1.0])), axis=1) / 2

    def means(self) -> FloatArray:
        """A tail is left out from where it adds ever more, as one with no mean does."""
        scores = SCORES[::5]
        terms, middle = self.at(scores) * stats.norm.pdf(scores), scores.size // 2
        sizes = np.abs(np.nan_to_num(terms))
        far = np.where(scores > 3, sizes, np.inf)
        ends = np.maximum(far.argmin(1), middle)[:, None]
        return np.where(np.arange(scores.size) <= ends, terms, 0.0).sum(1) * (scores[1] - scores[0])


class NodeParts(NamedTuple):
    """A row for each node, and a column for each time. σ² has `dof` degrees of freedom.

    An error is its offset, plus its scale times the fit's error, plus a normal one of a `spread`.
    """

    weights: FloatArray
    offsets: FloatArray
    scales: FloatArray
    spreads: FloatArray
    dof: float


@dataclass(frozen=True, eq=False)
class OneStep:
    """Errors of one-step predictions. `parts` are as in `History`, with rows for times.

    The `nodes` are for the appended values, of which the first is at the row `appended`.
    """

    deviations: FloatArray
    quantiles: Quantiles
    parts: FloatArray
    nodes: Deferred[NodeParts | None] | None = None
    appended: int = 0

    def _mixtures(self) -> Iterator[tuple[IntArray, FloatArray, FloatArray, FloatArray, float]]:
        """Some rows; probabilities, offsets and deviations by scenario and node; and the dof."""
        size, nodes = self.deviations.size, self.nodes and self.nodes.value
        rows = np.arange(max(self.appended, 0), size * bool(nodes))
        groups = [(rows, np.ones(1), np.zeros((1, 1)), self.deviations[None, rows])] * bool(
            rows.size
        )
        for row in np.unique(self.parts[:, 0]):
            _, probabilities, offsets, deviations = self.parts[self.parts[:, 0] == row].T
            groups.append(
                (np.array([int(row)]), probabilities, offsets[:, None], deviations[:, None])
            )
        for rows, probabilities, offsets, deviations in groups:
            probabilities, offsets, deviations = (
                probabilities[:, None],
                offsets[:, None],
                deviations[:, None],
            )
            if nodes:
                at = rows - self.appended
                probabilities, offsets = (
                    probabilities * nodes.weights,
                    offsets + nodes.offsets[:, at],
                )
                deviations = np.hypot(deviations * nodes.scales[:, at], nodes.spreads[:, at])
            yield rows, probabilities, offsets, deviations, nodes.dof if nodes else np.inf

    def pieces(self) -> list[tuple[IntArray, Marginals]]:
        size = self.deviations.size
        plain = Scaled(np.zeros(size), self.deviations, self.quantiles)
        pieces: list[tuple[IntArray, Marginals]] = [(np.arange(size), plain)] * bool(size)
        for rows, probabilities, offsets, deviations, dof in self._mixtures():
            quantiles = student_quantiles(dof) if np.isfinite(dof) else self.quantiles
            pieces.append((rows, mixed(probabilities, offsets, deviations, quantiles)))
        return pieces

    @property
    def root_mean_squares(self) -> FloatArray:
        found = self.deviations.copy()
        for rows, *parts in self._mixtures():
            found[rows] = np.sqrt(mean_squares(*parts))  # type: ignore[arg-type]
        return found


@dataclass(frozen=True, eq=False)
class ModelDistribution(Distribution):
    """On the model's scale, each value is its `centre` plus `sigma` times an error.

    The errors are first those of one step, and then those of a forecast. Only the `rows` are kept.
    """

    centre: FloatArray
    sigma: float
    transform: BoxCox
    one_step: OneStep
    ahead: Deferred[Mixture] | None
    rows: IntArray

    @property
    def steps(self) -> int:
        return self._joint.steps

    @property
    def _joint(self) -> Mixture:
        if self.ahead is None or self.rows[0] < self.one_step.deviations.size:
            raise ValueError(
                "One-step predictions each know other data, so they make no paths or totals. Use "
                "get_forecast, or get_prediction with dynamic=True."
            )
        return self.ahead.value

    @property
    def simulated_paths(self) -> int | None:
        return None if self.ahead is None else self.ahead.value.simulated_paths

    @cached_property
    def _marginals(self) -> Marginals:
        pieces, size = self.one_step.pieces(), self.centre.size
        if self.ahead is not None:
            later = np.arange(self.one_step.deviations.size, size)
            pieces.append((later, self.ahead.value.marginals))
        return Joined(size, pieces)

    def on_data_scale(self, errors: FloatArray, rows: IntArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return self.transform.backward(self.centre[self.rows, None] + self.sigma * errors[rows])

    def at(self, scores: FloatArray) -> FloatArray:
        return self.on_data_scale(self._marginals.at(scores), self.rows)

    def scores_of(self, values: FloatArray) -> FloatArray:
        errors = np.zeros((self.centre.size, values.shape[1]))
        transformed = self.transform.forward(values)
        if self.transform.power is not None:
            transformed[values < 0] = -np.inf
        with np.errstate(over="ignore"):
            errors[self.rows] = (transformed - self.centre[self.rows, None]) / (
                self.sigma or 1e-300
            )
        errors = errors.clip(-1e150, 1e150)
        return self._marginals.scores_of(errors)[self.rows]

    def paths(self, draws: Draws) -> FloatArray:
        return self.on_data_scale(
            self._joint.paths(draws), self.rows - self.one_step.deviations.size
        )

    def of_sums(self, weights: FloatArray) -> Marginals | None:
        if self.transform.power is not None or not self._joint.is_normal:
            return None
        spread = np.zeros((len(weights), self.steps))
        spread[:, self.rows - self.one_step.deviations.size] = weights
        centres, scales = weights @ self.centre[self.rows], np.full(len(weights), self.sigma)
        return Scaled(centres, scales, self._joint.of_sums(spread))

    def points(self, bias_adjust: bool) -> FloatArray:
        """The centres on the data's scale. After a transform those are medians, unless adjusted."""
        if bias_adjust and self.transform.power is not None:
            return self.means()
        return self.transform.backward(self.centre[self.rows])

    def deviations(self) -> FloatArray:
        """The root mean square of each error, on the model's scale."""
        later = np.empty(0) if self.ahead is None else np.sqrt(self.ahead.value.mean_squares)
        return self.sigma * np.append(self.one_step.root_mean_squares, later)[self.rows]

    def standard_errors(self) -> FloatArray:
        """After a transform, they are right to first order."""
        return self.deviations() * self.transform.slope(self.centre[self.rows])


@dataclass(frozen=True, eq=False)
class Aggregated(Distribution):
    """The mean, sum, least or greatest of each group of the values of a `whole`."""

    whole: Distribution
    sizes: IntArray  # of the groups, which follow one another
    how: str

    @property
    def is_linear(self) -> bool:
        return self.how in ("mean", "sum")

    def of(self, values: FloatArray) -> FloatArray:
        totals = REDUCTIONS[self.how].reduceat(values, self.sizes.cumsum() - self.sizes)
        return (totals.T / self.sizes).T if self.how == "mean" else totals

    @property
    def steps(self) -> int:
        return self.whole.steps

    @cached_property
    def _closed_form(self) -> Marginals | None:
        if not self.is_linear:
            return None
        groups = np.repeat(np.arange(self.sizes.size), self.sizes)
        weights = 1.0 * (groups == np.arange(self.sizes.size)[:, None])
        return self.whole.of_sums(weights / self.sizes[:, None] ** (self.how == "mean"))

    @property
    def simulated_paths(self) -> int | None:
        return None if self._closed_form else even_count(self.steps)

    @cached_property
    def _marginals(self) -> Marginals:
        if self._closed_form is not None:
            return self._closed_form
        paths = np.hstack([self.paths(draws) for draws in even_batches(self.steps)])
        # An infinite value, beyond the range of a transform, stays beyond every finite one.
        return sampled(np.minimum(paths, 1e290))

    def at(self, scores: FloatArray) -> FloatArray:
        values = self._marginals.at(scores)
        return np.where(values > 1e280, np.inf, values)

    def scores_of(self, values: FloatArray) -> FloatArray:
        return self._marginals.scores_of(values)

    def paths(self, draws: Draws) -> FloatArray:
        return self.of(self.whole.paths(draws))
