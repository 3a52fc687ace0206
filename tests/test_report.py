"""The report: its numbers, and its page."""

import math
import re
from html import escape

import numpy as np
import pytest
from cases import CRITERIA, HOSTILE, KNOWN, LOWER, OUTCOMES, PRIOR, hostile_design
from matplotlib.figure import Figure
from scipy.stats import norm

import commensurate_ssd as cs
from commensurate_ssd._report.document import Code, Document, FactList, Plot, Section, Table, Text, as_html
from commensurate_ssd._report.report import report_content

POWER = cs.Power(LOWER, effect=-0.5)
Z = norm.ppf(0.975)


def blocks(document, kind):
    return [block for section in document.sections for block in section.blocks if isinstance(block, kind)]


def facts(document, heading):
    lists = (block for block in dict(document.sections)[heading] if isinstance(block, FactList))
    return dict(fact for block in lists for fact in block.facts)


def columns(document, corner):
    rows = next(table.rows for table in blocks(document, Table) if table.rows[0][0] == corner)
    return {name: cells for name, *cells in zip(*rows, strict=True)}


def percent(value):
    return f"{100 * value:#.3g}%"


def test_the_numbers_under_a_normal_prior_are_the_closed_forms():
    design = cs.evaluate(cs.NormalPrior(-0.3, sd=0.4), POWER, cs.Continuous(sd=1), n_a=50, n_b=50)
    document, se, precision = report_content(design), 0.2, 1 / 0.4**2 + 1 / 0.2**2
    boundary, pull = (0.3 / 0.4**2 - Z * precision**0.5) * se**2, 1 / 0.4**2 / precision
    success = facts(document, "Success")
    assert success["Prior probability of the claim"].startswith(percent(norm.cdf(0, -0.3, 0.4)))
    assert success["Type I error"].startswith(percent(norm.cdf(boundary, 0, se)))
    assert success["Assurance"].startswith(percent(norm.cdf(boundary, -0.3, math.hypot(0.4, se))))
    assert success["With the type I error held at 2.5%"].startswith("126 patients")  # the z test's
    assert facts(document, "The prior")["For the effect"].endswith("-1.08 to 0.484")
    assert facts(document, "The prior")["Effective sample size"].startswith("25.0 patients")
    table = columns(document, "True mean difference")
    effects = np.array(table["True mean difference"], dtype=float)
    assert list(effects) == [-1.5, -0.5, -0.3, 0, 0.9]
    bias, spread, half = pull * (-0.3 - effects), (1 - pull) * se, Z / precision**0.5
    assert table["Success"][1:4] == [percent(p) for p in norm.cdf(boundary, effects[1:4], se)]
    assert table["Bias"] == ["0.240", "0.0400", "0", "-0.0600", "-0.240"]
    assert table["MSE"] == [f"{value:#.3g}" for value in bias**2 + spread**2]
    assert table["Coverage"] == [
        percent(p) for p in norm.cdf(half, bias, spread) - norm.cdf(-half, bias, spread)
    ]
    assert set(table["Width"]) == {f"{2 * half:#.3g}"}
    assert columns(document, "Prior")["Patients"] == [str(cs.compare(design).n_total[0]), "126"]


@pytest.mark.parametrize("alpha", [None, 0.025])
def test_the_tables_of_sizes_are_the_librarys(alpha):
    criterion = cs.Power(LOWER, effect=-0.5, alpha=alpha)
    design = cs.sample_size(PRIOR, criterion, KNOWN)
    document, others = report_content(design), cs.compare(design).query("approach != 'optimal'")
    for corner, table in (("Prior", others), ("Source left out", cs.leave_one_out(design))):
        assert columns(document, corner)["Patients"] == [str(n) for n in table.n_total]
        assert columns(document, corner)["Type I error"] == [percent(p) for p in table.type_one_error]
    for method in ("published", "exact"):
        needed = cs.sample_size(PRIOR, criterion, KNOWN, method=method)
        planned = cs.evaluate(PRIOR, criterion, KNOWN, n_a=design.n_a, n_b=design.n_b, method=method)
        assert columns(document, "")[method.capitalize()] == [
            str(needed.n_total),
            percent(planned.achieved),
            repr(planned.effective_sample_size),
            percent(planned.type_one_error),
        ]


def test_a_rule_given_to_the_report_is_the_one_assessed_and_is_in_its_code():
    design = cs.sample_size(cs.FlatPrior(), CRITERIA["ACC"], KNOWN)
    document = report_content(design, cs.Rule(0.9, better="lower"))
    assert facts(document, "Success")["Type I error"].startswith("10.0%")
    script, _, last = blocks(document, Code)[0].text.rpartition("\ncs.report")
    exec(script, scope := {})
    assert scope["design"] == design and "probability=0.9" in last


def test_the_figures_stop_at_the_effects_that_the_outcome_allows():
    prior = cs.CommensuratePrior(cs.examples.belimumab("RD"), w=0.3)
    design = cs.sample_size(prior, cs.ALC(length=0.2), cs.Binary(0.92, 0.8, measure="RD"))
    document = report_content(design, analysis=cs.analyse(design, estimate=0.1, se=0.1))
    _, forest, _, posterior = blocks(document, Plot)
    assert forest.draw(ax=Figure().add_subplot()).patches[0].get_xy()[:, 0].max() == pytest.approx(0.2)
    assert posterior.draw(ax=Figure().add_subplot()).dataLim.x1 == pytest.approx(0.2)


def test_a_figure_that_cannot_be_computed_leaves_the_rest():
    def refused(ax):
        raise cs.InputError("the accuracy cannot be met")

    page = as_html(Document("Title", [Section("Part", [Plot(refused, "Lost."), Text("Kept.")])]))
    assert "the accuracy cannot be met" in page and "<p>Kept.</p>" in page and "<img" not in page


def page_of(design, folder, **options):
    cs.report(design, folder / "plan.html", **options)
    return (folder / "plan.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:Glyph")  # the machine may have no Chinese font
def test_the_page_has_what_a_reviewer_looks_for_and_keeps_text_as_text(tmp_path):
    design = hostile_design(method="exact")
    analysis = cs.analyse(design, estimate=-0.3, se=0.11)
    page = page_of(design, tmp_path, analysis=analysis)
    assert f"<h1>Sample size: {design.n_total} patients" in page
    assert page.index("For the protocol") < page.index("The prior</h2>")
    assert f"<td>{percent(design.type_one_error)}, with the true effect at the margin</td>" in page
    assert f"<td>{percent(cs.assurance(design))}, averaged over" in page
    assert f"has posterior mean {analysis.posterior.mean:#.3g}," in page
    parts = ["Effective sample size", "Prior probability of the claim", "MSE", "conflict", "flat prior"]
    parts += ["Source left out", "borrowing is static", "borrowing is dynamic", "Tipping point"]
    assert all(part in page for part in (*parts, cs.__version__))
    assert page.count("<img") == 6
    assert "<script" not in page and "could not be computed" not in page
    assert all(escape(label).replace("&quot;", "&#34;") in page for label in HOSTILE)
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="([^"]*)', page))


ONE_ARM = {"arms": 1, "dropout": 0.1, "method": "exact"}
UNUSUAL = {
    "flat": lambda: cs.sample_size(cs.FlatPrior(), CRITERIA["ACC"], KNOWN, **ONE_ARM),
    "normal": lambda: cs.sample_size(cs.NormalPrior(-0.3, sd=0.7), CRITERIA["ACC"], KNOWN, **ONE_ARM),
    "assurance": lambda: cs.sample_size(
        cs.FlatPrior(), cs.Assurance(LOWER, target=0.6, design_prior=PRIOR), KNOWN
    ),
    "none": lambda: cs.sample_size(PRIOR, cs.ACC(length=3), KNOWN),
    "given": lambda: cs.evaluate(PRIOR, CRITERIA["Power"], OUTCOMES["survival"], n_a=10, n_b=30),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_reports_of_unusual_designs(name, tmp_path):
    page = page_of(design := UNUSUAL[name](), tmp_path)
    assert "could not be computed" not in page
    assert not re.search(r"\b(nan|None|inf)\b", re.sub('base64,[^"]*', "", page))
    assert all(escape(warning, quote=False) in page for warning in design.warnings)
