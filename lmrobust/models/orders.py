"""Read `order`, `seasonal_order` and `s`."""

from numbers import Real
from typing import Any

import numpy as np

from lmrobust.data.checks import MAX_DIFFERENCES, MAX_ORDER, MAX_SEASONAL_ORDER, whole_number
from lmrobust.data.timeline import Timeline

Lags = int | tuple[int, ...]


def _entries(order: Any, name: str, forms: str, lengths: tuple[int, ...]) -> list[Any]:
    if isinstance(order, str) or not isinstance(order, tuple | list | np.ndarray):
        raise TypeError(f"{name} must be {forms}, not {order!r}.")
    if len(order) not in lengths:
        raise ValueError(f"{name} must be {forms}, but has {len(order)} entries.")
    return [order[0], 0, order[1]] if len(order) == 2 else list(order)


def _lags(order: Any, name: str, most: int) -> Lags:
    """As in ARIMA, a list holds the lags to include, or else a 0 or 1 for each lag."""
    if not isinstance(order, list | tuple | range | np.ndarray):
        return whole_number(order, name, 0, most)
    whole_number(len(order), f"The length of {name}", 0, most)
    lags = [whole_number(lag, f"A lag of {name}", 0, most) for lag in order]
    if set(lags) <= {0, 1}:
        lags = [lag for lag, included in enumerate(lags, 1) if included]
    if 0 in lags or len(set(lags)) < len(lags):
        raise ValueError(f"The lags of {name} must be distinct and from 1, not {order!r}.")
    return len(lags) if max(lags, default=0) == len(lags) else tuple(sorted(lags))


def shown(order: Lags) -> str:
    return str(order if isinstance(order, int) else list(order))


def _triple(entries: list[Any], name: str, letters: str, most: int) -> tuple[Lags, int, Lags]:
    ar, count, ma = entries[:3]
    if isinstance(count, Real) and not float(count).is_integer():
        raise ValueError(
            f"{letters[1]} in {name} says how often to difference, and must be a whole number. To "
            f'hold the memory at {count}, use model.fix_params({{"{letters[1]}": {count}}}).'
        )
    return (
        _lags(ar, f"{letters[0]} in {name}", most),
        whole_number(count, f"{letters[1]} in {name}", 0, MAX_DIFFERENCES),
        _lags(ma, f"{letters[2]} in {name}", most),
    )


def read_order(order: Any) -> tuple[Lags, int, Lags]:
    return _triple(
        _entries(order, "order", "(p, q) or (p, d, q)", (2, 3)), "order", "pdq", MAX_ORDER
    )


def read_seasonal_order(
    order: Any, s: Any, timeline: Timeline, needed: bool
) -> tuple[Lags, int, Lags, int]:
    """(P, D, Q, s). The period is 0 if it is not `needed` and there are no seasonal terms."""
    entries = _entries(order, "seasonal_order", "(P, Q), (P, D, Q) or (P, D, Q, s)", (2, 3, 4))
    terms = _triple(entries, "seasonal_order", "PDQ", MAX_SEASONAL_ORDER)
    if len(entries) == 4 and (entries[3] != 0 or any(terms)):
        if s is not None and s != entries[3]:
            raise ValueError(f"s={s} differs from the {entries[3]} in seasonal_order. Give one.")
        s = entries[3]
    if s is None and not needed and not any(terms):
        return (*terms, 0)
    return (*terms, timeline.season(s))
