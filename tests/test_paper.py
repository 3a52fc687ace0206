"""The published method against the paper's figures and its authors' R functions."""

import math

import numpy as np
import pytest
from cases import KNOWN, PRIOR, precision_criteria, prior_of, reference, size, unknown
from pytest import approx
from scipy import integrate, stats

import commensurate_ssd as cs

ACC, ALC, APVC = cs.ACC(length=0.65), cs.ALC(length=0.65), cs.APVC(variance=0.03)
TABLE_1 = [
    (1, "I", [0.214, 0.143, 0.232, 0.176, 0.235], -0.311, 0.129),
    (1, "II", [0.149, 0.069, 0.359, 0.082, 0.341], -0.325, 0.198),
    (2, "I", [0.214, 0.143, 0.232, 0.176, 0.235], -0.311, 0.096),
    (2, "II", [0.149, 0.069, 0.359, 0.082, 0.341], -0.325, 0.158),
    (3, "I", [0.559, 0.263, 0.035, 0.035, 0.108], -0.198, 0.295),
    (3, "II", [0.065, 0.235, 0.298, 0.280, 0.122], -0.215, 0.379),
    (4, "I", [0.473, 0.082, 0.008, 0.041, 0.396], -0.099, 0.226),
    (4, "II", [0.002, 0.098, 0.602, 0.243, 0.055], -0.312, 0.343),
]


def configured(number, weights, w=None):
    return cs.CommensuratePrior(cs.examples.configuration(number, weights), w)


def test_section_3():
    assert PRIOR.weights.round(2).tolist() == [0.23, 0.16, 0.20, 0.25, 0.16]
    assert (round(PRIOR.mean, 3), round(PRIOR.variance, 3)) == (-0.309, 0.154)
    assert [round(size(PRIOR, criterion, KNOWN), 1) for criterion in (ACC, ALC)] == [41.8, 41.8]
    assert [round(size(PRIOR, criterion, unknown(5)), 1) for criterion in (ACC, APVC)] == [30.7, 27.6]
    assert round(size(PRIOR, ALC, unknown(5)), 2) == 23.84


def test_the_misprinted_apvc_belongs_to_another_variance():
    assert round(size(PRIOR, APVC, KNOWN), 1) == 37.6
    assert round(size(PRIOR, APVC, cs.Continuous(variance=0.30)), 1) == 32.2


@pytest.mark.parametrize(("number", "weights", "p", "mean", "variance"), TABLE_1)
def test_table_1(number, weights, p, mean, variance):
    prior = configured(number, weights)
    assert prior.weights.round(3).tolist() == p
    assert (round(prior.mean, 3), round(prior.variance, 3)) == (mean, variance)


def test_section_4():
    priors = configured(3, "I"), configured(3, "I", w=1)
    assert [round(size(prior, ACC, unknown(3)), 1) for prior in priors] == [116.8, 232.2]
    assert [math.ceil(size(prior, ALC, unknown(3))) for prior in priors] == [65, 136]
    for weights, expected in (("I", [78.7, 156.5]), ("II", [104.4, 204.2])):
        criteria = [cs.ACC(length=0.65, coverage=coverage) for coverage in (0.9, 0.975)]
        assert [round(size(configured(3, weights), c, unknown(3)), 1) for c in criteria] == expected
    assert [math.ceil(size(configured(1, "I"), cs.ALC(length=x), unknown(3))) for x in (0.6, 0.65)] == [
        28,
        23,
    ]


def test_coverage_check_s5():
    check = cs.approximation_coverage([0.25, 0.09, 0.01])
    assert check.radius.round(3).tolist() == [1.559, 1.144, 0.865]
    assert check.coverage.round(3).tolist() == [0.951, 0.964, 0.955]
    one = cs.approximation_coverage(0.25)
    assert integrate.quad(cs.approximation_density, -one.radius, one.radius, args=(0.25,))[0] == approx(
        one.coverage
    )


@pytest.mark.parametrize("case", reference("published"))
def test_authors_r_functions(case):
    prior = prior_of(
        case, mixture=cs.GammaMixture(discount=case["discount"], borrow=case["borrow"]), s0=case["s0"]
    )
    assert (prior.mean, prior.variance) == approx((case["prior_mean"], case["prior_variance"]), rel=1e-4)
    criteria = precision_criteria(case)
    for kind, outcome in (
        ("known", cs.Continuous(variance=case["variance"])),
        ("unknown", unknown(case["df"])),
    ):
        for name in ("acc", "apvc"):
            assert size(prior, criteria[name], outcome, ratio=case["ratio"]) == approx(
                case[f"{name}_{kind}"], rel=1e-4
            )
    assert (
        math.ceil(size(prior, criteria["alc"], unknown(case["df"]), ratio=case["ratio"]))
        == case["alc_unknown"]
    )


def test_ordinary_inputs_on_which_the_authors_code_fails():
    assert math.ceil(size(PRIOR, cs.ALC(length=0.2), unknown(5))) == 326
    nothing = cs.sample_size(PRIOR, cs.ACC(length=2), KNOWN, dropout=0.2)
    assert (nothing.n_fractional, nothing.n_total, nothing.enrol_total) == (0, 0, 0)
    assert "prior alone meets" in str(nothing)
    assert size(PRIOR, ALC, unknown(400)) == approx(
        size(PRIOR, ALC, cs.Continuous(variance=PRIOR.variance)), rel=0.01
    )
    assert cs.CommensuratePrior(cs.Sources([0, 1], se=[1, 1]), [0.9, 0.95], s0=0.001).weights == approx(
        [1, 0]
    )


@pytest.mark.parametrize("df", [0.5, 1, 2, 3, 30, 1e4])
@pytest.mark.parametrize("length", [1.4, 0.65, 0.03])
def test_alc_root_solves_the_papers_integral(df, length):
    total = size(PRIOR, cs.ALC(length=length), unknown(df, 0.01))
    log_precision = stats.loggamma(df / 2, loc=-math.log(df / 2))

    def sd(y):
        return (1 / PRIOR.variance + math.exp(y) * total / 0.04) ** -0.5 * log_precision.pdf(y)

    mean_sd = integrate.quad(
        sd, log_precision.ppf(1e-14), log_precision.isf(1e-14), epsabs=0, epsrel=1e-11, limit=200
    )[0]
    assert 2 * stats.norm.ppf(0.975) * mean_sd == approx(length, rel=2e-7)


def test_hellinger_distance_against_its_definition():
    sources = cs.examples.configuration(4, "I")
    first, second = (stats.norm(sources.estimate[k], sources.se[k]) for k in (1, 3))
    overlap = integrate.quad(lambda x: math.sqrt(first.pdf(x) * second.pdf(x)), -20, 20)[0]
    assert sources.hellinger(squared=True)[1, 3] == approx(1 - overlap)
    assert not np.diag(sources.hellinger()).any()
    assert sources.suggest_w() == approx(sources.hellinger().sum(axis=1) / 4)


@pytest.mark.parametrize(("estimate", "df"), [(0.3, 5), (4, 3), (-0.3, 1)])
def test_posterior_s7_is_the_normalised_product_of_kernels(estimate, df):
    posterior = cs.posterior(PRIOR, estimate=estimate, outcome=unknown(df), n_a=12, n_b=8)
    x = np.linspace(-5, 7, 24001)
    density = stats.norm.pdf(x, PRIOR.mean, PRIOR.sd) * stats.t.pdf(
        x, df, estimate, PRIOR.sd * math.sqrt(1 / 12 + 1 / 8)
    )
    density /= np.trapezoid(density, x)
    mean = np.trapezoid(x * density, x)
    assert posterior.pdf(x) == approx(density, abs=1e-5)
    assert (posterior.mean, posterior.sd**2) == approx(
        (mean, np.trapezoid((x - mean) ** 2 * density, x)), abs=1e-6
    )
    assert np.diff(posterior.cdf(posterior.interval(0.9))) == approx(0.9)


def test_predictive_distribution():
    known = cs.predictive(PRIOR, KNOWN, n_a=10, n_b=20)
    assert known.cdf(0.2) == approx(stats.norm.cdf(0.2, PRIOR.mean, math.sqrt(PRIOR.variance + 0.35 * 0.15)))
    noise = stats.t(4, scale=math.sqrt(0.15))
    convolved = integrate.quad(
        lambda mu: stats.norm.pdf(mu, PRIOR.mean, PRIOR.sd) * noise.pdf(3 - mu), -5, 5
    )[0]
    assert cs.predictive(PRIOR, unknown(4, 1), n_a=10, n_b=20).pdf(3) == approx(convolved, rel=1e-5)


def test_lidocaine_against_metafor():
    sources = cs.examples.lidocaine()
    assert sources.estimate == approx(
        [0.8198988862, 0, 0.45378368538, 0.32600093675, 0.84729786039, 1.004583339]
    )
    assert sources.variance[[0, 5]] == approx([1.5508365508, 0.35494435142])


@pytest.mark.parametrize(
    ("estimates", "se", "measure", "mixture", "code"),
    [
        ([-12, -8], 5, "MD", {}, "mixture_too_narrow"),
        ([0.01, 0.02], 0.01, "MD", {}, "mixture_too_wide"),
        ([0.01, 0.02], 0.1, "RD", {}, "mixture_too_wide"),
        ([0.1, 0.2], 0.3, "OR", {"discount": (18, 3), "borrow": (2, 2)}, "mixture_reversed"),
        ([-1.5, 1.5], 0.3, "OR", {}, "sources_disagree"),
    ],
)
def test_a_misleading_prior_gives_its_warning_a_code(estimates, se, measure, mixture, code):
    sources = cs.Sources(estimates, se=[se, se], measure=measure)
    (warning,) = cs.CommensuratePrior(sources, w=0.3, mixture=cs.GammaMixture(**mixture)).warnings
    assert warning.code == code and not any(f"<{name}>" in warning for name in warning.inputs)
