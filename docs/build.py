"""Build the site into _site/ from the README, the notebooks and the pages in docs/."""

import ast
import io
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tarfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partialmethod
from pathlib import Path

import frames
import nbformat
from execnb.shell import CaptureShell
from nbformat.v4.rwbase import rejoin_lines
from tqdm import tqdm

from commensurate_ssd._cli import build_parser

ROOT = Path(__file__).resolve().parent.parent
DOCS, SITE = ROOT / "docs", ROOT / "_site"
WORK = DOCS / "_build"
SOURCE, DRAFT = WORK / "source", WORK / "html"
KATEX = "0.16.22"  # the version of the script that sphinxcontrib-katex ships
WORKERS = min(os.cpu_count() or 1, 4)
LIBRARIES = [
    *("execnb.shell", "nbformat", "ipywidgets", "jinja2", "matplotlib.pyplot", "matplotlib_inline"),
    *("openpyxl", "pandas", "scipy.stats", "commensurate_ssd._cli"),
]
# A folder's index is a page that `add_parts` writes, and its chapters are folded beneath it.
NAVIGATION = {
    "Start here": ["docs/contents", "Guide <nbs/00_guide>"],
    "The paper's method": ["nbs/0[1-5]_*", "nbs/notation", "nbs/references"],
    "Your own trial": ["docs/choosing", "docs/files", "nbs/0*/index"],
    "Cases": ["nbs/10_cases/*"],
    "Reference": [
        *(f"docs/{page}" for page in ("api", "cli", "validation", "limits", "benchmarks", "contributing")),
        "nbs/inside/index",
    ],
}
LONGEST_FORMULA = 20  # lines; a longer cell has a full docstring or checks of its inputs


def is_formula(source: str) -> bool:
    """Whether an exported cell is a few short functions, which the five chapters show beside their text."""
    kinds = {type(node) for node in ast.parse(source).body}
    return kinds == {ast.FunctionDef} and "def _" not in source and source.count("\n") < LONGEST_FORMULA


def fold(cell: nbformat.NotebookNode) -> None:
    """Hide an exported cell behind the names that it defines."""
    names = [node.name for node in ast.parse(cell.source).body if hasattr(node, "name")]
    what = ", ".join(names) or ("imports" if "import " in cell.source else "constants")
    cell.metadata.tags = ["hide-input"]
    cell.metadata.mystnb = {"code_prompt_show": f"Code: {what}", "code_prompt_hide": f"Code: {what}"}


class ResultHook(CaptureShell.displayhook_class):
    """Leave the drawing of a cell's result to `Shell.run`, which would otherwise draw it a second time."""

    def compute_format_data(self, _: object) -> tuple[dict, dict]:
        return {}, {}


class Shell(CaptureShell):
    """The shell that `nbdev_test` uses, stopping also at an error in displaying a result."""

    displayhook_class = ResultHook

    def showtraceback(self, *_: object, **__: object) -> None:
        raise


def run_notebook(path: Path) -> float:
    """Fill in a notebook's outputs, and return the processor's time. This takes over the process."""
    start, notebook = time.process_time(), nbformat.read(path, 4)
    os.chdir(path.parent)
    shell = Shell(mpl_format="png")
    # Whether a progress bar appears depends on the machine's speed, and a page must not.
    tqdm.__init__ = partialmethod(tqdm.__init__, file=io.StringIO())
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        if cell.source.startswith("#|"):
            cell.source = cell.source.partition("\n")[2]
            if not (path.parent.name == "nbs" and is_formula(cell.source)):
                fold(cell)
        frames.install(shell, cell.source)
        try:
            cell.outputs = nbformat.from_dict(list(shell.run(cell.source)))
            if shell.exc:
                raise shell.exc
        except BaseException as error:
            raise RuntimeError(f"{path.relative_to(SOURCE)} failed at\n{cell.source}") from error
    notebook.cells = [cell for cell in notebook.cells if cell.source.strip()]
    nbformat.write(rejoin_lines(notebook), path)
    return time.process_time() - start


def run_notebooks() -> None:
    """Give each notebook a fresh process. Most take less time to run than their libraries take to load."""
    method = "forkserver" if sys.platform == "linux" else "spawn"
    context = multiprocessing.get_context(method)
    context.set_forkserver_preload(LIBRARIES)
    paths = sorted(SOURCE.rglob("*.ipynb"))
    with ProcessPoolExecutor(WORKERS, context, max_tasks_per_child=1) as pool:
        seconds = dict(zip(paths, pool.map(run_notebook, paths), strict=True))
    print(f"{len(paths)} notebooks ran in {sum(seconds.values()):.0f} s of processor time. The slowest:")
    for path in sorted(paths, key=seconds.get, reverse=True)[:10]:
        print(f"{seconds[path]:5.0f} s  {path.relative_to(SOURCE)}", flush=True)


def add_katex(target: Path) -> None:
    archive = WORK / f"katex-{KATEX}.tgz"
    if not archive.exists():
        npm = shutil.which("npm") or sys.exit("npm is needed, to fetch the fonts for the mathematics")
        subprocess.run([npm, "pack", "--silent", f"katex@{KATEX}"], cwd=WORK, check=True)
    (target / "fonts").mkdir(parents=True)
    with tarfile.open(archive) as package:
        for member in package:
            found = re.fullmatch(r"package/dist/(katex\.min\.css|fonts/[\w-]+\.woff2)", member.name)
            if found and (content := package.extractfile(member)):
                (target / found[1]).write_bytes(content.read())


def command_reference() -> str:
    os.environ["COLUMNS"] = "90"
    parser = build_parser()
    commands = next(action.choices for action in parser._actions if isinstance(action.choices, dict))
    helps = [("", parser), *((f"### {name}", command) for name, command in commands.items())]
    return "".join(f"\n{heading}\n\n```text\n{one.format_help()}```\n" for heading, one in helps)


def toctree(pages: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", ":glob:", ":titlesonly:", *options, *pages, "```", ""])


def add_parts() -> None:
    """Give each folded folder a page, in the words that the contents have for it."""
    page = SOURCE / "docs" / "contents.md"
    contents = re.sub(r"(\]\(\.\./nbs/\S+/)\)", r"\1index.md)", page.read_text(encoding="utf-8"))
    page.write_text(contents, encoding="utf-8")
    contents = re.sub(r"\]\((?=\w+\.md)", "](/docs/", contents).replace("](../", "](/")
    parts = {}
    for section in contents.split("\n## ")[1:]:
        if folder := re.search(r"^- .*?\]\(/(nbs/(0\w+|inside))/", section, re.MULTILINE):
            parts[folder[1]] = f"# {section}" + toctree(
                ["*/index" if folder[2] == "inside" else "*"], ":hidden:"
            )
    for title, folder, words in re.findall(r"- \[(.+)\]\(/(\S+)/index\.md\): (.+)", contents):
        parts[folder] = f"# {title}\n\n{words[0].upper()}{words[1:]}\n" + toctree(["*"])
    for folder, text in parts.items():
        (SOURCE / folder / "index.md").write_text(text, encoding="utf-8")


def gather_sources() -> None:
    shutil.copytree(ROOT / "nbs", SOURCE / "nbs", ignore=shutil.ignore_patterns(".*"))
    shutil.copytree(DOCS, SOURCE / "docs", ignore=shutil.ignore_patterns("_*", "*.py"))
    shutil.copy(DOCS / "conf.py", SOURCE)
    add_katex(SOURCE / "_static" / "katex")
    for name in ("site.css", "site.js"):
        shutil.copy(DOCS / name, SOURCE / "_static")
    with (SOURCE / "docs" / "cli.md").open("a", encoding="utf-8") as page:
        page.write(command_reference())
    add_parts()
    trees = [toctree(pages, ":hidden:", f':caption: "{caption}"') for caption, pages in NAVIGATION.items()]
    home = (ROOT / "README.md").read_text(encoding="utf-8") + "".join(trees)
    (SOURCE / "index.md").write_text(home, encoding="utf-8")


def main() -> None:
    for folder in (SOURCE, DRAFT, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    gather_sources()
    run_notebooks()
    options = ["-q", "-W", "--keep-going", "-E", "-d", WORK / "doctrees"]
    # Sphinx leaves working files beside its output, so the site is moved into place afterwards.
    if subprocess.run([sys.executable, "-m", "sphinx", *options, SOURCE, DRAFT]).returncode:
        sys.exit("the site has warnings or errors")
    DRAFT.rename(SITE)


if __name__ == "__main__":
    main()
