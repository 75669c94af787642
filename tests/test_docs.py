"""The examples and the manual's snippets run, and its links lead somewhere."""

import re
import runpy
import shlex
import shutil

import pytest

from pyvrp_cwg import cli
from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# A snippet or an example names the PyVRP version that it needs, if any.
NEEDS = {
    "PyVRP 0.12": GENETIC,
    "PyVRP 0.13": not GENETIC,
    "PyVRP 0.14": HAS_ACTIVITIES,
}


def fits(code):
    return all(met for version, met in NEEDS.items() if f"Needs {version}" in code)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    """Those that need no cluster, GPU or public instances."""
    lines = "".join(blocks(page, "sh")).splitlines()
    found = [re.search(r"(?:^|bin/)pyvrp-cwg (.*)", line) for line in lines]
    return [
        shlex.split(match[1], comments=True)
        for match in found
        if match and not re.search(r"--scheduler|cuda|doctor|\$", match[1])
    ]


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "path",
    # That one needs a server, which `test_engines.py` starts.
    sorted({*ROOT.glob("examples/*.py")} - {ROOT / "examples/osrm_roads.py"}),
    ids=lambda path: path.name,
)
def test_examples(path, capsys):
    if not fits(path.read_text()):
        pytest.skip("It is for another PyVRP version.")
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(r"(ends at|routes cost) \d", capsys.readouterr().out)


@pytest.mark.skipif(GENETIC, reason="0.12 has the genetic search")
def test_the_genetic_example_says_what_to_install():
    with pytest.raises(SystemExit, match=r"pip install '\.\[hgs\]'"):
        runpy.run_path(str(ROOT / "examples/genetic_population.py"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python")],
    ids=lambda page: page.name,
)
def test_python_snippets(page, in_a_clone, capsys):
    """A page's snippets build on each other, and each page prints a result."""
    names, snippets = {}, blocks(page, "python")
    if not fits(snippets[0]):
        pytest.skip("It is for another PyVRP version.")
    for snippet in filter(fits, snippets):
        exec(re.sub(r"MaxRuntime\(\d+\)", "MaxRuntime(0.1)", snippet), names)
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page)], ids=lambda page: page.name
)
def test_commands(page, in_a_clone):
    for words in commands(page):
        brief = ["--budget", "0.2"] if words[0] in ("solve", "compare") else []
        assert cli.main([*words, *brief]) == 0, words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            slugs = [
                re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles
            ]
            assert anchor in slugs


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert len(PAGES) > 1
    pages = [*PAGES[1:], *ROOT.glob("docs/**/*.ipynb")]
    paths = [page.relative_to(ROOT).as_posix() for page in pages]
    assert [path for path in paths if path not in readme] == []
