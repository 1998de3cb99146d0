"""The Box-Cox transform."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lmrobust._types import FloatArray
from lmrobust.data.dataset import Dataset
from lmrobust.data.values import row_name


@dataclass(frozen=True)
class BoxCox:
    """(y^power - 1) / power, the log when `power` is 0, and no change when it is None."""

    power: float | None = None

    @property
    def is_explosive(self) -> bool:
        """Whether `backward` grows faster than a line, so that a heavy tail loses its moments."""
        return self.power is not None and self.power < 1

    def takes(self, y: FloatArray) -> bool:
        """Whether all these values are in its domain."""
        return self.power is None or not (y < 0 if self.power > 0 else y <= 0).any()

    def forward(self, y: FloatArray) -> FloatArray:
        return y if self.power is None else special.boxcox(y, self.power)

    def checked_forward(self, y: FloatArray) -> FloatArray:
        """`forward`, unless rounding or overflow would spoil it."""
        z = self.forward(y)
        if self.power and not (
            np.nanmax(np.abs(z)) < min(1e70, 1e10 * (np.nanmax(z) - np.nanmin(z)))
        ):
            raise ValueError(
                f"box_cox={self.power:g} loses the digits of values of this size. Divide the "
                "series by its median first."
            )
        return z

    def backward(self, z: FloatArray) -> FloatArray:
        """The inverse. Values beyond the transform's range go to its end, 0 or infinity."""
        if self.power is None:
            return z
        beyond = self.power * z <= -1
        y = special.inv_boxcox(np.where(beyond, 0.0, z), self.power)
        return np.where(beyond, 0.0 if self.power > 0 else np.inf, y)

    def slope(self, z: FloatArray) -> FloatArray:
        """Derivative of `backward`."""
        if self.power is None:
            return np.ones(z.shape)
        y = self.backward(z)
        return np.where(y > 0, np.where(y > 0, y, 1.0) ** (1 - self.power), 0.0)

    def log_slopes(self, y: FloatArray) -> FloatArray:
        """The log of the derivative of `forward`.

        A zero stands for the values that round to it, so it gets the mean slope over those.
        """
        if self.power is None:
            return np.zeros(y.shape)
        zero = y == 0
        logs = (self.power - 1) * np.log(np.where(zero, y[~zero].min(initial=np.inf) / 2, y))
        return logs - np.log(self.power) * zero if zero.any() else logs

    def log_jacobian(self, y: FloatArray) -> float:
        return float(self.log_slopes(y).sum())


def require_positive(data: Dataset, or_zero: bool) -> None:
    bad = np.flatnonzero(data.y < 0 if or_zero else data.y <= 0)
    if bad.size:
        raise ValueError(
            f"box_cox needs positive values, but the series is {data.y[bad[0]]:g} at "
            f"{row_name(data.timeline.index, int(bad[0]))}. Add a constant, set such values to "
            "NaN, or leave box_cox out. Zeros need a power above 0."
        )
