"""A picture of a circuit: how the data enters, the gates, and which qubits are read.

Qiskit draws a gate on distant qubits as one box over all the wires between. Here each wire that
a gate acts on gets a mark of its own, and a line joins them.
"""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, FancyBboxPatch

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import CONTROLLED
from qas_bench.circuits.light_cone import light_cone
from qas_bench.circuits.operations import Angle, FeatureAngle, Gate, Slot, angle_value
from qas_bench.types import Array

MOST_GATES, MOST_WIRES = 240, 24
_COLUMNS = 32
_INCHES = 0.5
_INK, _DATA, _TRAINED, _FIXED, _UNREAD = "#22303f", "#f6cfa6", "#bcd6f0", "#e4e8ec", "#ffffff"
_MEANINGS = {
    _DATA: "takes the input",
    _TRAINED: "trained",
    _FIXED: "fixed",
    _UNREAD: "cannot reach the readout",
}
_CONTROL, _TARGET, _METER = "●", "⊕", "meter"


@dataclass
class _Symbol:
    """One gate as it is drawn: a mark on each of its wires, and the wires that it asks about."""

    marks: dict[int, str]
    colour: str
    asks: dict[int, str] = field(default_factory=dict)

    @property
    def span(self) -> range:
        wires = [*self.marks, *self.asks]
        return range(min(wires), max(wires) + 1)


def draw_circuit(
    circuit: Circuit,
    angles: Array | None,
    read: Sequence[int] = (),
    encoding: Circuit | None = None,
    amplitudes: bool = False,
) -> Figure:
    """`circuit` at `angles`, cut short if it is very long or wide.

    Args:
        circuit: What to draw.
        angles: Its trained angles. Without them, each slot is shown by its number.
        read: The qubits that are measured at the end.
        encoding: The gates that come first. Their parameters are a row's features.
        amplitudes: Whether the input is given as amplitudes, before any `encoding`.
    """
    start = [_Symbol(dict.fromkeys(range(circuit.qubits), "ψ"), _DATA)] * amplitudes
    for gate in encoding.gates if encoding else ():
        if max(gate.qubits) < circuit.qubits:
            start.append(_symbol(gate, _DATA if gate.slots else _FIXED, _input_text))
    body = _symbols(circuit, angles, read)
    touched = {wire for symbol in start + body for wire in (*symbol.marks, *symbol.asks)}
    wires = sorted(touched | set(read if len(read) < circuit.width else ())) or [0]
    cuts = []
    if len(wires) > MOST_WIRES:
        cuts.append(f"The first {MOST_WIRES} of {len(wires)} qubits.")
        wires = wires[:MOST_WIRES]
        start, body = ([s for s in part if s.span[-1] <= wires[-1]] for part in (start, body))
    end = [_Symbol({qubit: _METER}, _FIXED) for qubit in read if qubit in wires]
    if len(body) > MOST_GATES:
        cuts.append(f"The first {MOST_GATES} of {len(body)} gates.")
        body, end = body[:MOST_GATES], []
    columns = [column for part in (start[:MOST_GATES], body, end) for column in _columns(part)]
    return _figure(columns, wires, " ".join(cuts))


def as_png(figure: Figure) -> bytes:
    """The content of a PNG file that shows `figure`."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100, bbox_inches="tight")
    return image.getvalue()


def _symbols(circuit: Circuit, angles: Array | None, read: Sequence[int]) -> list[_Symbol]:
    def text(angle: Angle) -> str:
        if isinstance(angle, FeatureAngle):
            return f"x{angle.features[0]}" if len(angle.features) == 1 else "w·x"
        if angles is None and isinstance(angle, Slot):
            return f"θ{angle.number}"
        return f"{angle_value(angle, angles, ()):.2f}"

    # Copies, so that equal gates in different places can be told apart.
    gates = [gate._replace() for gate in circuit.gates]
    reaching = set(map(id, light_cone(gates, read or range(circuit.width))))
    symbols: list[_Symbol] = []
    measured: set[int] = set()
    for gate in gates:
        asked = gate.when.qubits if gate.when else ()
        symbols += [_Symbol({qubit: _METER}, _FIXED) for qubit in asked if qubit not in measured]
        measured.update(asked)
        takes_input = any(isinstance(angle, FeatureAngle) for angle in gate.angles)
        colour = _DATA if takes_input else _TRAINED if gate.slots else _FIXED
        symbols.append(_symbol(gate, colour if id(gate) in reaching else _UNREAD, text))
    return symbols


def _input_text(angle: Angle) -> str:
    return f"x{angle.number}" if isinstance(angle, Slot) else f"{angle:.2f}"


def _symbol(gate: Gate, colour: str, text: Callable[[Angle], str]) -> _Symbol:
    name = str(gate.name)
    controlled = name in CONTROLLED
    label = (name[1:] if controlled else name).upper()[:5]
    if len(gate.angles) == 1:
        label += "\n" + text(gate.angles[0])
    marks = dict.fromkeys(gate.qubits, {"cx": _TARGET, "cz": _CONTROL}.get(name, label))
    if controlled:
        marks[gate.qubits[0]] = _CONTROL
    asks = {}
    if gate.when:
        for place, qubit in enumerate(reversed(gate.when.qubits)):
            bits = [str(outcome >> place & 1) for outcome in gate.when.outcomes]
            asks[qubit] = "if\n" + (",".join(bits) if len(bits) < 4 else "…")
    return _Symbol(marks, colour, asks)


def _columns(symbols: Sequence[_Symbol]) -> list[list[_Symbol]]:
    """The symbols, each as far left as it can go without touching an earlier one."""
    columns: list[list[_Symbol]] = []
    filled: dict[int, int] = {}
    for symbol in symbols:
        place = max(filled.get(wire, 0) for wire in symbol.span)
        filled |= dict.fromkeys(symbol.span, place + 1)
        columns += [[]] * (place == len(columns))
        columns[place].append(symbol)
    return columns


def _figure(columns: Sequence[Sequence[_Symbol]], wires: Sequence[int], title: str) -> Figure:
    rows = max(1, math.ceil(len(columns) / _COLUMNS))
    length, pitch = max(1, math.ceil(len(columns) / rows)), len(wires) + 1
    width, height = max(length, 10) + 2, rows * pitch + 0.6
    figure = Figure(figsize=(width * _INCHES, height * _INCHES))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.7, width - 1.7), ylim=(height - 0.7, -0.7))
    axes.set_axis_off()
    for row in range(rows):
        heights = {wire: row * pitch + i for i, wire in enumerate(wires)}
        own = columns[row * length : (row + 1) * length]
        axes.hlines(
            list(heights.values()), -0.7, len(own) - 0.7 + 0.4 * (row < rows - 1), _INK, lw=0.8
        )
        for wire, y in heights.items():
            axes.text(-0.85, y, f"q{wire}", ha="right", va="center", size=9, color=_INK)
        for x, column in enumerate(own):
            for symbol in column:
                _draw(axes, symbol, x, heights)
    colours = {symbol.colour for column in columns for symbol in column}
    keys = {
        meaning: FancyBboxPatch((0, 0), 1, 1, fc=colour, ec=_INK, lw=0.5)
        for colour, meaning in _MEANINGS.items()
        if colour in colours
    }
    if keys:
        axes.legend(keys.values(), keys, loc="lower left", ncols=4, frameon=False, fontsize=8)
    axes.set_title(title, size=10)
    return figure


def _draw(axes: Axes, symbol: _Symbol, x: int, heights: dict[int, int]) -> None:
    ink = "#a3abb3" if symbol.colour == _UNREAD else _INK
    ends = [heights[wire] for wire in symbol.marks]
    if len(ends) > 1:
        axes.vlines(x, min(ends), max(ends), ink, lw=1.6)
    for wire, text in symbol.asks.items():
        axes.vlines(x, heights[wire], ends[0], ink, lw=0.8, linestyles="dashed")
        box = {"fc": "white", "ec": "none", "pad": 1}
        axes.text(x, heights[wire], text, ha="center", va="center", size=7, color=ink, bbox=box)
    for y, mark in zip(ends, symbol.marks.values(), strict=True):
        if mark == _CONTROL:
            axes.add_artist(Circle((x, y), 0.11, color=ink, zorder=3))
        elif mark == _TARGET:
            axes.add_artist(Circle((x, y), 0.24, fill=False, ec=ink, lw=1.4, zorder=3))
            axes.plot([x - 0.24, x + 0.24, x, x, x], [y, y, y, y - 0.24, y + 0.24], c=ink, lw=1.4)
        else:
            style: dict[str, Any] = {"fc": symbol.colour, "ec": ink, "lw": 0.8, "zorder": 3}
            axes.add_artist(
                FancyBboxPatch((x - 0.3, y - 0.26), 0.6, 0.52, "round,pad=0.1", **style)
            )
            if mark == _METER:
                axes.add_artist(Arc((x, y + 0.15), 0.55, 0.55, theta1=180, theta2=360, zorder=4))
                axes.plot([x, x + 0.2], [y + 0.15, y - 0.22], c=ink, lw=1, zorder=4)
            else:
                axes.text(x, y, mark, ha="center", va="center", size=7, color=ink, zorder=4)
