"""Getting cells out of workbooks, data sets, text and DataFrames."""

import gzip
import io
import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlsxwriter

import commensurate_ssd as cs
from commensurate_ssd._files.tables import grids_of

DATA = Path(__file__).parent / "data"
ROWS = [["study", "yi", "vi"], ["Ames", -0.5, 0.1], ["Bell", 0.3, 0.2]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


def cells(source):
    return [row.cells for row in grids_of(source, None, None, [])[0].head()]


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def rezipped(data, *changes):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for change in changes:
                part = part.replace(*change)
            new.writestr(name, part)
    return buffer.getvalue()


def by_xlsxwriter():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([ROWS[0], ["A", "=1-1", 0.1], ["B", 0.3, 0.2]]):
            sheet.write_row(number, 0, row)
        sheet.set_row(2, options={"hidden": True})
    return buffer.getvalue()


def ods():
    def row(values, extra=""):
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        number = '<table:table-cell table:formula="of:={0}" office:value-type="float" office:value="{0}"/>'
        filled = "".join((text if isinstance(value, str) else number).format(value) for value in values)
        return f"<table:table-row {extra}>{filled}</table:table-row>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    rows = row(ROWS[0]) + row(["A", 0, 0.1]) + row(["B", 0.3, 0.2], 'table:visibility="collapse"')
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return buffer.getvalue()


def test_formulas_without_results_are_refused():
    unvalued = rezipped(ods(), (b' office:value-type="float" office:value="0"', b""))
    for data in (by_xlsxwriter(), saved(book_of([ROWS[0], ["A", "=1/4", 0.3]]).save), unvalued):
        with pytest.raises(cs.InputError, match=r"(cell B|row )2.*recalculate.*save"):
            cs.read_sources(data)


def test_a_calculated_zero_is_read_and_a_hidden_row_named():
    calculated = rezipped(by_xlsxwriter(), (b' fullCalcOnLoad="1"', b""))
    for data in (calculated, ods(), (DATA / "hidden_row.xls").read_bytes()):
        assert cs.read_sources(data).estimate.tolist() == [0, 0.3]
        assert "3 (B)" in grids_of(data, None, None, [])[0].notes[0]
        with pytest.raises(cs.InputError, match="damaged"):
            cs.read_sources(data[:600])


def test_a_hidden_sheet_is_read_only_on_request():
    book = book_of(ROWS)
    book.create_sheet("Notes")
    book["Sheet"].sheet_state, book.active = "hidden", 1
    with pytest.raises(cs.InputError, match=r"hidden.*'Sheet'"):
        cs.read_sources(saved(book.save))
    assert len(cs.read_sources(saved(book.save), sheet="Sheet")) == 2


def test_strict_ooxml():
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    data = rezipped(
        saved(book_of(ROWS).save),
        (usual + b"spreadsheetml/2006/main", strict + b"spreadsheetml/main"),
        (usual + b"officeDocument/2006/relationships", strict + b"officeDocument/relationships"),
        (b"<workbook ", b'<workbook conformance="strict" '),
    )
    assert cs.read_sources(data).label == ("Ames", "Bell")


def test_small_files_that_unpack_to_a_great_deal_are_refused():
    wide = book_of(ROWS)
    for row in range(4, 400):
        wide.active.cell(row, 16_000, 1)
    repeat = b"<table:table-row ", b'<table:table-row table:number-rows-repeated="9000000" '
    repeated = rezipped(ods(), repeat)
    for data in (saved(wide.save), repeated, gzip.compress(bytes(21_000_000))):
        with pytest.raises(cs.InputError, match="at most"):
            cs.read_sources(data)


@pytest.mark.parametrize(
    "rest", ["", "Bell,0.1,0.2\n", 'Bell,0.1,0.2,"two"\n', 'Bell,0.1,0.2\nCole,1,2,x"\n']
)
def test_an_open_quotation_mark_is_refused(rest):
    with pytest.raises(cs.InputError, match="row 2: a quotation"):
        cs.read_sources(f'study,yi,vi,reason\nAmes,-0.26,0.5,"one\n{rest}'.encode())


def test_a_quoted_cell_may_span_lines():
    text = b'study,yi,vi,reason\nAmes,-0.26,0.5,"one,\n""two""" \nBell,1,2,x'
    assert cs.read_sources(text).reason == ('one,\n"two"', "x")


@pytest.mark.parametrize("form", ["dta114", "dta118", "sav", "xpt", "rds", "rda"])
def test_statistical_packages(form, tmp_path):
    path, factor = str(tmp_path / "table"), FRAME.astype({"study": "category"})
    if form.startswith("dta"):
        factor.astype({"vi": "float32"}).to_stata(path, write_index=False, version=int(form[3:]))
    elif form == "sav":
        labels = {"study": {1: "Ames", 2: "Bell"}}
        pyreadstat.write_sav(FRAME.assign(study=[1, 2]), path, variable_value_labels=labels)
    elif form == "xpt":
        pyreadstat.write_xport(FRAME, path)
    elif form == "rds":
        rdata.write_rds(path, factor)
    else:
        rdata.write_rda(path, {"trials": factor}, compression="xz")
    data = Path(path).read_bytes()
    assert [row[1:] for row in cells(data)] == [list(map(str, row)) for row in ROWS]
    assert cs.read_sources(data).label == ("Ames", "Bell")
    with pytest.raises(cs.InputError, match="damaged"):
        cs.read_sources(data[:100])


def test_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(cs.InputError, match=r"commensurate_ssd\[formats\]"):
        cs.read_sources(b"$FL2")


def test_what_pandas_does_to_a_table_is_undone():
    frame = pd.read_csv(io.StringIO("study,Mean,Mean,Mean\nAmes,1,2,3\nBell,,,"), index_col=0)
    assert cells(frame) == [["study", "Mean", "Mean", "Mean"], ["Ames", "1", "2", "3"], ["Bell", "", "", ""]]
    index = pd.MultiIndex.from_tuples([("Ames", 2001)])
    columns = pd.MultiIndex.from_product([["Drug"], ["Events", "Total"]])
    assert cells(pd.DataFrame([[1, 9]], index, columns)) == [
        ["", "Drug", "Drug"],
        ["", "Events", "Total"],
        ["Ames 2001", "1", "9"],
    ]


def test_a_series_of_w_is_aligned_by_label():
    w, sources = pd.Series({"Bell": 0.9, "Ames": 0.1}), cs.read_sources(FRAME)
    assert cs.CommensuratePrior(sources, w=w).w.tolist() == [0.1, 0.9]
    assert cs.Sources([1, 2], se=[1, 1], label=sources.label, w=w).w.tolist() == [0.1, 0.9]
    assert cs.Sources(FRAME.set_index("study").yi, se=[1, 1], w=w).w.tolist() == [0.1, 0.9]
    assert np.array_equal(cs.CommensuratePrior(sources, w=pd.Series([0.9, 0.1])).w, [0.9, 0.1])
    with pytest.raises(cs.InputError, match="no w for 'Bell'; no source called 'Cole'"):
        cs.CommensuratePrior(sources, w=w.rename({"Bell": "Cole"}))


def same_as_csv(source, text, **options):
    found, plain = cs.read_sources(source, **options), cs.read_sources(text.encode())
    assert (found.label, *found.estimate, *found.variance) == (plain.label, *plain.estimate, *plain.variance)


TRIALS = "study,yi,vi\nÅberg,-0.5,0.1\nMüller,0.3,0.2"
ARMS = "study,arm,events,n\nOak,Drug,0,60\nOak,Placebo,15,60"
CODED = pd.DataFrame({"study": "Oak", "arm": [0, 1], "events": [0, 15], "n": 60})
LABELS = {"arm": {0: "Drug", 1: "Placebo", 2: "Placebo"}, "events": {0: "none", 99: "Not assessed"}}


@pytest.mark.parametrize("path", sorted(set((DATA / "r").glob("*.rd?")) - {DATA / "r/labelled.rds"}), ids=str)
def test_files_from_r_mean_the_same_as_their_csv(path):
    same_as_csv(path, TRIALS)


def labelled(form, folder, frame=CODED):
    path = str(folder / "table")
    if form == "sav":
        pyreadstat.write_sav(frame, path, variable_value_labels=LABELS)
    elif form == "rds":
        return DATA / "r/labelled.rds"
    else:
        frame.to_stata(path, write_index=False, value_labels=LABELS, version=form)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["sav", "rds", 114, 117, 118])
def test_an_arm_is_its_label_and_a_count_its_code(form, tmp_path):
    for options in ({}, {"control": "Placebo"}, {"treatment": 0, "control": 1}, {"where": {"arm": [0, 1]}}):
        same_as_csv(labelled(form, tmp_path), ARMS, **options)


@pytest.mark.parametrize("form", ["sav", 118])
def test_a_label_that_says_there_is_no_result_leaves_the_study_out(form, tmp_path):
    frame = pd.concat([CODED, CODED.assign(study="Elm", events=[99, 3], n=100)])
    with pytest.warns(cs.DesignWarning, match="missing: Elm"):
        same_as_csv(labelled(form, tmp_path, frame), ARMS)


@pytest.mark.filterwarnings("error")
def test_a_factor_of_numbers_is_its_labels(tmp_path):
    frame = pd.DataFrame({"events": pd.Categorical(["30", "15"]), "total": 60})
    frame.to_stata(path := tmp_path / "table", write_index=False)
    assert cs.read_sources(path, arm="b").events.tolist() == [30, 15]


@pytest.mark.parametrize("form", ["dta", "sav", "xpt", "rds"])
def test_the_encoding_applies_to_every_format(form, tmp_path):
    path, frame = tmp_path / "table", FRAME.assign(study=["QQQQ", "Bell"])
    if form == "dta":
        frame.to_stata(path, write_index=False, version=114)
    elif form == "rds":
        rdata.write_rds(path, frame.astype({"study": object}), compression=None)
    else:
        {"sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}[form](frame, str(path))
    data = path.read_bytes().replace(b"QQQQ", "Čech".encode("cp1250"))
    assert cs.read_sources(data, encoding="cp1250").label == ("Čech", "Bell")
    with pytest.warns(cs.DesignWarning, match="Windows-1252"):
        assert cs.read_sources(data).label == ("Èech", "Bell")
    with pytest.raises(cs.InputError, match="the name of a text encoding"):
        cs.read_sources(data, encoding="klingon")


def mixture(comp, name="adults"):
    meta = {"class": ["normMix", "mix"], "dimnames": [["w", "m", "s"], [name]]}
    return json.dumps({"meta": meta, "comp": comp}, ensure_ascii=False)


@pytest.mark.parametrize(
    "rows", [[[0.7, 0.3], [1, 2], [3, 4]], [[0.5, 0.3, 0.2], [1, 2, 3], [4, 5, 6]], [[1], [2], [3]]]
)
def test_a_mixture_is_the_same_by_rows_or_by_columns(rows):
    expected = cs.MixturePrior(weights=rows[0], means=rows[1], sds=rows[2])
    for comp in (rows, np.transpose(rows).tolist(), np.ravel(rows, "F").tolist()):
        assert cs.read_prior(mixture(comp).encode()) == expected


def test_a_square_mixture_whose_weights_do_not_show_its_order():
    with pytest.raises(cs.InputError, match="by rows or by columns"):
        cs.read_prior(mixture([[5, 3, 2], [1, 2, 3], [4, 5, 6]]).encode())
    with pytest.warns(cs.DesignWarning, match="read by rows"):
        prior = cs.read_prior(mixture([[0.5, 0.3, 0.2], [0.4, 2, 3], [0.1, 5, 6]]).encode())
    assert prior.means.tolist() == [0.4, 2, 3]


def test_a_saved_prior_takes_an_encoding():
    data = mixture([[1], [2], [3]], "表").encode("shift_jis")  # its second byte is a backslash
    assert cs.read_prior(data, encoding="shift_jis").sd == 3
