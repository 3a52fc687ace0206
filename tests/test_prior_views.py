"""Plots, dashboards and reports under every family of prior, and under double rules."""

import re

import numpy as np
import pytest
from cases import KNOWN, LOWER, PRIOR, PRIORS
from matplotlib.figure import Figure
from scipy.integrate import trapezoid
from scipy.stats import halfnorm, norm

import commensurate_ssd as cs
from commensurate_ssd._app.widgets import Picture
from commensurate_ssd._report.document import Caution, Code, Plot, Table
from commensurate_ssd._report.report import report_content

VAGUE = cs.NormalPrior(0, sd=20)
OTHERS = {name: prior for name, prior in PRIORS.items() if name != "commensurate"} | {
    "no weight": cs.PowerPrior(PRIOR.sources, a0=0),
    "robust MAP": cs.RobustPrior(PRIORS["MAP"], w=0.2, vague=VAGUE),
    "robust commensurate": cs.RobustPrior(PRIOR, w=0.2, vague=VAGUE),
    "twice robust": cs.RobustPrior(cs.RobustPrior(PRIORS["mixture"], w=0, vague=VAGUE), w=0.1, vague=VAGUE),
}
RELEVANT = LOWER & cs.Rule(0.5, better="lower", margin=-0.2)
EQUIVALENT = cs.Rule(0.95, better="higher", margin=-0.6) & cs.Rule(0.9, better="lower", margin=0.3)
DOUBLE = pytest.mark.parametrize("rule", [RELEVANT, EQUIVALENT], ids=["relevant", "equivalent"])


def planned(prior, rule=LOWER):
    return cs.evaluate(prior, cs.Power(rule, effect=-0.25), KNOWN, n_a=30, n_b=30)


def drawn(plot, subject, **options):
    return plot(subject, ax=Figure().add_subplot(), **options)


def curves(ax):
    return {line.get_label(): np.array(line.get_data(), dtype=float) for line in ax.lines}


def run(code):
    """Run the code up to its first picture or file."""
    exec(re.split(r"\ncs\.(?:plots|report)", code)[0], scope := {})
    return scope


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(Picture, "render", lambda self, draw: draw(ax=Figure().add_subplot()) and b"")


def check_report(design):
    analysis = cs.analyse(design, estimate=-0.28, se=0.15)
    blocks = [block for part in report_content(design, analysis=analysis).sections for block in part.blocks]
    words = [repr(block) for block in blocks if not isinstance(block, Plot)]
    for plot in (block for block in blocks if isinstance(block, Plot)):
        ax = plot.draw(ax=Figure().add_subplot())
        words += [plot.caption, ax.get_xlabel(), *ax.get_legend_handles_labels()[1]]
    assert not any("could not" in block.text for block in blocks if isinstance(block, Caution))
    scope = run(next(block.text for block in blocks if isinstance(block, Code)))
    assert scope["design"] == design and scope["analysis"].to_dict() == analysis.to_dict()
    text = " ".join(words)
    assert not re.search(r"\b(nan|None|inf)\b", text)
    return text, [block.rows for block in blocks if isinstance(block, Table)]


@pytest.mark.parametrize("name", OTHERS)
def test_a_report_states_the_whole_prior_and_its_code_reproduces_it(name):
    text, tables = check_report(planned(OTHERS[name]))
    assert bool(re.search("Gamma|[Pp]ublished|method", text)) == ("commensurate" in name)
    assert ("Between-study SD" in text) == ("MAP" in name)
    columns = {column[0]: column[1:] for rows in reversed(tables) for column in zip(*rows, strict=True)}
    if name in ("mixture", "twice robust"):
        assert columns["Weight"] == ("0.6", "0", "0.4")
    elif name in ("power", "no weight"):
        assert columns["a0"] == ("0.4" if name == "power" else "0",) * 5
    elif name != "robust":
        assert (
            columns["Source"]
            == OTHERS[name.replace("robust commensurate", "power").split()[-1]].sources.label
        )


@DOUBLE
@pytest.mark.parametrize("name", ["commensurate", "robust"])
def test_a_double_rule_is_reported_with_every_margin(name, rule):
    text, _ = check_report(design := planned(PRIORS[name], rule))
    assert ("z test" in text, "margin of significance" in text) == (rule is RELEVANT,) * 2
    lines = drawn(cs.plots.operating, design).lines
    margins = [line.get_xdata()[0] for line in lines if "margin" in line.get_label().lower()]
    assert margins == [one.margin for one in rule.rules]
    assert lines[0].get_xdata().min() < min(margins) and max(margins) < lines[0].get_xdata().max()


def test_a_robust_tipping_point_is_where_the_central_interval_meets_the_margin():
    analysis = cs.analyse(planned(PRIORS["robust"]), estimate=-0.28, se=0.15)
    ax = drawn(cs.plots.tipping_point, analysis)

    def cdf(x, w):
        means, variances = np.array([-0.4, 0]), np.array([0.25, 1.5]) ** 2
        weights = np.array([1 - w, w]) * norm.pdf(-0.28, means, np.sqrt(variances + 0.15**2))
        after = 1 / (1 / variances + 0.15**-2)
        centres = after * (means / variances - 0.28 / 0.15**2)
        return weights @ norm.cdf(x, centres, np.sqrt(after)) / weights.sum()

    w, median = curves(ax)["Posterior median"]
    assert (w[0], w[-1]) == (0, 1) and list(map(cdf, median, w)) == pytest.approx([0.5] * w.size)
    assert {round(cdf(x, w), 6) for w, x in ax.collections[0].get_paths()[0].vertices} == {0.025, 0.975}
    (flip,), (height,) = ax.lines[-1].get_data()
    assert height == 0 and cdf(0, flip) == pytest.approx(0.975)


def test_tau_is_drawn_before_and_after_the_sources():
    ax, sources = drawn(cs.plots.tau, OTHERS["robust MAP"]), PRIORS["MAP"].sources
    x, density = curves(ax)["Posterior"]
    precision = 1 / (sources.variance + x[:, None] ** 2)
    mean = precision @ sources.estimate / precision.sum(axis=1)
    fit = (
        norm.pdf(sources.estimate, mean[:, None], precision**-0.5).prod(axis=1) / precision.sum(axis=1) ** 0.5
    )
    expected = halfnorm.pdf(x, scale=0.4) * fit
    assert density == pytest.approx(expected / trapezoid(expected, x), rel=1e-3)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(halfnorm.pdf(0, scale=0.4))


def test_a_mixtures_weights_are_drawn_before_and_after():
    prior = PRIORS["mixture"]
    shown = curves(drawn(cs.plots.updated_w, cs.posterior(prior, estimate=0.2, se=0.3)))
    after = prior.weights * norm.pdf(0.2, prior.means, np.hypot(prior.sds, 0.3))
    assert shown["Before"][0] == pytest.approx([0.6, 0, 0.4])
    assert shown["After"][0] == pytest.approx(after / after.sum())


@pytest.mark.parametrize(
    "prior",
    [
        cs.RobustPrior(cs.NormalPrior(-0.4, sd=0.05), w=0.8, vague=VAGUE),
        cs.MixturePrior(weights=[1, 1, 0], means=[-0.4, 0, 90], sds=[0.05, 20, 1]),
    ],
)
def test_a_narrow_part_is_visible_beside_a_vague_one(prior):
    ax = drawn(cs.plots.prior, prior)
    assert 10**ax.dataLim.y1 == pytest.approx(prior.distribution().pdf(-0.4))
    for one in (ax, drawn(cs.plots.posterior, cs.posterior(prior, estimate=-0.3, se=0.1))):
        assert one.dataLim.width < 2 and "vague part" in one.get_xlabel()


def test_a_plot_that_does_not_apply_says_what_it_needs():
    with pytest.raises(cs.InputError, match="MAPPrior"):
        drawn(cs.plots.tau, PRIOR)
    with pytest.raises(cs.InputError, match="RobustPrior or MixturePrior"):
        drawn(cs.plots.updated_w, cs.posterior(PRIORS["MAP"], estimate=0, se=1))
    with pytest.raises(cs.InputError, match="compare_priors"):
        drawn(cs.plots.compare_priors, cs.compare(planned(PRIOR)))
    with pytest.raises(cs.InputError, match="sources"):
        cs.dashboards.side_by_side(PRIORS["mixture"])


def test_the_size_under_a_power_prior_against_w_is_the_closed_form():
    design = cs.sample_size(PRIORS["power"], cs.APVC(variance=0.01), KNOWN)
    w, sizes = drawn(cs.plots.size_against_w, design).lines[0].get_data()
    assert sizes == pytest.approx(4 * 0.35 * (100 - (1 - w) * (1 / PRIOR.sources.variance).sum()))


def test_the_picture_of_priors_holds_their_table():
    table = cs.compare_priors(cs.sample_size(PRIOR, cs.Power(LOWER, effect=-0.3), KNOWN), {"a": PRIOR})
    ax = drawn(cs.plots.compare_priors, table)
    shown = np.reshape([float(text.get_text().rstrip("%")) for text in ax.texts], (6, 2))
    columns = table[["n_total", "effective_sample_size", "type_one_error", "power", "bias", "coverage"]]
    expected = columns.to_numpy(dtype=float) * [1, 1, 100, 100, 1, 100]
    assert (np.abs(shown.T - expected) <= [0, 0.5, 0.05, 0.05, 0.001, 0.05]).all()
    assert ax.patches[0].get_width() / ax.patches[1].get_width() == pytest.approx(shown[0, 0] / shown[0, 1])
    table = cs.compare_priors(cs.sample_size(PRIOR, cs.ALC(length=0.5), KNOWN), {"a": PRIOR})
    assert len(drawn(cs.plots.compare_priors, table).get_xticks()) == 4


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("name", OTHERS)
def test_the_dashboards_open_on_any_prior_and_move_its_own_input(name):
    design = planned(prior := OTHERS[name])
    own = "robust_w" if "robust" in name else {"MAP": "tau_scale", "mixture": None}.get(name, "a0")
    for kind in ("priors", "posteriors", "criteria", "application", "operating"):
        board = getattr(cs.dashboards, kind)(design)
        assert not board.error and run(board.code)["prior"] == prior
        assert bool(re.search("method|Published", board.code + board._summary.value)) <= (
            "commensurate" in name
        )
        if own and kind in ("priors", "application"):
            board.controls[own].value = 0.55
            moved = getattr(run(board.code)["prior"], own.removeprefix("robust_"))
            assert not board.error and np.all(moved == 0.55)


@DOUBLE
@pytest.mark.usefixtures("undrawn")
def test_the_operating_dashboard_keeps_both_rules(rule):
    board = cs.dashboards.operating(design := planned(PRIORS["robust"], rule))
    assert f"{100 * design.type_one_error:#.3g}%" in board._summary.value and "& cs.Rule" in board.code


@pytest.mark.usefixtures("undrawn")
def test_each_control_of_the_four_priors_moves_only_its_own_rows():
    board = cs.dashboards.side_by_side()
    moves = {"w": [0], "tau_scale": [1, 2], "robust_w": [2], "a0": [3], "disagreement": [1, 2]}
    for name, rows in moves.items():
        before = board.result.prior_variance
        board.controls[name].value = 0.05 if name == "a0" else 0.6
        assert list(np.flatnonzero(~np.isclose(board.result.prior_variance, before))) == rows
    board.controls["conflict"].value = -0.2
    assert set(board.result.conflict) == {-0.2} and run(board.code)["table"].equals(board.result)
    assert "sources disagree" in board._summary.value
    board.controls["disagreement"].value = -1
    assert "at least 0" in board.error


STARTS = {
    "days": cs.Sources([-15, -6, -10], se=[6, 4, 5], measure="MD"),
    "one source": cs.Sources([-0.3], se=[0.2], measure="HR"),
    "risk difference": cs.examples.belimumab("RD"),
    "robust MAP": planned(OTHERS["robust MAP"], RELEVANT),
    "no weight": OTHERS["no weight"],
    "tied": cs.sample_size(PRIOR, cs.APVC(variance=0.03), cs.Continuous(variance=cs.UnknownVariance(5))),
}


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("name", STARTS)
def test_the_four_priors_open_on_a_users_own_start(name):
    board = cs.dashboards.side_by_side(STARTS[name])
    assert not board.error and not any(board.result.note)
    assert run(board.code)["table"].equals(board.result)


def test_priors_on_the_control_are_drawn_with_the_cost_of_drift():
    borrowed = cs.ArmPriors(b=cs.BetaPrior(11, 32))
    design = cs.evaluate(borrowed, cs.Power(cs.Rule(better="higher")), cs.Binary(0.6, 0.25), n_a=24, n_b=6)
    table = cs.compare_priors(design, {"borrowed": borrowed})
    assert table.largest_type_one_error[0] == pytest.approx(design.largest_type_one_error)
    assert table.largest_type_one_error[0] > table.largest_type_one_error[1] >= table.type_one_error[1]
    shown = [text.get_text() for text in drawn(cs.plots.compare_priors, table).texts]
    assert f"{design.largest_type_one_error:.1%}" in shown
