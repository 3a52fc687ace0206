"""Choosing rows: where, unlike results, a row for each arm, pairs of treatments and missing results."""

import ast
import re
import shlex

import numpy as np
import pytest

import commensurate_ssd as cs
from commensurate_ssd._cli import main
from commensurate_ssd._files.rows import ChoiceError


def read(text, **options):
    return cs.read_sources(text.encode(), **options)


def refusal(text, **options):
    with pytest.raises(cs.InputError) as caught:
        read(text, **options)
    return caught.value


def log_odds_ratio(a, n_a, b, n_b):
    return np.log(a / (n_a - a) / (b / (n_b - b)))


VISITS = """study,endpoint,week,yi,vi
Oak,pain,4,-1.0,0.10
Oak,pain,12,-1.5,0.11
Oak,sleep,12,20,9
Elm,pain,12,-0.7,0.12
Ash,pain,4,-0.4,0.13
Ash,pain,12,-0.9,0.14
"""
ARMS = """trial,arm,events,n,w,reason
Oak,10 mg,15,80,0.2,Same dose
Oak,placebo,24,81,,
Elm,Placebo,11,50,0.4,Older
,10 mg,7,52,0.4,Older
"""
DOSES = ARMS + "Oak,20 mg,9,79,0.2,\n"


def test_where_picks_rows_and_says_so():
    sources = read(VISITS, where={"Endpoint": "PAIN", "week": 12.0, "study": ["Oak", "Ash"]})
    assert sources.estimate.tolist() == [-1.5, -0.9]
    assert "'endpoint' is 'pain' and 'week' is '12' and 'study' is 'Oak' or 'Ash': 2 of 6" in sources.notes[0]


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"visit": 4}, "the columns are 'study', 'endpoint', 'week'"),
        ({"week": [4, 40]}, "no row has '40' in column 'week'; the choices are '4', '12'"),
        ({"week": []}, "a text, a number or a list"),
        ("week=4", "a dict"),
    ],
)
def test_a_bad_where_is_refused(where, words):
    assert words in str(refusal(VISITS, where=where))


def test_where_names_the_blank_rows_that_it_drops():
    with pytest.warns(cs.DesignWarning, match="blank there: row 3"):
        read("study,outcome,yi,vi\nOak,pain,1,1\nElm,,2,1\n", where={"outcome": "pain"})


def test_where_keeps_the_headings_of_revman_5():
    export = (
        "Comparison Number,Outcome Number,Subgroup Number,Name,Effect Measure,"
        "Events 1,Total 1,Events 2,Total 2\n"
        "1,1,0,Relapse,RR,16,90,28,90\n1,1,0,Oak,,10,50,20,50\n1,1,0,Elm,,6,40,8,40\n"
    )
    assert read(export, where={"Name": "Elm"}).estimate == pytest.approx([np.log(6 / 8)])


@pytest.mark.parametrize("where", [None, {"study": ["Oak", "Elm"]}])
def test_the_where_shown_for_unlike_rows_works_when_pasted(where):
    error = refusal(VISITS, where=where)
    assert isinstance(error, ChoiceError)
    assert (error.argument, error.column, error.options) == ("where", "endpoint", ("pain", "sleep"))
    shown = ast.literal_eval(re.search(r"where=(\{.*\})", str(error))[1])
    assert read(VISITS, where=shown).estimate.tolist()[:2] == [-1.5, -0.7]


@pytest.mark.parametrize("header", ["Outcome", "Units", "Time point", "Follow-up (months)", "Comparator"])
def test_a_study_may_not_recur_with_unlike_results(header):
    assert refusal(f"study,{header},yi,vi\nOak,first,1,1\nOak,second,2,1\n").column == header


def test_cohorts_of_one_paper_and_papers_of_one_author_are_read():
    with pytest.warns(cs.DesignWarning):
        assert len(read("study,sex,weeks,yi,vi\nOak,men,6,1,1\nOak,women,8,2,1\n")) == 2
    assert len(read("author,year,week,yi,vi\nOak,2001,6,1,1\nOak,2004,8,2,1\n")) == 2


def test_outcomes_that_differ_between_studies_are_doubted():
    with pytest.warns(cs.DesignWarning, match="'mmHg', 'kPa'"):
        sources = read("study,unit,yi,vi\nOak,mmHg,8,4\nElm,kPa,1,0.1\n")
    assert any("kPa" in note for note in sources.notes)


def test_blocks_under_headings_are_not_pooled():
    assert "'Pain', 'Sleep'" in str(refusal("study,yi,vi\nPain,,\nOak,1,1\nSleep,,\nOak,20,9\n"))


def test_arms_are_paired_with_their_weights():
    sources = read(ARMS)
    assert sources.estimate == pytest.approx([log_odds_ratio(15, 80, 24, 81), log_odds_ratio(7, 52, 11, 50)])
    assert (sources.label, sources.reason) == (("Oak", "Elm"), ("Same dose", "Older"))
    assert sources.w.tolist() == [0.2, 0.4]
    assert "the treatment, is '10 mg'; arm B, the control, is 'placebo'" in sources.notes[0]


@pytest.mark.parametrize(
    ("text", "estimate", "variance"),
    [
        ("study,group,n,mean,sd\nOak,usual care,20,7,2\nOak,tight control,25,6,3", -1, 4 / 20 + 9 / 25),
        ("study,trt,n,mean,se\nOak,0,20,7,0.3\nOak,1,25,6,0.4", -1, 0.25),
        ("study,arm,events,person-years\nOak,sham,20,100\nOak,stent,10,200", np.log(0.25), 0.15),
        ("arm,n,mean,sd\nplacebo,10,7,1\ndrug,10,5,1", -2, 0.2),
    ],
)
def test_each_kind_of_arm_data(text, estimate, variance):
    sources = read(text)
    assert [*sources.estimate, *sources.variance] == pytest.approx([estimate, variance])


@pytest.mark.parametrize("columns", [{"events": "good", "n": "all"}, {"events_a": "good", "n_a": "all"}])
def test_columns_name_an_arms_data(columns):
    sources = read("study,given,good,all\nOak,drug,15,80\nOak,control,24,81\n", columns=columns)
    assert sources.estimate == pytest.approx([log_odds_ratio(15, 80, 24, 81)])


def test_three_arms_need_a_choice_and_the_one_shown_works():
    error = refusal(DOSES)
    assert (error.argument, error.column, error.options) == ("arms", "arm", ("10 mg", "placebo", "20 mg"))
    shown = dict(re.findall(r"(treatment|control)='([^']*)'", str(error)))
    assert read(DOSES, **shown).estimate.tolist() == read(ARMS).estimate.tolist()
    with pytest.warns(cs.DesignWarning, match="for lack of the arm .*: Elm"):
        assert read(DOSES, treatment="20 mg").estimate == pytest.approx([log_odds_ratio(9, 79, 24, 81)])


def test_arms_at_several_times_need_a_choice():
    text = "study,arm,time,events,n\nOak,drug,4,2,50\nOak,placebo,4,3,50\n,drug,8,5,50\n,placebo,8,9,50\n"
    assert refusal(text).column == "time"
    sources = read(text, where={"time": 8})
    assert sources.label == ("Oak",) and sources.estimate == pytest.approx([log_odds_ratio(5, 50, 9, 50)])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (ARMS.replace("24,81", "94,81"), {}, "row 3, column 'events [placebo]'"),
        (ARMS.replace("7,52", "few,52"), {}, "row 5, column 'events [10 mg]'"),
        (ARMS.replace("24,81,", "24,81,0.9"), {}, "the same w"),
        (ARMS + "Oak,placebo,3,9,,\n", {}, "rows 3 and 6"),
        (ARMS, {"treatment": "5 mg"}, "there is no arm '5 mg'"),
        (ARMS, {"treatment": "placebo", "control": "Placebo"}, "different arms"),
        ("study,arm,events,n\nOak,1,3,9\nOak,2,4,9\n", {}, "treatment="),
        ("study,yi,vi\nOak,1,1\n", {"control": "placebo"}, "a row for each arm"),
        ("study,arm,mean,se\nOak,placebo,7,1\nElm,placebo,8,1\n", {}, "single arm"),
        ("study,arm,estimate,se\nOak,placebo,7,1\nOak,drug,8,1\n", {}, "columns={'mean': 'estimate'}"),
    ],
)
def test_faults_in_a_table_of_arms(text, options, words):
    assert words in str(refusal(text, **options))


def test_estimates_can_be_declared_to_be_means_of_arms():
    sources = read("study,arm,estimate,se\nOak,placebo,7,3\nOak,drug,8,4\n", columns={"mean": "estimate"})
    assert [*sources.estimate, *sources.variance] == pytest.approx([1, 25])


@pytest.mark.parametrize(
    ("header", "forwards", "backwards"),
    [("HR,lower,upper", "0.5,0.25,1", "2,1,4"), ("event1,n1,event2,n2", "0,40,9,41", "9,41,0,40")],
)
def test_a_reversed_pair_is_turned_round(header, forwards, backwards):
    start = f"study,treat1,treat2,{header}\n"
    turned, plain = read(f"{start}Oak,placebo,drug,{backwards}"), read(f"{start}Oak,drug,placebo,{forwards}")
    assert [*turned.estimate, *turned.variance] == pytest.approx([*plain.estimate, *plain.variance])
    assert any("Turned round" in note and "Oak" in note for note in turned.notes)


def test_one_comparison_is_picked_from_a_network():
    text = "study,treat1,treat2,TE,seTE\nOak,A,B,1,1\nOak,A,C,2,1\nElm,B,A,3,1\nAsh,C,B,4,1\n"
    assert refusal(text).options == ("A", "B", "C")
    with pytest.warns(cs.DesignWarning, match="Ash"):
        assert read(text, treatment="A", control="B").estimate.tolist() == [1, -3]
    assert read(text, treatment=["A", "C"], control="B").estimate.tolist() == [1, -3, 4]
    assert "share patients" in str(refusal(text, treatment="A", control=["B", "C"]))


def test_studies_with_no_result_are_left_out_and_named():
    with pytest.warns(cs.DesignWarning, match=r"Elm \(row 3\), Ash \(row 4\)"):
        sources = read("study,yi,vi,w\nOak,1,1,0.1\nElm,2,NR,\nAsh,,1,0.3\nYew,4,1,0.4\n")
    assert sources.label == ("Oak", "Yew") and sources.w.tolist() == [0.1, 0.4]
    assert any("Elm" in note for note in sources.notes)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Oak,1,1,0.1\nElm,big,1,0.2", "must be a number"),
        ("Oak,1,1,0.1\nElm,2,1,", "row 3, column 'w'"),
        ("Oak,NA,1,0.1\nElm,2,NA,0.2", "no study has a complete result"),
    ],
)
def test_what_is_not_left_out(rows, words):
    assert words in str(refusal(f"study,yi,vi,w\n{rows}\n"))


@pytest.mark.parametrize("header", ["Outcome assessed", "Time point of assessment", "Type of the endpoint"])
def test_the_suggested_where_works_as_a_flag(header, tmp_path, capsys):
    (path := tmp_path / "t.csv").write_text(f"study,{header},MD,SE\nA,at rest,1.25,1\nA,walking,7.75,1")
    with pytest.raises(cs.InputError, match="recurs") as caught:
        cs.read_sources(path)
    main(["sources", str(path), *shlex.split(str(caught.value).rpartition(" or ")[2])])
    shown = capsys.readouterr().out
    assert "1.25" in shown and "7.75" not in shown


def test_an_arm_may_have_several_names_on_the_command_line(tmp_path, capsys):
    rows = "A,drug x,5,20\nA,placebo,3,20\nB,drug y,5,20\nB,placebo,2,20"
    (path := tmp_path / "t.csv").write_text(f"study,arm,events,n\n{rows}")
    main(["sources", str(path), "--treatment", "drug x", "--treatment=drug y"])
    sources = cs.read_sources(path, treatment=["drug x", "drug y"])
    assert len(sources) == 2 and str(sources) in capsys.readouterr().out


def test_names_match_however_their_accents_are_stored():
    text = "study,arm,events,n\nM\u00fcller,drug,5,20\nMu\u0308ller,placebo,3,20"
    assert cs.read_sources(text.encode()).variance == pytest.approx([1 / 5 + 1 / 15 + 1 / 3 + 1 / 17])


def test_a_table_of_arms_with_no_rows_says_so():
    with pytest.raises(cs.InputError, match="a header but no rows"):
        cs.read_sources(b"study,arm,events,n\n")
