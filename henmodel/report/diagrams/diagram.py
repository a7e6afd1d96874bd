"""A network's grid diagram at a size that can be read: whole if it is small, and otherwise on several sheets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from henmodel.analysis.rating import Rating
from henmodel.network.exchangers import Network
from henmodel.plant.case import Case
from henmodel.report.diagrams.grid import draw_grid, draw_key, draw_layout
from henmodel.report.diagrams.grid_layout import MARGIN, lay_out
from henmodel.report.diagrams.marks import Marks, change_marks, rating_marks
from henmodel.report.diagrams.parts import Group, count_links, cut_to_fit, independent_parts
from henmodel.report.diagrams.scene import Label, Scene, text_width
from henmodel.report.paths import StreamPath, stream_paths
from henmodel.report.tables.facts import count

# A network of up to this many streams stays whole, unless it is wider than this in pixels.
_FEW_STREAMS, _WIDEST_WHOLE = 20, 1500
# A sheet of this size fills a laptop's window, and its labels are over 5 points high on A4 paper.
SHEET_WIDTH, SHEET_HEIGHT = 1060, 1000
# A part that fits a page turned on its side is better left whole.
_WIDE_SHEET = 1450, 950
_PAGE_HEIGHT = 1440
_TITLE_HEIGHT = 22
_BETWEEN_SHEETS = 20
_UNJOINED = "U"


class DiagramSheet(NamedTuple):
    name: str
    title: str
    streams: tuple[str, ...]
    scene: Scene

    @property
    def is_wide(self) -> bool:
        """Whether it needs a page turned on its side."""
        return self.scene.width > max(SHEET_WIDTH, self.scene.height)


@dataclass(frozen=True)
class Diagram:
    """`sheets` is empty if the network is drawn whole."""

    case: Case
    network: Network
    marks: Marks
    sheets: tuple[DiagramSheet, ...] = ()
    explanation: str = ""

    @property
    def sheet_of(self) -> dict[str, str]:
        """The name of the sheet that each stream is drawn on."""
        return {stream: sheet.name for sheet in self.sheets for stream in sheet.streams}

    def key(self, title: str = "") -> Scene:
        scene, drawn = Scene(0, 0), self.sheet_of
        utilities = self.case.hot_utility + self.case.cold_utility
        draw_key(scene, title, self.marks, dashed=any(utility.name in drawn for utility in utilities))
        return scene

    def as_one(self, title: str = "") -> Scene:
        return self.as_pages(title, float("inf"))[0]

    def as_pages(self, title: str, height: float = _PAGE_HEIGHT) -> list[Scene]:
        """The sheets in order, side by side where they fit, with the key at the foot of each page."""
        if not self.sheets:
            return [draw_grid(self.case, self.network, title, self.marks)]
        pages = [Scene(SHEET_WIDTH, 0)]
        for shelf in _shelves(self.sheets):
            if pages[-1].height and pages[-1].height + shelf.height > height:
                pages.append(Scene(SHEET_WIDTH, 0))
            pages[-1].paste(shelf, 0, pages[-1].height + _BETWEEN_SHEETS)
        for page in pages:
            page.paste(self.key(title), 0, page.height)
        return pages


def draw_diagram(case: Case, network: Network, marks: Marks | None = None) -> Diagram:
    """Without `marks`, a retrofit's changes are marked."""
    paths, marks = stream_paths(case, network), marks or change_marks(case, network)
    if len(paths) <= _FEW_STREAMS and lay_out(network, paths, marks).width <= _WIDEST_WHOLE:
        return Diagram(case, network, marks)
    links = count_links(paths)
    groups = independent_parts(links)
    parts, unjoined = [part for part in groups if len(part) > 1], [part[0] for part in groups if len(part) == 1]
    for place in unjoined:
        paths[place] = _by_order(paths[place])
    # Captions name a partner's sheet. Sheets get their names only after cutting, so measure with a long one.
    somewhere = dict.fromkeys((path.state.name for path in paths), "00a")
    own_widths = [lay_out(network, [path], marks, somewhere).width for path in paths]

    def fits(group: Group, width: float = SHEET_WIDTH, height: float = SHEET_HEIGHT) -> bool:
        layout = lay_out(network, [paths[place] for place in group], marks, somewhere)
        # Cutting cannot make a sheet narrower than its widest stream.
        allowed = max(width, 1.2 * max(own_widths[place] for place in group))
        return layout.width <= allowed and layout.bottom <= height

    plans: list[tuple[str, str, Group]] = []
    for number, part in enumerate(parts, 1):
        units = len({index for place in part for index in paths[place].units})
        size = f"{count(len(part), 'stream')}, {count(units, 'exchanger')}"
        plans += _named(str(number), size, [part] if fits(part, *_WIDE_SHEET) else cut_to_fit(part, links, fits))
    columns = [[place for place in unjoined if paths[place].hot is hot] for hot in (True, False)]
    pieces = [piece for column in columns for piece in _in_runs(column, paths)]
    plans += [(name, f"Part {name}: utilities only", piece) for name, _, piece in _named(_UNJOINED, "", pieces)]

    sheet_of = {paths[place].state.name: name for name, _, piece in plans for place in piece}
    sheets = []
    for name, title, piece in plans:
        own = [paths[place] for place in piece]
        scene = _titled(draw_layout(case, network, lay_out(network, own, marks, sheet_of)), title)
        sheets.append(DiagramSheet(name, title, tuple(path.state.name for path in own), scene))
    was_cut = len(plans) > len(parts) + len(pieces)
    return Diagram(case, network, marks, tuple(sheets), _explanation(len(parts), len(unjoined), was_cut=was_cut))


def draw_rating(rating: Rating) -> Diagram:
    """An existing network numbers its own stages, so its coolers start after its last other exchanger."""
    case, units = rating.case, rating.network.exchangers
    utilities = {utility.name for utility in case.cold_utility}
    last = max((unit.stage for unit in units if unit.cold not in utilities), default=0)
    return draw_diagram(case.model_copy(update={"stages": max(last, 0)}), rating.network, rating_marks(rating))


def _by_order(path: StreamPath) -> StreamPath:
    """Where a stream meets only conventional utilities, their order matters and their stages do not."""
    title, direction = ("Cooling", 1) if path.hot else ("Heating", -1)
    passages = (replace(passage, stage=direction * step, title=title) for step, passage in enumerate(path.passages))
    return replace(path, passages=tuple(passages))


def _in_runs(places: Group, paths: Sequence[StreamPath]) -> Iterator[Group]:
    """Runs of about a dozen lanes, which are short enough to stand beside other sheets."""
    run: Group = []
    for place in places:
        if sum(paths[earlier].lanes for earlier in run) >= 12:
            yield run
            run = []
        run.append(place)
    if run:
        yield run


def _named(part: str, size: str, pieces: list[Group]) -> list[tuple[str, str, Group]]:
    if len(pieces) < 2:
        return [(part, f"Part {part}: {size}", piece) for piece in pieces]
    names = [part + _letters(position) for position in range(len(pieces))]
    whole = f"of {names[0]} to {names[-1]}: {size} in all"
    return [(name, f"Part {name}, {whole}", piece) for name, piece in zip(names, pieces, strict=True)]


def _letters(position: int) -> str:
    """a to z, then aa, as a spreadsheet counts its columns."""
    rounds, letter = divmod(position, 26)
    return (_letters(rounds - 1) if rounds else "") + chr(ord("a") + letter)


def _titled(grid: Scene, title: str) -> Scene:
    scene = Scene(text_width(title, 12, bold=True) + 2 * MARGIN, 0)
    scene.labels.append(Label(MARGIN, _TITLE_HEIGHT / 2 + 4, title, 12, anchor="start", bold=True))
    scene.paste(grid, 0, _TITLE_HEIGHT)
    return scene


def _shelves(sheets: Sequence[DiagramSheet]) -> list[Scene]:
    shelves: list[Scene] = []
    for sheet in sheets:
        if shelves and shelves[-1].width + _BETWEEN_SHEETS + sheet.scene.width <= SHEET_WIDTH:
            shelves[-1].paste(sheet.scene, shelves[-1].width + _BETWEEN_SHEETS, 0)
        else:
            shelves.append(Scene(0, 0))
            shelves[-1].paste(sheet.scene, 0, 0)
    return shelves


def _explanation(parts: int, unjoined: int, *, was_cut: bool) -> str:
    sentences = []
    if parts > 1:
        sentences.append(f"The network falls into {parts} independent parts, which share no stream.")
    if was_cut:
        sentences.append(
            "A part that is too large for one sheet has several, lettered a, b and so on. An exchanger between two "
            "sheets is on both, with its other stream and that stream's sheet named below it."
        )
    if unjoined:
        sentences.append(f"Part {_UNJOINED} gathers the streams that meet only utilities.")
    return " ".join(sentences)
