"""From named parameter values to β, θ and σ²."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.checks import positive_number, real_number
from lmrobust.likelihood.specification import NOISE, Specification
from lmrobust.process.core import require_stationary
from lmrobust.process.factors import poles_of
from lmrobust.process.filters import smallest_root


def named_values(params: Any, names: list[str]) -> dict[str, float]:
    """Check a mapping or Series of some parameters, or a sequence of all of them."""
    if isinstance(params, pd.Series) and params.index.dtype.kind not in "iu":
        params = params.to_dict()
    if not isinstance(params, Mapping):
        if np.ndim(params) != 1 or len(params) not in (len(names), len(names) - (NOISE in names)):
            raise ValueError(f"Give a value for each of {[n for n in names if n != NOISE]}.")
        params = dict(zip(names, params))
    values = {}
    for name, value in params.items():
        if name not in names:
            raise ValueError(
                f"Unknown parameter {name!r}. Use some of {[n for n in names if n != NOISE]}."
            )
        values[name] = (positive_number if name == "sigma2" else real_number)(value, name)
    return values


def shape_values(values: Mapping[str, float], spec: Specification) -> dict[int, float]:
    """The entries of θ among `values`, by slot."""
    slots = {}
    for slot, name in enumerate(spec.names):
        if name not in values:
            continue
        value = values[name]
        if slot in spec.memory_slots:
            value = real_number(value, name, -1.5, 4)
        elif slot in spec.cycle_slots:
            value = float(np.arccos(real_number(value, name, -1, 1)))
            if slot in spec.fixed and abs(np.cos(spec.fixed[slot]) - values[name]) < 1e-12:
                value = spec.fixed[slot]
        elif name == NOISE:
            value = real_number(value, name, 0) / values.get("sigma2", 1.0)
        slots[slot] = value
    if slots:
        _require_admissible(spec.fixing(slots))
    return slots


def _require_admissible(spec: Specification) -> None:
    """Check the cycles and the AR terms that are wholly given."""
    theta = spec.blank()
    cycles = [factor for factor in spec.process(theta).factors if factor.frequency is not None]
    if any(not -1.5 < memory < 0.5 for _, memory in poles_of(cycles)):
        raise ValueError("A cycle must be stationary: lambda below 0.5, or below 0.25 if u is ±1.")
    for part in spec.polynomials[::2]:
        if all(slot in spec.fixed for slot in part.slots):
            require_stationary(smallest_root(part.at(theta)))
