"""The reader, on small made-up files in the layouts that statisticians hold."""

import csv
import io
import math
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import ROOT
from pytest import approx
from scipy import special, stats

import commensurate_ssd as cs

Z = stats.norm.ppf(0.975)
CLEAN = "study,estimate,se,w\nMüller 2001,-0.26,0.5,0.1\nLee 2010,1.25,0.125,0.3\n"
LOG_OR = [math.log(12 * 78 / (88 * 20)), math.log(0.5 * 39.5 / (40.5 * 3.5))]
LOG_OR_VARIANCE = [1 / 12 + 1 / 88 + 1 / 20 + 1 / 78, 2 + 1 / 40.5 + 1 / 3.5 + 1 / 39.5]
REVMAN_5 = """Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Effect Measure,\
Events 1,Mean 1,SD 1,Total 1,Events 2,Mean 2,SD 2,Total 2,Effect Estimate,SE,CI Start,CI End,Weight
1,0,0,Review,,,,,,,,,,,,,,,
1,1,0,Relapse,DIC,RR,30,,,200,60,,,200,0.5,,0.3,0.7,100
1,1,1,Adults,,,10,,,100,20,,,100,0.5,,0.2,1,50
1,1,1,A,,,10,0,0,100,20,0,0,100,0.5,0.36055513,0.24664096,1.01361915,50
1,1,2,Children,,,20,,,100,40,,,100,0.5,,0.3,0.8,50
1,1,2,B,,,20,0,0,100,40,0,0,100,0.5,0.23452079,0.31575213,0.79176031,50
1,2,0,Pain,CON,MD,0,,,10,0,,,10,-1,,-2,0,100
1,2,0,C,,,0,4,1,10,0,5,2,10,-1,0.70710678,-2.38590382,0.38590382,100
1,3,0,Death,IV,Hazard Ratio,0,,,0,0,,,0,0.8,,0.5,1.2,100
1,3,0,D,,,0,0,0,0,0,0,0,0,0.8,0.2,0.54056721,1.18394159,100
1,4,0,Stroke,DIC,OR,0,,,10,0,,,10,0,,0,0,0
1,4,0,E,,,0,0,0,10,0,0,0,10,0,0,0,0,0
"""
REVMAN_WEB = """Analysis group,Analysis number,Analysis name,Study,GIV Mean,GIV SE,\
Experimental mean,Experimental SD,Experimental cases,Experimental N,\
Control mean,Control SD,Control cases,Control N,O-E,Variance,Mean,CI start,CI end
1,1,Relapse,A,0.0,0.0,0.0,0.0,10,100,0.0,0.0,20,100,0.0,0.0,0.5,0.246641,1.013619
1,2,Pain,C,0.0,0.0,4.0,1.0,0,10,5.0,2.0,0,10,0.0,0.0,0,0,0
1,3,Death,D,-0.223144,0.2,0.0,0.0,0,50,0.0,0.0,0,50,0.0,0.0,0.8,0.540567,1.183942
1,10,Progression,F,0.0,0.0,0.0,0.0,20,50,0.0,0.0,30,50,-5.0,12.5,0.67032,0.385,1.167
"""


def read(text, **options):
    return cs.read_sources(text.encode() if isinstance(text, str) else text, **options)


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


ROWS = [["study", "estimate", "se", "w"], ["Müller 2001", -0.26, 0.5, 0.1], ["Lee 2010", "1,25", 0.125, 0.3]]
CONTAINERS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("-", "–").encode("cp1252"),
    "semicolons": "sep=;\r\n" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r").replace("-", "−"),
    "titles and gaps": "Estimate of effect, by study\n,,,,\n"
    + re.sub("(?m)^", ",", CLEAN).replace("\n", ",\n\n"),
    "headers": CLEAN.replace("study,estimate,se,w", " STUDY ,Effect size,Std. Error,W"),
    "write.csv": '"","study","yi","sei","w","weight"\n'
    '"1","Müller 2001",-0.26,0.5,0.1,7\n"2","Lee 2010",1.25,0.125,0.3,9\n',
    "write.table": '"yi" "sei" "w"\n"Müller 2001" -0.26 0.5 0.1\n"Lee 2010" 1.25 0.125 0.3\n',
    "aligned": "study        estimate  se     w\n"
    "Müller 2001  -0.26     0.5    0.1\nLee 2010     1.25      0.125  0.3\n",
    "printed by R": "        study    yi   sei   w\n"
    "1 Müller 2001 -0.26 0.500 0.1\n2    Lee 2010  1.25 0.125 0.3\n",
    "markdown": "| study | yi | sei | w |\n|---|---|---|---|\n"
    "| Müller 2001 | -0.26 | 0.5 | 10% |\n| Lee 2010 | 1.25 | 0.125 | 30% |",
    "xlsx": workbook(Notes=[["Read me"]], Data=[["Title"], [], *ROWS]),
    "text file": io.StringIO(CLEAN),
    "binary file": io.BytesIO(CLEAN.encode()),
    "upload": memoryview(CLEAN.encode()),
    "frame": pd.read_csv(io.StringIO(CLEAN)),
    "indexed frame": pd.read_csv(io.StringIO(CLEAN), index_col=0),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_clean_result(name):
    sources = read(CONTAINERS[name])
    assert (list(sources.estimate), list(sources.se), list(sources.w)) == (
        [-0.26, 1.25],
        [0.5, 0.125],
        [0.1, 0.3],
    )
    assert sources.label == ("Müller 2001", "Lee 2010")


def ratio(estimate, lower, upper, z=Z):
    return [math.log(estimate)], [(math.log(upper / lower) / (2 * z)) ** 2]


HEDGES = -1 / math.sqrt(2.5) * special.gamma(9) / (3 * special.gamma(8.5))
LAYOUTS = [
    ("yi,vi\n0.3,0.04", {}, None, [0.3], [0.04]),
    ("yi,vi,sei\n0.3,0.0412,0.20", {}, None, [0.3], [0.0412]),
    ("TE,seTE,lower,upper\n0.3,0.2,-0.09,0.69", {"measure": "SMD"}, "SMD", [0.3], [0.04]),
    (
        "term,estimate,std.error,conf.low,conf.high\nx,0.72,0.197,0.49,1.06",
        {},
        None,
        [math.log(0.72)],
        [0.197**2],
    ),
    ("OR,Std. Err.,lower,upper\n2.5,0.75,1.39,4.5", {}, "OR", *ratio(2.5, 1.39, 4.5)),
    ("estimate,lower,upper\n0.72,0.49,1.06", {"measure": "HR"}, "HR", *ratio(0.72, 0.49, 1.06)),
    ("estimate,lower,upper\n-0.3,-0.7,0.1", {"measure": "HR"}, "HR", [-0.3], [(0.4 / Z) ** 2]),
    ("estimate,CI\n5.2,2.1 to 8.3", {}, None, [5.2], [(3.1 / Z) ** 2]),
    ("estimate,2.5 %,97.5 %\n-1,-3,1", {}, None, [-1], [(2 / Z) ** 2]),
    ("RR (90% CI)\n0·72 (0·49–1·06)", {}, "RR", *ratio(0.72, 0.49, 1.06, stats.norm.ppf(0.95))),
    ("HR,low,high\n0.72,0.49,1.06", {"level": 0.99}, "HR", *ratio(0.72, 0.49, 1.06, stats.norm.ppf(0.995))),
    ("HR,lowHR,uppHR,lnHR,selnHR\n0.7197,0.49,1.06,-0.329,0.197", {}, "HR", [-0.329], [0.197**2]),
    ("OR,SE log OR\n0.72,0.2", {}, "OR", [math.log(0.72)], [0.04]),
    ("OR,SE\n0.72,0.2", {"columns": {"se": "SE"}}, "OR", [math.log(0.72)], [0.04]),
    ("d,err,se\n1,2,9", {"columns": {"estimate": "d", "se": "err"}}, None, [1], [4]),
    ("ci n2i ai n1i\n20 98 12 100\n3 42 0 40", {}, "OR", LOG_OR, LOG_OR_VARIANCE),
    ("ai,bi,ci,di\n12,88,20,78\n0,40,3,39", {}, "OR", LOG_OR, LOG_OR_VARIANCE),
    ("event.e,n.e,event.c,n.c\n10,100,20,100", {"measure": "RR"}, "RR", [math.log(0.5)], [0.13]),
    (
        'Deaths (treatment),Treatment N,Placebo deaths,Placebo total\n100,"1,000",200,"1,000"',
        {"measure": "RD"},
        "RD",
        [-0.1],
        [0.00025],
    ),
    ("Ne,Me,Se,Nc,Mc,Sc\n10,4,1,10,5,2", {}, "MD", [-1], [0.5]),
    ("m1i,sd1i,n1i,m2i,sd2i,n2i\n4,1,10,5,2,10", {"measure": "SMD"}, "SMD", [HEDGES], [0.2 + HEDGES**2 / 40]),
    ("x1i,n1i,t1i,x2i,n2i,t2i\n10,50,200,0,50,100", {}, "IRR", [math.log(10.5)], [1 / 10.5 + 2]),
    ("ai,n1i,ci,n2i,yi,vi\n10,100,20,100,-0.69,0.13", {}, "RR", [-0.69], [0.13]),
    ("ai,n1i,ci,n2i,yi,vi\n10,100,20,100,-0.69,0.13", {"measure": "RD"}, "RD", [-0.1], [0.0025]),
    ("yi;vi\n1,234;2,345", {"decimal": ","}, None, [1.234], [2.345]),
    (REVMAN_5, {"analysis": "1.1"}, "RR", [math.log(0.5)] * 2, [0.13, 0.055]),
    (REVMAN_5, {"analysis": "1.1", "measure": "RD"}, "RD", [-0.1, -0.2], [0.0025, 0.004]),
    (REVMAN_5, {"analysis": "1.2"}, "MD", [-1], [0.5]),
    (REVMAN_5, {"analysis": "1.3"}, "HR", [math.log(0.8)], [0.04]),
    (REVMAN_5, {"analysis": "1.4"}, "OR", [0], [4 + 2 / 10.5]),
    (REVMAN_WEB, {"analysis": "1.1"}, "RR", [math.log(0.5)], [0.13]),
    (REVMAN_WEB, {"analysis": "1.2"}, "MD", [-1], [0.5]),
    (REVMAN_WEB, {"analysis": "1.3", "measure": "HR"}, "HR", [-0.223144], [0.04]),
    (REVMAN_WEB, {"analysis": "1.10"}, None, [-0.4], [0.08]),
]


@pytest.mark.parametrize(
    ("text", "options", "measure", "estimate", "variance"), LAYOUTS, ids=range(len(LAYOUTS))
)
def test_layout(text, options, measure, estimate, variance):
    sources = read(text, **options)
    assert (sources.measure, list(sources.estimate), list(sources.variance)) == (
        measure,
        approx(estimate),
        approx(variance),
    )


@pytest.mark.parametrize(
    "text", re.findall(r"```text\n(.*?)```", (ROOT / "docs/files.md").read_text("utf-8"), re.DOTALL)
)
def test_every_example_in_the_docs_is_read(text):
    assert read(text).label == ("Trial A", "Trial B")


def test_it_says_what_was_read_and_code_gives_the_same():
    sources = read("author,year,ai,n1i,ci,n2i,reason\nKim,1999,12,100,20,98,alike\nKim,2004,0,40,3,42,")
    text = " ".join(str(sources).split())
    for part in ("log odds ratio", "events_b = 'ci'", "Arm A is 'ai', 'n1i'", "have a zero: Kim 2004."):
        assert part in text
    assert sources.reason == ("alike", "")
    built = cs.Sources.from_counts(events_a=[12, 0], n_a=[100, 40], events_b=[20, 3], n_b=[98, 42])
    assert (list(built.estimate), list(built.variance)) == (list(sources.estimate), list(sources.variance))
    assert cs.Sources.from_means(mean_a=4, sd_a=1, n_a=10, mean_b=5, sd_b=2, n_b=10).variance == approx([0.5])
    assert cs.Sources.from_rates(events_a=10, time_a=5, events_b=20, time_b=5).variance == approx([0.15])
    assert cs.Sources.from_intervals(0.72, lower=0.49, upper=1.06, measure="OR").variance == approx(
        ratio(0.72, 0.49, 1.06)[1]
    )


def zip_bomb():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 21_000_000)
    return buffer.getvalue()


REFUSED = {
    "row 3, column 'ci': events_b must be at most.*got 50": "ai,n1i,ci,n2i\n1,10,2,10\n1,10,50,10",
    "row 2, column 'n1i': n_a must be at least 1": "ai,n1i,ci,n2i\n0,0.5,2,10",
    "row 2, column 'OR': estimate must be inside its interval": "OR,lower,upper\n1.2,0.4,1.1",
    "row 2, column 'MD': 0.72 is far from the middle": "MD,lower,upper\n0.72,0.2,2.6",
    "no study has a complete result; row 2, column 'vi'": "yi,vi\n3,NA",
    "row 2, column 'vi': variance must be greater than 0": "yi,vi\n1,0",
    "row 2, column 'w': w must be between 0 and 1; got 15": "yi,vi,w\n1,1,15",
    "row 2, column 'yi': must be a number; got '0.3²'": "yi,vi\n0.3²,1",
    "row 2, column 'yi': '1,234' could be 1234 or 1.234": "yi;vi\n1,234;2",
    "'1.234' could be 1.234 or 1234": "yi;vi\n1.234;0,5",
    "row 2, column 'vi': the variance 0.2 disagrees with the standard error 0.2": "yi,vi,sei\n1,0.2,0.2",
    "column 'se': gives a standard error of 0.04, but the interval gives": (
        "MD,se,lower,upper\n0.30,0.04,-0.09,0.69"
    ),
    "do not show whether these are ratios": "estimate,lower,upper\n1.05,1.01,1.09",
    "may belong to the ratio": "OR,SE\n0.72,0.2",
    "is not the logarithm of": "HR,lnHR,se\n0.72,0.72,0.2",
    "every row must have the same measure": "measure,estimate,se\nOR,0.1,1\nRR,0.1,1",
    "could both be the se": "yi,se,std err\n1,2,3",
    "row 2 has 4 cells and the header has 3": "study,yi,vi\nA,0,5,1",
    "quotation mark is not closed": 'study,yi,vi\n"A,1,2\nB",3,4',
    "no usable columns. Found 'study', 'y'. Missing: a variance.*The roles are": "study,y\nA,-51",
    "Missing: n_b": "ai,n1i,ci\n1,2,3",
    r"analysis must be one of 1.1 \(Relapse\); 1.2 \(Pain\)": REVMAN_5,
    "several sheets.*'One', 'Two'": workbook(One=ROWS, Two=ROWS),
    "the file is empty": " \n\n",
    "header but no rows": "yi,vi\n",
    "not a table: it holds binary": b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR",
    "not a table: it looks like": '[{"yi": 1, "vi": 2}]',
    "not a table: it is a damaged workbook": workbook(One=ROWS)[:900],
    "at most 10,000 rows": "yi,vi\n" + "1,2\n" * 10_001,
    "at most 20 MB; this": b"1" * 20_000_001,
    "20 MB unpacked": zip_bomb(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message, tmp_path):
    content = REFUSED[message]
    (path := tmp_path / "mine.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(cs.InputError, match=f"mine.csv: .*{message}"):
        cs.read_sources(path)


@pytest.mark.parametrize(
    ("text", "named"), [("yi,vi\n1,2\n\n3,NA", "(row 4)"), ("study,yi,vi\nA,1,2\nB,,2", "B (row 3)")]
)
def test_a_study_with_a_missing_result_is_left_out_and_named(text, named):
    with pytest.warns(cs.DesignWarning) as caught:
        sources = cs.read_sources(text.encode())
    assert any(named in str(warning.message) for warning in caught)
    assert (*sources.estimate, *sources.variance) == approx((1, 2))
    assert any(named in note for note in sources.notes)


def test_options_are_checked_and_used():
    assert read(workbook(One=ROWS, Two=ROWS[:2]), sheet="Two").label == ("Müller 2001",)
    assert read("study,yi,vi\nČech,1,2".encode("cp1250"), encoding="cp1250").label == ("Čech",)
    assert len(read("yi,vi\n" + "1,2\n" * 10_000)) == 10_000
    for options, message in (
        ({"measure": "RR"}, "measure must be OR"),
        ({"columns": {"se": "err"}}, "no column 'err'"),
        ({"level": 0.99}, "one level"),
    ):
        with pytest.raises(cs.InputError, match=message):
            read("OR (90% CI)\n0.72 (0.49 to 1.06)", **options)
    with pytest.raises(cs.InputError, match="cannot be read"):
        cs.read_sources(ROOT / "no such file")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("study,yi,vi\nA,1,2\nA,3,4", {}, "Repeated label: 'A'"),
        ("study,yi,vi\nA,1,2\nTotal (95% CI),3,4", {}, "pooled total"),
        ("study,yi,vi\nA,1,3\nB,2,3\nC,3,3\nD,2,1", {}, "pooled total.*'D'"),
        ("study,ai,n1i,ci,n2i\nA,1,10,2,10\nB,1,20,2,30\nC,2,30,4,40", {}, "Row 4 looks like a pooled total"),
        ("estimate,se\n0.72,0.2", {"measure": "OR"}, "taken to hold logarithms"),
        (CONTAINERS["code page"], {}, "Windows-1252"),
    ],
)
def test_warned(text, options, message):
    with pytest.warns(cs.DesignWarning, match=message):
        read(text, **options)


@pytest.mark.parametrize("seed", range(150))
def test_random_tables_in_random_dialects(seed):
    random = np.random.default_rng(seed)
    size, delimiter, mark = random.integers(1, 9), random.choice(list(",;\t")), random.choice(list(".,"))
    estimate, se = random.normal(0, 30, size).round(4), random.uniform(0.01, 9, size).round(4)
    labels = [
        f"{random.choice(['Åsa', 'a, b', 'x;y', 'O' + chr(34) + 'Neil', '=1+1'])} {k}" for k in range(size)
    ]
    minus, style = random.choice(["-", "–"]), random.choice([str.upper, str.title, "  {} ".format])
    columns = [
        [random.choice(["study", "label", "Study name"]), *labels],
        ["notes", *["1,5; x"] * size],
        [""] * (size + 1),
    ]
    for names, values in ((["yi", "estimate", "TE"], estimate), (["sei", "std.error", "se"], se)):
        columns.append(
            [random.choice(names), *(f"{x:.4f}".replace(".", mark).replace("-", minus) for x in values)]
        )
    header, *rows = zip(*(columns[i] for i in random.permutation(5)), strict=True)
    buffer = io.StringIO()
    quoting = random.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]).item()
    writer = csv.writer(
        buffer,
        delimiter=str(delimiter),
        quoting=quoting,
        lineterminator=str(random.choice(["\n", "\r\n", "\r"])),
    )
    writer.writerows(
        [["A title; with, marks"], []][: random.integers(3)]
        + [map(style, header), *rows]
        + [[""] * 5] * random.integers(2)
    )
    sources = read(buffer.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    assert (sources.label, sources.estimate, sources.se) == (tuple(labels), approx(estimate), approx(se))


@pytest.mark.parametrize("seed", range(10))
def test_any_bytes_give_sources_or_an_input_error(seed):
    random, outcomes = np.random.default_rng(seed), set()
    pieces = [b",", b";", b"\n", b'"', b" ", b"-", b"0", b"1e99", b"(", b".", b"\xff", b"\t", b"", b"%"]
    for turn in range(300):
        text, options = LAYOUTS[random.integers(len(LAYOUTS))][:2] if turn % 20 else (CONTAINERS["xlsx"], {})
        data = bytearray(text.encode() if isinstance(text, str) else text)
        for place in random.integers(len(data), size=random.integers(1, 4)):
            data[place : place + random.integers(3)] = pieces[random.integers(len(pieces))]
        try:
            outcomes.add(type(read(data if turn % 7 else random.bytes(turn), **options)))
        except cs.InputError:
            outcomes.add(cs.InputError)
    assert outcomes == {cs.Sources, cs.InputError}
