"""The same workbook in each format. LibreOffice wrote formats.xlsx, .ods and .xls, and SheetJS formats.xlsb."""

import io
import struct
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from henmodel.errors import InputError
from henmodel.inputs.tables import TableOptions
from henmodel.inputs.tables.sheets import read_sheets

TABLES = Path(__file__).parent / "tables"
STREAMS = [["Name", "Tin", "Tout", "CP"], ["A", 200, 100, 1]]
each_format = pytest.mark.parametrize("suffix", ["xlsx", "xls", "xlsb", "ods"])


def sample(name):
    return (TABLES / name).read_bytes()


def edited(content, part, old, new):
    """A zipped workbook with the first `old` in one of its parts replaced."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as copy:
        assert old in source.read(part)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new, name == part))
    return result.getvalue()


@pytest.fixture
def little_memory():
    tracemalloc.start()
    yield
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50e6


@each_format
def test_units_percentages_merges_and_hidden_sheets(read, suffix):
    table = read(sample(f"formats.{suffix}"))
    (hot,), (cold,) = table.case.hot, table.case.cold
    assert (hot.flow_capacity.low, cold.flow_capacity.low, cold.h) == pytest.approx((3, 2, 1.125))
    assert table.case.to_dict()["annualisation"]["interest"] == 0.005
    assert "ignored sheet Errors (hidden)" in table.notes


@each_format
def test_a_row_of_errors_is_refused(read, suffix):
    with pytest.raises(InputError, match=r"sheet Errors, cell [A-D]3.*#REF!"):
        read(sample(f"formats.{suffix}"), sheet="Errors")


@each_format
def test_each_kind_of_cell(suffix):
    (sheet,), _ = read_sheets(TABLES / f"formats.{suffix}", TableOptions.make({"sheet": "Cells"}), [])
    cells = {row.line: row.cells[0] for row in sheet.rows}
    assert cells.pop(5) in ("True", "1") and cells.pop(15).startswith("2024-03-05")
    assert cells == {
        1: "#DIV/0!",
        2: "#N/A",
        4: "ab",
        6: "-7",
        7: "12.34",
        8: "1234567.891",
        9: "1.2340%",
        10: "8%",
        11: "2500 (shown in thousands or millions)",
        12: "2500",
        13: "30",
        14: "30",
        16: "Kühler 1",
        17: "20",
    }


def test_errors_that_ods_stores_as_empty_text_or_zero(read):
    stored = b'office:value-type="string" office:string-value="" calcext:value-type="error"'
    as_zero = edited(sample("error_row.ods"), "content.xml", stored, b'office:value-type="float" office:value="0"')
    for content in (sample("error_row.ods"), as_zero):
        with pytest.raises(InputError, match=r"sheet Streams, cell A3.*#REF!"):
            read(content)


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ([[*STREAMS[0], "h"], [*STREAMS[1], "#N/A"]], "E2"),
        ([[*STREAMS[0], "Zone"], [*STREAMS[1], "#N/A"]], "E2"),
        ([*STREAMS, ["#N/A"] * 4], "A3"),
        ([["Tin (K)", "Tout (K)", "CP (W/K)"], ["#REF!"] * 3, [400, 300, 1]], "A2"),
        ([*STREAMS, [], ["Max area", "#DIV/0!"]], "B4"),
    ],
)
def test_an_error_is_no_blank(read, workbook, rows, place):
    with pytest.raises(InputError, match=f"cell {place}.*#"):
        read(workbook(A=rows))


def test_a_plain_half_under_a_heading_in_percent(read):
    assert read(sample("half_a_percent.xlsx")).case.to_dict()["annualisation"]["interest"] == 0.005


def test_an_exponent_shown_in_percent(read):
    table = "Tin,Tout,CP,h\n200,100,1,1\n\nFixed cost,1\nArea cost,2\nExponent,80%"
    assert read(table, exchanger_cost=None).case.exchanger_cost.exponent == 0.8


def test_strict_xlsx(read):
    case = read(sample("strict.xlsx")).case
    assert (case.hot[0].flow_capacity.low, case.cold[0].t_out.low) == (3, 135)


@pytest.mark.usefixtures("little_memory")
class TestSize:
    def test_a_far_cell_in_xlsb(self, read):
        with pytest.raises(InputError, match="sheet Streams, cell CA1048550: lies beyond"):
            read(sample("far_cell.xlsb"))

    def test_a_far_cell_in_xlsx(self, read, workbook):
        far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
        with pytest.raises(InputError, match="sheet A, cell XFD1048576: lies beyond"):
            read(edited(workbook(A=STREAMS), "xl/worksheets/sheet1.xml", b"</sheetData>", far))

    def test_a_far_cell_in_xls(self, read):
        # The record of the number in B5, moved to the last cell of the sheet.
        near, far = (struct.pack("<4H", 0x27E, 10, *place) for place in ((4, 1), (65535, 255)))
        with pytest.raises(InputError, match="cell IV65536: lies beyond"):
            read(sample("formats.xls").replace(near, far, 1))

    @pytest.mark.parametrize("size", [b"A1:A1", b"A1:XFD1048576"])
    def test_a_wrong_recorded_size(self, read, workbook, size):
        assert len(read(edited(workbook(A=STREAMS), "xl/worksheets/sheet1.xml", b"A1:D2", size)).case.hot) == 1

    def test_repeated_rows_and_cells_in_ods(self, read):
        def with_rows(cell):
            rows = (
                '<table:table-row table:number-rows-repeated="1000000">'
                f'<table:table-cell table:number-columns-repeated="16384">{cell}</table:table-cell></table:table-row>'
            )
            return edited(sample("formats.ods"), "content.xml", b"</table:table>", f"{rows}</table:table>".encode())

        assert len(read(with_rows("")).case.hot) == 1
        with pytest.raises(InputError, match="has more than the limit"):
            read(with_rows("<text:p>x</text:p>"))
