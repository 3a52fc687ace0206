"""The Poisson likelihood and Gamma priors, against closed forms, outside values and simulation."""

import json
import math
import pickle
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import integrate, stats
from scipy.special import polygamma

import commensurate_ssd as cs
from commensurate_ssd._cli import main

DATA = Path(__file__).parent / "data"
LOWER = cs.Rule(better="lower")
POWER = cs.Power(LOWER)
RATES = cs.Count(0.1, 0.2, exposure=1.5, likelihood="poisson")
HISTORY = cs.ArmPriors(b=cs.RobustPrior(cs.GammaPrior(24, 120), w=0.2, vague=cs.GammaPrior(1, 5)))
GAMMAS = cs.ArmPriors(a=cs.GammaPrior(2, 15), b=cs.GammaPrior(12, 60))
COUNTS = np.arange(260)


def cases(name):
    return json.loads((DATA / f"{name}.json").read_text())


def ratio_law(events_a, time_a, events_b, time_b, a=(2, 15), b=(12, 60)):
    """Return the rate ratio's posterior under two Gamma priors."""
    return stats.betaprime(a[0] + events_a, b[0] + events_b, scale=(b[1] + time_b) / (a[1] + time_a))


def benefit(time_a, time_b, **priors):
    return ratio_law(COUNTS[:, None], time_a, COUNTS, time_b, **priors).cdf(1)


def ahead(shape, time, more):
    """Return the probability of each later count, with a row for each count so far."""
    return stats.nbinom.pmf(COUNTS - COUNTS[:, None], shape + COUNTS[:, None], time / (time + more))


@pytest.mark.parametrize("case", cases("poisson"))
def test_power_with_gamma_mixtures(case):
    prior = cs.ArmPriors(a=cs.GammaPrior(**case["a"]), b=cs.GammaPrior(**case["b"]))
    power = cs.Power(cs.Rule(**case["rules"][0]), effect=-0.1)
    design = cs.evaluate(
        prior, power, cs.Count(case["rate_a"][0], case["rate_b"][0]), n_a=case["n_a"], n_b=case["n_b"]
    )
    for a, b, success in zip(case["rate_a"], case["rate_b"], case["success"], strict=True):
        found = cs.operating_characteristics(design, math.log(a / b), control=b).success[0]
        assert found == approx(success, abs=1e-6)


@pytest.mark.parametrize("case", cases("map_poisson"))
def test_map_prior_from_events_in_time(case):
    sources = cs.Sources.from_arm(events=case["events"], time=case["time"])
    centre = cs.NormalPrior(**case["mean_prior"])
    prior = cs.MAPPrior(sources, tau_scale=case["tau_scale"], mean_prior=centre, likelihood="poisson")
    found = [prior.mean, prior.sd, *map(prior.distribution().quantile, (0.025, 0.5, 0.975))]
    assert found == approx([case["mean"], case["sd"], *case["quantiles"]], abs=0.001 * case["sd"])


@pytest.mark.parametrize(("events", "tau_scale"), [([0, 0, 0], 0.5), ([0, 1, 0], 1), ([2, 400, 0], 2)])
def test_map_prior_with_zero_counts_is_the_limit_of_binomial_ones(events, tau_scale):
    time, many = np.array([30.0, 45, 25]), 10**6
    rates = cs.Sources.from_arm(events=events, time=time)
    prior = cs.MAPPrior(rates, tau_scale=tau_scale, mean_prior=cs.NormalPrior(-3, sd=2), likelihood="poisson")
    risks, centre = cs.Sources.from_arm(events=events, n=time * many), -3 - math.log(many)
    limit = cs.MAPPrior(risks, tau_scale=tau_scale, mean_prior=cs.NormalPrior(centre, sd=2))
    assert (prior.mean, prior.sd) == approx((limit.mean + math.log(many), limit.sd), abs=1e-3)


@pytest.mark.parametrize(
    "seen",
    [(0, 40, 0, 30), (0, 75.5, 9, 31), (14, 3, 2, 900), (310, 2900, 405, 3100), (5200, 9e4, 5500, 9e4)],
)
def test_the_analysis_under_jeffreys_priors(seen):
    design = cs.evaluate(cs.FlatPrior(), POWER, RATES, n_a=50, n_b=50)
    results = dict(zip(("events_a", "time_a", "events_b", "time_b"), seen, strict=True))
    analysis, law = cs.analyse(design, **results), ratio_law(*seen, a=(0.5, 0), b=(0.5, 0))
    assert analysis.probability == approx(law.cdf(1), abs=1e-6)
    ends = analysis.posterior.interval(kind="central")
    assert ends == approx(np.log(law.interval(0.95)), abs=1e-3 * analysis.posterior.sd)
    assert not any("0.5 was added" in text or "too few" in text for text in analysis.warnings)


@pytest.mark.parametrize("seen", [(0, 0), (3, 11), (60, 95)])
def test_a_prior_on_the_effect_leaves_a_conditional_binomial(seen):
    design = cs.evaluate(cs.NormalPrior(-0.4, sd=0.25), POWER, RATES, n_a=50, n_b=50)

    def density(x):
        in_a = seen[0] * x - (sum(seen) + 0.5) * math.log((70 * math.exp(x) + 80) / 150)
        return stats.norm.pdf(x, -0.4, 0.25) * math.exp(in_a)

    below, above = (integrate.quad(density, *ends)[0] for ends in ((-3, 0), (0, 3)))
    found = cs.analyse(design, events_a=seen[0], time_a=70, events_b=seen[1], time_b=80)
    assert found.probability == approx(below / (below + above), abs=2e-6)


@pytest.mark.parametrize("events", [0, 12, 30, 90])
def test_conflict_is_a_negative_binomial_tail(events):
    prior = cs.ArmPriors(b=cs.GammaPrior(3, 15))
    design = cs.evaluate(prior, POWER, RATES, n_a=50, n_b=50)
    found = cs.analyse(design, events_a=4, time_a=70, events_b=events, time_b=80).posterior
    chance = stats.nbinom.pmf(np.arange(2000), 3, 15 / 95)
    assert found.conflict_probability == approx(chance[chance <= chance[events]].sum(), abs=2e-6)


def test_averages_over_gamma_priors():
    in_a, in_b = ahead(2, 15, 60)[0], ahead(12, 60, 45)[0]
    design = cs.evaluate(GAMMAS, cs.Assurance(LOWER), RATES, n_a=40, n_b=30)
    assert design.achieved == approx(in_a @ (benefit(60, 45) >= 0.975) @ in_b, abs=1e-6)
    variance = in_a @ polygamma(1, 2 + COUNTS) + in_b @ polygamma(1, 12 + COUNTS)
    assert cs.evaluate(GAMMAS, cs.APVC(variance=1), RATES, n_a=40, n_b=30).achieved == approx(
        variance, rel=1e-5
    )


def test_a_belief_far_beyond_the_sums_is_still_averaged():
    belief = cs.NormalPrior(0, sd=4)
    design = cs.evaluate(cs.FlatPrior(), cs.Assurance(LOWER, design_prior=belief), RATES, n_a=60, n_b=60)
    passes = (benefit(90, 90, a=(0.5, 0), b=(0.5, 0)) >= 0.975) @ stats.poisson.pmf(COUNTS, 18)

    def weighed(x):
        return stats.norm.pdf(x, 0, 4) * stats.poisson.pmf(COUNTS, 18 * math.exp(x)) @ passes

    assert design.achieved == approx(integrate.quad(weighed, -30, 3, points=[-1, 0])[0], abs=1e-6)


def test_a_look_with_success_and_futility_is_a_double_sum():
    looks = cs.Looks([0.25], success=[0.995], futility=0.15)
    design = cs.evaluate(GAMMAS, POWER, RATES, n_a=80, n_b=40, looks=looks)
    early, late = benefit(30, 15) >= 0.995, benefit(120, 60) >= 0.975
    prospect = ahead(2, 45, 90) @ late @ ahead(12, 75, 45).T
    first = np.outer(stats.poisson.pmf(COUNTS, 3), stats.poisson.pmf(COUNTS, 3))
    more_a, more_b = (stats.poisson.pmf(COUNTS - COUNTS[:, None], 9) for _ in "ab")
    power = (first * np.where(early, 1, (prospect >= 0.15) * (more_a @ late @ more_b.T))).sum()
    assert design.achieved == approx(power, abs=1e-7)
    row = cs.boundaries(design).iloc[0]
    assert (row.events_b, row.futility_events_a) == (3, (prospect[:, 3] < 0.15).argmax())
    found = cs.predictive_success(design, events_a=2, time_a=30, n_a=20, events_b=4, time_b=15, n_b=10)
    assert found == approx(prospect[2, 4], abs=1e-6)


def test_the_prospect_follows_a_prior_that_is_far_above_the_counts():
    prior = cs.ArmPriors(a=cs.GammaPrior(2, 15), b=cs.GammaPrior(500, 2500))
    design = cs.evaluate(prior, POWER, RATES, n_a=400, n_b=400)
    found = cs.predictive_success(design, events_a=30, time_a=200, n_a=200, events_b=0, time_b=200, n_b=200)
    prospect = ahead(2, 215, 400) @ (benefit(600, 600, b=(500, 2500)) >= 0.975) @ ahead(500, 2700, 400).T
    assert found == approx(prospect[30, 0], abs=1e-6)


@pytest.mark.parametrize("better", ["lower", "higher"])
def test_the_counts_that_succeed(better):
    power = cs.Power(cs.Rule(better=better), effect=0.5 if better == "higher" else -0.5)
    table = cs.successful_counts(cs.evaluate(GAMMAS, power, RATES, n_a=40, n_b=30))
    passes = (benefit(60, 45) if better == "lower" else 1 - benefit(60, 45)) >= 0.975
    for row in table.itertuples():
        counts = COUNTS[passes[:, row.events_b]]
        assert (row.lowest_a == counts[0]) if counts.size else pd.isna(row.lowest_a)
        assert (row.highest_a == counts[-1]) if counts.size and better == "lower" else pd.isna(row.highest_a)


def test_go_and_stop_are_sums():
    stop = cs.Rule(0.7, better="higher", margin=math.log(0.6))
    design = cs.evaluate(GAMMAS, POWER, RATES, n_a=40, n_b=30, stop=stop)
    stops = ratio_law(COUNTS[:, None], 60, COUNTS, 45).sf(0.6) >= 0.7
    row, in_b = cs.operating_characteristics(design, 0).iloc[0], stats.poisson.pmf(COUNTS, 9)
    assert row.stop == approx(stats.poisson.pmf(COUNTS, 12) @ stops @ in_b, abs=1e-7)
    first = cs.successful_counts(design).iloc[9]
    assert first.stop_lowest_a == stops[:, 9].argmax() and pd.isna(first.stop_highest_a)


@pytest.mark.parametrize("unit", [1, 365.25, 1e-3])
def test_the_unit_of_time_makes_no_difference(unit):
    prior = cs.ArmPriors(b=cs.GammaPrior([24, 1], [120 * unit, 5 * unit], weights=[0.8, 0.2]))
    design = cs.sample_size(prior, POWER, cs.Count(0.05 / unit, 0.2 / unit, exposure=unit), ratio=2)
    assert (design.n_a, design.n_b, round(design.achieved, 3)) == (72, 36, 0.811)


def test_a_very_rare_event_is_searched_in_strides():
    vaccine = cs.Count(0.0002, 0.001, likelihood="poisson")
    design = cs.sample_size(cs.FlatPrior(), POWER, vaccine)
    smaller = cs.evaluate(cs.FlatPrior(), POWER, vaccine, n_a=design.n_a - 100, n_b=design.n_b - 100)
    assert smaller.achieved < 0.8 <= design.achieved and "in steps of 100" in " ".join(str(design).split())


def test_many_events_give_the_normal_answer():
    outcomes = (cs.Count(0.17, 0.2, exposure=5, likelihood=name) for name in ("poisson", "normal"))
    exact, normal = (cs.evaluate(GAMMAS, POWER, one, n_a=600, n_b=600) for one in outcomes)
    assert exact.achieved == approx(normal.achieved, abs=0.005)


def test_drift_stops_at_the_limit_of_the_sums():
    vague = cs.RobustPrior(cs.NormalPrior(-1.6, sd=0.2), w=0.2, vague=cs.NormalPrior(-1.6, sd=6))
    design = cs.evaluate(cs.ArmPriors(b=vague), POWER, RATES, n_a=100, n_b=100)
    assert "to 2.00" in " ".join(str(design).split()) and "central 99%" not in str(design)
    with pytest.raises(cs.InputError, match="shorter tail"):
        belief = cs.Assurance(LOWER, design_prior=cs.NormalPrior(-0.7, sd=0.2))
        cs.evaluate(cs.ArmPriors(b=vague), belief, RATES, n_a=100, n_b=100)


def test_a_gamma_prior_beside_a_normal_one_is_summarised_on_the_logarithm():
    prior = cs.RobustPrior(cs.GammaPrior(24, 120), w=0.2, vague=cs.NormalPrior(0, sd=100))
    assert prior.mean == approx(0.8 * (polygamma(0, 24) - math.log(120)))


def test_the_largest_error_is_found_under_a_very_vague_prior():
    design = cs.evaluate(cs.ArmPriors(b=cs.GammaPrior(0.001, 0.001)), POWER, RATES, n_a=50, n_b=50)
    passes = benefit(75, 75, a=(0.5, 0), b=(0.001, 0.001)) >= 0.975
    errors = np.array(
        [
            (count := stats.poisson.pmf(COUNTS, 75 * rate)) @ passes @ count
            for rate in np.geomspace(0.002, 0.3, 200)
        ]
    )
    assert errors.max() - 1e-6 <= design.largest_type_one_error < errors.max() + 1e-3
    assert cs.operating_characteristics(design, 0).success[0] == approx(design.type_one_error)


def test_an_interval_with_a_long_tail():
    design = cs.evaluate(cs.ArmPriors(a=cs.GammaPrior(0.1, 1)), POWER, RATES, n_a=50, n_b=50)
    after = cs.analyse(design, events_a=0, time_a=70, events_b=9, time_b=80).posterior
    by_hand = np.log(ratio_law(0, 70, 9, 80, a=(0.1, 1), b=(0.5, 0)).interval(0.95))
    assert after.interval(kind="central") == approx(by_hand, abs=1e-3 * after.sd)


def test_a_gamma_prior_is_worth_its_time():
    assert cs.effective_sample_size(cs.GammaPrior(24, 120), RATES) == approx(80, rel=1e-3)


@pytest.mark.parametrize("shape", [0.5, 3, 40])
def test_a_gamma_prior_under_the_normal_likelihood(shape):
    prior = cs.ArmPriors(b=cs.GammaPrior(shape, shape))
    design = cs.evaluate(prior, POWER, cs.Count(0.6, 1, dispersion=0.5), n_a=100, n_b=100)
    y = np.linspace(-4, 3, 4001)
    weight = np.exp(shape * (y - np.exp(y))) * stats.norm.pdf(math.log(0.8), y, 0.25)
    by_hand = np.average(stats.norm.cdf(y, math.log(0.6), 0.15), weights=weight)
    found = cs.analyse(design, mean_a=0.6, se_a=0.09, mean_b=0.8, se_b=0.2)
    assert found.probability == approx(by_hand, abs=5e-4)


def test_varying_follow_up_gives_the_power_of_a_fitted_model():
    k, outcome = 0.8, cs.Count(0.9, 1.5, dispersion=0.8, accrual=3, follow_up=0.1)
    design, random = cs.sample_size(cs.FlatPrior(), POWER, outcome), np.random.default_rng(3)
    fits = []
    for rate in (0.9, 1.5):
        time = random.uniform(0.1, 3.1, (6000, design.n_a))
        events, fitted = random.negative_binomial(1 / k, 1 / (1 + k * rate * time)), np.full((6000, 1), rate)
        for _ in range(8):
            weight = 1 / (1 + k * fitted * time)
            fitted = (np.vecdot(weight, events) / np.vecdot(weight, time))[:, None]
        fits.append((np.log(fitted[:, 0]), 1 / np.vecdot(weight, fitted * time)))
    (a, v_a), (b, v_b) = fits
    assert np.mean((a - b) / np.sqrt(v_a + v_b) < -1.96) == approx(design.achieved, abs=0.016)
    assert cs.simulate(design, outcome.effect, trials=6000).success[0] == approx(design.achieved, abs=0.016)
    equal = cs.sample_size(cs.FlatPrior(), POWER, cs.Count(0.9, 1.5, dispersion=k, exposure=1.6))
    assert design.n_total > 1.05 * equal.n_total


def test_warnings_advise_the_exact_likelihood_only_where_it_applies():
    for dispersion, advised in ((0, True), (0.5, False)):
        design = cs.evaluate(
            cs.FlatPrior(), POWER, cs.Count(0.05, 0.3, dispersion=dispersion), n_a=40, n_b=40
        )
        analysis = cs.analyse(design, events_a=1, time_a=40, events_b=12, time_b=40, n_a=40, n_b=40)
        for warnings in (design.warnings, analysis.warnings):
            assert any("likelihood='poisson'" in text for text in warnings) == advised


@pytest.mark.parametrize(
    ("outcome", "axis"),
    [
        (RATES, {"rate_a": [0.05, 0.08]}),
        (RATES, {"likelihood": ["poisson", "normal"]}),
        (cs.Count(0.1, 0.2, dispersion=1, accrual=2, follow_up=1), {"accrual": [0, 4]}),
    ],
)
@pytest.mark.parametrize("criterion", [POWER, cs.APVC(variance=0.2)])
def test_a_sweep_agrees_with_fresh_designs(outcome, axis, criterion):
    prior, ((name, values),) = cs.NormalPrior(-0.3, sd=1), axis.items()
    table, inputs = cs.sweep(cs.sample_size(prior, criterion, outcome), **axis), vars(outcome)["_inputs"]
    fresh = (cs.sample_size(prior, criterion, cs.Count(**inputs | {name: value})) for value in values)
    assert table.n_total.tolist() == [design.n_total for design in fresh]


MONTHS = {"median_a": 24, "median_b": 12, "accrual": 18, "follow_up": 9}
HAZARD = cs.ArmPriors(a=cs.GammaPrior(1, 30), b=cs.GammaPrior(20, 340))


def test_survival_is_analysed_exactly_and_planned_as_normal():
    looks, plain = cs.Looks([0.5], futility=0.1), cs.Survival.exponential(**MONTHS, likelihood="normal")
    exact, normal = (
        cs.evaluate(HAZARD, POWER, outcome, n_a=50, n_b=25, looks=looks)
        for outcome in (cs.Survival.exponential(**MONTHS), plain)
    )
    assert (exact.achieved, exact.type_one_error) == (normal.achieved, normal.type_one_error)
    assert "own figures are those of a normal likelihood" in " ".join(str(exact).split())
    results = {"events_a": 8, "time_a": 270, "events_b": 9, "time_b": 120}
    found, law = cs.analyse(exact, **results), ratio_law(*results.values(), a=(1, 30), b=(20, 340))
    assert found.look == 1 and found.probability == approx(law.cdf(1), abs=1e-6)
    assert found.predictive_probability == cs.analyse(normal, **results).predictive_probability
    with pytest.raises(cs.InputError, match="events and the total time"):
        cs.analyse(exact, estimate=-0.5, events_a=8, events_b=9)


@pytest.mark.parametrize("looks", [None, cs.Looks([0.5], success=[0.99])])
def test_simulated_survival_trials_are_analysed_exactly(looks):
    # With next to no censoring before the last death, the total time at the k-th is Gamma(k) over the hazard.
    outcome = cs.Survival.exponential(median_a=30, median_b=12, accrual=0, follow_up=30, likelihood="poisson")
    design = cs.evaluate(cs.FlatPrior(), POWER, outcome, n_a=16, n_b=0, looks=looks)
    assert design.events == 8
    times = np.random.default_rng(1).gamma(4, 2.5, (2, 400_000)).cumsum(axis=0)
    passes = times > stats.gamma.ppf([[0.99], [0.975]], [[4.5], [8.5]])
    by_hand = np.mean(passes[1] | (passes[0] & bool(looks)))
    row = cs.simulate(design, outcome.effect, trials=8000, progress=False).iloc[0]
    assert row.success == approx(by_hand, abs=3.5 * row.success_se)


def test_simulated_survival_intervals_cover_truths_from_the_prior():
    design = cs.evaluate(HAZARD, POWER, cs.Survival.exponential(**MONTHS), n_a=14, n_b=8)
    row = cs.simulate(design, trials=2000, progress=False).iloc[0]
    assert row.coverage == approx(0.95, abs=3.5 * row.coverage_se) and abs(row.bias) < 3.5 * row.bias_se


def test_saved_plans_open_with_their_sizes():
    plans = {"v3_poisson": (72, 36), "v3_exact_survival": (50, 25), "v3_uneven_follow_up": (107, 107)}
    for name, sizes in plans.items():
        design = cs.load_plan(DATA / "plans" / f"{name}.json")
        assert (design.n_a, design.n_b) == sizes


def test_a_gamma_prior_is_drawn_on_the_scale_of_its_axis():
    x, height = cs.plots.prior(cs.GammaPrior(30, 25), ax=Figure().subplots()).lines[0].get_data()
    assert height == approx(stats.gamma.pdf(np.exp(x), 30, scale=1 / 25) * np.exp(x), rel=1e-5)


@pytest.mark.parametrize("name", ["v3_poisson", "v3_exact_survival", "v3_uneven_follow_up"])
def test_the_planner_opens_on_the_same_design(name, undrawn):
    board = cs.dashboards.planner(design := cs.load_plan(DATA / "plans" / f"{name}.json")).dashboard
    assert not board.error and board.result.to_dict() == design.to_dict()
    board._set({"rate_likelihood": "normal"})
    assert not board.error and board.result.outcome.likelihood == "normal"


RBEST = '{"meta":{"class":["gammaMix","mix"],"likelihood":["poisson"]},"comp":[[0.8,0.2],[24,1],[120,5]]}'
SMALL = "--rate-a 0.05 --rate-b 0.2 --criterion power --better lower --ratio 2"


@pytest.mark.parametrize(
    ("flags", "prior", "outcome"),
    [
        ("--gamma 24 120 --arm b --robust-w 0.2", HISTORY, {}),
        ("--prior-file gamma.json --arm b", cs.ArmPriors(b=cs.read_prior(RBEST.encode())), {}),
        ("--a-gamma 2 15 --b-gamma 12 60", GAMMAS, {}),
        ("--flat --likelihood poisson", cs.FlatPrior(), {"likelihood": "poisson"}),
        (
            "--flat --dispersion 1 --accrual 2 --follow-up 1",
            cs.FlatPrior(),
            {"dispersion": 1, "accrual": 2, "follow_up": 1},
        ),
        (
            "arms.csv --arm b --tau-scale 0.5 --source-likelihood poisson --likelihood poisson",
            cs.ArmPriors(
                b=cs.MAPPrior(
                    cs.Sources.from_arm(events=[21, 0], time=[100, 6]), tau_scale=0.5, likelihood="poisson"
                )
            ),
            {"likelihood": "poisson"},
        ),
    ],
)
def test_the_command_line_and_plans_agree_with_python(flags, prior, outcome, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("gamma.json").write_text(RBEST)
    Path("arms.csv").write_text("study,events,time\nOak,21,100\nElm,0,6\n")
    assert main(shlex.split(f"size {flags} {SMALL} --save plan.json --json")) == 0
    design = cs.sample_size(prior, POWER, cs.Count(0.05, 0.2, **outcome), ratio=2)
    assert json.loads(capsys.readouterr().out)["n_total"] == design.n_total
    assert cs.load_plan("plan.json").achieved == approx(design.achieved, abs=1e-9)


def test_an_analysis_can_be_copied():
    design = cs.evaluate(HISTORY, POWER, RATES, n_a=40, n_b=20)
    after = cs.analyse(design, events_a=1, time_a=58, events_b=7, time_b=31).posterior
    assert pickle.loads(pickle.dumps(after)).mean == after.mean


SIZED = {"n_a": 40, "n_b": 40}


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda: cs.Count(1, 2, dispersion=0.5, likelihood="poisson"), "overdispersed"),
        (lambda: cs.Count(1, 2, likelihood="binomial"), "invalid_value"),
        (lambda: cs.Count(1, 2, accrual=2), "missing_value"),
        (lambda: cs.Count(1, 2, accrual=2, follow_up=1, exposure=2), "only_one"),
        (lambda: cs.Count(1, 2, accrual=0, follow_up=0), "no_events"),
        (lambda: cs.sample_size(cs.GammaPrior(2, 3), POWER, RATES), "level_for_effect"),
        (lambda: cs.sample_size(GAMMAS, POWER, cs.Binary(0.1, 0.2)), "scale_mismatch"),
        (lambda: cs.sample_size(HISTORY, POWER, cs.Count(0.19, 0.2)), "too_large"),
        (lambda: cs.sample_size(HISTORY, POWER, cs.Count(4000, 5000)), "too_large"),
        (lambda: cs.evaluate(HISTORY, POWER, RATES, n_a=4000, n_b=40), "too_large"),
        (lambda: cs.operating_characteristics(cs.evaluate(HISTORY, POWER, RATES, **SIZED), 9), "too_large"),
        (
            lambda: cs.analyse(cs.evaluate(HISTORY, POWER, RATES, **SIZED), estimate=0, se=1),
            "arm_results_needed",
        ),
        (
            lambda: cs.analyse(cs.evaluate(HISTORY, POWER, RATES, **SIZED), events_a=1, events_b=2),
            "missing_value",
        ),
        (lambda: cs.MAPPrior(cs.examples.spondylitis(), tau_scale=1, likelihood="poisson"), "counts_needed"),
        (
            lambda: cs.MAPPrior(cs.Sources.from_arm(events=0, time=9), tau_scale=1, likelihood="poisson"),
            "improper_prior",
        ),
    ],
)
def test_bad_input_names_its_cause(call, code):
    with pytest.raises(cs.InputError) as raised:
        call()
    assert raised.value.code == code
