"""Plots and dashboards, driven from code."""

import math
from datetime import datetime

import matplotlib
import numpy as np
import pytest
from cases import (
    CRITERIA,
    DATA,
    HOSTILE,
    KNOWN,
    LOWER,
    OUTCOMES,
    PRIOR,
    PRIORS,
    ROOT,
    hostile_design,
    unknown,
)
from matplotlib.figure import Figure

import commensurate_ssd as cs
from commensurate_ssd._basics.text import escape
from commensurate_ssd._plots.canvas import png

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore:Glyph")  # the machine may have no Chinese font
DESIGN = hostile_design()
POSTERIOR = cs.posterior(DESIGN.prior, estimate=1.5, se=0.2, method="exact")
SUBJECTS = {
    "forest": [DESIGN.prior],
    "hellinger": [DESIGN.prior.sources],
    "approximation": [0.2],
    "coverage": [],
}
SUBJECTS |= {"prior": [PRIOR], "posterior": [POSTERIOR], "updated_w": [POSTERIOR]}
SUBJECTS |= {"tipping_point": [cs.analyse(DESIGN, estimate=-0.2, se=0.105)]}
SUBJECTS |= {
    "tau": [PRIORS["MAP"]],
    "compare_priors": [cs.compare_priors(DESIGN, dict.fromkeys(HOSTILE, PRIOR))],
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


COUNTED = cs.evaluate(
    cs.ArmPriors(b=cs.BetaPrior(8, 12)),
    cs.Power(cs.Rule(better="higher")),
    cs.Binary(0.7, 0.4),
    n_a=30,
    n_b=16,
    looks=cs.Looks([0.5], success="pocock", futility=0.1),
    labels=cs.Labels(a=HOSTILE[1], b=HOSTILE[4]),
    stop=cs.Rule(0.9, better="lower", margin=0.5),
)
SUBJECTS |= {name: [COUNTED] for name in ("drift", "successes", "boundaries", "verdicts")}
SUBJECTS["timetable"] = [
    cs.evaluate(cs.FlatPrior(), cs.ALC(length=1), OUTCOMES["exponential"], n_a=30, n_b=30)
]


@pytest.mark.parametrize("name", cs.plots.__all__)
def test_every_plot_draws_on_its_axes_and_changes_nothing_global(name):
    before, ax = matplotlib.rcParams.copy(), Figure().add_subplot()
    assert getattr(cs.plots, name)(*SUBJECTS.get(name, [DESIGN]), ax=ax) is ax
    assert png(ax.figure).startswith(b"\x89PNG")
    assert ax.has_data() and ax.get_xlabel()
    assert matplotlib.rcParams == before
    if name in ("forest", "hellinger", "updated_w", "leave_one_out", "compare_priors"):
        assert [label.get_text() for label in ax.get_yticklabels()][:5] == HOSTILE


def test_a_hundred_labels_do_not_overlap():
    ax = cs.plots.forest(cs.Sources(np.linspace(-1, 1, 100), se=np.ones(100)))
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) == 100
    assert not any(map(matplotlib.transforms.Bbox.overlaps, boxes, boxes[1:]))


def pictures(board):
    return [bytes(picture.image.value) for picture in board._pictures]


def run(code):
    exec(code, scope := {})
    return scope


@pytest.mark.parametrize(
    ("name", "control", "good", "result"),
    [
        ("priors", "w2", 0.7, "prior"),
        ("approximation", "w", 0.7, "check"),
        ("posteriors", "n_a", 50, "posterior"),
        ("criteria", "variance", 0.7, "design"),
        ("application", "w1", 0.7, "design"),
        ("operating", "n_b", 50, "design"),
    ],
)
def test_dashboard(name, control, good, result):
    board = getattr(cs.dashboards, name)(DESIGN)
    first = pictures(board)
    board.controls[control].value = good
    shown = pictures(board)
    assert shown != first and not board.error
    assert repr(run(board.code)[result]) == repr(board.result)
    board.controls[control].value = -1
    assert "must be" in board.error and escape(board.error) in board._message.value
    assert pictures(board) == shown
    board.controls[control].value = good
    assert not board._message.value
    markup = [
        board._summary.value,
        board._code.value,
        *(c.box.children[0].value for c in board.controls.values()),
    ]
    assert not any("<script" in text or "$x" in text for text in markup)


@pytest.mark.usefixtures("undrawn")
def test_the_dashboards_open_on_the_papers_example():
    assert cs.dashboards.priors().result == cs.dashboards.posteriors().result.prior == PRIOR
    assert cs.dashboards.approximation().result.coverage == cs.approximation_coverage(0.25).coverage
    for name in ("criteria", "application", "operating"):
        design = getattr(cs.dashboards, name)().result
        assert (design.prior, design.n_total) == (PRIOR, 42)


def test_the_code_shown_reproduces_hostile_labels_as_text():
    scope = run(cs.dashboards.application(DESIGN).code)
    assert scope["sources"].label == tuple(HOSTILE) and "os" not in scope
    assert scope["design"].n_fractional == DESIGN.n_fractional


@pytest.mark.usefixtures("undrawn")
def test_every_choice_of_criterion_and_outcome_gives_a_design():
    board = cs.dashboards.criteria()
    board.controls["target"].value = 0.6
    for name in ("criterion", "spread", "outcome"):
        for _, value in board.controls[name].source.options:
            board.controls[name].value = value
            assert not board.error
            assert run(board.code.rpartition("\ncs.plots")[0])["design"] == board.result


@pytest.mark.usefixtures("undrawn")
def test_ranges_follow_the_scale_of_the_sources():
    days = cs.Sources([-15, -6, -10], se=[6, 4, 5], measure="MD")
    board = cs.dashboards.application(days)
    assert not board.result.warnings
    assert board.controls["length"].low > 1 and cs.dashboards.posteriors(days).controls["estimate"].high > 20


@pytest.fixture(scope="module")
def open_planner():
    return cs.dashboards.planner()


def upload(button, name, content):
    button.value = (
        {
            "name": name,
            "type": "",
            "size": len(content),
            "content": memoryview(content),
            "last_modified": datetime.now(),
        },
    )


@pytest.mark.parametrize(
    "design",
    [
        cs.load_plan(DATA / "plan_v1.json"),
        cs.sample_size(
            cs.FlatPrior(),
            cs.Assurance(LOWER, target=0.6, design_prior=PRIOR),
            OUTCOMES["exponential"],
            arms=1,
        ),
        cs.evaluate(
            cs.NormalPrior(0.1, variance=0.3),
            CRITERIA["WOC"],
            unknown(7, 0.123456),
            n_a=30,
            n_b=20,
            dropout=0.1,
        ),
        cs.sample_size(
            cs.CommensuratePrior(PRIOR.sources, weights=[1, 2, 3, 4, 5]),
            CRITERIA["APVC"],
            unknown(4),
            ratio=2,
        ),
        cs.sample_size(
            cs.CommensuratePrior(cs.Sources(np.zeros(201), se=np.ones(201)), np.linspace(0, 1, 201)),
            cs.ACC(length=0.2),
            KNOWN,
        ),
        cs.sample_size(PRIOR, cs.Power(cs.Rule(0.9, better="lower"), alpha=0.04), cs.Binary(0.3, 0.45)),
        cs.sample_size(PRIOR, cs.Power(LOWER, effect=-0.4), cs.Binary(0.3, 0.45)),
        cs.sample_size(PRIOR, cs.Decisive(LOWER, delta=0.3, alpha=0.03), KNOWN),
    ],
    ids=range(8),
)
@pytest.mark.usefixtures("undrawn")
def test_a_reopened_plan_is_the_same_design(design, open_planner, tmp_path):
    planner = open_planner
    cs.save_plan(design, tmp_path / "plan.json")
    upload(planner._saved, "plan.json", (tmp_path / "plan.json").read_bytes())
    shown = planner.dashboard.result
    assert (shown.n_fractional, shown.achieved, shown.enrol_total) == (
        design.n_fractional,
        design.achieved,
        design.enrol_total,
    )
    assert (shown.criterion, shown.outcome, shown.prior.variance) == (
        design.criterion,
        design.outcome,
        design.prior.variance,
    )


@pytest.mark.usefixtures("undrawn")
def test_the_planner_loses_nothing_to_a_bad_upload_and_keeps_entries_after_a_good_one():
    planner = cs.dashboards.planner(cs.examples.mypan())
    planner.dashboard.controls["length"].value = 0.9
    planner.dashboard.controls["sources"].rows[0].fields[3].value = 0.5
    before = planner.dashboard.result
    for button in (planner._saved, planner._studies):
        upload(button, "<b>.csv", b"d,err\n0.5,0.4\n")
        assert "&lt;b&gt;.csv" in planner._message.value
        assert planner.dashboard.result is before
    planner._options["columns"].value = "log_ratio=d; se=err"
    planner._options["measure"].value = "HR"
    design = planner.dashboard.result
    assert (list(design.prior.sources.estimate), design.criterion.length) == ([0.5], 0.9)
    assert isinstance(design.outcome, cs.Survival) and not planner._message.value


@pytest.mark.usefixtures("undrawn")
def test_editing_the_table_of_sources():
    planner = cs.dashboards.planner(cs.examples.lidocaine())
    board, table = planner.dashboard, planner.dashboard.controls["sources"]
    table.rows[1].remove.click()
    table.add.click()
    table.rows[-1].fields[2].value = -0.5
    assert "New source: “SE of its log” must be greater than 0; got -0.5" in board.error
    assert not planner._downloads.plan.value
    table.rows[-1].fields[2].value = 0.5
    sources = board.result.prior.sources
    assert sources.label[1:] == ("Pitt", "Darby", "Bennett", "O'Brien", "New source")
    assert (sources.estimate[0], sources.variance[-1]) == (pytest.approx(math.log(84 / 37), rel=1e-12), 0.25)
    assert "edited" in sources.notes[-1] and planner._downloads.plan.value


HIGHER, RESPONSE = cs.Rule(better="higher"), cs.Binary(0.6, 0.4)


def board_of(name, design):
    board = getattr(cs.dashboards, name)(design)
    return getattr(board, "dashboard", board)


@pytest.mark.parametrize("name", ["criteria", "application", "planner"])
@pytest.mark.parametrize("effect", [None, RESPONSE.effect])
@pytest.mark.usefixtures("undrawn")
def test_the_outcomes_own_effect_follows_the_outcome(name, effect):
    board = board_of(name, cs.sample_size(cs.FlatPrior(), cs.Power(HIGHER, effect=effect), RESPONSE))
    board.controls["p_b"].value = 0.3
    assert (board.result.n_total, board.controls["effect"].value) == (90, pytest.approx(math.log(3.5)))
    for unusable in (0.6, -1):
        board.controls["p_b"].value = unusable
        assert board.error
    board.controls["p_b"].value = 0.5
    assert board.result.n_total == 780 and not board.error
    board.controls["effect"].value = 0.7
    board.controls["p_b"].value = 0.3
    assert board.result.criterion.effect == board.controls["effect"].value == 0.7


@pytest.mark.usefixtures("undrawn")
def test_the_effect_follows_the_measure_of_uploaded_sources():
    planner = cs.dashboards.planner(cs.sample_size(cs.FlatPrior(), cs.ALC(length=1), RESPONSE))
    planner.dashboard._set({"criterion": "power", "p_a": 0.7, "p_b": 0.5})
    planner._options["measure"].value = "RD"
    upload(planner._studies, "adults.csv", (ROOT / "docs/belimumab.csv").read_bytes())
    assert planner.dashboard.controls["effect"].value == pytest.approx(0.2)
    assert "the true effect is 0.2 " in " ".join(repr(planner.dashboard.result).split())


@pytest.mark.usefixtures("undrawn")
def test_the_planner_shows_and_holds_the_type_one_error():
    prior = cs.NormalPrior(0.5, sd=0.4)
    board = board_of("planner", design := cs.sample_size(prior, cs.Power(HIGHER), RESPONSE))
    assert board._headline.value.count(f"{100 * design.type_one_error:#.3g}%") == 1
    board.controls["hold"].value = "held"
    assert board.result.n_total == design.flat_n_total == 200 and "2.50%" in board._headline.value
    assert run(board.code.partition("\ncs.plots")[0])["design"] == board.result
    board.controls["hold"].value = "free"
    assert board.result == design


@pytest.mark.parametrize("name", ["criteria", "operating"])
def test_sliders_reach_only_possible_effects(name):
    outcome = cs.Binary(0.95, 0.8, measure="RD")
    board = board_of(name, cs.sample_size(cs.FlatPrior(), cs.Power(HIGHER), outcome))
    effect = board.controls["effect"]
    effect.slider.value = effect.slider.max
    assert 0.19 < effect.value < 0.2 and not board.error


def test_the_operating_dashboard_refuses_an_impossible_effect():
    design = cs.sample_size(cs.FlatPrior(), cs.Power(HIGHER), cs.Binary(0.95, 0.8, measure="RD"))
    board = cs.dashboards.operating(design)
    board.controls["effect"].value = 0.3
    assert "from -0.8 to 0.2" in board.error


@pytest.mark.parametrize("name", ["lidocaine", "belimumab"])
def test_the_tables_in_the_docs_are_the_built_in_examples(name):
    read, built = cs.read_sources(ROOT / f"docs/{name}.csv"), getattr(cs.examples, name)()
    assert (read.label, *read.estimate, *read.se) == (built.label, *built.estimate, *built.se)
