"""A table is read rightly, or the reader says what it doubts; and it shows what it read."""

import ast
import copy
import math
import pickle
import re
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import commensurate_ssd as cs
from commensurate_ssd._cli import main

Z = stats.norm.ppf(0.975)
B = {"arm": "b"}
ODDS = math.log(30 * 45 / (30 * 15)), 1 / 30 + 1 / 30 + 1 / 15 + 1 / 45
PLACEBO = math.log(15 / 45), 1 / 15 + 1 / 45
HAZARD = math.log(math.log(2) / 10)


def read(text, **options):
    """Return the sources, or None, and all that was said in warnings or an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            sources = cs.read_sources(text.replace(" | ", "\n").encode(), **options)
        except cs.InputError as error:
            return None, str(error)
    return sources, " ".join(str(one.message) for one in caught)


def result(sources):
    return (*sources.estimate, *sources.variance)


NETWORK = "study,t1,r1,n1,t2,r2,n2,t3,r3,n3 | Oak,old,25,60,new,30,60,placebo,15,60"
NAMED = "study,low deaths,low n,high deaths,high n,placebo deaths,placebo n | Oak,20,60,30,60,15,60"
CLEAN = [
    ("study,d1,r1,n1,d2,r2,n2 | Oak,0,15,60,200,30,60", {}, ODDS),
    ("study,dose1,r1,n1,dose2,r2,n2 | Oak,5 mg,30,60,0 mg,15,60", B, PLACEBO),
    ("study,dose,events,n | Oak,0,15,60 | Oak,20,30,60", {}, ODDS),
    ("study,r1,n1,r2,n2 | Oak,15,60,30,60", {"control": 1}, ODDS),
    ("study,r1,n1,r2,n2 | Oak,30,60,15,60", {"control": 2, **B}, PLACEBO),
    ("t[,1];r[,1];n[,1];t[,2];r[,2];n[,2] | 1;15;60;3;30;60", {"control": 1}, ODDS),
    ("study,agent1,y1,sd1,n1,agent2,y2,sd2,n2 | Oak,placebo,7,2,20,zinc,6,3,25", {}, (-1, 0.56)),
    (
        "study,treat1,treat2,r1,n1,r2,n2 | Oak,placebo,new,15,60,30,60 | Oak,old,placebo,9,60,15,60",
        B,
        PLACEBO,
    ),
    (NETWORK, {"treatment": "new", "control": "placebo"}, ODDS),
    (NETWORK, B, PLACEBO),
    (
        NETWORK.replace("r1", "good1").replace("r2", "good2").replace("r3", "good3"),
        {"columns": {"events": "good1"}, **B},
        PLACEBO,
    ),
    (NAMED, {"treatment": "high", "control": "placebo"}, ODDS),
    (NAMED, B, PLACEBO),
    ("study,treatment,death,n | Oak,Control/Placebo,15,60 | Oak,new,30,60", {}, ODDS),
    ("study,drug,events,n | Oak,docetaxel,15,60", B, PLACEBO),
    ("trial,OmE,V | Oak,-4,20", {}, (-0.2, 0.05)),
    ("study,N,Responders (%) | Oak,60,25", B, PLACEBO),
    ("study,N,% responders | Oak,60,25.0", B, PLACEBO),
    ("study,N,ORR | Oak,60,25%", B, PLACEBO),
    ("study,n,response rate | Oak,60,0.25", B, PLACEBO),
    ("study,n,events | Oak,60,25%", B, PLACEBO),
    ("study,n,ACR20 | Oak,60,25", {"columns": {"percent": "ACR20"}, **B}, PLACEBO),
    ("study,n,ACR20 (%) | Oak,60,25", {"columns": {"events": "ACR20 (%)"}, **B}, PLACEBO),
    ("study,n,Responders (%),Responders | Oak,60,25,15", B, PLACEBO),
    ("study;n;Responders, n (%) | Oak;60;15 (25)", B, PLACEBO),
    ("study,arm,n,deaths_pct | Oak,drug,60,50 | Oak,placebo,60,25", {}, ODDS),
    ("study,Zinc deaths (%),Zinc N,Placebo deaths (%),Placebo N | Oak,50,60,25,60", {}, ODDS),
    ("study,events_a (%),n_a,events_b (%),n_b | Oak,50,60,25,60", {}, ODDS),
    ("study,RD (%),SE | Oak,-5,2", {}, (-0.05, 0.0004)),
    ("study,RD (per 1000),SE | Oak,-50,20", {}, (-0.05, 0.0004)),
    ("study,events,person-years (thousands) | Oak,20,0.4", B, (math.log(0.05), 0.05)),
    ("study,n,N,% | Oak,15,60,25", B, PLACEBO),
    ("study,Placebo n/N | Oak,15/60", B, PLACEBO),
    ("study,N,No. of responders (%) | Oak,60,15 (25)", B, PLACEBO),
    ("study,N,t1,r1,n1,t2,r2,n2 | Oak,120,zinc,30,60,placebo,15,60", B, PLACEBO),
    ("study,N,Zinc deaths,Zinc N,Iron deaths,Iron N | Oak,120,30,60,15,60", {"control": "iron"}, ODDS),
    ("study,arm,r,n | Oak,Placebo + MTX,15,60 | Oak,Zinc + MTX,30,60", {}, ODDS),
    ("study,n,r,smokers,prior TNF (%) | Oak,60,15,11,20", B, PLACEBO),
    ("study,xi,ni,yi,vi | Oak,15,60,-1.1,0.09", B, PLACEBO),
    ("study,Median OS (95% CI),events | Oak,10 (8-NR),80", B, (HAZARD, 1 / 80)),
    ("study,Median OS,CI,events | Oak,10,8 to not reached,80", B, (HAZARD, 1 / 80)),
    ("study,xi,ni | Oak,15,60", B, PLACEBO),
    ("study,xi,mi | Oak,15,45", B, PLACEBO),
    ("study,xi,ti | Oak,20,400", B, (math.log(0.05), 0.05)),
    ("study,trt,xi,ni | Oak,new,30,60 | Oak,control,15,60", {}, ODDS),
    ("study,mi,sdi,ni | Oak,7,2,20", B, (7, 0.2)),
    ("study,treatment,mi,sdi,ni | Oak,placebo,7,2,20 | Oak,zinc,6,3,25", {}, (-1, 0.56)),
    ("study,n,mean,lower,upper | Oak,900,5,4,6", B, (5, 1 / Z**2)),
    ("study,Mean (90% CI) | Oak,5 (4 to 6)", B, (5, stats.norm.ppf(0.95) ** -2)),
    ("study,arm,mean,CI | Oak,placebo,5,4-6 | Oak,zinc,7,6-8", {}, (2, 2 / Z**2)),
    ("study,Median OS (95% CI) | Oak,10 (8-12.5)", B, (HAZARD, (math.log(1.25) / Z) ** 2)),
    ("study,median,events | Oak,10,80", B, (HAZARD, 1 / 80)),
    ("study,n,deaths,median (months) | Oak,100,80,10", {"measure": "HR", **B}, (HAZARD, 1 / 80)),
    ("study,median,lower,upper,events | Oak,10,8,NR,80", {"measure": "HR", **B}, (HAZARD, 1 / 80)),
    (
        "study,year,phase,mean age,male (%),weeks,n,r,non-responders | Oak,2011,3,41,55,12,60,15,45",
        B,
        PLACEBO,
    ),
]


@pytest.mark.parametrize(("text", "options", "expected"), CLEAN)
def test_read_rightly_with_no_warning(text, options, expected):
    sources, said = read(text, **options)
    assert said == "" and result(sources) == approx(expected)


DOUBTED = [
    ("study,arm,events,n | Oak,old,10,99 | Elm,new,50,99", B, "'old', 'new'"),
    ("study,arm,events,n | Oak,treatment,10,99", B, "which arm to read"),
    ("study,given,events,n | Oak,placebo,10,99 | Elm,new,50,99", B, "column 'given'"),
    ("study,dose,events,n | Oak,10,10,99 | Elm,20,50,99", B, "column 'dose'"),
    ("study,group,events,n | Oak,adults,10,99 | Elm,children,50,99", B, "column 'group'"),
    ("study,comparator,yi,vi | Oak,placebo,1,1 | Elm,warfarin,2,1", {}, "column 'comparator'"),
    ("study,r1,n1,r2,n2 | Oak,5,99,40,99", B, "'r2', 'n2' as the control"),
    ("study,m1,sd1,n1,m2,sd2,n2 | Oak,5,1,20,4,1,20", {}, "Only their numbers"),
    ("study,treat1,treat2,TE,seTE | Oak,zinc,iron,1,1", {}, "Only the order"),
    ("study,r1,n1,r2,n2,r3,n3 | Oak,5,99,40,99,7,99", {}, "r3"),
    ("study,t1,r1,n1,t2,r2,n2 | Oak,1,5,99,2,40,99", {}, "t1 / t2"),
    (NETWORK, {}, "'old', 'new', 'placebo'"),
    (NAMED, {}, "'low', 'high', 'placebo'"),
    ("study,events_a,n_a,events_b,n_b,events_low,n_low | Oak,5,99,9,99,7,99", {}, "'events_low'"),
    (
        "study,x.n,x.flares,x.deaths,placebo.n,placebo.flares,placebo.deaths | Oak,99,60,4,99,80,5".replace(
            "x.", "zinc."
        ),
        {},
        "'zinc.flares'",
    ),
    ("study,ai,n1i,ci,n2i,dose1,dose2 | Oak,5,50,20,50,0,200", {}, "'dose1', 'dose2'"),
    ("study,ai,n1i,ci,n2i,ei,n3i | Oak,5,50,20,50,9,50", {}, "'n3i'"),
    ("study,is_placebo,n,r | Oak,1,50,3 | Elm,0,40,30", B, "column 'is_placebo'"),
    ("study,medication,n,r | Oak,old,50,3 | Elm,new,40,30", B, "column 'medication'"),
    ("study,endpoint definition,n,r | Oak,ACR20,50,20 | Elm,ACR50,40,3", B, "'ACR20', 'ACR50'"),
    ("study,n,Responders n (%) | Oak,50,20", B, "counts, not percentages"),
    ("study,n,deaths (‰) | Oak,500,20", B, "a rate or a multiple"),
    ("study,mean,SD (%),n | Oak,50,20,40", B, "may not be the SD"),
    ("study,mean,se,lower,upper | Oak,5,2,4,6", B, "the interval gives quite another"),
    ("study,n,deaths,responders | Oak,99,1,40", B, "'responders'"),
    ("study,n,deaths,flares | Oak,99,4,40", B, "'flares'"),
    ("study,n,deaths,remission (%) | Oak,99,4,40.4", B, "remission"),
    ("study,arm,n,deaths,flares | Oak,new,99,4,40 | Oak,placebo,99,6,50", {}, "'flares'"),
    ("study,n,mean,sd,mean sleep,sd sleep | Oak,20,5,2,7,1", B, "'mean sleep'"),
    ("study,HR,lower,upper,PFS HR | Oak,0.72,0.49,1.06,0.6", {}, "'PFS HR'"),
    ("study,n,deaths,median OS | Oak,99,80,10", B, "'median OS' was not used"),
    ("study,median OS,median PFS,events | Oak,10,5,80", B, "could both be the median"),
    ("study,median,lower,upper | Oak,10,8,12.5", B, "median time to an event"),
    ("study,median (IQR) | Oak,10 (8-12)", B, "table of medians"),
    ("study,mean,lower,upper,n | Oak,5,4,6,80", {}, "single arm"),
    ("nr,record_id,yi,vi | 1,R1,1,1 | 2,R1,2,1 | 3,R2,3,1", {}, "'record_id' repeats 'R1'"),
    ("nr,Quelle,yi,vi | 1,Oak,1,1 | 2,Oak,2,1 | 3,Elm,3,1", {}, "'Quelle' repeats 'Oak'"),
    ("id,article,yi,vi | 1,7,1,1 | 2,7,2,1", {}, "'article' repeats"),
    ("study,domain,yi,vi | Oak,reading,1,1 | Oak,sums,2,1", {}, "differ in 'domain'"),
    ("study,arm,r,n | Oak,Docetaxel,15,60 | Oak,Placebo + new,30,60", B, "adds what no other arm names"),
    ("study,arm,r,n | Oak,Docetaxel,15,60 | Oak,Placebo + new,30,60", {}, "adds what no other arm names"),
    ("study,cohort,n,r | Oak,PBO,60,15 | Elm,new,60,30", B, "column 'cohort'"),
    ("study,control,n,r | Oak,0,60,30 | Oak,1,60,15", B, "where={'control': '1'}"),
    ("study,N,N evaluable,r | Oak,66,60,15", B, "'N evaluable'"),
    ("study,n,Responders (week 12),Responders (week 24) | Oak,60,15,22", B, "'Responders (week 24)'"),
    ("study,n,Mean (baseline),Mean (week 12),SD | Oak,60,25,20,4", B, "'Mean (week 12)'"),
    ("study,n,No response (%) | Oak,60,75", B, "no column holds"),
    ("study,Median (follow-up),events | Oak,24,40", B, "no column holds"),
    ("study,Median OS,Lower (IQR),Upper (IQR) | Oak,10,5,20", B, "is a range"),
    ("study,Median OS,Time unit,events | Oak,10,months,40 | Elm,52,weeks,50", B, "'months', 'weeks'"),
    ("study,xi,ni,yi,vi | Oak,15,60,-1.1,0.09", {}, "single arm"),
    ("study,n,Responders (%) | Oak,10,25", B, "No whole number"),
    ("study,n,Responders (%) | Oak,60,0.25", B, "at most 1"),
    ("study,n,Responders (%) | Oak,60,125", B, "from 0 to 100"),
    ("study,n,Responders % (n) | Oak,60,25 (15)", B, "Responders % (n)"),
    ("study,n,events (per 100 patient-years) | Oak,60,25", B, "a rate or a multiple"),
    ("study,events,N (thousands) | Oak,2,25", B, "a rate or a multiple"),
    ("study,events_a,time_a (months),events_b,time_b (years) | Oak,9,1200,15,100", {}, "different units"),
    ("study,mean (mg/dl),SD (mmol/l),n | Oak,180,1.1,40", B, "different units"),
]


@pytest.mark.parametrize(("text", "options", "words"), DOUBTED)
def test_what_could_change_the_meaning_is_named(text, options, words):
    assert words in read(text, **options)[1]


def test_the_drugs_that_placebo_arms_were_compared_with_do_not_matter():
    sources, said = read("study,drug,placebo n,placebo r | Oak,zinc,60,15 | Elm,iron,40,12", **B)
    assert said == "" and sources.events.tolist() == [15, 12]


def test_w_in_percent():
    assert read("study,yi,vi,w (%) | Oak,1,1,0.5 | Elm,1,1,20")[0].w.tolist() == [0.005, 0.2]


@pytest.mark.parametrize(
    "text",
    [
        "trial,excess,V | Oak,-4,20",
        "study,HR,observed | Oak,0.7,100",
        "study,gain,spread | Oak,-2.5,1.5",
        "study,arm,strokes,bleeds,n | Oak,placebo,9,3,60 | Oak,new,4,5,60",
        "study,arm,events,n | Oak,old,9,60 | Oak,new,4,60",
        "study,ai,n1i,ci,age | Oak,9,60,15,55",
        "study,ai,n1i,ci,sites | Oak,9,60,15,3",
        "study,n,r | Oak,60,0.4",
    ],
)
def test_nothing_is_suggested_that_the_table_does_not_bear_out(text):
    sources, said = read(text)
    assert sources is None and len(said) < 450 and not re.search(r"=[{']", said)


def test_the_header_is_quoted_and_never_a_row():
    said = read("study,y1i,v1i,y2i,v2i | Oak,NA,NA,-3,1 | Elm,NA,NA,-3,2 | Ash,-2,1,-2,1")[1]
    assert "'y1i'" in said and "Elm" not in said


def test_a_suggested_pair_has_the_control_as_its_control():
    said = read("study,arm,r,n | Oak,Control/Placebo,15,60 | Oak,new,30,60 | Oak,old,9,60")[1]
    assert ast.literal_eval(re.search(r"control=('.*?')", said)[1]) == "Control/Placebo"


ROLES = [
    ("estimate,se | 0.4,0.2", {}),
    ("estimate,variance | 0.4,0.2", {}),
    ("ratio,lower,upper | 0.72,0.49,1.06", {}),
    ("ratio,interval | 0.72,0.49 to 1.06", {}),
    ("log_ratio,se,measure | 0.4,0.2,HR", {}),
    ("o_minus_e,variance | -4,20", {"measure": "HR"}),
    ("ratio,events | 0.7,90", {"measure": "HR"}),
    ("log_ratio,events,n_a,n_b | -0.3,90,200,100", {"measure": "HR"}),
    ("ratio,events_a,events_b | 0.7,40,50", {"measure": "HR"}),
    *(
        (text, options)
        for options in ({}, B)
        for text in (
            "events_a,n_a,events_b,n_b | 30,60,15,60",
            "percent_a,n_a,percent_b,n_b | 50,60,25,60",
            "events_a,non_events_a,events_b,non_events_b | 30,30,15,45",
            "events_a,time_a,events_b,time_b | 30,600,15,500",
            "mean_a,sd_a,n_a,mean_b,sd_b,n_b | 5,2,20,6,3,30",
            "mean_a,se_a,mean_b,se_b | 5,2,6,3",
            "arm,events,n | new,30,60 | placebo,15,60",
            "arm,percent,n | new,50,60 | placebo,25,60",
            "arm,events,non_events | new,30,30 | placebo,15,45",
            "arm,events,time | new,30,600 | placebo,15,500",
            "arm,mean,sd,n | new,5,2,20 | placebo,6,3,30",
            "arm,mean,se | new,5,2 | placebo,6,3",
            "arm,mean,lower,upper | new,5,4,6 | placebo,7,5,9",
            "arm,mean,interval | new,5,4 to 6 | placebo,7,5 to 9",
        )
    ),
    ("events,n | 15,60", B),
    ("events_b,n_b | 15,60", B),
    ("events,time | 15,500", B),
    ("mean,n | 5,20", {"sd": 2, **B}),
    ("mean,se | 5,2", B),
    ("mean,lower,upper | 5,4,6", B),
    ("median,lower,upper | 10,8,12.5", B),
    ("median,interval | 10,8 to 12.5", B),
    ("arm,median,events | new,12,70 | placebo,10,80", B),
]


@pytest.mark.parametrize(("text", "options"), ROLES)
def test_every_role_works_in_every_layout_that_can_use_it(text, options):
    header, *rows = text.split(" | ")
    roles, body = ["label", *header.split(","), "w", "reason"], [f"Oak,{row},0.2,Alike" for row in rows]
    expected, said = read(" | ".join([",".join(roles), *body]), **options)
    assert expected is not None, said
    for renamed in [*([role] for role in roles), roles]:
        columns = {role: f"kolonne{'bcdfghjklq'[k]}" for k, role in enumerate(renamed)}
        header = ",".join(columns.get(role, role) for role in roles)
        found, said = read(" | ".join([header, *body]), columns=columns, **options)
        assert found is not None, (renamed, said)
        assert result(found) == approx(result(expected)), renamed
        assert (found.label, *found.w, found.reason, found.measure) == (
            ("Oak",),
            0.2,
            ("Alike",),
            expected.measure,
        )


@pytest.mark.parametrize("seed", range(20))
def test_arms_side_by_side_agree_with_a_row_for_each(seed):
    random, wide, long = np.random.default_rng(seed), [], []
    for study in ("Oak", "Elm", "Ash"):
        names = random.permutation(["new", "placebo", "old"][: random.integers(2, 4)])
        arms = [f"{name},{random.integers(40)},{random.integers(40, 90)}" for name in names]
        wide.append(",".join([study, *arms, ",,"][:4]))
        long += [f"{study},{arm}" for arm in arms]
    for options in (B, {"treatment": "new", "control": "placebo"}):
        one = read(" | ".join(["study,t1,r1,n1,t2,r2,n2,t3,r3,n3", *wide]), **options)[0]
        assert result(one) == result(read(" | ".join(["study,arm,r,n", *long]), **options)[0])


def test_a_simulated_median_has_the_variance_that_its_events_give():
    times = np.random.default_rng(1).exponential(10 / math.log(2), (20_000, 80))
    sources = read("study,median,events | Oak,10,80", **B)[0]
    assert np.log(1 / times.mean(axis=1)).var() == approx(sources.variance[0], rel=0.03)
    assert any("exponential" in note for note in sources.notes)


@pytest.mark.parametrize(
    ("text", "options", "shown"),
    [
        (
            "study,arm,r,n | Oak,placebo,15,60 | Oak,new,30,60",
            {},
            ["A: r [new]", "Oak 3.00 (1.38 to 6.50) 30 60 15 60"],
        ),
        ("study,n,ORR (%) | Oak,60,25", B, ["B: ORR (%)", "Oak 25.0% (15.7% to 37.4%) 25 60"]),
        ("study,median OS,CI | Oak,10,8-12.5", B, ["Median (95% interval)", "10.0 (8.00 to 12.5) 10 8-12.5"]),
        ("study,estimate,CI | Oak,0.72,0.49-1.06", {}, ["Ratio (95% interval)", "0.720 (0.490 to 1.06)"]),
        (
            "study,treat1,treat2,HR,CI | Oak,placebo,new,2,1-4",
            {},
            ["0.500 (0.250 to 1.00) placebo new 2 1-4"],
        ),
    ],
)
def test_each_study_is_shown_on_its_own_scale_beside_its_cells(text, options, shown, tmp_path, capsys):
    sources = read(text, **options)[0]
    (path := tmp_path / "trials.csv").write_text(text.replace(" | ", "\n"))
    main(["sources", str(path), *(["--arm", "b"] if options else [])])
    for printed in (
        sources,
        capsys.readouterr().out,
        copy.deepcopy(sources),
        pickle.loads(pickle.dumps(sources)),
    ):
        assert all(part in " ".join(str(printed).split()) for part in shown)


def test_the_planner_shows_the_cells_as_text():
    planner = cs.dashboards.planner()
    planner._read_new(b"study,arm,r,n\nOak,placebo,15,60\nOak,<b>new,30,60", "trials.csv")
    shown = planner._reading.value
    assert "3.00 (1.38 to 6.50)" in shown and "A: r [&lt;b&gt;new]" in shown and "<b>" not in shown
