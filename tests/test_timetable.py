"""Survival on a calendar: hazards that change, recruitment, loss, dates and their simulation."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import commensurate_ssd as cs
from commensurate_ssd._cli import main
from commensurate_ssd._design.design import trial_of
from commensurate_ssd._report.code import design_code

CASES = json.loads((Path(__file__).parent / "data" / "timetable.json").read_text())
FLAT, POWER = cs.FlatPrior(), cs.Power(cs.Rule(better="lower"))
HAZARDS = {"hazard_ratio": 0.65, "hazards_b": [0.1, 0.05, 0.02], "changes": [6, 18]}
RAMP = {"accrual": [6, 15], "recruitment": [1, 2.5], "follow_up": 10, "loss": 0.01}
MEDIANS = {"median_a": 18, "median_b": 12}
FALLING, PACED = (
    cs.Survival.piecewise(**HAZARDS, **RAMP),
    cs.Survival.exponential(**MEDIANS, rate=10, follow_up=6),
)
HISTORY = cs.ArmPriors(b=cs.NormalPrior(math.log(math.log(2) / 7.9), sd=0.15))
LOOKS = cs.Looks([0.5, 0.75], success="obrien-fleming")


def codes(design):
    return {warning.code for warning in design.warnings}


def cumulative(time):
    return 0.1 * min(time, 6) + 0.05 * min(max(time - 6, 0), 12) + 0.02 * max(time - 18, 0)


def seen(ratio, date):
    """Integrate FALLING's density of seen events, times the share enrolled early enough."""

    def density(time):
        hazard = ratio * (0.1 if time < 6 else 0.05 if time < 18 else 0.02)
        enrolled = np.interp(date - time, [0, 6, 21], [0, 6 / 43.5, 1])
        return hazard * math.exp(-ratio * cumulative(time) - 0.01 * time) * enrolled

    return quad(density, 0, date, points=[x for x in (6, 18, date - 6, date - 21) if 0 < x < date])[0]


@pytest.mark.parametrize("case", CASES)
def test_events_dates_and_enrolment_are_those_of_rpact(case):
    outcome = cs.Survival.piecewise(**case["outcome"])
    assert (outcome.event_a, outcome.event_b) == approx((case["event_a"], case["event_b"]), rel=1e-7)
    design = cs.evaluate(FLAT, POWER, outcome, n_a=case["n_a"], n_b=case["n_b"], looks=cs.Looks(case["at"]))
    table = cs.boundaries(design)
    assert table.time.tolist() == approx(case["time"], rel=1e-6)
    assert table.enrolled.tolist() == approx(case["enrolled"], rel=1e-6)
    assert design.duration == design.to_dict()["duration"] == case["time"][-1]


@pytest.mark.parametrize("median", [5, 8, 14])
def test_under_drift_the_events_hold_and_the_date_moves(median):
    design, ratio = cs.evaluate(HISTORY, POWER, FALLING, n_a=200, n_b=100), math.log(2) / cumulative(median)
    planned, model = 200 * seen(0.65, 31) + 100 * seen(1, 31), trial_of(design).outcome_model
    for row in cs.operating_characteristics(design, [0, -0.43, -0.8], control=median).itertuples():
        in_a = ratio * math.exp(row.effect)
        date = brentq(lambda t, a=in_a: 200 * seen(a, t) + 100 * seen(ratio, t) - planned, 5, 3000)
        assert row.duration == approx(date, rel=1e-6)
        level = model.level.placed(median)
        events = model.events_at(level + row.effect, level, 200, 100)
        assert sum(events) == approx(planned)
        assert events == approx((200 * seen(in_a, date), 100 * seen(ratio, date)), rel=0.02)


def test_one_hazard_is_exponential_survival():
    one = cs.Survival.piecewise(hazard_ratio=12 / 18, hazards_b=[math.log(2) / 12] * 2, changes=[5], **RAMP)
    prior = cs.ArmPriors(b=cs.NormalPrior(math.log(math.log(2) / 12), sd=0.2))
    designs = [cs.sample_size(prior, POWER, x) for x in (one, cs.Survival.exponential(**MEDIANS, **RAMP))]
    assert designs[0].n_fractional == approx(designs[1].n_fractional)
    assert designs[0].largest_type_one_error == approx(designs[1].largest_type_one_error)
    for given in ({"events_a": 70, "time_a": 1900, "events_b": 90, "time_b": 1500},
                  {"mean_a": 17, "se_a": 2, "mean_b": 12, "se_b": 1.3}):  # fmt: skip
        first, second = (cs.analyse(design, **given).probability for design in designs)
        assert first == approx(second)


def test_medians_are_read_on_the_planned_curve():
    design = cs.evaluate(FLAT, POWER, FALLING, n_a=150, n_b=150)
    found = cs.analyse(design, mean_a=14, se_a=2, mean_b=8, se_b=1).posterior
    assert found.mean == approx(math.log(cumulative(8) / cumulative(14)))
    assert found.sd == approx(0.05 * math.hypot(2 / cumulative(14), 1 / cumulative(8)))
    with pytest.raises(cs.InputError, match="Cox") as error:
        cs.analyse(design, events_a=70, time_a=1900, events_b=90, time_b=1500)
    assert error.value.code == "hazards_change"


@pytest.mark.parametrize(
    ("prior", "criterion", "options"),
    [
        (FLAT, POWER, {"dropout": 0.1, "ratio": 2}),
        (cs.CommensuratePrior(cs.Sources([-0.3], se=[0.3]), 0.2), cs.ACC(length=0.6), {}),
        (cs.ArmPriors(b=cs.NormalPrior(-2.85, sd=0.2)), POWER, {"looks": LOOKS}),
        (FLAT, POWER, {"arms": 1}),
    ],
)
def test_recruitment_at_a_rate_lasts_as_long_as_the_size_needs(prior, criterion, options):
    design = cs.sample_size(prior, criterion, PACED, **options)
    length = design.n_total / (1 - design.dropout) / 10
    assert design.duration == approx(length + 6)
    given = {"n_a": design.n_a, "n_b": design.n_b, "looks": design.looks}
    fixed = cs.evaluate(
        prior, criterion, cs.Survival.exponential(**MEDIANS, accrual=length, follow_up=6), **given
    )
    assert fixed.achieved == approx(design.achieved) and design.meets_target
    assert fixed.effective_sample_size == approx(design.effective_sample_size)
    smaller = given | {"n_a": design.n_a - 2, "n_b": max(design.n_b - 1, 0), "dropout": design.dropout}
    assert not cs.evaluate(prior, criterion, PACED, **smaller).meets_target


@pytest.mark.parametrize(
    ("prior", "outcome", "options"),
    [(FLAT, FALLING, {"looks": LOOKS}), (HISTORY, FALLING, {"ratio": 2}), (FLAT, PACED, {})],
)
def test_simulated_trials_agree_with_the_design(prior, outcome, options):
    design, effects = cs.sample_size(prior, POWER, outcome, **options), [outcome.effect, 0]
    assert "approximation_off" not in codes(design)
    table = cs.simulate(design, effects, trials=20_000, seed=3, progress=False)
    assert table.success[0] == approx(design.achieved, abs=0.015)
    assert table.success[1] == approx(design.type_one_error, abs=0.004)
    assert table.duration.tolist() == approx(
        cs.operating_characteristics(design, effects).duration, rel=0.025
    )


def test_a_design_warns_where_simulation_would_differ():
    # In 150,000 trials the type I error is 2.97%: inside the limits for other outcomes, but not these.
    outcome = cs.Survival.exponential(median_a=24, median_b=12, accrual=24, follow_up=12)
    assert "approximation_off" in codes(cs.sample_size(FLAT, POWER, outcome, ratio=3))


def test_events_that_drift_puts_out_of_reach():
    outcome = cs.Survival.exponential(**MEDIANS, accrual=12, follow_up=24, loss=0.03)
    prior = cs.ArmPriors(b=cs.NormalPrior(-2.85, sd=0.25))
    design = cs.evaluate(prior, POWER, outcome, n_a=150, n_b=150)
    assert "events_out_of_reach" in codes(design) and "never" in str(design)
    row = cs.operating_characteristics(design, 0, control=40).iloc[0]
    drawn = cs.simulate(design, 0, control=40, trials=4000, progress=False).iloc[0]
    assert row.duration == math.inf and drawn.length == approx(row.length, rel=0.02)
    assert drawn.success == approx(row.success, abs=0.03)


def test_a_cured_share():
    outcome = cs.Survival.piecewise(
        hazard_ratio=0.6, hazards_b=[0.02, 0], changes=[24], accrual=24, follow_up=6
    )
    design = cs.sample_size(FLAT, POWER, outcome)
    assert "the median is never reached" in " ".join(str(design).split())
    drawn = cs.simulate(design, outcome.effect, trials=4000, progress=False).iloc[0]
    assert drawn.success == approx(design.achieved, abs=0.03) and drawn.duration == approx(30, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"changes": [6]}, "hazard_for_each_interval", "3 hazards and 1 time"),
        ({"changes": [18, 6]}, "changes_out_of_order", "rising order"),
        ({"changes": [0, 6]}, "invalid_entry", r"changes\[0\]"),
        ({"hazards_b": [0, 0, 0]}, "no_events", "hazards_b"),
        ({"hazards_b": [0.1, -1, 0]}, "invalid_entry", r"hazards_b\[1\]"),
        ({"hazards_b": [0, 0, 1], "changes": [40, 50]}, "no_events", "long enough"),
        ({"hazard_ratio": -0.4}, "invalid_value", "hazard_ratio"),
        ({"recruitment": None}, "rate_for_each_period", "0 rates and 2 lengths"),
        ({"recruitment": [1, 0]}, "invalid_value", "last period"),
        ({"accrual": []}, "rate_for_each_period", "0 lengths"),
        ({"rate": 10}, "exactly_one", "accrual and rate"),
        ({"rate": 10, "accrual": None}, "conflicting_inputs", "recruitment"),
        ({"accrual": None}, "missing_value", "accrual"),
        ({"loss": -1}, "invalid_value", "loss"),
        ({"loss": 5}, "events_unreachable", "loss=5"),
        ({"hazards_b": [0.1, 0, 0], "loss": 0}, "events_unreachable", "last hazard"),
    ],
)
def test_bad_input_names_its_cause(changes, code, words):
    with pytest.raises(cs.InputError, match=words) as error:
        cs.sample_size(FLAT, POWER, cs.Survival.piecewise(**HAZARDS | RAMP | changes))
    assert error.value.code == code


@pytest.mark.parametrize("criterion", [POWER, cs.ALC(length=0.6)])
@pytest.mark.parametrize(
    ("inputs", "name", "values"),
    [
        (RAMP, "loss", [0, 0.02]),
        (RAMP, "hazard_ratio", [0.6, 0.7]),
        (RAMP, "hazards_b", [[0.1, 0.1, 0.1], [0.2, 0.1, 0.05]]),
        (RAMP, "accrual", [[3, 9], [12, 12]]),
        ({"accrual": 12, "follow_up": 6}, "accrual", [0, 24]),
        ({"rate": 12, "follow_up": 6}, "rate", [5, 50]),
    ],
)
def test_a_sweep_agrees_with_fresh_designs(criterion, inputs, name, values):
    def design(**changes):
        prior = cs.NormalPrior(-0.2, sd=0.5)
        return cs.sample_size(prior, criterion, cs.Survival.piecewise(**HAZARDS | inputs | changes))

    table = cs.sweep(design(), **{name: values}, progress=False)
    for row, value in zip(table.itertuples(), values, strict=True):
        fresh = design(**{name: value})
        assert (row.n_total, row.events, row.duration) == (fresh.n_total, fresh.events, fresh.duration)


@pytest.mark.parametrize("outcome", [FALLING, PACED])
def test_every_route_gives_the_same_design(outcome, tmp_path, undrawn):
    design = cs.sample_size(FLAT, POWER, outcome, looks=LOOKS, labels=cs.Labels(unit="months"))
    assert f"{design.events} events in about {design.duration:.3g} months" in str(design).splitlines()[0]
    cs.save_plan(design, tmp_path / "plan.json")
    exec(design_code(design), made := {})
    planned = cs.dashboards.planner(design).dashboard.result
    for other in (
        cs.load_plan(tmp_path / "plan.json"),
        made["design"],
        pickle.loads(pickle.dumps(design)),
        planned,
    ):
        assert (other.outcome, other.n_total, other.duration) == (outcome, design.n_total, design.duration)


def test_the_report_has_the_timetable(tmp_path):
    design = cs.sample_size(
        FLAT, POWER, cs.Survival.piecewise(**HAZARDS | RAMP | {"accrual": [9, 9]}), looks=LOOKS
    )
    cs.report(design, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("The timetable", "Enrolment and events over time", "9, 9"))
    assert "could not be" not in page


def test_the_command_line(capsys, tmp_path):
    (table := tmp_path / "trials.csv").write_text("study,HR,lower,upper,w\nA,0.7,0.5,0.98,0.3\n")
    flags = "--hazard-ratio 0.65 --hazards-b 0.1 0.05 0.02 --changes 6 18 --recruitment 1 2.5 --follow-up 10"
    flags += " --loss 0.01 --criterion power --better lower --json --accrual 6 15"
    assert not main(["size", *flags.split(), str(table)])
    found = json.loads(capsys.readouterr().out)
    design = cs.sample_size(cs.CommensuratePrior(cs.read_sources(table)), POWER, FALLING)
    assert (found["n_total"], found["duration"]) == (design.n_total, 31)


def test_the_planner_offers_each_way_of_recruiting(undrawn):
    board = cs.dashboards.planner(cs.sample_size(FLAT, POWER, PACED)).dashboard
    board._set({"pace": "ramp", "periods": "6 15", "recruitment": "1 2.5", "loss": 0.01})
    assert board.result.outcome == cs.Survival.exponential(**MEDIANS, **RAMP | {"follow_up": 6})
    board._set({"outcome": "piecewise", "pace": "steady"})
    assert board.result.outcome == cs.Survival.piecewise(
        hazard_ratio=0.7, hazards_b=[0.06], accrual=24, follow_up=6, loss=0.01
    )
    assert board.result.criterion.effect in (None, approx(math.log(0.7)))


@pytest.mark.parametrize(
    ("name", "size", "events", "threshold"), [("alpha", 121, 159, 0.9739774), ("own_effect", 229, 302, 0.975)]
)
def test_an_older_plan_keeps_its_size_and_rule(name, size, events, threshold, tmp_path):
    with pytest.warns(cs.DesignWarning) as raised:
        design = cs.load_plan(Path(__file__).parent / "data" / "older_survival" / f"{name}.json")
    assert raised[0].message.code == "plan_kept"
    cs.save_plan(design, tmp_path / "plan.json")
    for one in (design, cs.load_plan(tmp_path / "plan.json")):
        assert (one.n_a, one.n_b, one.events) == (size, size, events)
        assert one.rule.probability == approx(threshold, abs=1e-7)
