"""The planner never reads an entry on a scale other than the one that it was typed on."""

import math

import pytest

import commensurate_ssd as cs
from commensurate_ssd._basics.checks import Message

COUNTS = "study,events_a,n_a,events_b,n_b\nN1,168,200,170,200\nN2,125,150,126,150"
HAZARDS = "study,HR,lower,upper\nA,0.72,0.55,0.94\nB,0.80,0.62,1.03"
MEANS = "study,mean_a,sd_a,n_a,mean_b,sd_b,n_b\nA,131,14,60,136,15,58\nB,128,12.5,45,132,13,47"
RATES = "study,IRR,lower,upper\nAdult,0.60,0.48,0.75"


@pytest.fixture
def planner(undrawn):
    return cs.dashboards.planner(cs.examples.mypan())


def upload(planner, text, **entries):
    planner._attempt(planner._read_new, text.encode(), "table.csv")
    if entries:
        planner.dashboard._set(entries)


def entry(planner, name):
    return planner.dashboard.controls[name].value


def test_a_margin_keeps_its_meaning_across_binary_measures(planner):
    planner._options["measure"].value = "RD"
    given = {"size": "given", "n_a": 40, "n_b": 40, "criterion": "power", "better": "higher"}
    upload(planner, COUNTS, p_a=0.85, p_b=0.85, margin=-0.1, **given)
    planner.dashboard.controls["sources"].rows[0].fields[3].value = 0.7
    planner.dashboard.controls["sources"].rows[0].fields[4].value = "older patients"
    planner.dashboard.controls["concerns"].value = "b"
    board = planner.dashboard
    assert (board.result.outcome.measure, board.result.rule.margin, entry(planner, "effect")) == (
        "RD",
        -0.1,
        0,
    )
    assert (board.result.prior.b.w.tolist(), board.result.prior.b.sources.reason[0]) == (
        [0.7, 0.2],
        "older patients",
    )
    for measure, margin in {"RR": math.log(75 / 85), "OR": math.log(3 * 15 / 85), "RD": -0.1}.items():
        board.controls["measure"].value = measure
        assert board.result.rule.margin == pytest.approx(margin) and "scale" in board._rescaled.value
    board.controls["margin_measure"].value = "RR"
    assert board.result.rule.margin == pytest.approx(math.log(75 / 85))
    board._set({"margin_measure": "OR", "margin": -0.5})
    assert board.result.rule.margin == -0.5
    board.controls["concerns"].value = "effect"
    assert planner.dashboard.result.prior.w.tolist() == [0.7, 0.2]
    planner.dashboard.controls["measure"].value = "OR"
    assert "How to read the file" in planner.dashboard.error


def test_a_typed_effect_does_not_cross_into_another_trials_units(planner):
    upload(planner, HAZARDS, criterion="power", effect=math.log(0.7), margin=0.1)
    upload(planner, HAZARDS.replace("0.72", "0.73"))
    assert (entry(planner, "effect"), entry(planner, "margin")) == (math.log(0.7), 0.1)
    upload(planner, MEANS)
    assert entry(planner, "effect") < -1 and entry(planner, "margin") == 0
    assert "scale has changed" in planner.dashboard._rescaled.value
    planner.dashboard._set({"effect": -5, "margin": 1, "label_unit": "mmHg"})
    planner._options["measure"].value = "SMD"
    assert -1 < entry(planner, "effect") < 0 and entry(planner, "margin") == 0
    planner._options["measure"].value = ""
    planner.dashboard._set({"effect": -5, "label_unit": "mmHg"})
    upload(planner, RATES)
    assert entry(planner, "effect") > -1 and not entry(planner, "label_unit")


def test_a_placeholder_effect_follows_the_medians_and_a_typed_one_stays(planner):
    for typed, expected in (({}, math.log(12 / 16)), ({"effect": -0.4}, -0.4)):
        planner._open(cs.sample_size(cs.FlatPrior(), cs.ALC(length=1), cs.Survival(0.6, 0.6)))
        upload(planner, HAZARDS, criterion="power", **typed)
        planner.dashboard.controls["outcome"].value = "exponential"
        planner.dashboard.controls["median_a"].value = 16
        assert planner.dashboard.result.criterion.effect == pytest.approx(expected)


def test_a_typed_prior_that_changes_its_subject_is_questioned(undrawn):
    power = cs.Power(cs.Rule(better="lower"), effect=-0.4)
    board = cs.dashboards.planner(
        cs.sample_size(cs.NormalPrior(-0.3, sd=1), power, cs.Continuous(sd=1))
    ).dashboard
    board.controls["concerns"].value = "b"
    assert "Enter them again" in board._rescaled.value


@pytest.mark.parametrize(
    ("name", "typed", "message"),
    [
        ("dropout", 120, "got 120%"),
        ("probability", 0.975, "type 97.5"),
        ("effect", 0, "“True hazard ratio to detect” is a ratio, and must be above 0"),
        ("target", 100, "“Power, or chance of success, wanted” must be above 0% and below 100%; got 100%"),
    ],
)
def test_an_error_is_in_the_units_that_were_typed(planner, name, typed, message):
    upload(planner, HAZARDS, criterion="power")
    planner.dashboard.controls[name]._typed.value = typed
    assert message in planner.dashboard.error


def test_a_warning_is_in_the_labels_and_units_on_screen(undrawn, monkeypatch):
    monkeypatch.setattr(cs.Design, "warnings", (Message("Give <alpha=>.", "advice", alpha=0.025),))
    assert "hold” as 2.5%." in cs.dashboards.planner(cs.examples.mypan()).dashboard._cautions.value
    assert "hold” as 0.025." in cs.dashboards.criteria()._summary.value


def test_a_table_of_medians_opens_on_survival(planner):
    upload(planner, RATES)
    upload(planner, "study,n,Median OS (months),lower,upper\nA,120,11.2,9.1,13.8\nB,200,12.5,10.6,14.7\n")
    design = planner.dashboard.result
    assert entry(planner, "outcome") == "exponential" and 11 < design.outcome.median_b < 12.5
    assert design.duration and design.prior.b.sources.measure == "log rate"
