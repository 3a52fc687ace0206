"""Decision criteria and operating characteristics against outside values and textbook formulae."""

import math

import numpy as np
import pytest
from cases import CRITERIA, KNOWN, LOWER, METHODS, PRIOR, reference, size, unknown
from pytest import approx
from scipy import integrate, optimize, stats

import commensurate_ssd as cs

Z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", reference("operating"))
def test_rbest_reference(case, method):
    rule = cs.Rule(case["probability"], better=case["better"], margin=case["margin"])
    prior, outcome = (
        cs.NormalPrior(case["prior_mean"], variance=case["prior_variance"]),
        cs.Continuous(variance=case["variance"]),
    )
    design = cs.evaluate(prior, CRITERIA["ACC"], outcome, n_a=case["n_a"], n_b=case["n_b"], method=method)
    assert list(cs.operating_characteristics(design, case["effect"], rule=rule).success) == approx(
        case["success"], abs=5e-4
    )
    assert cs.assurance(design, rule=rule) == approx(case["assurance"], abs=5e-4)


def test_decisive_values_of_whitehead_and_others_2026():
    rule = cs.Rule(0.95, better="higher")
    sources = cs.Sources(np.zeros(5), se=[0.15, 0.10, 0.10, 0.12, 0.13], w=[0.15, 0.13, 0.15, 0.17, 0.28])
    mixture = cs.GammaMixture(discount=(1.1, 1.1), borrow=(1e6, 1))
    for linearize, expected in ((False, 141.8129), (True, 71.00491)):
        prior = cs.CommensuratePrior(sources, mixture=mixture, weights="precision", linearize=linearize)
        assert size(prior, cs.Decisive(rule, delta=0.1), cs.Continuous(sd=0.24)) == approx(expected, abs=1e-4)
    first = cs.examples.configuration(1, "II")
    mixture = cs.GammaMixture(discount=(1.1, 1.1), borrow=(1e3, 1))
    reversed_signs = cs.Sources(-first.estimate, variance=first.variance, w=first.w)
    prior = cs.CommensuratePrior(reversed_signs, mixture=mixture, weights="precision", linearize=True)
    assert (prior.mean, prior.variance) == approx((0.3078138, 0.06619903), rel=1e-4)
    assert size(prior, cs.Decisive(rule, delta=0.4), cs.Continuous(variance=0.4)) == approx(
        37.65611, abs=1e-4
    )


@pytest.mark.parametrize("outcome", [KNOWN, unknown(8, 0.35)])
def test_an_exact_decisive_trial_leaves_no_result_undecided(outcome):
    design = cs.sample_size(PRIOR, CRITERIA["Decisive"], outcome, method="exact")

    def undecided(n):
        pooled = None if outcome is KNOWN else 0.35 * stats.f.ppf(0.95, 2 * n - 2, 8)
        trial = {"outcome": outcome, "n_a": n, "n_b": n, "pooled_variance": pooled, "method": "exact"}
        posteriors = (cs.posterior(PRIOR, estimate=x, **trial) for x in np.linspace(-0.4, -0.1, 301))
        return any(one.cdf(0) < 0.975 and 1 - one.cdf(-0.35) < 0.8 for one in posteriors)

    assert not undecided(design.n_a)
    assert undecided(design.n_a - 2)


@pytest.mark.parametrize("method", METHODS)
def test_textbook_sizes_under_a_flat_prior(method):
    def total(outcome, **options):
        return size(cs.FlatPrior(), cs.Power(LOWER, effect=-0.4), outcome, method=method, **options)

    base = (Z / 0.4) ** 2
    assert total(cs.Continuous(sd=2)) == approx(16 * base)
    assert total(cs.Continuous(sd=2, correlation=0.6), arms=1) == approx(4 * 0.64 * base)
    assert total(cs.Binary(0.2, 0.6, measure="RD")) == approx(2 * (0.16 + 0.24) * base)
    assert total(cs.Binary(0.2, 0.3, measure="RR")) == approx(2 * (4 + 7 / 3) * base)
    assert total(cs.Count(2, 3, exposure=0.5, dispersion=0.2)) == approx(2 * (1 + 2 / 3 + 0.4) * base)
    schoenfeld = cs.sample_size(
        cs.FlatPrior(), cs.Power(LOWER, effect=-0.4), cs.Survival(0.6, 0.6), ratio=2, method=method
    )
    assert schoenfeld.events == math.ceil(4.5 * base)


def test_power_with_an_unknown_variance_is_a_noncentral_integral():
    design = cs.evaluate(cs.FlatPrior(), CRITERIA["Power"], unknown(3, 0.2), n_a=8, n_b=8)

    def success(squares):
        scale = math.sqrt((3 * 0.2 + 0.5 * squares) / 17 / 4)
        return stats.norm.cdf(-stats.t.ppf(0.975, 17) * scale, -0.6, math.sqrt(0.5 / 4)) * stats.chi2.pdf(
            squares, 14
        )

    assert cs.operating_characteristics(design, -0.6, variance=0.5).success[0] == approx(
        integrate.quad(success, 0, 200)[0], abs=1e-6
    )


def test_event_probability_of_exponential_survival():
    outcome = cs.Survival.exponential(median_a=18, median_b=12, accrual=24, follow_up=6)
    assert outcome.event_a == approx(integrate.quad(lambda time: 1 - 2 ** (-time / 18), 6, 30)[0] / 24)
    assert outcome.effect == approx(math.log(2 / 3))


@pytest.mark.parametrize("target", [0.5, 0.7, 0.8, 0.9])
def test_power_that_dips_gives_the_size_from_which_it_holds(target):
    prior, criterion, outcome = (
        cs.NormalPrior(-0.5, sd=0.35),
        cs.Power(cs.Rule(0.9, better="lower"), effect=-0.3, target=target),
        cs.Continuous(sd=1),
    )
    total = np.geomspace(1e-3, 1e5, 200_001)
    se2 = 4 / total
    edge = se2 * (0.5 / 0.35**2 - stats.norm.ppf(0.9) * np.sqrt(1 / se2 + 0.35**-2))
    failing = total[stats.norm.cdf(edge, -0.3, np.sqrt(se2)) < target]
    assert size(prior, criterion, outcome) == approx(failing.max(initial=0), rel=2e-4)


def test_operating_characteristics_of_a_normal_prior_in_closed_form():
    design = cs.evaluate(PRIOR, CRITERIA["ACC"], KNOWN, n_a=21, n_b=21)
    effect, se = np.array([-1, -0.3, 0.5, 2, 50]), math.sqrt(0.7 / 21)
    trust = PRIOR.variance / (PRIOR.variance + se**2)
    bias, half = (1 - trust) * (PRIOR.mean - effect), stats.norm.ppf(0.975) * se * math.sqrt(trust)
    table = cs.operating_characteristics(design, effect)
    assert list(table) == ["effect", "success", "bias", "rmse", "coverage", "length"]
    assert table.success.isna().all()
    assert table.bias.to_numpy() == approx(bias, abs=1e-8)
    assert table.rmse.to_numpy() == approx(np.hypot(bias, trust * se))
    assert table.coverage.to_numpy() == approx(
        stats.norm.cdf(half, bias, trust * se) - stats.norm.cdf(-half, bias, trust * se), abs=1e-8
    )
    assert table.length.to_numpy() == approx(2 * half)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("outcome", [KNOWN, unknown(5, 0.35)])
def test_a_calibrated_rule_holds_the_type_one_error(outcome, method):
    design = cs.evaluate(PRIOR, CRITERIA["Power"], outcome, n_a=20, n_b=20, method=method)
    rule = cs.calibrate_rule(design, alpha=0.01)
    assert cs.operating_characteristics(design, 0, rule=rule).success[0] == approx(0.01, abs=1e-5)


def test_helpers_that_turn_statements_into_priors():
    expert = cs.Sources.from_range(0.5, 1.1, probability=0.8, measure="OR")
    assert np.exp(stats.norm.interval(0.8, expert.estimate[0], expert.se[0])) == approx([0.5, 1.1])
    mixture = cs.GammaMixture.from_distances(commensurable=3, incommensurable=20, probability=0.9)
    for w, distance in ((0, 3), (1, 20)):
        prior = cs.CommensuratePrior(cs.Sources(0, se=1e-6), w, mixture=mixture)
        assert prior.interval(0.9, method="exact") == approx((-distance, distance), rel=1e-5)
    assert cs.claim_probability(PRIOR, LOWER) == approx(stats.norm.cdf(0, PRIOR.mean, PRIOR.sd))


@pytest.mark.parametrize("method", METHODS)
def test_tipping_point(method):
    design = cs.sample_size(PRIOR, CRITERIA["Power"], KNOWN, method=method)

    def excess(w):
        return (
            cs.posterior(cs.CommensuratePrior(PRIOR.sources, w), estimate=-0.27, se=0.155, method=method).cdf(
                0
            )
            - 0.975
        )

    assert cs.tipping_point(design, estimate=-0.27, se=0.155).w == approx(
        optimize.brentq(excess, 0, 1), abs=1e-6
    )
    for estimate, succeeds in ((-1, True), (0, False)):
        never = cs.tipping_point(design, estimate=estimate, se=0.155)
        assert (never.w, never.success_at_zero) == (None, succeeds)
        assert "never flips" in str(never)


def test_analysis_takes_a_standard_error_or_a_pooled_variance():
    design = cs.sample_size(PRIOR, CRITERIA["Power"], unknown(5))
    sizes = {"estimate": -0.4, "n_a": 10, "n_b": 15}
    expected = cs.posterior(PRIOR, outcome=unknown(5), pooled_variance=0.6, **sizes)
    for spread in ({"pooled_variance": 0.6}, {"se": math.sqrt(0.1)}):
        analysis = cs.analyse(design, **sizes, **spread)
        assert (analysis.posterior.mean, analysis.probability) == approx((expected.mean, expected.cdf(0)))
    assert analysis.other_priors.set_index("approach").loc["flat prior", "mean"] == -0.4
