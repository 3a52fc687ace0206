"""The command line, and the commands and code shown in the README and the docs."""

import json
import math
import re
import shlex
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from cases import DATA, KNOWN, PRIOR, ROOT, unknown

import commensurate_ssd as cs
from commensurate_ssd._basics import progress
from commensurate_ssd._basics.checks import Message
from commensurate_ssd._cli import build_parser, main

PLAN = shlex.quote(str(DATA / "plan_v1.json"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "docs").mkdir()
    for table in (ROOT / "docs").glob("*.csv"):
        shutil.copy(table, tmp_path / "docs")
    rows = zip(PRIOR.sources.label, PRIOR.sources.estimate, PRIOR.sources.variance, PRIOR.w, strict=True)
    (tmp_path / "five.csv").write_text(
        "label,estimate,variance,w\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )


@pytest.fixture
def as_json(capsys):
    def run(command):
        assert main([*shlex.split(command), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("flags", "design"),
    [
        (
            "five.csv --criterion acc --length 0.65 --variance 0.35",
            lambda: cs.sample_size(PRIOR, cs.ACC(length=0.65), KNOWN),
        ),
        (
            "five.csv --criterion alc --length 0.65 --df 5 --method exact",
            lambda: cs.sample_size(PRIOR, cs.ALC(length=0.65), unknown(5), method="exact"),
        ),
        (
            "five.csv --w 0.15 --criterion apvc --target-variance 0.03 --variance 0.35 --df 5 "
            "--ratio 2 --dropout 0.1",
            lambda: cs.sample_size(
                cs.CommensuratePrior(PRIOR.sources, 0.15),
                cs.APVC(variance=0.03),
                unknown(5, 0.35),
                ratio=2,
                dropout=0.1,
            ),
        ),
        (
            "docs/lidocaine.csv --measure rr --w 0.3 --weights precision --linearize --scale 0.5 "
            "--criterion woc --length 1 --p-a 0.1 --p-b 0.2",
            lambda: cs.sample_size(
                cs.CommensuratePrior(
                    cs.examples.lidocaine("RR"),
                    0.3,
                    weights="precision",
                    linearize=True,
                    mixture=cs.GammaMixture(scale=0.5),
                ),
                cs.WOC(length=1),
                cs.Binary(0.1, 0.2, measure="RR"),
            ),
        ),
        (
            "--flat --criterion assurance --better lower --design-mean -0.4 --design-sd 0.1 "
            "--rate-a 1 --rate-b 2 --arms 1",
            lambda: cs.sample_size(
                cs.FlatPrior(),
                cs.Assurance(cs.Rule(better="lower"), design_prior=cs.NormalPrior(-0.4, sd=0.1)),
                cs.Count(1, 2),
                arms=1,
            ),
        ),
        (
            "five.csv --criterion decisive --better lower --delta 0.3 --event-a 0.5 --event-b 0.6 "
            "--n-a 90 --n-b 80",
            lambda: cs.evaluate(
                PRIOR, cs.Decisive(cs.Rule(better="lower"), delta=0.3), cs.Survival(0.5, 0.6), n_a=90, n_b=80
            ),
        ),
    ],
)
def test_size_gives_the_librarys_answer(flags, design, as_json):
    printed, expected = as_json(f"size {flags} --save plan.json"), design().to_dict()
    assert printed == cs.load_plan("plan.json").to_dict()
    del printed["prior"], expected["prior"]  # the notes on how the file was read differ
    assert printed == expected


def test_commands_on_a_plan_give_the_librarys_answers(as_json):
    design = cs.load_plan(DATA / "plan_v1.json")
    assert as_json("sources five.csv") == cs.read_sources("five.csv").to_dict()
    assert [row["n_total"] for row in as_json(f"compare {PLAN}")["rows"]] == list(cs.compare(design).n_total)
    assert as_json(f"leave-one-out {PLAN}")["rows"][0]["left_out"] == "Chopra"
    assert as_json(f"sweep {PLAN} w=0.1,0.5")["rows"] == cs.sweep(design, w=[0.1, 0.5]).to_dict("records")
    operating = as_json(f"operating {PLAN} --effect 0 0.5 --alpha 0.025")
    assert operating["rows"] == cs.operating_characteristics(design, [0, 0.5]).to_dict("records")
    assert (operating["assurance"], operating["calibrated_probability"]) == (
        cs.assurance(design),
        cs.calibrate_rule(design).probability,
    )
    assert (
        as_json(f"simulate {PLAN} --effect 0 --trials 200 --seed 3")["rows"][0]["bias"]
        == cs.simulate(design, 0, trials=200, seed=3).bias[0]
    )
    expected = cs.analyse(design, events_a=40, n_a=400, events_b=25, n_b=410).to_dict()
    assert as_json(f"analyse {PLAN} --events-a 40 --n-a 400 --events-b 25 --n-b 410") == expected


SURVIVAL = "size --prior-sd 0.3 --event-a 0.5 --event-b 0.6 --better lower"


@pytest.mark.parametrize(
    ("command", "ratio", "logarithm", "values"),
    [
        (f"{SURVIVAL} --criterion power --effect -0.4", "--prior-ratio", "--prior-mean", [0.8]),
        (f"{SURVIVAL} --criterion power --prior-mean 0", "--effect-ratio", "--effect", [0.7]),
        (f"{SURVIVAL} --criterion power --prior-mean 0 --effect 0", "--margin-ratio", "--margin", [1.3]),
        (
            f"{SURVIVAL} --criterion assurance --prior-mean 0 --design-sd 0.1",
            "--design-ratio",
            "--design-mean",
            [0.6],
        ),
        (f"operating {PLAN}", "--effect-ratio", "--effect", [1, 0.8]),
        (f"operating {PLAN}", "--margin-ratio", "--margin", [0.9]),
        (f"simulate {PLAN} --trials 100", "--effect-ratio", "--effect", [0.8]),
        (f"analyse {PLAN} --se 0.2", "--estimate-ratio", "--estimate", [0.8]),
        ("reestimate precise.json --se 0.4 --n-a 90 --n-b 90", "--estimate-ratio", "--estimate", [1.5]),
    ],
)
def test_a_ratio_gives_the_same_as_its_logarithm(command, ratio, logarithm, values, as_json):
    as_json("size --flat --criterion acc --length 1 --p-a 0.5 --p-b 0.3 --save precise.json")
    typed, logged = " ".join(map(str, values)), " ".join(f"{math.log(value):.17e}" for value in values)
    assert as_json(f"{command} {ratio} {typed}") == as_json(f"{command} {logarithm} {logged}")


def test_every_numeric_flag_takes_a_negative_number_in_scientific_notation():
    parser, checked = build_parser(), 0
    commands = next(action.choices for action in parser._actions if isinstance(action.choices, dict))
    for name, command in commands.items():
        start = [name, "file", *(["--criterion", "acc"] if name == "size" else [])]
        for action in (action for action in command._actions if action.type is float):
            count = 2 if action.nargs == "+" else action.nargs or 1
            typed = ["-1e-3", "-.1E-2", "-1.e-3"][:count]
            parsed = getattr(parser.parse_args([*start, action.option_strings[0], *typed]), action.dest)
            assert np.ravel(parsed).tolist() == [-0.001] * count
            checked += 1
    assert checked > 50


@pytest.mark.parametrize(
    "criterion", ["power --effect 0.5", "assurance --design-mean 0.5 --design-sd 0.1", "decisive --delta 0.5"]
)
def test_alpha_holds_the_type_one_error(criterion, as_json):
    flags = "--prior-mean 0.4 --prior-sd 0.3 --sd 1 --better higher --alpha 0.025 --save plan.json"
    printed, design = as_json(f"size --criterion {criterion} {flags}"), cs.load_plan("plan.json")
    assert design.type_one_error == pytest.approx(0.025, rel=1e-4)
    assert as_json("operating plan.json --effect 0")["rows"] == cs.operating_characteristics(
        design, [0]
    ).to_dict("records")
    if criterion.startswith("power"):
        assert printed["n_a"] == math.ceil(2 * ((1.959964 + 0.841621) / 0.5) ** 2)  # the z test's


def test_counts_for_one_arm(as_json):
    as_json("size --flat --criterion acc --length 1 --p-a 0.5 --p-b 0.3 --arms 1 --save plan.json")
    design = cs.load_plan("plan.json")
    for command in (cs.analyse, cs.reestimate):
        expected = command(design, events_a=18, n_a=40).to_dict()
        assert as_json(f"{command.__name__} plan.json --events-a 18 --n-a 40") == expected


def test_a_printed_table_uses_peoples_words(as_json, capsys):
    rows = as_json(f"compare {PLAN}")["rows"]
    assert "no borrowing (w = 1)" in [row["approach"] for row in rows]
    assert main(shlex.split(f"compare {PLAN}")) == 0
    out = capsys.readouterr().out
    assert "no borrowing (w = 1)" not in out and "single source" not in out
    assert "exact" in out and "2.50%" in out.splitlines()[-1]
    as_json("size --flat --criterion acc --length 1 --sd 1 --save flat.json")
    assert main(shlex.split("sweep flat.json length=1,2")) == 0
    assert "method" not in capsys.readouterr().out


def test_warnings_go_to_standard_error_once(capsys):
    assert main(shlex.split("size five.csv --scale 0.01 --criterion acc --length 0.3 --sd 1 --json")) == 0
    out, err = capsys.readouterr()
    assert err == f"warning: {json.loads(out)['warnings'][0]}\n".replace("'s scale", "'s --scale")


def test_an_estimate_from_counts_is_not_taken_for_a_ratio(capsys):
    assert main(shlex.split(f"analyse {PLAN} --estimate 2.25 --se 0.2")) == 0
    assert "itself the ratio" in capsys.readouterr().err
    assert main(shlex.split(f"analyse {PLAN} --events-a 200 --n-a 400 --events-b 38 --n-b 400")) == 0
    assert "itself the ratio" not in capsys.readouterr().err


EVEN = "size --flat --criterion power --p-a 0.3 --p-b 0.3"


@pytest.mark.parametrize("output", ["", "--json"])
@pytest.mark.parametrize(
    ("command", "name"),
    [
        (f"{EVEN} --better higher", "effect"),
        (f"{EVEN} --better lower --effect 0", "margin"),
        ("analyse plan.json --se 0.1", "estimate"),
        ("analyse plan.json --se 0.1 --estimate 0 --better lower", "margin"),
        ("reestimate plan.json --se 0.2 --n-a 90 --n-b 90", "estimate"),
    ],
)
def test_a_typed_ratio_is_not_doubted(command, name, output, as_json, capsys):
    as_json("size --flat --criterion acc --length 0.5 --p-a 0.3 --p-b 0.3 --save plan.json")
    for typed, doubted in ((f"--{name} {math.log(2.25)}", True), (f"--{name}-ratio 2.25", False)):
        assert main(shlex.split(f"{command} {typed} {output}")) == 0
        out, err = capsys.readouterr()
        assert ("itself the ratio" in err) is doubted
        assert doubted or "itself the ratio" not in " ".join(out.split())


def test_a_typed_ratio_leaves_the_doubt_about_another_input(capsys):
    assert main(shlex.split(f"{EVEN} --better higher --margin-ratio 2.25 --effect 1.5")) == 0
    err = capsys.readouterr().err
    assert "the effect is read as" in err and "the margin is read as" not in err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("size none.csv --criterion acc --length 1 --sd 1", "none.csv: cannot be read"),
        ("size docs/lidocaine.csv --criterion acc --length 1 --sd 1", "w is needed"),
        ("size five.csv --criterion acc --sd 1", "length is needed for ACC"),
        ("size five.csv --criterion acc --length x --sd 1", "--length"),
        ("size five.csv --criterion acc --length 1", "describe the outcome: --sd (continuous); --p-a"),
        ("size five.csv --criterion acc --length 1 --sd 1 --coverage 95", "write 0.95"),
        ("size five.csv --criterion acc --length 1 --sd 1 --delta 1", "--delta does not apply"),
        ("size five.csv --criterion acc --length 1 --sd 1 --p-a 0.1", "--p-a does not apply"),
        ("size five.csv --criterion acc --length 1 --sd 1 --w high", "w must be"),
        ("size five.csv --flat --criterion acc --length 1 --sd 1", "give one prior"),
        ("size five.csv --criterion power --effect 1 --sd 1", "better is needed"),
        ("size five.csv --criterion acc --length 1 --sd 1 --save five.csv", "another file than the input"),
        ("size five.csv --criterion acc --length 1 --sd 1 --save no/plan.json", "cannot be written"),
        ("size five.csv --criterion acc --length 1 --sd 1 --alpha 0.025", "--alpha does not apply"),
        (
            "size --flat --criterion power --better higher --sd 1 --effect-ratio 2",
            "unless the effect is a ratio",
        ),
        (
            "size --flat --criterion acc --length 1 --p-a 0.2 --p-b 0.3 --margin-ratio 2",
            "--margin-ratio does not apply",
        ),
        (f"{SURVIVAL} --criterion power --prior-mean 0 --alpha 0.025 --probability 0.9", "with --alpha"),
        (f"analyse {PLAN} --estimate 0.1 --estimate-ratio 1.1 --se 1", "only one of"),
        (f"analyse {PLAN} --estimate-ratio 0 --se 1", "--estimate-ratio must be greater than 0"),
        (f"analyse {PLAN} --se 1", "estimate"),
        ("app --port 0", "--port must be"),
        (f"analyse {PLAN} --events-a -1 --n-a 9 --events-b 1 --n-b 9", "--events-a"),
        ("size five.csv --criterion acc --length 1 --sd 1 --w 0 0 2 0 0", "value 3 of --w must be"),
        ("size --flat --criterion apvc --sd 1", "--target-variance is needed"),
        (f"{SURVIVAL} --criterion power --prior-mean 0 --looks 0.7 0.5", "--looks must be shares that rise"),
        ("size --b-beta 0 1 --criterion acc --length 1 --p-a 0.2 --p-b 0.3", "--b-beta: "),
        (f"sweep {PLAN} dropout=2", " dropout must be"),
        ("report five.csv", "not a whole plan"),
        (f"analyse {PLAN} --estimate 0.1", "se must be given"),
        (f"report {PLAN} --text --better higher", "--better does not apply with --text"),
        (f"report {PLAN} --text --probability 0.9", "--probability does not apply with --text"),
        (f"report {PLAN} --text --margin 0.1", "--margin does not apply with --text"),
        (f"report {PLAN} --text --margin-ratio 1.1", "--margin-ratio does not apply with --text"),
        (f"sweep {PLAN} w", "such as w=0.1,0.3"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, message, capsys):
    assert main(shlex.split(command)) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and message in err


@pytest.mark.parametrize("page", ["README.md", "docs/cli.md", "docs/choosing.md"])
def test_the_code_in_the_docs_runs(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    scripts = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    commands = re.findall(r"(?m)^commensurate-ssd (.*)", text.replace("\\\n", ""))
    assert scripts or commands
    for script in scripts:
        exec(script, {})
    assert [main(shlex.split(command)) for command in commands] == [0] * len(commands)


def test_importing_and_sizing_load_no_heavy_library():
    heavy = "{'matplotlib', 'ipywidgets', 'pandas', 'nbdev', 'fastcore'}"
    script = "import sys; from commensurate_ssd._cli import main; main(['example'])"
    script += f"; assert not {heavy} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.startswith(
        b"42 patients"
    )


def test_a_warning_is_in_flags_when_printed_and_in_python_as_json(monkeypatch, capsys):
    advice = Message("Give <alpha=>.", "advice", alpha=0.025)
    monkeypatch.setattr(cs.Design, "warnings", (advice,))
    for command in ("example", "size --flat --criterion acc --length 1 --sd 1"):
        assert main(command.split()) == 0
        out, err = capsys.readouterr()
        assert "Give --alpha 0.025." in out and err == "warning: Give --alpha 0.025.\n"
    assert main(["example", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == ["Give alpha=0.025."]


def test_slow_work_shows_a_clock_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0.01)
    for terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda terminal=terminal: terminal)
        with progress.with_clock("working"):
            time.sleep(0.8)
        assert ("working: 0 s" in capsys.readouterr().err) is terminal
