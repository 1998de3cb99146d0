"""What `results.json` holds, and what each key means. `docs/saved-format.md` has the arrays.

msgspec encodes these entries, and refuses a file whose keys, types or ranges differ. Beside them
are the `format` "lmrobust-results", the `version`, and `nulls`: how many fields are null, so that
no value is lost unseen.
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
    """A step of the calendar that pandas' alias would not say in full."""

    kind: str = field(name="class")
    n: int
    normalize: bool
    arguments: dict[str, Value] = field(name="with")


class Transitions(Entry):
    """A zone with no name: its `offsets` from UTC, at first and after each of its `changes`.

    Those are listed from 1902 to 2037.
    """

    changes: list[int]
    offsets: list[int]


# A tuple has the opening times of a week, in nanoseconds from Monday.
Step = int | float | str | tuple[Count, ...] | Offset | None
Zone = str | float | Transitions | None  # a float is a fixed offset, in seconds


class Named(Entry, tag_field="kind", tag=str.lower):
    """An index or a column. Its numbers, if any, are an array."""

    name: Value


class Range(Named):
    range: tuple[int, int, int]


class Numbers(Named):
    pass


class Periods(Named):
    """The array has their ordinals."""

    freq: str


class Dates(Named):
    """The array has integers in the `unit`, since 1970 UTC."""

    unit: Literal["s", "ms", "us", "ns"]
    zone: Zone
    freq: Step


class Arrow(Named):
    dtype: str
    times: Dates | Numbers


class Categories(Named):
    """The array has codes into the `levels`."""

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
    grid: Index | None  # the times to work with, if they are not the index
    step: Step
    holidays: Holidays | None  # a `code` of the package of that name, or `days` from 1970
    style: str | None  # in which the labels were written
    exog_names: Texts
    named_exog: bool  # whether those names are the user's
    pandas: bool  # whether the data came as such
    absent: Count  # rows
    phase: int  # of the harmonics, in steps
    effects: Effects  # of the calendar, each a kind and a code
    unseen: Texts  # the harmonics that the gaps hide
    skip: Count = 0  # values that are not reported, after `extend`


class Formula(Table):
    """The table has the raw columns that it uses."""

    text: str
    names: dict[str, Value]  # its constants
    appended: Count = 0  # rows that were added for its lags


class Kind(Entry):
    kind: str = field(name="class")


class Settings(Kind):
    settings: dict[str, Value]  # of the constructor


class Model(Settings):
    box_cox: Annotated[float, Meta(ge=-5, le=5)] | None  # the power in use
    local_clock: bool | None  # whether harmonics keep to it; null until the data show it


class SmallOutliers(Entry):
    share: Annotated[float, Meta(gt=0, lt=1)]
    size: Positive  # over σ
    steps: bool  # whether they are ± that size, and not normal
    excess: float  # of the criterion with them
    floor: NotNegative  # the noise that stands for them in forecasts


class Fit(Entry):
    method: str
    params: dict[str, float]
    sigma2: Positive  # under a stated volatility, only a unit
    options: dict[str, Value]  # as given
    fixed: dict[str, float]
    converged: bool
    effort: dict[str, Count]  # of the search
    criterion: float | None  # the default fit's
    settings: dict[str, Value]  # these, the notes and the warnings are for the summary
    notes: Texts
    data_notes: Texts
    seeks_pattern: bool  # a level, a fixed season or a drift
    warnings: Texts
    # A "mixture" is for β alone, and a "hull" is a profile stretched to the estimate.
    intervals: Literal["wald", "mixture", "profile", "hull"]
    critical: float | Literal["inf"] | None  # null if no outliers were sought
    small_outliers: SmallOutliers | None


class Distribution(Entry):
    mode: float
    skew: float
    inverse_dof: Positive  # 1 / ν
    width: Positive


class Variance(Entry):
    """In units of σ."""

    omega: Positive
    alpha: NotNegative
    beta: Annotated[float, Meta(ge=0, lt=1)]
    backcast: NotNegative
    seasonal: Annotated[tuple[Positive, ...], Meta(min_length=1)]  # the factor of each season
    seasonal_terms: Count


class Learned(Entry):
    distribution: Distribution
    variance: Variance
    tied: bool
    quasi_likelihood: bool
    weighs: bool  # whether the fit weighs its residuals by them


class Innovations(Entry):
    recursion: str | None  # that of the residuals of `l1`
    own_likelihood: bool  # whether `llf` is theirs
    learned: Learned | None


class Fitted(Entry):
    model: Model
    fit: Fit
    innovations: Innovations
    own_share: Share | None  # the weight of the estimates themselves, beside the nodes
    history: dict[Literal["nobs"], Length] | None  # after `append`, the values that were fitted


class ModelFile(Fitted):
    data: Data
    formula: Formula | None


class Member(Fitted):
    # The kind and shape of each; their numbers lie end to end.
    arrays: dict[str, tuple[str | Count, ...]]


class Auto(Entry):
    periods: list[Annotated[float, Meta(ge=2)]]  # the candidate seasons
    short: Length  # the one that is differenced
    harmonics: list[tuple[float, Length]]
    columns: tuple[Count, ...]  # the regressors in use
    launch: Count  # the position of the first value in use
    effects: Effects
    unseen: Texts
    errors: tuple[Count, ...]  # positions that are gaps for every member, such as codes
    members: list[str]  # their labels
    fits: list[Member]
    weights: list[Share]
    best: str | None  # the member to report
    left_out: dict[str, str]  # why the others failed
    lag: Length  # of a naive forecast
    kept: tuple[Count, ...]  # the positions named in keep=
    averaged: bool  # whether the forecast is the plain mean of the members'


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
    beta_zeros: tuple[tuple[float, ...], ...]  # under a hypothesis, each row times β is zero
    alpha_zeros: tuple[tuple[float, ...], ...]  # and so for α
    chosen: tuple[Literal["lags", "trend", "season"], ...]  # by BIC
    kept: tuple[Count, ...]  # the positions named in keep=
    appended: Count  # rows


class FcvarFile(Entry):
    model: Settings  # `lags`, `rank`, `same_order`, and any fixed `d` and `b`
    data: Data  # the first series as `endog`, and the others as `exog`
    fcvar: Fcvar


class Recipe(Settings):
    options: dict[str, Value]


class Rows(Table):
    pandas: bool
    series: bool


class Panel(Entry):
    """Each list has an item for each of the `names`, but `waiting` may leave the first ones out."""

    recipe: Recipe
    layout: dict[str, Value]  # of the frame
    names: Table
    waiting: list[tuple[Rows, Rows | None] | None]  # rows that are yet to be fitted or appended
    errors: list[Texts]  # each a class name and a message, as are the warnings
    warnings: list[list[Texts]]
    bad_rows: list[list[tuple[Value, str]]]  # a time and a reason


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
