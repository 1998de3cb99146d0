"""Which models are combined."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmrobust.auto.seasons import Seasons
from lmrobust.data.checks import holding_warnings
from lmrobust.data.dataset import Dataset
from lmrobust.models.arfima import ARFIMA
from lmrobust.models.sarfima import SARFIMA
from lmrobust.results.results import LongMemoryResults, record_of

ROOT, LOG = 0.5, 0.0
_MANY_ZEROS = 0.1  # of the values: a root's forecast is a median, and would then be far too low
_LONG = 1_000  # values, from which an AR term earns its place


@dataclass(frozen=True)
class Recipe:
    """The arguments of a model, and the parameters that its fit holds."""

    model_class: Any
    settings: dict[str, Any]
    fixed: dict[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        settings, (p, q) = self.settings, self.settings["order"]
        text = f"{self.model_class.__name__}({p}, {self.fixed.get('d', 'd')}, {q})"
        text += f"x(0, 1, 1, {settings['s']})" if "s" in settings else ""
        scale = {None: "", ROOT: " of the root", LOG: " of the log"}[settings["box_cox"]]
        extras = ["drift"] * (settings["trend"] == "ct") + ["harmonics"] * bool(
            settings["harmonics"]
        )
        return text + scale + f", with {' and '.join(extras)}" * bool(extras)

    def fit(self, data: Dataset, method: str = "mle", **options: Any) -> LongMemoryResults:
        """At the optimum of most weight."""
        with holding_warnings():
            model = self.model_class(data, **self.settings)
            results = model.fit_constrained(self.fixed, method=method, **options)
            if (record := record_of(results)).heavier is None:
                return results
            start = dict(zip(record.spec.names, record.heavier))
            return model.fit_constrained(self.fixed, method=method, start_params=start, **options)


def recipes(data: Dataset, seasons: Seasons) -> list[Recipe]:
    """A few models that err in different ways: in their scale, their drift and their memory."""
    y = data.y[~np.isnan(data.y)]
    root = ROOT if y.min() >= 0 and np.mean(y == 0) < _MANY_ZEROS else None
    log, p = LOG if y.min() > 0 else root, int(y.size >= _LONG)

    def plain(box_cox: Any, order: tuple[int, int], trend: str, **fixed: float) -> Recipe:
        settings = {"order": order, "trend": trend, "box_cox": box_cox}
        return Recipe(ARFIMA, settings | {"harmonics": seasons.harmonics}, fixed)

    def seasonal(box_cox: Any, order: tuple[int, int], trend: str, **fixed: float) -> Recipe:
        others = {period: k for period, k in seasons.harmonics.items() if period != seasons.short}
        settings = {"order": order, "trend": trend, "box_cox": box_cox, "harmonics": others}
        settings |= {"seasonal_order": (0, 1), "s": seasons.short}
        return Recipe(SARFIMA, settings, fixed | {"D": 1})

    if seasons.short > 1:
        return [
            seasonal(root, (p, 0), "c"),
            seasonal(log, (0, 0), "ct"),
            seasonal(None, (0, 1), "c", d=1),
            plain(log, (1, 0), "c") if p else plain(log, (0, 1), "c", d=1),
        ]
    return [
        plain(root, (p, 1 - p), "c" if p else "ct"),
        plain(None, (0, 0), "ct"),
        plain(root, (0, 1), "c"),
        plain(root, (0, 1), "ct", d=1),
    ]
