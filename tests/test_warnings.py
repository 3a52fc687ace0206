"""Likely slips draw a warning, and sound inputs draw none."""

import math
import re
import warnings

import pytest
from cases import CRITERIA, KNOWN, LOWER, PRIOR

import commensurate_ssd as cs

FLAT, HIGHER = cs.FlatPrior(), cs.Rule(better="higher")
SURVIVAL, DIFFERENCE = cs.Survival(0.6, 0.6), cs.Binary(0.3, 0.3, measure="RD")


@pytest.mark.parametrize(
    ("prior", "criterion", "outcome", "message"),
    [
        (cs.CommensuratePrior(cs.Sources([-5, -2], se=[6, 4]), 0.2), cs.ACC(length=2), KNOWN, "scale"),
        (cs.CommensuratePrior(cs.Sources([-3, 3], se=[0.5, 0.5]), 0.2), CRITERIA["ACC"], KNOWN, "disagree"),
        (PRIOR, cs.ACC(length=1.4), cs.Binary(0.05, 0.1), "too few"),
        (cs.NormalPrior(-0.5, sd=0.2), CRITERIA["Power"], KNOWN, "already passes"),
        (PRIOR, CRITERIA["Power"], cs.Binary(0.4, 0.3), "opposite sign"),
        (FLAT, cs.Power(HIGHER, effect=0.1), cs.Binary(0.4, 0.3), "far from the log odds ratio.*0.4418"),
        (FLAT, cs.Power(HIGHER, effect=0.75), SURVIVAL, "itself the ratio, give -0.288"),
        (FLAT, cs.Power(cs.Rule(better="lower", margin=1.3), effect=0), SURVIVAL, "ratio, give 0.262"),
        (FLAT, cs.Power(cs.Rule(0.025, better="lower"), effect=-0.3), KNOWN, "give 0.975"),
        (FLAT, cs.ALC(length=10), DIFFERENCE, "percentage points"),
        (PRIOR, cs.Power(HIGHER, effect=0.3), KNOWN, "points the other way.*21.6%"),
        (
            cs.CommensuratePrior(cs.Sources(0, se=1, measure="SMD"), 0.2),
            CRITERIA["ACC"],
            KNOWN,
            "should be 1",
        ),
    ],
)
def test_warnings_are_raised_and_kept(prior, criterion, outcome, message):
    with pytest.warns(cs.DesignWarning, match=message):
        design = cs.sample_size(prior, criterion, outcome)
    assert any(re.search(message, text) for text in design.to_dict()["warnings"])


def test_sound_designs_have_no_warning():
    rescaled = cs.CommensuratePrior(cs.Sources([-5, -2], se=[6, 4]), 0.2, mixture=cs.GammaMixture(scale=10))
    assert not cs.sample_size(rescaled, cs.ACC(length=5), cs.Continuous(sd=20)).warnings
    assert not cs.sample_size(PRIOR, CRITERIA["ACC"], KNOWN).warnings
    doubling = cs.Power(cs.Rule(better="lower", margin=math.log(2)), effect=0)
    assert not cs.sample_size(FLAT, doubling, SURVIVAL).warnings
    large = cs.Binary(0.6, 0.3)
    assert not cs.sample_size(FLAT, cs.Power(HIGHER, effect=large.effect), large).warnings


def test_a_result_typed_as_a_ratio_is_questioned():
    design = cs.sample_size(PRIOR, cs.Power(LOWER, effect=-0.3), SURVIVAL)
    with pytest.warns(cs.DesignWarning, match="ratio of 2.16.*give -0.261"):
        cs.analyse(design, estimate=0.77, se=0.12)
    with warnings.catch_warnings(action="error"):
        for estimate in (-0.9, -0.261, 0, 0.25):
            cs.analyse(design, estimate=estimate, se=0.12)
    with pytest.warns(cs.DesignWarning, match="margin is read as 1.3"):
        cs.analyse(design, estimate=0, se=0.12, rule=cs.Rule(better="lower", margin=1.3))
