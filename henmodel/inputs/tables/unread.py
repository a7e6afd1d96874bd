"""Judge the columns that were not read. One is passed over only if it plainly cannot change the answer."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from henmodel.inputs.tables.columns import unread_columns
from henmodel.inputs.tables.derived import is_derived
from henmodel.inputs.tables.entries import listed
from henmodel.inputs.tables.headers import Column, Header, cell_at
from henmodel.inputs.tables.options import TableOptions
from henmodel.inputs.tables.records import Question, Reach, SheetLayout, TableRow
from henmodel.inputs.tables.rows import HEAT_KEYS, StreamRow
from henmodel.inputs.tables.selection import cases_in, twins_among
from henmodel.inputs.tables.strays import ask_about_rows, number_in
from henmodel.inputs.tables.units import is_unit, unit_of
from henmodel.inputs.tables.values import ValueReader
from henmodel.inputs.tables.vocabulary import (
    STREAM_COLUMNS,
    RowKind,
    folded,
    is_blank,
    looks_numeric,
    measure_of,
    read_flag,
    read_heading,
    read_type,
    words_of,
)
from henmodel.plant.validation import label_of
from pwlfit.textfiles import Row

# Words of headings over remarks and references, whatever their cells hold.
_REFERENCES = (
    "comments?|notes?|remarks?|description|desc|details?|info|ref|references?|drawing|dwg|pid|pfd|tag|id|code|rev"
    "|revision|page|date|bemerkung(?:en)?|kommentar|anmerkung|beschreibung|commentaires?|remarques?|observa\\w+|notas?"
    "|comentarios?|opmerking(?:en)?|uwagi|примечани\\w|备注|備考"
)
# Words of headings over text that describes a stream or an exchanger.
_DESCRIPTIONS = re.compile(
    f"{_REFERENCES}|name|fluid[eo]?|medium|substance|composition|material|moc|phase|service|purpose|function|equipment"
    "|source|origin|destination|from|to|location|owner|author|contact|by|manufacturer|vendor|make|model|tema|colou?r"
)
# Properties that no result depends on, once the temperatures, heats and film coefficients are given.
_PROPERTIES = (
    "p|dp|deltap|pin|pout|pressure|press|druck|pression|presion|pressao|density|dichte|rho|viscosity|conductivity"
    "|molar|molecular|ph|brix|velocity|diameter|dn|built|installed"
)
_QUALIFIERS = (
    "no|nr|number|in|out|inlet|outlet|supply|target|operating|design|allowable|max|drop|thermal|dynamic|mass|weight"
    "|pipe|line|stream|steam|data|year|equipment|bar[ag]?|[km]?pa|psi[ag]?|atm|kg|m3|cp"
)
_HARMLESS_NUMBERS = re.compile(
    f"(?:(?:{_QUALIFIERS}) )*(?:{_REFERENCES}|{_PROPERTIES})(?: (?:{_QUALIFIERS}|{_REFERENCES}))*"
)
_COUNTER = re.compile(
    "|no|nr|n|num|number|s no|sr no|sl no|item|index|idx|row|pos|lfd nr|stream(?: no| number)?|unnamed 0"
)
_PERIOD_OF_ALL = re.compile(r"\b(?:hours|year)\b")
_OF_EQUIPMENT = ("h", "fouling", "surface", "emissions")
_MEASURED_KEYS = ("flow_capacity", "duty", "mass_flow", "specific_heat", "latent_heat", "h", "fouling")
_MOST_CHOICES = 6


@dataclass(frozen=True)
class _Block:
    """The rows under one header. `utilities` holds the ids of those that are utilities."""

    header: Header
    records: list[TableRow]
    utilities: set[int]
    twins: list[tuple[TableRow, TableRow]]

    @property
    def of_streams(self) -> bool:
        return "t_in" in self.header.columns

    def cells(self, index: int) -> list[str]:
        return [cell for record in self.records if not is_blank(cell := cell_at(record.row, index))]

    def repeats_streams(self, index: int) -> bool:
        """Whether a column tells apart rows that are otherwise one stream twice."""
        return any(folded(cell_at(a.row, index)) != folded(cell_at(b.row, index)) for a, b in self.twins)


def ask_about_columns(layout: SheetLayout, rows: list[StreamRow], values: ValueReader, options: TableOptions) -> None:
    """Add the questions to the layout's."""
    exchangers = layout.exchangers if options.existing else []
    cost_laws = [] if options.exchanger_cost else layout.cost_laws
    blocks: dict[Header, list[TableRow]] = defaultdict(list)
    for record in [row.record for row in rows] + exchangers + cost_laws:
        if record.header:
            blocks[record.header].append(record)
    utilities = {id(row.record) for row in rows if row.kind.utility}
    twins = twins_among(rows)
    for header, records in blocks.items():
        block = _Block(
            header, records, utilities, [pair for pair in twins if header in (pair[0].header, pair[1].header)]
        )
        columns = unread_columns(header, [record.row for record in records])
        margin = _margin(block)
        if block.of_streams:
            layout.questions += ask_about_rows(header.sheet, _labelled_cells(block, margin))
        if "hot" in header.columns:
            layout.notes += header.notes + [f"ignored {column} of the existing exchangers" for column in columns]
        if header.of_costs:
            # The labels to the left say which exchangers a law is for.
            columns = [one for one in columns if one.index > min(own.index for own in header.columns.values())]
        for column in columns:
            if (column.heading or column.index < margin) and not _is_harmless(column, block, values):
                layout.questions.append(Question(_question(column, block), _reach(column, block)))


def _margin(block: _Block) -> int:
    """The first empty column to the right of the table. Cells beyond it, without a heading, are jottings."""
    index = max(column.index for column in block.header.columns.values()) + 1
    while block.header.column_at(index).heading or block.cells(index) or index in block.header.skipped:
        index += 1
    return index


def _labelled_cells(block: _Block, margin: int) -> list[Row]:
    """The rows as far as they lie in the margin, if they have a label there."""
    rows = []
    for row in [*block.header.rows, *(record.row for record in block.records)]:
        cells = [
            cell if at > margin and not (block.header.column_at(at).heading and row.line != block.header.line) else ""
            for at, cell in enumerate(row.cells)
        ]
        if any(cell and not looks_numeric(cell) for cell in cells):
            rows.append(Row(row.line, cells))
    return rows


def _words(column: Column) -> str:
    return " ".join(words_of(re.split(r"[(\[]", column.heading)[0]))


def _key(column: Column) -> str:
    """What the heading alone would mean."""
    return heading.key if (heading := read_heading(column.heading, STREAM_COLUMNS)) else ""


def _is_harmless(column: Column, block: _Block, values: ValueReader) -> bool:
    cells = block.cells(column.index)
    is_uniform = len(set(map(folded, cells))) == 1 and len(cells) == len(block.records)
    if _is_row_number(column, cells, block):
        return True
    if all(read_flag(cell) is not None for cell in cells) and not _HARMLESS_NUMBERS.fullmatch(_words(column)):
        # A switch that is set nowhere, or a factor of 1.
        is_unset = not any(map(read_flag, cells)) and (is_uniform or all(map(looks_numeric, cells)))
        return (is_unset and _key(column) != "active") or (is_uniform and looks_numeric(cells[0]) and not column.unit)
    numbers = sum(looks_numeric(cell) or cell.startswith(("=", "#")) for cell in cells)
    if numbers and (2 * numbers > len(cells) or not _describes(column)):
        is_known = _HARMLESS_NUMBERS.fullmatch(_words(column)) or (is_uniform and _PERIOD_OF_ALL.search(_words(column)))
        has_heat_unit = any(unit_of(quantity, column.unit) for quantity in ("temperature", *_MEASURED_KEYS))
        return bool(is_known and not has_heat_unit) or is_derived(column, block.records, block.utilities, values)
    if not block.of_streams:
        return _is_plain_exchanger_text(column, cells, block)
    if block.repeats_streams(column.index):
        return False
    names = {folded(record.text("name")) for record in block.records}
    if not _describes(column) and any(folded(case) in names for cell in cells for case in cases_in(cell)):
        return all(cell_at(one.row, column.index) in ("", one.text("name")) for one in block.records)
    return _describes(column) or _says_what_is_known(column, cells, block) or _is_free_text(column, cells, block)


def _is_row_number(column: Column, cells: list[str], block: _Block) -> bool:
    """Whole numbers before the values, which all differ or count up, perhaps afresh for each side."""
    numbers = [int(cell.rstrip(".")) for cell in cells if re.fullmatch(r"\d{1,9}\.?", cell)]
    if len(numbers) < len(cells):
        return False
    counts = all(after in (1, before + 1) for before, after in pairwise(numbers))
    differ = len(set(numbers)) == len(numbers)
    measured = [one.index for key, one in block.header.columns.items() if key in ("t_in", "hot", "fixed")]
    leads = column.index < min(measured, default=0)
    if _COUNTER.fullmatch(_words(column)) and not column.unit:
        return (counts or differ) if leads else (counts and differ and len(numbers) > 2)
    return column.index == 0 and counts and differ and len(numbers) > 2 and not block.repeats_streams(0)


def _describes(column: Column) -> bool:
    is_label = _key(column) in ("name", "zone", "exchanger")
    return is_label or any(map(_DESCRIPTIONS.fullmatch, _words(column).split()))


def _says_what_is_known(column: Column, cells: list[str], block: _Block) -> bool:
    """One label for all rows, units of measure, phases, or under Type a word of its own for hot and for cold."""
    if len(set(map(folded, cells))) == 1 and len(cells) == len(block.records):
        return not re.search(r"\d", cells[0]) or not re.search(r"\b\d+[.,]\d|\d ?(?:%|[kM]W)|^[x×]", cells[0])
    if all(read_type(cell) == RowKind() for cell in cells) or ("unit" in _words(column) and all(map(is_unit, cells))):
        return True
    sides = set()
    for record in block.records:
        t_in, t_out = (number_in(record.sheet, record.text(key)) or 0.0 for key in ("t_in", "t_out"))
        sides.add((folded(cell_at(record.row, column.index)), t_in > t_out))
    is_proven = _key(column) == "type" and len(sides) == 2
    return is_proven and len({side for _, side in sides}) == len({label for label, _ in sides})


def _is_free_text(column: Column, cells: list[str], block: _Block) -> bool:
    """Text that differs from row to row and states no amount. Labels that recur sort the rows, perhaps into seasons."""
    if _key(column) or len(set(map(folded, cells))) < len(cells):
        return False
    if any(re.search(r"(?<![\w-])\d[\d.,]* ?(?:%|°|[kM]W)|^[x×~<>≈±]\s*\d", cell) for cell in cells):
        return False
    is_prose = sum(len(cell.split()) for cell in cells) >= (3 if column.heading else 2) * len(cells)
    may_be_names = column.index < block.header.columns.get("t_in", column).index and "name" not in block.header.columns
    return is_prose or (len(cells) == len(block.records) and (len(cells) > 2 or may_be_names))


def _is_plain_exchanger_text(column: Column, cells: list[str], block: _Block) -> bool:
    if any(re.search(r"(?i)\bco.?current|parallel|cross.?flow|\bpass|\b[12][-:][2-8]\b", cell) for cell in cells):
        return bool(re.fullmatch(_REFERENCES, _words(column))) or "correction" in block.header.columns
    is_counter_current = all(re.match("(?i)counter", cell) for cell in cells)
    return is_counter_current or _describes(column) or "type" in _words(column) or _is_free_text(column, cells, block)


def _reach(column: Column, block: _Block) -> Reach:
    by_heading = _key(column) in _OF_EQUIPMENT or _words(column) == "area"
    if not block.of_streams or by_heading or any(unit_of(one, column.unit) for one in _OF_EQUIPMENT):
        return Reach.DESIGN
    filled = (record for record in block.records if not is_blank(cell_at(record.row, column.index)))
    return Reach.UTILITIES if all(id(record) in block.utilities for record in filled) else Reach.TARGETS


def _question(column: Column, block: _Block) -> str:
    header, cells = block.header, block.cells(column.index)
    choices = [f"{option} to keep only those rows" for option in [" or ".join(_selections(column, block))] if option]
    meanings = [header.option("--column", column.index, key + "={}") for key in _likely_keys(column, block)]
    choices += [f"{' or '.join(meanings)} if that is what it holds"] * bool(meanings)
    choices.append(f"{header.option('--skip-column', column.index)} to go on without it")
    place = header.sheet.place(header.line)
    held = listed(label_of(cell)[:20] for cell in cells)
    if block.repeats_streams(column.index) and _selections(column, block):
        held += " and repeats the streams, though a case has one operating period"
    elif "hot" in header.columns:
        held += ", though an exchanger is counter-current, with U from its streams' film coefficients"
    return f"a meaning for {column} of the table at {place}, which holds {held}: give {', or '.join(choices)}"


def _selections(column: Column, block: _Block) -> list[str]:
    """The options that keep some rows, for a column that could be a switch or name a case."""
    cells = block.cells(column.index)
    cases = list({folded(case): case for cell in cells for case in cases_in(cell)}.values())
    if all(read_flag(cell) is not None for cell in cells):
        cases += [""] * (len(cases) == 1 and len(cells) < len(block.records))
    elif any(map(looks_numeric, cells)):
        is_count = not column.unit and all(map(str.isdecimal, cells)) and not _key(column)
        if not (is_count and (block.repeats_streams(column.index) or 2 * len(cases) <= len(cells))):
            return []
    if len(cases) < 2 or "fixed" in block.header.columns:
        return []
    return [block.header.option("--only", column.index, "{}=" + case) for case in cases[:_MOST_CHOICES]]


def _likely_keys(column: Column, block: _Block) -> list[str]:
    """What a column could be, going by its heading, its unit and what the table lacks."""
    columns, cells = block.header.columns, block.cells(column.index)
    if not block.of_streams:
        return []
    of_utilities = _reach(column, block) == Reach.UTILITIES
    if all(read_flag(cell) is not None for cell in cells):
        return ["soft"] * (not of_utilities and "soft" not in columns and not _key(column))
    if not any(map(looks_numeric, cells)):
        names = {folded(record.text("name")) for record in block.records}
        if all(folded(case) in names for cell in cells for case in cases_in(cell)):
            return ["forbidden"]
        return [key for key in ("name", "zone") if key not in columns and not of_utilities][:1]
    key = _key(column)
    if key in columns and key not in ("name", "zone", "type", "t_out_max", "min_approach"):
        return [key, *["mass_flow"] * (key == "flow_capacity" and not column.unit and "mass_flow" not in columns)]
    # A cell such as "40 kW" brings its own unit.
    unit = column.unit or next(filter(is_unit, (cell.lstrip("0123456789.,- ") for cell in cells)), "")
    if of_utilities:
        # Without a unit, numbers up to 1 are more likely a factor than a limit.
        is_small = all((number_in(block.header.sheet, cell) or 2.0) <= 1 for cell in cells)
        keys = ["max_duty", "price", "h", "emissions"] if unit else ["max_duty", "price"][is_small:]
    elif unit:
        keys = [*_MEASURED_KEYS, "approach_contribution"]
    else:
        keys = ["approach_contribution"] if columns.keys() & HEAT_KEYS else ["flow_capacity", "duty"]
    if not re.search("approach|contrib|shift|^d(?:elta)? ?t", _words(column)) or _key(column):
        keys = [key for key in keys if key != "approach_contribution"]
    return [key for key in keys if key not in columns and (not unit or unit_of(measure_of(key), unit))]
