"""The model classes by name, and results for a record alone."""

from typing import Any

from lmrobust.forecasting.record import Record
from lmrobust.models.arfima import ARFIMA
from lmrobust.models.base import Handle
from lmrobust.models.garma import KFactorGARMA
from lmrobust.models.l1arma import L1ARMA
from lmrobust.models.sarfima import SARFIMA
from lmrobust.results.results import LongMemoryResults

CLASSES: dict[str, Any] = {cls.__name__: cls for cls in (ARFIMA, SARFIMA, KFactorGARMA, L1ARMA)}


def results_of(record: Record) -> LongMemoryResults:
    """With a model of its own."""
    setup = record.setup
    return LongMemoryResults(Handle(CLASSES[setup.kind](setup.data, **setup.settings)), record)
