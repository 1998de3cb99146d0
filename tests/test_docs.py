"""Every example in the README and the manual runs, and prints what is shown under it."""

import json
import re
import runpy
from pathlib import Path

import measure
import pytest
from matplotlib import pyplot as plt

import lmrobust
from lmrobust._help.filling import documented
from lmrobust._help.works import WORKS
from lmrobust.estimators.methods import METHODS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in p.read_text("utf-8")
]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, capsys):
    names, blocks = (
        {},
        re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", page.read_text("utf-8"), re.S),
    )
    assert blocks
    for code, shown in blocks:
        exec(code, names)
        printed = capsys.readouterr().out
        assert not shown or printed.split() == shown.split()


def test_quickstart_shows_what_the_library_is_for(capsys):
    runpy.run_path(str(ROOT / "docs" / "quickstart.py"))
    printed = capsys.readouterr().out
    mle, robust = (
        re.search(rf"^{m} +(\S+) +(\S+)$", printed, re.M).groups() for m in ("mle", "robust")
    )
    assert float(mle[0]) - float(mle[1]) > 0.15 and abs(float(robust[0]) - float(robust[1])) < 0.03
    assert "2009Q4" in printed and Path("quickstart.png").exists()


def one_line(text):
    return " ".join(text.split())


def test_the_bibliography_has_every_work_that_is_cited():
    listed = one_line((ROOT / "docs" / "bibliography.md").read_text("utf-8"))
    assert [key for key, work in WORKS.items() if work not in listed] == []
    sources = [*ROOT.glob("lmrobust/**/*.py"), *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*")]
    text = one_line(" ".join(path.read_text("utf-8") for path in sources if path.is_file()))
    cited = set(re.findall(r"\b([A-Z][\w-]+)(?:'s)? \(?((?:19|20)\d\d)\)", text))
    known = {(name, key[-4:]) for key in WORKS for name in re.findall(r"[\w-]+", key)}
    assert len(cited) > 50 and cited - known == set()


def test_help_defines_every_method_and_has_no_unfilled_part():
    public = list(documented(getattr(lmrobust, name) for name in lmrobust.__all__))
    assert len(public) > 150 and not [each for each in public if "%(" in each.__doc__]
    assert [name for name in METHODS if f'``"{name}"``' not in lmrobust.ARFIMA.fit.__doc__] == []


def test_the_help_of_the_package_names_every_function():
    functions = [name for name in lmrobust.__all__ if name.islower()]
    assert [name for name in functions if f"`{name}`" not in lmrobust.__doc__] == []


def test_every_measured_table_is_shown_and_can_be_made_again():
    tables = {path.stem for path in ROOT.glob("docs/measured/*.md")}
    assert tables == measure.TABLES
    assert tables <= set(measure.commands())


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_listed_and_shows_its_output_without_warnings(path):
    assert f"| `{path.stem}` |" in (ROOT / "docs" / "index.md").read_text("utf-8")
    cells = json.loads(path.read_text("utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert "stderr" not in [output.get("name") for cell in code for output in cell["outputs"]]
