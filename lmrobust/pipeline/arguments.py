"""Checks that would otherwise fail once for every fit."""

import inspect
from collections.abc import Mapping
from typing import Any

from lmrobust.auto.model import AutoARFIMA
from lmrobust.data.checks import MAX_SEASON
from lmrobust.data.trend import read_trend
from lmrobust.models.base import LongMemoryModel, check_method
from lmrobust.models.orders import read_order
from lmrobust.pipeline.panel import Recipe


def check_model(model_class: Any, method: Any, model_kwargs: dict[str, Any]) -> None:
    if not (
        isinstance(model_class, type) and issubclass(model_class, LongMemoryModel | AutoARFIMA)
    ):
        raise TypeError(
            f"model_class must be ARFIMA, SARFIMA, KFactorGARMA, L1ARMA or AutoARFIMA, "
            f"not {model_class!r}."
        )
    known = list(inspect.signature(model_class).parameters)[1:]
    for name in model_kwargs:
        if name not in known and not any(key.endswith("kwargs") for key in known):
            raise TypeError(f"{model_class.__name__} has no argument {name!r}. It has {known}.")
    read_order(model_kwargs.get("order", (0, 0)))
    read_trend(model_kwargs.get("trend", "c"))
    if method is not None:
        if not issubclass(model_class, LongMemoryModel):
            raise ValueError("AutoARFIMA chooses its own methods. Leave method out.")
        check_method(model_class, method, model_kwargs.get("s") or MAX_SEASON)


def read_recipe(
    model_class: Any, method: Any, fit_kwargs: Mapping[str, Any] | None, settings: dict[str, Any]
) -> Recipe:
    check_model(model_class, method, settings)
    if settings.get("censored") is not None:
        raise ValueError("A panel takes no censored values. Fit such series one by one.")
    options = dict(fit_kwargs or {})
    return Recipe(
        model_class, settings, options if method is None else {"method": method} | options
    )
