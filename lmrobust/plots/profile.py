"""The profile log-likelihood of one parameter."""

from typing import Any

import pandas as pd

from lmrobust.plots.canvas import ALERT, DATA, MODEL, finish

_SHOWN = 5  # times the drop that rejects: anything lower is out of the question


def profile_plot(
    ax: Any, curve: pd.Series, estimate: float, level: float, alpha: float, name: str
) -> Any:
    drop, below = curve.max() - level, curve - curve.max()
    ax.plot(below.index, below.to_numpy(), color=MODEL, label="Profile")
    ax.axhline(
        -drop, color=ALERT, linestyle="--", linewidth=1, label=f"{100 * (1 - alpha):.4g}% limit"
    )
    ax.axvline(estimate, color=DATA, linestyle=":", linewidth=1, label="Estimate")
    shown = [*below.index[below > -_SHOWN * drop], estimate]
    margin = (max(shown) - min(shown)) / 10
    ax.set(xlim=(min(shown) - margin, max(shown) + margin), ylim=(-_SHOWN * drop, 0.1 * drop))
    ax.set_xlabel(str(curve.index.name), parse_math=False)
    return finish(ax, f"Profile likelihood for {name}", "Log-likelihood, less its highest")
