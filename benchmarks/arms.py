"""Priors on the arms, the binomial likelihood and interim looks, against one JAGS fit of one posterior."""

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
