"""Go, Consider and Stop; stops for predicted success; and spending functions."""

import json
import math
from functools import reduce
from operator import and_

import numpy as np
import pandas as pd
import pytest
from cases import ROOT
from pytest import approx
from scipy import stats

import commensurate_ssd as cs
from commensurate_ssd._cli import main

HIGHER, FLAT, UNIT = cs.Rule(better="higher"), cs.FlatPrior(), cs.Continuous(sd=1)


def outside(name):
    return json.loads((ROOT / f"tests/data/{name}.json").read_text())


def rules_of(case):
    go = reduce(and_, (cs.Rule(**one) for one in case["rules"]))
    looks = cs.Looks(case["at"], success=go.probability) if case["at"] else None
    return go, {"n_a": case["n_a"], "n_b": case["n_b"], "looks": looks, "stop": cs.Rule(**case["stop_rule"])}


def check(table, case):
    assert [*table.success, *table.stop] == approx(case["success"] + case["stop"], abs=2e-4)
    assert list(table.success + table.consider + table.stop) == approx([1] * len(table))
    if case["at"]:
        assert list(table.expected_n) == approx(case["expected_n"], abs=0.05)


@pytest.mark.parametrize("case", outside("go_stop"))
def test_normal_verdicts_match_outside_values(case):
    (go, options), prior = rules_of(case), cs.NormalPrior(case["prior_mean"], variance=case["prior_variance"])
    design = cs.evaluate(prior, cs.Power(go, effect=7), cs.Continuous(sd=case["sd"]), **options)
    check(cs.operating_characteristics(design, case["effect"]), case)


@pytest.mark.parametrize("case", outside("go_stop_binomial"))
def test_binomial_verdicts_match_outside_values(case):
    (go, options), prior = rules_of(case), cs.ArmPriors(**{arm: cs.BetaPrior(**case[arm]) for arm in "ab"})
    design = cs.evaluate(prior, cs.Power(go), cs.Binary(0.5, 0.25, measure="RD"), **options)
    truths = zip(case["p_a"], case["p_b"], strict=True)
    check(pd.concat(cs.operating_characteristics(design, a - b, control=b) for a, b in truths), case)


@pytest.mark.parametrize("prior", [FLAT, cs.ArmPriors(b=cs.NormalPrior(0, sd=1e3))])
@pytest.mark.parametrize("case", outside("spending"))
def test_spending_matches_rpact(case, prior):
    power = cs.Power(HIGHER, effect=case["effect"], target=case["target"], alpha=case["alpha"])
    looks, outcome = cs.Looks(case["at"], spending=case["spending"]), cs.Continuous(variance=case["variance"])
    design = cs.sample_size(prior, power, outcome, looks=looks)
    assert design.n_fractional == approx(case["n_fractional"], rel=1e-3)
    assert list(cs.boundaries(design).probability) == approx(case["probabilities"], abs=1e-4)
    reached = cs.boundaries(design, reached=case["reached"])
    assert list(reached.probability) == approx(case["probabilities_reached"], abs=1e-4)
    first = cs.boundaries(design, reached=case["reached"][:1]).probability[0]
    assert first == approx(reached.probability[0], abs=1e-7)
    for row in reached.itertuples():
        results = {"mean_a": 1, "mean_b": 0, "n_a": row.n_a, "n_b": row.n_b}
        analysis = cs.analyse(design, reached=case["reached"], **results)
        assert (analysis.look, analysis.rule.probability) == (row.look, approx(row.probability))


ROBUST = cs.RobustPrior(cs.NormalPrior(0.4, sd=0.2), w=0.3, vague=cs.NormalPrior(0, sd=2))
CONTROLS = cs.ArmPriors(b=cs.RobustPrior(cs.NormalPrior(0, sd=0.2), w=0.2, vague=cs.NormalPrior(0, sd=1)))
PLACEBO = cs.ArmPriors(b=cs.RobustPrior(cs.BetaPrior(10, 30), w=0.2, vague=cs.BetaPrior(1, 1)))
RESPONSE = cs.Binary(0.5, 0.25)


@pytest.mark.parametrize(
    ("prior", "outcome", "span"),
    [
        (ROBUST, UNIT, None),
        (CONTROLS, UNIT, None),
        (CONTROLS, UNIT, (-0.3, 0.3)),
        (PLACEBO, RESPONSE, (0.2, 0.3)),
    ],
)
def test_with_borrowing_it_is_the_real_error_that_is_spent(prior, outcome, span):
    power = cs.Power(HIGHER, effect=0.5 if outcome is UNIT else None, alpha=0.05, control_range=span)
    design = cs.evaluate(prior, power, outcome, n_a=60, n_b=30, looks=cs.Looks([0.4, 0.7], spending=1))
    table = cs.operating_characteristics(design, 0, control=span and np.linspace(*span, 21))
    spent = table[["success_1", "success_2", "success_3"]].cumsum(axis=1).max().to_numpy()
    allowed = 0.05 * np.expm1(-np.array([0.4, 0.7, 1])) / math.expm1(-1)
    assert (spent < allowed + 2e-5).all() and spent == approx(allowed, abs=2e-5 if outcome is UNIT else 0.006)


def test_a_look_that_may_spend_next_to_nothing_cannot_stop():
    looks = cs.Looks([0.05, 0.5], spending="obrien-fleming")
    design = cs.sample_size(FLAT, cs.Power(HIGHER, effect=0.2, alpha=0.025), UNIT, looks=looks)
    assert math.isnan(cs.boundaries(design).probability[0]) and design.type_one_error == approx(
        0.025, abs=1e-6
    )


def test_the_analysis_spends_for_the_information_that_its_results_have():
    looks = cs.Looks([0.5], spending="pocock")
    design = cs.evaluate(FLAT, cs.Power(HIGHER, effect=0.3, alpha=0.025), UNIT, n_a=100, n_b=100, looks=looks)
    analysis = cs.analyse(design, estimate=0.3, n_a=62, n_b=62)
    assert 1 - analysis.rule.probability == approx(0.025 * math.log1p(0.62 * (math.e - 1)), abs=1e-6)
    assert "62.0% of the information" in str(analysis) and not analysis.warnings


def test_predicted_success_has_a_formula_under_a_flat_prior():
    looks = cs.Looks([0.5], predicted=0.95)
    design = cs.evaluate(FLAT, cs.Power(HIGHER, effect=0.4), UNIT, n_a=100, n_b=100, looks=looks)
    z = (stats.norm.ppf(0.975) + stats.norm.ppf(0.95)) * math.sqrt(0.5)
    assert cs.boundaries(design).effect[0] == approx(z * math.sqrt(2 / 50), abs=1e-5)
    neither = stats.multivariate_normal([0, 0], [[1, 0.5**0.5], [0.5**0.5, 1]]).cdf(
        [z, stats.norm.ppf(0.975)]
    )
    assert design.type_one_error == approx(1 - neither, abs=2e-5)
    held = cs.evaluate(FLAT, cs.Power(HIGHER, effect=0.4, alpha=0.025), UNIT, n_a=100, n_b=100, looks=looks)
    assert held.type_one_error == approx(0.025, abs=1e-6) and held.rule.probability > 0.975


GO, STOP = cs.Rule(0.8, better="higher", margin=0.1), cs.Rule(0.7, better="lower", margin=0.55)
LOOKS = [
    None,
    cs.Looks([0.5]),
    cs.Looks([0.4, 0.7], success=0.99, futility=0.2),
    cs.Looks([0.5], predicted=0.9),
]
KINDS = [(ROBUST, UNIT), (CONTROLS, UNIT), (PLACEBO, RESPONSE)]
DESIGNS = [(*kind, looks) for kind in KINDS for looks in LOOKS]
DESIGNS += [(prior, cs.Continuous(variance=cs.UnknownVariance(8, 1)), None) for prior in (ROBUST, CONTROLS)]


@pytest.mark.parametrize(("prior", "outcome", "looks"), DESIGNS)
def test_exact_verdicts_agree_with_simulation_the_tables_and_the_analysis(prior, outcome, looks):
    design = cs.evaluate(prior, cs.Power(GO, effect=0.6), outcome, n_a=60, n_b=40, looks=looks, stop=STOP)
    exact = cs.operating_characteristics(design, [0.1, 0.45])
    drawn = cs.simulate(design, [0.1, 0.45], trials=4000, progress=False)
    for name in ("success", "consider", "stop", "coverage"):
        assert (abs(exact[name] - drawn[name]) < 4 * drawn[f"{name}_se"] + 1e-3).all(), name
    for row in cs.boundaries(design).itertuples() if outcome in (UNIT, RESPONSE) else ():

        def verdict(value, row=row):
            seen = {"mean_a": value, "mean_b": 0}
            seen = seen if outcome is UNIT else {"events_a": value, "events_b": row.events_b}
            return cs.analyse(design, n_a=row.n_a, n_b=row.n_b, look=row.look, **seen).verdict

        go, stop = (
            (row.effect + 1e-3, row.stop_effect - 1e-3)
            if outcome is UNIT
            else (row.events_a, row.stop_events_a)
        )
        assert verdict(stop) == "stop"
        if not pd.isna(go):
            assert verdict(go) == "go" != verdict(go - (2e-3 if outcome is UNIT else 1))


def test_stop_prevails_where_both_rules_hold_and_the_design_warns():
    with pytest.warns(cs.DesignWarning, match="can both hold"):
        design = cs.evaluate(FLAT, cs.Power(GO, effect=0.6), UNIT, n_a=200, n_b=200, stop=STOP)
    edge = 0.55 - 0.1 * stats.norm.ppf(0.7)
    assert design.achieved == approx(stats.norm.sf(edge, 0.6, 0.1))
    analysis = cs.analyse(design, estimate=0.35)
    assert (analysis.verdict, analysis.success, analysis.other_priors.success.any()) == ("stop", False, False)
    belief = cs.NormalPrior(0.5, sd=0.2)
    assert cs.assurance(design, design_prior=belief) == approx(stats.norm.sf(edge, 0.5, 0.05**0.5), abs=1e-4)


@pytest.mark.parametrize("looks", [None, cs.Looks([0.5], success="pocock"), cs.Looks([0.5], spending=-2)])
@pytest.mark.parametrize(("prior", "outcome"), KINDS)
def test_stop_does_not_bind_for_alpha(prior, outcome, looks):
    inputs = prior, cs.Power(HIGHER, effect=0.6, alpha=0.1), outcome
    bound, free = (cs.evaluate(*inputs, n_a=60, n_b=40, looks=looks, stop=one) for one in (STOP, None))
    assert bound.rule == free.rule and bound.type_one_error <= free.type_one_error + 1e-9


def test_several_chances_can_pass_the_ceiling_that_a_margin_of_relevance_sets():
    power = cs.Power(
        cs.Rule(0.9, better="higher") & cs.Rule(0.5, better="higher", margin=0.5), effect=0.5, target=0.6
    )
    with pytest.raises(cs.InputError, match="ceiling"):
        cs.sample_size(FLAT, power, UNIT)
    design = cs.sample_size(FLAT, power, UNIT, looks=cs.Looks([0.25, 0.5, 0.75], success=0.9))
    row = cs.simulate(design, 0.5, trials=4000, progress=False).iloc[0]
    assert design.meets_target and abs(row.success - design.achieved) < 4 * row.success_se


def test_the_counts_of_each_verdict_add_up_to_its_chance():
    design = cs.evaluate(PLACEBO, cs.Power(GO), RESPONSE, n_a=30, n_b=15, stop=STOP)
    table, exact = (
        cs.successful_counts(design).dropna(subset="stop_lowest_a"),
        cs.operating_characteristics(design, 0),
    )
    in_a = stats.binom.cdf(table.stop_highest_a.astype(int), 30, 0.25)
    assert stats.binom.pmf(table.events_b.astype(int), 15, 0.25) @ in_a == approx(exact.stop[0], abs=1e-6)


FLAGS = "--prior-mean 0.2 --prior-sd 0.5 --sd 1 --criterion power --better higher --effect 0.5 --alpha 0.05"


@pytest.mark.parametrize(
    ("flags", "looks"),
    [
        ("--spending -3", {"spending": -3}),
        ("--spending pocock", {"spending": "pocock"}),
        ("--predicted 0.99", {"predicted": 0.99}),
    ],
)
def test_every_route_gives_the_same_design(flags, looks, tmp_path, capsys):
    def fresh(margin):
        inputs = cs.NormalPrior(0.2, sd=0.5), cs.Power(HIGHER, effect=0.5, alpha=0.05), UNIT
        return cs.sample_size(
            *inputs, looks=cs.Looks([0.5], **looks), stop=cs.Rule(0.9, better="lower", margin=margin)
        )

    design, plan = fresh(0.4), str(tmp_path / "plan.json")
    stop = "--stop-probability 0.9 --stop-margin 0.4"
    assert main(["size", *f"{FLAGS} --looks 0.5 {flags} {stop}".split(), "--save", plan]) == 0
    assert cs.load_plan(plan) == design == cs.dashboards.planner(design).dashboard.result
    assert cs.sweep(design, stop_margin=[0.45]).n_fractional[0] == approx(fresh(0.45).n_fractional)
    capsys.readouterr()
    main(["boundaries", plan, "--reached", "0.6", "--json"])
    shown = [row["probability"] for row in json.loads(capsys.readouterr().out)["rows"]]
    assert shown[-1] == approx(cs.boundaries(design, reached=[0.6]).probability.iloc[-1])
    analysis = cs.analyse(design, estimate=-0.2, look=1, reached=[0.6])
    assert (analysis.decision, analysis.to_dict()["verdict"]) == ("stop for futility", "stop")
    cs.report(design, tmp_path / "plan.html", analysis=analysis)
    page = (tmp_path / "plan.html").read_text()
    assert "The verdict will be Stop" in page and "stop=cs.Rule(" in page and "reached=[0.6]" in page


def test_the_planner_adds_a_rule_for_stop_and_a_spending_function():
    power = cs.Power(HIGHER, effect=0.5, alpha=0.05)
    board = cs.dashboards.planner(
        cs.sample_size(FLAT, power, UNIT, looks=cs.Looks([0.5], success="pocock"))
    ).dashboard
    board.controls["stop_rule"].value, board.controls["look_spending"].value = "rule", "pocock"
    assert board.result.stop == cs.Rule(0.9, better="lower", margin=0.5)
    assert board.result.looks == cs.Looks([0.5], spending="pocock")


POWER = cs.Power(HIGHER, effect=0.5, alpha=0.025)
SPENT = cs.sample_size(FLAT, POWER, UNIT, looks=cs.Looks([0.3, 0.6], spending="pocock"))


def test_a_sweep_takes_spending_functions_by_name_and_by_number():
    fresh = cs.sample_size(FLAT, POWER, UNIT, looks=cs.Looks([0.3, 0.6], spending=-4))
    table = cs.sweep(SPENT, looks_spending=["pocock", -4])
    assert table.n_total.tolist() == [SPENT.n_total, fresh.n_total]


REFUSED = {
    "must face away": lambda: cs.sample_size(
        FLAT, POWER, UNIT, stop=cs.Rule(0.1, better="higher", margin=0.5)
    ),
    "stop needs the criterion Power": lambda: cs.sample_size(FLAT, cs.ALC(length=1), UNIT, stop=STOP),
    "stop must be a Rule": lambda: cs.sample_size(FLAT, POWER, UNIT, stop=0.9),
    "holds too often": lambda: cs.sample_size(
        FLAT, POWER, UNIT, stop=cs.Rule(0.6, better="lower", margin=0.9)
    ),
    "needs an alpha": lambda: cs.sample_size(FLAT, cs.Power(HIGHER, effect=1), UNIT, looks=SPENT.looks),
    "only one of spending and success": lambda: cs.Looks([0.5], success="pocock", spending=1),
    "spending must be one of": lambda: cs.Looks([0.5], spending="lan"),
    "from 0.5 to 1": lambda: cs.Looks([0.5], predicted=0.1),
    "rise from each look": lambda: cs.boundaries(SPENT, reached=[0.5, 0.4]),
    "below the next planned one, 0.6": lambda: cs.boundaries(SPENT, reached=[0.7]),
    "the plan has 2": lambda: cs.analyse(SPENT, estimate=1, reached=[0.2, 0.4, 0.6]),
    "70% of the trial, which is not between": lambda: cs.analyse(
        SPENT, estimate=1, look=1, n_a=round(0.7 * SPENT.n_a), n_b=round(0.7 * SPENT.n_b)
    ),
    "interim thresholds alone": lambda: cs.calibrate_rule(SPENT, alpha=0.005),
    "one with a rule for stop": lambda: cs.plots.verdicts(SPENT),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(cs.InputError, match=message):
        REFUSED[message]()
