"""Saved plans and the protocol paragraph."""

import json
import os
import re

import pytest
from cases import CRITERIA, DATA, HOSTILE, KNOWN, LOWER, OUTCOMES, PRIOR, hostile_design, unknown

import commensurate_ssd as cs
from commensurate_ssd._files import plans

SOURCES = cs.examples.mypan()
PRIORS = [
    cs.FlatPrior(),
    cs.NormalPrior(-0.3, sd=0.7),
    cs.CommensuratePrior(
        SOURCES, 0.3, weights="precision", linearize=True, mixture=cs.GammaMixture(borrow=(6, 3), scale=2)
    ),
    cs.CommensuratePrior(SOURCES, weights=[1, 2, 3, 4, 5]),
]
DESIGNS = [
    *(cs.sample_size(prior, CRITERIA["ACC"], KNOWN, arms=1, dropout=0.1, method="exact") for prior in PRIORS),
    *(
        cs.sample_size(PRIOR, CRITERIA["ALC"], outcome, ratio=2)
        for outcome in (*OUTCOMES.values(), unknown(5))
    ),
    *(cs.sample_size(PRIOR, criterion, KNOWN) for criterion in CRITERIA.values()),
    cs.sample_size(cs.FlatPrior(), cs.Assurance(LOWER, target=0.6, design_prior=PRIOR), KNOWN),
    cs.sample_size(PRIOR, cs.ACC(length=3), KNOWN),
    cs.evaluate(PRIOR, CRITERIA["Power"], OUTCOMES["survival"], n_a=10, n_b=30),
    hostile_design(),
]


@pytest.mark.parametrize("design", DESIGNS, ids=range(len(DESIGNS)))
def test_round_trip(design, tmp_path, recwarn):
    cs.save_plan(design, tmp_path / "plan.json")
    loaded = cs.load_plan(tmp_path / "plan.json")
    assert loaded == design
    assert loaded.to_dict() == design.to_dict()
    assert not any("differ" in str(warning.message) for warning in recwarn)
    assert os.listdir(tmp_path) == ["plan.json"]


def test_format_version_1_still_opens(recwarn):
    design = cs.load_plan(DATA / "plan_v1.json")
    assert (design.prior.sources.label[-1], design.prior.sources.reason[0]) == ("O'Brien", "Old, and small")
    assert (
        design.n_total
        == json.loads((DATA / "plan_v1.json").read_text(encoding="utf-8"))["results"]["n_total"]
    )
    assert not any("results differ" in str(warning.message) for warning in recwarn)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 4', "format version 4.*upgrade"),
        ('"format_version": 1,', "", "not a plan"),
        ('"s0"', '"colour": 1, "s0"', "prior has an unknown key 'colour'"),
        ('"results"', '"extra": 1, "results"', "unknown key 'extra'"),
        ('"s0": 0.05,', "", "prior has no key 's0'"),
        ('"type": "Binary"', '"type": "Design"', "the type of outcome must be"),
        ('"dropout": 0.05', '"dropout": "x"', "dropout must be"),
        ("}\n}", "", "cut short"),
    ],
)
def test_a_damaged_plan_is_refused(old, new, message):
    with pytest.raises(cs.InputError, match=message):
        cs.load_plan((DATA / "plan_v1.json").read_text(encoding="utf-8").replace(old, new).encode())


def test_a_plan_saved_again_in_another_encoding_is_told_so():
    with pytest.raises(cs.InputError, match="save it again as UTF-8"):
        cs.load_plan(
            (DATA / "plan_v1.json").read_text(encoding="utf-8").replace("Pitt", "Müller").encode("cp1252")
        )


def test_a_changed_result_is_warned_of():
    plan = json.loads((DATA / "plan_v1.json").read_text(encoding="utf-8"))
    plan["results"]["n_a"] += 1
    with pytest.warns(cs.DesignWarning, match="results differ.*n_a was"):
        cs.load_plan(json.dumps(plan).encode())


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(cs.InputError, match="No space"):
        cs.save_plan(DESIGNS[0], path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["plan.json"])


@pytest.mark.parametrize("design", DESIGNS, ids=range(len(DESIGNS)))
def test_the_paragraph_is_whole_sentences_with_the_answer(design):
    text = cs.protocol_paragraph(design)
    assert text.startswith(
        f"The trial will enrol {design.enrol_total:,} patients" if design.n_total else "This calculation"
    )
    assert text.endswith((f"{design.method} method.", f"{cs.__version__}."))
    for own in HOSTILE:
        text = text.replace(own, "x")
    assert not re.search(r"None|nan\b|inf\b|[{}]|  |\.\.| [,.]|\. [a-z]|\ba [aeio]", text)


def test_one_paragraph_in_full():
    design = cs.sample_size(cs.FlatPrior(), cs.Power(LOWER, effect=-0.5), cs.Continuous(sd=1), dropout=0.1)
    assert cs.protocol_paragraph(design).startswith(
        "The trial will enrol 140 patients, 70 in each arm. Allowing for 10% dropout, the analysis will "
        "include 126 patients, 63 in each arm. The primary outcome is continuous, with a known standard "
        "deviation of 1 (variance 1). The effect is the mean difference for arm A against arm B. The size "
        "was chosen so that the probability of success is at least 80% when the true mean difference is "
        "-0.5; at this size, the power is 80.1%. The trial will be analysed with a flat prior. The trial "
        "will be a success if the posterior probability that the mean difference is below 0 is at least "
        "97.5%. The type I error is 2.50% (one-sided), against a nominal 2.5%."
    )


def test_an_old_plan_goes_through_every_later_step(monkeypatch):
    monkeypatch.setattr(plans, "_MIGRATIONS", (*plans._MIGRATIONS, lambda inputs: inputs | {"dropout": 0.5}))
    for path in (DATA / "plan_v1.json", DATA / "plans/power_prior.json"):
        with pytest.warns(cs.DesignWarning) as raised:
            assert cs.load_plan(path).dropout == 0.5
        assert raised[0].message.code == "results_changed" and "enrol_a" in raised[0].message.inputs
