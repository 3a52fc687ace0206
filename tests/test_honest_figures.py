"""Where features meet, a stated figure is the real one, or a warning gives the real one."""

import json
import math
import re
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from scipy.special import expit, log_expit

import commensurate_ssd as cs
from commensurate_ssd._cli import main

HIGHER, LOWER, FLAT = cs.Rule(better="higher"), cs.Rule(better="lower"), cs.FlatPrior()
Z = stats.norm.ppf(0.975)
SCORE, GAIN = cs.Continuous(sd=12), cs.Power(HIGHER, effect=5, alpha=0.025)
MEDIANS = cs.Survival.exponential(median_a=18, median_b=12, accrual=12, follow_up=6)
HAZARD = cs.ArmPriors(b=cs.NormalPrior(math.log(math.log(2) / 12), sd=0.1))
HALFWAY = cs.Looks([0.5], success="obrien-fleming")


def controls(sd):
    return cs.ArmPriors(b=cs.NormalPrior(50, sd=sd))


def warned(design, pattern):
    return next(filter(None, (re.search(pattern, text) for text in design.warnings)), None)


def test_the_best_ratio_meets_its_target_with_one_control():
    design = cs.sample_size(controls(3), GAIN, SCORE, ratio="best")
    # The one control has this weight in arm B's posterior mean, and adds its noise to the difference.
    weight = 9 / (9 + 144)
    needed = math.ceil(144 / ((5 / (Z + stats.norm.ppf(0.8))) ** 2 - weight**2 * 144))
    assert (design.n_a, design.n_b) == (needed, 1) == (54, 1)
    assert design.achieved >= 0.8


@pytest.mark.parametrize(("sd", "average"), [(3, 0.16), (6, 0.29), (100, 0.49)])
def test_a_rule_loosened_by_alpha_shows_its_average_error(sd, average):
    design = cs.sample_size(controls(sd), GAIN, SCORE, arms=1)
    se = 12 / math.sqrt(46)
    assert design.n_total == 46
    assert design.average_type_one_error == approx(stats.norm.sf(Z * se / math.hypot(se, sd)), abs=2e-4)
    assert design.to_dict()["average_type_one_error"] == approx(average, abs=0.006)
    assert warned(design, "more than twice") and warned(design, "lowers the threshold.*control_range")
    assert "averaged over the prior for arm B" in str(design)


def test_an_honest_rule_has_its_nominal_error_on_average():
    design = cs.sample_size(controls(3), cs.Power(HIGHER, effect=12), SCORE, arms=1)
    assert design.average_type_one_error == approx(0.025, abs=1e-4)
    assert not warned(design, "more than twice|lowers the threshold")
    assert cs.sample_size(FLAT, GAIN, SCORE).average_type_one_error is None


def test_a_survival_boundary_has_the_information_of_its_events():
    design = cs.sample_size(HAZARD, cs.Power(LOWER, alpha=0.025), MEDIANS, arms=1, looks=HALFWAY)
    table = cs.boundaries(design)
    needed = stats.norm.ppf(table.probability) * np.sqrt(1 / table.events + 0.1**2)
    assert table.effect.to_numpy() == approx(-needed.to_numpy(), rel=1e-4)
    z = table.effect * np.sqrt(table.events)
    link = math.sqrt(table.events[0] / table.events[1])
    error = 1 - stats.multivariate_normal(cov=[[1, link], [link, 1]]).cdf(-z.to_numpy())
    assert error == approx(0.025, abs=0.001)


def test_counts_say_their_real_power_and_error():
    prior = cs.ArmPriors(b=cs.NormalPrior(math.log(0.25), sd=0.1))
    design = cs.sample_size(prior, cs.Power(HIGHER, alpha=0.025), cs.Count(0.45, 0.25))
    assert warned(design, "the power is 74.3%, not 80.4%, so the size is too small")
    assert "approximate" in cs.protocol_paragraph(design)

    design = cs.sample_size(FLAT, cs.Power(HIGHER), cs.Count(0.5, 0.25), arms=1)
    events, expected = np.arange(1, 200), 0.25 * design.n_a
    real = stats.poisson.pmf(events, expected) @ (np.log(events / expected) * np.sqrt(events) > Z)
    assert real == approx(0.042, abs=5e-4)
    assert warned(design, f"the type I error is {real:.2%}, not 2.50%")


def test_a_survival_error_held_over_a_range_is_real_or_questioned():
    power = cs.Power(LOWER, alpha=0.025, control_range=(11, 13))
    design = cs.sample_size(HAZARD, power, MEDIANS, arms=1)
    real = cs.simulate(design, 0, control=13, trials=20_000, progress=False).success[0]
    assert real < 0.025 + 0.006


def test_a_prior_on_arm_a_shows_its_drift(tmp_path):
    prior, power = cs.ArmPriors(a=cs.BetaPrior(25, 25)), cs.Power(HIGHER, alpha=0.025)
    design = cs.sample_size(prior, power, cs.Binary(0.5, 0.25))
    errors = cs.operating_characteristics(design, 0, control=[0.2, 0.15, 0.1]).success
    assert list(errors) == approx([0.058, 0.129, 0.283], abs=6e-4)
    assert design.largest_type_one_error == approx(errors.max(), abs=1e-3)
    assert "With drift" in str(design)


def test_the_row_marked_largest_is_the_largest():
    from commensurate_ssd._design.design import trial_of
    from commensurate_ssd._report.behaviour import drift_table

    for prior in (cs.ArmPriors(b=cs.BetaPrior(25, 75)), cs.ArmPriors(a=cs.BetaPrior(25, 25))):
        trial = trial_of(cs.sample_size(prior, cs.Power(HIGHER), cs.Binary(0.5, 0.25)))
        errors = {
            row[0]: float(re.search(r"[\d.]+", row[1])[0]) for row in drift_table(trial, trial.test)[1:]
        }
        (marked,) = (name for name in errors if "largest" in name)
        assert ("(largest error)" in marked) == (errors[marked] == max(errors.values()))


@pytest.mark.parametrize("alpha", [None, 0.025])
def test_the_null_is_the_less_demanding_margin_in_either_order(alpha):
    some, much = cs.Rule(0.9, better="higher"), cs.Rule(0.9, better="higher", margin=2)
    one, other = (
        cs.sample_size(FLAT, cs.Power(rule, effect=5, alpha=alpha), SCORE)
        for rule in (some & much, much & some)
    )
    assert (one.n_total, one.type_one_error) == (other.n_total, approx(other.type_one_error))
    assert one.type_one_error == approx(stats.norm.sf(stats.norm.ppf(0.9) + 2 / math.sqrt(576 / one.n_total)))


def test_with_dropout_enrolment_is_compared_with_enrolment():
    power = cs.Power(HIGHER, effect=3)
    design, flat = (cs.sample_size(prior, power, SCORE, dropout=0.2) for prior in (controls(3), FLAT))
    text = cs.protocol_section(design)
    assert design.enrol_total < flat.enrol_total
    assert f"would need {flat.enrol_total} patients enrolled" in text
    assert f"saves {flat.enrol_b - design.enrol_b} control patients" in text
    assert warned(cs.sample_size(FLAT, cs.Power(LOWER), MEDIANS, dropout=0.05), "not a yearly rate")


def test_a_study_in_two_priors_is_named():
    def priors(name):
        arm = cs.Sources([50], se=[2], label=["Oslo 2019"], measure="mean")
        effect = cs.Sources([4], se=[2.6], label=[name])
        return cs.ArmPriors(b=cs.PowerPrior(arm, a0=1), effect=cs.PowerPrior(effect, a0=1))

    assert warned(cs.sample_size(priors("Oslo 2019"), GAIN, SCORE), "'Oslo 2019'.*count twice")
    assert not warned(cs.sample_size(priors("Bergen 2021"), GAIN, SCORE), "count twice")


def test_a_named_shape_without_alpha_says_what_the_error_is():
    design = cs.sample_size(FLAT, cs.Power(HIGHER, effect=5), SCORE, looks=HALFWAY)
    assert warned(design, "without alpha.*2.61%.*alpha=0.025")
    assert not cs.sample_size(FLAT, GAIN, SCORE, looks=HALFWAY).warnings


@pytest.mark.parametrize("function", [cs.analyse, cs.predictive_success])
def test_survival_with_no_events_is_refused(function):
    design = cs.sample_size(FLAT, cs.Power(LOWER), MEDIANS, looks=HALFWAY)
    with pytest.raises(cs.InputError, match="no event has been seen"):
        function(design, events_a=0, time_a=30, events_b=0, time_b=30)


def test_the_best_ratio_leaves_controls_for_every_look():
    best, double = (cs.sample_size(controls(3), GAIN, SCORE, ratio=r, looks=HALFWAY) for r in ("best", 2))
    assert best.achieved >= 0.8 and best.n_total <= double.n_total
    assert cs.boundaries(best).n_b.min() >= 1


def test_too_large_a_binomial_arm_is_the_stated_cause():
    with pytest.raises(cs.InputError, match="4,000"):
        cs.sample_size(FLAT, cs.Power(HIGHER), cs.Binary(0.3, 0.25, likelihood="binomial"), n_a=6000)


def test_a_tiny_futility_threshold_is_right_or_refused(tmp_path):
    design = cs.evaluate(FLAT, GAIN, SCORE, n_a=100, n_b=100, looks=cs.Looks([0.5], futility=1e-9))
    z = optimize.brentq(lambda z: stats.norm.logcdf(math.sqrt(2) * z - Z) - math.log(1e-9), -20, 5)
    assert cs.boundaries(design).futility_effect[0] == approx(z * 2.4, rel=1e-3)
    with pytest.raises(cs.InputError, match="at least 1e-09"):
        cs.Looks([0.5], futility=1e-17)

    cs.save_plan(design, path := tmp_path / "plan.json")
    plan = json.loads(path.read_text())
    plan["inputs"]["looks"]["futility"] = [1e-17]
    path.write_text(json.dumps(plan))
    with pytest.warns(cs.DesignWarning, match="never stops"):
        assert cs.load_plan(path).looks.futility == (0,)


@pytest.mark.parametrize("suffix", ["html", "docx"])
def test_a_name_that_is_not_utf8_breaks_nothing(suffix, tmp_path, capsys):
    flags = ["size", "--flat", "--sd", "1", "--criterion", "acc", "--length", "1", "--name-a", "caf\udce9"]
    assert main(flags) == 2
    assert "--name-a has a byte that is not UTF-8" in capsys.readouterr().err
    design = cs.sample_size(FLAT, GAIN, SCORE, labels=cs.Labels(a="\udcff", endpoint="caf\udce9"))
    cs.save_plan(design, tmp_path / "plan.json")
    with warnings.catch_warnings(action="error"):
        cs.report(cs.load_plan(tmp_path / "plan.json"), path := tmp_path / f"plan.{suffix}")
    assert path.stat().st_size and "caf\ufffd" in str(design)


@pytest.mark.parametrize(
    ("measure", "shape", "events"),
    [
        ("OR", 0.001, (5, 0)),
        ("RR", 0.01, (5, 0)),
        ("IRR", 0.001, (5, 0)),
        ("IRR", 0.001, (0, 0)),
        ("RD", 0.5, (0, 0)),
        ("RR", 0.5, (20, 20)),
    ],
)
def test_intervals_where_an_arm_has_no_events_or_nothing_else(measure, shape, events):
    random, size = np.random.default_rng(0), 400_000

    def log_gamma(shape):  # a draw with so small a shape would underflow
        return np.log(random.gamma(shape + 1, size=size)) + np.log(random.random(size)) / shape

    if measure == "IRR":
        prior, outcome, seen = cs.GammaPrior(shape, shape), cs.Count(0.5, 0.2), {"time_a": 20, "time_b": 20}
        a, b = (log_gamma(shape + y) for y in events)
    else:
        prior, outcome = cs.BetaPrior(shape, shape), cs.Binary(0.5, 0.2, measure=measure)
        seen = {"n_a": 20, "n_b": 20}
        link = {"OR": np.positive, "RR": log_expit, "RD": expit}[measure]
        a, b = (link(log_gamma(shape + y) - log_gamma(shape + 20 - y)) for y in events)
    design = cs.evaluate(
        cs.ArmPriors(a=prior, b=prior), cs.Power(cs.Rule(better="higher")), outcome, n_a=20, n_b=20
    )
    after = cs.analyse(design, events_a=events[0], events_b=events[1], **seen).posterior
    below = [np.mean(a - b < end) for end in after.interval(kind="central")]
    assert below == approx([0.025, 0.975], abs=0.001)
