"""Layouts as papers and spreadsheets have them, and the messages for those that cannot be read."""

import ast
import math
import re
import shlex

import pytest
from pytest import approx

import commensurate_ssd as cs
from commensurate_ssd._files.reader import column_roles

ODDS = math.log(9 * 45 / (51 * 15)), 1 / 9 + 1 / 51 + 1 / 15 + 1 / 45
MEANS = -2, 9 / 25 + 16 / 25
HAZARD = math.log(0.8)


def read(text, **options):
    return cs.read_sources(text.encode(), **options)


def refusal(text, **options):
    with pytest.raises(cs.InputError) as caught:
        read(text, **options)
    return str(caught.value)


def result(sources):
    return (*sources.estimate, *sources.variance)


READ = {
    ",Drug,,Placebo,\nStudy,Events,Total,Events,Total\nA,9,60,15,60": ODDS,
    "Table 2\nStudy,Control,,Aspirin,,Weight\n,Events,N,Events,N,\nA,15,60,9,60,100%": ODDS,
    "Study,Events,,Total,\n,Treatment,Control,Treatment,Control\nA,9,15,60,60": ODDS,
    ",,Active,,,Sham,\nStudy,Mean,SD,N,Mean,SD,N\nA,10,3,25,12,4,25": MEANS,
    ",Active,,Control,\nStudy,Mean,SE,Mean,SE\nA,10,0.6,12,0.8": MEANS,
    ",Active,,Control,\nStudy,n,Mean (SD),n,Mean (SD)\nA,25,10 (3),25,12 (4)": MEANS,
    "Study,Dose,Aspirin (n/N),Placebo (n/N)\nA,75/100,9/60 (15%),15 / 60": ODDS,
    "Study,Treatment events (%),Treatment N,Control events (%),Control N\nA,9 (15),60,15 (25),60": ODDS,
    "Study,Drug mean ± SEM,Placebo mean ± SEM\nA,10 ± 0.6,12+/-0.8": MEANS,
    "Study,MD (SE)\nA,-2 (1)": MEANS,
    "study,mean_a,se_a,mean_b,se_b\nA,10,0.6,12,0.8": MEANS,
    "study,n1,mean1,sem1,n0,mean0,sem0\nA,25,10,0.6,25,12,0.8": MEANS,
    "study,PlaceboN,PlaceboDeaths,ZincN,ZincDeaths\nA,60,15,60,9": ODDS,
    'Study,Drug,,Control,,Risk Ratio\n,Events,Total,Events,Total,"M-H, Fixed, 95% CI"\n'
    'A,20,60,10,60,"2.00 [1.00, 4.00]"': (math.log(2), (math.log(2) / 1.959964) ** 2),
    "study,r1,n1,r0,n0\nA,9,60,15,60": ODDS,
    "study,a,b,c,d\nA,9,51,15,45": ODDS,
    "study,g,se\nA,0.4,0.2": (0.4, 0.04),
    "study,lnOR,selnOR\nA,0.4,0.2": (0.4, 0.04),
    "study,O−E,Var(O−E)\nA,-5,25": (-0.2, 0.04),
    "study,HR,O-E,V\nA,0.82,-5,25": (-0.2, 0.04),
    'study,RR (95% CI)\nA,"2.000 (1.000, 4.000)"': (math.log(2), (math.log(2) / 1.959964) ** 2),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", READ)
def test_read_without_a_warning(text):
    sources = read(text)
    assert result(sources) == approx(READ[text])
    assert sources.label == ("A",)


@pytest.mark.parametrize(
    ("text", "warning", "expected"),
    [
        ("study,HR,events\nA,0.8,100", "equal size", (HAZARD, 0.04)),
        ("study,HR,events,n_a,n_b\nA,0.8,90,200,100", "share of patients", (HAZARD, 0.05)),
        ("study,HR,events_a,events_b\nA,0.8,40,50", "approximate", (HAZARD, 0.045)),
        ("study,m1,sd1,n1,m2,sd2,n2\nAsh,10,0,25,12,4,25", "no spread.*Ash", (-2, 0.64)),
        ("study,a,b,c,d\nAsh,2.5,10,5,10", "not whole.*Ash", (math.log(0.5), 0.8)),
        ("study,n1,Treatment,n2,Control\nA,25,10 ± 3,25,12 ± 4", "standard deviation", MEANS),
    ],
)
def test_read_with_a_warning(text, warning, expected):
    with pytest.warns(cs.DesignWarning, match=warning):
        sources = read(text)
    assert result(sources) == approx(expected)
    assert re.search(warning, " ".join(sources.notes))


def test_standard_errors_and_deviations_give_the_same_standardised_difference():
    errors = read("m1,se1,n1,m2,se2,n2\n10,0.6,25,12,0.8,25", measure="SMD")
    assert result(errors) == approx(result(read("m1,sd1,n1,m2,sd2,n2\n10,3,25,12,4,25", measure="SMD")))


def test_the_note_names_the_column_that_gave_the_variances():
    assert "come from 'sei'" in " ".join(read("yi,vi,sei\n0.3,0.04,0.2031").notes)
    assert "come from 'vi'" in " ".join(read("yi,vi,sei\n0.3,0.0412,0.20").notes)


REFUSED = {
    "study,Drug median (IQR),Placebo median (IQR)\nA,5 (3-8),6 (4-9)": "table of medians",
    "study,n,mean,sd\nA,20,5,2": "single arm",
    "study,n,y\nA,20,5": "single arm.*no standard deviation",
    "study,mean_a,n_a,mean_b,n_b\nA,1,20,2,20": "Missing: sd_a, sd_b",
    "paper,design,size\nA,or,20\nB,cohort or trial,30": "Found 'paper', 'design', 'size'",
    "Effect of zinc or iron\npaper,dose,weeks\nA,5,20": "Found 'paper', 'dose', 'weeks'",
    "study,O/E,V\nA,0.8,20": "no usable columns",
    "study,m1,sd1,n1,m2,sd2,n2\nA,10,0,25,12,0,25": "greater than 0 in at least one arm",
    "study,Drug,Placebo\nA,9/60,15/60\nB,many,3/20": "row 3.*must be a number",
    "1,2\n3,4": "no header",
}


@pytest.mark.parametrize("text", REFUSED)
def test_refused(text):
    assert re.search(REFUSED[text], refusal(text))


def test_one_column_cannot_serve_both_arms():
    columns = {"events_a": "x", "n_a": "size", "events_b": "y", "n_b": "size"}
    assert "'size' for both n_a and n_b" in refusal("x,y,size\n1,2,10", columns=columns)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("study,Zinc deaths,Zinc N,Iron deaths,Iron N\nA,9,60,15,60", ODDS),
        ("study,Zinc,Iron\nA,9/60,15/60", ODDS),
        (",Zinc,,Iron,\nStudy,Events,Total,Events,Total\nA,9,60,15,60", ODDS),
        ("study,ai,n1i,ci,doctor's count\nA,9,60,15,60", ODDS),
    ],
)
def test_the_option_in_a_message_works_when_pasted(text, expected):
    python, flags = re.search(r"columns=(\{.*\}) or --columns (.*)", refusal(text)).groups()
    assert ast.literal_eval(python) == column_roles(shlex.split(flags))
    assert result(read(text, columns=ast.literal_eval(python))) == approx(expected)


def test_counts_with_and_without_an_outcome_of_any_name():
    assert result(read("study,int_stroke,int_no_stroke,pla_stroke,pla_no_stroke\nA,9,51,15,45")) == approx(
        ODDS
    )


@pytest.mark.parametrize(
    "text",
    [
        "study,Treatment,n,Control,n\nA,5.0 (3.0),25,7.0 (4.0),25",
        "study,N,Placebo,N,Drug\nA,25,7.0 ± 4.0,25,5.0 ± 3.0",
    ],
)
def test_a_bare_size_belongs_to_the_arm_beside_it(text):
    assert result(read(text)) == approx(MEANS)


@pytest.mark.parametrize(
    "text",
    [
        "study,drug_strokes,drug_n,placebo_strokes,placebo_n\nA,9,60,15,60",
        "study,d0,n0,d1,n1\nA,15,60,9,60",
        "trial,trial_id,arm,strokes,randomised\nA,1,placebo,15,60\nA,1,drug,9,60",
    ],
)
def test_counts_under_unknown_names_get_an_option_that_reads_them(text):
    columns = ast.literal_eval(re.search(r"columns=(\{.*?\})", refusal(text))[1])
    assert result(read(text, columns=columns)) == approx(ODDS)


def test_means_that_may_be_of_a_single_arm_draw_a_warning():
    with pytest.warns(cs.DesignWarning, match="single arm"):
        read("study,mean,se,n\nA,5,0.2,20")
