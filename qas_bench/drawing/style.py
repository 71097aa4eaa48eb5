"""The palette, the style and the reference lines that all figures share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

INK, FAINT, RULE = "#1c2430", "#6b7585", "#e3e7ed"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fb5", "#8c5a2b")
"""Okabe and Ito's colours, which stay apart for colour-blind readers, and two more."""
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": RULE,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "qas_bench",
}
_DOTTED = (0, (1, 2))


@contextmanager
def styled() -> Iterator[None]:
    """Apply `STYLE`. Make and save a figure within this, since some of it is read on saving."""
    with rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def escaped(text: str) -> str:
    """`text` with nothing that Matplotlib would read as a formula."""
    return text.replace("$", r"\$")


def draw_references(
    axes: Axes,
    baselines: Iterable[tuple[str, float]],
    bounds: Iterable[tuple[str, float]] = (),
    vertical: bool = False,
) -> list[Line2D]:
    """Draw a labelled line at each named value: dashed for `baselines`, dotted for `bounds`.

    A value far outside the axes would flatten the data, so it is only given in its label.
    """
    references: list[tuple[str, float, Any]] = []
    for dots, (name, value) in enumerate(baselines):
        references.append((name, value, (0, (4, 3) + (1, 3) * dots)))
    references += [(name, value, _DOTTED) for name, value in bounds]

    get_limits = axes.get_xlim if vertical else axes.get_ylim
    set_limits = axes.set_xlim if vertical else axes.set_ylim
    draw_line = axes.axvline if vertical else axes.axhline
    lines = []
    for name, value, dashes in references:
        low, high = get_limits()
        span, label = high - low, escaped(name)
        if low - span < value < high + span:
            low, high = min(low, value - 0.04 * span), max(high, value + 0.04 * span)
        else:
            label += f" ({value:.4g})"
        lines.append(draw_line(value, color=INK, lw=0.9, ls=dashes, label=label))
        set_limits(low, high)
    return lines
