"""Arms, counts, looks and labels in plans, on the command line, in the planner and in the reports."""

import json
import math
import re
import shlex

import docx
import pytest
from cases import DATA, HOSTILE, ROOT
from matplotlib.figure import Figure

import commensurate_ssd as cs
from commensurate_ssd._cli import EXAMPLES, main
from commensurate_ssd._report.document import Caution, Code
from commensurate_ssd._report.report import report_content

HIGHER, LOWER = cs.Rule(better="higher"), cs.Rule(better="lower")
PLACEBO = cs.read_sources(ROOT / "docs/spondylitis.csv", arm="b")
RESPONSE = cs.Binary(0.6, 0.25)
SURVIVAL = cs.Survival.exponential(median_a=18, median_b=12, accrual=24, follow_up=12)
TIMES = "--median-a 18 --median-b 12 --accrual 24 --follow-up 12"

# The same design in Python and in flags. Each is also a saved plan in data/plans, which is never regenerated.
DESIGNS = {
    "control_counts": (
        lambda: cs.sample_size(
            cs.ArmPriors(
                a=cs.BetaPrior(0.5, 1),
                b=cs.RobustPrior(cs.MAPPrior(PLACEBO, tau_scale=1), w=0.2, vague=cs.BetaPrior(1, 1)),
            ),
            cs.Power(HIGHER),
            RESPONSE,
            n_a=40,
            labels=cs.Labels(title="A trial", a="drug", b="placebo", endpoint="response"),
        ),
        "docs/spondylitis.csv --arm b --tau-scale 1 --robust-w 0.2 "
        "--a-beta 0.5 1 --p-a 0.6 --p-b 0.25 --criterion power "
        "--better higher --n-a 40 --title 'A trial' --name-a drug --name-b placebo --endpoint response",
    ),
    "control_mean": (
        lambda: cs.sample_size(
            cs.ArmPriors(b=cs.NormalPrior(-50, sd=20)),
            cs.Power(LOWER, effect=-60, alpha=0.05, control_range=(-70, -30)),
            cs.Continuous(sd=88, mean_b=-45),
            ratio="best",
            labels=cs.Labels(unit="points"),
        ),
        "--b-normal -50 20 --sd 88 --mean-b -45 --criterion power --better lower --effect -60 --alpha 0.05 "
        "--control-range -70 -30 --ratio best --unit points",
    ),
    "own_margin": (
        lambda: cs.evaluate(
            cs.ArmPriors(effect=cs.NormalPrior(-0.3, sd=0.8), b=cs.BetaPrior(3.6, 2.1)),
            cs.Power(cs.Rule(0.8, better="higher", margin=-0.1, measure="RD")),
            cs.Binary(0.9, 0.7),
            n_a=20,
            n_b=20,
        ),
        "--prior-mean -0.3 --prior-sd 0.8 --b-beta 3.6 2.1 "
        "--p-a 0.9 --p-b 0.7 --criterion power --better higher "
        "--probability 0.8 --margin -0.1 --margin-measure RD --n-a 20 --n-b 20",
    ),
    "survival_looks": (
        lambda: cs.sample_size(
            cs.ArmPriors(b=cs.NormalPrior(-2.85, sd=0.15)),
            cs.Power(LOWER, alpha=0.025),
            SURVIVAL,
            looks=cs.Looks([0.5], success="obrien-fleming", futility=0.1),
        ),
        f"--arm b --prior-mean -2.85 --prior-sd 0.15 {TIMES} --criterion power --better lower --alpha 0.025 "
        "--looks 0.5 --stop-success obrien-fleming --stop-futility 0.1",
    ),
    "one_arm_looks": (
        lambda: cs.sample_size(
            cs.FlatPrior(),
            cs.Power(HIGHER),
            cs.Binary(0.45, 0.2, likelihood="binomial"),
            arms=1,
            looks=cs.Looks([0.4, 0.7], success=[1, 0.995], futility=[0.05, 0.1]),
        ),
        "--flat --p-a 0.45 --p-b 0.2 --likelihood binomial --criterion power --better higher --arms 1 "
        "--looks 0.4 0.7 --stop-success 1 0.995 --stop-futility 0.05 0.1",
    ),
    "control_rate": (
        lambda: cs.sample_size(
            cs.ArmPriors(b=cs.NormalPrior(0.6, sd=0.1)), cs.ALC(length=0.6), cs.Count(1.2, 1.8)
        ),
        "--b-normal 0.6 0.1 --rate-a 1.2 --rate-b 1.8 --criterion alc --length 0.6",
    ),
    "two_rules": (
        lambda: cs.sample_size(
            cs.MixturePrior(weights=[0.8, 0.2], means=[-49, 0], sds=[40, 120]),
            cs.Power(LOWER & cs.Rule(0.5, better="lower", margin=-50), effect=-70),
            cs.Continuous(sd=88, sd_b=70),
        ),
        "--weights 0.8 0.2 --means -49 0 --sds 40 120 --sd 88 "
        "--sd-b 70 --criterion power --effect -70 --better lower "
        "--second-margin -50 --second-probability 0.5",
    ),
    "power_prior": (
        lambda: cs.sample_size(
            cs.PowerPrior(cs.read_sources(ROOT / "docs/belimumab.csv"), a0=0.05), cs.Power(HIGHER), RESPONSE
        ),
        "docs/belimumab.csv --a0 0.05 --p-a 0.6 --p-b 0.25 --criterion power --better higher",
    ),
}


@pytest.fixture(scope="module", params=DESIGNS)
def case(request):
    build, flags = DESIGNS[request.param]
    return request.param, build(), flags


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)

    def as_json(command):
        assert main([*shlex.split(command), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return as_json


def test_the_command_line_gives_the_same_design(case, run):
    _, design, flags = case
    found, expected = run(f"size {flags}"), json.loads(json.dumps(design.to_dict()))
    for name in ("criterion", "defaults"):  # the command line states the outcome's own effect
        del found[name], expected[name]
    assert found == expected


def test_a_format_2_plan_opens_unchanged(case, recwarn):
    name, design, _ = case
    assert cs.load_plan(DATA / "plans" / f"{name}.json").to_dict()["n_total"] == design.n_total
    said = " ".join(str(one.message) for one in recwarn)
    assert "differ from those stored" not in said
    # That plan's threshold would now be solved differently.
    assert ("keeps the size and the rule" in said) == (name == "survival_looks")


@pytest.mark.usefixtures("undrawn")
def test_the_planner_opens_on_the_same_design(case):
    board = cs.dashboards.planner(case[1]).dashboard
    assert not board.error and board.result.to_dict() == case[1].to_dict()


def test_the_report_is_whole_and_its_code_repeats_it(case, monkeypatch):
    design, namespace = case[1], {}
    blocks = [block for _, section in report_content(design).sections for block in section]
    assert [block.text for block in blocks if isinstance(block, Caution)] == list(design.warnings)
    assert not re.search(
        r"\w=\w|log odds ratio of|nan\b|None", cs.protocol_section(design).partition("Warning")[0]
    )
    monkeypatch.setattr(cs, "report", lambda *_: None, raising=False)
    exec(next(block.text for block in blocks if isinstance(block, Code)), namespace)
    assert namespace["design"].to_dict()["achieved"] == pytest.approx(design.achieved)


def test_the_commands_for_counts_and_looks_agree_with_python(run):
    design = cs.load_plan(path := DATA / "plans/one_arm_looks.json")
    plan, control = shlex.quote(str(path)), shlex.quote(str(DATA / "plans/control_mean.json"))
    assert [row["n_a"] for row in run(f"boundaries {plan}")["rows"]] == cs.boundaries(design).n_a.tolist()
    assert (
        run(f"counts {plan} --look 2")["rows"][0]["lowest_a"]
        == cs.successful_counts(design, look=2).lowest_a[0]
    )
    chance = cs.predictive_success(design, events_a=3, n_a=11)
    assert run(f"predict {plan} --events-a 3 --n-a 11") == {"probability": chance}
    found = run(f"analyse {plan} --events-a 3 --n-a 11")
    assert (found["look"], found["decision"], found["predictive_probability"]) == (1, "continue", chance)
    rows = run(f"operating {control} --effect 0 --control -70 -30")["rows"]
    assert [row["control"] for row in rows] == [-70, -30] and rows[0]["success"] == pytest.approx(
        0.05, abs=1e-4
    )


def test_the_help_opens_with_examples_that_work_and_the_common_flags(run, capsys):
    assert all(run(f"size {flags}")["n_total"] for flags in EXAMPLES.values())
    with pytest.raises(SystemExit):
        main(["size", "--help"])
    text = capsys.readouterr().out
    assert text.index("Borrow for the control arm") < text.index("common flags") < text.index("--discount")


@pytest.mark.parametrize("own", [*HOSTILE[:3], "arm B \x01\ufffe"])
def test_labels_stay_text_in_word_and_on_the_page(own, tmp_path):
    labels = cs.Labels(title=own, a=own, b="placebo", endpoint=own)
    design = cs.evaluate(
        cs.ArmPriors(b=cs.BetaPrior(8, 24)), cs.Power(HIGHER), RESPONSE, n_a=12, n_b=6, labels=labels
    )
    shown = own.replace("\x01", " ").replace("\ufffe", "\ufffd")
    if own == HOSTILE[0]:
        cs.report(design, tmp_path / "plan.html")
        page = (tmp_path / "plan.html").read_text(encoding="utf-8")
        assert "<script" not in page and not re.search(r"\barm [AB]\b", page)
    cs.report(
        design, tmp_path / "plan.DOCX", analysis=cs.analyse(design, events_a=8, n_a=12, events_b=1, n_b=6)
    )
    written = docx.Document(tmp_path / "plan.DOCX")
    styles = [paragraph.style.name for paragraph in written.paragraphs]
    assert written.paragraphs[0].text.startswith(shown) and written.tables[0].cell(0, 1).text == shown
    assert {"Title", "Heading 1", "Heading 2"} <= set(styles)
    assert styles.count("Caption") > len(written.inline_shapes) > 5
    assert not any("could not be computed" in paragraph.text for paragraph in written.paragraphs)


def test_the_readers_arm_names_are_the_default():
    for table in (
        b"study,arm,events,n\nOak,aspirin,20,40\nOak,placebo,9,41",
        b"study,aspirin events,aspirin n,placebo events,placebo n\nOak,20,40,9,41",
    ):
        inputs = cs.CommensuratePrior(cs.read_sources(table), w=0.5), cs.Power(HIGHER), RESPONSE
        assert "the aspirin arm against the placebo arm" in cs.protocol_section(cs.sample_size(*inputs))
    assert "the ASA arm against the placebo arm" in cs.protocol_paragraph(
        cs.sample_size(*inputs, labels=cs.Labels(a="ASA"))
    )


def test_ratios_are_read_as_ratios():
    design = cs.sample_size(cs.NormalPrior(-0.3, sd=0.4), cs.Power(LOWER), SURVIVAL)
    assert "the true hazard ratio is 0.667" in cs.protocol_section(design)
    axis = cs.plots.operating(design, ax=Figure().add_subplot()).xaxis
    ticks = dict(zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True))
    assert len(ticks) > 3 and all(
        float(label.get_text()) == pytest.approx(math.exp(x)) for x, label in ticks.items()
    )


def upload(planner, text):
    planner._attempt(planner._read_new, text.encode(), "table.csv")


@pytest.mark.usefixtures("undrawn")
def test_the_planner_takes_natural_units_and_distances():
    board = cs.dashboards.planner(
        cs.sample_size(cs.CommensuratePrior(cs.examples.belimumab(), w=0.5), cs.Power(HIGHER), RESPONSE)
    ).dashboard
    for name, typed in {"p_b": 30, "margin": 0.8, "commensurable": 1.5, "incommensurable": 8}.items():
        board.controls[name]._typed.value = typed
    board._set({"look_count": 1, "look_futility": 0.1})
    design, mixture = (
        board.result,
        cs.GammaMixture.from_distances(commensurable=math.log(1.5), incommensurable=math.log(8)),
    )
    assert (design.outcome.p_b, design.rule.margin) == (0.3, math.log(0.8))
    assert [*design.prior.mixture.borrow, *design.prior.mixture.discount] == pytest.approx(
        [*mixture.borrow, *mixture.discount]
    )
    assert design.looks == cs.Looks([0.5], success="obrien-fleming", futility=0.1)
    board.controls["margin"]._typed.value = -1
    assert board.error and board._current.layout.display == "none"


@pytest.mark.usefixtures("undrawn")
def test_the_planner_offers_menus_for_arms_and_columns():
    planner = cs.dashboards.planner(cs.examples.mypan())
    upload(planner, "study,arm,events,n\nOak,high,30,60\nOak,low,24,60\nOak,placebo,19,61")
    assert "needs a choice" in planner._message.value and "placebo" in planner._menus._preview.value
    planner._menus.menus["treatment"].value = "low"
    assert planner.dashboard.result.prior.sources.arms == ("low", "placebo")
    upload(planner, "who,x1,x2\nOak,0.4,0.2")
    planner._menus.menus["layout"].value = "An estimate and its standard error"
    planner._menus.menus["columns estimate"].value, planner._menus.menus["columns se"].value = "x1", "x2"
    assert planner.dashboard.result.prior.sources.estimate.tolist() == [0.4]
    upload(planner, "study,n,r\nOak,107,23\nElm,44,12")
    board = planner.dashboard
    board._set({"criterion": "power"})
    board.controls["sources"].rows[0].fields[1].value = 30
    assert board.controls["concerns"].value == "b" and board.result.prior.b.sources.events.tolist() == [
        30,
        12,
    ]
