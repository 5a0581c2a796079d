import json

import numpy as np
import pytest

from srjpe.data.carcass import CarcassSurvey, SurveyError, read_survey
from srjpe.errors import SrjpeError

HISTORIES = "DiscTag,1,2,3,4\nA1,1,2,0,0\nA2,1,0,1,2\nA3,0,1,0,0\nA4,0,0,2,0\n"
CHOPS = "Survey,1,2,3,4\n1,3,0,2.5,1\n"
COVARIATES = "disctag,Sex,Length\nA4,M,810\na2,female,700\nA1,F,655\nA3,NA,\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(histories, chops=None, covariates=None, encoding="utf-8", **options):
        paths = []
        for name, text in (("histories", histories), ("chops", chops), ("covariates", covariates)):
            paths.append(text and tmp_path / f"{name}.csv")
            if text:
                paths[-1].write_text(text, encoding=encoding)
        return read_survey(*paths, **options)

    return write_and_read


def test_the_escapemr_layout_with_covariates_in_another_order(read):
    survey = read(HISTORIES, CHOPS, COVARIATES, intervals=[1, 1, 2])
    assert survey.events.tolist() == [[1, 2, 0, 0], [1, 0, 1, 2], [0, 1, 0, 0], [0, 0, 2, 0]]
    assert survey.chops.tolist() == [3, 0, 2.5, 1]
    np.testing.assert_equal(survey.female, [1, 1, np.nan, 0])
    np.testing.assert_equal(survey.length, [655, 700, np.nan, 810])
    assert (survey.carcasses, survey.recaptures) == (10.5, 3)
    assert "1 carcass(es) have no sex" in survey.notes[0]


def test_files_from_a_european_spreadsheet_read_the_same(read):
    texts = [
        f"Carcass survey\n\n{text.replace(',', ';').replace('.', ',')}"
        for text in (HISTORIES, CHOPS, COVARIATES)
    ]
    assert read(*texts, encoding="utf-16").to_dict() == read(HISTORIES, CHOPS, COVARIATES).to_dict()


def test_event_codes_and_the_escapemr_layout_give_the_same_survey(read):
    tagged = "id,1,2,3\n1,1,2,0\n2,0,1,0\n"
    coded = read(tagged + "none,3,0,0\nnone,0,0,3\n,0,0,3\n")
    assert coded.to_dict() == read(tagged, "id,X1,X2,X3\n1,1,0,2\n").to_dict()
    assert coded.chops.tolist() == [1, 0, 2]


def test_histories_with_no_tag_column_keep_their_first_period(read):
    survey = read("y1998,y1999,y2000\n1,0,1\n1,1,0\n")
    assert survey.periods == ("y1998", "y1999", "y2000")
    assert "No untagged chops were given" in survey.notes[0]


def test_a_survey_is_stored_without_loss(read):
    survey = read(HISTORIES, CHOPS, COVARIATES)
    again = CarcassSurvey.from_dict(json.loads(json.dumps(survey.to_dict(), allow_nan=False)))
    np.testing.assert_equal(vars(again), vars(survey))


def test_every_fault_in_every_file_is_reported_at_once(read):
    histories = HISTORIES + "B1,1,2,1,0\nB2,0,0,0,0\nB3,1,3,x,0\nA1,0,0,1,0\n"
    with pytest.raises(SurveyError) as caught:
        read(histories, "id,1,2,3,4\n1,3,-1,,1\n", COVARIATES + "B1,X,70\nZ9,F,700\n")
    faults = caught.value.faults
    assert sorted(faults[["row", "column", "fault"]].itertuples(index=False, name=None)) == [
        (2, "2", "not a count"),
        (2, "3", "not a count"),
        (6, "3", "found again after it was chopped"),
        (6, "length", "not a likely length"),
        (6, "sex", "not a sex"),
        (7, "", "never seen"),
        (7, "", "tag with no history"),
        (8, "2", "not an event code"),
        (8, "3", "not an event code"),
        (9, "", "tag on more than one row"),
    ]
    message = str(caught.value)
    assert "histories.csv: found again after it was chopped (1)" in message
    assert "row 6 (tag B1), column 3: 1 in period 1, 2 in period 2, 1 in period 3" in message
    assert all(remedy in message for remedy in faults["remedy"])


def test_the_event_codes_have_rules_of_their_own(read):
    with pytest.raises(SurveyError) as caught:
        read("id,1,2,3\na,0,2,0\nb,1,1,0\nc,1,3,0\nd,3,2,0\ne,1,0,2\n")
    assert dict(caught.value.faults[["tag", "fault"]].to_numpy()) == {
        "a": "recaptured but never tagged",
        "b": "first captured twice",
        "c": "first captured twice",
        "d": "found again after it was chopped",
    }


def test_a_long_report_is_cut_on_screen_and_whole_in_its_table(read):
    with pytest.raises(SurveyError, match="and 35 more") as caught:
        read("id,1,2,3\n" + "".join(f"{tag},2,1,0\n" for tag in range(60)))
    assert len(caught.value.faults) == 60


@pytest.mark.parametrize(
    ("choice", "history"),
    [("keep", [[1, 2, 0, 2]]), ("release", [[1, 1, 0, 2]]), ("truncate", [[1, 2, 0, 0]]), ("drop", [])],
)
def test_a_sighting_after_a_chop_is_repaired_only_as_told_and_noted(read, choice, history):
    survey = read("id,1,2,3,4\na,1,0,2,0\nb,1,2,0,2\n", CHOPS, after_chop=choice)
    assert survey.events.tolist() == [[1, 0, 2, 0], *history]
    assert survey.chops.tolist() == [3, 0, 2.5, 1]
    assert "row 3 (tag b), column 4" in survey.notes[0]


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ([HISTORIES], {"intervals": [1, 1]}, "needs 3 intervals"),
        ([HISTORIES], {"intervals": [1, 0, 1]}, "intervals above zero"),
        ([HISTORIES], {"after_chop": "mend"}, "after_chop is stop"),
        (["id,1,2\na,1,2\n"], {}, "has 2 survey periods"),
        (["id,1,2,3\n"], {}, "has no carcasses"),
        (["id,1,10,2\na,1,2,0\n"], {}, "column 2: it follows column 10"),
        (["id,1,2,4\na,1,2,0\n"], {}, "suggest --intervals 1,2"),
        (["id,2021-09-01,2021-09-08,2021-09-22\na,1,2,0\n"], {}, "suggest --intervals 7,14"),
        (["id,1,2,3,freq\na,1,1,0,2\n"], {}, "column freq: it holds numbers"),
        (
            [HISTORIES, "id,1,2,3\n1,0,0,0\n"],
            {},
            "has the periods 1, 2, 3, but the histories have 1, 2, 3, 4",
        ),
        ([HISTORIES, CHOPS + "2,1,1,1,1\n"], {}, "has 2 rows of counts"),
        ([HISTORIES, CHOPS, "tag,weight\nA1,3\n"], {}, "no column sex or length"),
        ([HISTORIES, CHOPS, "sex,length\nF,700\n"], {}, "both need a first column of tags"),
        ([HISTORIES, CHOPS, "tag,sex\nA1,F\nA1,M\n"], {}, "also on row 2"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, files, options, message):
    with pytest.raises(SrjpeError, match=message):
        read(*files, **options)


@pytest.mark.parametrize("headings", ["51,52,1", "Sep 24,Oct 1,Oct 8", "24-Sep,1-Oct,8-Oct"])
def test_headings_that_start_again_are_not_out_of_order(read, headings):
    assert read(f"id,{headings}\na,1,2,0\n").intervals.tolist() == [1, 1]


def test_chops_and_covariates_are_found_beside_the_histories(read, tmp_path):
    for name, text in (("creek_CH", HISTORIES), ("creek_chops", CHOPS), ("creek_Covariates", COVARIATES)):
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    survey = read_survey(tmp_path / "creek_CH.csv")
    assert survey.name == "creek"
    assert survey.chops.tolist() == [3, 0, 2.5, 1]
    assert survey.length[0] == 655
    assert "creek_chops.csv" in survey.notes[0]
