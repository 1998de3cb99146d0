"""How a model's named parameters make a process.

The vector θ holds the parameters that shape the process: memories, the frequency and memory of
each cycle, ARMA coefficients, and the ratio of a noise floor to σ². It has neither β nor σ².
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor, merged
from lmrobust.process.filters import lag_polynomial, smallest_root

NOISE = "sigma2.noise"


class Differences(NamedTuple):
    """How often the pole at zero, and each seasonal pole, is differenced."""

    zero: int = 0
    seasonal: int = 0

    def at_least(self, other: "Differences") -> "Differences":
        return Differences(max(self.zero, other.zero), max(self.seasonal, other.seasonal))


class Polynomial(NamedTuple):
    """1 + sign (c₁B^lag + c₂B^(2 lag) + …), where the sign is -1 for AR and 1 for MA."""

    sign: int
    lag: int
    slots: range

    def at(self, theta: FloatArray) -> FloatArray:
        return lag_polynomial(self.sign * theta[self.slots.start : self.slots.stop], self.lag)


@dataclass(frozen=True, eq=False)
class Specification:
    memories: tuple[str, ...] = ()  # names of the powers of (1 - B) and then (1 - Bˢ) in θ
    cycles: int = 0
    orders: tuple[int, int, int, int] = (0, 0, 0, 0)  # p, q, P, Q
    season: int = 1
    integration: tuple[int, int] = (0, 0)  # the whole d and D that the user asked for
    noise: bool = False
    fixed: Mapping[int, float] = field(default_factory=dict)
    sigma2: float | None = None
    absent: tuple[int, ...] = ()  # slots of the lags that an order skips: fixed at 0, and not shown

    @cached_property
    def memory_lags(self) -> tuple[int, ...]:
        """The lag of each memory's factor (1 - B^lag). The memories take the first slots."""
        return (1, self.season)[: len(self.memories)]

    @cached_property
    def memory_slots(self) -> range:
        return range(len(self.memories))

    @cached_property
    def seasonal_slots(self) -> list[int]:
        return [slot for slot, lag in enumerate(self.memory_lags) if lag > 1]

    @cached_property
    def lag_poles(self) -> FloatArray:
        """The frequencies at which those factors have poles, in turns for each observation."""
        return np.unique([v / lag for lag in self.memory_lags for v in range(lag // 2 + 1)])

    @property
    def pole_count(self) -> int:
        return self.lag_poles.size + self.cycles

    @cached_property
    def cycle_slots(self) -> range:
        """Slot of each cycle's frequency. Its memory is in the next."""
        return range(self.memory_slots.stop, self.memory_slots.stop + 2 * self.cycles, 2)

    @cached_property
    def polynomials(self) -> list[Polynomial]:
        """The AR, MA, seasonal AR and seasonal MA polynomials, even those with no terms."""
        ends = list(accumulate((self.cycle_slots.stop, *self.orders)))
        shapes = ((-1, 1), (1, 1), (-1, self.season), (1, self.season))
        return [Polynomial(*shape, range(a, b)) for shape, a, b in zip(shapes, ends, ends[1:])]

    @cached_property
    def names(self) -> list[str]:
        names = list(self.memories)
        for j in range(1, self.cycles + 1):
            names += [f"u.{j}", f"lambda.{j}"]
        for prefix, part in zip(("ar", "ma", "ar.S", "ma.S"), self.polynomials):
            names += [f"{prefix}.L{part.lag * (k + 1)}" for k in range(len(part.slots))]
        return names + [NOISE] * self.noise

    @cached_property
    def shown(self) -> list[int]:
        return [slot for slot in range(len(self.names)) if slot not in self.absent]

    @property
    def shown_names(self) -> list[str]:
        return [self.names[slot] for slot in self.shown]

    def with_lags(self, *orders: int | tuple[int, ...]) -> "Specification":
        """With these p, q, P and Q: each a count, or the lags to include."""
        lags = [range(1, order + 1) if isinstance(order, int) else order for order in orders]
        p, q, P, Q = [max(some, default=0) for some in lags] + [0] * (4 - len(lags))
        spec = replace(self, orders=(p, q, P, Q))
        slots = [(part.slots, some) for part, some in zip(spec.polynomials, lags)]
        absent = [slot for own, some in slots for k, slot in enumerate(own, 1) if k not in some]
        return replace(spec.fixing(dict.fromkeys(absent, 0.0)), absent=tuple(absent))

    @cached_property
    def free(self) -> IntArray:
        return np.array([i for i in range(len(self.names)) if i not in self.fixed], int)

    @property
    def free_lag_memories(self) -> list[int]:
        return [slot for slot in self.memory_slots if slot not in self.fixed]

    @property
    def free_memories(self) -> list[int]:
        slots = [*self.memory_slots, *(slot + 1 for slot in self.cycle_slots)]
        return [slot for slot in slots if slot not in self.fixed]

    @property
    def free_frequencies(self) -> list[int]:
        return [slot for slot in self.cycle_slots if slot not in self.fixed]

    @cached_property
    def free_arma(self) -> list[int]:
        return [slot for part in self.polynomials for slot in part.slots if slot not in self.fixed]

    @property
    def has_seasonal_poles(self) -> bool:
        live = any(self.fixed.get(slot) != 0 for slot in self.seasonal_slots)
        return live or self.integration[1] > 0

    def fixing(self, values: Mapping[int, float]) -> "Specification":
        return replace(self, fixed={**self.fixed, **values})

    def blank(self) -> FloatArray:
        """θ with only the fixed values and the user's differencing."""
        return self._blank.copy()

    @cached_property
    def _blank(self) -> FloatArray:
        theta = np.zeros(len(self.names))
        theta[: self.memory_slots.stop] = self.integration[: self.memory_slots.stop]
        theta[list(self.cycle_slots)] = np.arange(self.cycles, 0, -1) * (np.pi / (self.cycles + 1))
        theta[list(self.fixed)] = list(self.fixed.values())
        return theta

    def lag_memories(self, theta: FloatArray) -> tuple[float, float]:
        """d and D, whether they are parameters or not."""
        count = self.memory_slots.stop
        d, D = [float(memory) for memory in theta[:count]] + list(self.integration[count:])
        return d, D

    def factors(self, theta: FloatArray) -> tuple[Factor, ...]:
        d, D = self.lag_memories(theta)
        cycles = (Factor(float(theta[j + 1]), 1, float(theta[j])) for j in self.cycle_slots)
        return merged((Factor(d), Factor(D, self.season), *cycles))

    def noise_ratio(self, theta: FloatArray) -> float:
        return float(theta[-1]) if self.noise else 0.0

    def process(self, theta: FloatArray, basis: Differences | None = None) -> Process:
        return Process(
            self.factors(theta),
            tuple(part.at(theta) for part in self.polynomials[::2] if part.slots),
            tuple(part.at(theta) for part in self.polynomials[1::2] if part.slots),
            self.noise_ratio(theta),
            self.factors_of(self.differences(theta) if basis is None else basis),
        )

    def factors_of(self, basis: Differences) -> tuple[Factor, ...]:
        return merged((Factor(basis.zero - basis.seasonal), Factor(basis.seasonal, self.season)))

    @property
    def least_differences(self) -> Differences:
        return Differences(sum(self.integration), self.integration[1])

    @property
    def most_differences(self) -> Differences:
        """The differencing at the top of the range, where each of d and D is 1.5 above its own."""
        zero, seasonal = self.least_differences
        return Differences(zero + len(self.memory_slots), seasonal + len(self.seasonal_slots))

    def differences(self, theta: FloatArray, margins: tuple[float, float] = (0, 0)) -> Differences:
        """The differencing that θ needs, or would need with `margins` more memory at the poles."""
        d, D = self.lag_memories(theta)
        needed = Differences(math.floor(d + D + 0.5), math.floor(D + 0.5))
        free, most = self.free_lag_memories, self.most_differences
        zero = min(math.floor(d + D + 0.5 + margins[0]), most.zero) if free else 0
        seasonal = min(math.floor(D + 0.5 + margins[1]), most.seasonal) if 1 in free else 0
        return needed.at_least(Differences(zero, seasonal)).at_least(self.least_differences)

    def with_computable_roots(self, theta: FloatArray) -> FloatArray:
        """θ with any AR root moved off the unit circle, far enough for the exact likelihood."""
        theta = theta.copy()
        for part in self.polynomials[::2] if self.pole_count else ():
            root = smallest_root(part.at(theta))
            if root < 1 + 6e-5 and not any(slot in self.fixed for slot in part.slots):
                lags = part.lag * np.arange(1, len(part.slots) + 1)
                theta[list(part.slots)] *= (root / (1 + 1e-4)) ** lags
        return theta

    def with_sorted_cycles(self, theta: FloatArray) -> FloatArray:
        """θ with its cycles by rising u, unless some of their parameters are held in place."""
        start, stop = self.cycle_slots.start, self.cycle_slots.stop
        if any(start <= slot < stop for slot in self.fixed):
            return theta
        pairs, theta = theta[start:stop].reshape(-1, 2), theta.copy()
        theta[start:stop] = pairs[np.argsort(-pairs[:, 0], kind="stable")].ravel()
        return theta
