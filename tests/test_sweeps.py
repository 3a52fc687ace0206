"""Tables of designs agree with designs solved one at a time."""

import numpy as np
import pytest
from cases import CRITERIA, KNOWN, LOWER, OUTCOMES, PRIOR, size, unknown
from pytest import approx

import commensurate_ssd as cs

SIZES = ["n_fractional", "n_a", "n_b", "n_total", "enrol_a", "enrol_b", "enrol_total"]
ALC, SOURCES = CRITERIA["ALC"], PRIOR.sources


def mixed(**settings):
    return cs.CommensuratePrior(SOURCES, mixture=cs.GammaMixture(**settings))


@pytest.mark.parametrize(
    ("build", "axes"),
    [
        (
            lambda length, df: (PRIOR, cs.ALC(length=length), unknown(df)),
            {"length": [0.3, 0.6, 2], "df": [1, 5, 400]},
        ),
        (
            lambda w, s0: (cs.CommensuratePrior(SOURCES, w, s0=s0), ALC, unknown(4)),
            {"w": [[0, 0.1, 0.2, 0.3, 1], [0.5] * 5], "s0": [0.01, 1]},
        ),
        (
            lambda w: (cs.CommensuratePrior(SOURCES, w, weights="precision", linearize=True), ALC, KNOWN),
            {"w": [0, 0.3, 1]},
        ),
        (
            lambda w: (cs.CommensuratePrior(SOURCES, w, weights=[1, 2, 3, 4, 5]), ALC, KNOWN),
            {"w": [0, 0.3, 1]},
        ),
        (
            lambda borrow, scale: (mixed(borrow=borrow, scale=scale), CRITERIA["ACC"], unknown(3)),
            {"borrow": [(6, 3), (54, 3)], "scale": [1, 2]},
        ),
        (lambda discount_rate: (mixed(discount=(2, discount_rate)), ALC, KNOWN), {"discount_rate": [2, 20]}),
        (
            lambda target_variance, sd: (PRIOR, cs.APVC(variance=target_variance), cs.Continuous(sd=sd)),
            {"target_variance": [0.01, 0.02], "sd": [1, 2]},
        ),
        (lambda guess, df: (cs.FlatPrior(), ALC, unknown(df, guess)), {"guess": [1, 2], "df": [3, 9]}),
        (
            lambda prior_sd, p_a: (cs.NormalPrior(0, sd=prior_sd), ALC, cs.Binary(p_a, 0.4)),
            {"prior_sd": [0.3, 1], "p_a": [0.1, 0.5]},
        ),
        (
            lambda accrual: (
                PRIOR,
                ALC,
                cs.Survival.exponential(median_a=2, median_b=1, accrual=accrual, follow_up=1),
            ),
            {"accrual": [0, 3]},
        ),
        (
            lambda probability: (
                PRIOR,
                cs.Decisive(cs.Rule(probability, better="lower"), delta=0.3),
                OUTCOMES["count"],
            ),
            {"probability": [0.9, 0.99]},
        ),
        (lambda effect: (PRIOR, cs.Power(LOWER, effect=effect), KNOWN), {"effect": [-0.3, -0.5]}),
    ],
)
def test_sweep(build, axes):
    table = cs.sweep(
        cs.sample_size(*build(**{name: values[-1] for name, values in axes.items()})),
        **axes,
        ratio=[1, 3],
        dropout=[0.1],
    )
    assert len(table) == 2 * np.prod([len(values) for values in axes.values()])
    for row in table.to_dict("records"):
        design = cs.sample_size(*build(**{name: row[name] for name in axes}), ratio=row["ratio"], dropout=0.1)
        assert [row[name] for name in SIZES] == approx([getattr(design, name) for name in SIZES], rel=1e-7)


def test_the_method_as_an_axis_or_a_setting():
    design = cs.sample_size(PRIOR, ALC, KNOWN)
    exact = size(PRIOR, ALC, KNOWN, method="exact")
    assert list(cs.sweep(design, method=["published", "exact"]).n_fractional) == [design.n_fractional, exact]
    assert cs.sweep(design, length=[0.5], method="exact")[["n_fractional", "method"]].values.tolist() == [
        [exact, "exact"]
    ]
    assert cs.compare(design, method="exact").n_fractional[0] == exact


def test_df_makes_a_known_variance_the_guess():
    assert cs.sweep(cs.sample_size(PRIOR, ALC, KNOWN), df=[5]).n_fractional[0] == approx(
        size(PRIOR, ALC, unknown(5, 0.35))
    )


def test_compare():
    table = cs.compare(cs.sample_size(PRIOR, ALC, KNOWN))
    priors = [
        PRIOR,
        *(cs.CommensuratePrior(SOURCES, w) for w in (0, 1)),
        cs.NormalPrior(-0.37, variance=0.22),
    ]
    expected = [size(prior, ALC, KNOWN) for prior in priors]
    expected += [size(PRIOR, ALC, cs.Continuous(variance=PRIOR.variance)), size(cs.FlatPrior(), ALC, KNOWN)]
    assert list(table.n_fractional) == expected


def test_a_comparator_that_cannot_reach_the_target_says_why():
    design = cs.sample_size(PRIOR, ALC, unknown(1, 0.3))
    flat = cs.compare(design).iloc[-1]
    assert np.isnan(flat.n_fractional) and "infinite" in flat.note
    assert design.flat_n_total is None


def test_leave_one_out():
    table = cs.leave_one_out(cs.sample_size(PRIOR, ALC, KNOWN))
    rest = cs.CommensuratePrior(
        cs.Sources(SOURCES.estimate[1:], variance=SOURCES.variance[1:]), SOURCES.w[1:]
    )
    assert (table.left_out[0], table.n_fractional[0]) == ("Expert 1", size(rest, ALC, KNOWN))
    alone = cs.sample_size(cs.CommensuratePrior(cs.Sources(0, se=1), 0.1), ALC, KNOWN)
    assert list(cs.leave_one_out(alone).n_total) == [alone.flat_n_total]
