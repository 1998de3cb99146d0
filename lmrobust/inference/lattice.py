"""The processes over which a call that takes no order averages, with their prior.

Each has a memory d, and one kind of short memory. They lie at the centres of a lattice's cells,
which are halved where a long series calls for it.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import integrate, special

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor

Shares = dict[int, float]

PLAIN, AR, MA, FLOOR, GAUSSIAN_NOISE, SMOOTH = range(6)
# For each kind, the range of its places along each parameter of the short memory. A smooth process
# has an AR and an MA term, both positive, as averages over time do.
_RANGES: dict[int, list[tuple[float, float]]] = {
    AR: [(0, 1)],
    MA: [(0, 1)],
    FLOOR: [(0, 1)],
    SMOOTH: [(0.5, 1), (0.5, 1)],
}
# The share of the prior that each kind has. Half is on having no short memory. A slope is served by
# any process of the right low frequencies, but the memory itself needs more kinds.
FOR_A_LEVEL = {PLAIN: 0.5, AR: 0.15, MA: 0.1, FLOOR: 0.25}
FOR_THE_MEMORY = {PLAIN: 0.25, GAUSSIAN_NOISE: 0.25, AR: 0.15, MA: 0.05, FLOOR: 0.25, SMOOTH: 0.05}
# Where a series is cut in two, a change in an AR term is the usual imitator of one in the memory.
FOR_A_SIDE = {PLAIN: 0.5, AR: 0.4, MA: 0.05, FLOOR: 0.05}
LOWEST, HIGHEST = -0.5, 1.5  # of d
MEMORY_CELLS, _SHORT_CELLS = 20, 16  # of the first lattice, along d and along the short memory
# The memory stands above a floor at so many cosines or more. If it could hide, then white noise
# would allow any d.
_VISIBLE = 16


@cache
def _edge_ratios() -> tuple[FloatArray, FloatArray]:
    """For some d, the log of the first cosine's variance over the spectrum there, as n grows."""
    memories, start = np.linspace(-0.45, 1.45, 39), 1e-3
    u = np.geomspace(start, 300, 12_001)  # the frequency, over that cosine's
    window = 2 * (u * np.sinc((u - 1) / 2) / (u + 1)) ** 2
    powers = u ** (-2 * memories[:, None])
    below = 8 / np.pi**2 * start ** (3 - 2 * memories) / (3 - 2 * memories)
    return memories, np.log(integrate.trapezoid(powers * window, u) + below)


@dataclass(frozen=True, eq=False)
class Lattice:
    """For series of `n` values. A node's two `places` run from 0 to 1 along its short memory.

    The cells have been halved so many times as the `level` says.
    """

    n: int
    shares: Shares
    kinds: IntArray
    memories: FloatArray
    places: FloatArray
    level: int = 0

    @classmethod
    def first(cls, n: int, shares: Shares) -> "Lattice":
        memories = LOWEST + (HIGHEST - LOWEST) * (np.arange(MEMORY_CELLS) + 0.5) / MEMORY_CELLS
        ranges = {FLOOR: memories > 0, GAUSSIAN_NOISE: memories < 0.5}
        centres, parts = (np.arange(_SHORT_CELLS) + 0.5) / _SHORT_CELLS, []
        for kind in shares:
            axes = [
                centres[(low < centres) & (centres < high)] for low, high in _RANGES.get(kind, [])
            ]
            axes += [np.array([0.5])] * (2 - len(axes))
            own = memories[ranges.get(kind, slice(None))]
            parts.append(np.reshape(np.meshgrid(kind, own, *axes, indexing="ij"), (4, -1)))
        nodes = np.hstack(parts)
        return cls(n, shares, nodes[0].astype(np.int64), nodes[1], nodes[2:].T)

    @property
    def step(self) -> float:
        """The width of a cell in d."""
        return (HIGHEST - LOWEST) / MEMORY_CELLS / 2**self.level

    @cached_property
    def dimensions(self) -> IntArray:
        """The parameters of each node's short memory."""
        return np.array([len(_RANGES.get(kind, [])) for kind in range(SMOOTH + 1)])[self.kinds]

    @property
    def memory_cells(self) -> IntArray:
        return ((self.memories - LOWEST) / self.step).astype(np.int64)

    def only(self, kept: BoolArray | IntArray) -> "Lattice":
        nodes = self.kinds[kept], self.memories[kept], self.places[kept]
        return Lattice(self.n, self.shares, *nodes, self.level)

    def halved(self) -> tuple["Lattice", IntArray]:
        """And each new node's parent."""
        counts = 2 ** (1 + self.dimensions)
        parents = np.repeat(np.arange(counts.size), counts)
        corners = np.arange(parents.size) - (counts.cumsum() - counts)[parents]
        sides = (corners[:, None] >> np.arange(3) & 1) - 0.5
        sides *= np.arange(3) <= self.dimensions[parents, None]
        memories = self.memories[parents] + sides[:, 0] * self.step / 2
        places = self.places[parents] + sides[:, 1:] / _SHORT_CELLS / 2 ** (self.level + 1)
        nodes = self.kinds[parents], memories, places
        return Lattice(self.n, self.shares, *nodes, self.level + 1), parents

    @cached_property
    def terms(self) -> tuple[FloatArray, FloatArray]:
        """The AR and the MA coefficient. Their angles are even in the information."""
        first, second = np.sin(np.pi * (self.places.T - 0.5))
        return first * np.isin(self.kinds, (AR, SMOOTH)), first * (self.kinds == MA) + second

    @cached_property
    def floors(self) -> FloatArray:
        """Over the innovations' variance: even in their root while small, and then in their log."""
        highest = (np.pi * _VISIBLE / self.n) ** -self.memories
        return np.sinh(self.places[:, 0] * np.arcsinh(highest)) ** 2 * (self.kinds == FLOOR)

    @cached_property
    def log_densities(self) -> FloatArray:
        """The prior of d. It is flat from 0 to 1, and falls to nothing at each end of the range.

        At the top a slope has no meaning. At the bottom, an AR root near 1 imitates a unit of d.
        """
        return np.log(
            np.minimum(2 * np.minimum(HIGHEST - self.memories, self.memories - LOWEST), 1)
        )

    @cached_property
    def log_priors(self) -> FloatArray:
        """Flat in an AR or MA term. They leave out the width of a cell in d, which all share."""
        shares = np.array([self.shares.get(kind, 0.0) for kind in range(SMOOTH + 1)])
        shares *= [1, np.pi / 2, np.pi / 2, 1, 1, np.pi**2]  # from the terms' densities to places
        ar, ma = self.terms
        widths = (
            np.sqrt((1 - ar**2) * (1 - ma**2)) / (_SHORT_CELLS * 2**self.level) ** self.dimensions
        )
        return np.log(shares[self.kinds] * widths) + self.log_densities

    def spectra(self, freqs: FloatArray) -> FloatArray:
        """A row for each node, in the units of its innovations."""
        memories, which = np.unique(self.memories, return_inverse=True)
        spectra = np.exp(np.outer(-2 * memories, np.log(2 * np.sin(freqs / 2))))[which]
        (ar, ma), waves = np.array(self.terms)[:, :, None], 2 * np.cos(freqs)
        spectra *= (1 + ma**2 + ma * waves) / (1 + ar**2 - ar * waves)
        is_noise, turns = self.kinds == GAUSSIAN_NOISE, freqs / (2 * np.pi)
        powers = 2 + 2 * self.memories[is_noise, None]
        aliases = special.zeta(powers, turns) + special.zeta(powers, 1 - turns)
        spectra[is_noise] = 4 * np.sin(freqs / 2) ** 2 * aliases * (2 * np.pi) ** -powers
        return spectra + self.floors[:, None]

    @cached_property
    def first_excess(self) -> FloatArray:
        """The first cosine's variance less the spectrum there, over that spectrum.

        It is that of the power law which the spectrum follows near that frequency.
        """
        below, above = self.spectra(np.pi / self.n * np.array([0.5, 2.0])).T
        return np.expm1(np.interp(np.log(below / above) / np.log(16), *_edge_ratios()))

    def process(self, node: int) -> Process:
        """Fractional Gaussian noise gets the plain process of its memory, which is near it."""
        ar, ma = (
            (np.array([1.0, sign * term[node]]),) * bool(term[node])
            for sign, term in zip((-1, 1), self.terms)
        )
        return Process((Factor(float(self.memories[node])),), ar, ma, float(self.floors[node]))
