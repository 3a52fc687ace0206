"""Mixture, robust, power and MAP priors, against outside results and each other."""

import json
import math

import numpy as np
import pytest
from cases import KNOWN, LOWER, PRIOR, PRIORS, reference, rule_of, size, unknown
from pytest import approx
from scipy import integrate, stats

import commensurate_ssd as cs

SOURCES = cs.examples.mypan()
VAGUE = cs.NormalPrior(0, sd=2)


@pytest.mark.parametrize("case", reference("mixture"))
def test_mixtures_agree_with_rbest(case):
    prior, outcome = cs.MixturePrior(**case["prior"]), cs.Continuous(variance=case["variance"])
    design = cs.evaluate(prior, cs.Assurance(rule_of(case)), outcome, n_a=case["n_a"], n_b=case["n_b"])
    assert list(cs.operating_characteristics(design, case["effect"]).success) == approx(
        case["success"], abs=5e-4
    )
    assert design.achieved == approx(case["assurance"], abs=5e-4)
    assert cs.effective_sample_size(prior, outcome) == approx(case["ess"], rel=5e-3)
    new = case["posterior"]
    after = cs.posterior(prior, estimate=new["estimate"], se=new["se"])
    assert [after.mean, after.sd, after.cdf(0)] == approx(
        [new["mean"], new["sd"], new["below_zero"]], abs=1e-6
    )


@pytest.mark.parametrize("case", reference("map"))
def test_map_priors_agree_with_bayesmeta(case):
    centre = case["mean_prior"] and cs.NormalPrior(**case["mean_prior"])
    prior = cs.MAPPrior(
        cs.Sources(case["estimate"], se=case["se"]), tau_scale=case["tau_scale"], mean_prior=centre
    )
    found = [prior.mean, prior.sd, *prior.distribution().quantile([0.025, 0.5, 0.975])]
    assert found == approx([case["mean"], case["sd"], *case["quantiles"]], abs=0.005 * case["sd"])
    new = case["new"]
    after = cs.posterior(prior, estimate=new["estimate"], se=new["se"])
    assert [after.mean, after.sd] == approx([new["mean"], new["sd"]], abs=0.005 * new["sd"])


@pytest.mark.parametrize("seed", range(8))
def test_a_map_posterior_is_the_joint_meta_analysis_however_far_the_result(seed):
    random = np.random.default_rng(seed)
    k, scale = random.choice([1, 2, 5, 40]), 10 ** random.uniform(-1.5, 1)
    y, se = random.normal(0, random.choice([0.1, 2]), k), 10 ** random.uniform(-1.5, 0, k)
    prior = cs.MAPPrior(cs.Sources(y, se=se), tau_scale=scale)
    new = prior.mean + random.choice([1, 8, 15]) * prior.sd
    tau = np.geomspace(1e-7, 300, 200_000)[:, None]
    values, share = np.append(y, new), 1 / (np.append(se, 0.1) ** 2 + tau**2)
    mu = share @ values / share.sum(axis=1)
    log = (
        np.log(share).sum(axis=1) - np.log(share.sum(axis=1)) - np.vecdot(share, (values - mu[:, None]) ** 2)
    )
    log = (log - (tau[:, 0] / scale) ** 2) / 2 + np.log(tau[:, 0])
    expected = np.average(new + 0.01 * share[:, -1] * (mu - new), weights=np.exp(log - log.max()))
    assert cs.posterior(prior, estimate=new, se=0.1).mean == approx(expected, abs=1e-5)


def test_one_source_leaves_tau_at_its_prior():
    tau = cs.MAPPrior(cs.Sources([0.3], se=[0.2]), tau_scale=0.5).tau
    half = stats.halfnorm(scale=0.5)
    assert [tau.mean, tau.sd, *tau.pdf([0, 0.4, -1])] == approx(
        [half.mean(), half.std(), *half.pdf([0, 0.4, -1])]
    )
    assert tau.quantile([0.025, 0.5, 0.999]) == approx(half.ppf([0.025, 0.5, 0.999]))
    assert tau.interval() == approx((0, half.ppf(0.95)), abs=1e-6)
    assert stats.kstest(tau.sample(2000), half.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("sources", "scale", "words"),
    [
        (cs.Sources([-20, -2], se=[6, 8], measure="MD"), 0.5, "too narrow for the scale"),
        (cs.examples.lidocaine(), 44, "too wide"),
        (cs.examples.lidocaine("RD"), 1, "too wide"),
        (cs.Sources([-1, 0, 1, 2], se=[0.1] * 4), 0.05, "disagree more than it allows"),
    ],
)
def test_an_unsuitable_tau_scale_is_warned_of(sources, scale, words):
    assert words in " ".join(cs.MAPPrior(sources, tau_scale=scale).warnings)
    assert not cs.MAPPrior(cs.examples.lidocaine(), tau_scale=0.5).warnings


def test_mepolizumab():
    def design(w):
        prior = cs.RobustPrior(
            cs.NormalPrior(-0.694, variance=0.017), w=w, vague=cs.NormalPrior(0, variance=12.4)
        )
        return cs.evaluate(prior, cs.Power(LOWER), cs.Count(0.9, 1.8), n_a=17, n_b=17)

    for w, ends in {0.3: [0.37, 0.99], 0.5: [0.32, 1.44]}.items():
        analysis = cs.analyse(design(w), estimate=-0.395, se=0.703)
        assert np.exp(analysis.posterior.interval(kind="central")).round(2).tolist() == ends
        assert (round(analysis.tipping_point.w, 3), analysis.success) == (0.303, w == 0.3)


def test_belimumab():
    adults = cs.Sources.from_counts(events_a=167 + 118, n_a=290 + 273, events_b=125 + 92, n_b=287 + 275)
    prior = cs.RobustPrior(cs.PowerPrior(adults, a0=1), w=0.5, vague=cs.NormalPrior(0, sd=2.87))
    design = cs.evaluate(prior, cs.Power(cs.Rule(better="higher")), cs.Binary(0.53, 0.44), n_a=53, n_b=39)
    assert round(cs.tipping_point(design, events_a=28, n_a=53, events_b=17, n_b=39).w, 3) == 0.487


@pytest.mark.parametrize("outcome", [KNOWN, unknown(6, 0.35)])
def test_limiting_cases_are_simpler_priors(outcome):
    normal, criterion = cs.NormalPrior(-0.3, sd=0.4), cs.ALC(length=0.5)
    same = [
        cs.MixturePrior(weights=[0, 3], means=[9, -0.3], sds=[1, 0.4]),
        cs.MixturePrior(weights=[1, 3], means=[-0.3, -0.3], sds=[0.4, 0.4]),
        cs.RobustPrior(normal, w=0, vague=VAGUE),
        cs.RobustPrior(PRIOR, w=1, vague=normal),
        cs.PowerPrior(cs.Sources([-0.3, 5], se=[0.2, 0.1]), a0=[0.25, 0]),
        cs.MAPPrior(cs.Sources([-0.3], se=[0.4]), tau_scale=1e-5),
    ]
    expected = size(normal, criterion, outcome, method="exact")
    assert [size(prior, criterion, outcome) for prior in same] == approx([expected] * len(same), rel=5e-4)
    flat = size(cs.FlatPrior(), criterion, outcome, method="exact")
    assert size(cs.PowerPrior(SOURCES, a0=0), criterion, outcome) == approx(flat)


def test_component_weights_follow_bayes_rule():
    inner = cs.MixturePrior(weights=[1, 0, 3], means=[0, 1, 2], sds=[0.3, 0.4, 0.5])
    after = cs.posterior(cs.RobustPrior(inner, w=0.2, vague=VAGUE), estimate=0.9, se=0.3)
    fit = [0.2, 0, 0.6, 0.2] * stats.norm.pdf(0.9, [0, 1, 2, 0], np.hypot([0.3, 0.4, 0.5, 2], 0.3))
    assert after.component_weights == approx(fit / fit.sum())
    assert after.updated_w == approx(fit[-1:] / fit.sum())


def test_two_modes_in_intervals_the_conflict_check_and_the_worth():
    prior = cs.MixturePrior(weights=[0.6, 0.4], means=[-1, 1], sds=[0.1, 0.2])
    before = prior.distribution()
    assert prior.interval(0.5) == approx(-1 + 0.1 * stats.norm.ppf([1 / 12, 11 / 12]), abs=1e-4)
    assert cs.posterior(prior, estimate=prior.mean, se=0.05).conflict_probability < 1e-6
    assert cs.posterior(prior, estimate=-1, se=0.05).conflict_probability > 0.99
    assert integrate.quad(before.pdf, -2, 3, points=[-1, 1])[0] == approx(1)
    assert cs.effective_sample_size(prior, KNOWN) == approx(4 * 0.35 * (0.6 / 0.01 + 0.4 / 0.04), rel=1e-4)


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("outcome", [KNOWN, unknown(8, 0.35)], ids=["known", "unknown"])
def test_simulated_patients_agree(name, outcome):
    design = cs.evaluate(PRIORS[name], cs.ALC(length=0.6), outcome, n_a=20, n_b=15, method="exact")
    drawn = cs.simulate(design, rule=LOWER, trials=4000).iloc[0]
    assert drawn.achieved == approx(design.achieved, abs=4 * drawn.achieved_se + 1e-9)
    assert drawn.success == approx(cs.assurance(design, rule=LOWER), abs=4 * drawn.success_se)
    drawn, exact = (f(design, 0.6, rule=LOWER).iloc[0] for f in (cs.simulate, cs.operating_characteristics))
    for column in ("bias", "rmse", "coverage", "length"):
        assert drawn[column] == approx(exact[column], abs=4 * drawn[f"{column}_se"] + 1e-9)


@pytest.mark.parametrize("name", PRIORS)
def test_every_prior_works_everywhere(name, tmp_path):
    prior, rule = PRIORS[name], LOWER & cs.Rule(0.5, better="lower", margin=-0.2)
    design = cs.sample_size(prior, cs.Power(rule, effect=-0.4), KNOWN)
    cs.save_plan(design, tmp_path / "plan.json")
    assert cs.load_plan(tmp_path / "plan.json").to_dict() == design.to_dict()
    assert ("Method" in repr(design)) == (name == "commensurate")
    assert cs.compare(design).note.eq("").all()
    analysis = cs.analyse(design, estimate=-0.3, se=0.15)
    assert json.loads(json.dumps(analysis.to_dict()))["success"] == (
        min(np.subtract(analysis.probabilities, [0.975, 0.5])) >= 0
    )
    believed = cs.sample_size(cs.FlatPrior(), cs.Assurance(LOWER, target=0.5, design_prior=prior), KNOWN)
    drawn = cs.simulate(believed, trials=4000).iloc[0]
    assert drawn.success == approx(believed.achieved, abs=4 * drawn.success_se)
    precise = cs.sample_size(prior, cs.APVC(variance=0.01), KNOWN)
    assert cs.reestimate(precise, estimate=-0.3, n_a=20, n_b=20).n_total == approx(precise.n_total, rel=0.15)


def robust_map(sources=SOURCES, tau_scale=0.3, w=0.2, vague_sd=2, mean_prior_sd=3):
    inner = cs.MAPPrior(sources, tau_scale=tau_scale, mean_prior=cs.NormalPrior(0, sd=mean_prior_sd))
    return cs.RobustPrior(inner, w=w, vague=cs.NormalPrior(0, sd=vague_sd))


@pytest.mark.parametrize(
    ("build", "axis", "values"),
    [
        *((robust_map, axis, [0.4, 1]) for axis in ("tau_scale", "w", "vague_sd", "mean_prior_sd")),
        (lambda a0=0.5: cs.PowerPrior(SOURCES, a0=a0), "a0", [0, 0.3]),
        (lambda a0=0.5: cs.PowerPrior(SOURCES, a0=a0), "a0", [[1, 0, 0, 0.5, 0]]),
        (
            lambda sds=(1, 2): cs.MixturePrior(weights=[1, 1], means=[0, 1], sds=sds),
            "sds",
            [[0.2, 1], [3, 0.5]],
        ),
        (
            lambda prior_w=0.1: cs.RobustPrior(cs.CommensuratePrior(SOURCES, prior_w), w=0.3, vague=VAGUE),
            "prior_w",
            [0, 1],
        ),
    ],
)
def test_a_sweep_is_each_design_afresh(build, axis, values):
    criterion = cs.ALC(length=0.5)
    table = cs.sweep(cs.sample_size(build(), criterion, KNOWN), **{axis: values})
    assert list(table.n_fractional) == approx([size(build(**{axis: x}), criterion, KNOWN) for x in values])


def test_leaving_out_a_source_keeps_the_rest_of_the_prior():
    table = cs.leave_one_out(cs.sample_size(robust_map(), cs.ALC(length=0.5), KNOWN))
    rest = cs.Sources(SOURCES.estimate[1:], variance=SOURCES.variance[1:])
    assert table.n_fractional[0] == approx(size(robust_map(rest), cs.ALC(length=0.5), KNOWN))


def test_priors_side_by_side_are_each_design_afresh():
    criterion = cs.Power(LOWER, effect=-0.4)
    table = cs.compare_priors(cs.sample_size(PRIOR, criterion, KNOWN), PRIORS).set_index("prior")
    for name, prior in {**PRIORS, "flat prior": cs.FlatPrior()}.items():
        design, row = cs.sample_size(prior, criterion, KNOWN), table.loc[name]
        conflict = cs.operating_characteristics(design, PRIOR.mean + 3 * PRIOR.sd).iloc[0]
        expected = design.n_total, design.effective_sample_size, design.type_one_error, design.achieved
        assert [row.n_total, row.effective_sample_size, row.type_one_error, row.power] == approx(expected)
        assert [row.bias, row.coverage] == approx([conflict.bias, conflict.coverage])
    fixed = cs.compare_priors(cs.evaluate(PRIOR, criterion, KNOWN, n_a=9, n_b=8), PRIORS, conflict=1)
    assert set(fixed.n_total) == {17} and set(fixed.conflict) == {1}


def test_unequal_sds():
    outcome = cs.Continuous(sd=2, sd_b=1)
    design = cs.sample_size(cs.FlatPrior(), cs.Power(LOWER, effect=-0.5), outcome, ratio=2)
    assert design.n_fractional == approx(9 * (stats.norm.ppf([0.975, 0.8]).sum() / 0.5) ** 2, rel=1e-6)
    drawn = cs.simulate(design, -0.5).iloc[0]
    assert drawn.success == approx(design.achieved, abs=3.5 * drawn.success_se)
    assert cs.unit_information(outcome, mean=1) == cs.NormalPrior(1, variance=5)


NORMAL = {"meta": {"dim": [3, 2], "dimnames": [["w", "m", "s"], ["a", "b"]], "class": ["normMix", "mix"]}}
NORMAL["comp"] = [[0.8, 0.2], [-49, -49], [20, 88]]


def saved(comp=NORMAL["comp"], **meta):
    return json.dumps({"meta": NORMAL["meta"] | meta, "comp": comp}).encode()


def test_an_rbest_file_is_read():
    assert cs.read_prior(saved()) == cs.MixturePrior(weights=[0.8, 0.2], means=[-49, -49], sds=[20, 88])


REFUSED = {
    r"weights\[1\] must be at least 0": lambda: cs.MixturePrior(weights=[1, -1], means=[0, 0], sds=[1, 1]),
    "above 0 for at least one": lambda: cs.MixturePrior(weights=[0, 0], means=[0, 0], sds=[1, 1]),
    "2 weights, 1 means": lambda: cs.MixturePrior(weights=[1, 1], means=[0], sds=[1, 1]),
    r"sds\[0\]": lambda: cs.MixturePrior(weights=1, means=0, sds=0),
    "from 1 to 1,000": lambda: cs.MixturePrior(**dict.fromkeys(["weights", "means", "sds"], [1] * 1001)),
    "prior must be a proper prior, not a flat": lambda: cs.RobustPrior(cs.FlatPrior(), w=0.2, vague=VAGUE),
    "vague must be a proper": lambda: cs.RobustPrior(VAGUE, w=0.2, vague=cs.FlatPrior()),
    "w must be": lambda: cs.RobustPrior(PRIOR, w=20, vague=VAGUE),
    "a0 must be": lambda: cs.PowerPrior(SOURCES, a0=1.2),
    "a0 must have one value for each": lambda: cs.PowerPrior(SOURCES, a0=[1, 1]),
    "tau_scale must be": lambda: cs.MAPPrior(SOURCES, tau_scale=math.nan),
    "mean_prior must be": lambda: cs.MAPPrior(SOURCES, tau_scale=1, mean_prior=PRIOR),
    "sd_b must be left out": lambda: cs.Continuous(variance=cs.UnknownVariance(5), sd_b=1),
    "cut short": lambda: cs.read_prior(saved()[:-9]),
    "not a mixture from RBesT": lambda: cs.read_prior(b'{"format_version": 1}'),
    "mvnormMix": lambda: cs.read_prior(saved(**{"class": ["mvnormMix", "mix"]})),
    "link": lambda: cs.read_prior(saved(link=["logit"])),
    "a row for each": lambda: cs.read_prior(saved(NORMAL["comp"][:2])),
    "each value of m": lambda: cs.read_prior(saved([[1, 1], [0, "NA"], [1, 1]])),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_named(message):
    with pytest.raises(cs.InputError, match=message):
        REFUSED[message]()
