"""Priors on the arms, exact likelihoods and interim looks, against one JAGS fit of one posterior."""

import itertools
from functools import partial

from measure import against_jags

import commensurate_ssd as cs

HIGHER = cs.Rule(better="higher")
SPENDING = cs.Looks([0.2, 0.4, 0.6, 0.8], spending="obrien-fleming")
_runs = itertools.count()


def nudge() -> float:
    """Return a tiny number that differs each time, so that no run reuses the grids of another."""
    return 1e-9 * next(_runs)


def placebo() -> cs.ArmPriors:
    return cs.ArmPriors(b=cs.BetaPrior([19 + nudge(), 3.5, 1], [58, 9.4, 1], weights=[0.5, 0.3, 0.2]))


def power(n_a: int, n_b: int, looks: cs.Looks | None = None) -> float:
    return cs.evaluate(
        placebo(), cs.Power(HIGHER), cs.Binary(0.37, 0.25), n_a=n_a, n_b=n_b, looks=looks
    ).achieved


def binomial_size(looks: cs.Looks | None = None, alpha: float | None = None) -> cs.Design:
    return cs.sample_size(
        placebo(), cs.Power(HIGHER, alpha=alpha), cs.Binary(0.37, 0.25), ratio=2, looks=looks
    )


def poisson_size(rate_a: float, rate_b: float, ratio: float = 1) -> cs.Design:
    control = cs.GammaPrior([24 + nudge(), 1], [24 / rate_b, 1 / rate_b], weights=[0.8, 0.2])
    return cs.sample_size(
        cs.ArmPriors(b=control), cs.Power(cs.Rule(better="lower")), cs.Count(rate_a, rate_b), ratio=ratio
    )


def poisson_size_for_effect() -> cs.Design:
    earlier = cs.RobustPrior(cs.NormalPrior(-0.5 + nudge(), sd=0.25), w=0.3, vague=cs.NormalPrior(0, sd=2))
    return cs.sample_size(earlier, cs.Power(cs.Rule(better="lower")), cs.Count(0.6, 1, likelihood="poisson"))


def from_events() -> object:
    sources = cs.Sources.from_arm(events=[3, 0, 5, 2, 9, 1, 4, 6], time=[120, 40, 150, 95, 260, 70, 110, 180])
    return cs.MAPPrior(sources, tau_scale=0.5, likelihood="poisson").interval()


def continuous_size(looks: cs.Looks | None = None, alpha: float | None = None) -> cs.Design:
    control = cs.MixturePrior(weights=[0.5, 0.3, 0.2], means=[-49, -52, -50], sds=[10, 25, 88])
    criterion = cs.Power(HIGHER, effect=35, alpha=alpha)
    return cs.sample_size(cs.ArmPriors(b=control), criterion, cs.Continuous(sd=88), ratio=2, looks=looks)


def from_counts() -> object:
    return cs.MAPPrior(cs.examples.spondylitis(), tau_scale=1, mean_prior=cs.NormalPrior(0, sd=2)).interval()


def five_looks(prior: cs.FlatPrior | cs.NormalPrior | None, by: str = "success") -> cs.Design:
    looks = cs.Looks([0.2, 0.4, 0.6, 0.8], **{by: "obrien-fleming"})
    criterion = cs.Power(cs.Rule(better="lower"), effect=-0.3, alpha=0.025 + nudge())
    chosen = prior or cs.CommensuratePrior(cs.examples.mypan())
    return cs.sample_size(chosen, criterion, cs.Continuous(sd=1), looks=looks, method="exact")


WORK = {
    "Binomial power, 300 against 150": (partial(power, 300, 150), 0.4),
    "Binomial power, 1,000 against 500": (partial(power, 1000, 500), 2),
    "A binomial size of a few hundred": (binomial_size, 10),
    "A Poisson size, 40 control events": (partial(poisson_size, 0.5, 1), 10),
    "A Poisson size, 140 control events": (partial(poisson_size, 0.14, 0.2), 10),
    "A Poisson size, 800 control events": (partial(poisson_size, 0.173, 0.2), 10),
    "A Poisson size, one event in 1,000 patients": (partial(poisson_size, 0.0004, 0.001, 2), 10),
    "A Poisson size, robust prior on the effect": (poisson_size_for_effect, 10),
    "A MAP prior from 8 arms' events in time": (from_events, 1),
    "A continuous size": (continuous_size, 1),
    "A MAP prior from 8 arms' counts": (from_counts, 1),
    "Five calibrated looks, flat prior": (partial(five_looks, cs.FlatPrior()), 0.3),
    "Five calibrated looks, normal prior": (partial(five_looks, cs.NormalPrior(-0.3, sd=0.4)), 0.3),
    "Five calibrated looks, exact commensurate prior": (partial(five_looks, None), 3),
    "Five looks by spending, flat prior": (partial(five_looks, cs.FlatPrior(), "spending"), 0.5),
    "Five looks by spending, normal prior": (
        partial(five_looks, cs.NormalPrior(-0.3, sd=0.4), "spending"),
        0.5,
    ),
    "Five looks by spending, exact commensurate prior": (partial(five_looks, None, "spending"), 0.5),
    "Five looks by spending, continuous, prior on the control arm": (
        partial(continuous_size, SPENDING, 0.025),
        0.5,
    ),
    "Five looks by spending, binomial": (partial(binomial_size, SPENDING, 0.025), 0.5),
    "Three binomial looks, 200 patients": (
        partial(power, 100, 100, cs.Looks([1 / 3, 2 / 3], success="obrien-fleming", futility=0.1)),
        1,
    ),
}


def main() -> None:
    with against_jags() as compare:
        for name, (work, target) in WORK.items():
            compare(name, work, target)


if __name__ == "__main__":
    main()
