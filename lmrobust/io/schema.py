"""What `results.json` holds. `docs/saved-format.md` says what each key means.

msgspec encodes these entries, and refuses a file whose keys, types or ranges differ.
"""

from itertools import product
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from msgspec import Meta, Struct, field

from lmrobust.data.calendar_effects import CalendarEffect
from lmrobust.data.holidays import Holidays

VERSION = 6

T = TypeVar("T")
Arrays = dict[str, np.ndarray]
Value = Any  # a label or an argument of the user's, as `labels.encoded` writes it
Count = Annotated[int, Meta(ge=0)]
Length = Annotated[int, Meta(ge=1)]
Positive = Annotated[float, Meta(gt=0)]
NotNegative = Annotated[float, Meta(ge=0)]
Share = Annotated[float, Meta(ge=0, le=1)]
Effects = tuple[CalendarEffect, ...]
Texts = tuple[str, ...]


class Entry(Struct, forbid_unknown_fields=True):
    pass


class Offset(Entry):
    kind: str = field(name="class")
    n: int
    normalize: bool
    arguments: dict[str, Value] = field(name="with")


class Transitions(Entry):
    """A zone with no name: its `offsets` from UTC, at first and after each of its `changes`."""

    changes: list[int]
    offsets: list[int]


Step = int | float | str | tuple[Count, ...] | Offset | None
Zone = str | float | Transitions | None


class Named(Entry, tag_field="kind", tag=str.lower):
    name: Value


class Range(Named):
    range: tuple[int, int, int]


class Numbers(Named):
    pass


class Periods(Named):
    freq: str


class Dates(Named):
    unit: Literal["s", "ms", "us", "ns"]
    zone: Zone
    freq: Step


class Arrow(Named):
    dtype: str
    times: Dates | Numbers


class Categories(Named):
    levels: "Index"
    ordered: bool


class Labels(Named):
    labels: list[Value]
    names: list[Value]


Index = Range | Numbers | Periods | Dates | Arrow | Categories | Labels


class Table(Entry):
    columns: list[Index]
    index: Index


class Data(Entry):
    name: Value
    index: Index
    grid: Index | None
    step: Step
    holidays: Holidays | None
    style: str | None
    exog_names: Texts
    named_exog: bool
    pandas: bool
    absent: Count
    phase: int
    effects: Effects
    unseen: Texts
    skip: Count = 0


class Formula(Table):
    text: str
    names: dict[str, Value]
    appended: Count = 0


class Kind(Entry):
    kind: str = field(name="class")


class Settings(Kind):
    settings: dict[str, Value]


class Model(Settings):
    box_cox: Annotated[float, Meta(ge=-5, le=5)] | None
    local_clock: bool | None


class SmallOutliers(Entry):
    share: Annotated[float, Meta(gt=0, lt=1)]
    size: Positive
    steps: bool
    excess: float
    floor: NotNegative


class Fit(Entry):
    method: str
    params: dict[str, float]
    sigma2: Positive
    options: dict[str, Value]
    fixed: dict[str, float]
    converged: bool
    effort: dict[str, Count]
    criterion: float | None
    settings: dict[str, Value]
    notes: Texts
    data_notes: Texts
    seeks_pattern: bool
    warnings: Texts
    intervals: Literal["wald", "mixture", "profile", "hull"]
    critical: float | Literal["inf"] | None
    small_outliers: SmallOutliers | None


class Distribution(Entry):
    mode: float
    skew: float
    inverse_dof: Positive
    width: Positive


class Variance(Entry):
    omega: Positive
    alpha: NotNegative
    beta: Annotated[float, Meta(ge=0, lt=1)]
    backcast: NotNegative
    seasonal: Annotated[tuple[Positive, ...], Meta(min_length=1)]
    seasonal_terms: Count


class Learned(Entry):
    distribution: Distribution
    variance: Variance
    tied: bool
    quasi_likelihood: bool
    weighs: bool


class Innovations(Entry):
    recursion: str | None
    own_likelihood: bool
    learned: Learned | None


class Fitted(Entry):
    model: Model
    fit: Fit
    innovations: Innovations
    own_share: Share | None
    history: dict[Literal["nobs"], Length] | None


class ModelFile(Fitted):
    data: Data
    formula: Formula | None


class Member(Fitted):
    arrays: dict[str, tuple[str | Count, ...]]


class Auto(Entry):
    periods: list[Annotated[float, Meta(ge=2)]]
    short: Length
    harmonics: list[tuple[float, Length]]
    columns: tuple[Count, ...]
    launch: Count
    effects: Effects
    unseen: Texts
    errors: tuple[Count, ...]
    members: list[str]
    fits: list[Member]
    weights: list[Share]
    best: str | None
    left_out: dict[str, str]
    lag: Length
    kept: tuple[Count, ...]
    averaged: bool


class AutoFile(Entry):
    model: Kind
    data: Data
    auto: Auto


class Fcvar(Entry):
    columns: Index
    method: str
    cov_type: str
    d: NotNegative
    b: NotNegative
    converged: bool
    notes: Texts
    drift: bool
    harmonics: tuple[tuple[Positive, Length], ...]
    beta_zeros: tuple[tuple[float, ...], ...]
    alpha_zeros: tuple[tuple[float, ...], ...]
    chosen: tuple[Literal["lags", "trend", "season"], ...]
    kept: tuple[Count, ...]
    appended: Count


class FcvarFile(Entry):
    model: Settings
    data: Data
    fcvar: Fcvar


class Recipe(Settings):
    options: dict[str, Value]


class Rows(Table):
    pandas: bool
    series: bool


class Panel(Entry):
    """Each list has an item for each of the `names`, but `waiting` may leave the first ones out."""

    recipe: Recipe
    layout: dict[str, Value]
    names: Table
    waiting: list[tuple[Rows, Rows | None] | None]
    errors: list[Texts]
    warnings: list[list[Texts]]
    bad_rows: list[list[tuple[Value, str]]]


class PanelFile(Entry):
    model: Kind
    panel: Panel


File = ModelFile | AutoFile | FcvarFile | PanelFile
Contents = tuple[File, Arrays]
FILES = {"AutoARFIMA": AutoFile, "FCVAR": FcvarFile, "ManyResults": PanelFile}  # by `model.class`


def copied(kind: type[T], *sources: Any, **given: Any) -> T:
    """An entry or a dataclass, with each field as `given`, or from the first source to have it."""
    for source, name in product(sources, kind.__match_args__):  # type: ignore[attr-defined]
        if hasattr(source, name):
            given.setdefault(name, getattr(source, name))
    return kind(**given)
