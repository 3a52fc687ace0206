"""A new prior, outcome or criterion is one small class, as the contributing page says."""

import math

import numpy as np
import pytest
from cases import KNOWN, PRIOR
from pytest import approx
from scipy import optimize, stats

import commensurate_ssd as cs
from commensurate_ssd._engines.goals import Criterion, Goal
from commensurate_ssd._evidence.effect_sizes import Effects
from commensurate_ssd._evidence.prior import Prior, PriorModel
from commensurate_ssd._numerics.components import Components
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
