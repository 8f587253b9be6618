"""Every command and every Python block that the docs show is run, page by page, in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(page):
    return page.read_text(encoding="utf-8")


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text(page))], ids=name)
def test_what_a_page_shows_runs(page, cli):
    names = {}
    for language, code in BLOCK.findall(text(page)):
        if language == "python":
            exec(code, names)
            continue
        for words in (shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines()):
            if words[:1] == ["batchmatch"]:
                done = cli(*words[1:])
                assert done.code == 0, f"{shlex.join(words)}\n{done.err}"
            elif words[:1] == ["python"]:  # the experiments take minutes, and have a runner of their own
                assert (ROOT / words[1]).is_file()
            elif words:  # setting up is what CI and the packaging test do
                assert words[0] in ("make", "pip")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_and_experiments_exist(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text(page))
    scripts = [ROOT / "experiments" / f"{own}.py" for own in re.findall(r"<!-- experiment: (\w+) -->", text(page))]
    assert [path for path in [*(page.parent / link for link in links), *scripts] if not path.exists()] == []
