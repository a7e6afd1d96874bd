"""Small line charts as scenes. A plant can need a hundred, and matplotlib would take a tenth of a second over each."""

from collections.abc import Sequence

from matplotlib.ticker import MaxNLocator

from henmodel.report.diagrams.scene import FAINT, INK, Circle, Label, Line, Point, Scene, text_width

_WIDTH = 372
_HEIGHT, _RIGHT = 160, _WIDTH - 22
_RULE = "#e6e8eb"
_SIZE = 10
_LINE_HEIGHT = 15


class Chart:
    """Axes that hold all of `points`, below a title and a `legend` of words with their colours."""

    def __init__(
        self, title: str, points: Sequence[Point], x_label: str, y_label: str, legend: Sequence[tuple[str, str]] = ()
    ) -> None:
        self._top = 52 + _LINE_HEIGHT * len(legend)
        self._bottom = self._top + _HEIGHT
        self.scene = Scene(_WIDTH, self._bottom + 40)
        xs, ys = zip(*points, strict=True)
        self._x_limits, self._y_limits = (min(xs), max(xs)), _padded(min(ys), max(ys))
        y_ticks = _ticks(*self._y_limits)
        self._left = 14 + max(text_width(_written(tick), _SIZE) for tick in y_ticks)
        self.scene.labels += [
            Label(4, 18, title, anchor="start", bold=True),
            Label(4, self._top - 14, y_label, _SIZE, FAINT, "start"),
            Label((self._left + _RIGHT) / 2, self._bottom + 28, x_label, _SIZE, FAINT),
        ]
        for line, (text, colour) in enumerate(legend, 1):
            self.scene.labels.append(Label(4, 19 + line * _LINE_HEIGHT, text, colour=colour, anchor="start"))
        for tick in y_ticks:
            y = self._place((0, tick))[1]
            self.scene.lines.append(Line(((self._left, y), (_RIGHT, y)), _RULE, 1))
            self.scene.labels.append(Label(self._left - 5, y, _written(tick), _SIZE, FAINT, "end"))
        for tick in _ticks(*self._x_limits):
            x = self._place((tick, 0))[0]
            self.scene.lines.append(Line(((x, self._top), (x, self._bottom)), _RULE, 1))
            self.scene.labels.append(Label(x, self._bottom + 11, _written(tick), _SIZE, FAINT))
        self.scene.lines.append(
            Line(((self._left, self._top), (self._left, self._bottom), (_RIGHT, self._bottom)), FAINT, 1)
        )

    def line(self, points: Sequence[Point], colour: str, width: float = 1.8, *, dashed: bool = False) -> None:
        self.scene.lines.append(Line(tuple(map(self._place, points)), colour, width, dashed))

    def dots(self, points: Sequence[Point], fill: str, radius: float = 2) -> None:
        self.scene.circles += [Circle(*self._place(point), radius, fill) for point in points]

    def remark(self, text: str, colour: str = INK) -> None:
        self.scene.labels.append(Label(4, self.scene.height + 5, text, colour=colour, anchor="start"))
        self.scene.height += _LINE_HEIGHT

    def _place(self, point: Point) -> Point:
        across, up = (
            (value - low) / (high - low)
            for value, (low, high) in zip(point, (self._x_limits, self._y_limits), strict=True)
        )
        return self._left + across * (_RIGHT - self._left), self._bottom - up * (self._bottom - self._top)


def _padded(low: float, high: float) -> tuple[float, float]:
    room = 0.06 * (high - low) if high - low > 1e-9 else 1.0
    return low - room, high + room


def _ticks(low: float, high: float) -> list[float]:
    candidates = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    slack = 1e-9 * (high - low)
    return [float(tick) for tick in candidates if low - slack <= tick <= high + slack]


def _written(tick: float) -> str:
    return f"{tick:z,.10g}".replace("-", "−")
