"""Relative links in the README, the pages and the notebooks lead to files that exist, and miss no chapter."""

import itertools
import json
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = [path for path in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in path.parts]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *NOTEBOOKS])
CODE_OR_MATHS = re.compile(r"```.*?```|`[^`\n]*`|\$\$.*?\$\$|\$[^$\n]*\$", re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)")


def prose(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix != ".ipynb":
        return text
    cells = json.loads(text)["cells"]
    return "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def broken_links(page):
    links = map(urlsplit, LINK.findall(CODE_OR_MATHS.sub("", prose(page))))
    relative = [unquote(link.path) for link in links if not link.scheme and not link.netloc]
    return [path for path in relative if not (page.parent / path).exists()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_relative_links_resolve(page):
    assert broken_links(page) == []


def test_only_a_link_to_a_missing_file_is_reported(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("[a](page.md#top) [`b`](gone.md) [c](https://example.org/c) `list[str](d)` [e](#top)")
    assert broken_links(page) == ["gone.md"]


def entry(notebook, start):
    """Return a link to a notebook under its own title."""
    title = re.search(r"^# (.+)", prose(notebook), re.MULTILINE)[1]
    return f"[{title}]({start}{notebook.relative_to(ROOT / 'nbs').as_posix()})"


def test_the_contents_have_a_sentence_for_every_chapter_in_order():
    listed = re.findall(r"^- (\[.+?\]\(\S+\)): \S.+\.$", prose(ROOT / "docs/contents.md"), re.MULTILINE)
    chapters = [path for path in NOTEBOOKS if path.relative_to(ROOT).parts[1] != "inside"]
    chapters.sort(key=lambda path: (path.parent.as_posix(), path.name))
    assert [link for link in listed if ".ipynb" in link] == [entry(path, "../nbs/") for path in chapters]
    folders = {path.parent.name for path in NOTEBOOKS if path not in chapters}
    assert re.findall(r"\(\.\./nbs/inside/(\w+)/\)", "".join(listed)) == sorted(folders)


def test_the_five_chapters_are_in_the_readme_and_each_leads_to_the_next():
    chapters = sorted(ROOT.glob("nbs/0[1-5]_*.ipynb"))
    assert len(chapters) == 5
    assert all(f"(nbs/{path.name})" in prose(ROOT / "README.md") for path in chapters)
    for chapter, following in itertools.pairwise(chapters):
        assert entry(following, "") in prose(chapter).rpartition("**Next:**")[2]
