"""Inputs that several test files share."""

import json
import operator
from functools import reduce
from pathlib import Path

import commensurate_ssd as cs

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
METHODS = ("published", "exact")
PRIOR = cs.CommensuratePrior(cs.examples.mypan())
KNOWN = cs.Continuous(variance=0.35)
LOWER = cs.Rule(0.975, better="lower")
HOSTILE = ["<script>alert(1)</script>", "$x_{", '"); import os', "=1+1", "$a$ & 試験 {{7*7}}"]

PRIORS = {
    "commensurate": PRIOR,
    "mixture": cs.MixturePrior(weights=[0.6, 0, 0.4], means=[-0.5, 3, 0.1], sds=[0.25, 1, 0.5]),
    "robust": cs.RobustPrior(cs.NormalPrior(-0.4, sd=0.25), w=0.3, vague=cs.NormalPrior(0, sd=1.5)),
    "power": cs.PowerPrior(PRIOR.sources, a0=0.4),
    "MAP": cs.MAPPrior(cs.Sources([-0.7, -0.1, -0.4], se=[0.2, 0.4, 0.3]), tau_scale=0.4),
}
OUTCOMES = {
    "known": KNOWN,
    "unknown": cs.Continuous(variance=cs.UnknownVariance(10, guess=0.5)),
    "adjusted": cs.Continuous(sd=1, correlation=0.5),
    "OR": cs.Binary(0.3, 0.4),
    "RR": cs.Binary(0.3, 0.4, measure="RR"),
    "RD": cs.Binary(0.3, 0.4, measure="RD"),
    "survival": cs.Survival(0.5, 0.6),
    "exponential": cs.Survival.exponential(median_a=18, median_b=12, accrual=24, follow_up=12),
    "count": cs.Count(0.7, 1, exposure=2, dispersion=0.4),
}
CRITERIA = {
    "ACC": cs.ACC(length=0.5),
    "ALC": cs.ALC(length=0.5),
    "APVC": cs.APVC(variance=0.015),
    "WOC": cs.WOC(length=0.5),
    "Decisive": cs.Decisive(LOWER, delta=0.35),
    "Power": cs.Power(LOWER, effect=-0.3),
    "Assurance": cs.Assurance(LOWER, target=0.6),
}


def reference(name):
    return json.loads((DATA / f"{name}.json").read_text(encoding="utf-8"))


def rule_of(case):
    return reduce(operator.and_, (cs.Rule(**rule) for rule in case["rules"]))


def unknown(df, guess=None):
    return cs.Continuous(variance=cs.UnknownVariance(df, guess))


def size(*args, **kwargs):
    return cs.sample_size(*args, **kwargs).n_fractional


def prior_of(case, **settings):
    sources = cs.Sources(case["estimate"], variance=case["source_variance"])
    return cs.CommensuratePrior(sources, case["w"], **settings)


def precision_criteria(case):
    interval = {"length": case["length"], "coverage": case["coverage"]}
    return {
        "acc": cs.ACC(**interval),
        "alc": cs.ALC(**interval),
        "apvc": cs.APVC(variance=case["target_variance"]),
    }


def hostile_design(**options):
    sources = cs.Sources(
        [-0.3, -0.2, -0.4, -0.1, -0.3],
        variance=[0.2, 0.3, 0.25, 0.4, 0.35],
        w=0.2,
        label=HOSTILE,
        reason=HOSTILE,
        notes=HOSTILE,
    )
    return cs.sample_size(cs.CommensuratePrior(sources), CRITERIA["Power"], KNOWN, **options)
