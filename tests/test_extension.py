"""A new prior, outcome or criterion is one small class, as the contributing page says."""

import json
import math
import re
import shlex
import textwrap
from unittest import mock

import numpy as np
import pytest
from cases import KNOWN, PRIOR, ROOT
from pytest import approx
from scipy import optimize, stats

import commensurate_ssd as cs
from commensurate_ssd._basics.checks import positive
from commensurate_ssd._basics.declarations import FORMS, Input, declare
from commensurate_ssd._cli import main
from commensurate_ssd._engines.goals import Criterion, Goal
from commensurate_ssd._evidence.effect_sizes import Effects
from commensurate_ssd._evidence.prior import NormalModel, Prior, PriorModel
from commensurate_ssd._numerics.components import Components
from commensurate_ssd._report.code import design_code
from commensurate_ssd._trials.sampling import Outcome, OutcomeModel

HIGHER = cs.Rule(better="higher")


class Skewed(Prior, PriorModel):
    mean, variance, words = 0.3, 0.7 * 0.04 + 0.3 * 0.25 + 0.21, "a skewed prior"

    def __init__(self):
        self._keep()

    def _model(self, method):
        return self

    def components(self, depth):
        return Components(np.array([0.0, 1]), np.array([0.04, 0.25]), np.log([0.7, 0.3]))


class Paired(Outcome, OutcomeModel):
    """Each patient is measured twice, with a variance of 1 between patients and 2 within."""

    measure = "MD"

    def __init__(self):
        self._keep()

    def _model(self):
        return self

    def per_patient(self):
        return 2, 2

    def words(self, arms):
        return "the mean of two measurements"

    def draw(self, random, effect, spread, sizes):
        a, b = (
            random.normal(random.normal(size=(effect.size, n)), 2**0.5, (2, effect.size, n)) for n in sizes
        )
        difference = a.mean(axis=(0, 2)) - b.mean(axis=(0, 2))
        return Effects(effect + difference, np.full(effect.size, sum(2 / n for n in sizes)))


class AverageSD(Criterion, Goal):
    name, rises, degree = "average posterior SD", False, 1

    def __init__(self, target):
        self._keep(target=target)

    def _goal(self, outcome, method):
        return self

    def feature(self, posteriors):
        return np.sqrt(posteriors.variance)

    def value(self, experiment):
        return experiment.average(self.feature, self.degree)

    def words(self, outcome):
        return f"the average posterior SD is at most {self.target}"


def simulated(design, name, expected, *effect):
    found = cs.simulate(design, *effect, trials=10_000).iloc[0]
    return abs(found[name] - expected) < 3.5 * found[f"{name}_se"] + 1e-12


def test_a_new_criterion():
    published = cs.sample_size(PRIOR, AverageSD(0.15), KNOWN)
    assert published.n_fractional == approx(4 * 0.35 * (0.15**-2 - 1 / PRIOR.variance), rel=1e-6)
    exact = cs.sample_size(PRIOR, AverageSD(0.15), KNOWN, method="exact")
    assert simulated(exact, "achieved", exact.achieved) and "average posterior SD" in repr(exact)


def test_a_new_outcome():
    design = cs.sample_size(cs.FlatPrior(), cs.Power(HIGHER, effect=0.8), Paired())
    assert design.n_fractional == approx(8 * (stats.norm.ppf([0.975, 0.8]).sum() / 0.8) ** 2, rel=1e-6)
    assert simulated(design, "success", design.achieved, 0.8)


def test_a_skewed_prior_against_a_dense_grid():
    effect = np.linspace(-4, 6, 200_000)
    density = 0.7 * stats.norm.pdf(effect, 0, 0.2) + 0.3 * stats.norm.pdf(effect, 1, 0.5)

    def excess(total):
        se = math.sqrt(4 * 0.35 / total)
        after = density * stats.norm.pdf(0.5 - stats.norm.ppf(0.8) * se, effect, se)
        return after[effect > 0].sum() / after.sum() - 0.975

    design = cs.sample_size(Skewed(), cs.Power(HIGHER, effect=0.5), KNOWN)
    assert design.n_fractional == approx(optimize.brentq(excess, 10, 500), rel=1e-3)
    assert simulated(design, "success", design.achieved, 0.5)


@pytest.mark.parametrize("outcome", [KNOWN, cs.Continuous(variance=cs.UnknownVariance(8, 0.35))])
@pytest.mark.parametrize("criterion", [cs.ACC(length=0.6), cs.ALC(length=0.6), cs.APVC(variance=0.03)])
def test_a_skewed_prior_is_drawn_and_averaged_as_it_is(criterion, outcome):
    design = cs.sample_size(Skewed(), criterion, outcome)
    assert simulated(design, "achieved", design.achieved)
    assert stats.skew(Skewed().distribution().sample(5000)) > 1


class WidenedPrior(Prior):
    """The sources pooled, each in proportion to its trust, with the SD then widened."""

    def __init__(self, sources, *, widening, trust=1):
        trust = np.broadcast_to(trust, len(sources)).astype(float)
        self._keep(sources=sources, widening=positive("widening", widening), trust=trust)

    @property
    def mean(self):
        return float(np.average(self.sources.estimate, weights=self.trust / self.sources.variance))

    @property
    def variance(self):
        return self.widening**2 / float(np.sum(self.trust / self.sources.variance))

    def _model(self, method):
        model = NormalModel(self.mean, self.variance)
        model.sources, model.broadcasts, model.words = self.sources, False, "a widened prior"
        return model


@pytest.fixture
def widened(menus):
    widening = Input("widening", "Times the pooled SD", span=(1, 10), start=4)
    trust = Input("trust", "Trust", shape="each", span=(0, 1))
    declare(WidenedPrior, "prior", "widened", "Widened", widening, trust)


@pytest.fixture
def menus(undrawn, tmp_path, monkeypatch):
    """Forget whatever a test declares, which would otherwise join the recorded interface."""
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(FORMS):
        yield


TABLE, RESPONSE = ROOT / "docs/belimumab.csv", cs.Binary(0.55, 0.35)
ADULTS, TRIAL = cs.read_sources(TABLE), "--p-a 0.55 --p-b 0.35 --criterion power --better higher"


def sized(widening, trust=1):
    return cs.sample_size(WidenedPrior(ADULTS, widening=widening, trust=trust), cs.Power(HIGHER), RESPONSE)


def command(text):
    return main([str(TABLE) if word == "docs/belimumab.csv" else word for word in shlex.split(text)])


def test_a_declared_prior_is_on_the_command_line(widened, capsys):
    assert command(f"size docs/belimumab.csv --widening 5 --trust 1 0.5 {TRIAL} --json") == 0
    assert json.loads(capsys.readouterr().out)["n_fractional"] == sized(5, [1, 0.5]).n_fractional
    assert command(f"size --flat {TRIAL}") == command(f"size docs/belimumab.csv --w 0.5 {TRIAL}") == 0
    refused = {
        "docs/belimumab.csv --prior widened": "--widening is needed",
        "docs/belimumab.csv --widening -1": "--widening must be greater than 0; got -1",
        "docs/belimumab.csv --widening 5 --w 0.2": "--w does not apply to the widened prior",
        "--flat --trust 0.5": "--trust does not apply to the flat prior",
    }
    for flags, message in refused.items():
        assert command(f"size {flags} {TRIAL}") == 2 and message in capsys.readouterr().err
    with pytest.raises(SystemExit):
        command("size --help")
    assert re.search(r"widened prior:\s+--widening X\s+times the pooled SD", capsys.readouterr().out)


def test_a_declared_prior_is_in_the_planner_and_the_dashboards(widened):
    board = cs.dashboards.planner(
        cs.sample_size(cs.PowerPrior(ADULTS, a0=0.1), cs.Power(HIGHER), RESPONSE)
    ).dashboard
    assert board.controls["widening"].box.layout.display == "none"
    board.controls["prior"].value = "widened"
    assert board.result == sized(4) and board.controls["widening"].box.layout.display is None
    board.controls["widening"].value = 6
    board.controls["sources"].rows[1].fields[-1].value = 0.5
    design = sized(6, [1, 0.5])
    assert board.result == design == cs.dashboards.planner(design).dashboard.result
    board.controls["widening"].value = 0
    assert board.error == "“Times the pooled SD” must be greater than 0; got 0"
    (board := cs.dashboards.priors(design)).controls["widening"].value = 3
    assert board.result == WidenedPrior(ADULTS, widening=3, trust=[1, 0.5])


def test_a_declared_prior_is_swept_saved_and_reported(widened, tmp_path, capsys):
    design, expected = sized(5), [sized(4).n_total, sized(8).n_total]
    assert cs.sweep(design, widening=[4, 8]).n_total.tolist() == expected
    cs.save_plan(design, "plan.json")
    assert cs.load_plan("plan.json") == design
    assert command("sweep plan.json widening=4,8 --json") == 0
    assert [row["n_total"] for row in json.loads(capsys.readouterr().out)["rows"]] == expected
    assert command("report plan.json") == 0
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "a widened prior" in page and re.search(r"Times the pooled SD</t[dh]>\s*<td[^>]*>5<", page)
    exec(design_code(design), scope := {})
    assert (scope["prior"].widening, scope["design"].n_fractional) == (5, design.n_fractional)


def test_a_declaration_does_not_outlive_its_test(capsys):
    assert command(f"size docs/belimumab.csv --widening 5 {TRIAL}") == 2
    assert "unrecognized arguments" in capsys.readouterr().err


def test_a_name_cannot_be_declared_twice(menus):
    with pytest.raises(ValueError, match="a0 is already declared"):
        declare(Skewed, "prior", "skewed", "Skewed", Input("a0", "Something else"))


def test_a_declared_outcome_and_criterion_are_offered(menus, capsys):
    declare(Paired, "outcome", "paired", "Measured twice")
    declare(
        AverageSD,
        "criterion",
        "sd",
        "Average SD",
        Input("most_sd", "Largest SD", argument="target", start=0.2),
    )
    expected = cs.sample_size(PRIOR, AverageSD(0.2), Paired())
    assert command("size --flat --outcome paired --criterion sd --most-sd 0.2 --json") == 0
    assert json.loads(capsys.readouterr().out)["n_fractional"] == approx(8 / 0.2**2)
    (board := cs.dashboards.criteria())._set({"outcome": "paired", "criterion": "sd"})
    assert board.result == expected


def test_the_recipe_on_the_contributing_page(menus):
    page = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
    if "prior known-tau" not in FORMS:  # as it is for someone who has followed the page
        exec(textwrap.dedent(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]), {"__name__": "recipe"})
    commands = [
        *re.findall(r"(?m)^ +commensurate-ssd (.*)", page),
        "leave-one-out tau.json",
        f"size --flat {TRIAL}",
    ]
    assert list(map(command, commands)) == [0] * 5
    pooled = cs.PowerPrior(ADULTS, a0=ADULTS.variance / (ADULTS.variance + 0.3**2))
    prior = cs.dashboards.planner(cs.load_plan("tau.json")).dashboard.result.prior
    assert (prior.mean, prior.variance) == approx((pooled.mean, pooled.variance + 0.3**2))


def test_an_input_that_a_property_would_hide_is_refused():
    class Narrow(cs.FlatPrior):
        def __init__(self, sd):
            self._keep(sd=sd)

    with pytest.raises(TypeError, match="would hide"):
        Narrow(0.5)
