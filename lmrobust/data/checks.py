"""Checks of single arguments, the stated limits, and warnings that point at the caller."""

import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any

import numpy as np

from lmrobust._types import Seed

MAX_NOBS = 5_000_000
MAX_ORDER = 50
MAX_SEASONAL_ORDER = 10
MAX_DIFFERENCES = 2
MAX_SEASON = 1_000
MAX_CYCLES = 12
MAX_REGRESSORS = 1_000
MAX_STEPS = 10_000
MAX_CELLS = 200_000_000
MAX_SIMULATED = 50_000_000
MIN_NOBS = 10
LEAST_OBSERVED = 0.4  # of a time axis, whether the rest is NaN or has no rows


class RowError(ValueError):
    """The label of this `row` cannot be read, or is not on the calendar of the others."""

    def __init__(self, message: str = "", row: Any = 0) -> None:
        super().__init__(message)
        self.row = row


def whole_number(value: Any, name: str, low: int = 0, high: int | None = None) -> int:
    """`value` as an int within the limits."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    number = int(value if isinstance(value, Integral) else float(value))
    if number < low:
        raise ValueError(f"{name} must be at least {low}, not {number}.")
    if high is not None and number > high:
        raise ValueError(f"{name} is {number:,}, above the limit of {high:,}. Use a smaller value.")
    return number


def real_number(value: Any, name: str, low: float = -np.inf, high: float = np.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not np.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}.")
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {number:g}.")
    return number


def positive_number(value: Any, name: str) -> float:
    number = real_number(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be above zero, not {number:g}.")
    return number


def significance(alpha: Any) -> float:
    if not 0 < real_number(alpha, "alpha") < 1:
        raise ValueError(f"alpha must be between 0 and 1, not {alpha}. Use 0.05 for 95% intervals.")
    return float(alpha)


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """The one of `options` that `value` names, in any case."""
    listed = ", ".join(map(repr, options))
    if not isinstance(value, str):
        raise TypeError(f"{name} must be one of {listed}, not {value!r}.")
    for option in options:
        if option.lower() == value.strip().lower():
            return option
    raise ValueError(f"Unknown {name} {value!r}. Use one of {listed}.")


def count_or_exponent(value: Any, name: str, n: int, low: int, high: int) -> int:
    """A count given as an int, or as an exponent of `n` below 1."""
    meaning = f"Give a whole number from {low} to {high}, or an exponent of n between 0 and 1."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} cannot be {value!r}. {meaning}")
    if not isinstance(value, Integral) and not 0 < float(value) < 1:
        raise ValueError(f"{name} cannot be {value!r}. {meaning}")
    count = int(value) if isinstance(value, Integral) else int(n ** float(value) + 1e-9)
    if not low <= count <= high:
        raise ValueError(f"{name}={value!r} gives {count}, for a series of {n}. {meaning}")
    return count


def affordable(cost: float, limit: float, what: str, cure: str) -> None:
    """Refuse work whose size would explode."""
    if cost > limit:
        raise ValueError(f"{what} is {cost:,.0f}, above the limit of {limit:,.0f}. {cure}")


def generator(rng: Seed, default: int | None = None) -> np.random.Generator:
    """A generator from a seed or a generator; from `default` when there is neither."""
    if isinstance(rng, np.random.RandomState):
        rng = int(rng.randint(2**31))
    try:
        return np.random.default_rng(default if rng is None else rng)
    except (TypeError, ValueError) as error:
        message = f"rng must be a whole number from 0 or a numpy Generator, not {rng!r}."
        raise type(error)(message) from None


_held: ContextVar[list[Warning] | None] = ContextVar("held", default=None)


@contextmanager
def holding_warnings() -> Iterator[list[Warning]]:
    """Collect this package's warnings. Unlike `warnings.catch_warnings`, it is safe in threads."""
    held: list[Warning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def flag(value: Any, name: str, default: bool | None = None) -> bool:
    """True or False. None stands for the `default`, if there is one."""
    if value is None and default is not None:
        return default
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside this package."""
    if (held := _held.get()) is not None:
        held.append(category(message))
        return
    frame, level = sys._getframe(), 1
    inside = ("lmrobust", "functools", "contextlib")
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
