"""The errors of a forecast, in units of σ: a mixture over what is not known.

That is how the last values are to be read, and what the parameters are. Given both, the errors are
an offset, plus the coming innovations as the process passes them on, plus normal unknowns.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lmrobust._types import FloatArray, IntArray
from lmrobust.forecasting.draws import Draws, even_count
from lmrobust.forecasting.marginals import (
    Joined,
    LastShape,
    Marginals,
    Solved,
    Table,
    mixed,
    sampled,
)
from lmrobust.innovations.future import SIMULATED_STEPS, NormalFuture
from lmrobust.innovations.quantiles import Quantiles, student_quantiles
from lmrobust.process.prediction import Forecast

_NEGLIGIBLE = 1e-12  # of an innovation's variance


class ScenarioPart(NamedTuple):
    """One scenario of the last values. The `loadings` are on what that leaves unknown."""

    probability: float
    offset: FloatArray
    loadings: FloatArray
    future: NormalFuture


class ParameterPart(NamedTuple):
    """One value of θ, with a σ that is `scale` times the fit's. The `loadings` are on the rest."""

    probability: float
    offset: FloatArray
    loadings: FloatArray
    ahead: Forecast
    scale: float = 1.0


def principal_loadings(loadings: FloatArray) -> FloatArray:
    """Loadings with the same covariance, in as few columns as it needs, the largest first."""
    if not loadings.shape[1]:
        return loadings
    left, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    # Rounding must not choose a column's sign, since that would give it other draws.
    signs = np.sign(np.take_along_axis(left, np.abs(left).argmax(0)[None], 0))
    return (left * sizes * signs)[:, sizes**2 > _NEGLIGIBLE]


def mean_squares(
    probabilities: FloatArray, offsets: FloatArray, deviations: FloatArray, dof: float
) -> FloatArray:
    """Of a mixture of Student t parts."""
    return np.tensordot(probabilities, offsets**2 + (1 + 2 / max(dof - 2, 1)) * deviations**2)


def _present(chosen: IntArray) -> list[int]:
    return np.flatnonzero(np.bincount(chosen)).tolist()


def at_the_estimates(ahead: Forecast) -> ParameterPart:
    steps = ahead.mean.size
    return ParameterPart(1.0, np.zeros(steps), np.empty((steps, 0)), ahead)


def as_the_fit_classifies(ahead: Forecast, future: NormalFuture) -> ScenarioPart:
    loadings = principal_loadings(ahead.gap_loadings)
    loadings = loadings * future.ahead(1)[0] if loadings.size else loadings
    return ScenarioPart(1.0, np.zeros(ahead.mean.size), loadings, future)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each scenario goes with each of the `parameters`. σ² has `dof` degrees of freedom."""

    scenarios: list[ScenarioPart]
    parameters: list[ParameterPart]
    dof: float = np.inf

    @property
    def steps(self) -> int:
        return self.scenarios[0].offset.size

    @property
    def is_normal(self) -> bool:
        """Whether each part is, given σ. Then its quantiles have a closed form."""
        return self.scenarios[0].future.is_normal

    @property
    def _quantiles(self) -> Quantiles:
        return student_quantiles(self.dof) if self.is_normal else self.scenarios[0].future.quantiles

    @cached_property
    def probabilities(self) -> FloatArray:
        """A row for each scenario."""
        return np.outer(
            [r.probability for r in self.scenarios], [p.probability for p in self.parameters]
        )

    @cached_property
    def offsets(self) -> FloatArray:
        return np.array([[r.offset + p.offset for p in self.parameters] for r in self.scenarios])

    def _deviations(self, passed_on: list[FloatArray], weights: FloatArray | None) -> FloatArray:
        """Of each part, from the variance that each θ's own innovations of unit size give."""

        def variance(loadings: FloatArray) -> FloatArray:
            return np.square(loadings if weights is None else weights @ loadings).sum(1)

        unknown, rows = [variance(part.loadings) for part in self.parameters], []
        for scenario in self.scenarios:
            sizes, own = self._innovation_sizes[id(scenario.future)], variance(scenario.loadings)
            sizes = sizes if weights is None else sizes[0]
            parts = zip(self.parameters, passed_on, unknown)
            rows.append([p.scale**2 * (sizes * unit + own) + rest for p, unit, rest in parts])
        return np.sqrt(rows)

    @cached_property
    def _innovation_sizes(self) -> dict[int, FloatArray]:
        """For each future, the mean variance of the innovations that make up each error."""
        ahead = max(self.parameters, key=lambda part: part.probability).ahead
        futures = {id(scenario.future): scenario.future for scenario in self.scenarios}
        return {
            key: ahead.innovation_variance(each.ahead(self.steps) ** 2)
            / ahead.innovation_variance()
            for key, each in futures.items()
        }

    @cached_property
    def deviations(self) -> FloatArray:
        """Of each part at each step, given σ."""
        return self._deviations([p.ahead.innovation_variance() for p in self.parameters], None)

    @property
    def mean_squares(self) -> FloatArray:
        """Of the errors at each step."""
        return mean_squares(self.probabilities, self.offsets, self.deviations, self.dof)

    def head(self, steps: int) -> "Mixture":
        if steps >= self.steps:
            return self
        scenarios = [
            r._replace(offset=r.offset[:steps], loadings=r.loadings[:steps]) for r in self.scenarios
        ]
        parameters = [
            p._replace(
                offset=p.offset[:steps], loadings=p.loadings[:steps], ahead=p.ahead.head(steps)
            )
            for p in self.parameters
        ]
        return replace(self, scenarios=scenarios, parameters=parameters)

    def _in_closed_form(self, steps: int) -> Marginals:
        parts = self.offsets[..., :steps], self.deviations[..., :steps]
        if (
            self.is_normal
            and steps == self.steps
            and len(self.scenarios) == 1 < len(self.parameters)
        ):
            return Solved(self.probabilities[0], parts[0][0], parts[1][0], self._quantiles)
        return mixed(self.probabilities, *parts, self._quantiles)

    @property
    def simulated_paths(self) -> int | None:
        """How many stand behind the quantiles after the first step, if any do."""
        closed = self.is_normal or self.steps == 1
        return None if closed else even_count(min(self.steps, SIMULATED_STEPS))

    @cached_property
    def marginals(self) -> Marginals:
        steps, near = np.arange(self.steps), min(self.steps, SIMULATED_STEPS)
        if self.simulated_paths is None and (self.probabilities.size == 1 or near == self.steps):
            return self._in_closed_form(self.steps)
        pieces: list[tuple[IntArray, Marginals]]
        if self.simulated_paths is None:
            table = self._in_closed_form(near)
            pieces = [(steps[:near], table)]
        else:
            table = sampled(self.head(near).paths(Draws(self.simulated_paths))[1:])
            pieces = [(steps[:1], self._in_closed_form(1)), (steps[1:near], table)]
        if near < self.steps:
            assert isinstance(table, Table)
            pieces.append((steps[near:], self._keeping_shape(table, near)))
        return Joined(self.steps, pieces)

    def _keeping_shape(self, table: Table, near: int) -> Marginals:
        centre = np.tensordot(self.probabilities, self.offsets)[near - 1 :]
        scale = np.sqrt(self.mean_squares[near - 1 :] - centre**2)
        shape = LastShape(table, centre[0], scale[0])
        return mixed(np.ones((1, 1)), centre[None, None, 1:], scale[None, None, 1:], shape)

    def of_sums(self, weights: FloatArray) -> Marginals:
        """Of the sums of the errors, with each row of `weights`. The mixture `is_normal`."""
        passed_on = []
        for part in self.parameters:
            columns = (block @ weights[:, at.start :].T for at, block in part.ahead.blocks())
            passed_on.append(np.sum([np.square(each).sum(0) for each in columns], 0))
        deviations = self._deviations(passed_on, weights)
        return mixed(self.probabilities, self.offsets @ weights.T, deviations, self._quantiles)

    def paths(self, draws: Draws) -> FloatArray:
        """The errors, in a column for each path."""
        levels = special.ndtr(draws.normals("part", 1)[0])
        chosen = np.searchsorted(self.probabilities.cumsum()[:-1], levels)
        scenario_of, parameter_of = np.divmod(chosen, len(self.parameters))
        z = self.scenarios[0].future.quantiles.drawn(draws.normals("innovations", self.steps))
        errors, first_columns = self._after_the_first(z, scenario_of, parameter_of)
        widths = (
            max(p.loadings.shape[1] for p in each) for each in (self.scenarios, self.parameters)
        )
        unknowns, sigmas = draws.normals("unknowns", 1 + sum(widths)), self._sigmas(draws)
        firsts = [scenario.future.ahead(1)[0] for scenario in self.scenarios]
        for index in _present(chosen):
            (i, j), at = divmod(index, len(self.parameters)), np.flatnonzero(chosen == index)
            scenario, part = self.scenarios[i], self.parameters[j]
            own = np.hstack((firsts[i] * first_columns[j], scenario.loadings))
            loadings = np.hstack((part.scale * own, part.loadings))
            # All that the first error is made of has, together, the shape of one innovation.
            x, direction = unknowns[: loadings.shape[1], at], loadings[0]
            direction = direction / (np.linalg.norm(direction) or 1.0)
            x += np.outer(direction, z[0, at] - direction @ x)
            errors[:, at] = self.offsets[i, j, :, None] + sigmas[at] * (
                errors[:, at] + loadings @ x
            )
        return errors

    def _after_the_first(
        self, z: FloatArray, scenario_of: IntArray, parameter_of: IntArray
    ) -> tuple[FloatArray, dict[int, FloatArray]]:
        """What the later innovations add to each path, and each θ's response to the first."""
        errors, first_columns = np.empty(z.shape), {}
        for i in _present(scenario_of):
            at = np.flatnonzero(scenario_of == i) if len(self.scenarios) > 1 else slice(None)
            errors[:, at] = self.scenarios[i].future.in_time(z[:, at])
        errors[0] = 0.0
        for j in _present(parameter_of):
            part, at = self.parameters[j], np.flatnonzero(parameter_of == j)
            passed_on = part.ahead.errors(np.hstack((np.eye(self.steps, 1), errors[:, at])))
            first_columns[j], errors[:, at] = passed_on[:, :1], part.scale * passed_on[:, 1:]
        return errors, first_columns

    def _sigmas(self, draws: Draws) -> FloatArray:
        if not np.isfinite(self.dof):
            return np.ones(draws.count)
        scores = np.linspace(-6, 6, 241)
        sigmas = np.sqrt(self.dof / special.chdtri(self.dof, special.ndtr(scores)))
        return np.exp(np.interp(draws.normals("scale", 1)[0], scores, np.log(sigmas)))
