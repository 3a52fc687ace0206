"""What must hold for any input, on seeded random inputs."""

import json
import math
import pickle

import numpy as np
import pytest
from cases import CRITERIA, KNOWN, LOWER, METHODS, OUTCOMES, PRIOR, PRIORS, size, unknown
from pytest import approx

import commensurate_ssd as cs


def problem(seed, *, unit=1, tighter=1, reverse=False, df=None, known=False):
    random = np.random.default_rng(seed)
    k, order = random.integers(1, 8), -1 if reverse else 1
    estimate, se, w = (random.uniform(*ends, k)[::order] for ends in ((-1, 1), (0.2, 1), (0, 1)))
    prior = cs.CommensuratePrior(
        cs.Sources(estimate * unit, se=se * unit), w, mixture=cs.GammaMixture(scale=unit)
    )
    length, variance = random.uniform(0.2, 0.8) * unit * tighter, random.uniform(0.3, 3) * unit**2
    criterion = [cs.ACC(length=length), cs.ALC(length=length), cs.APVC(variance=(length / 4) ** 2)][seed % 3]
    is_known = known or (df is None and seed % 2)
    return (
        prior,
        criterion,
        cs.Continuous(variance=variance) if is_known else unknown(df or random.uniform(3, 30), variance),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_invariances(seed, method):
    tolerance = 1e-7 if method == "published" else 1e-4
    design = cs.sample_size(*problem(seed), ratio=1.7, method=method)
    same = approx(design.n_fractional, rel=tolerance)
    for unit in (1e-6, 1e6):
        assert size(*problem(seed, unit=unit), ratio=1.7, method=method) == same
    assert size(*problem(seed, reverse=True), ratio=1.7, method=method) == same
    assert size(*problem(seed, tighter=0.98), ratio=1.7, method=method) > design.n_fractional
    mirrored = cs.sample_size(*problem(seed), ratio=1 / 1.7, method=method)
    assert (mirrored.n_b, mirrored.n_a) == (design.n_a, design.n_b)
    assert design.meets_target
    assert size(*problem(seed, df=1e7), method=method) == approx(
        size(*problem(seed, known=True), method=method), rel=1e-4
    )


@pytest.mark.parametrize(
    ("prior", "method"), [("commensurate", "exact"), *((name, "published") for name in PRIORS)]
)
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("outcome", OUTCOMES)
def test_every_design_meets_its_target_and_a_smaller_one_does_not(outcome, criterion, prior, method):
    inputs = PRIORS[prior], CRITERIA[criterion], OUTCOMES[outcome]
    design = cs.sample_size(*inputs, method=method)
    assert cs.evaluate(*inputs, n_a=design.n_a, n_b=design.n_b, method=method).achieved == design.achieved
    assert design.meets_target
    assert not cs.evaluate(*inputs, n_a=design.n_a - 1, n_b=design.n_b - 1, method=method).meets_target
    assert json.loads(json.dumps(design.to_dict(), allow_nan=False))["n_total"] == design.n_total


@pytest.mark.parametrize("method", METHODS)
def test_swapping_the_arms_mirrors_a_decision_design(method):
    sources = cs.examples.mypan()
    opposite = cs.CommensuratePrior(cs.Sources(-sources.estimate, variance=sources.variance), sources.w)
    one = cs.sample_size(PRIOR, cs.Power(LOWER, effect=-0.4), cs.Binary(0.2, 0.3), ratio=2, method=method)
    other = cs.sample_size(
        opposite,
        cs.Power(cs.Rule(better="higher"), effect=0.4),
        cs.Binary(0.3, 0.2),
        ratio=0.5,
        method=method,
    )
    assert (other.n_b, other.n_a) == (one.n_a, one.n_b)


def test_rounding_and_dropout():
    design = cs.sample_size(PRIOR, cs.ACC(length=0.65), KNOWN, ratio=2, dropout=0.2)
    assert design.n_fractional == approx(41.8 * 4.5 / 4, abs=0.05)
    assert (design.n_a, design.n_b, design.enrol_a, design.enrol_b, design.enrol_total) == (
        32,
        16,
        40,
        20,
        60,
    )
    assert cs.sample_size(cs.FlatPrior(), cs.APVC(variance=0.01), cs.Continuous(variance=0.07)).n_a == 14


def test_size_falls_with_a_softmax_w_but_rises_with_every_precision_weighted_w():
    sources = cs.examples.configuration(3, "I")

    def at(index, w, **settings):
        prior = cs.CommensuratePrior(sources, np.where(np.arange(5) == index, w, sources.w), **settings)
        return size(prior, cs.ACC(length=0.65), KNOWN)

    assert (round(at(3, 0.05), 1), round(at(3, 0.3), 1)) == (47.5, 45.9)
    for index in range(5):
        assert (np.diff([at(index, w, weights="precision") for w in np.linspace(0, 1, 9)]) > 0).all()
    linear = [at(3, w, weights="precision", linearize=True) for w in (0, 0.5, 1)]
    assert linear[1] == approx((linear[0] + linear[2]) / 2)


def test_inputs_and_results_are_immutable_and_can_be_pickled():
    estimate = np.array([0.1, 0.2])
    sources = cs.Sources(estimate, se=[1, 1])
    estimate[0] = 9
    assert sources.estimate[0] == 0.1
    with pytest.raises(ValueError, match="read-only"):
        PRIOR.weights[0] = 1
    design = cs.sample_size(PRIOR, CRITERIA["ACC"], KNOWN)
    for thing, name in ((sources, "w"), (PRIOR, "mean"), (design, "n_a"), (KNOWN, "variance")):
        with pytest.raises(AttributeError):
            setattr(thing, name, 1)
    copied = pickle.loads(pickle.dumps(design))
    assert copied == design
    assert cs.sample_size(copied.prior, copied.criterion, copied.outcome) == design


def test_the_summary_says_what_a_user_must_know():
    design = cs.sample_size(PRIOR, cs.ALC(length=0.65), unknown(5), dropout=0.1)
    text = " ".join(str(design).split())
    implied_sd = f"{math.sqrt(PRIOR.variance):.4g}"
    for part in (
        "24 patients, 12 in each arm",
        "28 patients",
        "at most 0.65",
        "4.00 patients (variance ratio)",
        "static",
    ):
        assert part in text
    for part in (
        f"enrolled ({design.flat_n_total} with an outcome)",
        "coverage=0.95",
        "s0=0.05",
        implied_sd,
        "give a guess",
    ):
        assert part in text
    assert "dropout=0" not in text
    assert "24 patients" in design._repr_html_()
