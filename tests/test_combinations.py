"""A seeded walk over priors, arms, outcomes, rules, alpha, allocations, looks and rules for Stop.

Set COMBINATIONS to a range of seeds, such as 100:1100, for a longer walk.
"""

import math
import os
import random
from functools import reduce
from operator import and_
from typing import NamedTuple

import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import commensurate_ssd as cs

SEEDS = range(*map(int, os.environ.get("COMBINATIONS", "0:18").split(":")))


class Endpoint(NamedTuple):
    outcome: object
    better: str
    effect: float
    level: float  # arm B's, on the scale of the priors
    measure: str
    unit: float  # the SD of one patient's estimate of that level
    span: tuple[float, float]


MEDIANS = cs.Survival.exponential(median_a=20, median_b=12, accrual=12, follow_up=12)
ENDPOINTS = {
    "continuous": Endpoint(cs.Continuous(sd=12, mean_b=50), "higher", 6, 50, "mean", 12, (48, 52)),
    "unknown": Endpoint(
        cs.Continuous(variance=cs.UnknownVariance(20, 4), mean_b=5), "lower", -1, 5, "mean", 2, (4.7, 5.3)
    ),
    "binary": Endpoint(
        cs.Binary(0.5, 0.3, likelihood="normal"), "higher", 0.847, -0.847, "logit", 2.2, (0.26, 0.34)
    ),
    "binomial": Endpoint(
        cs.Binary(0.2, 0.5, likelihood="binomial"), "lower", -1.386, 0, "logit", 2, (0.45, 0.55)
    ),
    "count": Endpoint(cs.Count(0.6, 1.0, dispersion=0.3), "lower", -0.511, 0, "log rate", 1.2, (0.9, 1.1)),
    "poisson": Endpoint(cs.Count(0.5, 0.25), "higher", 0.693, -1.386, "log rate", 2, (0.22, 0.28)),
    "exact count": Endpoint(
        cs.Count(0.1, 0.3, likelihood="poisson"), "lower", -1.099, -1.204, "log rate", 1.8, (0.26, 0.34)
    ),
    "uneven count": Endpoint(
        cs.Count(0.6, 1.0, dispersion=0.3, accrual=1.6, follow_up=0.2),
        "lower",
        -0.511,
        0,
        "log rate",
        1.2,
        (0.9, 1.1),
    ),
    "exact survival": Endpoint(
        cs.Survival.exponential(median_a=20, median_b=12, accrual=12, follow_up=12, likelihood="poisson"),
        "lower",
        -0.511,
        math.log(math.log(2) / 12),
        "log rate",
        1.2,
        (11, 13),
    ),
    "survival": Endpoint(MEDIANS, "lower", -0.511, math.log(math.log(2) / 12), "log rate", 1.2, (11, 13)),
}
FAMILIES = {
    "normal": lambda sources, vague: cs.NormalPrior(sources.estimate[0], sd=sources.se[0]),
    "commensurate": lambda sources, vague: cs.CommensuratePrior(
        sources, 0.2, mixture=cs.GammaMixture(scale=vague.sd / 4)
    ),
    "power": lambda sources, vague: cs.PowerPrior(sources, a0=0.5),
    "robust": lambda sources, vague: cs.RobustPrior(cs.PowerPrior(sources, a0=1), w=0.3, vague=vague),
}
LOOKS = [
    None,
    None,
    None,
    cs.Looks([0.5], success="obrien-fleming"),
    cs.Looks([0.6], futility=0.1),
    cs.Looks([0.4, 0.7], success=[0.999, 0.995], futility=0.05),
]
ALLOCATIONS = [{}, {}, {"ratio": 2}, {"ratio": 0.5}, {"ratio": "best"}, {"arms": 1}, {"n_a": 150}]


class Case(NamedTuple):
    name: str
    prior: object
    rules: list
    asked: dict
    options: dict

    def solved(self, rules):
        end = ENDPOINTS[self.name]
        power = cs.Power(reduce(and_, rules), effect=end.effect, **self.asked)
        return cs.sample_size(self.prior, power, end.outcome, **self.options)


def drawn(seed):
    pick = random.Random(seed).choice
    end = ENDPOINTS[name := pick(list(ENDPOINTS))]

    def prior_at(centre, measure=None):
        se = end.unit / math.sqrt(pick([8, 30])) * (1 if measure else 2)
        sources = cs.Sources([centre, centre + se / 2], se=[se, 1.3 * se], measure=measure)
        return FAMILIES[pick(list(FAMILIES))](sources, cs.NormalPrior(centre, sd=2 * end.unit))

    arms = {"a": prior_at(end.level + end.effect / 2, end.measure), "b": prior_at(end.level, end.measure)}
    if name.endswith(("count", "exact survival")) and pick([True, False, False]):
        arms["b"] = cs.GammaPrior(
            [12, 1], [12 / math.exp(end.level), 1 / math.exp(end.level)], weights=[4, 1]
        )
    arms["effect"] = prior_at(end.effect / 2)
    held = pick([(), ("effect",), ("b",), ("b",), ("a",), ("b", "effect")])
    prior = cs.ArmPriors(**{arm: arms[arm] for arm in held}) if {"a", "b"} & {*held} else arms["effect"]
    rules = [cs.Rule(pick([0.9, 0.975]), better=end.better, margin=pick([0, 0, -0.2]) * end.effect)]
    rules += pick([[], [], [cs.Rule(pick([0.5, 0.9]), better=end.better, margin=0.3 * end.effect)]])
    asked = pick([{}, {"alpha": 0.025}, {"alpha": 0.05, "control_range": end.span if "b" in held else None}])
    options = {"looks": pick(LOOKS), "method": pick(["published", "exact"]), **pick(ALLOCATIONS)}
    later = [cs.Looks([0.5], predicted=0.97, futility=0.05)]
    later += [cs.Looks([0.35, 0.7], spending=one) for one in ("obrien-fleming", -2) if asked]
    options["looks"] = pick([options["looks"], options["looks"], pick(later)])
    worse = "lower" if end.better == "higher" else "higher"
    options["stop"] = pick([None, None, cs.Rule(0.9, better=worse, margin=0.8 * end.effect)])
    options |= {"looks": None} if name == "unknown" else {}
    return Case(name, prior if held else cs.FlatPrior(), rules, asked, options)


def per_patient(case, level):
    """Return the variance of one patient's estimate of this level."""
    if case.name == "binary":
        return 2 + 2 * math.cosh(level)
    rate = math.exp(level)
    if case.name == "survival":
        return 1 / (1 - (math.exp(-12 * rate) - math.exp(-24 * rate)) / (12 * rate))
    if case.name == "uneven count":
        return 1.6 / quad(lambda time: 1 / (1 / (rate * time) + 0.3), 0.2, 1.8)[0]
    return 1 / rate + ENDPOINTS[case.name].outcome.dispersion


def results_at(case, design, row, effect):
    """Return results that show this effect at a look, with arm B as planned."""
    end, sizes = ENDPOINTS[case.name], dict(zip("ab"[: design.arms], (row.n_a, row.n_b), strict=False))
    levels, given = {"a": end.level + effect, "b": end.level}, {"n_a": row.n_a, "n_b": row.n_b}
    by_arm = isinstance(case.prior, cs.ArmPriors)
    if case.name == "continuous":
        return given | {f"mean_{arm}": levels[arm] for arm in sizes}
    if case.name == "unknown" or (case.name == "binary" and by_arm):
        return None
    true = levels if by_arm else {"a": end.level + end.outcome.effect, "b": end.level}
    information = {arm: n / per_patient(case, true[arm]) for arm, n in sizes.items()}
    if case.name == "survival":
        # The trial runs until it has its events, which stretches time for both arms.
        def events(stretch):
            return {
                arm: getattr(design, f"n_{arm}") / per_patient(case, true[arm] + stretch) for arm in sizes
            }

        total = sum(getattr(design, f"n_{arm}") * getattr(MEDIANS, f"event_{arm}") for arm in sizes)
        ended = events(brentq(lambda stretch: sum(events(stretch).values()) - total, -9, 9))
        given, information = {}, {arm: seen * row.events / total for arm, seen in ended.items()}
    if not by_arm:
        return given | {"estimate": effect, "se": math.sqrt(sum(1 / x for x in information.values()))}
    for arm in sizes:
        shown = math.log(2) / math.exp(levels[arm]) if case.name == "survival" else math.exp(levels[arm])
        given |= {f"mean_{arm}": shown, f"se_{arm}": shown / math.sqrt(information[arm])}
    return given


def either_side(case, design, row, name):
    """Return results just better and just worse than a boundary, if it can be put as results."""
    end = ENDPOINTS[case.name]
    if case.name in ("binomial", "exact count"):
        count = getattr(row, name.replace("effect", "events_a"))
        if pd.isna(count) or not 0 <= (better := count - (name != "effect")) < row.n_a:
            return []
        given = {"n_a": row.n_a} | ({"n_b": row.n_b, "events_b": int(row.events_b)} if row.n_b else {})
        if case.name == "exact count":
            given |= {"time_a": row.n_a} | ({"time_b": row.n_b} if row.n_b else {})
        return [given | {"events_a": int(better) + step} for step in (0, 1)]
    if case.name == "exact survival" or math.isnan(edge := getattr(row, name)):
        return []
    return [results_at(case, design, row, edge + step * end.effect) for step in (0.02, -0.02)]


def check_boundaries(case, design):
    for row in cs.boundaries(design).itertuples():
        for name in ("effect", "futility_effect", *(["stop_effect"] if design.stop else [])):
            if not all(pair := either_side(case, design, row, name)) or not pair:
                continue
            look = row.look if design.looks else None
            better, worse = (cs.analyse(design, look=look, **given) for given in pair)
            if name == "effect":
                assert (better.success, worse.success) == (True, False), row
            elif name == "stop_effect":
                assert worse.verdict == "stop" and (better.verdict != "stop" or row.futility > 0), row
            else:
                assert better.predictive_probability >= row.futility > worse.predictive_probability, row


def check_simulation(case, design):
    if any("normal approximation is off" in text or "too few" in text for text in design.warnings):
        return
    exact = case.name in ("continuous", "unknown", "binomial", "exact count")
    null, effect = case.rules[0].margin, ENDPOINTS[case.name].effect
    table = cs.simulate(design, [null, effect], trials=2000, progress=False)
    stated = design.type_one_error, design.achieved
    # An approximate figure is questioned only beyond these gaps.
    for real, claimed, gap in zip(table.success, stated, (max(0.006, 0.2 * stated[0]), 0.03), strict=True):
        noise = 4 * math.sqrt(max(claimed * (1 - claimed), 0.002) / 2000)
        assert real == approx(claimed, abs=noise + (0 if exact else gap))


def check_equivalents(case, design, path):
    options = {name: case.options[name] for name in ("looks", "method", "stop")}
    again = cs.evaluate(
        design.prior, design.criterion, design.outcome, n_a=design.n_a, n_b=design.n_b, **options
    )
    cs.save_plan(design, path)
    same = [again, cs.load_plan(path), *([case.solved(case.rules[::-1])] if case.rules[1:] else [])]
    for other in same:
        assert (other.n_a, other.n_b) == (design.n_a, design.n_b)
        assert other.achieved == approx(design.achieved, abs=1e-4)
        assert other.type_one_error == approx(design.type_one_error, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_must_always_hold(seed, tmp_path):
    case = drawn(seed)
    try:
        design = case.solved(case.rules)
    except cs.InputError as error:
        pytest.skip(f"refused: {error}")
    assert design.meets_target and "nan" not in str(design).lower().split()
    if design.n_a < 4 or 0 < design.n_b < 2:
        return
    assert design.achieved >= 0.8 - 1e-6
    assert design.type_one_error <= case.asked.get("alpha", 1) + 1e-4
    check_equivalents(case, design, tmp_path / "plan.json")
    check_boundaries(case, design)
    check_simulation(case, design)


TIMETABLES = [{"accrual": [4, 12], "recruitment": [1, 3]}, {"rate": 12}, {"accrual": 15, "loss": 0.01}]
CURVES = [
    (cs.Survival.exponential, {"median_a": 20, "median_b": 12}),
    (cs.Survival.piecewise, {"hazard_ratio": 0.6, "hazards_b": [0.08, 0.035], "changes": [6]}),
]


@pytest.mark.parametrize("seed", SEEDS[: max(len(SEEDS) // 3, 1)])
def test_what_must_hold_on_a_calendar(seed, tmp_path, monkeypatch):
    case = next(one for k in range(1000) if (one := drawn(1000 * seed + k)).name == "survival")
    kind, curve = CURVES[seed % 2]
    outcome = kind(**curve, **TIMETABLES[seed % 3], follow_up=10)
    monkeypatch.setitem(ENDPOINTS, "survival", ENDPOINTS["survival"]._replace(outcome=outcome))
    try:
        design = case.solved(case.rules)
    except cs.InputError as error:
        pytest.skip(f"refused: {error}")
    assert design.meets_target and "nan" not in str(design).lower().split()
    if design.n_a < 4 or 0 < design.n_b < 2:
        return
    assert design.type_one_error <= case.asked.get("alpha", 1) + 1e-4
    last = cs.boundaries(design).iloc[-1]
    assert (last.time, last.enrolled, last.events) == (design.duration, design.enrol_total, design.events)
    check_equivalents(case, design, tmp_path / "plan.json")
    check_simulation(case, design)
