"""The heat that streams carry at each temperature, from which the targets and the diagnosis are worked out."""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from henmodel.plant.stream import Stream, Stretch
from henmodel.plant.values import Range

# Temperatures closer than this, in K, differ only by rounding.
TIE = 1e-6


class Span(NamedTuple):
    """A duty spread evenly between two temperatures, or passed at one if they are equal."""

    low: float
    high: float
    duty: float
    contribution: float = 0.0

    def raised_by(self, by: float) -> "Span":
        return self._replace(low=self.low + by, high=self.high + by)

    def shifted(self, *, hot: bool) -> "Span":
        """In shifted temperatures, where heat may pass between equal ones."""
        return self.raised_by(-self.contribution if hot else self.contribution)


def contributions(stream: Stream, default: float, *, lenient: bool = False) -> list[float]:
    """The approach contribution of each segment, or of the whole stream.

    A branch may run ahead of its stream, and pass heat in a later segment than the stream has reached. So a proof
    must be `lenient`, and give each segment the least contribution of itself and all later ones.
    """
    shares = [default if share is None else share for share in stream.contributions]
    return list(accumulate(shares[::-1], min))[::-1] if lenient else shares


def extreme_spans(stream: Stream, default: float, *, hot: bool, most: bool, lenient: bool = False) -> list[Span]:
    """The most or the least heat that a stream, within its ranges, carries at every temperature."""
    if stream.segments:
        duty = duty_until(stream, stream.t_out, hot=hot, most=most)
        return segment_spans(stream, default, duty, lenient=lenient)
    assert stream.flow_capacity is not None
    cold_end, hot_end = (stream.target, stream.t_in) if hot else (stream.t_in, stream.target)
    low, high = (cold_end.low, hot_end.high) if most else (cold_end.high, hot_end.low)
    flow = stream.flow_capacity.high if most else stream.flow_capacity.low
    return [Span(low, high, flow * (high - low), *contributions(stream, default))] if high > low and flow else []


def conventional_span(utility: Stream, duty: float, contribution: float, *, hot: bool) -> Span:
    """A conventional utility's price is per kW, so where it has ranges their most favourable ends are best."""
    if hot:
        return Span(min(utility.target.high, utility.t_in.high), utility.t_in.high, duty, contribution)
    return Span(utility.t_in.low, max(utility.target.low, utility.t_in.low), duty, contribution)


def duty_until(stream: Stream, target: Range | None, *, hot: bool, most: bool) -> float:
    """The most or the least heat that a stream with segments passes if it stops within `target`."""
    if target is None:
        return sum(segment.duty for segment in stream.segments)
    stop = target.low if hot == most else target.high

    def part_passed(stretch: Stretch) -> float:
        if stretch.t_in != stretch.t_out:
            return min(max((stop - stretch.t_in) / (stretch.t_out - stretch.t_in), 0.0), 1.0)
        return most if abs(stop - stretch.t_in) <= TIE else (stop < stretch.t_in) == hot

    return sum(stretch.duty * part_passed(stretch) for stretch in stream.stretches)


def segment_spans(stream: Stream, default: float, duty: float, *, lenient: bool = False) -> list[Span]:
    """The segments of a stream, as far as it takes to pass `duty`."""
    spans, passed = [], 0.0
    for stretch, share in zip(stream.stretches, contributions(stream, default, lenient=lenient), strict=True):
        if duty - passed <= 1e-12 * duty:
            break
        part = 1.0 if passed + stretch.duty <= duty else (duty - passed) / stretch.duty
        end = stretch.t_out if part == 1 else stretch.t_in + part * (stretch.t_out - stretch.t_in)
        spans.append(Span(min(stretch.t_in, end), max(stretch.t_in, end), part * stretch.duty, share))
        passed += stretch.duty
    return spans


class Intervals:
    """The temperature scale, cut at the ends of some spans.

    From the top down, each level is an interval of no width, for what condenses or boils there, followed by the
    interval down to the next level. `edges` holds the temperatures that part them, so each level twice.
    """

    def __init__(self, spans: Iterable[Span]) -> None:
        ends = np.sort([end for span in spans for end in (span.low, span.high)] or [0.0])
        self._rising = ends[np.diff(ends, prepend=-np.inf) > TIE]
        self.edges: NDArray[np.float64] = self._rising[::-1].repeat(2)
        self._widths = -np.diff(self.edges)

    def __len__(self) -> int:
        return len(self._widths)

    def at(self, temperature: float) -> int:
        """The interval of no width at the end of a span."""
        return 2 * (len(self._rising) - int(self._rising.searchsorted(temperature, side="right")))

    def loads(self, spans: Iterable[Span]) -> NDArray[np.float64]:
        """The heat that spans carry in each interval."""
        loads = np.zeros(len(self))
        for span in spans:
            first, last = self.at(span.high), self.at(span.low)
            if first == last:
                loads[first] += span.duty
            else:
                loads[first:last] += span.duty * self._widths[first:last] / (self.edges[first] - self.edges[last])
        return loads

    def above(self, spans: Iterable[Span]) -> NDArray[np.float64]:
        """The heat that spans carry above each edge."""
        return np.concatenate([[0.0], self.loads(spans).cumsum()])
