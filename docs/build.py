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
CONTENTS = {
    "Using it": ["nbs/00_guide", "docs/choosing", "docs/files", "nbs/notation", "nbs/references"],
    "The method": ["nbs/0[1-5]_*", "nbs/0[6-9]_*/*", "nbs/10_cases/*"],
    "Reference": [
        f"docs/{page}" for page in ("api", "cli", "validation", "limits", "benchmarks", "contributing")
    ],
    "Inside": ["nbs/inside/*/*"],
}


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
    frames.install(shell)
    # Whether a progress bar appears depends on the machine's speed, and a page must not.
    tqdm.__init__ = partialmethod(tqdm.__init__, file=io.StringIO())
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        if cell.source.startswith("#|"):
            cell.source = cell.source.partition("\n")[2]
            fold(cell)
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


def main() -> None:
    for folder in (SOURCE, DRAFT, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "nbs", SOURCE / "nbs", ignore=shutil.ignore_patterns(".*"))
    shutil.copytree(DOCS, SOURCE / "docs", ignore=shutil.ignore_patterns("_*", "*.py"))
    shutil.copy(DOCS / "conf.py", SOURCE)
    add_katex(SOURCE / "_static" / "katex")
    shutil.copy(DOCS / "site.css", SOURCE / "_static")
    with (SOURCE / "docs" / "cli.md").open("a", encoding="utf-8") as page:
        page.write(command_reference())

    index = (ROOT / "README.md").read_text(encoding="utf-8")
    for caption, pages in CONTENTS.items():
        index += "\n".join(
            ["", "```{toctree}", ":hidden:", ":glob:", f':caption: "{caption}"', *pages, "```", ""]
        )
    (SOURCE / "index.md").write_text(index, encoding="utf-8")
    run_notebooks()
    options = ["-q", "-W", "--keep-going", "-E", "-d", WORK / "doctrees"]
    # Sphinx leaves working files beside its output, so the site is moved into place afterwards.
    if subprocess.run([sys.executable, "-m", "sphinx", *options, SOURCE, DRAFT]).returncode:
        sys.exit("the site has warnings or errors")
    DRAFT.rename(SITE)


if __name__ == "__main__":
    main()
