"""Where a figure goes: to a file, or onto the caller's axes."""

import io
import warnings
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text


def given_or_new(axes: Axes | None) -> Axes:
    if axes is not None:
        return axes
    from matplotlib import pyplot  # It picks a window system, which the commands do without.

    return pyplot.subplots(layout="constrained")[1]


def rendered(figure: Figure, kind: str, users_text: Sequence[Text] = (), dpi: int = 120) -> bytes:
    """Return the content of a file in this format. Dollar signs in `users_text` do not start a formula."""
    for text in users_text:
        text.set_parse_math(False)
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(content, format=kind, dpi=dpi)
    return content.getvalue()
