"""Binomial sizes that are slow, and their Word reports, against one JAGS fit of one posterior."""

import itertools
import tempfile
from functools import partial
from pathlib import Path

from measure import against_jags

import commensurate_ssd as cs

EARLIER = cs.read_sources(Path(__file__).parent.parent / "docs/spondylitis.csv", arm="b")
HIGHER = cs.Rule(better="higher")
_runs = itertools.count()


def placebo() -> cs.ArmPriors:
    """Return the spondylitis prior, nudged so that no run reuses the grids of another."""
    predicted = cs.MAPPrior(EARLIER, tau_scale=1 + 1e-9 * next(_runs))
    return cs.ArmPriors(b=cs.RobustPrior(predicted, w=0.2, vague=cs.BetaPrior(1, 1)))


def size(criterion: object, measure: str = "OR", looks: cs.Looks | None = None) -> cs.Design:
    outcome = cs.Binary(0.45, 0.25, measure=measure)
    return cs.sample_size(placebo(), criterion, outcome, ratio=2, looks=looks, progress=False)


def reported(criterion: cs.Power, looks: cs.Looks | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cs.report(size(criterion, looks=looks), Path(folder, "plan.docx"), progress=False)


held = cs.Power(HIGHER, alpha=0.025, control_range=(0.15, 0.35))
halfway = cs.Looks([0.5], success="obrien-fleming")
with against_jags(rounds=3) as compare:
    compare("A size and its Word report", partial(reported, cs.Power(HIGHER)), 40)
    compare("The same with alpha, a control_range and a look", partial(reported, held, halfway), 120)
    compare("That size alone", partial(size, held, looks=halfway), 100)
    for (measure, length), criterion in itertools.product([("RD", 0.2), ("RR", 0.7)], [cs.ALC, cs.WOC]):
        compare(f"{criterion.__name__}, {measure}", partial(size, criterion(length=length), measure), 100)
