"""Programs written against a release keep working, and the files that it saved keep opening."""

import json
from pathlib import Path

import pytest
import released
from numpy.testing import assert_allclose

import lmrobust

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
WORKED_OUT = ("conf_int", "criteria", "volatility", "in_sample")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
# Defaults that changed for the better. The changelog has the step that gives the old numbers.
NEW_DEFAULTS = {"dhf": ["lags"], "hegy": ["lags"], "fractional_unit_root": ["method"]}
NEW_DEFAULTS |= {"FCVAR": ["k_ar_diff"], "select_coint_rank": ["k_ar_diff"]}


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def promised_by(path):
    """The first two releases also recorded what is worked out after loading, which may change."""
    entry = recorded(path.parent, "contents")[path.stem]
    facts, numbers = entry["facts"], entry["numbers"]
    if "counts" in facts:
        facts["nobs"] = facts.pop("counts")[:2]
    if "forecast" in numbers:
        numbers["points"] = numbers.pop("forecast")[::4]
    return facts, {name: value for name, value in numbers.items() if name not in WORKED_OUT}


def breaks(old, new):
    """The parameters through which a call that suited the `old` signature could now go wrong."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    broken = []
    for place, (name, kind, default) in enumerate(old):
        if kind in VARIADIC:
            kept = kind in [parameter[1] for parameter in new]
        elif name not in now:
            kept = False
        else:
            in_place = kind not in POSITIONAL or now[name][:2] == (place, kind)
            kept = in_place and default in (None, now[name][2])
        broken += [name] * (not kept)
    required = [name for name, kind, default in new if default is None and kind not in VARIADIC]
    return broken + [name for name in required if name not in [parameter[0] for parameter in old]]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (lambda a, b=1, *, c=2, more=3: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, b=5, *, c=2: None, ["b"]),
        (lambda a, more=0, b=1, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1: None, ["c"]),
        (lambda a, b=1, *, c=2, more: None, ["more"]),
    ],
)
def test_the_check_of_signatures_sees_each_kind_of_break(new, broken):
    old = released.signature(lambda a, b=1, *, c=2: None)
    assert breaks(old, released.signature(new)) == broken


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_released_names_signatures_and_defaults_stand(release):
    promised, calls, objects = recorded(release, "surface"), released.calls(), released.examples()
    assert set(promised["names"]) <= set(lmrobust.__all__)
    faults = {
        name: breaks(old, released.signature(calls[name]))
        for name, old in promised["calls"].items()
    }
    for owner, members in promised["objects"].items():
        for name, old in members.items():
            if name not in dir(objects[owner]):
                faults[f"{owner}.{name}"] = ["is gone"]
            elif old is not None:
                new = released.signature(getattr(objects[owner], name))
                faults[f"{owner}.{name}"] = breaks(old, new)
    assert len(faults) > 50
    changed = {name: found for name, found in NEW_DEFAULTS.items() if name in faults}
    assert {name: found for name, found in faults.items() if found} == changed


@pytest.mark.parametrize(
    "path",
    [path for release in RELEASES for path in sorted(release.glob("*.zip"))],
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
@pytest.mark.filterwarnings("ignore:The data do not identify")
def test_a_released_file_opens_whole(path, tmp_path):
    (promised_facts, promised_numbers), loaded = promised_by(path), lmrobust.load(path, True)
    loaded.save(tmp_path / "again")
    for results in (loaded, lmrobust.load(tmp_path / "again", True)):
        facts, numbers = released.contents(results)
        assert {name: facts[name] for name in promised_facts} == promised_facts
        for name, expected in promised_numbers.items():
            assert_allclose(numbers[name], expected, rtol=1e-8, atol=1e-10, err_msg=name)


def test_each_release_has_its_files():
    assert RELEASES
    for release in RELEASES:
        assert {path.stem for path in release.glob("*.zip")} == set(recorded(release, "contents"))
