"""The exact model against outside values, closed forms and dense grids."""

import copy
import math

import numpy as np
import pytest
from cases import KNOWN, PRIOR, precision_criteria, prior_of, reference, size, unknown
from pytest import approx
from scipy import integrate, stats

import commensurate_ssd as cs
from commensurate_ssd._numerics import quadrature


@pytest.mark.parametrize("case", reference("exact"), ids=lambda case: case["name"])
def test_characteristic_function_reference(case):
    prior = prior_of(case)
    outcomes = {
        "known": cs.Continuous(variance=case["variance"]),
        "unknown": unknown(case["df"], case["guess"]),
    }
    for name, criterion in precision_criteria(case).items():
        for kind, outcome in outcomes.items():
            found = size(prior, criterion, outcome, ratio=case["ratio"], method="exact")
            assert found == approx(case[f"{name}_{kind}"], rel=0.003)
    for expected in case["posteriors"]:
        posterior = cs.posterior(prior, estimate=expected["estimate"], se=expected["se"], method="exact")
        assert (posterior.mean, posterior.sd) == approx((expected["mean"], expected["sd"]), abs=0.002)
        assert posterior.interval(0.95) == approx(expected["shortest95"], abs=0.005)


@pytest.mark.parametrize("case", reference("flat_prior"))
def test_sample_size_means_reference(case):
    def per_arm(kind, arms):
        criterion = kind(length=case["length"], coverage=case["coverage"])
        return cs.sample_size(
            cs.FlatPrior(), criterion, unknown(case["df"], case["guess"]), arms=arms, method="exact"
        ).n_a

    for name, kind in (("acc", cs.ACC), ("alc", cs.ALC), ("woc95", cs.WOC)):
        assert per_arm(kind, 2) == case[f"{name}_per_arm"]
    for name, kind in (("acc", cs.ACC), ("alc", cs.ALC)):
        assert abs(per_arm(kind, 1) - case[f"{name}_one_arm"]) <= 1


@pytest.mark.parametrize(
    "criterion", [cs.ACC(length=0.7), cs.ALC(length=0.7), cs.APVC(variance=0.03), cs.WOC(length=0.7)]
)
def test_a_very_wide_normal_prior_approaches_the_flat_one(criterion):
    wide, flat = (
        size(prior, criterion, unknown(6, 1), method="exact")
        for prior in (cs.NormalPrior(0, sd=1e3), cs.FlatPrior())
    )
    assert wide == approx(flat, rel=5e-4)


@pytest.mark.parametrize("w", [0, 0.3, 1])
@pytest.mark.parametrize("distance", [0.5, 5, 20, 1000])
def test_tails_of_one_sharp_source_are_the_t_mixture(w, distance):
    exact = cs.CommensuratePrior(cs.Sources(0, se=1e-7), w).distribution("exact")
    wide, narrow = stats.t(4, scale=1), stats.t(36, scale=math.sqrt(3 / 18))
    tail = w * wide.sf(distance) + (1 - w) * narrow.sf(distance)
    assert exact.pdf(distance) == approx(
        w * wide.pdf(distance) + (1 - w) * narrow.pdf(distance), rel=1e-4, abs=0
    )
    assert exact.sf(distance) == approx(tail, rel=1e-4, abs=0)
    assert exact.quantile(tail) == approx(-distance, rel=1e-4)


@pytest.mark.parametrize("w", [0, 0.2])
@pytest.mark.parametrize("distance", [0, 3, 10, 40])
def test_tails_of_two_sources_are_the_convolution(w, distance):
    prior = cs.CommensuratePrior(cs.Sources([0, 0], se=[1e-7, 1e-7]), w, weights=[0.7, 0.3])
    x = np.linspace(-300, 300, 60001)
    parts = (
        cs.approximation_density(x / 0.7, w) / 0.7 * cs.approximation_density((distance - x) / 0.3, w) / 0.3
    )
    assert prior.distribution("exact").pdf(distance) == approx(np.trapezoid(parts, x), rel=1e-4, abs=0)


def test_draws_are_seeded_and_follow_the_distribution():
    exact = PRIOR.distribution("exact")
    draws = exact.sample(20_000, seed=3)
    assert (draws == exact.sample(20_000, seed=3)).all()
    assert stats.kstest(draws, exact.cdf).pvalue > 0.01
    assert exact.cdf([-math.inf, math.inf]) == approx([0, 1])


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
@pytest.mark.parametrize("estimate", [2.5, 3, 3.5, 4, 4.5])
def test_shortest_interval_with_two_modes(estimate, level):
    prior = cs.CommensuratePrior(
        cs.Sources(0, se=0.05), 0.05, mixture=cs.GammaMixture(discount=(2, 20), borrow=(100, 1))
    )
    posterior = cs.posterior(prior, estimate=estimate, se=1, method="exact")
    x = np.linspace(-6, 12, 36001)
    below = posterior.cdf(x)
    starts = below < 1 - level - 1e-6
    lower, upper = posterior.interval(level)
    assert upper - lower == approx((np.interp(below[starts] + level, below, x) - x[starts]).min(), abs=1e-4)
    assert posterior.cdf(upper) - posterior.cdf(lower) == approx(level, abs=1e-6)
    assert (np.diff(np.sign(np.diff(posterior.pdf(x[::20])))) < 0).sum() == 2


def test_updated_w_and_conflict_for_one_source():
    def marginal(w, x):
        return integrate.quad(
            lambda e: cs.approximation_density(e, w) * stats.norm.pdf(x - e, 0, 0.5), x - 6, x + 6
        )[0]

    posterior = cs.posterior(
        cs.CommensuratePrior(cs.Sources(1, se=0.3), 0.2), estimate=3, se=0.4, method="exact"
    )
    assert posterior.updated_w == approx([0.2 * marginal(1, 2) / marginal(0.2, 2)], rel=1e-5)
    tail = integrate.quad(
        lambda e: cs.approximation_density(e, 0.2) * stats.norm.sf(2 - e, 0, 0.5), -np.inf, np.inf
    )[0]
    assert posterior.conflict_probability == approx(2 * tail, rel=1e-5)
    certain = cs.CommensuratePrior(cs.Sources([0, 0], se=[1, 1]), [0, 1])
    assert cs.posterior(certain, estimate=3, se=1, method="exact").updated_w.tolist() == [0, 1]


def test_effective_sample_size():
    published = cs.effective_sample_size(PRIOR, KNOWN, ratio=2)
    assert (published, published.definition) == (approx(0.35 * 4.5 / PRIOR.variance), "variance ratio")
    student = cs.effective_sample_size(cs.CommensuratePrior(cs.Sources(0, se=1e-6), 1), KNOWN, method="exact")
    assert student == approx(1.4 * 5 / 7, rel=1e-4)
    assert "expected local information ratio" in repr(student)


def test_the_same_input_gives_the_same_output_whatever_came_before():
    used, fresh = (cs.CommensuratePrior(cs.examples.mypan()) for _ in range(2))
    used.distribution("exact").pdf(1e4)
    assert len({size(prior, cs.ALC(length=0.65), unknown(5), method="exact") for prior in (used, fresh)}) == 1


def extreme_problem(seed):
    random = np.random.default_rng(seed)
    k, unit = (1, 200, 3, 5, 2)[seed % 5], (1e-6, 1, 1e6)[seed % 3]
    w = [0, 1, random.uniform(size=k), random.uniform(0, 0.3, k)][seed % 4]
    wide, narrow = random.choice([1.1, 2, 10, 1e6]), random.choice([1.1, 18, 1e3, 1e6])
    mixture = cs.GammaMixture(discount=(wide, 2 * wide), borrow=(narrow, 0.05 * narrow), scale=unit)
    sources = cs.Sources(random.normal(0, 0.3, k) * unit, se=random.uniform(0.1, 0.7, k) * unit)
    prior = cs.CommensuratePrior(sources, w, mixture=mixture)
    total, df = random.choice([4, 10, 100, 1e4, 1e6]), random.choice([0, 3, 10, 1e4])
    variance = prior.variance * random.choice([0.5, 2, 10])
    outcome = unknown(df, variance) if df else cs.Continuous(variance=variance)
    # The target is what `total` patients achieve, so that the sizes span the whole range.
    at_total = {"n_a": total // 2, "n_b": total // 2, "method": "exact"}
    kind = random.choice(["ACC", "ALC", "APVC"])
    if kind == "APVC":
        return (
            prior,
            cs.APVC(variance=cs.evaluate(prior, cs.APVC(variance=1), outcome, **at_total).achieved),
            outcome,
        )
    return (
        prior,
        getattr(cs, kind)(length=cs.evaluate(prior, cs.ALC(length=1), outcome, **at_total).achieved),
        outcome,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_doubling_every_resolution_moves_nothing(seed, monkeypatch):
    prior, criterion, outcome = extreme_problem(seed)

    def results():
        fresh = copy.deepcopy(prior)
        trial = {"outcome": outcome, "n_a": 50, "n_b": 50, "method": "exact"}
        far = cs.posterior(fresh, estimate=prior.mean + 20 * prior.sd, **trial)
        return (
            size(fresh, criterion, outcome, method="exact"),
            np.array([far.mean, *far.interval()]) / far.sd,
            far.sd,
        )

    usual = results()
    monkeypatch.setattr(quadrature, "RESOLUTION", 2.0)
    doubled = results()
    assert usual[0] == approx(doubled[0], rel=1e-3)
    assert usual[1] * usual[2] / doubled[2] == approx(doubled[1], abs=1e-3)
    assert usual[2] == approx(doubled[2], rel=1e-3)
