"""The short cuts that make the slowest sizes quick, against simulation and against the long way round."""

import math

import numpy as np
import pytest
from cases import PRIOR, unknown
from pytest import approx
from scipy import stats

import commensurate_ssd as cs
from commensurate_ssd._design.setup import Setup
from commensurate_ssd._engines import success, two_estimates
from commensurate_ssd._numerics.mixtures import Mixtures
from commensurate_ssd._numerics.regions import crossings

LOWER = cs.Rule(better="lower")


@pytest.mark.parametrize("prior", [PRIOR, cs.NormalPrior(0.3, sd=0.6)], ids=["heavy", "light"])
@pytest.mark.parametrize("criterion", [cs.Power(LOWER, effect=-1.5), cs.Assurance(LOWER, target=0.2)])
def test_a_tiny_trials_table_agrees_with_its_posteriors(prior, criterion, monkeypatch):
    setup = Setup(prior, criterion, unknown(3, 0.35), method="exact")
    tabulated = setup.value(4, 4)
    monkeypatch.setattr(success, "_HANDFUL", 0)
    assert tabulated == approx(setup.rough_value(4, 4, 2.25), abs=1e-4)


def test_a_tiny_trial_holds_its_alpha_in_simulation():
    criterion = cs.Power(LOWER, effect=-2, alpha=0.025)
    design = cs.evaluate(PRIOR, criterion, unknown(3, 0.35), n_a=3, n_b=3, method="exact")
    assert design.type_one_error == approx(0.025, abs=1e-5)
    drawn = cs.simulate(design, [0, -2], trials=4000, progress=False).success
    for real, stated in zip(drawn, (0.025, design.achieved), strict=True):
        assert real == approx(stated, abs=4 * math.sqrt(stated * (1 - stated) / 4000))


def test_worst_outcome_with_two_vague_arm_priors_is_that_of_a_flat_prior():
    vague, trial = cs.NormalPrior(0, sd=300), (cs.WOC(length=1), unknown(10, 1))
    both, flat = (
        cs.evaluate(prior, *trial, n_a=60, n_b=60, method="exact").achieved
        for prior in (cs.ArmPriors(a=vague, b=vague), cs.FlatPrior())
    )
    assert both == approx(flat, rel=1e-4)


@pytest.mark.parametrize("worth", [3, 8, 40])
@pytest.mark.parametrize("alpha", [None, 0.025])
def test_no_ratio_far_or_near_beats_the_best(worth, alpha):
    prior = cs.ArmPriors(b=cs.NormalPrior(0, variance=1 / worth))
    inputs = prior, cs.Power(LOWER, effect=-0.5, alpha=alpha), cs.Continuous(sd=1)
    others = [cs.sample_size(*inputs, ratio=ratio).n_total for ratio in np.geomspace(0.3, 30, 9)]
    assert cs.sample_size(*inputs, ratio="best").n_total <= min(others)


def test_the_best_ratio_of_a_survival_trial_takes_few_evaluations(monkeypatch):
    asked, value = [], Setup.rough_value
    monkeypatch.setattr(Setup, "rough_value", lambda *args, **more: asked.append(1) or value(*args, **more))
    level = math.log(math.log(2) / 12)
    prior = cs.RobustPrior(cs.NormalPrior(level, sd=0.2), w=0.2, vague=cs.NormalPrior(level, sd=1.5))
    design = cs.sample_size(
        cs.ArmPriors(b=prior),
        cs.Power(LOWER, alpha=0.025, control_range=(10, 14)),
        cs.Survival.exponential(median_a=18, median_b=12, accrual=12, follow_up=12),
        ratio="best",
        looks=cs.Looks([0.5], success="obrien-fleming"),
    )
    assert design.n_total == 329 and design.meets_target and len(asked) < 70


def test_the_root_finder_copes_with_a_cliff():
    def cliff(x, row):
        return np.tanh(1e9 * (x - 0.3)) + 0.999

    ends = np.array([[-1e6], [1e3]])
    assert crossings(cliff, np.arange(1), ends, cliff(ends, None)) == approx(0.3, abs=1e-8)


def test_equal_tails_of_components_with_very_different_widths():
    mixture = Mixtures(np.array([[0.99, 0.01]]), np.zeros((1, 2)), np.array([[1e-7, 1e8]]))
    lower = 1e-7 * stats.norm.ppf(0.02 / 0.99)
    assert mixture.central(0.95)[0] == approx([lower, -lower], rel=1e-7, abs=0)


def test_a_quantile_needs_its_feature_only_nearby(monkeypatch):
    def robust(mean, sd):
        return cs.RobustPrior(cs.NormalPrior(mean, sd=sd), w=0.2, vague=cs.NormalPrior(mean, sd=1))

    setup = Setup(cs.ArmPriors(a=robust(0.3, 0.25), b=robust(0, 0.12)), cs.WOC(length=1), unknown(30, 1))
    sparse, filled = setup.rough_value(40, 40, 1.5), two_estimates._values_for_quantile
    monkeypatch.setattr(two_estimates, "_values_for_quantile", lambda *args: filled(*args[:3], 1))
    assert sparse == approx(setup.rough_value(40, 40, 1.5), rel=1e-4)
