"""The slowest sizes with a normal likelihood, warnings included, against one JAGS fit of one posterior."""

import math
from functools import partial
from typing import Any

from measure import against_jags

import commensurate_ssd as cs

LOWER = cs.Rule(better="lower")
MOST_FITS = 100


def doubted(mean: float, sd: float, vague_sd: float | None) -> cs.NormalPrior | cs.RobustPrior:
    prior = cs.NormalPrior(mean, sd=sd)
    return cs.RobustPrior(prior, w=0.2, vague=cs.NormalPrior(mean, sd=vague_sd)) if vague_sd else prior


def worst_outcome(vague_sd: float | None) -> cs.Design:
    """Size by WOC with an unknown variance and priors on both arms."""
    priors = cs.ArmPriors(a=doubted(-80, 40, vague_sd), b=doubted(-50, 20, vague_sd))
    return cs.sample_size(priors, cs.WOC(length=50), cs.Continuous(variance=cs.UnknownVariance(10, 88**2)))


def handful(criterion: Any) -> cs.Design:
    """Size a trial of six to eight patients, whose prior and likelihood both have very heavy tails."""
    prior, outcome = cs.CommensuratePrior(cs.examples.mypan()), cs.UnknownVariance(3, 0.35)
    return cs.sample_size(prior, criterion, cs.Continuous(variance=outcome), method="exact")


def survival(vague_sd: float | None, futility: float | None) -> cs.Design:
    """Find the best ratio, with a look, while alpha is held over a range of control medians."""
    return cs.sample_size(
        cs.ArmPriors(b=doubted(math.log(math.log(2) / 12), 0.2, vague_sd)),
        cs.Power(LOWER, alpha=0.025, control_range=(10, 14)),
        cs.Survival.exponential(median_a=18, median_b=12, accrual=12, follow_up=12),
        ratio="best",
        looks=cs.Looks([0.5], success="obrien-fleming", futility=futility),
    )


def on_a_calendar(hazard_ratio: float, ratio: float) -> cs.Design:
    """Size with a look and recruitment at a rate. With few events, the check draws every patient."""
    hazards: dict[str, Any] = {"hazard_ratio": hazard_ratio, "hazards_b": [0.1, 0.05], "changes": [6]}
    outcome = cs.Survival.piecewise(**hazards, rate=20, follow_up=12, loss=0.005)
    looks = cs.Looks([0.6], success="obrien-fleming")
    return cs.sample_size(cs.FlatPrior(), cs.Power(LOWER, alpha=0.025), outcome, ratio=ratio, looks=looks)


WORK = {
    "WOC, normal priors on both arms": partial(worst_outcome, None),
    "WOC, robust priors on both arms": partial(worst_outcome, 88),
    "A handful of patients, ALC": partial(handful, cs.ALC(length=1.3)),
    "A handful of patients, power": partial(handful, cs.Power(LOWER, effect=-1.5)),
    "A handful of patients, alpha held": partial(handful, cs.Power(LOWER, effect=-2, alpha=0.025)),
    "Survival, normal prior": partial(survival, None, None),
    "Survival, normal prior, futility": partial(survival, None, 0.1),
    "Survival, robust prior": partial(survival, 1.5, None),
    "Survival, robust prior, futility": partial(survival, 1.5, 0.1),
    "A calendar, 380 events": partial(on_a_calendar, 0.75, 1),
    "A calendar, 70 events at 2:1": partial(on_a_calendar, 0.5, 2),
}


def main() -> None:
    with against_jags(rounds=3) as compare:
        for name, work in WORK.items():
            compare(name, work, MOST_FITS)


if __name__ == "__main__":
    main()
