"""The reader's errors and warnings have codes and inputs, and leave the user's text as it is."""

import io
import pickle

import pytest

import commensurate_ssd as cs
from commensurate_ssd._basics.checks import Terms, message_of

COUNTS = "study,ai,n1i,ci,n2i\nOak,9,60,15,60"


class Flags(Terms):
    def name(self, name):
        return f"--{name}"

    def setting(self, name, value):
        return f"--{name} {value}"


def refusal(text, name="trials.csv", **options):
    file = io.BytesIO(text.encode())
    file.name = name
    with pytest.raises(cs.InputError) as caught:
        cs.read_sources(file, **options)
    return caught.value


@pytest.mark.parametrize(
    ("text", "options", "code", "flag"),
    [
        ("", {}, "no_studies", None),
        ("%PDF-1.7", {}, "not_a_table", None),
        ("yi,vi\n1,2,3,4", {}, "malformed_table", None),
        ("yi,vi\n1,much", {}, "invalid_cell", None),
        ("ai,n1i,ci,n2i\n12,10,3,10", {}, "invalid_cell", None),
        ("yi,vi,sei\n1,0.04,0.04", {}, "values_disagree", None),
        ("study,gain,err\nOak,1,2", {}, "columns_not_found", "--columns"),
        ("yi,vi,var\n1,2,3", {}, "columns_not_found", "choose with --columns"),
        ("yi,vi\n1,2", {"arm": "b"}, "columns_not_found", "a common --sd"),
        ("study,events,n\nOak,9,60", {}, "one_arm_table", "give --arm b"),
        (COUNTS, {"treatment": "drug"}, "one_arm_table", "option --columns"),
        (COUNTS, {"measure": "MD"}, "choose_measure", "--measure must be"),
        (COUNTS, {"where": {"outcome": "OS"}}, "unknown_column", "for --where"),
        (COUNTS, {"where": {"study": "Elm"}}, "choose_rows", None),
        (COUNTS, {"sheet": 1}, "invalid_value", "--sheet must be"),
        ("yi;vi\n1,234;2", {}, "choose_decimal", "give --decimal"),
        ("OR,SE\n1.2,0.3", {}, "choose_scale", "with --columns"),
        ("study,arm,events,n\nOak,zinc,9,60\nOak,iron,15,60", {}, "choose_arms", "--treatment"),
    ],
)
def test_errors_have_codes_and_name_their_arguments(text, options, code, flag):
    error = refusal(text, **options)
    assert error.code == code
    assert flag is None or flag in message_of(error).in_terms(Flags())


def test_users_text_that_looks_like_a_mark_stays_as_it_is():
    error = refusal("<arm=>,events,n\nOak,9,60", name="<arm>.csv")
    assert error.inputs == {"arm": "b"}
    said = message_of(pickle.loads(pickle.dumps(error))).edited(lambda text: f"In {text}")
    for text in (said, said.in_terms(Flags())):
        assert text.startswith("In <arm>.csv: no usable columns. Found '<arm=>', 'events', 'n'.")
    assert "where['p<=0.05'] must be a text, a number or a list of them; got None" in str(
        refusal("p<=0.05,yi,vi\nyes,1,2", where={"p<=0.05": None})
    )


def test_a_warning_keeps_its_code_in_the_notes():
    with pytest.warns(cs.DesignWarning) as caught:
        sources = cs.read_sources("study,yi,vi\nCafé <encoding>,1,2\nElm <encoding>,NA,2".encode("cp1252"))
    assert [warning.message.code for warning in caught] == ["encoding_assumed", "rows_left_out"]
    notes = {message_of(note).code: message_of(note).in_terms(Flags()) for note in sources.notes}
    assert "give --encoding" in notes["encoding_assumed"]
    assert "Elm <encoding> (row 3)" in notes["rows_left_out"]
    assert "give --measure" in notes["measure_not_stated"]


def test_a_saved_prior_is_refused_with_a_code():
    with pytest.raises(cs.InputError) as caught:
        cs.read_prior(b"{")
    assert caught.value.code == "not_a_mixture"
