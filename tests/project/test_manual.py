"""The manual's examples run, and what it copies from the code is current."""

import doctest
import importlib
import pkgutil
import re
import runpy
import textwrap
from pathlib import Path

import pytest

import motk
from motk.presets import PRESETS

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
RECIPES = DOCS / "recipes"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    """Return each Python block, padded so that a traceback shows the page's line numbers."""
    text = text_of(page)
    found = re.finditer(r"^ *```python\n(.*?)^ *```", text, re.M | re.S)
    return ["\n" * text.count("\n", 0, each.start(1)) + textwrap.dedent(each[1]) for each in found]


def doctests():
    names = [each.name for each in pkgutil.walk_packages(motk.__path__, "motk.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    found = [test for module in modules for test in doctest.DocTestFinder().find(module)]
    # Cython lists a function's docstring a second time, in the module's __test__.
    return list({test.docstring: test for test in found if test.examples}.values())


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=name_of)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        exec(compile(block, str(page), "exec"), namespace)
    assert len(namespace) > 2


@pytest.mark.parametrize("test", doctests(), ids=lambda test: test.name)
def test_the_examples_of_a_docstring_give_what_they_show(test, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(test).failed == 0


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", text_of(page), flags=re.M | re.S)
    titles = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose, broken = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.S), []
    for path, anchor in set(re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert not broken


@pytest.mark.parametrize("page", ["cython.md", "gray-box.md", "variants.md"])
def test_excerpts_match_their_files(page):
    excerpts = re.findall(r"<!-- from (\S+) -->\n```\w+\n(.*?)```", text_of(RECIPES / page), re.S)
    assert excerpts
    for path, excerpt in excerpts:
        assert excerpt in text_of(RECIPES / path), path


def test_the_table_of_combinations_is_current():
    names = runpy.run_path(str(DOCS / "make_combinations.py"))
    current = names["page"]() == text_of(names["PAGE"])
    assert current, "run: python docs/make_combinations.py"


def test_the_reference_lists_every_export():
    pages = "".join(map(text_of, (DOCS / "reference").glob("*.md")))
    listed = set(re.findall(r"^\.\. auto\w+:: motk\.(\w+)$", pages, re.M))
    assert listed == set(motk.__all__) - {"__version__"}


@pytest.mark.parametrize("preset", [name for name in PRESETS if name != "auto"])
def test_the_table_of_presets_lists_their_parts(preset):
    row = re.search(rf"^\| `{re.escape(preset)}` .*", text_of(RECIPES / "builder.md"), re.M)[0]
    parts = re.findall(r"^ +\w+=([A-Z]\w*)\(", repr(motk.Builder(preset).build()), re.M)
    assert parts and set(parts) <= set(re.findall(r"\w+", row))


def test_the_smoothing_example_draws_its_picture(tmp_path):
    example = runpy.run_path(str(DOCS / "examples" / "smoothing.py"))
    motk.check_problem(example["Smoothing"](example["shapes"](5)))
    example["main"](tmp_path / "picture.png", size=8, evaluations=300)
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
