import io
import zipfile
from pathlib import Path

import pytest

from henmodel.errors import InputError
from henmodel.inputs.tables import workbooks

TABLES = Path(__file__).parent / "tables"
STREAMS = [["Tin", "Tout", "CP"], [200, 100, 1.234]]


def test_a_workbooks_sheets(read, workbook):
    utilities = [["Name", "Tin", "Tout", "Price"], ["Water", 10, 20, "7,5"]]
    table = read(workbook(Cover=[["Dairy"]], Streams=STREAMS, Utilities=utilities))
    assert (table.case.hot[0].flow_capacity.low, table.case.cold_utility[0].price) == (1.234, 7.5)
    assert "ignored sheet Cover (no stream table)" in table.notes
    seasons = workbook(Summer=STREAMS, Winter=[*STREAMS, [90, 80, 1]])
    with pytest.raises(InputError, match="Summer, Winter each hold streams: choose with --sheet"):
        read(seasons)
    assert len(read(seasons, sheet="winter").case.hot) == 2


def test_a_sheet_for_each_side(read, workbook):
    case = read(workbook(Hot=STREAMS, Cold=[STREAMS[0], [20, 90, 1]])).case
    assert (len(case.hot), len(case.cold)) == (1, 1)


def test_results_and_existing_exchangers_are_no_streams(read, workbook):
    table = read(workbook(Streams=STREAMS, Results=STREAMS, Exchangers=STREAMS))
    assert len(table.case.hot) == 1
    assert "ignored sheet Exchangers (no columns for each exchanger's hot and cold stream)" in table.notes


def test_a_sheet_of_forbidden_matches(read, workbook):
    streams = [["Name", *STREAMS[0]], ["A", 200, 100, 1], ["B", 20, 90, 1]]
    case = read(workbook(Streams=streams, Forbidden=[["Cold", "Hot", "Why"], ["B", "A", "leaks"]])).case
    assert case.forbidden == (("A", "B"),)


@pytest.mark.parametrize("suffix", ["xls", "xlsb", "ods"])
def test_other_formats(read, suffix):
    table = read((TABLES / f"dairy.{suffix}").read_bytes())
    (milk,), glycol = table.case.cold, table.case.cold_utility[0]
    assert (milk.name, milk.t_out.low, glycol.t_out.low, glycol.price) == ("Milk", 135.5, 2, 12)
    # The film coefficient of both hot streams is one merged cell.
    assert table.case.hot[1].h == 2


@pytest.mark.parametrize("suffix", ["xls", "xlsb", "ods"])
def test_a_workbook_cut_short(read, suffix):
    with pytest.raises(InputError, match="is damaged"):
        read((TABLES / f"dairy.{suffix}").read_bytes()[:1000])


def test_merged_titles_headings_and_temperatures(read, workbook):
    rows = [["Dairy"], ["Name", "Type", "Temperature (K)", None, "Duty (MW)"], [None, None, "In", "Out"]]
    content = workbook(
        ["A1:E1", "A2:A3", "B2:B3", "C2:D2", "E2:E3", "C4:D4"], Plant=[*rows, ["Vapour", "hot", 373.15, None, 0.5]]
    )
    assert read(content).case.to_dict()["hot"][0]["segments"] == [{"t_out": 100, "duty": 500}]


def test_a_merged_duty_is_not_counted_twice(read, workbook):
    with pytest.raises(InputError, match=r"cell C3 .* merged cell"):
        read(workbook(["C2:C3"], A=[["Tin", "Tout", "Duty"], [200, 100, 50], [100, 50]]))


def test_a_formula_without_a_result_is_not_an_empty_cell(read, workbook):
    with pytest.raises(InputError, match=r"sheet A, cell A3 .* =B2 has no saved result"):
        read(workbook(A=[*STREAMS, ["=B2", "=B2-9", "=C2"]]))
    with pytest.raises(InputError, match=r"cell A2: the formula =Z1 has no saved result"):
        read(workbook(A=[["Zone", *STREAMS[0]], ["=Z1", *STREAMS[1]]]))


def test_a_workbook_is_measured_before_it_is_unpacked(read, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 10**6)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2 * 10**6)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(content.getvalue())
