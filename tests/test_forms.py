"""The command line, the planner and Python give one design for every family of prior."""

import json
import shlex
from datetime import datetime

import pytest
from cases import KNOWN, LOWER, PRIOR, PRIORS, ROOT

import commensurate_ssd as cs
from commensurate_ssd._app.widgets import Picture, set_values
from commensurate_ssd._cli import main

TABLE = ROOT / "docs" / "belimumab.csv"
FILE, ADULTS = shlex.quote(str(TABLE)), cs.read_sources(TABLE)
RESPONSE, HIGHER = cs.Binary(0.51, 0.39), cs.Rule(better="higher")
TRIAL = "--p-a 0.51 --p-b 0.39 --criterion power --better higher"
MIXTURE = cs.MixturePrior(weights=[0.75, 0.25], means=[0.4, -0.1], sds=[0.3, 1])
RBEST = json.dumps({"meta": {"class": ["normMix", "mix"]}, "comp": [[0.75, 0.25], [0.4, -0.1], [0.3, 1]]})
RELEVANT = LOWER & cs.Rule(0.5, better="lower", margin=-0.2)
EQUIVALENT = cs.Rule(better="higher", margin=-0.3) & cs.Rule(better="lower", margin=0.3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Picture, "render", lambda self, draw: b"")
    (tmp_path / "rbest.json").write_text(RBEST)


@pytest.fixture(scope="module")
def planner():
    return cs.dashboards.planner()


def upload(button, content):
    file = {"name": "file", "type": "", "size": len(content), "last_modified": datetime.now()}
    button.value = (file | {"content": memoryview(content)},)


def reopened(planner, design):
    cs.save_plan(design, "plan.json")
    with open("plan.json", "rb") as file:
        upload(planner._saved, file.read())
    assert not planner._message.value and not planner.dashboard.error
    return planner.dashboard


def from_flags(flags):
    assert main(["size", *shlex.split(flags), "--save", "typed.json"]) == 0
    return cs.load_plan("typed.json")


def shown(board):
    return {name for name, control in board.controls.items() if control.box.layout.display != "none"}


@pytest.mark.parametrize(
    ("flags", "entries", "prior"),
    [
        (f"{FILE} --tau-scale 0.4", {"prior": "map", "tau_scale": 0.4}, cs.MAPPrior(ADULTS, tau_scale=0.4)),
        (
            f"{FILE} --prior MAP --tau-scale 0.5 --mean-prior-mean 0 --mean-prior-sd 2 --robust-w 0.2",
            {"prior": "map", "mean_prior": "normal", "mean_prior_sd": 2, "robust": "unit"},
            cs.RobustPrior(
                cs.MAPPrior(ADULTS, tau_scale=0.5, mean_prior=cs.NormalPrior(0, sd=2)),
                w=0.2,
                vague=cs.unit_information(RESPONSE),
            ),
        ),
        (
            "--weights 0.75 0.25 --means 0.4 -0.1 --sds 0.3,1",
            {"prior": "mixture", "mixture_weights": "0.75 0.25", "means": "0.4, −0.1", "sds": "0.3; 1"},
            MIXTURE,
        ),
        (
            "--prior-mean 0.5 --prior-sd 0.4 --robust-w 0 --vague-sd 3",
            {
                "prior": "normal",
                "prior_mean": 0.5,
                "prior_sd": 0.4,
                "robust": "normal",
                "robust_w": 0,
                "vague_sd": 3,
            },
            cs.RobustPrior(cs.NormalPrior(0.5, sd=0.4), w=0, vague=cs.NormalPrior(0, sd=3)),
        ),
        (
            f"{FILE} --w 0.5 --robust-w 0.2 --vague-mean 0.1",
            {"robust": "unit", "vague_mean": 0.1},
            cs.RobustPrior(
                cs.CommensuratePrior(ADULTS, 0.5), w=0.2, vague=cs.unit_information(RESPONSE, mean=0.1)
            ),
        ),
        ("--prior flat", {"prior": "flat", "robust": "unit"}, cs.FlatPrior()),
    ],
    ids=["map", "robust map", "mixture", "robust normal", "robust commensurate", "flat"],
)
def test_three_routes_to_a_prior(flags, entries, prior, planner):
    board = reopened(planner, cs.sample_size(cs.CommensuratePrior(ADULTS, 0.5), cs.Power(HIGHER), RESPONSE))
    set_values(board, entries)
    expected = cs.sample_size(prior, cs.Power(HIGHER), RESPONSE)
    for design in (from_flags(f"{flags} {TRIAL}"), board.result):
        assert (design.prior, design.n_fractional) == (prior, expected.n_fractional)


def test_a_power_prior_takes_a0_from_the_table_and_a_mixture_comes_from_a_file(planner):
    board = reopened(planner, cs.sample_size(cs.MAPPrior(ADULTS, tau_scale=0.5), cs.Power(HIGHER), RESPONSE))
    assert {"tau_scale", "sources"} <= shown(board) and not {"s0", "means", "vague_sd", "method"} & shown(
        board
    )
    board.controls["prior"].value = "power"
    for row, a0 in zip(board.controls["sources"].rows, (0.1, 0.2), strict=True):
        row.fields[5].value = a0
        assert [field.layout.display for field in row.fields[3:]] == ["none", "none", None]
    expected = cs.PowerPrior(ADULTS, a0=[0.1, 0.2])
    assert board.result.prior == from_flags(f"{FILE} --a0 0.1 0.2 {TRIAL}").prior == expected
    upload(planner._mixture, RBEST.encode())
    assert board.result.prior == from_flags(f"--prior-file rbest.json {TRIAL}").prior == MIXTURE
    assert not {"sources", "tau_scale"} & shown(board)
    upload(planner._mixture, RBEST.replace("normMix", "betaMix").encode())
    assert "alpha[1] must be" in planner._message.value and board.result.prior == MIXTURE
    board.controls["means"].value = "0,4 0,1"
    assert "decimal point" in board.error


def test_new_sources_keep_the_chosen_family(planner):
    reopened(planner, cs.sample_size(PRIORS["MAP"], cs.ALC(length=0.8), RESPONSE))
    upload(planner._studies, TABLE.read_bytes())
    prior = planner.dashboard.result.prior
    assert (prior.tau_scale, prior.sources.label) == (0.4, ADULTS.label)


@pytest.mark.parametrize(
    ("flags", "entries", "criterion"),
    [
        (
            "--better lower --effect -0.4 --second-margin -0.2 --second-probability 0.5",
            {"second_margin": -0.2},
            cs.Power(RELEVANT, effect=-0.4),
        ),
        (
            "--better higher --effect 0 --margin -0.3 "
            "--second-better lower --second-margin 0.3 --alpha 0.025",
            {"better": "higher", "margin": -0.3, "second_margin": 0.3, "hold": "held", "effect": 0},
            cs.Power(EQUIVALENT, effect=0, alpha=0.025),
        ),
    ],
)
def test_three_routes_to_two_rules_and_two_sds(flags, entries, criterion, planner):
    board = reopened(planner, cs.sample_size(cs.FlatPrior(), cs.Power(LOWER, effect=-0.4), KNOWN))
    set_values(board, {"second_rule": "both", "spread_b": "own", "sd_b": 0.8, **entries})
    expected = cs.sample_size(cs.FlatPrior(), criterion, cs.Continuous(variance=0.35, sd_b=0.8))
    assert (
        from_flags(f"--flat --variance 0.35 --sd-b 0.8 --criterion power {flags}") == board.result == expected
    )


PLANS = PRIORS | {
    "nested": cs.RobustPrior(PRIORS["robust"], w=0.1, vague=PRIORS["mixture"]),
    "robust commensurate": cs.RobustPrior(PRIOR, w=0.1, vague=cs.NormalPrior(0, variance=2)),
    "centred": cs.MAPPrior(PRIOR.sources, tau_scale=0.3, mean_prior=cs.NormalPrior(0, variance=2)),
}


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_opens_unchanged(name, planner):
    rule = RELEVANT & cs.Rule(0.3, better="lower", margin=-0.25) if name == "nested" else RELEVANT
    design = cs.sample_size(PLANS[name], cs.Power(rule, effect=-0.4), cs.Continuous(variance=0.35, sd_b=0.7))
    assert reopened(planner, design).result == design
    assert cs.dashboards.application(design).result == design


@pytest.mark.parametrize(
    ("name", "axis"),
    [
        ("mixture", "sd_b=0.5,0.6"),
        ("robust", "robust_w=0.1,0.5"),
        ("power", "a0=0.1,0.2"),
        ("MAP", "tau_scale=0.2,0.4"),
    ],
)
def test_every_command_takes_the_plan(name, axis, capsys):
    outcome = cs.Continuous(variance=0.35, sd_b=0.7)
    design = cs.sample_size(PRIORS[name], cs.Power(RELEVANT, effect=-0.4), outcome)
    cs.save_plan(design, "plan.json")
    commands = [
        "compare",
        f"sweep {axis} second_margin=-0.1,-0.2",
        "simulate --trials 50",
        "report --text",
        "report",
    ]
    commands += [
        "analyse --estimate -0.3 --se 0.15",
        *(["leave-one-out"] if name in ("power", "MAP") else []),
    ]
    for command, *rest in map(str.split, commands):
        assert main([command, "plan.json", *rest]) == 0, capsys.readouterr().err
    capsys.readouterr()
    assert main(["operating", "plan.json", "--effect", "-0.4", "--probability", "0.9", "--json"]) == 0
    rule = cs.Rule(0.9, better="lower") & RELEVANT.rules[1]
    expected = cs.operating_characteristics(design, [-0.4], rule=rule).success[0]
    assert json.loads(capsys.readouterr().out)["rows"][0]["success"] == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{FILE} --tau-scale 0.5 --w 0.2", "--w does not apply to the map prior"),
        (f"{FILE} --tau-scale 0.5 --a0 0.2", "--a0 does not apply to the map prior"),
        (f"{FILE} --w 0.2 --mean-prior-sd 2", "--mean-prior-sd does not apply"),
        (f"{FILE} --prior map", "--tau-scale is needed"),
        (f"{FILE} --tau-scale 0.5 --mean-prior-sd 2", "--mean-prior-mean is needed"),
        (f"{FILE} --prior normal", "a FILE of studies does not apply"),
        ("--a0 0.5", "needs sources"),
        ("--flat --robust-w 0.2", "--robust-w does not apply"),
        ("--prior-file rbest.json --vague-sd 2", "--robust-w is needed"),
        ("--prior-file rbest.json --weights 1 1", "--weights does not apply"),
        ("--prior-file rbest.json --save rbest.json", "rbest.json"),
        ("--weights 1 1 --means 0 --sds 1", "same length"),
        ("--flat --second-margin 0.1", "--second-probability is needed"),
        (
            "--flat --second-better lower --second-margin 1 --second-probability 0.9 --alpha 0.05",
            "with --alpha",
        ),
        ("--flat --sd-b 2", "does not apply"),
    ],
)
def test_a_flag_that_does_not_apply_is_refused(flags, message, capsys):
    assert main(["size", *shlex.split(f"{flags} {TRIAL}")]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_an_rbest_file_may_name_its_components_in_any_encoding(encoding):
    named = RBEST.replace('"class"', '"dimnames": [["w", "m", "s"], ["études", "vague"]], "class"')
    assert cs.read_prior(named.encode(encoding)) == MIXTURE
