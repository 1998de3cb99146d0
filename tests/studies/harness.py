"""What the studies share: seeded replications on all cores, and tables for the manual.

Each study is a script. With no argument it rewrites its tables in ``docs/measured``. With a number
it runs that share of its replications, and only prints; further arguments name the parts to run.
"""

import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from lmrobust import LongMemoryProcess, contaminate

ROOT = Path(__file__).resolve().parents[2]
MEASURED = ROOT / "docs" / "measured"
SHARE = float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
sys.path.insert(0, str(ROOT / "tests"))

from reference import garch  # noqa: E402


def _quietly(function, seed, arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(np.random.default_rng(seed), *arguments)


def replicate(function, count, *arguments):
    """Rows of ``function(rng, *arguments)``. The function's name and the row fix the seed."""
    base = zlib.crc32(function.__name__.encode())
    rows = range(max(int(count * SHARE), 2))
    return np.array(Parallel(-1)(delayed(_quietly)(function, (base, i), arguments) for i in rows))


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


def publish(*parts):
    """Run each part, which yields the rows of one table."""
    from tables import markdown

    for part in parts:
        if len(sys.argv) > 2 and part.__name__ not in sys.argv[2:]:
            continue
        table = markdown(list(part()))
        print(f"{part.__name__}\n{table}", flush=True)
        if SHARE == 1:
            MEASURED.mkdir(exist_ok=True)
            (MEASURED / f"{part.__name__}.md").write_text(table, encoding="utf-8")


INNOVATIONS = {
    "normal": None,
    "Laplace": lambda rng, size: rng.laplace(size=size),
    "t(2)": lambda rng, size: rng.standard_t(2, size),
    "t(3)": lambda rng, size: rng.standard_t(3, size),
    "Cauchy": lambda rng, size: rng.standard_cauchy(size),
    "exponential": lambda rng, size: rng.standard_exponential(size) - 1,
    "lognormal": lambda rng, size: rng.lognormal(size=size) - np.exp(0.5),
    "GARCH, normal": lambda rng, size: garch(rng.standard_normal(size)),
    "GARCH, t(5)": lambda rng, size: garch(rng.standard_t(5, size) * np.sqrt(0.6)),
    "variance break": lambda rng, size: rng.normal(0, np.where(np.arange(size) < size - 300, 1, 4)),
    "seasonal variance": lambda rng, size: rng.normal(
        0, np.exp(np.cos(np.arange(size) * np.pi / 6))
    ),
    "one innovation of 100σ": lambda rng, size: rng.normal(
        100 * (np.arange(size) == size - rng.integers(50, 950))
    ),
}


def simulate(rng, process, n, innovations="normal"):
    draw = INNOVATIONS[innovations] and (lambda size: INNOVATIONS[innovations](rng, size))
    return LongMemoryProcess(**process).generate_sample(n, rng, draw)


def _runs(y, rng):
    dirty = y.copy()
    for start in rng.choice(y.size - 5, y.size // 70, replace=False):
        stop = start + rng.integers(2, 6)
        dirty[start:stop] = y[start:stop] + rng.choice((-10, 10))
    return dirty


def _one_value(value):
    return lambda y, rng: np.where(np.arange(y.size) == rng.integers(y.size), value, y)


DAMAGE = {
    "none": lambda y, rng: y,
    "5% ±10": lambda y, rng: contaminate(y, rate=0.05, size=10, rng=rng),
    "5% ±5": lambda y, rng: contaminate(y, rate=0.05, size=5, rng=rng),
    "10% ±3": lambda y, rng: contaminate(y, rate=0.1, size=3, rng=rng),
    "20% ±3": lambda y, rng: contaminate(y, rate=0.2, size=3, rng=rng),
    "10% N(0, 3²)": lambda y, rng: contaminate(y, rate=0.1, scale=3, rng=rng),
    "10% from 2 to 5, either way": lambda y, rng: (
        y + (rng.random(y.size) < 0.1) * rng.choice((-1, 1), y.size) * rng.uniform(2, 5, y.size)
    ),
    "2% ±15": lambda y, rng: contaminate(y, rate=0.02, size=15, rng=rng),
    "5% N(0, 10²)": lambda y, rng: contaminate(y, rate=0.05, scale=10, rng=rng),
    "10% N(0, 10²)": lambda y, rng: contaminate(y, rate=0.1, scale=10, rng=rng),
    "25% N(0, 10²)": lambda y, rng: contaminate(y, rate=0.25, scale=10, rng=rng),
    "5% +10": lambda y, rng: y + 10 * (rng.random(y.size) < 0.05),
    "5% in runs of 2 to 5": _runs,
    "one 1e6": _one_value(1e6),
    "one −9999": _one_value(-9999),
    "20% missing": lambda y, rng: np.where(rng.random(y.size) < 0.2, np.nan, y),
}
