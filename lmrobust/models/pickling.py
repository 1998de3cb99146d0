"""Results pickle as a call of `lmrobust.load` on the saved format, so no private name is stored."""

import copyreg
import io
from typing import Any

from lmrobust.data.sessions import Sessions
from lmrobust.models.base import Handle
from lmrobust.models.loading import CLASSES, load
from lmrobust.results import storage
from lmrobust.results.results import LongMemoryResults, record_of


def _reduce(results: LongMemoryResults) -> tuple[Any, ...]:
    """Beside the file go the user's own objects, which a format without code cannot hold."""
    record, file, model_class = record_of(results), io.BytesIO(), type(results.model)
    storage.write(storage.contents(record), file)
    data, formula = record.setup.data, record.setup.formula
    step = data.timeline.step
    own = {*dir(LongMemoryResults(Handle(results.model), record))}
    extras = {
        "name": data.name,
        "timeline": (data.timeline.index, None if isinstance(step, Sessions) else step),
        "names": formula and formula.portable_names(),
        "subclass": None if model_class in CLASSES.values() else model_class,
        "attributes": {key: value for key, value in vars(results).items() if key not in own},
    }
    return load, (file, formula is not None and formula.trusted), extras


def register() -> None:
    load.__module__ = "lmrobust"
    copyreg.pickle(LongMemoryResults, _reduce)
