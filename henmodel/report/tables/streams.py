"""A case's streams and utilities as tables of text."""

from collections.abc import Mapping

from henmodel.plant.case import Case
from henmodel.plant.stream import Stream
from henmodel.report.paths import segment_flow, written_flow
from henmodel.report.tables.listings import Table, span
from henmodel.report.text import printable, quantity

_CONDITIONS = "Inlet\n°C", "Outlet\n°C"
_TRANSFER = "Flow capacity\nkW/K", "h\nkW/(m² K)", "Approach\ncontribution, K"


def stream_table(case: Case, sheets: Mapping[str, str]) -> Table:
    """`sheets` says where each stream of a large network is drawn."""
    kinds = (
        ("hot", case.hot),
        ("cold", case.cold),
        ("hot utility", case.hot_utility),
        ("cold utility", case.cold_utility),
    )
    contributed = case.has_contributions
    rows = [
        (
            *(printable(stream.name), kind, printable(stream.zone or ""), sheets.get(stream.name, "")),
            *(span(stream.t_in), span(stream.target), _flow(stream, hot=kind == "hot")),
            _common([stretch.h for stretch in stream.stretches] or [stream.h]),
            _common([_contribution(case, share) for share in stream.contributions]) if contributed else "",
            *map(_number, (stream.price, stream.max_duty, stream.emissions)),
        )
        for kind, side in kinds
        for stream in side
    ]
    utility = "Price\nper kW, year", "Largest duty\nkW", "CO₂, t per\nkW, year"
    headings = "Stream", "Kind", "Zone", "Part", *_CONDITIONS, *_TRANSFER, *utility
    return Table(headings, rows, names=4).without_empty_columns()


def segment_table(case: Case) -> Table:
    contributed = case.has_contributions
    rows = [
        (
            *(printable(stream.name) if number == 1 else "", str(number)),
            *(_number(stretch.t_in), _number(stretch.t_out), quantity(stretch.duty)),
            *(segment_flow(stretch, hot=hot), _number(stretch.h)),
            _number(_contribution(case, stretch.approach_contribution)) if contributed else "",
        )
        for hot, side in ((True, case.hot), (False, case.cold))
        for stream in side
        for number, stretch in enumerate(stream.stretches, 1)
    ]
    return Table(("Stream", "Segment", *_CONDITIONS, "Duty\nkW", *_TRANSFER), rows).without_empty_columns()


def _flow(stream: Stream, *, hot: bool) -> str:
    if stream.segments:
        return written_flow(stream, hot=hot)
    if (flow := stream.flow_capacity) is None:
        return "–"
    return _number(flow.low) if flow.fixed else span(flow)


def _contribution(case: Case, own: float | None) -> float:
    return case.default_contribution if own is None else own


def _common(values: list[float | None]) -> str:
    return "varies" if len(set(values)) > 1 else _number(values[0])


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,g}"
