"""Every refusal names the argument, the rule and the value."""

import math

import numpy as np
import pytest
from cases import KNOWN, LOWER, PRIOR, unknown

import commensurate_ssd as cs

TWO = cs.Sources([0, 1], se=[1, 1])
ACC = cs.ACC(length=0.65)
DESIGN = cs.sample_size(PRIOR, ACC, KNOWN)
ODDS = cs.CommensuratePrior(cs.examples.lidocaine(), 0.2)
DIFFERENCE = cs.sample_size(PRIOR, cs.ACC(length=0.2), cs.Binary(0.5, 0.5, measure="RD"))

REFUSED = {
    r"estimate\[1\] must be a finite number; got nan": lambda: cs.Sources([0, math.nan], se=[1, 1]),
    r"variance\[0\] must be greater than 0; got 0": lambda: cs.Sources([0], variance=[0]),
    r"se\[0\] must be greater than 0; got -1": lambda: cs.Sources([0], se=[-1]),
    "variance must have one value for each of the 2 sources; got 1": lambda: cs.Sources([0, 1], variance=[1]),
    "label must have one value": lambda: cs.Sources([0, 1], se=[1, 1], label=["a"]),
    "exactly one of variance and se": lambda: cs.Sources([0]),
    "estimate must be a number": lambda: cs.Sources(["a"], se=[1]),
    "10,000 sources; got 10,001": lambda: cs.Sources(np.zeros(10_001), se=np.ones(10_001)),
    "sources; got 0": lambda: cs.Sources([], se=[]),
    "suggest_w needs at least 2": lambda: cs.Sources(0, se=1).suggest_w(),
    "measure must be the same": lambda: TWO + ODDS.sources,
    r"w\[1\] must be between 0 and 1; got 1.2": lambda: cs.CommensuratePrior(TWO, [0, 1.2]),
    "w must be at least 0 and at most 1; got -0.1": lambda: cs.CommensuratePrior(TWO, -0.1),
    "w is needed.*suggest_w": lambda: cs.CommensuratePrior(TWO),
    "'precision' when linearize": lambda: cs.CommensuratePrior(TWO, 0.1, linearize=True),
    "weights must be above 0": lambda: cs.CommensuratePrior(TWO, 0.1, weights=[0, 0]),
    "shape in discount must be above 1.*got 1": lambda: cs.GammaMixture(discount=(1, 1)),
    "incommensurable must be larger": lambda: cs.GammaMixture.from_distances(
        commensurable=2, incommensurable=1
    ),
    r"coverage must .*write 0.95\); got 95": lambda: cs.ACC(length=1, coverage=95),
    "length must be a finite number; got '1'": lambda: cs.ALC(length="1"),
    "exactly one of variance and sd; got variance=1 and sd=1": lambda: cs.Continuous(variance=1, sd=1),
    "exactly one of variance and sd; got variance=None": lambda: cs.NormalPrior(0),
    "df must be above 2.*got 2": lambda: cs.sample_size(PRIOR, ACC, unknown(2)),
    "df must be above 2.*got 1.5": lambda: cs.evaluate(
        PRIOR, cs.APVC(variance=1), unknown(1.5), n_a=5, n_b=5
    ),
    "guess must be given with a flat prior": lambda: cs.sample_size(cs.FlatPrior(), ACC, unknown(5)),
    "average length is infinite; got 1": lambda: cs.sample_size(
        cs.FlatPrior(), cs.ALC(length=1), unknown(1, 1)
    ),
    "average variance is infinite; got 2": lambda: cs.sample_size(
        cs.FlatPrior(), cs.APVC(variance=1), unknown(2, 1), method="exact"
    ),
    "at most 1,000,000,000 patients": lambda: cs.sample_size(PRIOR, cs.ACC(length=1e-6), KNOWN),
    "1,000,000,000 patients, and": lambda: cs.sample_size(PRIOR, cs.ACC(length=1e-6), KNOWN, method="exact"),
    "criterion must be ACC": lambda: cs.sample_size(PRIOR, KNOWN, ACC),
    "prior must be a CommensuratePrior": lambda: cs.sample_size(TWO, ACC, KNOWN),
    "method must be one of": lambda: cs.sample_size(PRIOR, ACC, KNOWN, method="mcmc"),
    "dropout must be at least 0 and below 1; got 1": lambda: cs.sample_size(PRIOR, ACC, KNOWN, dropout=1),
    "ratio must be 1 in a one-arm": lambda: cs.sample_size(PRIOR, ACC, KNOWN, arms=1, ratio=2),
    "n_a must be a whole number; got 2.5": lambda: cs.evaluate(PRIOR, ACC, KNOWN, n_a=2.5, n_b=2),
    "log odds ratio.*got Continuous": lambda: cs.sample_size(ODDS, ACC, KNOWN),
    "got Binary, whose effect is a log risk ratio": lambda: cs.sample_size(
        ODDS, ACC, cs.Binary(0.1, 0.1, measure="RR")
    ),
    "got Survival": lambda: cs.effective_sample_size(ODDS, cs.Survival(0.5, 0.5)),
    "p_a must be above 0 and below 1": lambda: cs.Binary(0, 0.5),
    "effect must be lower than the margin.*ceiling.* 0%": lambda: cs.sample_size(
        PRIOR, cs.Power(LOWER, effect=0.3), KNOWN
    ),
    "ceiling.*are logarithms": lambda: cs.sample_size(ODDS, cs.Power(LOWER, effect=0.7), cs.Binary(0.1, 0.1)),
    "margin must be between -1 and 1.*got -10": lambda: cs.sample_size(
        PRIOR, cs.Power(cs.Rule(better="higher", margin=-10), effect=0), DIFFERENCE.outcome
    ),
    "effect must be between -1 and 1": lambda: cs.sample_size(
        PRIOR, cs.Power(LOWER, effect=-5), DIFFERENCE.outcome
    ),
    "margin must be between.*got 5": lambda: cs.assurance(DIFFERENCE, rule=cs.Rule(better="lower", margin=5)),
    "estimate must be between -1 and 1": lambda: cs.analyse(DIFFERENCE, estimate=-8, se=3),
    "ceiling.* 2.5%": lambda: cs.sample_size(PRIOR, cs.Power(LOWER, effect=0), KNOWN),
    "below 0.784.*ceiling.*got 0.8": lambda: cs.sample_size(PRIOR, cs.Assurance(LOWER), KNOWN),
    "design_prior must be a proper": lambda: cs.sample_size(cs.FlatPrior(), cs.Assurance(LOWER), KNOWN),
    "rule must be given, since ACC": lambda: cs.assurance(DESIGN),
    "exactly one of se and outcome": lambda: cs.posterior(PRIOR, estimate=0),
    "pooled_variance must be left out": lambda: cs.posterior(
        PRIOR, estimate=0, outcome=KNOWN, n_a=5, n_b=5, pooled_variance=1
    ),
    "same units": lambda: cs.posterior(PRIOR, estimate=1e90, se=1, method="exact"),
    "at most 1,000,000 designs; got 1002001": lambda: cs.sweep(
        DESIGN, length=np.ones(1001), sd=np.ones(1001)
    ),
    "lenght is not an input.*length": lambda: cs.sweep(DESIGN, lenght=[1]),
    "w must be at least 0.*got 2": lambda: cs.sweep(DESIGN, w=[0.1, 2, 0.3]),
    "length must be a finite number; got nan": lambda: cs.sweep(DESIGN, length=[1, math.nan, 2]),
    "at length=1e-07: the size": lambda: cs.sweep(DESIGN, length=[1, 1e-7]),
    "only one of sd and variance": lambda: cs.sweep(DESIGN, sd=[1], variance=[1]),
    "se must be given": lambda: cs.analyse(cs.sample_size(ODDS, ACC, cs.Binary(0.1, 0.1)), estimate=0),
    "pooled_variance or se must be given": lambda: cs.analyse(
        cs.sample_size(PRIOR, ACC, unknown(5)), estimate=0
    ),
    "ACC, ALC or APVC for re-estimation": lambda: cs.reestimate(
        cs.sample_size(PRIOR, cs.WOC(length=1), KNOWN), estimate=0, n_a=5, n_b=5
    ),
    "possible for this outcome": lambda: cs.simulate(DIFFERENCE, 0.7),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(cs.InputError, match=message):
        REFUSED[message]()
