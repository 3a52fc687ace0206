"""Paths, and the files that are never replaced."""

import os
import shutil
from pathlib import Path

import pytest
from cases import DATA, KNOWN, PRIOR

import commensurate_ssd as cs
from commensurate_ssd._cli import main

TABLE = "estimate,se,w\n0.1,0.5,0.2\n"
DESIGN = cs.sample_size(PRIOR, cs.ACC(length=0.65), KNOWN)
WRITERS = {
    "size": ["size", "input", "--criterion", "acc", "--length", "1", "--sd", "1", "--save"],
    "report": ["report", "input", "--output"],
    "analyse": ["analyse", "input", "--estimate", "0.1", "--se", "0.2", "--report"],
}
WINDOWS = os.name == "nt"
POSIX_ONLY = pytest.mark.skipif(WINDOWS, reason="Windows has no such pipes, and no read-only folders")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))


def link(name, target):
    try:
        Path(name).symlink_to(target)
    except OSError:
        if WINDOWS:
            pytest.skip("this account may not make symbolic links")
        raise


def state():
    return {
        path: (found := path.lstat()).st_ino + found.st_mode + found.st_mtime_ns for path in Path().rglob("*")
    }


@pytest.mark.parametrize("command", WRITERS)
@pytest.mark.parametrize(
    ("target", "message"),
    [
        *((name, "another file than the input") for name in ("input", "~/input", "symbolic", "hard")),
        ("locked", "it is read-only"),
        pytest.param("shut/new", "its folder is read-only", marks=POSIX_ONLY),
        pytest.param("pipe", "not a regular file", marks=POSIX_ONLY),
        ("shut", "not a regular file"),
        ("new/", "names a folder"),
        ("loop", "cannot be written"),
        ("a\0b", "cannot be written"),
        ("~no-such-user/new", "folder does not exist"),
        ("", "the path of a file"),
    ],
)
def test_a_harmful_target_is_refused_before_any_work(command, target, message, capsys):
    Path("input").write_text("neither a table nor a plan, so reading it would give another error")
    Path("hard").hardlink_to("input")
    Path("locked").touch(0o444)
    Path("shut").mkdir(0o555)
    if target == "pipe":
        os.mkfifo("pipe")
    elif target in ("symbolic", "loop"):
        link(target, "input" if target == "symbolic" else "loop")
    before = state()
    assert main([*WRITERS[command], target]) == 2
    assert message in capsys.readouterr().err
    assert state() == before


def test_a_report_does_not_replace_a_plan_of_its_default_name(capsys):
    shutil.copy(DATA / "plan_v1.json", "plan.html")
    assert main(["report", "~/plan.html"]) == 2
    assert "another file than the input" in capsys.readouterr().err


def test_the_library_keeps_a_read_only_plan():
    Path("plan.json").touch(0o444)
    with pytest.raises(cs.InputError, match="read-only"):
        cs.save_plan(DESIGN, "plan.json")
    assert not Path("plan.json").read_text()


def test_writing_follows_a_link_and_keeps_the_mode():
    Path("plan.json").touch(0o600)
    link("link", "plan.json")
    cs.save_plan(DESIGN, "~/link")
    assert Path("link").is_symlink()
    assert Path("plan.json").stat().st_mode & 0o777 == (0o666 if WINDOWS else 0o600)
    assert cs.load_plan("plan.json").n_total == 42


def test_a_tilde_that_names_no_user_is_part_of_the_name():
    for name in ("~$book.xlsx", "~no-such-user/x", "~nobody/x"):
        for read in (cs.read_sources, cs.load_plan):
            with pytest.raises(cs.InputError, match="cannot be read"):
                read(name)
    Path("~$table.csv").write_text(TABLE)
    assert cs.read_sources("~$table.csv").estimate[0] == 0.1
    cs.save_plan(DESIGN, "~$plan.json")
    assert cs.load_plan("~$plan.json").n_total == 42
